//! The cells that have no eddy viscosity: those that a body fills or cuts, and the neighbours of small ones.
//!
//! A wall's drag and a scalar's flux through it are then the fluid's own, as on a wall of the box.

use staggerflow_engine::raw::{Block, Buffer, Domain, Sparse, Sweeper};
use staggerflow_mesh::{Location, Real};

use super::sparse::{Assign, Runs};
use crate::solid::{Masks, directions, moved};

#[derive(Default)]
pub(crate) struct EddyFree<const D: usize> {
    inside: Runs<D>,
    beside: Sparse<()>,
}

impl<const D: usize> EddyFree<D> {
    /// It goes by the end of the batch alone, which is all that a restart knows.
    pub(crate) fn new(masks: &Masks<D>, domain: &Domain<D>) -> Self {
        let geometry = &masks.now;
        let touches = |&cell: &[isize; D]| {
            geometry.body_in(cell).is_some()
                || directions::<D>().any(|(axis, by)| geometry.volume(moved(cell, axis, by)) < 0.5)
        };
        let beside = masks.near(Location::Center, [1; D]).into_iter().filter(touches);
        Self {
            inside: Runs::new(masks, domain, Location::Center),
            beside: Sparse::new(domain, beside.map(|cell| (cell, ()))),
        }
    }

    pub(crate) fn clear<T: Real>(
        &self,
        sweeper: &Sweeper<T, D>,
        values: &Buffer<T>,
        block: Block<D>,
    ) {
        self.inside.assign(sweeper, None, values, block);
        sweeper.visit_points(&self.beside, Assign(None, values), block);
    }
}
