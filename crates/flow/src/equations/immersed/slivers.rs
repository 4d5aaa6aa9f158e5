//! The cells whose faces the walls hold back, and in which sound is therefore slow.

use staggerflow_engine::raw::{Block, Domain};
use staggerflow_mesh::Location;

use super::lines::WallDrags;
use super::sparse::{DragStep, Sparse, WallDrag};
use crate::solid::{Masks, directions, moved};

/// Each such face of each cell, with its share of the cell's couplings.
#[derive(Default)]
pub(crate) struct Slivers(Sparse<(f64, WallDrag)>);

impl Slivers {
    pub(super) fn new<const D: usize>(
        masks: &Masks<D>,
        domain: &Domain<D>,
        wall_drags: WallDrags<'_, D>,
    ) -> Self {
        let cells = masks
            .near(Location::Center, [1; D])
            .into_iter()
            .filter(|&cell| masks.sealed(cell).is_none());
        let faces = cells.flat_map(|cell| {
            let coupling = move |(axis, by): (usize, isize)| {
                let gap = masks.frame.extent(Location::Face(axis), axis, cell[axis] + by.max(0));
                (gap * masks.frame.extent(Location::Center, axis, cell[axis])).recip()
            };
            let all: f64 = directions::<D>().map(coupling).sum();
            directions::<D>().filter_map(move |way @ (axis, by)| {
                let face = moved(cell, axis, by.max(0));
                let shut = masks.solid(Location::Face(axis), face).map(|_| WallDrag::SHUT);
                Some((cell, (coupling(way) / all, shut.or_else(|| wall_drags(axis, face))?)))
            })
        });
        Self(Sparse::new(domain, faces))
    }

    /// Those of a block: the offset of each, and the share of its couplings that the walls leave.
    #[inline]
    pub(crate) fn within<const D: usize>(
        &self,
        block: Block<D>,
        drag_step: DragStep,
    ) -> impl Iterator<Item = (usize, f64)> {
        let mut faces = self.0.within(block).peekable();
        std::iter::from_fn(move || {
            let (at, mut left) = (faces.peek()?.0, 1.0);
            while let Some((_, (share, wall_drag))) = faces.next_if(|face| face.0 == at) {
                left -= share * (1.0 - wall_drag.weight(drag_step));
            }
            Some((at, left))
        })
    }
}
