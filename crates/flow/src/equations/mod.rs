//! The physics: the tendency of a state, and its boundary conditions, in one block.

mod bounded;
mod cell;
mod closure;
mod conduction;
mod eddies;
mod forces;
mod fused;
mod ghosts;
mod ghosts_on_device;
mod immersed;
mod late_ghosts;
mod layers;
mod limited;
mod mixed;
mod model;
mod momentum;
mod outflow;
mod outflow_layer;
mod outlets;
mod ranges;
mod redistribution;
mod rule;
mod scalars;
mod site;
mod state;
mod table;
mod terms;
mod weight;

use std::{array, mem};

use staggerflow_closures::Medium;
use staggerflow_engine::raw::{Block, Buffer, Cursor, Sweeper, faintest};
use staggerflow_mesh::{Location, Real, Side, stencil};

use crate::error::{FlowError, Input};
use crate::problem::{Boundaries, Datums, Problem, Scalar, Span};
use crate::solid::{Census, Masks};
use bounded::Bounded;
use eddies::{Eddies, Law, Origin};
use momentum::Momentum;
use outflow_layer::OutflowLayer;
use outlets::Outlet;
use scalars::{Hold, Transport};
use state::Scale;
use weight::WallSlope;

pub(crate) use bounded::{Euler, Outcome};
pub(crate) use closure::{CompiledClosure, Pointwise};
pub(crate) use conduction::{Solids, conductor_in, site_of};
pub(crate) use eddies::{EddyModel, LawSpec};
pub(crate) use ghosts::{Ghosts, Part};
pub(crate) use immersed::{
    Assign, Bodies, DragStep, MECHANICAL, Motions, Operand, SliverFace, Slivers, Targets, WallDrag,
    add_at, is_own_unknown, squeezed, value_at,
};
pub use model::{Automatic, Model, Projection};
pub(crate) use ranges::Anywhere;
pub(crate) use redistribution::Redistribution;
pub(crate) use state::{Ones, State, scalar_field};
pub(crate) use table::{Moment, Source, Table};
pub(crate) use terms::{BoundTerm, Role, TermSpec};

/// The length of [`Equations::rate_unit`], in crossings of the box.
const RATE_CROSSINGS: f64 = 1024.0;

/// As a closure sees it: to second order.
#[inline(always)]
pub(crate) fn kinetic_energy<T: Real, const D: usize>(
    cell: Cursor<'_, D>,
    state: &[Buffer<T>],
) -> f64 {
    stencil::kinetic_energy(&cell.in_each(state), stencil::HERE)
}

/// One update `z = y + carry (y - z) + dt f(y)` of the register `z` from the state `y`.
///
/// This is the 2N form `q = A q + dt f; y = y + B q` with `q` eliminated: the last change of `y` is
/// `B q`, and `z` still holds the `y` before it. A stage so writes one value for each, not two.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Update {
    /// Not zero. Without it, `z` is not read.
    pub(crate) carry: Option<f64>,
    pub(crate) dt: f64,
    /// The factor of what the eddy viscosity adds to `f`.
    pub(crate) eddy_dt: f64,
    /// The time for which `f` counts in the whole step. For a rate, it is one if that is to be booked, and otherwise zero.
    pub(crate) share: f64,
    /// The time of `y`.
    pub(crate) time: f64,
    /// What the boundary values of `z` are.
    pub(crate) end: Moment,
    /// Whether the closure takes part; without it the pressure is neither felt nor changed.
    pub(crate) with_pressure: bool,
}

impl Update {
    /// Whether `z` is read, the unit in which the change is summed, and `dt` in that unit. With
    /// the carry as the unit, `y - z` needs no multiplication of its own.
    #[inline(always)]
    fn scaled(&self) -> (bool, f64, f64) {
        let unit = self.carry.unwrap_or(1.0);
        (self.carry.is_some(), unit, self.dt / unit)
    }
}

/// What is compiled into a flow's loops.
pub(crate) struct Physics<'a, T, const D: usize> {
    pub(crate) model: &'a Model<T, D>,
    pub(crate) medium: Medium,
    pub(crate) terms: &'a [TermSpec<T, D>],
    pub(crate) eddies: Option<&'a EddyModel<T, D>>,
    pub(crate) law: Option<&'a LawSpec<T, D>>,
}

