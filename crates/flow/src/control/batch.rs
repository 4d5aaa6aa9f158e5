//! Steps come in batches, with a look at the flow after each.

use std::f64::consts::FRAC_1_SQRT_2;

use super::Control;
use crate::error::FlowError;
use crate::stepping::{Batch, Pressure};
use crate::warning::{Warning, Warnings};

/// Above this real Mach number, a closure is noticeably compressible.
const HIGH_MACH: f64 = 0.15;
/// Above this one, the flow is looked at after every step.
const RISKY_MACH: f64 = 0.5;
/// An automatic step this much shorter than the first has collapsed.
const COLLAPSE: f64 = 1e-4;
/// No run ends that needs more steps than this.
const ENDLESS: f64 = 1e13;

/// The step across a jump is this part of the last one before it, or of the time to the next jump.
const SLIVER: f64 = 1.0 / 64.0;

/// A pulse leaves the shortest waves behind, as a sudden start does, so the step grows back by this factor at most.
const GROWTH: f64 = 1.5;
/// A sudden start is full of the shortest waves, which a step at the limit of diffusion turns over
/// and does not damp. So in this many first steps, they decay by no more than this in each.
const GENTLE_STEPS: u64 = 6;
const GENTLE_DECAY: f64 = 1.0;
/// The drag of a body's wall is of first order in time, which shows while a new layer is a cell or two thick. So a start,
/// a jump or a pulse lies at least this many steps back, unless the shortest waves decay by no more than this in each.
const SETTLING_STEPS: u64 = 20;
const SETTLING_DECAY: f64 = 0.02;
/// A step that is this many times as long as the last one follows an impulse.
const IMPULSE: f64 = 5.0;

/// Bounded scalars move between batches, terms are tried there, and bodies are placed. Batches then last
/// at most this part of the motion's step.
const BOUNDED_MOTION: f64 = 0.5;
/// A body counts as no more than this many times slower than the fluid, since it may be about to start.
const SLOWEST_BODY: f64 = 4.0;
/// What is updated only between batches and acts on the flow lags by at most this many steps.
const LAGGING_STEPS: u64 = 4;
/// A look costs the projection two trips through memory. Where it decides nothing, it comes after this many steps.
const UNWATCHED_STEPS: u64 = 4;

#[derive(Debug, Clone, Copy)]
pub(crate) enum Goal {
    Time(f64),
    Step(u64),
}

/// What is brought up to date only between batches, and so limits their length.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Coupling {
    pub(crate) has_shifting_bodies: bool,
    /// Whether there are terms whose rates must be surveyed.
    pub(crate) has_terms: bool,
    /// Whether a force reads a bounded scalar.
    pub(crate) has_lagging_force: bool,
    /// Whether an observer wants every step.
    pub(crate) is_followed: bool,
}

impl<const D: usize> Control<D> {
    /// The next batch. It depends on the clock and the state alone, so a restart repeats it.
    pub(crate) fn plan(&self, goal: Goal) -> Result<Option<Batch>, FlowError> {
        if let Some(batch) = self.plan_implicit(goal) {
            return Ok(Some(batch));
        }
        let (mut dt, time) = (self.wanted_dt(), self.time());
        // Within a few steps a blow-up fills the grid with NaN, and where it began is lost.
        let is_at_risk =
            self.extremes.speed > RISKY_MACH * self.sound_speed || !self.step_rates().is_stable(dt);
        let mut most = if is_at_risk || self.coupling.is_followed { 1 } else { self.most_steps() };
        let has_bounded = self.problem.scalars.iter().any(|scalar| scalar.is_monotone());
        if has_bounded || self.coupling.has_terms || self.coupling.has_shifting_bodies {
            let mut motion = self.step_rates().motion_dt();
            if !has_bounded && !self.coupling.has_terms {
                // Only the bodies' own pace counts, which is often well under the fluid's.
                motion = motion.max(self.extremes.sweeping.recip().min(SLOWEST_BODY * motion));
            }
            let motion = self.drives.resolving_step(time, motion, 0);
            most = most.min(1 << ((BOUNDED_MOTION * motion / dt).max(1.0) as u64).ilog2());
        }
        if self.given_dt.is_none() {
            (dt, most) = self.eased(self.settling(dt), most, goal);
        }
        let (mut batch, needed) = match goal {
            Goal::Time(end) if time < end => {
                (self.clock.batch_toward(end, dt, most), (end - time) / dt)
            }
            Goal::Step(last) if self.steps() < last => {
                (self.clock.batch(dt, most.min(last - self.steps())), 0.0)
            }
            _ => return Ok(None),
        };
        if self.given_dt.is_none() {
            batch = self.meeting_jump(batch, dt);
        }
        // However long the given step, one of the automatic length is a full one.
        let usual = self.step_rates().automatic_dt();
        if usual > 0.0 {
            batch.fullness = batch.fullness.max((batch.dt() / usual).min(1.0));
        }
        let is_automatic = self.given_dt.is_none();
        if needed > ENDLESS && !is_automatic {
            let requirement = "long enough to reach the end in 1e13 steps";
            return Err(FlowError::InvalidParameter { name: "dt", requirement, value: dt });
        }
        // The steps across a jump in the forcing are short, and no collapse.
        let has_collapsed = needed * dt / usual > ENDLESS
            || usual < COLLAPSE * self.clock.first_dt && !self.problem.has_law;
        if is_automatic && (has_collapsed || time + dt == time) {
            let (step, cause) = (self.steps(), self.step_rates().cause());
            return Err(FlowError::StepCollapsed { step, time, dt, cause });
        }
        Ok(Some(batch))
    }

