use std::{array, fmt};

use staggerflow_mesh::{Location, Peers, Real, Side, box_indices};

use crate::agreement::{first_finding, is_so_anywhere};
use crate::line::End;
use crate::{Laplacian, Operator, PoissonError, Weights};

/// `div(m grad v)`: a [`Laplacian`] with a coefficient `m` on each face.
///
/// With [`Direct`](crate::Direct) as their preconditioner, conjugate gradients need a number of
/// iterations that depends on the range of `m`, and not on the grid.
///
/// A face whose `m` is zero lets nothing through, as in a solid. Over each region that such faces seal
/// off from the fixed sides, the right-hand side must sum to zero, and the solution has a free constant.
///
/// ```
/// use staggerflow_mesh::{Grid, Location};
/// use staggerflow_poisson::{ConjugateGradient, Direct, Laplacian, Solver, VariableLaplacian};
///
/// let grid = Grid::uniform([97, 64], [1.0, 1.0])?;
/// let laplacian = Laplacian::new(&grid, &[])?;
/// let operator = VariableLaplacian::new(&laplacian, |axis, face| {
///     let [x, y] = grid.position(Location::Face(axis), face);
///     if (x - 0.4).hypot(y - 0.5) < 0.2 { 0.25 } else { 1.0 }
/// })?;
/// let mut solver = ConjugateGradient::new(operator, Direct::new(&laplacian)?);
///
/// let mut rhs: Vec<f64> = (0..97 * 64).map(|cell| f64::from(cell).sin()).collect();
/// assert!(solver.solve(&mut rhs, &mut vec![0.0; 97 * 64])?.iterations < 30);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone)]
pub struct VariableLaplacian<T, const D: usize> {
    laplacian: Laplacian<T, D>,
    /// For each axis, `m` on the face below each cell, and then on the faces above the last layer.
    coefficients: [Vec<T>; D],
    has_null_space: bool,
}

impl<T: Real, const D: usize> VariableLaplacian<T, D> {
    /// `m(axis, index)` is asked about the faces of this rank's cells, by their indices in the whole
    /// grid at `Location::Face(axis)`. On a shared grid, all ranks call it together.
    ///
    /// # Errors
    /// If a coefficient is negative or not finite, or the grid is above second order.
    pub fn new(
        laplacian: &Laplacian<T, D>,
        m: impl Fn(usize, [usize; D]) -> f64,
    ) -> Result<Self, PoissonError> {
        let (grid, share) = (laplacian.grid(), laplacian.partition().share(Location::Center));
        if grid.order().is_high() {
            return Err(PoissonError::NeedsSecondOrder { order: grid.order() });
        }
        let mut fault = None;
        let coefficients = array::from_fn(|axis| {
            let mut last = share.clone();
            let face = share[axis].end % grid.shape(Location::Face(axis))[axis];
            last[axis] = face..face + 1;
            let coefficient = |index: [usize; D]| {
                let value = m(axis, index);
                if fault.is_none() && !(value >= 0.0 && T::of(value).is_finite()) {
                    let position = grid.position(Location::Face(axis), index);
                    let [x, y, z] = array::from_fn(|a| position.get(a).copied().unwrap_or(0.0));
                    fault = Some([axis as f64, x, y, z, value]);
                }
                T::of(value)
            };
            box_indices(share.clone()).chain(box_indices(last)).map(coefficient).collect()
        });
        if let Some([axis, x, y, z, value]) = first_finding(laplacian.peers(), fault) {
            return Err(PoissonError::InvalidCoefficient {
                axis: axis as usize,
                position: [x, y, z],
                value,
            });
        }
        let operator = Self { laplacian: laplacian.clone(), coefficients, has_null_space: false };
        let is_held = Side::ALL[..2 * D].iter().any(|&side| {
            let line = &laplacian.lines()[side.axis()];
            let mut cells = line.layer(side.is_high(), laplacian.cell_count());
            matches!(line.ends[usize::from(side.is_high())], End::Fixed(_))
                && cells.any(|cell| operator.beside(side, cell)[0] > T::zero())
        });
        Ok(Self { has_null_space: !is_so_anywhere(laplacian.peers(), is_held), ..operator })
    }

    /// The coefficients on one side of a cell, and of those after it in its row.
    #[inline(always)]
    fn beside(&self, side: Side, cell: usize) -> &[T] {
        let line = &self.laplacian.lines()[side.axis()];
        let first = match side.is_high() {
            false => cell,
            true if line.place_of(cell) + 1 < line.len() => cell + line.stride,
            true => {
                self.laplacian.cell_count()
                    + cell / (line.stride * line.len()) * line.stride
                    + cell % line.stride
            }
        };
        &self.coefficients[side.axis()][first..]
    }

    #[inline(always)]
    fn apply_to_row(&self, vector: &[T], start: usize, result: &mut [T]) {
        let (lines, length) = (self.laplacian.lines(), result.len());
        let (here, m) = (&vector[start..][..length], &self.coefficients[0][start..][..length]);
        let (below, above) = (&lines[0].below[..length], &lines[0].above[..length]);
        for i in 1..length - 1 {
            result[i] = below[i] * m[i] * (here[i - 1] - here[i])
                + above[i] * m[i + 1] * (here[i + 1] - here[i]);
        }
        for i in [0, length - 1] {
            let ([low, high], next) =
                (lines[0].neighbors(i, i), self.beside(Side::XHigh, start + i)[0]);
            result[i] =
                below[i] * m[i] * (here[low] - here[i]) + above[i] * next * (here[high] - here[i]);
        }
        for &side in &Side::ALL[2..2 * D] {
            let (line, end) = (&lines[side.axis()], usize::from(side.is_high()));
            let place = line.place_of(start);
            let (there, m) = (
                &vector[line.neighbors(start, place)[end]..][..length],
                &self.beside(side, start)[..length],
            );
            let link = [line.below[place], line.above[place]][end];
            for i in 0..length {
                result[i] += link * m[i] * (there[i] - here[i]);
            }
        }
    }
}

impl<T: Real, const D: usize> Operator<T> for VariableLaplacian<T, D> {
    fn weights(&self) -> Weights {
        self.laplacian.weights()
    }

    /// # Panics
    /// If a slice does not have one value for each cell.
    fn apply(&self, vector: &[T], result: &mut [T]) {
        self.laplacian.apply_with(
            (vector, result),
            #[inline(always)]
            |start, row| self.apply_to_row(vector, start, row),
            |side, cell| self.beside(side, cell)[0],
        );
    }

    fn has_null_space(&self) -> bool {
        self.has_null_space
    }

    fn peers(&self) -> &dyn Peers {
        self.laplacian.peers()
    }
}

impl<T, const D: usize> fmt::Debug for VariableLaplacian<T, D> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("VariableLaplacian")
            .field("laplacian", &self.laplacian)
            .finish_non_exhaustive()
    }
}
