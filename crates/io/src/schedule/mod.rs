//! When a run stops to do something.

pub(crate) mod sampling;
pub(crate) mod timetable;
