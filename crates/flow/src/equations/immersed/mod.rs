//! The immersed boundary method: what bodies do to a stage, after Luchini et al., J. Comput. Phys. 539 (2025) 114245.
//!
//! The kernels run over the whole box as if there were none, and the few points around a body are
//! then put right. Covered points get the body's velocity. Their neighbours see a straight line through
//! the wall, which is a drag, and is taken implicitly. Continuity is left alone, so no cell is small.

mod calm;
mod carrying;
mod contacts;
mod fields;
mod held;
mod lines;
mod sealed;
mod slivers;
mod sparse;

use std::sync::OnceLock;

use staggerflow_closures::Medium;
use staggerflow_engine::raw::{Block, Buffer, Cursor, Domain, Row};
use staggerflow_mesh::{Location, Profile, Real, stencil};

use super::{CompiledClosure, Equations, Update, kinetic_energy};
use super::{State, scalar_field};
use crate::error::{FlowError, Input};
use crate::problem::{Body, Drives, Motion, Scalar, Span};
use crate::solid::{Census, Passage};
use carrying::Carrying;
use fields::Treatment;
use held::{Held, Target};
use sealed::Sealed;
use slivers::Slivers;
use sparse::Gate;

pub(super) use calm::Calm;
pub(crate) use contacts::{Contact, is_own_unknown};
pub(crate) use fields::squeezed;
pub(crate) use sparse::{Grip, Links};

/// The part of the time to cross a cell over which a body's speed is measured, and how many times longer for
/// its acceleration.
const LAG: f64 = 1e-3;
const LONG_LAGS: f64 = 16.0;

#[inline(always)]
pub(crate) fn value_at<T: Real>(values: &Buffer<T>, offset: usize) -> f64 {
    values.cells()[offset].get().as_f64()
}

#[inline(always)]
pub(crate) fn add_at<T: Real>(values: &Buffer<T>, offset: usize, change: f64) {
    values.cells()[offset].set(T::of(value_at(values, offset) + change));
}

pub(crate) struct Bodies<const D: usize> {
    pub(crate) passage: Passage<D>,
    pub(crate) census: Census,
    scalar_names: Vec<String>,
    start: f64,
    lag: f64,
    /// One for each field of a state.
    fields: Vec<Treatment<D>>,
    sealed: Sealed<D>,
    carrying: Carrying,
    contacts: OnceLock<Vec<Contact<D>>>,
    wall_cells: OnceLock<Vec<([isize; D], f64)>>,
    /// What to add to each axis's part of a divergence, and to each component of a gradient.
    pub(crate) divergence: Vec<Links>,
    gradient: Vec<Links>,
    /// The same for the one of the other, if the split needs it.
    pub(crate) waves: Option<Links>,
    pub(crate) slivers: Slivers,
}

impl<const D: usize> Bodies<D> {
    /// `speed` is a typical one. They act on no variable of a closure until they are [fitted](Self::fit) to it.
    pub(super) fn new(
        (passage, census): (Passage<D>, Census),
        domain: &Domain<D>,
        (medium, speed): (Medium, f64),
        scalars: &[Scalar<D>],
    ) -> Self {
        let mut bodies = Self {
            scalar_names: scalars.iter().map(|scalar| scalar.name.clone()).collect(),
            start: passage.times[0],
            lag: LAG * medium.widths()[0] / speed,
            sealed: Sealed::default(),
            passage,
            census,
            fields: Vec::new(),
            carrying: Carrying::default(),
            contacts: OnceLock::new(),
            wall_cells: OnceLock::new(),
            divergence: Vec::new(),
            gradient: Vec::new(),
            waves: None,
            slivers: Slivers::default(),
        };
        bodies.follow(domain, medium.viscosity(), scalars);
        bodies
    }

    /// Brings all that no closure decides up to date with the passage.
    fn follow(&mut self, domain: &Domain<D>, viscosity: f64, scalars: &[Scalar<D>]) {
        let (on, is_high) = ((&self.passage, domain), domain.order.is_high());
        let velocity = (0..D).map(|axis| Treatment::of_velocity(on, axis, viscosity));
        let of_scalars = scalars
            .iter()
            .zip(scalar_field::<D>(0)..)
            .map(|(scalar, field)| Treatment::of_scalar(on, field, scalar));
        self.fields = velocity.chain([Treatment::default()]).chain(of_scalars).collect();
        (self.contacts, self.wall_cells) = Default::default();
        self.sealed = Sealed::new(on, &|_| true);
        if is_high && !scalars.is_empty() {
            self.carrying = Carrying::new(on);
        }
        let divergence = (0..D).filter(|_| is_high).map(|axis| {
            lines::collect(on, (Location::Center, axis..axis + 1), &|line, found| {
                line.divergence(1.0, found)
            })
        });
        self.divergence = divergence.collect();
        let gradient = (0..D).map(|axis| {
            lines::collect(on, (Location::Face(axis), axis..axis + 1), &|line, found| {
                line.gradient(&|axis, face| self.gate_at(axis, face), found);
            })
        });
        self.gradient = gradient.collect();
    }