pub(crate) struct Equations<T, const D: usize> {
    pub(crate) sweeper: Sweeper<T, D>,
    pub(crate) medium: Medium,
    pub(crate) model: Model<T, D>,
    pub(crate) boundaries: Boundaries<D>,
    pub(crate) outlets: Vec<Outlet<T, D>>,
    pub(crate) outflow_layers: Vec<OutflowLayer>,
    wall_slopes: Vec<WallSlope>,
    pub(crate) scalars: Vec<Scalar<D>>,
    /// For each scalar, the middle of its initial values, and its range at the last review.
    pub(crate) spreads: Vec<(f64, Span)>,
    /// The range to which each scalar's fluxes are limited.
    pub(crate) limits: Vec<Span>,
    /// The scalars that the stages leave alone.
    pub(crate) bounded: Vec<Bounded<T, D>>,
    pub(crate) terms: Vec<BoundTerm<T, D>>,
    pub(crate) bodies: Option<Box<Bodies<D>>>,
    /// Around bodies, the part of each of this rank's cells that holds the scalars.
    pub(crate) capacities: Option<Buffer<T>>,
    pub(crate) solids: Solids<T, D>,
    pub(crate) eddies: Option<Box<Eddies<T, D>>>,
    /// Whether a steady state must be one of the tendency alone. The modelled stress is then added in every stage,
    /// and the limiter leaves no room for peaks.
    pub(crate) awaits_steady_state: bool,
    /// The length of a [`State`].
    pub(crate) fields: usize,
    pub(crate) coefficient: Table<T, D>,
    pub(crate) ghosts: Ghosts<T, D>,
    /// For one field that has no conditions of its own.
    level_ghosts: Ghosts<T, D>,
    /// By side, whether fluid can pass through it.
    is_crossed: [bool; 6],
    /// A rate is found as the change in this time, which is so long that the state's rounding is small beside
    /// the change, in any units. It is a power of two, so that it adds no rounding of its own.
    rate_unit: f64,
}

impl<T: Real, const D: usize> Equations<T, D> {
    pub(crate) fn new(
        setup: &Problem<D>,
        Physics { model, medium, terms, eddies, law }: Physics<'_, T, D>,
        sweeper: Sweeper<T, D>,
        datums: &Datums<D>,
        solid: Option<(Masks<D>, Census)>,
    ) -> Result<Self, FlowError> {
        let (has_gravity, fields) = (datums.has_gravity, model.fields(setup));
        let domain = &sweeper.domain;
        let table = |what, profile, at| Table::new(domain, Source::new(what, profile), at, None);
        let coefficient = model.closure.as_ref().and_then(|c| c.coefficient()).unwrap_or_default();
        let spread = |scalar: &Scalar<D>| {
            let span = Span::at(&scalar.initial, domain.grid(), setup.start, None);
            (span.middle(), span)
        };
        let bounded = setup
            .scalars
            .iter()
            .zip(scalar_field::<D>(0)..)
            .filter(|(scalar, _)| scalar.is_monotone());
        let law = law.map(|law| Law::new(law, setup, &datums.scalars, domain)).transpose()?;
        let viscosity = if law.is_some() { 0.0 } else { medium.viscosity() };
        let origin =
            law.map(|law| Origin::Law(law.into())).or(eddies.cloned().map(Origin::Subgrid));
        let mut equations = Self {
            medium,
            model: model.clone(),
            boundaries: setup.boundaries.clone(),
            outlets: Vec::new(),
            outflow_layers: Vec::new(),
            wall_slopes: Vec::new(),
            scalars: setup.scalars.clone(),
            spreads: setup.scalars.iter().map(spread).collect(),
            limits: vec![Span::ALL; setup.scalars.len()],
            bounded: bounded.map(|(scalar, field)| Bounded::new(domain, scalar, field)).collect(),
            terms: terms
                .iter()
                .map(|term| BoundTerm::new(term, setup, &datums.scalars, domain))
                .collect::<Result<_, _>>()?,
            capacities: (solid.is_some() && !setup.scalars.is_empty()).then(|| sweeper.buffer()),
            bodies: solid.map(|(masks, census)| {
                Bodies::new(
                    masks,
                    census,
                    domain,
                    (medium, viscosity),
                    setup.reference_speed,
                    &setup.scalars,
                )
                .into()
            }),
            eddies: origin.map(|origin| {
                Eddies::new(origin, setup.turbulent_prandtl, domain, &setup.boundaries).into()
            }),
            solids: Solids::default(),
            awaits_steady_state: false,
            fields,
            coefficient: table(Input::Coefficient, &coefficient, Location::Center),
            ghosts: Ghosts::of_state(domain, &setup.boundaries, &setup.scalars, fields),
            level_ghosts: Ghosts::level(domain, 1),
            is_crossed: Side::ALL.map(|side| setup.boundaries.is_crossed(side)),
            rate_unit: (RATE_CROSSINGS * setup.crossing()).log2().round().exp2(),
            sweeper,
        };
        let is_layered = array::from_fn(|a| has_gravity[a] && setup.force[a].varies_in_space());
        equations.outlets = Outlet::all(&equations, is_layered);
        equations.outflow_layers = OutflowLayer::all(&equations);
        equations.wall_slopes = WallSlope::all(&equations);
        equations.mask_eddies();
        equations.fill_capacities();
        equations.solids = Solids::new(&equations);
        equations.place_solids();
        Ok(equations)
    }

