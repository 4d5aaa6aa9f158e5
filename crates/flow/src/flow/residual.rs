//! A flow's equations as a function of one vector, for the solvers of `staggerflow-steady`.

use std::array;
use std::cell::Cell;

use staggerflow_engine::raw::{Buffer, End};
use staggerflow_mesh::{Location, Real, Side, box_indices};

use super::Flow;
use crate::equations::{State, scalar_field};
use crate::error::FlowError;
use crate::march::{March, Solved};
use crate::warning::Warning;

/// The steps of a [`Residual::march`] between looks at the flow.
const STEPS_PER_BATCH: u64 = 4;

/// Where a rank's values of one field lie in a vector. Each axis of the grid has a ghost at either end, and a bounded one
/// has room for its last face.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Layout {
    /// Two or three.
    pub dimensions: usize,
    /// The indices along each axis.
    pub counts: [usize; 3],
    /// The distance between neighbours along each axis.
    pub strides: [usize; 3],
    /// The length of one field.
    pub len: usize,
}

impl Layout {
    /// That of so many indices along each axis.
    pub fn new(dimensions: usize, counts: [usize; 3]) -> Self {
        let strides = [1, counts[0] + 2, (counts[0] + 2) * (counts[1] + 2)];
        let layers = if dimensions == 2 { 1 } else { counts[2] + 2 };
        Self { dimensions, counts, strides, len: strides[2] * layers }
    }

    /// The place of an index.
    #[inline(always)]
    pub fn at(&self, [i, j, k]: [usize; 3]) -> usize {
        i + 1 + (j + 1) * self.strides[1] + (k + self.dimensions - 2) * self.strides[2]
    }

    /// The first index of each row.
    #[inline(always)]
    pub fn rows(&self) -> impl DoubleEndedIterator<Item = [usize; 3]> + use<> {
        let [_, rows, layers] = self.counts;
        (0..layers).flat_map(move |k| (0..rows).map(move |j| [0, j, k]))
    }
}

/// What a solver must know of a flow beside its rates.
#[derive(Debug, Clone)]
pub struct Outline {
    /// That of each field.
    pub layout: Layout,
    /// The components of the velocity, the pressure and the scalars.
    pub fields: usize,
    /// The speed that the fluid is expected to have.
    pub reference_speed: f64,
    /// The axes along which the mean over the box of the velocity is held, with that mean.
    pub held_means: Vec<(usize, f64)>,
}

/// A flow that is lent to a solver, which must [finish](Self::finish) it. All ranks make the same calls.
///
/// A vector has the components of the velocity, the pressure and the scalars, as they are stored, one field after another.
pub trait Residual<T>: Send {
    /// What does not change.
    fn outline(&self) -> Outline;

    /// Reads the state.
    fn read(&self, state: &mut [T]);

    /// The open part of each face and the capacity of each cell. It is zero for a value that is no unknown.
    fn openness(&self, parts: &mut [T]);

    /// The rates of change of a state plus a multiple of a direction. The pressure's is minus the divergence.
    fn rates(&mut self, state: &[T], direction: Option<(f64, &[T])>, rates: &mut [T]);

    /// For the state of the last rates: each cell's viscosity in the place of the pressure, and its diffusivities.
    fn diffusivities(&self, values: &mut [T]);

    /// Makes the viscosity and the diffusivities this many times the flow's own.
    fn thicken(&mut self, factor: f64);

    /// Makes steps from a state, and leaves the time alone. The leak through walls is a part of a `disturbance` of the velocity.
    ///
    /// # Errors
    /// As any steps.
    fn march(
        &mut self,
        state: &mut [T],
        steps: (u64, f64),
        disturbance: f64,
    ) -> Result<(), FlowError>;

    /// Gives the flow a state that took so many more iterations, and makes it ready to read.
    ///
    /// # Errors
    /// If a given function is not finite, or the pressure cannot be solved for.
    fn finish(&mut self, state: &[T], iterations: u64) -> Result<(), FlowError>;

    /// Adds a warning to the flow's.
    fn warn(&mut self, warning: Warning);
}

