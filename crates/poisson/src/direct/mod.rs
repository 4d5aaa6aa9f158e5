mod slab;
mod strip;
mod transform;
mod tridiagonal;

use std::fmt;
use std::marker::PhantomData;
use std::num::NonZero;
use std::sync::atomic::{AtomicBool, Ordering};
use std::thread::available_parallelism;

use rustfft::FftPlanner;
use staggerflow_mesh::Real;

use self::slab::{SlabScratch, Slabs};
use self::strip::Strip;
use self::transform::{Direction, Transform};
use self::tridiagonal::{TileScratch, Tridiagonal};
use crate::parallel::{in_pool, is_small, over_chunks, threads_for};
use crate::{Laplacian, Operator, PoissonError, Report, Solver};

/// A [`Solver`] that is exact to round-off, in `O(N log N)` operations for any cell counts. It
/// needs a grid with at most one stretched axis, held by one process.
///
/// Along a uniform axis the Laplacian's eigenvectors are sines and cosines, whatever its ends. The
/// right-hand side is expanded in them along all axes but one: the stretched one, or else the
/// last. That leaves a tridiagonal system for each mode, cyclic if that axis is periodic, which is
/// cheaper to solve than a further transform there and back.
///
/// It works within the two vectors, and owns only about a hundred lines of scratch for each
/// thread. Arithmetic is in `f64` for either precision, so in `f32` the only error is that of
/// storing the values. The warm start is ignored.
///
/// ```
/// use staggerflow_mesh::{Axis, Grid, Side};
/// use staggerflow_poisson::{Direct, Laplacian, Solver};
///
/// // p'' = -2 across a channel, with p = 0 on its walls, gives p = y (1 - y).
/// let (x, y) = (Axis::uniform(7, 0.0, 3.0)?, Axis::tanh(101, 0.0, 1.0, 1.5)?.bounded());
/// let laplacian = Laplacian::new(&Grid::new([x, y])?, &[Side::YLow, Side::YHigh])?;
/// let (mut rhs, mut p) = (vec![-2.0_f32; 707], vec![0.0; 707]);
/// Direct::new(&laplacian)?.solve(&mut rhs, &mut p)?;
/// assert!((p[7 * 50] - 0.25).abs() < 1e-4);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone)]
pub struct Direct<T> {
    /// The cells along each axis; one along y stands for a 2D grid.
    cells: [usize; 3],
    /// The axis of the tridiagonal systems. It trades places with the last during a solve.
    across: usize,
    slabs: Slabs,
    tridiagonal: Tridiagonal,
    scratch: Vec<(SlabScratch, TileScratch)>,
    precision: PhantomData<T>,
}

impl<T: Real> Direct<T> {
    /// Plans the transforms for this Laplacian.
    ///
    /// # Errors
    /// If more than one axis is stretched, or the grid is shared among several ranks.
    pub fn new<const D: usize>(laplacian: &Laplacian<T, D>) -> Result<Self, PoissonError> {
        let across = Self::tridiagonal_axis(laplacian)?;
        let (axes, count) = (laplacian.grid().axes(), laplacian.cell_count());
        let mut planner = FftPlanner::new();
        let mut transform = |place: usize| {
            let axis = if place == across { D - 1 } else { place };
            Transform::new(&axes[axis], laplacian.fixed(axis), &mut planner)
        };
        let slabs = Slabs::new(transform(0), (D == 3).then(|| transform(1)));
        let tridiagonal = Tridiagonal::new(&axes[across], laplacian.fixed(across), slabs.modes());

        // Asking rayon would start its global pool before the caller could configure it.
        let threads =
            if is_small(count) { 1 } else { available_parallelism().map_or(1, NonZero::get) };
        let scratch = (0..threads).map(|_| (slabs.scratch(), tridiagonal.scratch())).collect();
        Ok(Self {
            cells: [axes[0].cells(), if D == 3 { axes[1].cells() } else { 1 }, axes[D - 1].cells()],
            across: if across == D - 1 { 2 } else { across },
            slabs,
            tridiagonal,
            scratch,
            precision: PhantomData,
        })
    }

    /// Whether [`new`](Self::new) would succeed.
    pub fn applies_to<const D: usize>(laplacian: &Laplacian<T, D>) -> bool {
        Self::tridiagonal_axis(laplacian).is_ok()
    }

