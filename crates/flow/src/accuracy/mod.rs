//! Whether a run is right: the choices that are made at its start, and the watch that is kept.

mod bounds;
mod choices;
mod compression;
mod mach;
mod rounding;
mod scales;
mod watch;

pub use choices::Choices;
pub(crate) use mach::{MACH_RUNGS, mach_of_rung};
pub(crate) use watch::Watch;
