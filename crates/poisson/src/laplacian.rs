use std::ops::Range;
use std::sync::{Arc, Mutex, OnceLock, PoisonError};
use std::{array, fmt};

use staggerflow_mesh::box_indices;
use staggerflow_mesh::{Axis, Grid, Halo, Location, Partition, Peers, Real, Side};

use crate::cuts;
use crate::line::{End, Line};
use crate::parallel::over_rows;
use crate::wide::Wide;
use crate::{Operator, PoissonError, Weights};

/// The Laplacian of values at cell centres: the divergence of their gradient on the faces.
///
/// With `h` the width of a cell and `g` the distance between two centres, each axis adds
///
/// ```text
/// ((v[i+1] - v[i]) / g[i+½] - (v[i] - v[i-1]) / g[i-½]) / h[i]
/// ```
///
/// A periodic axis wraps. At the ends of a bounded one the gradient is zero, except on a *fixed*
/// side, where the value on the face is. To hold a value `b` there instead, subtract `2 b / h²`
/// from the right-hand side of the cells along it.
///
/// That is at second order. At a higher, the divergence and the gradient are those of the grid's order,
/// and the values beyond an end mirror those inside, with the opposite sign at a fixed side.
///
/// It is symmetric under the cell volumes and negative semi-definite. Without a fixed side its
/// null space is the constants. It stores nothing per cell, and clones share their data.
#[derive(Clone)]
pub struct Laplacian<T, const D: usize>(Arc<Shared<T, D>>);

struct Shared<T, const D: usize> {
    partition: Partition<D>,
    fixed: [[bool; 2]; D],
    /// The operator at second order, which the preconditioners of any order go by.
    lines: [Line<T>; D],
    /// It takes their place above second order.
    wide: Option<Wide<T>>,
    /// It has a value for each row, so it waits until it is needed: the rest serves to size a solver.
    weights: OnceLock<Weights>,
    halo: Mutex<Halo>,
}

impl<T: Real, const D: usize> Laplacian<T, D> {
    /// The Laplacian of a whole grid, with the value held at zero on the `fixed` sides.
    ///
    /// # Errors
    /// If a fixed side does not exist or is periodic, or a cell is so narrow or wide that `T`
    /// cannot hold its coefficients.
    pub fn new(grid: &Grid<D>, fixed: &[Side]) -> Result<Self, PoissonError> {
        Self::distributed(&Partition::whole(grid), fixed)
    }

    /// This rank's part of the Laplacian of a shared grid. Vectors hold the cells of
    /// `partition.share(Location::Center)`, and all ranks apply it or solve with it together.
    ///
    /// # Errors
    /// As [`new`](Self::new), and if a rank's box is thinner than the reach of the grid's order.
    #[inline(never)]
    pub fn distributed(partition: &Partition<D>, fixed: &[Side]) -> Result<Self, PoissonError> {
        let axes = partition.grid().axes();
        axes.iter().try_for_each(require_widths_in_range::<T>)?;
        let mut is_fixed = [[false; 2]; D];
        for &side in fixed {
            match axes.get(side.axis()).map(Axis::is_periodic) {
                None => return Err(PoissonError::NoSuchSide { side }),
                Some(true) => return Err(PoissonError::FixedPeriodicSide { side }),
                Some(false) => is_fixed[side.axis()][usize::from(side.is_high())] = true,
            }
        }

        let order = partition.grid().order();
        if (0..D).any(|a| axes[a].cells() / partition.parts()[a] < order.reach()) {
            return Err(PoissonError::BoxTooThin { order });
        }

        let share = partition.share(Location::Center);
        let lines: [Line<T>; D] = array::from_fn(|a| {
            let stride = share[..a].iter().map(Range::len).product();
            Line::new(&axes[a], share[a].clone(), is_fixed[a], stride)
        });
        Ok(Self(Arc::new(Shared {
            partition: partition.clone(),
            fixed: is_fixed,
            weights: OnceLock::new(),
            halo: Mutex::new(cuts::halo(partition, &lines)),
            wide: order.is_high().then(|| Wide::new(partition, is_fixed)),
            lines,
        })))
    }

    /// The length of a vector: the cells that this process holds.
    pub fn cell_count(&self) -> usize {
        self.lines().iter().map(Line::len).product()
    }

    fn volumes(&self) -> &Weights {
        self.0.weights.get_or_init(|| {
            let lines = self.lines();
            let rows = array::from_fn::<_, D, _>(|a| 0..if a == 0 { 1 } else { lines[a].len() });
            let cross_sections =
                box_indices(rows).map(|row| (1..D).map(|a| lines[a].widths[row[a]]).product());
            Weights::product(&lines[0].widths, cross_sections.collect())
        })
    }

    /// The coefficient of each cell's own value.
    pub fn diagonal(&self) -> Vec<T> {
        let at = |cell| match &self.0.wide {
            Some(wide) => wide.diagonal(cell),
            None => self.lines().iter().map(|line| line.diagonal(line.place_of(cell))).sum(),
        };
        (0..self.cell_count()).map(|cell| T::of(at(cell))).collect()
    }

    /// Whether the value is held at zero on a side.
    pub fn is_fixed(&self, side: Side) -> bool {
        side.axis() < D && self.fixed(side.axis())[usize::from(side.is_high())]
    }