    fn tridiagonal_axis<const D: usize>(
        laplacian: &Laplacian<T, D>,
    ) -> Result<usize, PoissonError> {
        let mut stretched = (0..D).filter(|&axis| !laplacian.grid().axes()[axis].is_uniform());
        match (laplacian.peers().count(), stretched.clone().count()) {
            (1, 0 | 1) => Ok(stretched.next().unwrap_or(D - 1)),
            (1, count) => Err(PoissonError::SeveralStretchedAxes { count }),
            (ranks, _) => Err(PoissonError::Distributed { ranks }),
        }
    }

    /// Solves with the tridiagonal axis last, and returns whether all was finite.
    fn solve_in_order(&mut self, rhs: &[T], solution: &mut [T]) -> bool {
        let Self { slabs, tridiagonal, scratch, .. } = self;
        let threads = threads_for(rhs.len()).min(scratch.len());
        let (scratch, is_finite) = (&mut scratch[..threads], AtomicBool::new(true));

        over_chunks(0, &mut *solution, slabs.cells(), scratch, &|start, slab, (scratch, _)| {
            slabs.transform(Direction::ToModes, Some(&rhs[start..]), slab, scratch);
        });
        let modes = Strip::new(solution, slabs.modes());
        over_chunks(0, modes, tridiagonal.tile_modes(), scratch, &|start, tile, (_, scratch)| {
            if !tridiagonal.solve_tile(tile, |mode| slabs.eigenvalue(start + mode), scratch) {
                is_finite.store(false, Ordering::Relaxed);
            }
        });
        over_chunks(0, solution, slabs.cells(), scratch, &|_, slab, (scratch, _)| {
            slabs.transform(Direction::ToCells, None, slab, scratch);
        });
        is_finite.into_inner()
    }

    /// Copies values of the given shape, with the tridiagonal axis and the last trading places.
    fn swap_axes(&mut self, shape: [usize; 3], source: &[T], target: &mut [T]) {
        /// Planes written together, so that a cache line of the source is used up at once.
        const PLANES: usize = 16;
        let (mut counts, mut strides) = (shape, [1, shape[0], shape[0] * shape[1]]);
        counts.swap(self.across, 2);
        strides.swap(self.across, 2);
        // Lines a power of two apart share a cache set, which holds about eight.
        let run = if strides[0] == 1 { counts[0] } else { 8 };
        let (plane, threads) = (counts[0] * counts[1], threads_for(source.len()));
        let workers = self.scratch.len().min(threads);
        let copy = |start: usize, planes: &mut [T], _: &mut _| {
            let first = start / plane;
            for j in 0..counts[1] {
                for places in (0..counts[0]).step_by(run).map(|i| i..counts[0].min(i + run)) {
                    for (k, plane) in (first..).zip(planes.chunks_exact_mut(plane)) {
                        let part = &mut plane[j * counts[0]..][places.clone()];
                        let source =
                            &source[places.start * strides[0] + j * strides[1] + k * strides[2]..];
                        if strides[0] == 1 {
                            part.copy_from_slice(&source[..part.len()]);
                        } else {
                            (0..part.len()).for_each(|i| part[i] = source[i * strides[0]]);
                        }
                    }
                }
            }
        };
        over_chunks(0, target, PLANES * plane, &mut self.scratch[..workers], &copy);
    }
}

impl<T: Real> Solver<T> for Direct<T> {
    fn solve(&mut self, rhs: &mut [T], solution: &mut [T]) -> Result<Report, PoissonError> {
        let expected = self.cells.iter().product();
        if let Some(found) = [rhs.len(), solution.len()].into_iter().find(|&n| n != expected) {
            return Err(PoissonError::WrongLength { expected, found });
        }
        let is_finite = in_pool(expected, || {
            if self.across == 2 {
                return self.solve_in_order(rhs, solution);
            }
            let mut swapped = self.cells;
            swapped.swap(self.across, 2);
            self.swap_axes(self.cells, rhs, solution);
            let is_finite = self.solve_in_order(solution, rhs);
            self.swap_axes(swapped, rhs, solution);
            is_finite
        });
        if is_finite { Ok(Report::default()) } else { Err(PoissonError::NotFinite) }
    }
}

impl<T> fmt::Debug for Direct<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let cell_count: usize = self.cells.iter().product();
        f.debug_struct("Direct").field("cell_count", &cell_count).finish_non_exhaustive()
    }
}
