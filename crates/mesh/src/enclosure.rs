use std::sync::Arc;

use crate::Interval;

/// The ranges of `x`, `y`, `z` and the time.
pub type Region = [Interval; 4];

/// What the formula of a [`Profile`](crate::Profile) tells of it, and samples could miss.
pub trait Enclosure: Send + Sync {
    /// A bound on its values. It closes in on them as the region shrinks.
    fn range(&self, region: Region) -> Interval;

    /// The places and times at which it, or one of the terms that it sums, is least or greatest.
    fn peaks(&self, region: Region) -> Vec<[f64; 4]>;

    /// The first time in a span after which it may jump, everywhere at once. The next `f64` is
    /// beyond the jump.
    fn next_jump(&self, times: Interval) -> Option<f64>;
}

/// That of `scale · f + offset`, from that of `f`.
pub(crate) struct Affine {
    pub(crate) inner: Arc<dyn Enclosure>,
    pub(crate) scale: f64,
    pub(crate) offset: Interval,
}

impl Enclosure for Affine {
    fn range(&self, region: Region) -> Interval {
        self.inner.range(region) * self.scale + self.offset
    }

    fn peaks(&self, region: Region) -> Vec<[f64; 4]> {
        self.inner.peaks(region)
    }

    fn next_jump(&self, times: Interval) -> Option<f64> {
        self.inner.next_jump(times)
    }
}