    /// Brings the rest up to date.
    fn fit<T: Real>(
        &mut self,
        domain: &Domain<D>,
        (closure, medium): (Option<&dyn CompiledClosure<T, D>>, Medium),
        with_waves: bool,
    ) {
        self.waves = with_waves.then(|| self.wave_links(domain));
        if with_waves {
            self.slivers =
                Slivers::new((&self.passage, domain), &|axis, face| self.gate_at(axis, face));
        }
        self.fields.truncate(scalar_field::<D>(self.scalar_names.len()));
        let (on, rest) = ((&self.passage, domain), (&self.sealed, self.start));
        let treat = |closure, further| Treatment::of_variable(on, (closure, medium, further), rest);
        self.fields[D] = closure.map_or_else(Treatment::default, |closure| treat(closure, None));
        if let Some(closure) = closure {
            self.fields.extend(
                (0..closure.further_variables()).map(|number| treat(closure, Some(number))),
            );
        }
    }

    /// What to add to the grid's divergence of a gradient, for one that the walls weigh.
    pub(crate) fn wave_links(&self, domain: &Domain<D>) -> Links {
        lines::collect((&self.passage, domain), (Location::Center, 0..D), &|line, found| {
            line.waves(&|axis, face| self.gate_at(axis, face), found);
        })
    }

    fn gate_at(&self, axis: usize, face: [isize; D]) -> Option<Gate> {
        self.held(axis)?.gate_at(&self.passage, face)
    }

    pub(crate) fn all(&self) -> impl Iterator<Item = &Body<D>> {
        self.passage.now.bodies.iter().map(|placed| &*placed.body)
    }

    pub(crate) fn held(&self, field: usize) -> Option<&Held<D>> {
        self.fields.get(field)?.held.as_ref()
    }

    pub(crate) fn motion(&self, body: usize, time: f64) -> Motion<D> {
        self.passage.now.bodies[body].body.motion(time, self.lag)
    }

    pub(crate) fn long_lag(&self) -> f64 {
        LONG_LAGS * self.lag
    }

    /// The walls' grip on a result that belongs to `time`, and took `span` to reach.
    #[inline]
    pub(crate) fn grip(&self, time: f64, span: f64) -> Grip {
        let [start, end] = self.passage.times;
        let fraction =
            if end > start { ((time - start) / (end - start)).clamp(0.0, 1.0) } else { 1.0 };
        Grip { time, fraction, span }
    }

