//! Time: the methods that make a step, the choice of its length, and the checks between steps.

mod advance;
mod clock;
mod extremes;
mod projection;
mod runge_kutta;
mod split;
mod stability;

pub(crate) use advance::Goal;
pub use clock::Clock;
pub(crate) use extremes::{Extremes, Given};
pub(crate) use projection::PressureSolver;
pub(crate) use split::Split;
pub(crate) use stability::Stability;
pub use stability::{Limiter, StepLimit};

/// How a flow makes its steps, with the storage that only this method needs.
pub(crate) enum Method<T, const D: usize> {
    RungeKutta,
    Split(Split<T, D>),
    Projection(projection::Workspace<T>),
}
