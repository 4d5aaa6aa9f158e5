//! The cells that take no part in the flow.

use staggerflow_engine::raw::{Block, Buffer, Domain, Sparse, Sweeper};
use staggerflow_mesh::{Location, Real};

use super::links::{Link, Links};
use super::sparse::Runs;
use crate::solid::{Masks, directions, moved};

/// Their values stand still, but those beside the fluid have the mean of their neighbours there. A
/// cell that a body uncovers so starts with a fitting value.
#[derive(Default)]
pub(crate) struct Sealed<const D: usize> {
    cells: Runs<D>,
    to_neighbors: Links,
}

impl<const D: usize> Sealed<D> {
    pub(super) fn new(masks: &Masks<D>, domain: &Domain<D>) -> Self {
        let rim = masks
            .near(Location::Center, [1; D])
            .into_iter()
            .filter(|&cell| masks.sealed(cell).is_some());
        let links = rim.flat_map(|cell| {
            let wet = directions::<D>()
                .filter(move |&(axis, by)| masks.sealed(moved(cell, axis, by)).is_none());
            let weight = (wet.clone().count() as f64).recip();
            wet.map(move |(axis, by)| {
                (cell, Link { ends: [0, by * domain.layout.strides[axis]], weight })
            })
        });
        let to_neighbors = Links { fixed: Sparse::new(domain, links), ..Links::default() };
        Self { cells: Runs::new(masks, domain, Location::Center), to_neighbors }
    }

    /// Sets them in the result of a stage.
    pub(crate) fn fill<T: Real>(
        &self,
        sweeper: &Sweeper<T, D>,
        [from, to]: [&Buffer<T>; 2],
        block: Block<D>,
    ) {
        self.cells.assign(sweeper, Some(from), to, block);
        self.to_neighbors.add(sweeper, 1.0, [from, to], block);
    }

    /// Sets those beside the fluid. It reads no other sealed cell.
    pub(crate) fn continue_into<T: Real>(
        &self,
        sweeper: &Sweeper<T, D>,
        values: &Buffer<T>,
        block: Block<D>,
    ) {
        self.to_neighbors.add(sweeper, 1.0, [values; 2], block);
    }

    pub(crate) fn clear<T: Real>(
        &self,
        sweeper: &Sweeper<T, D>,
        values: &Buffer<T>,
        block: Block<D>,
    ) {
        self.cells.assign(sweeper, None, values, block);
    }
}
