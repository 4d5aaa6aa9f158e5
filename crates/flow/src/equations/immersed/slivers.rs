//! The cells whose faces the walls hold back, and in which sound is therefore slow.

use staggerflow_engine::raw::{AnyPoint, Domain, Sparse};
use staggerflow_mesh::Location;

use super::lines::WallDrags;
use super::sparse::{DragStep, WallDrag};
use crate::solid::{Masks, directions, moved};

/// One such face of a cell, with its share of the cell's couplings.
pub(crate) type SliverFace = (f64, WallDrag);

#[derive(Default)]
pub(crate) struct Slivers(pub(crate) Sparse<SliverFace>);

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

    /// The share of a cell's couplings that the walls leave.
    #[inline(always)]
    pub(crate) fn share_left<T, P: AnyPoint<T, SliverFace, D>, const D: usize>(
        cell: P,
        step: DragStep,
    ) -> P::Value {
        let mut left = P::Value::from(1.0);
        for face in cell.members() {
            left = left
                - face.numbers(0, |&(share, _)| [share])[0]
                    * (-WallDrag::at(face).weight(step) + 1.0);
        }
        left
    }
}
