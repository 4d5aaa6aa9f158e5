//! A V-cycle that solves whole rows, and halves their number from level to level.
//!
//! Like the cells of a line, the rows are nodes in a chain of conductances. A coarser level keeps
//! the even rows, and joins the links across each odd one in series. Cells may then have any shape.

use std::fmt;
use std::ops::Range;

use staggerflow_engine::raw::vectorized;
use staggerflow_engine::{Pack, PackTask, VectorWidth, with_packs};
use staggerflow_mesh::Real;

use crate::parallel::{in_pool, over_rows};
use crate::tiles::crew::Crew;
use crate::tiles::lines::{Batching, Quad, Values};
use crate::tiles::tridiagonal::{Tridiagonal, links};
use crate::{Laplacian, PoissonError, Preconditioner};

/// A [`Preconditioner`] for a 2D grid in one process, with a fixed amount of work for each cell. It
/// owns four vectors.
///
/// [`ConjugateGradient`](crate::ConjugateGradient) then reaches 1e-12 in about ten iterations. Widths
/// that differ a thousandfold take up to twenty, or fifty along a periodic y. That beats
/// [`Direct`](crate::Direct) only where both axes are stretched and over a thousand cells long.
///
/// ```
/// use staggerflow_mesh::{Axis, Grid};
/// use staggerflow_poisson::{ConjugateGradient, Laplacian, Multigrid, Solver};
///
/// let axis = Axis::tanh(101, 0.0, 1.0, 3.0)?.bounded();
/// let laplacian = Laplacian::new(&Grid::new([axis.clone(), axis])?, &[])?;
/// let cycle = Multigrid::new(&laplacian)?;
/// let mut rhs: Vec<f64> = (0..101 * 101).map(|i| f64::from(i).sin()).collect();
/// let report = ConjugateGradient::new(laplacian, cycle).solve(&mut rhs, &mut [0.0; 101 * 101])?;
/// assert!(report.iterations < 20);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone)]
pub struct Multigrid<T> {
    rows: Rows<T>,
    /// From the finest to one of a single row.
    levels: Vec<Level<T>>,
}

/// What solves rows, on any level.
#[derive(Clone)]
struct Rows<T> {
    length: usize,
    tridiagonal: Tridiagonal<T>,
    crew: Crew<T>,
}

#[derive(Clone)]
struct Level<T> {
    widths: Vec<f64>,
    /// Before each row, and after the last.
    links: Vec<f64>,
    is_ring: bool,
    /// Both are stored as the even rows and the odd ones.
    rhs: [Vec<T>; 2],
    solution: [Vec<T>; 2],
    /// The first and the last even row before a sweep. In a ring they may be neighbours.
    ends: Vec<T>,
}

/// The rows that are solved together, in the widest packs of `f32`.
const MOST_ROWS: usize = 64;

impl<T: Real> Multigrid<T> {
    /// Makes the levels for this Laplacian.
    ///
    /// # Errors
    /// If the grid is 3D, or is shared among ranks.
    #[inline(never)]
    pub fn new<const D: usize>(laplacian: &Laplacian<T, D>) -> Result<Self, PoissonError> {
        let [x, y] = &laplacian.grid().axes()[..] else { return Err(PoissonError::NotPlanar) };
        if let ranks @ 2.. = laplacian.partition().peers().count() {
            return Err(PoissonError::Distributed { ranks });
        }
        let (length, tridiagonal) = (x.cells(), Tridiagonal::new(x, laplacian.fixed(0)));
        let scratch = (2 * length + tridiagonal.spare_rows()) * MOST_ROWS / 2;
        let widths = (0..y.cells()).map(|row| y.width(row as isize)).collect();
        let finest = Level::new(widths, links(y, laplacian.fixed(1)), y.is_periodic(), length);
        Ok(Self {
            rows: Rows { length, tridiagonal, crew: Crew::new(laplacian.cell_count(), scratch) },
            levels: std::iter::successors(Some(finest), |level| level.coarser(length)).collect(),
        })
    }
}

