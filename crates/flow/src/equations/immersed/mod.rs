//! The immersed boundary method: what bodies do to a stage, after Luchini et al., J. Comput. Phys. 539 (2025) 114245.
//!
//! The kernels run over the whole box as if there were none, and the few points around a body are
//! then put right. Covered points get the body's velocity. Their neighbours see a straight line through
//! the wall, which is a drag, and is taken implicitly. Continuity is left alone, so no cell is small.

mod carrying;
mod contacts;
mod eddy_free;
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

use super::{Equations, Pointwise, Update, kinetic_energy};
use super::{State, scalar_field};
use crate::error::FlowError;
use crate::problem::{Body, Motion, Scalar};
use crate::solid::{Census, Masks};
use carrying::Carrying;
use fields::Treatment;
use held::{Held, Target};
use sealed::Sealed;
use slivers::Slivers;
use sparse::WallDrag;

pub(crate) use contacts::{Contact, is_own_unknown};
pub(super) use eddy_free::EddyFree;
pub(crate) use fields::squeezed;
pub(crate) use sparse::{DragStep, Links};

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
    pub(crate) masks: Masks<D>,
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
    /// What to add to the divergence of a gradient, if the split needs it.
    pub(crate) waves: Option<Links>,
    pub(crate) slivers: Slivers,
}

impl<const D: usize> Bodies<D> {
    /// `speed` is a typical one. They act on no variable of a closure until they are [fitted](Self::fit) to it.
    pub(super) fn new(
        masks: Masks<D>,
        census: Census,
        domain: &Domain<D>,
        medium: Medium,
        speed: f64,
        scalars: &[Scalar<D>],
    ) -> Self {
        let mut bodies = Self {
            scalar_names: scalars.iter().map(|scalar| scalar.name.clone()).collect(),
            start: masks.times[0],
            lag: LAG * medium.widths()[0] / speed,
            sealed: Sealed::default(),
            masks,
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

    /// Brings all that no closure decides up to date with the masks.
    fn follow(&mut self, domain: &Domain<D>, viscosity: f64, scalars: &[Scalar<D>]) {
        let (masks, is_high) = (&self.masks, domain.order.is_high());
        let velocity = (0..D).map(|axis| Treatment::of_velocity(masks, domain, axis, viscosity));
        let of_scalars = scalars
            .iter()
            .zip(scalar_field::<D>(0)..)
            .map(|(scalar, field)| Treatment::of_scalar(masks, domain, field, scalar));
        self.fields = velocity.chain([Treatment::default()]).chain(of_scalars).collect();
        (self.contacts, self.wall_cells) = Default::default();
        self.sealed = Sealed::new(masks, domain, &|_| true);
        if is_high && !scalars.is_empty() {
            self.carrying = Carrying::new(masks, domain);
        }
        let divergence = (0..D).filter(|_| is_high).map(|axis| {
            lines::collect(masks, domain, Location::Center, axis..axis + 1, &|line, found| {
                line.divergence(1.0, found)
            })
        });
        self.divergence = divergence.collect();
        let gradient = (0..D).map(|axis| {
            lines::collect(masks, domain, Location::Face(axis), axis..axis + 1, &|line, found| {
                line.gradient(&|axis, face| self.wall_drag_at(axis, face), found);
            })
        });
        self.gradient = gradient.collect();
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
        self.fields.truncate(scalar_field::<D>(self.scalar_names.len()));
        let masks = &self.masks;
        let treat = |closure, further| {
            Treatment::of_variable(
                masks,
                domain,
                closure,
                medium,
                further,
                &self.sealed,
                self.start,
            )
        };
        self.fields[D] = closure.map_or_else(Treatment::default, |closure| treat(closure, None));
        if let Some(closure) = closure {
            self.fields.extend(
                (0..closure.further_variables()).map(|number| treat(closure, Some(number))),
            );
        }
    }

    /// What to add to the grid's divergence of a gradient, for one that the walls weigh.
    pub(crate) fn wave_links(&self, domain: &Domain<D>) -> Links {
        lines::collect(&self.masks, domain, Location::Center, 0..D, &|line, found| {
            line.waves(&|axis, face| self.wall_drag_at(axis, face), found);
        })
    }

    fn wall_drag_at(&self, axis: usize, face: [isize; D]) -> Option<WallDrag> {
        self.held(axis)?.wall_drag_at(&self.masks, face)
    }

    pub(crate) fn all(&self) -> impl Iterator<Item = &Body<D>> {
        self.masks.now.bodies.iter().map(|placed| &*placed.body)
    }

    pub(crate) fn held(&self, field: usize) -> Option<&Held<D>> {
        self.fields.get(field)?.held.as_ref()
    }

    pub(crate) fn motion(&self, body: usize, time: f64) -> Motion<D> {
        self.masks.now.bodies[body].body.motion(time, self.lag)
    }

    pub(crate) fn long_lag(&self) -> f64 {
        LONG_LAGS * self.lag
    }

    /// The step of the walls' drag for a result that belongs to `time`, and took `span` to reach.
    #[inline]
    pub(crate) fn drag_step(&self, time: f64, span: f64) -> DragStep {
        let [start, end] = self.masks.times;
        let fraction =
            if end > start { ((time - start) / (end - start)).clamp(0.0, 1.0) } else { 1.0 };
        DragStep { time, fraction, span }
    }

    /// The value that a body gives a field, if that is a scalar.
    fn given<'a>(&self, field: usize, body: &'a Body<D>) -> Option<&'a Profile> {
        body.value_of(&self.scalar_names[field.checked_sub(scalar_field::<D>(0))?])
    }

