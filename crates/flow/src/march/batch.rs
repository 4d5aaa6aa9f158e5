//! The loop over steps. They come in batches, with a look at the flow after each.

use staggerflow_mesh::Real;

use super::March;
use crate::equations::Role;
use crate::error::FlowError;
use crate::stepping::{Batch, Pressure};
use crate::warning::Warning;

/// Above this real Mach number, a closure is noticeably compressible.
const HIGH_MACH: f64 = 0.15;
/// Above this one, the flow is looked at after every step.
const RISKY_MACH: f64 = 0.5;
/// A flow this many times faster than sound has blown up.
const ABSURD_MACH: f64 = 20.0;
/// Under the projection, a flow of this many reference speeds has blown up.
const ABSURD_SPEED: f64 = 1e9;
/// An automatic step this much shorter than the first has collapsed.
const COLLAPSE: f64 = 1e-4;
/// No run ends that needs more steps than this.
const ENDLESS: f64 = 1e13;

/// The step across a jump is this part of the last one before it, or of the time to the next jump.
const SLIVER: f64 = 1.0 / 64.0;

/// A pulse leaves the shortest waves behind, as a sudden start does, so the step grows back by this factor at most.
const GROWTH: f64 = 1.5;
/// A step that has grown by this much is on its way back, and has crossed no jump.
const LEAST_GROWTH: f64 = 1.1;

/// A sudden start is full of the shortest waves, which a step at the limit of diffusion turns over
/// and does not damp. So in this many first steps, they decay by no more than this in each.
const GENTLE_STEPS: u64 = 6;
const GENTLE_DECAY: f64 = 1.0;

/// Bounded scalars move between batches, terms are tried there, and bodies are placed. Batches then last
/// at most this part of the motion's step.
const BOUNDED_MOTION: f64 = 0.5;
/// What is updated only between batches and acts on the flow lags by at most this many steps.
const LAGGING_STEPS: u64 = 4;
/// A look costs the projection two trips through memory. Where it decides nothing, it comes after this many steps.
const UNWATCHED_STEPS: u64 = 4;

#[derive(Debug, Clone, Copy)]
pub(crate) enum Goal {
    Time(f64),
    Step(u64),
}

