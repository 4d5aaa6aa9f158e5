//! Whether a run is right: the measurements behind its warnings. Nothing here changes a bit of the flow.

mod bins;
mod bodies;
mod compression;
mod rounding;
mod walls;
mod watch;

pub(crate) use watch::{COMPRESSIBLE, Watch};

use crate::march::March;

/// A march, and the watch over it. It may use the march's scratch register.
pub(crate) struct Monitor<'a, T, const D: usize> {
    pub(crate) march: &'a mut March<T, D>,
    pub(crate) watch: &'a mut Watch<D>,
}
