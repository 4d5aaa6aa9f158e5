//! When to look at a flow, and when to stop.

mod observer;
mod schedule;
mod steady;

pub use observer::{Every, Observer, Progress, Stop};
pub use schedule::Schedule;
pub use steady::UntilSteady;
