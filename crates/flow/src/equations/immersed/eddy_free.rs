//! The cells that have no eddy viscosity: those that a body fills or cuts, and the neighbours of small ones.
//!
//! A wall's drag and a scalar's flux through it are then the fluid's own, as on a wall of the box.

use staggerflow_engine::raw::{Block, Buffer, Domain};
use staggerflow_mesh::{Location, Real};

use super::sparse::{Run, Sparse, runs};
use crate::solid::{Masks, directions, moved};

#[derive(Default)]
pub(crate) struct EddyFree<const D: usize> {
    inside: Sparse<Run<D>>,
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
            inside: runs(masks, domain, Location::Center),
            beside: Sparse::new(domain, beside.map(|cell| (cell, ()))),
        }
    }

    pub(crate) fn clear<T: Real>(&self, values: &Buffer<T>, block: Block<D>) {
        self.inside.clear(values, block);
        self.beside.within(block).for_each(|(at, ())| values.cells()[at].set(T::zero()));
    }
}
