//! Looking at a flow and changing it from outside: quantities, diagnostics, observers, edits.

mod diagnostics;
mod edit;
mod gather;
mod observer;
mod quantity;
mod sample;
mod schedule;

pub use edit::Edit;
pub(crate) use edit::PressureEdit;
pub use observer::{Every, Observer, ObserverError, Progress, Stop, UntilSteady};
pub use quantity::Quantity;
pub use schedule::Schedule;