    /// The value that a body gives a field, if that is a scalar.
    fn given<'a>(&self, field: usize, body: &'a Body<D>) -> Option<&'a Profile> {
        body.value_of(&self.scalar_names[field.checked_sub(scalar_field::<D>(0))?])
    }

    fn target(&self, field: usize, body: usize, time: f64) -> Target<'_, D> {
        let placed = &self.passage.now.bodies[body];
        match self.given(field, &placed.body) {
            Some(value) if value.varies_in_space() => Target::Given(value, time),
            Some(value) => Target::Uniform(value.at([], time)),
            None if placed.body.is_at_rest() => Target::Uniform(0.0),
            None if placed.body.angle.varies_in_time() => {
                Target::Turning(self.motion(body, time), placed, field)
            }
            None => Target::Uniform(self.motion(body, time).velocity[field]),
        }
    }

    /// The value of a held field on a body.
    pub(crate) fn value(&self, field: usize, body: usize, point: [f64; D], time: f64) -> f64 {
        self.target(field, body, time).at(point)
    }

    /// The value at a point itself, from the one that is stored, which is a mean if a wall cuts its face.
    pub(crate) fn at_center(
        &self,
        (location, index): (Location, [isize; D]),
        (point, time): ([f64; D], f64),
        stored: f64,
    ) -> f64 {
        let (Location::Face(axis), Some(cut)) = (location, self.passage.now.cut(location, index))
        else {
            return stored;
        };
        let own = self.value(axis, cut.body(), point, time);
        own + cut.central_share() * (stored - own)
    }

    fn is_constant(&self, field: usize, body: usize) -> bool {
        let body = &self.passage.now.bodies[body].body;
        self.given(field, body).map_or(body.is_at_rest(), |value| !value.varies_in_time())
    }

    /// Corrects the stencils of a stage from `y` into `z`.
    #[inline(never)]
    pub(super) fn add_rates<T: Real>(
        &self,
        on: &Equations<T, D>,
        stage: &Update,
        [y, z]: [&State<T, D>; 2],
        block: Block<D>,
    ) {
        let (domain, closure) =
            (&on.sweeper.domain, on.model.closure.as_ref().filter(|_| stage.with_pressure));
        for field in on.staged_fields(closure.is_some()) {
            self.diffuse(field, stage.dt, [&y[field], &z[field]], block);
            for (links, velocity) in self.fields[field].compression.iter().zip(y.velocity()) {
                links.apply(
                    (block, None),
                    |at| value_at(velocity, at),
                    |at, rate| add_at(&z[field], at, stage.dt * rate),
                );
            }
            if domain.order.is_high() && (scalar_field::<D>(0)..on.first_further()).contains(&field)
            {
                let setting = (domain, stage.dt, on.pivot(field - D - 1));
                self.carrying.correct(setting, y, [&y[field], &z[field]], block);
            }
        }
        if let Some(closure) = closure.filter(|_| domain.order.is_high()) {
            let is_variable =
                closure.pressure(0.7, 0.3) == 0.7 && closure.pressure(-30.0, 70.0) == -30.0;
            let pressure = |offset: usize| match is_variable {
                true => value_at(y.variable(), offset),
                false => {
                    let cell = Cursor::new(domain, Row { offset, ..block.first }, 0);
                    closure.pressure(cell.get(y.variable()), kinetic_energy(cell, y))
                }
            };
            self.push(pressure, (z, stage.dt), (block, None));
        }
    }

    /// Corrects the diffusion of one field over a time.
    #[inline]
    pub(super) fn diffuse<T: Real>(
        &self,
        field: usize,
        dt: f64,
        [from, to]: [&Buffer<T>; 2],
        block: Block<D>,
    ) {
        self.fields[field].diffusion.apply(
            (block, None),
            |at| value_at(from, at),
            |at, rate| add_at(to, at, dt * rate),
        );
    }

    /// Corrects a velocity from which `dt` times the grid's gradient of a pressure was taken. With a grip,
    /// the walls hold that change back too.
    #[inline]
    pub(crate) fn push<T: Real>(
        &self,
        pressure: impl Fn(usize) -> f64,
        (velocity, dt): (&[Buffer<T>], f64),
        within: (Block<D>, Option<Grip>),
    ) {
        for (links, velocity) in self.gradient.iter().zip(velocity) {
            links.apply(within, &pressure, |at, slope| add_at(velocity, at, -dt * slope));
        }
    }

    /// Holds one field of a stage's result. `changed` hears of what the drag does.
    #[inline]
    pub(crate) fn hold<T: Real>(
        &self,
        (domain, grip): (&Domain<D>, Grip),
        (field, [from, to]): (usize, [&Buffer<T>; 2]),
        block: Block<D>,
        changed: impl FnMut(usize, f64),
    ) {
        if let Some(held) = &self.fields[field].held {
            held.hold((self, grip), (to, block), changed);
        }
        self.fill((domain, grip.time), (field, [from, to]), block);
    }

    /// Sets what is inside the bodies of one field of a stage's result.
    pub(crate) fn fill<T: Real>(
        &self,
        (domain, time): (&Domain<D>, f64),
        (field, [from, to]): (usize, [&Buffer<T>; 2]),
        block: Block<D>,
    ) {
        self.fields[field].sealed.iter().for_each(|sealed| sealed.fill([from, to], block));
        self.fill_values((domain, time), field, to, block);
    }

    /// The same, only where the bodies give the value.
    pub(crate) fn fill_values<T: Real>(
        &self,
        (domain, time): (&Domain<D>, f64),
        field: usize,
        values: &Buffer<T>,
        block: Block<D>,
    ) {
        self.held(field)
            .into_iter()
            .for_each(|held| held.fill((self, domain, time), values, block));
    }

    /// Turns the rates of a state, as the stencils give them, into those that the bodies leave.
    pub(crate) fn hold_rates<T: Real>(
        &self,
        (domain, grip): (&Domain<D>, Grip),
        [state, rates]: [&[Buffer<T>]; 2],
        block: Block<D>,
    ) {
        for (field, treatment) in self.fields.iter().enumerate() {
            treatment.sealed.iter().for_each(|sealed| sealed.clear(&rates[field], block));
            if let Some(held) = &treatment.held {
                held.hold_rates((self, domain, grip), [&state[field], &rates[field]], block);
            }
        }
    }

    /// Corrects `scale` times the grid's divergence of a velocity. Sealed cells have none.
    pub(crate) fn correct_divergence<T: Real>(
        &self,
        velocity: &[Buffer<T>],
        (to, scale): (&Buffer<T>, f64),
        block: Block<D>,
    ) {
        for (links, velocity) in self.divergence.iter().zip(velocity) {
            links.apply(
                (block, None),
                |at| value_at(velocity, at),
                |at, part| add_at(to, at, scale * part),
            );
        }
        self.sealed.clear(to, block);
    }
}