    fn target(&self, field: usize, body: usize, time: f64) -> Target<'_, D> {
        let placed = &self.masks.now.bodies[body];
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
        location: Location,
        index: [isize; D],
        point: [f64; D],
        time: f64,
        stored: f64,
    ) -> f64 {
        let (Location::Face(axis), Some(cut)) = (location, self.masks.now.cut(location, index))
        else {
            return stored;
        };
        let own = self.value(axis, cut.body(), point, time);
        own + cut.central_share() * (stored - own)
    }

    fn is_constant(&self, field: usize, body: usize) -> bool {
        let body = &self.masks.now.bodies[body].body;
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
                    block,
                    None,
                    |at| value_at(velocity, at),
                    |at, rate| add_at(&z[field], at, stage.dt * rate),
                );
            }
            if domain.order.is_high() && (scalar_field::<D>(0)..on.first_further()).contains(&field)
            {
                let pivot = on.pivot(field - D - 1);
                self.carrying.correct(domain, stage.dt, pivot, y, [&y[field], &z[field]], block);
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
            self.push(pressure, z, stage.dt, block, None);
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
            block,
            None,
            |at| value_at(from, at),
            |at, rate| add_at(to, at, dt * rate),
        );
    }

    /// Corrects a velocity from which `dt` times the grid's gradient of a pressure was taken. With a step of their drag,
    /// the walls hold that change back too.
    #[inline]
    pub(crate) fn push<T: Real>(
        &self,
        pressure: impl Fn(usize) -> f64,
        velocity: &[Buffer<T>],
        dt: f64,
        block: Block<D>,
        drag_step: Option<DragStep>,
    ) {
        for (links, velocity) in self.gradient.iter().zip(velocity) {
            links.apply(block, drag_step, &pressure, |at, slope| add_at(velocity, at, -dt * slope));
        }
    }

    /// Holds one field of a stage's result. `changed` hears of what the drag does.
    #[inline]
    pub(crate) fn hold<T: Real>(
        &self,
        domain: &Domain<D>,
        drag_step: DragStep,
        field: usize,
        [from, to]: [&Buffer<T>; 2],
        block: Block<D>,
        changed: impl FnMut(usize, f64),
    ) {
        if let Some(held) = &self.fields[field].held {
            held.hold(self, drag_step, to, block, changed);
        }
        self.fill(domain, drag_step.time, field, [from, to], block);
    }

    /// Sets what is inside the bodies of one field of a stage's result.
    pub(crate) fn fill<T: Real>(
        &self,
        domain: &Domain<D>,
        time: f64,
        field: usize,
        [from, to]: [&Buffer<T>; 2],
        block: Block<D>,
    ) {
        self.fields[field].sealed.iter().for_each(|sealed| sealed.fill([from, to], block));
        self.fill_values(domain, time, field, to, block);
    }

    /// Sets a field inside the bodies that give it a value.
    pub(crate) fn fill_values<T: Real>(
        &self,
        domain: &Domain<D>,
        time: f64,
        field: usize,
        values: &Buffer<T>,
        block: Block<D>,
    ) {
        self.held(field).into_iter().for_each(|held| held.fill(self, domain, time, values, block));
    }

    /// Turns the rates of a state, as the stencils give them, into those that the bodies leave.
    pub(crate) fn hold_rates<T: Real>(
        &self,
        domain: &Domain<D>,
        drag_step: DragStep,
        [state, rates]: [&[Buffer<T>]; 2],
        block: Block<D>,
    ) {
        for (field, treatment) in self.fields.iter().enumerate() {
            treatment.sealed.iter().for_each(|sealed| sealed.clear(&rates[field], block));
            if let Some(held) = &treatment.held {
                held.hold_rates(self, domain, drag_step, [&state[field], &rates[field]], block);
            }
        }
    }

    /// Corrects `scale` times the grid's divergence of a velocity. Sealed cells have none.
    pub(crate) fn correct_divergence<T: Real>(
        &self,
        velocity: &[Buffer<T>],
        to: &Buffer<T>,
        scale: f64,
        block: Block<D>,
    ) {
        for (links, velocity) in self.divergence.iter().zip(velocity) {
            links.apply(
                block,
                None,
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

    /// The bodies, with the step of their drag in an update.
    #[inline]
    pub(crate) fn with_drag_step(&self, update: &Update) -> Option<(&Bodies<D>, DragStep)> {
        self.bodies
            .as_deref()
            .map(|bodies| (bodies, bodies.drag_step(update.end.time(), update.dt)))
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
        drag_step: DragStep,
        [y, z]: [&State<T, D>; 2],
        change: Option<(&State<T, D>, f64)>,
        block: Block<D>,
    ) {
        let Some(bodies) = &self.bodies else { return };
        for field in self.staged_fields(self.model.closure.is_some()) {
            bodies.hold(
                &self.sweeper.domain,
                drag_step,
                field,
                [&y[field], &z[field]],
                block,
                |at, drag| {
                    change
                        .into_iter()
                        .for_each(|(change, weight)| add_at(&change[field], at, drag / weight));
                },
            );
        }
    }

    /// Places the bodies for a batch between two times.
    pub(crate) fn move_bodies(&mut self, times: [f64; 2]) -> Result<(), FlowError> {
        let (domain, Some(bodies)) = (&self.sweeper.domain, &mut self.bodies) else {
            return Ok(());
        };
        if bodies.masks.reach(domain, times)? {
            bodies.follow(domain, self.medium.viscosity(), &self.scalars);
            let with_waves = bodies.waves.is_some();
            self.fit_bodies(with_waves);
            self.mask_eddies();
        }
        Ok(())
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
            links.apply(block, None, |at| value_at(velocity, at), |_, part| sum += part);
        }
        if bodies.masks.now.seals(cell.index()) { 0.0 } else { sum }
    }
}
