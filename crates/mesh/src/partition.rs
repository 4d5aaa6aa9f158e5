use std::array;
use std::ops::Range;
use std::sync::Arc;

use crate::box_indices;
use crate::{Alone, Grid, Location, MeshError, Peers};

/// A grid cut into boxes, one for each of a set of [`Peers`], seen from one of them.
#[derive(Debug, Clone)]
pub struct Partition<const D: usize> {
    grid: Grid<D>,
    peers: Arc<dyn Peers>,
    parts: [usize; D],
}

impl<const D: usize> Partition<D> {
    /// The whole grid, for one process.
    pub fn whole(grid: &Grid<D>) -> Self {
        Self { grid: grid.clone(), peers: Arc::new(Alone), parts: [1; D] }
    }

    /// The cut with the least surface that leaves `min_cells` along each axis that it divides.
    ///
    /// # Errors
    /// If there is no such cut for this many peers.
    pub fn new(grid: &Grid<D>, peers: Arc<dyn Peers>, min_cells: usize) -> Result<Self, MeshError> {
        let (cells, ranks) = (grid.cells(), peers.count());
        let divisors: Vec<usize> = (1..=ranks).filter(|&d| ranks.is_multiple_of(d)).collect();
        // Cuts across x shorten the rows that are vectorised, so they count double.
        let surface = |parts: &[usize; D]| -> f64 {
            let cut = (0..D).filter(|&a| parts[a] > 1);
            cut.map(|a| if a == 0 { 2.0 } else { 1.0 } * parts[a] as f64 / cells[a] as f64).sum()
        };
        let parts = box_indices::<usize, D>(array::from_fn(|_| 0..divisors.len()))
            .map(|choice| choice.map(|i| divisors[i]))
            .filter(|parts| parts.iter().product::<usize>() == ranks)
            .filter(|parts| {
                (0..D).all(|a| parts[a] == 1 || cells[a] / parts[a] >= min_cells.max(1))
            })
            .min_by(|a, b| surface(a).total_cmp(&surface(b)).then(b[D - 1].cmp(&a[D - 1])))
            .ok_or(MeshError::TooManyRanks { ranks, cells: cells.to_vec(), min_cells })?;
        Ok(Self { grid: grid.clone(), peers, parts })
    }

    /// The whole grid.
    pub fn grid(&self) -> &Grid<D> {
        &self.grid
    }

    /// The processes that share it.
    pub fn peers(&self) -> &dyn Peers {
        self.peers.as_ref()
    }

    /// The number of boxes along each axis.
    pub fn parts(&self) -> [usize; D] {
        self.parts
    }

    /// The indices of the values that this process owns.
    pub fn share(&self, location: Location) -> [Range<usize>; D] {
        self.share_of(self.peers.rank(), location)
    }

    /// The indices of the values that a rank owns. The last box along a bounded axis owns its
    /// last face.
    pub fn share_of(&self, rank: usize, location: Location) -> [Range<usize>; D] {
        let (place, cells, shape) =
            (self.place(rank), self.grid.cells(), self.grid.shape(location));
        array::from_fn(|a| {
            let start = |part: usize| cells[a] * part / self.parts[a];
            start(place[a])..if place[a] + 1 == self.parts[a] {
                shape[a]
            } else {
                start(place[a] + 1)
            }
        })
    }

    /// The rank whose box is this many boxes away along each axis. There is none beyond the end
    /// of a bounded axis, nor along an axis that is not cut.
    pub fn neighbor(&self, steps: [isize; D]) -> Option<usize> {
        let place = self.place(self.peers.rank());
        (0..D).rev().try_fold(0, |rank, a| {
            let (part, parts) = (place[a] as isize + steps[a], self.parts[a] as isize);
            let wraps = parts > 1 && self.grid.axes()[a].is_periodic();
            (wraps || (0..parts).contains(&part))
                .then(|| rank * self.parts[a] + part.rem_euclid(parts) as usize)
        })
    }

    fn place(&self, rank: usize) -> [usize; D] {
        array::from_fn(|a| rank / self.parts[..a].iter().product::<usize>() % self.parts[a])
    }
}
