//! The loop over batches of steps.

use std::time::Instant;

use staggerflow_mesh::Real;

use super::Flow;
use crate::control::Goal;
use crate::error::{FlowError, Range};
use crate::stepping::Batch;
use crate::threads;

impl<T: Real, const D: usize> Flow<T, D> {
    /// Advances to exactly this time, in steps of equal or slowly changing length.
    ///
    /// # Errors
    /// If the time is in the past, the flow blows up, the step collapses, a Poisson solve fails, or
    /// a given function yields a value that is not finite. After any but the first, the fields are
    /// of no use.
    pub fn advance_to(&mut self, time: f64) -> Result<(), FlowError> {
        self.finish_edit()?;
        self.check_end(time)?;
        self.advance(Goal::Time(time), true, &mut |_| Ok(false))?;
        self.monitor().judge(false)
    }

    /// Makes this many steps. Many in one call are faster than one in each of many.
    ///
    /// # Errors
    /// As [`advance_to`](Self::advance_to).
    pub fn advance_steps(&mut self, steps: u64) -> Result<(), FlowError> {
        self.finish_edit()?;
        self.advance(Goal::Step(self.steps().saturating_add(steps)), true, &mut |_| Ok(false))?;
        self.monitor().judge(false)
    }

    pub(crate) fn check_end(&self, end: f64) -> Result<(), FlowError> {
        let name = "the end time";
        Range::Finite.check(name, end)?;
        if end < self.time() {
            return Err(FlowError::InvalidParameter {
                name,
                requirement: "no earlier than now",
                value: end,
            });
        }
        Ok(())
    }

    /// Advances until the goal, or until `interrupt` says so on any rank. Tells which it was.
    #[inline(never)]
    pub(crate) fn advance(
        &mut self,
        goal: Goal,
        with_pressure: bool,
        interrupt: &mut dyn FnMut(&mut Self) -> Result<bool, FlowError>,
    ) -> Result<bool, FlowError> {
        let started = Instant::now();
        let has_arrived = self.run_batches(goal, interrupt);
        let checked = self.march.equations.sweeper.check_device();
        self.stepping_time += started.elapsed();
        checked?;
        let has_arrived = has_arrived?;
        match with_pressure {
            true => self.march.prepare_for_reading()?,
            false => self.march.prepare_all_but_pressure(),
        }
        Ok(has_arrived)
    }

    fn run_batches(
        &mut self,
        goal: Goal,
        interrupt: &mut dyn FnMut(&mut Self) -> Result<bool, FlowError>,
    ) -> Result<bool, FlowError> {
        let mut is_interrupted = false;
        while !is_interrupted && let Some(batch) = self.march.control.plan(goal)? {
            let is_alone = self.partition().peers().count() == 1;
            let before = self.steps();
            if is_alone
                && self.march.equations.sweeper.threads(self.march.control.scheme.stages()) > 1
            {
                // From a thread of the pool, the many joins of a batch need no lock or allocation.
                // A rank stays on its own thread, since it must not block the pool while it waits.
                let mut outcome = Ok(());
                threads::join(&mut || outcome = self.run_batch(&batch), &mut || ());
                outcome?;
            } else {
                self.run_batch(&batch)?;
            }

            if self.march.control.coupling.is_followed && self.steps() > before {
                self.march.prepare_all_but_pressure();
            }
            let mut vote = [(self.steps() > before && interrupt(self)?).into()];
            self.partition().peers().max(&mut vote);
            is_interrupted = vote[0] > 0.0;
        }
        Ok(!is_interrupted)
    }

    fn run_batch(&mut self, batch: &Batch) -> Result<(), FlowError> {
        let since = self.steps();
        self.march.run_batch(batch)?;
        self.monitor().keep_watch(since)
    }
}
