mod slab;
mod transform;
mod tridiagonal;

use std::fmt;
use std::marker::PhantomData;
use std::num::NonZero;
use std::thread::available_parallelism;

use rustfft::FftPlanner;
use staggerflow_mesh::Real;

use self::slab::{SlabScratch, Slabs};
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
/// It passes the data back and forth between the two vectors, and owns only a few lines' worth of
/// scratch for each thread. Arithmetic is in `f64` for either precision, so in `f32` the only error
/// is that of storing the values. The warm start is ignored.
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

    /// Solves with the tridiagonal axis last, and returns whether all was finite. Each pass reads
    /// anywhere in one vector and writes its own chunk of the other.
    fn solve_in_order(&mut self, rhs: &mut [T], solution: &mut [T]) -> bool {
        let Self { slabs, tridiagonal, scratch, .. } = self;
        let threads = threads_for(rhs.len()).min(scratch.len());
        let (scratch, slab_cells) = (&mut scratch[..threads], slabs.cells());

        over_chunks(0, solution, slab_cells, scratch, &|index, slab, (scratch, _)| {
            slab.copy_from_slice(&rhs[index * slab_cells..][..slab.len()]);
            slabs.transform(Direction::ToModes, slab, scratch);
            true
        });
        let tile_cells = tridiagonal.tile_cells();
        let is_finite = over_chunks(0, rhs, tile_cells, scratch, &|index, tile, (_, scratch)| {
            tridiagonal.solve_tile(index, solution, tile, |mode| slabs.eigenvalue(mode), scratch)
        });
        over_chunks(0, solution, slab_cells, scratch, &|index, slab, (scratch, _)| {
            tridiagonal.collect_planes(index * slab_cells, rhs, slab);
            slabs.transform(Direction::ToCells, slab, scratch);
            true
        });
        is_finite
    }

    /// Copies values of the given shape, with the tridiagonal axis and the last trading places.
    fn swap_axes(&mut self, shape: [usize; 3], source: &[T], target: &mut [T]) {
        /// Planes written together, so that a cache line of the source is used up at once.
        const PLANES: usize = 16;
        let (mut counts, mut strides) = (shape, [1, shape[0], shape[0] * shape[1]]);
        counts.swap(self.across, 2);
        strides.swap(self.across, 2);
        let (plane, threads) =
            (counts[0] * counts[1], threads_for(source.len()).min(self.scratch.len()));
        over_chunks(
            0,
            target,
            PLANES * plane,
            &mut self.scratch[..threads],
            &|index, planes, _| {
                for j in 0..counts[1] {
                    for (k, plane) in (index * PLANES..).zip(planes.chunks_exact_mut(plane)) {
                        let row = &mut plane[j * counts[0]..][..counts[0]];
                        let source = &source[j * strides[1] + k * strides[2]..];
                        if strides[0] == 1 {
                            row.copy_from_slice(&source[..row.len()]);
                        } else {
                            row.iter_mut()
                                .zip(source.chunks(strides[0]))
                                .for_each(|(to, from)| *to = from[0]);
                        }
                    }
                }
                true
            },
        );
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
