//! Looking at one state: quantities, their sums and their samples.

mod averages;
mod continued;
mod diagnostics;
mod gather;
mod gauges;
mod layers;
mod loads;
mod means;
mod nearby;
mod on_device;
mod outline;
mod profiles;
mod sample;
mod sides;
mod statistics;
mod strain;
mod surface;
mod values;

use staggerflow_engine::raw::Buffer;
use staggerflow_mesh::{Grid, Partition};

use crate::equations::{Equations, State};
use crate::problem::Datums;

pub use averages::Averages;
pub(crate) use continued::Trend;
pub use diagnostics::Diagnostics;
pub(crate) use gauges::Gauges;
pub use loads::Load;
pub use profiles::Profiles;
pub use strain::Dissipation;
pub use surface::{Wall, WallPiece};

/// A derived quantity that is fitted at a wall reaches as far as this many stencils.
pub(crate) const READING_DEPTH: usize = 3;

/// A state, with all that gives its numbers their meaning.
pub(crate) struct Snapshot<'a, T, const D: usize> {
    pub(crate) equations: &'a Equations<T, D>,
    pub(crate) state: &'a State<T, D>,
    /// The pressure, if there is no closure to give it.
    pub(crate) solved_pressure: &'a Buffer<T>,
    pub(crate) has_pressure: bool,
    pub(crate) datums: &'a Datums<D>,
    pub(crate) trends: &'a [Vec<Trend<D>>],
    pub(crate) gauges: &'a Gauges<D>,
    pub(crate) time: f64,
    /// Whether a device shares in the sums. The host then has only what it has fetched.
    pub(crate) is_shared: bool,
}

impl<T, const D: usize> Snapshot<'_, T, D> {
    fn grid(&self) -> &Grid<D> {
        self.partition().grid()
    }

    fn partition(&self) -> &Partition<D> {
        &self.equations.sweeper.domain.partition
    }
}
