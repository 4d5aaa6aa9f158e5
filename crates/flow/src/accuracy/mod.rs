//! Whether a run is right: the choices that are made at its start, and the watch that is kept.

mod bins;
mod bodies;
mod bounds;
mod choices;
mod compression;
mod mach;
mod outline;
mod rounding;
mod scales;
mod walls;
mod watch;

pub(crate) use choices::CHEAP_DENSE_WORK;
pub use choices::Choices;
pub(crate) use choices::Request;
pub(crate) use mach::mach_of_rung;
pub(crate) use watch::Watch;

use crate::march::March;
use outline::Outline;

/// A march, and the watch over it.
pub(crate) struct Monitor<'a, T, const D: usize> {
    pub(crate) march: &'a mut March<T, D>,
    pub(crate) watch: &'a mut Watch<D>,
}
