//! A centred field that does not pass through the bodies: a closure's variable, or a scalar.

use staggerflow_engine::raw::{Block, Buffer, Domain};
use staggerflow_mesh::{Location, Real};

use super::held::runs;
use super::lines::collect;
use super::sparse::{Links, Run, Sparse};
use super::{add_at, value_at};
use crate::solid::{Masks, directions, moved};

/// Its sealed cells stand still, but those beside the fluid have the mean of their neighbours there. A
/// cell that a body uncovers so starts with a fitting value.
#[derive(Clone, Default)]
pub(super) struct Sealed<const D: usize> {
    cells: Sparse<Run<D>>,
    to_neighbors: Links,
}

impl<const D: usize> Sealed<D> {
    /// Only the bodies that `counts` names seal it.
    pub(super) fn new(
        masks: &Masks<D>,
        domain: &Domain<D>,
        counts: &(dyn Fn(usize) -> bool + Sync),
    ) -> Self {
        let sealed = |cell: [isize; D]| masks.sealed(cell).filter(|&body| counts(body));
        let is_cell = |cell: [isize; D]| (0..D).all(|a| cell[a] < domain.cells[a] as isize);
        let to_neighbors = collect(masks, domain, Location::Center, 0..D, &|line, found| {
            let is_fluid =
                |&(axis, by): &(usize, isize)| masks.sealed(moved(line.index, axis, by)).is_none();
            if sealed(line.index).is_some() {
                for (_, by) in [(line.axis, -1), (line.axis, 1)].into_iter().filter(is_fluid) {
                    line.link(
                        [0, by],
                        (directions::<D>().filter(is_fluid).count() as f64).recip(),
                        None,
                        found,
                    );
                }
            }
        });
        Self {
            cells: runs(masks, domain, Location::Face(0), &|cell| {
                sealed(cell).filter(|_| is_cell(cell))
            }),
            to_neighbors,
        }
    }

    /// Sets them in the result of a stage.
    pub(super) fn fill<T: Real>(&self, [from, to]: [&Buffer<T>; 2], block: Block<D>) {
        self.cells.cut_to(block).for_each(|(at, run)| to.copy_from(at, from, at, run.len));
        self.to_neighbors.apply(
            block,
            None,
            |at| value_at(from, at),
            |at, rise| add_at(to, at, rise),
        );
    }

    pub(super) fn clear<T: Real>(&self, values: &Buffer<T>, block: Block<D>) {
        self.cells.clear(values, block);
    }
}