impl<T: Real> Level<T> {
    fn new(widths: Vec<f64>, mut links: Vec<f64>, is_ring: bool, length: usize) -> Self {
        let count = widths.len();
        if is_ring && count == 1 {
            links.fill(0.0);
        }
        let zeros = || [count.div_ceil(2), count / 2].map(|rows| vec![T::zero(); rows * length]);
        let ends = vec![T::zero(); 2 * length];
        Self { widths, links, is_ring, rhs: zeros(), solution: zeros(), ends }
    }

    fn coarser(&self, length: usize) -> Option<Self> {
        let count = self.widths.len();
        let mut widths: Vec<f64> = self.widths.iter().copied().step_by(2).collect();
        let mut links = vec![self.links[0]; widths.len() + 1];
        links[widths.len()] = self.links[count];
        for odd in (1..count).step_by(2) {
            let (before, after) = (self.links[odd], self.links[odd + 1]);
            links[odd / 2 + 1] = before * (after / (before + after));
            for (row, link) in self.neighbors(odd).into_iter().flatten() {
                widths[row / 2] += self.widths[odd] * link / (before + after);
            }
        }
        if self.is_ring {
            links[0] = links[widths.len()];
        }
        (count > 1).then(|| Self::new(widths, links, self.is_ring, length))
    }

    /// The rows before and after one, with the links to them.
    fn neighbors(&self, row: usize) -> [Option<(usize, f64)>; 2] {
        let count = self.widths.len();
        [
            (row > 0 || self.is_ring).then(|| ((row + count - 1) % count, self.links[row])),
            (row + 1 < count || self.is_ring).then(|| ((row + 1) % count, self.links[row + 1])),
        ]
    }

    /// The two rows that pull on one of this parity, each with its link over `width`.
    #[inline(always)]
    fn pulls(&self, row: usize, width: f64, length: usize) -> [(&[T], T); 2] {
        self.neighbors(row).map(|neighbor| match neighbor {
            None => (&self.ends[..length], T::zero()),
            Some((other, link)) if other % 2 == row % 2 => {
                (&self.ends[usize::from(other > 0) * length..][..length], T::of(link / width))
            }
            Some((other, link)) => {
                (&self.solution[other % 2][other / 2 * length..][..length], T::of(link / width))
            }
        })
    }

    fn note_ends(&mut self, length: usize) {
        let even = &self.solution[0];
        self.ends[..length].copy_from_slice(&even[..length]);
        self.ends[length..].copy_from_slice(&even[even.len() - length..]);
    }
}

impl<T: Real> Rows<T> {
    /// Solves some of the rows of one parity, with their neighbours as they are or else at zero.
    fn relax<P: Pack<Scalar = T>>(
        &self,
        level: &mut Level<T>,
        (parity, numbers): (usize, Range<usize>),
        is_pulled: bool,
    ) {
        let (length, mut own) = (self.length, std::mem::take(&mut level.solution[parity]));
        let (cells, shared) = ([length, numbers.len(), 1], &*level);
        let batching = Batching { along: 0, across: 1, width: 4 * P::LANES };
        let (batches, order) = (0..batching.count(cells), &self.tridiagonal.order.before);
        let mut values = Values::new(&mut own[numbers.start * length..], cells, [1, length, 0]);
        values.for_each_batch((batching, batches), &self.crew, &|_, mut lines, scratch| {
            let first = numbers.start + lines.first[1];
            let rows = (first..first + lines.count).map(|n| 2 * n + parity);
            for (line, row) in rows.clone().enumerate() {
                let (to, rhs) =
                    (lines.row(line), &shared.rhs[parity][row / 2 * length..][..length]);
                match is_pulled {
                    true => {
                        subtract_pulls(to, Some(rhs), shared.pulls(row, shared.widths[row], length))
                    }
                    false => to.copy_from_slice(rhs),
                }
            }
            let mut leaks =
                rows.map(|row| (shared.links[row] + shared.links[row + 1]) / shared.widths[row]);
            let (tile, spare) = scratch.rows::<P>().split_at_mut(2 * length);
            lines.gather(tile, length, order);
            // What is not finite stays so, and the iteration finds it.
            self.tridiagonal.solve(Quad::of(tile), &mut leaks, spare, &mut lines.ahead);
            lines.scatter(tile, length, order);
        });
        level.solution[parity] = own;
    }

