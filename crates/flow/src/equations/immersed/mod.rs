//! The immersed boundary method, on cut cells: what bodies do to a stage.
//!
//! The kernels run over the whole box as if there were none, and the few points around a body are then put right, by what
//! [`solid`](crate::solid) says of them. `no_slip` has the velocity's equation, and `network` and `exchange` a scalar's.

mod base;
mod books;
mod carrying;
mod contacts;
mod eddy_free;
mod exchange;
mod hold;
mod ledger;
mod lines;
mod links;
mod motions;
mod network;
mod no_slip;
mod rigid;
mod scalars;
mod sealed;
mod slivers;
mod sparse;
mod variables;
mod wall_shear;

use std::ops::Range;
use std::sync::OnceLock;

use staggerflow_closures::Medium;
use staggerflow_engine::raw::{Block, Buffer, Cursor, Domain, Sweeper};
use staggerflow_mesh::{Location, Real, box_indices, stencil};

use super::{Equations, Moment, OutflowLayer, Pointwise, State, Update, scalar_field};
use crate::error::FlowError;
use crate::problem::{Body, Motion, Problem, Scalar};
use crate::solid::{Census, Masks, Placed, norm};
use crate::threads;
use books::Books;
use no_slip::NoSlip;
use scalars::Scalars;
use sealed::Sealed;
use variables::Variable;

pub(super) use base::Base;
pub(crate) use books::MECHANICAL;
pub(super) use eddy_free::EddyFree;
pub(super) use exchange::Interface;
pub(crate) use ledger::is_own_unknown;
pub(crate) use links::{Links, Operand, Targets};
pub(crate) use motions::Motions;
pub(super) use network::{Carried, Transfer};
pub(crate) use slivers::{SliverFace, Slivers};
pub(crate) use sparse::{Assign, DragStep, WallDrag};
pub(crate) use variables::squeezed;
pub(super) use wall_shear::WallShear;

#[inline(always)]
pub(crate) fn value_at<T: Real>(values: &Buffer<T>, offset: usize) -> f64 {
    values.cells()[offset].get().as_f64()
}

#[inline(always)]
pub(crate) fn add_at<T: Real>(values: &Buffer<T>, offset: usize, change: f64) {
    values.cells()[offset].set(T::of(value_at(values, offset) + change));
}

pub(crate) struct Bodies<const D: usize> {
    pub(crate) masks: Masks<D>,
    pub(crate) census: Census,
    /// It changes whenever they are placed anew.
    pub(crate) placing: u64,
    start: f64,
    pub(crate) lag: f64,

    /// Zero if it varies. The walls' drag then goes by each face's own, and holds back no pressure.
    viscosity: f64,
    /// By body, whether it ever does.
    moves: Vec<bool>,
    pub(super) strides: [isize; D],
    /// By axis.
    pub(crate) no_slip: Vec<NoSlip<D>>,
    scalars: Scalars<D>,
    /// A closure's variable, and its further ones.
    variables: Vec<Variable>,
    pub(crate) sealed: Sealed<D>,
    books: Books,
    /// What to add to each axis's part of a divergence, to each component of a gradient, and to the velocity's diffusion.
    pub(crate) divergence: Vec<Links>,
    gradient: Vec<Links>,
    diffusion: Vec<Links>,
    /// What to add to the divergence of a gradient, if the split needs it.
    pub(crate) waves: Option<Links>,
    pub(crate) slivers: Slivers,
    passing_rows: OnceLock<Option<[Range<isize>; D]>>,
}

impl<const D: usize> Bodies<D> {
    /// `speed` is a typical one. They act on no variable of a closure until they are [fitted](Self::fit) to it.
    pub(super) fn new(
        masks: Masks<D>,
        census: Census,
        domain: &Domain<D>,
        (medium, viscosity): (Medium, f64),
        speed: f64,
        scalars: &[Scalar<D>],
    ) -> Self {
        let mut bodies = Self {
            placing: 0,
            start: masks.times[0],
            lag: motions::lag_for(&masks, medium.widths()[0] / speed),
            viscosity,
            moves: masks.now.bodies.iter().map(|placed| !placed.body.is_at_rest()).collect(),
            strides: domain.layout.strides,
            books: Books::default(),
            masks,
            census,
            no_slip: Vec::new(),
            scalars: Scalars::default(),
            variables: Vec::new(),
            sealed: Sealed::default(),
            divergence: Vec::new(),
            gradient: Vec::new(),
            diffusion: Vec::new(),
            waves: None,
            slivers: Slivers::default(),
            passing_rows: OnceLock::new(),
        };
        bodies.follow(domain, scalars);
        bodies
    }

