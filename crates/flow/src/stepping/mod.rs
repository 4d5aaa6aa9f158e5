//! Time: the methods that make a step, the choice of its length, and the checks between steps.

mod advance;
mod bounded;
mod clock;
mod extremes;
mod forcing;
mod peaks;
mod projection;
mod runge_kutta;
mod split;
mod stability;
mod start;
mod stiffness;

use staggerflow_mesh::Real;

pub(crate) use advance::Goal;
pub use clock::Clock;
pub(crate) use extremes::{Extremes, Given};
pub(crate) use projection::PressureSolver;
pub(crate) use split::Split;
pub(crate) use stability::Stability;
pub use stability::{Limiter, StepLimit};
pub(crate) use start::Solved;

use crate::setup::Stepping;
use crate::{Flow, FlowError};

/// How a flow makes its steps, with the storage that only this method needs.
pub(crate) enum Method<T, const D: usize> {
    RungeKutta,
    Split(Box<Split<T, D>>),
    Projection(projection::Workspace<T>),
}

impl<T: Real, const D: usize> Flow<T, D> {
    /// Makes the method and its limits for the present model, way of stepping and sound speed.
    pub(crate) fn set_up_method(&mut self) -> Result<(), FlowError> {
        let (on, speed) = (&self.equations, self.stability.reference_speed);
        let mut closure = on.model.0.as_ref().map(|c| (c.limits(&on.medium), self.stepping));
        // Its memory is freed before the next one's is taken.
        self.method = Method::RungeKutta;
        match (&on.model.0, &mut closure) {
            (Some(model), Some((limits, Stepping::Split))) => {
                let split = Split::new(on, model, (speed, self.drives.horizon))?;
                limits.wave_speed = split.wave_speed();
                self.method = Method::Split(split.into());
            }
            (Some(_), _) => {}
            (None, _) => {
                self.method = Method::Projection(self.solver.workspace(on)?);
                (self.choices.mach, self.choices.mach_reason) = (None, None);
            }
        }
        self.choices.is_split = matches!(self.method, Method::Split(_));
        self.stability = Stability::new(on, speed, closure);
        Ok(())
    }
}