impl<T: Real, const D: usize> Flow<T, D> {
    /// Lends the flow to a solver for steady states.
    ///
    /// # Errors
    /// If it has what such a solver cannot serve.
    #[doc(hidden)]
    #[inline(never)]
    pub fn residual(&mut self) -> Result<Box<dyn Residual<T> + '_>, FlowError> {
        self.finish_edit()?;
        if let Some(cause) = self.march.why_never_steady() {
            return Err(FlowError::NotSteady { cause });
        }
        self.march.await_steady_state();
        let owned = |a: usize| self.partition().share(Location::Face(a))[a].len();
        let layout = Layout::new(D, array::from_fn(|a| if a < D { owned(a) } else { 1 }));
        Ok(Box::new(Lent { flow: self, layout }))
    }
}

struct Lent<'a, T, const D: usize> {
    flow: &'a mut Flow<T, D>,
    layout: Layout,
}

impl<T: Real, const D: usize> Lent<'_, T, D> {
    fn lender(&self) -> &March<T, D> {
        &self.flow.march
    }

    fn first(&self) -> [isize; D] {
        self.lender().equations.sweeper.domain.owned(Location::Center).map(|range| range.start)
    }

    /// Each row of a field, with its place in a vector.
    fn rows<'b>(&'b self, field: &'b Buffer<T>) -> impl Iterator<Item = (usize, &'b [Cell<T>])> {
        let (domain, first) = (&self.lender().equations.sweeper.domain, self.first());
        self.layout.rows().map(move |index| {
            let start = array::from_fn(|a| first[a] + index[a] as isize);
            (self.layout.at(index), field.row(domain.row(start, self.layout.counts[0])))
        })
    }

    fn copy_out(&self, field: &Buffer<T>, scale: f64, to: &mut [T]) {
        let scale = T::of(scale);
        for (at, row) in self.rows(field) {
            to[at..].iter_mut().zip(row).for_each(|(to, from)| *to = scale * from.get());
        }
    }

    fn copy_all_out(&self, state: &State<T, D>, of_pressure: f64, to: &mut [T]) {
        for (number, to) in to.chunks_exact_mut(self.layout.len).enumerate() {
            self.copy_out(&state[number], if number == D { of_pressure } else { 1.0 }, to);
        }
    }

    fn copy_in(&self, values: &[T], direction: Option<(f64, &[T])>) {
        let (scale, direction) = direction.map_or((T::zero(), values), |(s, d)| (T::of(s), d));
        let parts = values.chunks_exact(self.layout.len).zip(direction.chunks(self.layout.len));
        for (field, (values, direction)) in self.lender().state.iter().zip(parts) {
            for (at, row) in self.rows(field) {
                for ((to, &value), &change) in row.iter().zip(&values[at..]).zip(&direction[at..]) {
                    to.set(value + scale * change);
                }
            }
        }
    }

    fn openness_at(&self, field: usize, index: [isize; D]) -> f64 {
        let on = &self.lender().equations;
        let domain = &on.sweeper.domain;
        let is_given = |side: &Side| {
            let on_side = if side.is_high() { domain.cells[side.axis()] as isize } else { 0 };
            let is_on = domain.end(*side) == End::Boundary && index[side.axis()] == on_side;
            is_on
                && if side.axis() == field { !on.boundaries.is_open(*side) } else { side.is_high() }
        };
        // The pressure's number is that of no axis, and a scalar's is beyond it.
        match &on.bodies {
            _ if Side::ALL[..2 * D].iter().any(is_given) => 0.0,
            None => 1.0,
            Some(bodies) if field < D => match bodies.masks.now.open(field, index) {
                open @ (0.0 | 1.0) => open,
                open => bodies
                    .wall_drag_at(field, index)
                    .map_or(open, |drag| open * f64::from(drag.depth[1] > 0.0)),
            },
            Some(bodies) if bodies.masks.sealed(index).is_some() => 0.0,
            Some(_) if field == D => 1.0,
            Some(bodies) => bodies.masks.now.capacity(index),
        }
    }
}