    /// Brings all that no closure decides up to date with the masks.
    fn follow(&mut self, domain: &Domain<D>, scalars: &[Scalar<D>]) {
        let masks = &self.masks;
        self.placing += 1;
        self.no_slip.clear();
        self.passing_rows.take();
        let (viscosity, no_slip) = (self.viscosity, &mut self.no_slip);
        let along = |axis, all: &mut Vec<_>| all.push(NoSlip::new(masks, domain, axis, viscosity));
        threads::join(&mut || *no_slip = threads::collect(D, &along), &mut || {
            self.sealed = Sealed::new(masks, domain);
        });
        self.scalars = Scalars::new(masks, domain, scalars);
        if !domain.order.is_high() {
            self.gradient =
                self.no_slip.iter().map(|faces| faces.gradient(masks, domain)).collect();
            return;
        }
        let along = |location: Location, axis: usize, make: lines::Make<'_, D>| {
            lines::collect(masks, domain, location, axis..axis + 1, make)
        };
        let divergence = (0..D)
            .map(|axis| along(Location::Center, axis, &|line, found| line.divergence(1.0, found)));
        self.divergence = divergence.collect();
        let gradient = (0..D).map(|axis| {
            along(Location::Face(axis), axis, &|line, found| {
                line.gradient(&|axis, face| self.wall_drag_at(axis, face), found)
            })
        });
        self.gradient = gradient.collect();
        let diffusion = (0..D).map(Location::Face).map(|location| {
            lines::collect(masks, domain, location, 0..D, &|line, found| {
                if masks.solid(location, line.index).is_none() {
                    line.narrow_diffusion(location, self.viscosity, found);
                }
            })
        });
        self.diffusion = diffusion.collect();
    }

    /// Brings the rest up to date.
    fn fit(
        &mut self,
        domain: &Domain<D>,
        closure: Option<&dyn Pointwise>,
        medium: Medium,
        with_waves: bool,
    ) {
        self.waves = with_waves.then(|| self.wave_links(domain));
        if with_waves {
            self.slivers =
                Slivers::new(&self.masks, domain, &|axis, face| self.wall_drag_at(axis, face));
        }
        let of_closure = closure.into_iter().flat_map(|closure| {
            let further = [None].into_iter().chain((0..closure.further_variables()).map(Some));
            further.map(|further| {
                Variable::new(&self.masks, domain, closure, medium, further, self.start)
            })
        });
        self.variables = of_closure.collect();
    }

    /// What to add to the grid's divergence of a gradient, for one that the walls weigh.
    pub(crate) fn wave_links(&self, domain: &Domain<D>) -> Links {
        lines::waves(&self.masks, domain, &|axis, face| self.wall_drag_at(axis, face))
    }

    pub(crate) fn wall_drag_at(&self, axis: usize, face: [isize; D]) -> Option<WallDrag> {
        self.no_slip[axis].wall_drag_at(&self.masks, face)
    }

    /// The least box that has the first cell of every stored row that passes one.
    pub(crate) fn passing_rows(&self, domain: &Domain<D>) -> Option<&[Range<isize>; D]> {
        let find = || {
            let starts = box_indices(std::array::from_fn(|a| {
                0..if a == 0 { 1 } else { domain.cells[a] as isize }
            }));
            let boxes = starts
                .filter(|&start| !self.masks.now.is_row_clear(start))
                .map(|start| start.map(|i| i..i + 1));
            boxes.reduce(|a, b| {
                std::array::from_fn(|n| a[n].start.min(b[n].start)..a[n].end.max(b[n].end))
            })
        };
        self.passing_rows.get_or_init(find).as_ref()
    }

    /// One for each copy.
    pub(crate) fn all(&self) -> impl Iterator<Item = &Body<D>> {
        self.masks.now.bodies.iter().map(|placed| &*placed.body)
    }

    pub(crate) fn motion(&self, body: usize, time: f64) -> Motion<D> {
        self.masks.now.bodies[body].state(time, self.lag).motion()
    }

    /// A bound on the cells that a wall crosses in unit time. It is infinite for a shape of unknown size that turns.
    pub(crate) fn sweeping(&self, time: f64) -> f64 {
        let speed = |(number, placed): (usize, &Placed<D>)| {
            let motion = self.motion(number, time);
            let arm = norm::<D>(std::array::from_fn(|a| {
                (placed.center[a] - placed.bounds[a][0]).max(placed.bounds[a][1] - placed.center[a])
            }));
            let turning = if motion.spin == [0.0; 3] { 0.0 } else { norm(motion.spin) * arm };
            motion.velocity.iter().map(|part| part.abs() + turning).sum::<f64>()
        };
        let all = self.masks.now.bodies.iter().enumerate();
        let moving = all.filter(|(_, placed)| {
            placed.course.is_some() || placed.copy == 0 && !placed.body.is_at_rest()
        });
        moving.map(speed).fold(0.0, f64::max) / self.masks.frame.finest()
    }

    /// The step of the walls' drag from a state at `start` to a result that belongs to `time`, and took `span` to reach. Its
    /// rates count for the time `share` in the end.
    #[inline]
    pub(crate) fn drag_step(&self, [start, time]: [f64; 2], span: f64, share: f64) -> DragStep {
        let [first, last] = self.masks.times;
        let part = |time: f64| {
            if last > first { ((time - first) / (last - first)).clamp(0.0, 1.0) } else { 1.0 }
        };
        let booked = if self.books.are_kept { share } else { 0.0 };
        DragStep { start, time, earlier: part(start), fraction: part(time), span, share, booked }
    }

    /// Notes what the tendency is about to be added to.
    #[inline(never)]
    pub(super) fn keep<T: Real>(
        &self,
        on: &Equations<T, D>,
        stage: &Update,
        [y, z]: [&State<T, D>; 2],
        block: Block<D>,
    ) {
        let (sweeper, base) = (&on.sweeper, Base::Input(stage.carry));
        self.no_slip
            .iter()
            .enumerate()
            .for_each(|(axis, faces)| faces.keep(sweeper, base, [&y[axis], &z[axis]], block));
        for (number, field) in on.staged_scalars().map(|number| (number, scalar_field::<D>(number)))
        {
            self.keep_scalar(sweeper, number, base, [&y[field], &z[field]], block);
        }
    }

    /// Corrects the fluxes of a stage from `y` into `z`.
    #[inline(never)]
    pub(super) fn correct_fluxes<T: Real>(
        &self,
        on: &Equations<T, D>,
        stage: &Update,
        [y, z]: [&State<T, D>; 2],
        block: Block<D>,
    ) {
        let sweeper = &on.sweeper;
        (self.diffusion.iter().zip(0..))
            .for_each(|(links, axis)| links.add(sweeper, stage.dt, [&y[axis], &z[axis]], block));
        for number in on.staged_scalars() {
            self.correct_scalar(on, number, stage, [y, z], block);
        }
        let Some(closure) = on.model.closure.as_ref().filter(|_| stage.with_pressure) else {
            return;
        };
        for (variable, field) in
            self.variables.iter().zip([D].into_iter().chain(on.first_further()..))
        {
            variable.correct(sweeper, stage.dt, y, [&y[field], &z[field]], block);
        }
        if sweeper.domain.order.is_high() || self.books.are_kept {
            let is_variable =
                closure.pressure(0.7, 0.3) == 0.7 && closure.pressure(-30.0, 70.0) == -30.0;
            let pressure = if is_variable {
                Operand::Field(y.variable())
            } else {
                Operand::Pressure(&**closure, y)
            };
            self.push(sweeper, &pressure, z, stage.dt, block, None);
            self.book_push(sweeper, &pressure, stage.share, None, block);
        }
    }

    /// Corrects a velocity from which `dt` times the grid's gradient of a pressure was taken. With a step of their drag,
    /// the walls hold that change back too.
    #[inline]
    pub(crate) fn push<T: Real>(
        &self,
        sweeper: &Sweeper<T, D>,
        pressure: &Operand<'_, T, D>,
        velocity: &[Buffer<T>],
        dt: f64,
        block: Block<D>,
        drag_step: Option<DragStep>,
    ) {
        for (links, velocity) in self.gradient.iter().zip(velocity) {
            links.apply(
                sweeper,
                pressure,
                Targets { fields: &[(velocity, -dt)], times: None },
                drag_step,
                block,
            );
        }
    }

    /// Gives the solid faces their bodies' velocity.
    pub(crate) fn fill<T: Real>(
        &self,
        sweeper: &Sweeper<T, D>,
        time: f64,
        velocity: &[Buffer<T>],
        block: Block<D>,
    ) {
        self.no_slip
            .iter()
            .zip(velocity)
            .for_each(|(faces, values)| faces.fill((sweeper, self), time, values, block));
    }

    /// Takes a velocity that was given at points of the fluid to be the means over whole faces.
    pub(crate) fn narrow<T: Real>(
        &self,
        sweeper: &Sweeper<T, D>,
        time: f64,
        velocity: &[Buffer<T>],
        block: Block<D>,
    ) {
        self.no_slip
            .iter()
            .zip(velocity)
            .for_each(|(faces, values)| faces.narrow((sweeper, self), time, values, block));
    }

    /// Corrects `scale` times the grid's divergence of a velocity. Sealed cells have none.
    pub(crate) fn correct_divergence<T: Real>(
        &self,
        sweeper: &Sweeper<T, D>,
        velocity: &[Buffer<T>],
        to: &Buffer<T>,
        scale: f64,
        block: Block<D>,
    ) {
        self.divergence
            .iter()
            .zip(velocity)
            .for_each(|(links, velocity)| links.add(sweeper, scale, [velocity, to], block));
        self.sealed.clear(sweeper, to, block);
    }
}

