mod order;
mod row;

use std::ops::Range;
use std::{array, fmt};

use staggerflow_engine::raw::vectorized;
use staggerflow_mesh::Real;

use self::order::Order;
use self::row::RowSolver;
use crate::parallel::join;
use crate::{Laplacian, Preconditioner};

/// Symmetric successive over-relaxation: one sweep through the cells, and one back.
///
/// With `E` and `L` the couplings of a cell to those earlier and later in the sweep, it inverts
/// `-(P - E) P⁻¹ (P - L)`. Inside a uniform grid the pivot `P` is the diagonal over
/// `ω = 2 / (1 + δ)`, with `δ = 4.5 / (n + 4.5)` and `n` the most cells along any axis.
///
/// One `ω` for all cells works well only between fixed sides. So, as in Axelsson's generalised
/// SSOR, each pivot follows the cell's couplings to later cells, which adapts `ω` to walls,
/// seams and stretching. Iterations then grow about as `√n`.
///
/// The sweep starts from the middle layer of the last axis and runs to both ends. That costs few
/// iterations and lets two threads work; eight fronts would take up to twice the iterations. On a
/// shared grid each rank sweeps its own box, with no messages. Nothing is stored per cell.
#[derive(Clone)]
pub struct Ssor<T, const D: usize> {
    sweeper: Sweeper<T, D>,
    rows: [RowSolver<T>; 2],
}

#[derive(Clone)]
struct Sweeper<T, const D: usize> {
    laplacian: Laplacian<T, D>,
    orders: [Order<T>; D],
}

#[derive(Clone, Copy)]
enum Pass<'a, T> {
    /// Solves `(P - E) y = -residual`.
    Forward { residual: &'a [T] },
    /// Solves `(P - L) z = P y` in place.
    Backward,
}

/// Values of consecutive cells, with the number of the first.
type Part<'a, T> = (usize, &'a [T]);

impl<T: Real, const D: usize> Ssor<T, D> {
    /// The preconditioner for this Laplacian.
    #[inline(never)]
    pub fn new(laplacian: &Laplacian<T, D>) -> Self {
        let longest = laplacian.grid().cells().into_iter().fold(1, usize::max);
        let orders: [Order<T>; D] = array::from_fn(|axis| {
            let line = &laplacian.lines()[axis];
            Order::new(line, if axis == D - 1 { (line.len() - 1) / 2 } else { 0 }, longest)
        });
        let rows = array::from_fn(|_| RowSolver::new(laplacian.lines()[0].len()));
        Self { sweeper: Sweeper { laplacian: laplacian.clone(), orders }, rows }
    }

    /// Sweeps the layers on either side of the first, up to any seam.
    fn sweep_halves(
        &mut self,
        pass: Pass<'_, T>,
        values: &mut [T],
        first: &Range<usize>,
        seam: usize,
    ) {
        let cells = values.len();
        let (low, rest) = values.split_at_mut(first.start);
        let (middle, rest) = rest.split_at_mut(first.len());
        let (high, last) = rest.split_at_mut(seam - first.end);
        let others = [(first.start, &*middle), (seam, &*last)];
        let (sweeper, [low_rows, high_rows]) = (&self.sweeper, &mut self.rows);
        join(
            cells,
            || sweeper.sweep(pass, 0, low, others, low_rows),
            || sweeper.sweep(pass, first.end, high, others, high_rows),
        );
    }

    fn sweep_alone(&mut self, pass: Pass<'_, T>, values: &mut [T], cells: Range<usize>) {
        let (before, rest) = values.split_at_mut(cells.start);
        let (own, after) = rest.split_at_mut(cells.len());
        let others = [(0, &*before), (cells.end, &*after)];
        self.sweeper.sweep(pass, cells.start, own, others, &mut self.rows[0]);
    }
}