impl<T: Real, const D: usize> Residual<T> for Lent<'_, T, D> {
    fn outline(&self) -> Outline {
        let (on, problem) = (&self.lender().equations, &self.lender().control.problem);
        let over_box = |&(axis, mean): &(usize, f64)| (axis, mean * on.fluid_share());
        Outline {
            layout: self.layout,
            fields: on.fields,
            reference_speed: problem.reference_speed,
            held_means: problem.bulk_velocity.iter().map(over_box).collect(),
        }
    }

    fn read(&self, state: &mut [T]) {
        self.copy_all_out(&self.lender().state, 1.0, state);
        if let Some(pressure) = self.lender().poisson.reported() {
            self.copy_out(pressure, 1.0, &mut state[D * self.layout.len..]);
        }
    }

    fn openness(&self, parts: &mut [T]) {
        let first = self.first();
        for (field, parts) in parts.chunks_exact_mut(self.layout.len).enumerate() {
            for index in box_indices(self.layout.counts.map(|count| 0..count)) {
                let stored = array::from_fn(|a| first[a] + index[a] as isize);
                parts[self.layout.at(index)] = T::of(self.openness_at(field, stored));
            }
        }
    }

    fn rates(&mut self, state: &[T], direction: Option<(f64, &[T])>, rates: &mut [T]) {
        self.copy_in(state, direction);
        let of_pressure = self.flow.march.compute_residual();
        self.copy_all_out(self.lender().stepper.scratch(), of_pressure, rates);
    }

    fn diffusivities(&self, values: &mut [T]) {
        let on = &self.lender().equations;
        for (field, values) in values.chunks_exact_mut(self.layout.len).enumerate().skip(D) {
            let (own, per_eddy) = match field.checked_sub(scalar_field::<D>(0)) {
                None => (on.uniform_viscosity(), 1.0),
                Some(scalar) => {
                    let per_prandtl = on.eddies.as_ref().map_or(0.0, |eddies| eddies.per_prandtl);
                    (on.scalars[scalar].diffusivity, per_prandtl)
                }
            };
            values.fill(T::zero());
            on.eddies.iter().for_each(|eddies| self.copy_out(&eddies.viscosity, per_eddy, values));
            values.iter_mut().for_each(|value| *value += T::of(own));
        }
    }

    fn thicken(&mut self, factor: f64) {
        let March { equations, control, .. } = &mut self.flow.march;
        equations.thicken(&control.problem, factor);
    }

    fn march(
        &mut self,
        state: &mut [T],
        (steps, dt): (u64, f64),
        disturbance: f64,
    ) -> Result<(), FlowError> {
        self.copy_in(state, None);
        let march = &mut self.flow.march;
        let (clock, tolerance) = (march.control.clock, march.poisson.choice.tolerance);
        march.poisson.choice.tolerance = Some(disturbance * march.poisson.tolerance_around());
        let marched = march.inspect().and_then(|()| march.balance_forces()).and_then(|()| {
            (0..steps.div_ceil(STEPS_PER_BATCH))
                .map(|batch| STEPS_PER_BATCH.min(steps - batch * STEPS_PER_BATCH))
                .try_for_each(|steps| march.run_batch(&march.control.clock.batch(dt, steps)))
        });
        (march.control.clock, march.poisson.choice.tolerance) = (clock, tolerance);
        self.copy_all_out(&self.lender().state, 1.0, state);
        marched
    }

    fn finish(&mut self, state: &[T], iterations: u64) -> Result<(), FlowError> {
        self.thicken(1.0);
        self.copy_in(state, None);
        let march = &mut self.flow.march;
        march.inspect()?;
        let dt = march.control.step_rates().automatic_dt();
        march.control.clock = march.control.clock.after_iterations(iterations, dt);
        self.flow.settle(Solved::Nothing, false)?;
        self.flow.monitor().judge(true)
    }

    fn warn(&mut self, warning: Warning) {
        self.flow.march.warnings.add(warning);
    }
}
