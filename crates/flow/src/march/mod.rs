//! Marching in time: the choice of each step, the look at the state after it, and the start.

mod batch;
mod bodies;
mod bounded;
mod bounds;
mod bulk;
mod device;
mod eddies;
mod extremes;
mod flush;
mod forcing;
mod leak;
mod overshoot;
mod peaks;
mod rates;
mod stability;
mod start;
mod terms;
mod trials;
mod waves;

use std::sync::Arc;

use staggerflow_closures::{Limits, Medium};
use staggerflow_mesh::{Grid, Partition, Real};
use staggerflow_rk::Scheme;

use crate::equations::{Equations, Role, State};
use crate::error::FlowError;
use crate::problem::{Balance, Datums, Drives};
use crate::reading::Snapshot;
use crate::stepping::{Clock, Poisson, Pressure, Sound, Stepper};
use crate::warning::Warning;

pub(crate) use batch::Goal;
pub(crate) use bounds::Bounds;
pub(crate) use bulk::Bulk;
pub(crate) use extremes::{Extremes, Given};
pub(crate) use stability::Stability;
pub use stability::StepLimit;
pub(crate) use start::Solved;
pub(crate) use terms::{TermRates, TermSurvey};

/// A state, with all that is needed to advance it.
pub(crate) struct March<T, const D: usize> {
    pub(crate) equations: Equations<T, D>,
    pub(crate) state: State<T, D>,
    pub(crate) stepper: Stepper<T, D>,
    pub(crate) poisson: Poisson<T, D>,
    pub(crate) scheme: Scheme,
    pub(crate) pressure: Pressure,
    pub(crate) stability: Stability,
    pub(crate) given_dt: Option<f64>,
    pub(crate) clock: Clock,
    /// The extremes of those given functions that do not vary in time.
    pub(crate) given: Given,
    pub(crate) extremes: Extremes,
    pub(crate) survey: Option<TermSurvey>,
    pub(crate) bounds: Vec<Bounds>,
    /// What the observers of the present run ask for.
    pub(crate) awaits_steady_state: bool,
    pub(crate) is_followed: bool,
    pub(crate) bulk: Vec<Bulk<D>>,
    pub(crate) warnings: Vec<Warning>,
    pub(crate) datums: Datums<D>,
    pub(crate) drives: Drives<D>,
    /// Of a closed box whose flow rates change in time.
    pub(crate) balance: Option<Arc<Balance<D>>>,
}

impl<T: Real, const D: usize> March<T, D> {
    /// Makes the stepper and its limits for the present model, way of stepping and sound speed.
    pub(crate) fn set_up_stepper(&mut self) -> Result<(), FlowError> {
        if !self.has_closure() {
            let terms = self.equations.terms.iter_mut();
            terms
                .filter(|term| term.role == Role::BulkViscosity)
                .for_each(|term| term.factors = [0.0; D]);
        }
        let (on, speed) = (&self.equations, self.stability.reference_speed);
        // Its memory is freed before the next one's is taken.
        self.stepper.release();
        let (mut limits, mut sound) = (self.limits(&on.medium, self.pressure), None);
        match (self.pressure, &on.model.closure) {
            (Pressure::Split, Some(closure)) => {
                limits.wave_speed = sound
                    .insert(Sound::new(on, closure, (speed, self.drives.period()))?)
                    .wave_speed();
            }
            (Pressure::Projection, _) => self.poisson.keep(on)?,
            _ => {}
        }
        self.stepper.set_method((on, &self.poisson), (&self.scheme, self.pressure), sound);
        self.stability = Stability::new(on, speed, (limits, self.pressure));
        self.equations.fit_bodies(self.is_split());
        Ok(())
    }

    /// What limits the step of the pressure, if it advanced in this way.
    pub(crate) fn limits(&self, medium: &Medium, pressure: Pressure) -> Limits {
        let closure =
            self.equations.model.closure.as_ref().filter(|_| pressure != Pressure::Projection);
        closure.map_or(Limits::acoustic(0.0), |closure| closure.limits(medium))
    }

    pub(crate) fn snapshot(&self) -> Snapshot<'_, T, D> {
        let Self { equations, state, datums, .. } = self;
        let solved_pressure =
            self.poisson.reported().filter(|_| self.solves_to_read()).unwrap_or(state.variable());
        let has_pressure = !self.poisson.is_stale;
        Snapshot { equations, state, solved_pressure, has_pressure, datums, time: self.time() }
    }

    pub(crate) fn has_closure(&self) -> bool {
        self.pressure != Pressure::Projection
    }

    /// Whether the pressure takes a solve to read. A closure has it in its state, as the projection has around bodies.
    pub(crate) fn solves_to_read(&self) -> bool {
        !self.has_closure() && self.equations.bodies.is_none()
    }

    pub(crate) fn is_split(&self) -> bool {
        self.pressure == Pressure::Split
    }

    pub(crate) fn grid(&self) -> &Grid<D> {
        self.partition().grid()
    }

    pub(crate) fn partition(&self) -> &Partition<D> {
        &self.equations.sweeper.domain.partition
    }

    pub(crate) fn time(&self) -> f64 {
        self.clock.time()
    }

    /// The time since the start.
    pub(crate) fn age(&self) -> f64 {
        self.time() - self.drives.start
    }

    pub(crate) fn steps(&self) -> u64 {
        self.clock.steps()
    }

    /// The last step, or before any, the one intended.
    pub(crate) fn dt(&self) -> f64 {
        if self.steps() == 0 { self.wanted_dt() } else { self.clock.dt() }
    }

    /// Adds a warning, or replaces the one of its kind.
    pub(crate) fn warn(&mut self, warning: Warning) {
        match self.warnings.iter_mut().find(|known| known.kind() == warning.kind()) {
            Some(known) => *known = warning,
            None => self.warnings.push(warning),
        }
    }

    pub(crate) fn has_warned(&self, kind: &str) -> bool {
        self.warnings.iter().any(|warning| warning.kind() == kind)
    }
}