    /// How its grid is shared among processes.
    pub fn partition(&self) -> &Partition<D> {
        &self.0.partition
    }

    /// The whole grid.
    pub fn grid(&self) -> &Grid<D> {
        self.0.partition.grid()
    }

    pub(crate) fn lines(&self) -> &[Line<T>; D] {
        &self.0.lines
    }

    /// Whether the low and the high end of an axis are fixed.
    pub(crate) fn fixed(&self, axis: usize) -> [bool; 2] {
        self.0.fixed[axis]
    }

    fn require_lengths(&self, vector: &[T], result: &[T]) {
        assert_eq!([vector.len(), result.len()], [self.cell_count(); 2], "one value for each cell");
    }

    /// Applies an operator of this shape. `in_row(start, row)`, which must be inlined, sets the
    /// terms between this rank's cells. The terms that reach out of them take a `factor`.
    pub(crate) fn apply_with(
        &self,
        (vector, result): (&[T], &mut [T]),
        in_row: impl Fn(usize, &mut [T]) + Sync + Copy,
        factor: impl Fn(Side, usize) -> T + Copy,
    ) {
        self.require_lengths(vector, result);
        let inside = |result: &mut [T]| {
            over_rows(
                0..vector.len(),
                self.lines()[0].len(),
                [&mut *result],
                #[inline(always)]
                move |cells: Range<usize>, [row]: [&mut [T]; 1]| {
                    in_row(cells.start, row);
                    []
                },
            );
            for &side in &Side::ALL[..2 * D] {
                let line = &self.lines()[side.axis()];
                if let End::Fixed(coefficient) = line.ends[usize::from(side.is_high())] {
                    for cell in line.layer(side.is_high(), vector.len()) {
                        result[cell] -= factor(side, cell) * T::of(coefficient) * vector[cell];
                    }
                }
            }
        };
        if self.peers().count() == 1 {
            return inside(result);
        }
        // The buffers carry nothing from one call to the next, so a panic cannot spoil them.
        let mut halo = self.0.halo.lock().unwrap_or_else(PoisonError::into_inner);
        cuts::apply(&mut halo, self.peers(), self.lines(), vector, result, inside, factor);
    }

    #[inline(always)]
    fn apply_to_row(&self, vector: &[T], start: usize, result: &mut [T]) {
        let (lines, length) = (self.lines(), result.len());
        let row = |start: usize| &vector[start..][..length];
        let (here, below, above) =
            (row(start), &lines[0].below[..length], &lines[0].above[..length]);
        let across = |line: &Line<T>| {
            let place = line.place_of(start);
            let [low, high] = line.neighbors(start, place);
            let (low, high, below, above) =
                (row(low), row(high), line.below[place], line.above[place]);
            #[inline(always)]
            move |i: usize| below * (low[i] - here[i]) + above * (high[i] - here[i])
        };
        let (along_y, along_z) = (across(&lines[1]), across(&lines[D - 1]));
        let at = {
            #[inline(always)]
            |i: usize, low: T, high: T| {
                let sum = below[i] * (low - here[i]) + above[i] * (high - here[i]) + along_y(i);
                if D == 3 { sum + along_z(i) } else { sum }
            }
        };
        for i in 1..length - 1 {
            result[i] = at(i, here[i - 1], here[i + 1]);
        }
        for i in [0, length - 1] {
            let [low, high] = lines[0].neighbors(i, i);
            result[i] = at(i, here[low], here[high]);
        }
    }
}

impl<T: Real, const D: usize> Operator<T> for Laplacian<T, D> {
    fn weights(&self) -> Weights {
        self.volumes().clone()
    }

    /// # Panics
    /// If a slice is not [`cell_count`](Self::cell_count) long.
    #[inline(never)]
    fn apply(&self, vector: &[T], result: &mut [T]) {
        if let Some(wide) = &self.0.wide {
            self.require_lengths(vector, result);
            return wide.apply(self.peers(), vector, result);
        }
        self.apply_with(
            (vector, result),
            #[inline(always)]
            |start, row| self.apply_to_row(vector, start, row),
            |_, _| T::one(),
        );
    }

    fn has_null_space(&self) -> bool {
        !self.0.fixed.as_flattened().contains(&true)
    }

    fn peers(&self) -> &dyn Peers {
        self.0.partition.peers()
    }
}

impl<T, const D: usize> fmt::Debug for Laplacian<T, D> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut fields = f.debug_struct("Laplacian");
        fields.field("cells", &self.0.partition.share(Location::Center));
        fields.field("fixed", &self.0.fixed).finish_non_exhaustive()
    }
}

/// Leaves room for a residual to fall by the precision of `T` after it is multiplied by `h²`.
fn require_widths_in_range<T: Real>(axis: &Axis) -> Result<(), PoissonError> {
    let narrowest = (T::min_positive_value() / T::epsilon()).as_f64().sqrt();
    let mut widths = (0..axis.cells()).map(|cell| axis.width(cell as isize));
    match widths.find(|width| !(narrowest..narrowest.recip()).contains(width)) {
        Some(width) => Err(PoissonError::WidthOutOfRange { width, precision: T::NAME }),
        None => Ok(()),
    }
}