    /// Even rows, odd rows, the coarser levels, and back: that order makes it symmetric.
    fn cycle<P: Pack<Scalar = T>>(&self, levels: &mut [Level<T>]) {
        let (length, [level, coarser @ ..]) = (self.length, levels) else { return };
        let (even, odd) = (level.widths.len().div_ceil(2), level.widths.len() / 2);
        // In a ring of an odd count, the last even row lies beside the first, and has its own turn.
        let has_seam = level.is_ring && even > odd && odd > 0;
        let (main, seam) = (0..even - usize::from(has_seam), even - 1..even);
        self.relax::<P>(level, (0, main.clone()), false);
        let Some(coarse) = coarser.first_mut() else { return };
        if has_seam {
            level.solution[1][(odd - 1) * length..].fill(T::zero());
            level.note_ends(length);
            self.relax::<P>(level, (0, seam.clone()), true);
            level.note_ends(length);
            // The pull of the first row on the last is spent.
            level.ends[..length].fill(T::zero());
        }
        self.relax::<P>(level, (1, 0..odd), true);
        // The odd rows now have no residual, and the even ones only their neighbours' pull.
        for (parity, rhs) in coarse.rhs.iter_mut().enumerate() {
            self.each_row(rhs, &|number, to| {
                let row = 2 * number + parity;
                subtract_pulls(to, None, level.pulls(2 * row, coarse.widths[row], length));
            });
        }
        self.cycle::<P>(coarser);
        self.each_row(&mut level.solution[0], &|row, to| {
            let change = &coarser[0].solution[row % 2][row / 2 * length..];
            to.iter_mut().zip(change).for_each(|(value, &change)| *value += change);
        });
        self.relax::<P>(level, (1, 0..odd), true);
        if has_seam {
            level.note_ends(length);
            self.relax::<P>(level, (0, seam), true);
            level.note_ends(length);
        }
        self.relax::<P>(level, (0, main), true);
    }

    fn each_row(&self, values: &mut [T], work: &(dyn Fn(usize, &mut [T]) + Sync)) {
        over_rows(0..values.len(), self.length, [values], |cells, [row]| {
            work(cells.start / self.length, row);
            []
        });
    }
}

#[inline(never)]
fn subtract_pulls<T: Real>(to: &mut [T], from: Option<&[T]>, [(a, s), (b, t)]: [(&[T], T); 2]) {
    vectorized(
        #[inline(always)]
        || {
            let pulls = a.iter().zip(b).map(|(&a, &b)| s * a + t * b);
            match from {
                Some(from) => {
                    to.iter_mut()
                        .zip(from)
                        .zip(pulls)
                        .for_each(|((to, &from), pull)| *to = from - pull);
                }
                None => to.iter_mut().zip(pulls).for_each(|(to, pull)| *to = -pull),
            }
        },
    );
}

impl<T: Real> PackTask<T> for &mut Multigrid<T> {
    type Output = ();

    fn run<P: Pack<Scalar = T>>(self) {
        self.rows.cycle::<P>(&mut self.levels);
    }
}

impl<T: Real> Preconditioner<T> for Multigrid<T> {
    #[inline(never)]
    fn apply(&mut self, residual: &[T], correction: &mut [T]) {
        let length = self.rows.length;
        in_pool(residual.len(), || {
            for (parity, rhs) in self.levels[0].rhs.iter_mut().enumerate() {
                self.rows.each_row(rhs, &|number, to| {
                    to.copy_from_slice(&residual[(2 * number + parity) * length..][..length]);
                });
            }
            with_packs(VectorWidth::widest(), &mut *self);
            self.rows.each_row(correction, &|row, to| {
                to.copy_from_slice(&self.levels[0].solution[row % 2][row / 2 * length..][..length]);
            });
        });
    }

    fn accepts(&self, length: usize) -> bool {
        length == self.rows.length * self.levels[0].widths.len()
    }
}

impl<T> fmt::Debug for Multigrid<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Multigrid").field("levels", &self.levels.len()).finish_non_exhaustive()
    }
}