impl<T: Real, const D: usize> Sweeper<T, D> {
    /// Sweeps whole layers, of which `values` begins at cell `start`.
    fn sweep(
        &self,
        pass: Pass<'_, T>,
        start: usize,
        values: &mut [T],
        others: [Part<'_, T>; 2],
        rows: &mut RowSolver<T>,
    ) {
        let lines = self.laplacian.lines();
        let (length, layer_cells) = (lines[0].len(), lines[D - 1].stride);
        let is_forward = matches!(pass, Pass::Forward { .. });
        let ascends = (start / layer_cells >= self.orders[D - 1].first) == is_forward;
        for layer in in_order(values.len() / layer_cells, ascends) {
            for row in in_order(layer_cells / length, is_forward) {
                let offset = layer * layer_cells + row * length;
                let (before, rest) = values.split_at_mut(offset);
                let (own, after) = rest.split_at_mut(length);
                let parts =
                    [(start, &*before), (start + offset + length, &*after), others[0], others[1]];
                vectorized(
                    #[inline(always)]
                    || self.relax_row(pass, start + offset, own, parts, rows),
                );
            }
        }
    }

    #[inline(always)]
    fn relax_row(
        &self,
        pass: Pass<'_, T>,
        start: usize,
        own: &mut [T],
        parts: [Part<'_, T>; 4],
        rows: &mut RowSolver<T>,
    ) {
        let lines = self.laplacian.lines();
        let is_forward = matches!(pass, Pass::Forward { .. });
        let row_at = |cell: usize| {
            let row = |&(first, part): &Part<'_, T>| cell >= first && cell - first < part.len();
            parts.into_iter().find(row).map(|(first, part)| &part[cell - first..])
        };
        let (mut known, mut count, mut pivot) = ([(T::zero(), &[][..]); 5], 0, T::zero());
        if let Pass::Forward { residual } = pass {
            (known[0], count) = ((-T::one(), &residual[start..]), 1);
        }
        for axis in 1..D {
            let (order, place) = (&self.orders[axis], lines[axis].place_of(start));
            let couplings = if is_forward { order.earlier[place] } else { order.later[place] };
            pivot += order.pivots[place];
            for (coupling, cell) in couplings.into_iter().zip(lines[axis].neighbors(start, place)) {
                if let Some(row) = row_at(cell).filter(|_| coupling != T::zero()) {
                    (known[count], count) = ((coupling, row), count + 1);
                }
            }
        }
        rows.relax(&lines[0], &self.orders[0].pivots, pivot, is_forward, &known[..count], own);
    }
}

fn in_order(count: usize, ascends: bool) -> impl Iterator<Item = usize> {
    (0..count).map(move |i| if ascends { i } else { count - 1 - i })
}

impl<T: Real, const D: usize> Preconditioner<T> for Ssor<T, D> {
    /// # Panics
    /// If a slice is not as long as the Laplacian's vectors.
    #[inline(never)]
    fn apply(&mut self, residual: &[T], correction: &mut [T]) {
        let cells = self.sweeper.laplacian.cell_count();
        assert_eq!([residual.len(), correction.len()], [cells; 2], "one value for each cell");
        let (order, layer) =
            (&self.sweeper.orders[D - 1], self.sweeper.laplacian.lines()[D - 1].stride);
        let first = order.first * layer..(order.first + 1) * layer;
        let seam = order.seam.map_or(cells, |seam| seam * layer);

        let forward = Pass::Forward { residual };
        self.sweep_alone(forward, correction, first.clone());
        self.sweep_halves(forward, correction, &first, seam);
        self.sweep_alone(forward, correction, seam..cells);

        self.sweep_alone(Pass::Backward, correction, seam..cells);
        self.sweep_halves(Pass::Backward, correction, &first, seam);
        self.sweep_alone(Pass::Backward, correction, first);
    }

    fn accepts(&self, length: usize) -> bool {
        length == self.sweeper.laplacian.cell_count()
    }
}

impl<T, const D: usize> fmt::Debug for Ssor<T, D> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Ssor").field("laplacian", &self.sweeper.laplacian).finish_non_exhaustive()
    }
}
