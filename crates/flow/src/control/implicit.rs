//! When a step is implicit, and how long it then is.
//!
//! Its length follows how far it *bends*: its square times the second derivative in time, as a part of each field's size. The clock
//! remembers what the last one has shown, so a restart makes the same steps.

use staggerflow_rk::Imex;

use super::{Control, Goal};
use crate::stepping::{Batch, Trust};

pub(crate) const MOST_STAGES: usize = 6;
/// A decay then takes ten steps to each e-folding, and is 0.04% off after it.
const BEND: f64 = 0.01;
/// A step that bends this many times as much is repeated.
const TOO_BENT: f64 = 4.0;
/// The most that one grows. It is over two, or steps that halve the way to each stop would do so for ever.
const GROWTH: f64 = 2.5;
/// After a sudden start, that allows about this part of the time that has passed.
const OF_AGE: f64 = 0.1;
/// No step follows a sudden start, and what the first ones miss of it is soon forgotten. So in a flow that is driven, so many first
/// steps may be this part of the time to the first stop, however they bend.
const BOLD_STEPS: u64 = 8;
const BOLD: f64 = 1.0 / 32.0;
/// No implicit step need be shorter than this part of an explicit one.
const SHORTEST: f64 = 0.25;

/// What solves for an implicit stage.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Solves {
    /// The direct solver, for each field's diffusion.
    Direct,
    /// Newton's method, for all terms at once.
    Coupled,
}

#[derive(Debug, Clone)]
pub(crate) struct Implicit {
    pub(crate) scheme: Imex,
    pub(crate) solves: Solves,
    /// A step pays if it is this many times as long as an explicit one. It is zero if every step is implicit.
    pub(crate) cost: f64,
}

impl<const D: usize> Control<D> {
    /// The longest implicit step that all but its bend allows, if that pays.
    pub(crate) fn implicit_dt(&self) -> Option<f64> {
        let (implicit, rates) = (self.implicit.as_ref()?, self.step_rates());
        let pays = |dt: &f64| *dt > implicit.cost * rates.automatic_dt();
        let longest = Some(rates.implicit_dt(implicit)).filter(pays)?;
        Some(self.drives.resolving_step(self.time(), longest, 1)).filter(pays)
    }

    /// Whether steps of a given length are implicit. Unless all are, only diffusion must stand against explicit ones.
    pub(crate) fn is_implicit_at(&self, dt: f64) -> bool {
        self.implicit.as_ref().is_some_and(|implicit| {
            let rates = self.step_rates();
            implicit.cost == 0.0 || !rates.is_stable(dt) && dt <= rates.implicit_stable_dt(implicit)
        })
    }

    /// The next step, if it is implicit.
    pub(super) fn plan_implicit(&self, goal: Goal) -> Option<Batch> {
        let cost = self.implicit.as_ref()?.cost;
        let toward = |dt: f64| match goal {
            Goal::Time(end) => (self.time() < end).then(|| self.clock.batch_toward(end, dt, 1)),
            Goal::Step(last) => (self.steps() < last).then(|| self.clock.batch(dt, 1)),
        };
        let (mut batch, trust) = match self.given_dt {
            Some(dt) => (toward(dt).filter(|_| self.is_implicit_at(dt))?, Trust::Kept),
            None => {
                let (longest, explicit) = (self.implicit_dt()?, self.step_rates().automatic_dt());
                let bold = match goal {
                    Goal::Time(end) if self.steps() < BOLD_STEPS && !self.drives.all.is_empty() => {
                        BOLD * (end - self.problem.start)
                    }
                    _ => 0.0,
                };
                let least = bold.max(SHORTEST * explicit);
                let dt =
                    self.clock.accurate_dt().unwrap_or(OF_AGE * self.age()).max(least).min(longest);
                let batch = Some(self.meeting_jump(toward(dt)?, dt))
                    .filter(|batch| batch.dt() > cost * explicit)?;
                // Bounded scalars have made half of the step by then.
                let is_kept = batch.dt() <= 1.001 * least
                    || self.problem.scalars.iter().any(|scalar| scalar.is_monotone());
                (batch, if is_kept { Trust::Kept } else { Trust::Repeated })
            }
        };
        batch.implicit = Some(trust);
        Some(batch)
    }

    /// Takes in the difference between the changes of an implicit step's last stage and its first, which is infinite if it has failed.
    /// Returns whether the step stands, unless it has failed and no shorter one would do.
    pub(crate) fn judge(&mut self, batch: &Batch, difference: f64) -> Option<bool> {
        let (implicit, dt) = (self.implicit.as_ref()?, batch.dt());
        let bend = difference / (1.0 - implicit.scheme.implicit_rows()[0][0]).abs();
        let allowed = (dt * (BEND / bend).sqrt())
            .max(0.2 * dt)
            .min(self.clock.accurate_dt().unwrap_or(0.0).max(GROWTH * dt));
        // Where they do not pay, another is tried before long.
        let explicit = self.step_rates().automatic_dt();
        self.clock.set_accurate_dt(allowed.max(0.5 * implicit.cost * explicit));
        match batch.implicit {
            Some(Trust::Repeated) => Some(bend <= TOO_BENT * BEND),
            _ => bend.is_finite().then_some(true),
        }
    }

    /// Moves the clock past a batch.
    pub(crate) fn pass(&mut self, batch: &Batch) {
        let (accurate, before) = (self.clock.accurate_dt(), self.steps());
        self.clock = batch.end();
        let Some((accurate, implicit)) = accurate.zip(self.implicit.as_ref()) else { return };
        // Through explicit steps it grows, so slowly that the tries which fail cost little beside those.
        let tries = |steps: u64| (steps as f64 / (2.0 * implicit.cost)).floor();
        let is_due = batch.implicit.is_none() && tries(self.steps()) > tries(before);
        let is_short = accurate < 2.0 * implicit.cost * self.step_rates().automatic_dt();
        self.clock.set_accurate_dt(if is_due && is_short { 1.2 * accurate } else { accurate });
    }
}