impl<T: Real, const D: usize> Equations<T, D> {
    /// The part of the box that is fluid.
    pub(crate) fn fluid_share(&self) -> f64 {
        self.bodies.as_ref().map_or(1.0, |bodies| bodies.census.fluid)
    }

    /// The bodies, with their grip on the result of an update.
    #[inline]
    pub(crate) fn gripping(&self, update: &Update) -> Option<(&Bodies<D>, Grip)> {
        self.bodies.as_deref().map(|bodies| (bodies, bodies.grip(update.end.time(), update.dt)))
    }

    /// The fields that a stage advances.
    pub(crate) fn staged_fields(&self, with_closure: bool) -> impl Iterator<Item = usize> {
        let is_staged = move |&field: &usize| match field
            .checked_sub(scalar_field::<D>(0))
            .and_then(|number| self.scalars.get(number))
        {
            Some(scalar) => !scalar.is_monotone(),
            None => field < D || with_closure,
        };
        (0..self.fields).filter(is_staged)
    }

    /// Applies the bodies to the result `z` of a stage from `y`. A Butcher scheme has the stage's `change` apart,
    /// with its weight in `z`, and the walls' drag must be part of it.
    #[inline(never)]
    pub(crate) fn hold(
        &self,
        grip: Grip,
        [y, z]: [&State<T, D>; 2],
        change: Option<(&State<T, D>, f64)>,
        block: Block<D>,
    ) {
        let Some(bodies) = &self.bodies else { return };
        for field in self.staged_fields(self.model.closure.is_some()) {
            bodies.hold(
                (&self.sweeper.domain, grip),
                (field, [&y[field], &z[field]]),
                block,
                |at, drag| {
                    change
                        .into_iter()
                        .for_each(|(change, weight)| add_at(&change[field], at, drag / weight));
                },
            );
        }
    }

    /// The values that a scalar has on the bodies.
    pub(crate) fn span_on_bodies(&self, drives: &Drives<D>, scalar: &str) -> Span {
        let holders = self
            .bodies
            .iter()
            .flat_map(|bodies| bodies.all())
            .filter(|body| body.value_of(scalar).is_some());
        let spans =
            holders.map(|body| drives.span(&Input::BodyScalar(body.name.clone(), scalar.into())));
        spans.fold(Span::EMPTY, Span::join)
    }

    /// Has the bodies make their passage between two times.
    pub(crate) fn move_bodies(&mut self, times: [f64; 2]) -> Result<(), FlowError> {
        let (domain, Some(bodies)) = (&self.sweeper.domain, &mut self.bodies) else {
            return Ok(());
        };
        if bodies.passage.reach(domain, times)? {
            bodies.follow(domain, self.medium.viscosity(), &self.scalars);
            let with_waves = bodies.waves.is_some();
            self.fit_bodies(with_waves);
            self.calm_eddies();
        }
        Ok(())
    }

    /// Fits the bodies to the present model and sound speed, and to the split if it needs their waves.
    pub(crate) fn fit_bodies(&mut self, with_waves: bool) {
        if let Some(bodies) = &mut self.bodies {
            bodies.fit(
                &self.sweeper.domain,
                (self.model.closure.as_deref(), self.medium),
                with_waves,
            );
        }
    }

    /// The divergence of a velocity in one cell, as the equations have it.
    #[inline]
    pub(crate) fn divergence(&self, cell: Cursor<'_, D>, velocity: &[Buffer<T>]) -> f64 {
        let mut sum = stencil::add_divergence(0.0, 1.0, &cell, &cell.in_each(velocity));
        let Some(bodies) = &self.bodies else { return sum };
        for (links, velocity) in bodies.divergence.iter().zip(velocity) {
            let block = self.sweeper.domain.row(cell.index(), 1).into();
            links.apply((block, None), |at| value_at(velocity, at), |_, part| sum += part);
        }
        if bodies.passage.now.seals(cell.index()) { 0.0 } else { sum }
    }
}