    /// Takes what others have that is no part of a description: the device, the solids' values and the books.
    pub(crate) fn take_over_from(&mut self, old: &mut Self) {
        mem::swap(&mut self.sweeper, &mut old.sweeper);
        let solids = self.solids.each.iter_mut().zip(&mut old.solids.each);
        solids.for_each(|(new, old)| mem::swap(&mut new.values, &mut old.values));
        self.bodies.iter_mut().zip(&mut old.bodies).for_each(|(new, old)| new.take_over_from(old));
        self.awaits_steady_state = old.awaits_steady_state;
    }

    /// A component of the given force, unless it is zero.
    #[inline]
    pub(crate) fn force(&self, axis: usize) -> Option<&Table<T, D>> {
        self.terms.first().filter(|term| term.role == Role::Force)?.tables[axis].first()
    }

    /// The number in a state of a closure's first further variable.
    #[inline]
    pub(crate) fn first_further(&self) -> usize {
        scalar_field::<D>(self.scalars.len())
    }

    /// The numbers of the scalars that the stages carry.
    #[inline]
    fn staged_scalars(&self) -> impl Iterator<Item = usize> {
        (0..self.scalars.len()).filter(|&number| !self.scalars[number].is_monotone())
    }

    pub(crate) fn has_source(&self, scalar: usize) -> bool {
        self.terms.iter().any(|term| term.target == Some(scalar))
    }

    /// Brings the outlets up to date with a state, between batches. Returns the fastest braking of backflow.
    pub(crate) fn review_outlets(&mut self, state: &State<T, D>, time: f64) -> f64 {
        let braking = self.update_outlets(state, time);
        self.outlets.iter_mut().for_each(Outlet::note_unsteadiness);
        braking
    }

    /// Brings the outlets up to date with any stage's state. Returns the fastest braking of backflow.
    pub(crate) fn update_outlets(&mut self, state: &State<T, D>, time: f64) -> f64 {
        let mut outlets = mem::take(&mut self.outlets);
        let braking = outlets.iter_mut().map(|o| o.review(self, state, time)).fold(0.0, f64::max);
        self.outlets = outlets;
        braking
    }

    pub(crate) fn has_unsteady_outlet(&self) -> bool {
        self.outlets.iter().any(|outlet| outlet.is_unsteady)
    }

    /// Makes the halos of `fields` valid for so many stencils, one after another.
    pub(crate) fn fetch_halos(&self, fields: &[Buffer<T>], stencils: usize) {
        self.sweeper.fetch_halos(fields, stencils * self.sweeper.domain.reach);
    }

    /// A state of zeros.
    pub(crate) fn state(&self) -> State<T, D> {
        State::zeros(&self.sweeper, self.fields, self.scalars.len())
    }

