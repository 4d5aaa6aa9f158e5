//! `[steady]`.

use crate::error::Result;
use crate::reader::Entry;
use crate::{keys, limits};

/// How a case that has no `[time]` is solved for its steady state: the `[steady]` table.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct SteadySolve {
    tolerance: f64,
    iterations: u64,
    stability: bool,
}

impl SteadySolve {
    pub(crate) fn read(entry: Entry<'_>) -> Result<Self> {
        let mut steady = entry.section(keys::STEADY)?;
        Ok(Self {
            tolerance: steady
                .or("tolerance", 1e-8)
                .number("between 0 and 1", |value| 0.0 < value && value < 1.0)?,
            iterations: steady.or("iterations", 300.0).count(1, limits::ITERATIONS)? as u64,
            stability: steady.or("stability", false).flag()?,
        })
    }

    /// The residual to reach.
    pub fn tolerance(&self) -> f64 {
        self.tolerance
    }

    /// The most iterations of one run.
    pub fn iterations(&self) -> u64 {
        self.iterations
    }

    /// Whether to find the least stable mode too.
    pub fn stability(&self) -> bool {
        self.stability
    }
}
