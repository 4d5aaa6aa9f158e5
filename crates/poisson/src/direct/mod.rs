mod basis;
mod dense;
mod device;
mod division;
mod eigen;
mod fft;
mod helmholtz;
mod plan;
mod transpose;
mod waves;

use std::hint::black_box;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::{array, fmt};

use staggerflow_engine::{Pack, PackTask, with_packs};
use staggerflow_mesh::{Peers, Real};

pub use self::device::DevicePasses;
use self::eigen::Family;
pub use self::helmholtz::Helmholtz;
use self::plan::{Pass, Plan, last_axis};
use self::transpose::Transpose;
use crate::agreement::{is_so_anywhere, require_lengths};
use crate::parallel::{copy, in_pool};
use crate::tiles::crew::{Crew, Scratch};
use crate::tiles::lines::{Lines, Values};
use crate::{Laplacian, Operator, PoissonError, Preconditioner, Report, Solver};

/// A [`Solver`] that is exact to round-off, for any cell counts, stretching, sides and ranks.
///
/// The right-hand side is expanded in the Laplacian's eigenvectors along all axes but one. Along a
/// uniform axis those are sines and cosines, applied by an FFT. Along a stretched one they are found
/// when the solver is made, and applied as a dense matrix, at half the cost if the axis is its own
/// mirror image. That leaves a tridiagonal system for each mode, along the axis that would have
/// been dearest to transform. Above second order, that axis is transformed too.
///
/// It works in place and in the precision of `T`. It owns some lines of scratch for each thread, and
/// two matrices for each stretched axis that it transforms. The warm start is ignored. As a
/// [`Preconditioner`] it serves a [`VariableLaplacian`](crate::VariableLaplacian).
///
/// ```
/// use staggerflow_mesh::{Axis, Grid, Side};
/// use staggerflow_poisson::{Direct, Laplacian, Solver};
///
/// // p'' = -2 across a channel, with p = 0 on its walls, gives p = y (1 - y).
/// let (x, y) = (Axis::tanh(7, 0.0, 3.0, 1.0)?, Axis::tanh(101, 0.0, 1.0, 1.5)?.bounded());
/// let laplacian = Laplacian::new(&Grid::new([x, y])?, &[Side::YLow, Side::YHigh])?;
/// let (mut rhs, mut p) = (vec![-2.0_f32; 707], vec![0.0; 707]);
/// Direct::new(&laplacian)?.solve(&mut rhs, &mut p)?;
/// assert!((p[7 * 50] - 0.25).abs() < 1e-4);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone)]
pub struct Direct<T> {
    /// It knows the peers.
    laplacian: Arc<dyn Operator<T> + Sync>,
    plan: Arc<Plan<T>>,
    crew: Crew<T>,
    /// For each axis that is cut among ranks.
    transposes: [Option<Transpose>; 3],
    cell_count: usize,
    /// It is taken from every eigenvalue.
    shift: f64,
}

/// Other crates reuse these instances, and so do not compile the solver again.
#[used]
static INSTANCES: [fn(); 2] = [mention::<f32>, mention::<f64>];

fn mention<T: Real>() {
    black_box([
        Direct::<T>::new::<2> as *const (),
        Direct::<T>::new::<3> as _,
        Direct::<T>::run as _,
        Helmholtz::<T>::new::<2> as _,
        Helmholtz::<T>::new::<3> as _,
    ]);
}

impl<T: Real> Direct<T> {
    /// Plans the transforms for this Laplacian. On a shared grid, all ranks call it together.
    ///
    /// # Errors
    /// If two stretched axes both have more than 4096 cells, or above second order one has.
    #[inline(never)]
    pub fn new<const D: usize>(laplacian: &Laplacian<T, D>) -> Result<Self, PoissonError> {
        Ok(Self::of(laplacian, Plan::new(laplacian, None)?))
    }

    fn of<const D: usize>(laplacian: &Laplacian<T, D>, plan: Plan<T>) -> Self {
        let cell_count = laplacian.cell_count();
        let transposes = array::from_fn(|axis| {
            let pass = plan.trips.iter().flatten().find(|pass| pass.batching.along == axis)?;
            Transpose::new(laplacian.partition(), &plan, pass)
        });
        let crew = Crew::new(cell_count, plan.scratch_values());
        Self {
            laplacian: Arc::new(laplacian.clone()),
            plan: plan.into(),
            crew,
            transposes,
            cell_count,
            shift: 0.0,
        }
    }

    /// Whether [`new`](Self::new) would succeed.
    pub fn applies_to<const D: usize>(laplacian: &Laplacian<T, D>) -> bool {
        last_axis(laplacian, None).is_ok()
    }

