//! The choice of each step, and of how many to make before the next look at the flow. It knows no field.

mod batch;
mod extremes;
mod forcing;
mod implicit;
mod stability;

use std::sync::Arc;

use staggerflow_closures::Limits;
use staggerflow_rk::Scheme;

use crate::limiter::Limiter;
use crate::problem::{Balance, Drives, Problem};
use crate::stepping::{Clock, Pressure};

pub(crate) use batch::{Coupling, Goal};
pub(crate) use extremes::{DECAY, EddyRates, Extremes, PHASE, TermRates};
pub(crate) use implicit::{Implicit, MOST_STAGES as MOST_IMPLICIT_STAGES, Solves};
pub use stability::StepLimit;
pub(crate) use stability::{Rates, Stability};

pub(crate) struct Control<const D: usize> {
    /// Less its datums, and on the grid that its boundaries enclose.
    pub(crate) problem: Problem<D>,
    pub(crate) drives: Drives<D>,
    /// Of a closed box whose flow rates change in time.
    pub(crate) balance: Option<Arc<Balance<D>>>,
    pub(crate) scheme: Scheme,
    pub(crate) pressure: Pressure,
    pub(crate) given_dt: Option<f64>,
    /// If any step may be.
    pub(crate) implicit: Option<Implicit>,
    pub(crate) sound_speed: f64,
    pub(crate) stability: Stability,
    pub(crate) coupling: Coupling,
    pub(crate) clock: Clock,
    pub(crate) extremes: Extremes,
}

impl<const D: usize> Control<D> {
    /// For the projection under the default scheme, at the start.
    pub(crate) fn new(
        problem: Problem<D>,
        drives: Drives<D>,
        balance: Option<Arc<Balance<D>>>,
    ) -> Self {
        Self {
            stability: Stability::new(&problem, Limits::acoustic(0.0), Pressure::Projection),
            clock: Clock::starting_at(problem.start),
            scheme: Scheme::default(),
            pressure: Pressure::Projection,
            given_dt: None,
            implicit: None,
            sound_speed: f64::INFINITY,
            coupling: Coupling::default(),
            extremes: Extremes::default(),
            problem,
            drives,
            balance,
        }
    }

    pub(crate) fn has_closure(&self) -> bool {
        self.pressure != Pressure::Projection
    }

    pub(crate) fn time(&self) -> f64 {
        self.clock.time()
    }

    /// The time since the start.
    pub(crate) fn age(&self) -> f64 {
        self.time() - self.problem.start
    }

    pub(crate) fn steps(&self) -> u64 {
        self.clock.steps()
    }

    /// The last step, or before any, the one intended.
    pub(crate) fn dt(&self) -> f64 {
        if self.steps() == 0 { self.wanted_dt() } else { self.clock.dt() }
    }

    /// What the present state allows of the next step.
    pub(crate) fn step_limit(&self) -> StepLimit {
        let step_rates = self.step_rates();
        let is_implicit =
            self.given_dt.map_or(self.implicit_dt().is_some(), |dt| self.is_implicit_at(dt));
        if let Some(implicit) = self.implicit.as_ref().filter(|_| is_implicit) {
            return StepLimit {
                dt: step_rates.implicit_stable_dt(implicit),
                automatic_dt: self.drives.resolving_step(
                    self.time(),
                    step_rates.implicit_dt(implicit),
                    1,
                ),
                stable_cause: Limiter::Convection,
                cause: Limiter::Accuracy,
                has_own_times: true,
                motion_dt: self.drives.resolving_step(
                    self.time(),
                    step_rates.creeping_motion_dt(),
                    0,
                ),
            };
        }
        let automatic_dt = self.automatic_dt();
        let cause = if automatic_dt < step_rates.automatic_dt() {
            Limiter::Forcing
        } else {
            step_rates.cause()
        };
        StepLimit {
            dt: step_rates.stable_dt(),
            automatic_dt,
            stable_cause: step_rates.stable_cause(),
            cause,
            has_own_times: step_rates.has_waves() || self.drives.vary_in_time(),
            motion_dt: self.drives.resolving_step(self.time(), step_rates.motion_dt(), 0),
        }
    }

    pub(crate) fn step_rates(&self) -> Rates<'_> {
        self.stability.step_rates(&self.scheme, &self.extremes)
    }

    fn automatic_dt(&self) -> f64 {
        let longest = self.step_rates().automatic_dt();
        self.drives.resolving_step(self.time(), longest, self.most_steps())
    }

    pub(crate) fn wanted_dt(&self) -> f64 {
        self.given_dt.unwrap_or_else(|| self.automatic_dt())
    }

    /// The time, and a step in which the given functions hardly change.
    pub(crate) fn instant(&self) -> (f64, f64) {
        let longest = self.step_rates().motion_dt();
        (self.time(), 1e-4 * self.drives.resolving_step(self.time(), longest, 0))
    }

    /// A time over which the walls' drag is felt in a rate. No steady state depends on it.
    pub(crate) fn drag_time(&self) -> f64 {
        let usual = Some(self.step_rates().automatic_dt()).filter(|&dt| dt > 0.0);
        0.5 * usual.into_iter().fold(self.wanted_dt(), f64::min)
    }

    /// The same for the pressure and the loads that are read, which are those of an instant. A face that a body is
    /// just closing needs longer, or it would add to the force's ripple.
    pub(crate) fn reading_time(&self) -> f64 {
        // Under a law a projection pushes slivers off their balance with the drag, which an instant would magnify.
        let part = if self.coupling.has_shifting_bodies { 0.1 } else { 1e-3 };
        self.drag_time() * if self.problem.has_law { 1.0 } else { part }
    }
}
