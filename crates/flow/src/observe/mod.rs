//! Looking at a flow and changing it from outside: quantities, diagnostics, observers, edits.

mod diagnostics;
mod edit;
mod gather;
mod observer;
mod quantity;
mod sample;
mod schedule;
mod sides;
mod steady;

pub(crate) use edit::Draft;
pub use edit::Edit;
pub use observer::{Every, Observer, ObserverError, Progress, Stop};
pub use quantity::Quantity;
pub use schedule::Schedule;
pub use steady::UntilSteady;