    /// One block of an update of `z` by the tendency of `y`. Any eddy viscosity is the one that was last found.
    #[inline]
    pub(crate) fn add_tendency(
        &self,
        stage: &Update,
        y: &State<T, D>,
        z: &State<T, D>,
        block: Block<D>,
    ) {
        let (sweeper, is_high) = (&self.sweeper, self.sweeper.domain.order.is_high());
        let closure = self.model.closure.as_ref().filter(|_| stage.with_pressure);
        if let Some(bodies) = &self.bodies {
            bodies.keep(self, stage, [y, z], block);
        }
        if !is_high {
            late_ghosts::extend_outflows(self, y, block);
        }
        let eddies = self.eddies.as_ref().filter(|_| stage.eddy_dt != 0.0);
        let joined = eddies.filter(|_| !is_high && closure.is_none());
        if let Some(eddies) = joined {
            eddies.stage(self, stage, [y, z], block);
        } else if is_high || closure.is_none() {
            // Above second order a closure has a loop of its own, which spares compiling convection for each.
            sweeper.apply_far(Momentum::without_pressure(self, stage, y, z), block);
        }
        // Only the last term can be fused, and bodies must tell it from the fluxes.
        let last = closure.and(self.terms.last()).filter(|_| !is_high && self.bodies.is_none());
        let fused = last.and_then(|term| term.fused.as_deref());
        let (apart, together) =
            self.terms.split_at(self.terms.len() - usize::from(fused.is_some()));
        match (closure, together) {
            (_, [term]) => term.add(self, fused, stage, [y, z], block),
            (Some(closure), _) => closure.stage(self, stage, y, z, block),
            (None, _) => {
                self.wall_slopes.iter().for_each(|wall| wall.push(self, stage, [y, z], block))
            }
        }
        for outlet in self.outlets.iter().filter(|outlet| outlet.is_here(&sweeper.domain)) {
            outlet.push(sweeper, stage, closure.is_some(), [y, z], block);
        }
        for (index, scalar) in self.scalars.iter().enumerate() {
            let field = scalar_field::<D>(index);
            if !scalar.is_monotone() {
                let (diffusivity, pivot) = (scalar.diffusivity, self.pivot(index));
                let is_rate = matches!(stage.end, Moment::RateAt { .. });
                let floor = if is_rate { 0.0 } else { self.faintest(index) };
                sweeper
                    .apply_far(Transport { stage, diffusivity, pivot, floor, field, y, z }, block);
                if self.limits[index] != Span::ALL {
                    limited::limit(self, stage, field, self.limits[index], floor, [y, z], block);
                }
            } else if matches!(stage.end, Moment::At(_)) {
                sweeper.apply(Hold { stage, from: &y[field], to: &z[field] }, block);
            }
        }
        if let Some(eddies) = eddies {
            eddies.add(self, (stage.eddy_dt, joined.is_some()), [y, z], block);
        }
        self.outflow_layers.iter().for_each(|given| given.correct(self, stage, [y, z], block));
        let book = |sign: f64| {
            let bodies = self.bodies.iter().filter(|_| !apart.is_empty());
            bodies.for_each(|bodies| {
                bodies.book_forces(sweeper, sign * stage.share / stage.dt, z, block)
            });
        };
        self.bodies.iter().for_each(|bodies| bodies.correct_fluxes(self, stage, [y, z], block));
        book(1.0);
        apart.iter().for_each(|term| term.add(self, None, stage, [y, z], block));
        book(-1.0);
    }

    /// What is carried of a scalar is its difference from this value of its own.
    #[inline]
    fn pivot(&self, scalar: usize) -> f64 {
        let (middle, now) = self.spreads[scalar];
        middle.max(now.least).min(now.greatest)
    }

    /// The size under which a scalar counts as zero.
    #[inline]
    pub(crate) fn faintest(&self, scalar: usize) -> f64 {
        faintest::<T>(self.spreads[scalar].1.size())
    }

    /// Writes the rates of change of `y` into `rates`, but adds the sources to those of bounded scalars. `step` is
    /// a time in which the given functions hardly change. With a `share` of one, any bodies book them.
    pub(crate) fn rates(
        &self,
        y: &State<T, D>,
        rates: &State<T, D>,
        (time, step): (f64, f64),
        with_pressure: bool,
        share: f64,
    ) {
        // From z = 0, a carry of -1 cancels y.
        let (end, dt) = (Moment::RateAt { time, step }, self.rate_unit);
        let stage = Update { carry: Some(-1.0), dt, eddy_dt: dt, share, time, end, with_pressure };
        let fields = || (0..rates.len()).filter(|&field| with_pressure || field != D);
        self.sweeper.sweep(&[y], 1, &|_, block| {
            let scale = |field: usize, by: f64| self.sweeper.apply(Scale(&rates[field], by), block);
            for field in fields() {
                match self.bounded.iter().any(|other| other.field == field) {
                    true => scale(field, dt),
                    false => self.sweeper.clear(&rates[field], block),
                }
            }
            self.add_tendency(&stage, y, rates, block);
            fields().for_each(|field| scale(field, dt.recip()));
            self.ghosts.fill(&self.sweeper, rates, block, end);
        });
    }

    /// The given functions, in the same order on every rank.
    pub(crate) fn tables(&self) -> impl Iterator<Item = &Table<T, D>> {
        let on_sides = self.ghosts.tables().chain(self.outlets.iter().map(|o| &o.pressure));
        self.terms
            .iter()
            .flat_map(|term| term.tables.iter().flatten())
            .chain([&self.coefficient])
            .chain(self.law().into_iter().flat_map(|law| &law.tables))
            .chain(on_sides)
    }

    /// Fills the ghosts of a state that was not made by a stage.
    pub(crate) fn fill_ghosts(&self, state: &State<T, D>, time: f64) {
        let fill = |_, block| self.ghosts.fill(&self.sweeper, state, block, Moment::At(time));
        self.sweeper.sweep(&[], 1, &fill);
    }
}