impl<T: Real, const D: usize> Equations<T, D> {
    /// The part of the box that is fluid at the start.
    pub(crate) fn fluid_share(&self) -> f64 {
        self.bodies.as_ref().map_or(1.0, |bodies| bodies.census.fluid)
    }

    /// The bodies, with the step of their drag in an update.
    #[inline]
    pub(crate) fn with_drag_step(&self, update: &Update) -> Option<(&Bodies<D>, DragStep)> {
        let times = [update.time, update.end.time()];
        self.bodies
            .as_deref()
            .map(|bodies| (bodies, bodies.drag_step(times, update.dt, update.share)))
    }

    /// Applies the bodies to the result `z` of a stage from `y`. A Butcher scheme has the stage's `change` apart,
    /// with its weight in `z`, and what the walls do must be part of it.
    #[inline(never)]
    pub(crate) fn hold(
        &self,
        step: DragStep,
        [y, z]: [&State<T, D>; 2],
        change: Option<(&State<T, D>, f64)>,
        block: Block<D>,
    ) {
        let Some(bodies) = &self.bodies else { return };
        let of_field = |field: usize| change.map(|(change, weight)| (&change[field], weight));
        for (axis, faces) in bodies.no_slip.iter().enumerate() {
            faces.hold((self, bodies), step, (y, &z[axis]), of_field(axis), block);
        }
        for number in self.staged_scalars() {
            let field = scalar_field::<D>(number);
            bodies.exchange_of(number).hold(&self.sweeper, step, &z[field], of_field(field), block);
        }
        self.fill_solid(step.time, [y, z], block);
    }