impl<T: Real, const D: usize> March<T, D> {
    /// The next batch. It depends on the clock and the state alone, so a restart repeats it.
    pub(crate) fn plan(&mut self, goal: Goal) -> Result<Option<Batch>, FlowError> {
        let (mut dt, time) = (self.wanted_dt(), self.time());
        // Within a few steps a blow-up fills the grid with NaN, and where it began is lost.
        let is_at_risk = self.extremes.speed > RISKY_MACH * self.equations.medium.sound_speed()
            || !self.step_rates().is_stable(dt);
        let mut most = if is_at_risk || self.is_followed { 1 } else { self.most_steps() };
        let is_shifting =
            self.equations.bodies.as_ref().is_some_and(|bodies| bodies.passage.is_shifting());
        if !self.equations.bounded.is_empty() || self.survey.is_some() || is_shifting {
            let motion = self.drives.resolving_step(time, self.step_rates().motion_dt(), 0);
            most = most.min(1 << ((BOUNDED_MOTION * motion / dt).max(1.0) as u64).ilog2());
        }
        if self.given_dt.is_none() {
            (dt, most) = self.eased((dt, most), goal);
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
        let has_collapsed = needed * dt / usual > ENDLESS || usual < COLLAPSE * self.clock.first_dt;
        if is_automatic && (has_collapsed || time + dt == time) {
            let (step, cause) = (self.steps(), self.step_rates().cause());
            return Err(FlowError::StepCollapsed { step, time, dt, cause });
        }
        Ok(Some(batch))
    }

    /// The automatic step and the most of them in a batch, as a start or a pulse leaves them.
    fn eased(&self, (dt, most): (f64, u64), goal: Goal) -> (f64, u64) {
        let (dt, last) = (self.first_tight_step(dt).unwrap_or(dt), self.clock.dt());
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
    fn meeting_jump(&self, batch: Batch, dt: f64) -> Batch {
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
    pub(super) fn most_steps(&self) -> u64 {
        let on = &self.equations;
        let is_coupled =
            on.scalars.iter().any(|scalar| scalar.is_monotone() && scalar.is_buoyant())
                || on.terms.iter().any(|term| {
                    term.target.is_none()
                        && term.scalars.iter().any(|&read| on.scalars[read].is_monotone())
                })
                || on.has_unsteady_outlet();
        match self.pressure {
            Pressure::Local if is_coupled => LAGGING_STEPS,
            // A flow changes little in so many acoustic steps; a large grid still reports often.
            Pressure::Local => ((1 << 26) / self.grid().cell_count() as u64).clamp(8, 32),
            Pressure::Projection if !self.is_steered() => UNWATCHED_STEPS,
            _ => 1,
        }
    }

    /// Whether a look at the flow can change the next step.
    fn is_steered(&self) -> bool {
        let on = &self.equations;
        self.given_dt.is_none()
            || self.survey.is_some()
            || self.balance.is_some()
            || !(on.scalars.is_empty() && on.outlets.is_empty() && self.bulk.is_empty())
    }

    pub(crate) fn run_batch(&mut self, batch: &Batch) -> Result<(), FlowError> {
        let (start, end) = (self.time(), batch.end().time());
        let is_stable = !self.bounds.is_empty() && self.step_rates().is_stable(batch.dt());
        let last_dt = if self.steps() == 0 { f64::INFINITY } else { self.clock.dt() };
        self.warn_of_forcing(batch);
        self.to_device();
        self.flush_before(batch);
        self.equations.move_bodies([start, end])?;
        self.carry_bounded(start, 0.5 * (start + end));
        if !self.equations.bounded.is_empty() {
            // The weight across an outlet is then that of the middle of the batch.
            self.equations.review_outlets(&self.state, start);
        }
        let solved =
            self.stepper.step(&mut self.equations, &mut self.poisson, &mut self.state, batch);
        self.clock = batch.end();
        self.hold_bulk_velocity(false);

        // A solve fails on what has blown up, so the cause is looked for first.
        let extremes = self.measure()?;
        let absurd = match self.has_closure() {
            false => ABSURD_SPEED * self.stability.reference_speed,
            true => ABSURD_MACH * self.equations.medium.sound_speed(),
        };
        if extremes.speed > absurd {
            let (step, time, cell) = (self.steps(), self.time(), self.worst_cell());
            return Err(FlowError::BlowUp { step, time, cell, cause: self.likely_cause() });
        }
        solved?;
        self.extremes = extremes;
        // An unstable step must show as a blow-up, and not be hidden within the bounds.
        let has_mended = is_stable && self.mend_overshoots();
        if has_mended || !self.equations.bounded.is_empty() {
            self.carry_bounded(0.5 * (start + end), end);
            self.extremes = self.measure()?;
        }
        self.hold_levels();
        if batch.dt() < LEAST_GROWTH * last_dt {
            self.settle_after_impulse(batch)?;
        }
        self.balance_forces()?;
        self.warn_of_step();
        self.balance.as_ref().map_or(Ok(()), |balance| balance.check(end))
    }

    fn warn_of_forcing(&mut self, batch: &Batch) {
        if self.given_dt.is_some() && !self.has_warned("unresolved_forcing") {
            let (time, dt) = (self.time(), batch.dt());
            if let Some(what) = self.drives.unresolved(time, dt, batch.steps).cloned() {
                self.warn(Warning::UnresolvedForcing { what, dt, time });
            }
        }
    }

    pub(crate) fn warn_of_step(&mut self) {
        if let Some(dt) = self.given_dt
            && !self.has_warned("large_step")
            && !self.step_rates().is_stable(dt)
        {
            let limit = self.step_limit();
            self.warn(Warning::LargeStep { dt, limit: limit.dt, cause: limit.stable_cause });
        }
        let (speed, sound_speed) = (self.extremes.speed, self.equations.medium.sound_speed());
        let is_compressible = self.has_closure() && speed > HIGH_MACH * sound_speed;
        if is_compressible && !self.has_warned("high_mach") {
            self.warn(Warning::HighMach { speed, sound_speed });
        }
    }

    /// A blow-up trips both warnings on its way, so the earlier is the cause.
    fn likely_cause(&self) -> String {
        let fallback = "the grid is likely too coarse for this Reynolds number, or the forcing too \
                        sudden: refine the grid, raise the viscosity or give a smaller dt";
        let has_laws = self
            .equations
            .scalars
            .iter()
            .flat_map(|scalar| scalar.sides.values())
            .any(|fixed| fixed.law.is_some());
        let or_terms = match has_laws
            || self.equations.terms.iter().any(|term| term.role == Role::Other)
        {
            true => {
                "; or else a force, a source or a gradient that reads the state has run away, or has no value for it"
            }
            false => "",
        };
        let is_cause =
            |w: &&Warning| matches!(w, Warning::LargeStep { .. } | Warning::HighMach { .. });
        self.warnings
            .iter()
            .find(is_cause)
            .map_or_else(|| format!("{fallback}{or_terms}"), Warning::to_string)
    }
}
