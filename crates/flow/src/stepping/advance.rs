//! The loop over steps. They come in batches, with a look at the flow after each.

use std::mem::discriminant;
use std::time::Instant;

use staggerflow_mesh::Real;

use super::Method;
use super::clock::Batch;
use crate::error::Range;
use crate::{Flow, FlowError, Progress, Warning};

/// Above this real Mach number, a closure is noticeably compressible.
const HIGH_MACH: f64 = 0.15;
/// Above this one, the flow is looked at after every step.
const RISKY_MACH: f64 = 0.5;
/// A flow this many times faster than sound has blown up.
const ABSURD_MACH: f64 = 20.0;
/// The same for the projection, in reference speeds.
const ABSURD_SPEED: f64 = 1e9;
/// An automatic step this much shorter than the first has collapsed.
const COLLAPSE: f64 = 1e-4;
/// No run ends that needs more steps than this.
const ENDLESS: f64 = 1e13;

#[derive(Debug, Clone, Copy)]
pub(crate) enum Goal {
    Time(f64),
    Step(u64),
}

impl<T: Real, const D: usize> Flow<T, D> {
    /// Advances to exactly this time, in steps of equal or slowly changing length.
    ///
    /// # Errors
    /// If the time is in the past, the flow blows up, the step collapses, a Poisson solve fails, or
    /// a given function yields a value that is not finite. After any but the first, the fields are
    /// of no use.
    pub fn advance_to(&mut self, time: f64) -> Result<(), FlowError> {
        self.check_end(time)?;
        self.advance(Goal::Time(time), &mut |_| false).map(drop)
    }

    /// Makes this many steps. Many in one call are faster than one in each of many.
    ///
    /// # Errors
    /// As [`advance_to`](Self::advance_to).
    pub fn advance_steps(&mut self, steps: u64) -> Result<(), FlowError> {
        self.advance(Goal::Step(self.steps().saturating_add(steps)), &mut |_| false).map(drop)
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
        interrupt: &mut dyn FnMut(&Progress<'_>) -> bool,
    ) -> Result<bool, FlowError> {
        self.finish_edit()?;
        let (started, mut is_interrupted) = (Instant::now(), false);
        while !is_interrupted && let Some(batch) = self.plan(goal)? {
            let is_alone = self.partition().peers().count() == 1;
            if is_alone && self.equations.sweeper.threads(self.scheme.stages()) > 1 {
                // From a thread of the pool, the many joins of a batch need no lock or allocation.
                // A rank stays on its own thread, since it must not block the pool while it waits.
                rayon::join(|| self.run_batch(&batch), || ()).0?;
            } else {
                self.run_batch(&batch)?;
            }
            let (time, steps, dt) = (self.time(), self.steps(), self.dt());
            let mut vote =
                [interrupt(&Progress { time, steps, dt, warnings: &self.warnings }).into()];
            self.partition().peers().max(&mut vote);
            is_interrupted = vote[0] > 0.0;
        }
        self.stepping_time += started.elapsed();
        self.prepare_for_reading()?;
        Ok(!is_interrupted)
    }

    /// The next batch. It depends on the clock and the state alone, so a restart repeats it.
    fn plan(&mut self, goal: Goal) -> Result<Option<Batch>, FlowError> {
        let (dt, time) = (self.wanted_dt(), self.time());
        // Within a few steps a blow-up fills the grid with NaN, and where it began is lost.
        let is_at_risk = self.extremes.speed > RISKY_MACH * self.equations.medium.sound_speed()
            || !self.rates().is_stable(dt);
        let most = match self.method {
            // A flow changes little in so many acoustic steps; a large grid still reports often.
            Method::RungeKutta if !is_at_risk => {
                ((1 << 26) / self.grid().cell_count() as u64).clamp(8, 32)
            }
            _ => 1,
        };
        let (batch, needed) = match goal {
            Goal::Time(end) if time < end => {
                (self.clock.batch_toward(end, dt, most), (end - time) / dt)
            }
            Goal::Step(last) if self.steps() < last => {
                (self.clock.batch(dt, most.min(last - self.steps())), 0.0)
            }
            _ => return Ok(None),
        };
        let is_automatic = self.given_dt.is_none();
        if needed > ENDLESS && !is_automatic {
            let requirement = "long enough to reach the end in 1e13 steps";
            return Err(FlowError::InvalidParameter { name: "dt", requirement, value: dt });
        }
        if is_automatic && (needed > ENDLESS || dt < COLLAPSE * self.clock.first_dt) {
            let (step, cause) = (self.steps(), self.rates().cause());
            return Err(FlowError::StepCollapsed { step, time, dt, cause });
        }
        Ok(Some(batch))
    }

    fn run_batch(&mut self, batch: &Batch) -> Result<(), FlowError> {
        let mut solved = Ok(());
        match &self.method {
            Method::RungeKutta => self.step_runge_kutta(batch),
            Method::Split(split) => {
                split.step(&self.equations, &mut self.state, &mut self.spare, batch)
            }
            Method::Projection(_) => solved = self.step_projection(batch),
        }
        self.clock = batch.end();

        // A solve fails on what has blown up, so the cause is looked for first.
        let extremes = self.measure()?;
        let absurd = match self.method {
            Method::Projection(_) => ABSURD_SPEED * self.stability.reference_speed,
            _ => ABSURD_MACH * self.equations.medium.sound_speed(),
        };
        if extremes.speed > absurd {
            let (step, time, cell) = (self.steps(), self.time(), self.worst_cell());
            return Err(FlowError::BlowUp { step, time, cell, cause: self.likely_cause() });
        }
        solved?;
        self.extremes = extremes;
        self.warn();
        if self.equations.boundaries.flux_varies_in_time() {
            self.equations.boundaries.check_balance(
                self.grid(),
                self.time(),
                self.stability.reference_speed,
            )?;
        }
        Ok(())
    }

    /// Takes the first look at a state that was set and not computed.
    pub(crate) fn inspect(&mut self) -> Result<(), FlowError> {
        self.extremes = self.measure()?;
        Range::Finite.check("the square of the largest speed", self.extremes.speed)?;
        if self.steps() == 0 {
            self.clock.first_dt = self.rates().automatic_dt();
        }
        self.warn();
        Ok(())
    }

    fn warn(&mut self) {
        let (speed, sound_speed) = (self.extremes.speed, self.equations.medium.sound_speed());
        let is_compressible = self.equations.model.0.is_some() && speed > HIGH_MACH * sound_speed;
        let high_mach = is_compressible.then_some(Warning::HighMach { speed, sound_speed });
        let has_large_step = self.warnings.iter().any(|w| matches!(w, Warning::LargeStep { .. }));
        let large_step = self.given_dt.filter(|&dt| !has_large_step && !self.rates().is_stable(dt));
        let large_step = large_step.map(|dt| {
            let limit = self.step_limit();
            Warning::LargeStep { dt, limit: limit.dt, cause: limit.cause }
        });
        for warning in [large_step, high_mach].into_iter().flatten() {
            if !self.warnings.iter().any(|known| discriminant(known) == discriminant(&warning)) {
                self.warnings.push(warning);
            }
        }
    }

    /// A blow-up trips both warnings on its way, so the earlier is the cause.
    fn likely_cause(&self) -> String {
        let fallback = "the grid is likely too coarse for this Reynolds number, or the forcing too \
                        sudden: refine the grid, raise the viscosity or give a smaller dt";
        self.warnings.first().map_or_else(|| fallback.to_owned(), Warning::to_string)
    }
}