    /// The entries of the dense matrices that take a line along each axis to its modes: none, unless
    /// two axes are stretched, or one is above second order. The solver keeps twice as many, and needs five times as many in `f64`
    /// while it is made.
    ///
    /// # Errors
    /// As [`new`](Self::new).
    pub fn dense_entries<const D: usize>(
        laplacian: &Laplacian<T, D>,
    ) -> Result<[usize; D], PoissonError> {
        let (last, axes) = (last_axis(laplacian, None)?, laplacian.grid().axes());
        Ok(array::from_fn(|a| {
            let families = Family::of(&axes[a], laplacian.fixed(a)).iter();
            let entries = families.map(|family| family.size(axes[a].cells()).pow(2));
            if a == last && !axes[a].order().is_high() || axes[a].is_uniform() {
                0
            } else {
                entries.sum()
            }
        }))
    }

    /// Replaces a right-hand side by its solution, in storage that may have ghosts or padding. Cell
    /// `i` is `values[Σ i[a] strides[a]]`, and no other value is touched.
    ///
    /// # Errors
    /// If a stride does not clear the cells of the axes before it, `values` is too short, or the
    /// right-hand side is not finite.
    pub fn solve_in_place(
        &mut self,
        values: &mut [T],
        strides: &[usize],
    ) -> Result<(), PoissonError> {
        let strides = array::from_fn(|axis| strides.get(axis).copied().unwrap_or(0));
        let span = Values::<T>::span(self.plan.cells(), strides);
        let is_wrong = span.is_none_or(|span| span > values.len());
        if is_so_anywhere(self.laplacian.peers(), is_wrong) {
            return Err(PoissonError::WrongStrides);
        }
        self.run(values, strides)
    }

    fn solve_packed(&mut self, rhs: &[T], solution: &mut [T]) -> Result<(), PoissonError> {
        require_lengths(self.laplacian.peers(), self.cell_count, [rhs.len(), solution.len()])?;
        let [nx, ny, _] = self.plan.cells();
        copy(rhs, solution);
        self.run(solution, [1, nx, nx * ny])
    }

    #[inline(never)]
    fn run(&mut self, values: &mut [T], strides: [usize; 3]) -> Result<(), PoissonError> {
        let Self { laplacian, plan, crew, transposes, cell_count, shift } = self;
        let peers = laplacian.peers();
        let mut solve = || {
            let values = Values::new(values, plan.cells(), strides);
            with_packs(plan.width, Solve { plan, crew, transposes, peers, values, shift: *shift })
        };
        // A rank calls its peers from its own thread.
        let is_finite = if peers.count() > 1 { solve() } else { in_pool(*cell_count, solve) };
        if is_so_anywhere(peers, !is_finite) { Err(PoissonError::NotFinite) } else { Ok(()) }
    }
}

struct Solve<'a, T> {
    plan: &'a Plan<T>,
    crew: &'a Crew<T>,
    transposes: &'a mut [Option<Transpose>; 3],
    peers: &'a dyn Peers,
    values: Values<'a, T>,
    shift: f64,
}

impl<T: Real> PackTask<T> for Solve<'_, T> {
    /// Whether all was finite.
    type Output = bool;

    fn run<P: Pack<Scalar = T>>(self) -> bool {
        let Self { plan, crew, transposes, peers, mut values, shift } = self;
        let is_finite = AtomicBool::new(true);
        let run = |pass: &Pass, lines: Lines<'_, T>, scratch: &mut Scratch<T>| {
            if !plan.run::<P>((pass, shift), lines, scratch.rows()) {
                is_finite.store(false, Ordering::Relaxed);
            }
        };
        for trip in &plan.trips {
            match (&trip[..], &mut transposes[trip[0].batching.along]) {
                ([pass], Some(transpose)) => {
                    let own =
                        transpose.run::<T, P>((plan, pass, shift), (crew, peers), &mut values);
                    is_finite.fetch_and(own, Ordering::Relaxed);
                }
                ([pass], None) => {
                    let batches = (pass.batching, 0..pass.batching.count(values.cells));
                    values.for_each_batch(batches, crew, &|_, lines, scratch| {
                        run(pass, lines, scratch)
                    });
                }
                _ => values.for_each_layer(crew, &|mut layer, scratch| {
                    for pass in trip {
                        for number in 0..pass.batching.count(layer.cells) {
                            run(pass, layer.batch(pass.batching, number), scratch);
                        }
                    }
                }),
            }
        }
        is_finite.into_inner()
    }
}

impl<T: Real> Solver<T> for Direct<T> {
    fn solve(&mut self, rhs: &mut [T], solution: &mut [T]) -> Result<Report, PoissonError> {
        self.solve_packed(rhs, solution).map(|()| Report::default())
    }
}

impl<T: Real> Preconditioner<T> for Direct<T> {
    fn apply(&mut self, residual: &[T], correction: &mut [T]) {
        if self.solve_packed(residual, correction).is_err() {
            correction.fill(T::nan());
        }
    }

    fn accepts(&self, length: usize) -> bool {
        length == self.cell_count
    }
}

impl<T> fmt::Debug for Direct<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Direct").field("cell_count", &self.cell_count).finish_non_exhaustive()
    }
}
