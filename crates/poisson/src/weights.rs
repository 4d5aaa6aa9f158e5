use std::ops::Range;
use std::sync::Arc;

use staggerflow_mesh::Real;

use crate::PoissonError;
use crate::parallel::over_rows;

/// The row length for vectors that have no rows of their own.
const PLAIN_ROW: usize = 1024;
/// The partial sums along a row. Fixing their number keeps the vector width out of the result.
const LANES: usize = 16;

/// The volume that each value of a vector stands for. Means, norms and the symmetry of an
/// [`Operator`](crate::Operator) are taken with these weights. Clones share their data.
#[derive(Debug, Clone)]
pub struct Weights {
    length: usize,
    row_length: usize,
    /// Repeats along the vector: for a grid it is one row long, and nothing is stored per cell.
    along: Arc<[f64]>,
    /// A factor for each row.
    across: Arc<[f64]>,
}

impl Weights {
    /// A weight of one for each of `length` values: the plain dot product.
    pub fn equal(length: usize) -> Self {
        Self::plain(length, &[1.0; PLAIN_ROW])
    }

    /// The given weights.
    ///
    /// # Errors
    /// If one is not positive and finite.
    pub fn new(weights: &[f64]) -> Result<Self, PoissonError> {
        match weights.iter().position(|&weight| !(weight > 0.0 && weight.is_finite())) {
            Some(index) => Err(PoissonError::InvalidWeight { index, value: weights[index] }),
            None => Ok(Self::plain(weights.len(), weights)),
        }
    }

    fn plain(length: usize, along: &[f64]) -> Self {
        let across = vec![1.0; length.div_ceil(PLAIN_ROW)].into();
        Self { length, row_length: PLAIN_ROW, along: along.into(), across }
    }

    /// The volumes of cells with these widths along x, in rows of these cross-sections.
    pub(crate) fn product(along: &[f64], across: Arc<[f64]>) -> Self {
        let row_length = along.len();
        Self { length: row_length * across.len(), row_length, along: along.into(), across }
    }

    pub(crate) fn len(&self) -> usize {
        self.length
    }

    /// Calls `work`, which must be inlined, on each row of `outputs`, and adds up its results.
    pub(crate) fn over_rows<T: Real, const N: usize, const SUMS: usize>(
        &self,
        outputs: [&mut [T]; N],
        work: impl Fn(Row<'_>, [&mut [T]; N]) -> [f64; SUMS] + Sync,
    ) -> [f64; SUMS] {
        over_rows(
            0..self.length,
            self.row_length,
            outputs,
            #[inline(always)]
            |cells: Range<usize>, parts| {
                let along = &self.along[cells.start % self.along.len()..][..cells.len()];
                let across = self.across[cells.start / self.row_length];
                work(Row { cells, along, across }, parts)
            },
        )
    }
}

/// Consecutive cells and their weights.
pub(crate) struct Row<'a> {
    cells: Range<usize>,
    along: &'a [f64],
    across: f64,
}

impl Row<'_> {
    /// This row's part of a whole vector.
    #[inline(always)]
    pub(crate) fn of<'v, T>(&self, vector: &'v [T]) -> &'v [T] {
        &vector[self.cells.clone()]
    }

    #[inline(always)]
    pub(crate) fn volume(&self) -> f64 {
        self.sum_pairs(self.along, self.along, |_, _| 1.0)
    }

    /// The weighted sum of a function of this row's values.
    #[inline(always)]
    pub(crate) fn sum<T: Real>(&self, values: &[T], term: impl Fn(f64) -> f64) -> f64 {
        self.sum_pairs(values, values, |value, _| term(value))
    }

    #[inline(always)]
    pub(crate) fn sum_pairs<T: Real>(
        &self,
        left: &[T],
        right: &[T],
        term: impl Fn(f64, f64) -> f64,
    ) -> f64 {
        let (weights, last_weights) = self.along.as_chunks::<LANES>();
        let (left, last_left) = left.as_chunks::<LANES>();
        let (right, last_right) = right.as_chunks::<LANES>();
        let mut sums = [0.0; LANES];
        for ((weights, left), right) in weights.iter().zip(left).zip(right) {
            for lane in 0..LANES {
                sums[lane] += weights[lane] * term(left[lane].as_f64(), right[lane].as_f64());
            }
        }
        let mut total: f64 = sums.iter().sum();
        for ((weight, left), right) in last_weights.iter().zip(last_left).zip(last_right) {
            total += weight * term(left.as_f64(), right.as_f64());
        }
        total * self.across
    }
}