    /// Sets what is inside the bodies of the result `z` of a stage from `y`.
    pub(crate) fn fill_solid(&self, time: f64, [y, z]: [&State<T, D>; 2], block: Block<D>) {
        let Some(bodies) = &self.bodies else { return };
        bodies.fill(&self.sweeper, time, z.velocity(), block);
        let variables = [D]
            .into_iter()
            .chain(self.first_further()..self.fields)
            .filter(|_| self.model.closure.is_some());
        variables
            .chain(self.staged_scalars().map(scalar_field::<D>))
            .for_each(|field| bodies.sealed.fill(&self.sweeper, [&y[field], &z[field]], block));
    }

    /// Turns the rates of a state, as the stencils give them, into those that the bodies leave.
    pub(crate) fn hold_rates(
        &self,
        step: DragStep,
        [state, rates]: [&State<T, D>; 2],
        block: Block<D>,
        end: Moment,
    ) {
        let Some(bodies) = &self.bodies else { return };
        for (axis, faces) in bodies.no_slip.iter().enumerate() {
            faces.hold_rates((self, bodies), step, (state, &rates[axis]), block);
        }
        for (number, field) in (scalar_field::<D>(0)..self.first_further()).enumerate() {
            bodies.exchange_of(number).hold_rates(
                &self.sweeper,
                step,
                [&state[field], &rates[field]],
                block,
            );
        }
        let is_advanced = |&field: &usize| field > D || self.model.closure.is_some();
        (D..self.fields)
            .filter(is_advanced)
            .for_each(|field| bodies.sealed.clear(&self.sweeper, &rates[field], block));
        self.ghosts.fill(&self.sweeper, rates, block, end);
    }

