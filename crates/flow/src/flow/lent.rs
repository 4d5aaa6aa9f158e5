//! A flow as `staggerflow-steady` has it.

use staggerflow_krylov::{Outline, Residual};
use staggerflow_mesh::Real;

use super::Flow;
use crate::error::FlowError;
use crate::march::Solved;
use crate::warning::Warning;

/// The steps of a [`Lent::march`] between looks at the flow.
const STEPS_PER_BATCH: u64 = 4;

/// A flow that is lent to a solver, which must [finish](Self::finish) it. All ranks make the same calls.
pub trait Lent<T>: Residual<T> {
    /// The name of a field.
    fn name_of(&self, field: usize) -> String;

    /// The automatic explicit step, unless it has a closure, and the time in which the fluid crosses a cell.
    fn steps(&self) -> (Option<f64>, f64);

    /// Makes explicit steps from a state, and leaves the time alone. The leak through walls is a part of a `disturbance` of the velocity.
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
    pub fn lend(&mut self) -> Result<&mut (dyn Lent<T> + 'static), FlowError> {
        self.finish_edit()?;
        if let Some(cause) = self.march.why_never_steady() {
            return Err(FlowError::NotSteady { cause });
        }
        self.march.await_steady_state();
        Ok(self)
    }
}

#[doc(hidden)]
impl<T: Real, const D: usize> Residual<T> for Flow<T, D> {
    fn outline(&self) -> Outline {
        self.march.outline()
    }

    fn read(&self, state: &mut [T]) {
        self.march.read(state);
    }

    fn openness(&self, parts: &mut [T]) {
        self.march.openness(parts);
    }

    fn rates(&mut self, state: &[T], direction: Option<(f64, &[T])>, rates: &mut [T]) {
        self.march.rates(state, direction, rates);
    }

    fn diffusivities(&self, values: &mut [T]) {
        self.march.diffusivities(values);
    }

    fn thicken(&mut self, factor: f64) {
        self.march.thicken(factor);
    }

    fn set_time(&mut self, time: f64) {
        self.march.set_time(time);
    }
}

impl<T: Real, const D: usize> Lent<T> for Flow<T, D> {
    fn name_of(&self, field: usize) -> String {
        let mut names =
            ["u", "v", "w"][..D].iter().copied().chain(["the pressure"]).chain(self.scalar_names());
        names.nth(field).unwrap_or_default().into()
    }

    fn steps(&self) -> (Option<f64>, f64) {
        let rates = self.march.control.step_rates();
        ((!self.march.has_closure()).then(|| rates.automatic_dt()), rates.motion_dt())
    }

    fn march(
        &mut self,
        state: &mut [T],
        (steps, dt): (u64, f64),
        disturbance: f64,
    ) -> Result<(), FlowError> {
        let march = &mut self.march;
        march.copy_in(state, None);
        let (clock, tolerance) = (march.control.clock, march.poisson.choice.tolerance);
        march.poisson.choice.tolerance = Some(disturbance * march.poisson.tolerance_around());
        let marched = march.inspect().and_then(|()| march.balance_forces()).and_then(|()| {
            (0..steps.div_ceil(STEPS_PER_BATCH))
                .map(|batch| STEPS_PER_BATCH.min(steps - batch * STEPS_PER_BATCH))
                .try_for_each(|steps| {
                    march.run_batch(&march.control.clock.batch(dt, steps)).map(drop)
                })
        });
        (march.control.clock, march.poisson.choice.tolerance) = (clock, tolerance);
        march.read(state);
        marched
    }

    fn finish(&mut self, state: &[T], iterations: u64) -> Result<(), FlowError> {
        let march = &mut self.march;
        march.thicken(1.0);
        march.copy_in(state, None);
        march.inspect()?;
        let dt = march.control.step_rates().automatic_dt();
        march.control.clock = march.control.clock.after_iterations(iterations, dt);
        self.settle(Solved::Nothing, false, false)?;
        self.monitor().judge(true)
    }

    fn warn(&mut self, warning: Warning) {
        self.march.warnings.add(warning);
    }
}