    /// The automatic step, as the layers that have just formed on bodies leave it.
    fn settling(&self, dt: f64) -> f64 {
        let least = SETTLING_DECAY / self.step_rates().damping();
        if self.problem.bodies.is_empty() || dt <= least {
            return dt;
        }
        let mut dt = dt.min(self.age() / SETTLING_STEPS as f64);
        while dt > least && !self.drives.were_smooth(self.time(), dt, SETTLING_STEPS) {
            dt *= FRAC_1_SQRT_2;
        }
        dt.max(least)
    }

    /// Whether the batch that has just ended was a short one across a jump in a drive, or in a body's speed.
    pub(crate) fn has_met_impulse(&self, batch: &Batch) -> bool {
        let impulsive = IMPULSE * batch.dt() / batch.fullness;
        // Most batches end here, before the drives are searched.
        if impulsive >= self.step_rates().automatic_dt() {
            return false;
        }
        let wanted = self.wanted_dt();
        impulsive < wanted
            && (impulsive < self.settling(wanted)
                || !self.drives.were_smooth(self.time(), batch.dt(), batch.steps))
    }

    /// The automatic step and the most of them in a batch, as a start or a pulse leaves them.
    fn eased(&self, dt: f64, most: u64, goal: Goal) -> (f64, u64) {
        let last = self.clock.dt();
        let gentle = GENTLE_DECAY / self.step_rates().damping();
        let (dt, most) = match self.steps() < GENTLE_STEPS && gentle < dt {
            true => (gentle, most.min(GENTLE_STEPS - self.steps())),
            false => (dt, most),
        };
        // Two steps to each output would otherwise never become one.
        let is_in_reach = matches!(goal, Goal::Time(end) if end - self.time() < 2.1 * last);
        match self.steps() > 0 && GROWTH * last < dt && !is_in_reach && self.drives.vary_in_time() {
            true => (GROWTH * last, 1),
            false => (dt, most),
        }
    }

    /// The batch, cut short just before a jump in a drive, or else one sliver of a step across it. Every
    /// stage of a longer step then lies on one side of the jump.
    pub(super) fn meeting_jump(&self, batch: Batch, dt: f64) -> Batch {
        let (time, end) = (self.time(), batch.end().time());
        let Some(jump) = self.drives.next_jump(time, end) else { return batch };
        let gap = self.drives.next_jump(jump.next_up(), jump + dt).map_or(dt, |next| next - jump);
        let sliver = (SLIVER * gap).max(64.0 * f64::EPSILON * jump);
        let target = jump + if jump <= time + sliver { 0.5 } else { -0.5 } * sliver;
        match jump < end - 2.0 * sliver {
            true => self.clock.batch_toward(target, dt, batch.steps),
            false => batch,
        }
    }

    /// The most steps of a batch.
    pub(crate) fn most_steps(&self) -> u64 {
        match self.pressure {
            Pressure::Local
                if self.problem.has_law
                    || self.coupling.has_lagging_force
                    || self.extremes.has_unsteady_outlet =>
            {
                LAGGING_STEPS
            }
            // A flow changes little in so many acoustic steps; a large grid still reports often.
            Pressure::Local => ((1 << 26) / self.problem.grid.cell_count() as u64).clamp(8, 32),
            Pressure::Projection if !self.is_steered() => UNWATCHED_STEPS,
            _ => 1,
        }
    }

    /// Whether a look at the flow can change the next step.
    fn is_steered(&self) -> bool {
        let problem = &self.problem;
        self.given_dt.is_none()
            || self.coupling.has_terms
            || self.balance.is_some()
            || problem.has_free_bodies()
            || !(problem.scalars.is_empty()
                && problem.boundaries.is_closed()
                && problem.bulk_velocity.is_empty())
    }

    pub(crate) fn warn_of_forcing(&self, batch: &Batch, warnings: &mut Warnings) {
        if self.given_dt.is_some() && !warnings.has("unresolved_forcing") {
            let (time, dt) = (self.time(), batch.dt());
            if let Some(what) = self.drives.unresolved(time, dt, batch.steps).cloned() {
                warnings.add(Warning::UnresolvedForcing { what, dt, time });
            }
        }
    }

    pub(crate) fn warn_of_step(&self, warnings: &mut Warnings) {
        if let Some(dt) = self.given_dt
            && !warnings.has("large_step")
            && !self.step_rates().is_stable(dt)
            && !(self.is_implicit_at(dt) && dt <= self.step_limit().dt)
        {
            let limit = self.step_limit();
            warnings.add(Warning::LargeStep { dt, limit: limit.dt, cause: limit.stable_cause });
        }
        let (speed, sound_speed) = (self.extremes.speed, self.sound_speed);
        let is_compressible = self.has_closure() && speed > HIGH_MACH * sound_speed;
        if is_compressible && !warnings.has("high_mach") {
            warnings.add(Warning::HighMach { speed, sound_speed });
        }
    }
}