    /// Places the bodies for a batch between two times.
    pub(crate) fn move_bodies(&mut self, times: [f64; 2]) -> Result<(), FlowError> {
        let (domain, Some(bodies)) = (&self.sweeper.domain, &mut self.bodies) else {
            return Ok(());
        };
        if bodies.masks.reach(domain, times)? {
            bodies.follow(domain, &self.scalars);
            let with_waves = bodies.waves.is_some();
            self.fit_bodies(with_waves);
            self.mask_eddies();
            self.fill_capacities();
            self.place_solids();
            self.show_solids();
        }
        Ok(())
    }

    /// Makes the viscosity and the diffusivities this many times those of a problem.
    pub(crate) fn thicken(&mut self, problem: &Problem<D>, factor: f64) {
        let (viscosity, [narrowest, widest]) = (factor * problem.viscosity, self.medium.widths());
        if viscosity == self.medium.viscosity() {
            return;
        }
        self.medium =
            Medium::new(viscosity, self.medium.sound_speed()).with_widths(narrowest, widest);
        for (scalar, own) in self.scalars.iter_mut().zip(&problem.scalars) {
            scalar.diffusivity = factor * own.diffusivity;
        }
        self.bounded.iter_mut().for_each(|bounded| {
            bounded.diffusivity = self.scalars[bounded.field - scalar_field::<D>(0)].diffusivity
        });
        self.outflow_layers = OutflowLayer::all(self);
        if let Some(law) = self.law_mut() {
            law.factor = factor;
        }
        let viscosity = self.uniform_viscosity();
        if let Some(bodies) = &mut self.bodies {
            bodies.viscosity = viscosity;
            bodies.follow(&self.sweeper.domain, &self.scalars);
            let with_waves = bodies.waves.is_some();
            self.fit_bodies(with_waves);
        }
    }

    /// Fits the bodies to the present model and sound speed, and to the split if it needs their waves.
    pub(crate) fn fit_bodies(&mut self, with_waves: bool) {
        if let Some(bodies) = &mut self.bodies {
            bodies.fit(&self.sweeper.domain, self.model.pointwise(), self.medium, with_waves);
        }
    }

    /// The divergence of a velocity in one cell, as the equations have it.
    #[inline]
    pub(crate) fn divergence(&self, cell: Cursor<'_, D>, velocity: &[Buffer<T>]) -> f64 {
        let mut sum = stencil::add_divergence(0.0, 1.0, &cell, &cell.in_each(velocity));
        let Some(bodies) = &self.bodies else { return sum };
        for (links, velocity) in bodies.divergence.iter().zip(velocity) {
            let block = self.sweeper.domain.row(cell.index(), 1).into();
            sum += links.sum_at(velocity, block);
        }
        if bodies.masks.now.solid(cell.index()).is_some() { 0.0 } else { sum }
    }
}
