//! The cells that have no eddy viscosity: those in a body, and those that touch one.
//!
//! A wall's drag and a scalar's flux through it are then the fluid's own, as on a wall of the box.

use staggerflow_engine::raw::{Block, Buffer, Domain};
use staggerflow_mesh::{Location, Real};

use super::held::runs;
use super::sparse::{Run, Sparse};
use crate::solid::{Masks, directions, moved};

#[derive(Default)]
pub(crate) struct EddyFree<const D: usize> {
    inside: Sparse<Run<D>>,
    beside: Sparse<()>,
}

impl<const D: usize> EddyFree<D> {
    /// It goes by the end of the batch alone, which is all that a restart knows.
    pub(crate) fn new(masks: &Masks<D>, domain: &Domain<D>) -> Self {
        let cover = &masks.now;
        let touches = |&cell: &[isize; D]| {
            directions::<D>().any(|(axis, by)| {
                let (location, face) = (Location::Face(axis), moved(cell, axis, by.max(0)));
                cover.covers(location, face)
                    || cover.is_cut(location, face)
                    || cover.covers(Location::Center, moved(cell, axis, by))
            })
        };
        let beside = masks.near(Location::Center, 0, 0).into_iter().filter(touches);
        Self {
            inside: runs(masks, domain, Location::Center, &|cell| {
                cover.owner(Location::Center, cell)
            }),
            beside: Sparse::new(domain, beside.map(|cell| (cell, ()))),
        }
    }

    pub(crate) fn clear<T: Real>(&self, values: &Buffer<T>, block: Block<D>) {
        self.inside.clear(values, block);
        self.beside.within(block).for_each(|(at, ())| values.cells()[at].set(T::zero()));
    }
}
