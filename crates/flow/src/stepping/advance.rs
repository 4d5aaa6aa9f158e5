//! The loop over steps. They come in batches, with a look at the flow after each.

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

/// Bounded scalars move between batches, which then last at most this part of the motion's step.
const BOUNDED_MOTION: f64 = 0.5;
/// What is updated only between batches and acts on the flow lags by at most this many steps.
const LAGGING_STEPS: u64 = 4;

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
        self.finish_edit()?;
        self.check_end(time)?;
        self.advance(Goal::Time(time), &mut |_| false)?;
        self.judge(false)
    }

    /// Makes this many steps. Many in one call are faster than one in each of many.
    ///
    /// # Errors
    /// As [`advance_to`](Self::advance_to).
    pub fn advance_steps(&mut self, steps: u64) -> Result<(), FlowError> {
        self.finish_edit()?;
        self.advance(Goal::Step(self.steps().saturating_add(steps)), &mut |_| false)?;
        self.judge(false)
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
        let mut most = if is_at_risk { 1 } else { self.most_steps() };
        if !self.equations.bounded.is_empty() {
            let motion = self.drives.resolving_step(time, self.rates().motion_dt(), 0);
            most = most.min(1 << ((BOUNDED_MOTION * motion / dt).max(1.0) as u64).ilog2());
        }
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
        // The steps across a jump in the forcing are short, and no collapse.
        let stable = self.rates().automatic_dt();
        let has_collapsed =
            needed * dt / stable > ENDLESS || stable < COLLAPSE * self.clock.first_dt;
        if is_automatic && (has_collapsed || time + dt == time) {
            let (step, cause) = (self.steps(), self.rates().cause());
            return Err(FlowError::StepCollapsed { step, time, dt, cause });
        }
        Ok(Some(batch))
    }

    /// The most steps of a batch.
    pub(super) fn most_steps(&self) -> u64 {
        let on = &self.equations;
        let is_coupled = on.scalars.iter().any(|scalar| scalar.is_bounded && scalar.is_buoyant())
            || on.outlets.iter().any(|outlet| outlet.follows_scalars());
        match self.method {
            Method::RungeKutta if is_coupled => LAGGING_STEPS,
            // A flow changes little in so many acoustic steps; a large grid still reports often.
            Method::RungeKutta => ((1 << 26) / self.grid().cell_count() as u64).clamp(8, 32),
            _ => 1,
        }
    }

    fn run_batch(&mut self, batch: &Batch) -> Result<(), FlowError> {
        let (since, start, end) = (self.steps(), self.time(), batch.end().time());
        self.warn_of_forcing(batch);
        self.carry_bounded(start, 0.5 * (start + end));
        if !self.equations.bounded.is_empty() {
            // The weight across an outlet is then that of the middle of the batch.
            self.equations.review_outlets(&self.state, start);
        }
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
        if !self.equations.bounded.is_empty() {
            self.carry_bounded(0.5 * (start + end), end);
            self.extremes = self.measure()?;
        }
        self.warn_of_step();
        self.balance.as_ref().map_or(Ok(()), |balance| balance.check(end))?;
        self.keep_watch(since)
    }

    fn warn_of_forcing(&mut self, batch: &Batch) {
        if self.given_dt.is_some() && !self.has_warned("unresolved_forcing") {
            let (time, dt) = (self.time(), batch.dt());
            if let Some(what) = self.drives.unresolved(time, dt, batch.steps).cloned() {
                self.warn(Warning::UnresolvedForcing { what, dt, time });
            }
        }
    }

    pub(super) fn warn_of_step(&mut self) {
        if let Some(dt) = self.given_dt
            && !self.has_warned("large_step")
            && !self.rates().is_stable(dt)
        {
            let limit = self.step_limit();
            self.warn(Warning::LargeStep { dt, limit: limit.dt, cause: limit.cause });
        }
        let (speed, sound_speed) = (self.extremes.speed, self.equations.medium.sound_speed());
        let is_compressible = self.equations.model.0.is_some() && speed > HIGH_MACH * sound_speed;
        if is_compressible && !self.has_warned("high_mach") {
            self.warn(Warning::HighMach { speed, sound_speed });
        }
    }

    /// A blow-up trips both warnings on its way, so the earlier is the cause.
    fn likely_cause(&self) -> String {
        let fallback = "the grid is likely too coarse for this Reynolds number, or the forcing too \
                        sudden: refine the grid, raise the viscosity or give a smaller dt";
        let is_cause =
            |w: &&Warning| matches!(w, Warning::LargeStep { .. } | Warning::HighMach { .. });
        self.warnings.iter().find(is_cause).map_or_else(|| fallback.to_owned(), Warning::to_string)
    }
}
