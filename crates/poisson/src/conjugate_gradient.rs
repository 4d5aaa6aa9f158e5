use std::fmt;
use std::hint::black_box;

use staggerflow_mesh::Real;

use crate::agreement::{is_so_anywhere, require_lengths};
use crate::parallel::in_pool;
use crate::{Operator, PoissonError, Preconditioner, Report, Solver, Weights};

/// The lowest tolerance, in units of the precision's epsilon.
const TOLERANCE_FLOOR: f64 = 8.0;

/// Preconditioned conjugate gradients: a [`Solver`] for any grid, on any number of ranks.
///
/// It owns two vectors. The right-hand side becomes the residual, scaled by a power of two so that
/// its size, however small, does not matter. A warm start that is worse than zero is dropped.
///
/// On a shared grid an iteration makes one exchange and three sums, all from the thread that
/// called [`solve`](Solver::solve).
#[derive(Clone)]
pub struct ConjugateGradient<T, O, P> {
    operator: O,
    preconditioner: P,
    weights: Weights,
    tolerance: f64,
    max_iterations: usize,
    direction: Vec<T>,
    /// The preconditioned residual, and then the operator applied to the direction.
    work: Vec<T>,
}

/// What the iteration needs to know of its residual.
#[derive(Clone, Copy)]
struct Moments {
    /// Zero unless there is a null space. It is round-off, and the next update removes it.
    mean: f64,
    /// The root mean square about that mean.
    norm: f64,
}

/// The problem as it is iterated on: `A (scale × solution) = residual`.
struct Start {
    volume: f64,
    scale: f64,
    rhs_norm: f64,
    residual: Moments,
}

impl<T: Real, O: Operator<T>, P: Preconditioner<T>> ConjugateGradient<T, O, P> {
    /// A solver with a tolerance of 1e-12 and at most 100,000 iterations.
    pub fn new(operator: O, preconditioner: P) -> Self {
        let weights = operator.weights();
        Self {
            operator,
            preconditioner,
            tolerance: 1e-12,
            max_iterations: 100_000,
            direction: vec![T::zero(); weights.len()],
            work: vec![T::zero(); weights.len()],
            weights,
        }
    }

    /// Stops at `‖rhs - A solution‖ ≤ tolerance ‖rhs‖`. The norm is the root mean square over the
    /// volume, so a tolerance means the same on every grid and in any units.
    ///
    /// One below eight times the epsilon of `T` (9.5e-7 in `f32`, 1.8e-15 in `f64`) is raised to
    /// that. The residual tested is the one that the iteration updates: computed afresh from the
    /// rounded solution, it cannot be less than about `ε ‖solution‖ / h²`. A tolerance outside
    /// `0.0..1.0` makes a solve fail.
    #[must_use]
    pub fn tolerance(self, tolerance: f64) -> Self {
        Self { tolerance, ..self }
    }

    /// Fails with [`PoissonError::NotConverged`] after this many iterations.
    #[must_use]
    pub fn max_iterations(self, max_iterations: usize) -> Self {
        Self { max_iterations, ..self }
    }
}

/// One solve. It knows neither map's type, so its loops are compiled once for each precision.
struct Iteration<'a, T> {
    operator: &'a mut dyn Operator<T>,
    preconditioner: &'a mut dyn Preconditioner<T>,
    weights: &'a Weights,
    tolerance: f64,
    max_iterations: usize,
    direction: &'a mut [T],
    work: &'a mut [T],
}

/// Other crates reuse these instances.
#[used]
static INSTANCES: fn() = || {
    black_box([Iteration::<f32>::run as *const (), Iteration::<f64>::run as *const ()]);
};

impl<T: Real> Iteration<'_, T> {
    #[inline(never)]
    fn run(&mut self, residual: &mut [T], solution: &mut [T]) -> Result<Report, PoissonError> {
        let Some(start) = self.start(residual, solution)? else {
            solution.fill(T::zero());
            return Ok(Report::default());
        };
        let tolerance = self.tolerance.max(TOLERANCE_FLOOR * T::epsilon().as_f64());
        let report = self.iterate(&start, tolerance, residual, solution)?;

        // This also finds a solution too large for `T`.
        let sum = self.total(self.weights.over_rows::<T, 0, 1>(
            [],
            #[inline(always)]
            |row, []| [row.sum(row.of(solution), |x| x)],
        ))[0];
        if !sum.is_finite() {
            return Err(PoissonError::NotFinite);
        }
        if self.operator.has_null_space() {
            self.rescale(solution, 1.0, sum / start.volume, start.volume);
        }
        let Report { iterations, residual } = report;
        if residual > tolerance {
            return Err(PoissonError::NotConverged { iterations, residual, tolerance });
        }
        Ok(report)
    }

    /// Turns `rhs` into the first residual, unless the solution is simply zero.
    fn start(&mut self, rhs: &mut [T], solution: &mut [T]) -> Result<Option<Start>, PoissonError> {
        self.require_valid_setup([rhs.len(), solution.len()])?;
        let [volume, sum, size, solution_size] = self.total(self.weights.over_rows::<T, 0, 4>(
            [],
            #[inline(always)]
            |row, []| {
                let (b, x) = (row.of(rhs), row.of(solution));
                [row.volume(), row.sum(b, |b| b), row.sum(b, f64::abs), row.sum(x, f64::abs)]
            },
        ));
        if !(size.is_finite() && solution_size.is_finite()) {
            return Err(PoissonError::NotFinite);
        }
        if size == 0.0 {
            return Ok(None);
        }

        let smallest = T::min_positive_value().as_f64();
        let scale = power_of_two_below((volume / size).clamp(smallest, smallest.recip()));
        let mean = if self.operator.has_null_space() { scale * sum / volume } else { 0.0 };
        let mut moments = self.rescale(rhs, scale, mean, volume);
        if moments.mean.abs() > T::epsilon().as_f64() * moments.norm {
            moments = self.rescale(rhs, 1.0, moments.mean, volume);
        }
        if moments.norm <= T::epsilon().as_f64() * mean.abs() {
            return Ok(None);
        }

        self.operator.apply(solution, self.work);
        let [misfit] = self.total(self.weights.over_rows::<T, 0, 1>(
            [],
            #[inline(always)]
            |row, []| {
                [row.sum_pairs(row.of(rhs), row.of(self.work), |b, y| (b - scale * y).powi(2))]
            },
        ));
        let residual = if (misfit / volume).sqrt() <= moments.norm {
            self.subtract_work(rhs, scale, moments.mean, volume)
        } else {
            solution.fill(T::zero());
            moments
        };
        Ok(Some(Start { volume, scale, rhs_norm: moments.norm, residual }))
    }

    fn iterate(
        &mut self,
        start: &Start,
        tolerance: f64,
        residual: &mut [T],
        solution: &mut [T],
    ) -> Result<Report, PoissonError> {
        let mut moments = start.residual;
        let (mut iterations, mut step, mut last_product) = (0, 0.0, 0.0);
        while moments.norm / start.rhs_norm > tolerance && iterations < self.max_iterations {
            iterations += 1;
            self.preconditioner.apply(residual, self.work);
            let product = self.dot(residual, self.work);
            if iterations == 1 {
                self.direction.copy_from_slice(self.work);
            } else {
                self.advance(solution, step / start.scale, product / last_product);
            }
            self.operator.apply(self.direction, self.work);
            let next_step = product / self.dot(self.direction, self.work);
            // Definite maps keep the signs of both products.
            if !next_step.is_normal() || next_step * step < 0.0 || product * last_product < 0.0 {
                return Err(PoissonError::Breakdown { iteration: iterations });
            }
            (step, last_product) = (next_step, product);
            moments = self.subtract_work(residual, step, moments.mean, start.volume);
            if !moments.norm.is_finite() {
                return Err(PoissonError::Breakdown { iteration: iterations });
            }
        }
        if iterations > 0 {
            self.advance(solution, step / start.scale, 0.0);
        }
        Ok(Report { iterations, residual: moments.norm / start.rhs_norm })
    }

    /// Moves the solution along the direction, and turns the direction. Doing the first as late as
    /// the second saves a pass over memory.
    fn advance(&mut self, solution: &mut [T], step: f64, kept: f64) {
        let (step, kept, work) = (T::of(step), T::of(kept), &*self.work);
        self.weights.over_rows(
            [solution, &mut *self.direction],
            #[inline(always)]
            |row, [x, d]| {
                for ((x, d), &z) in x.iter_mut().zip(d).zip(row.of(work)) {
                    *x += step * *d;
                    *d = z + kept * *d;
                }
                []
            },
        );
    }

    /// `residual -= factor × work + shift`.
    fn subtract_work(&self, residual: &mut [T], factor: f64, shift: f64, volume: f64) -> Moments {
        let (factor, shift, work) = (T::of(factor), T::of(shift), &*self.work);
        let sums = self.weights.over_rows(
            [residual],
            #[inline(always)]
            |row, [r]| {
                for (r, &y) in r.iter_mut().zip(row.of(work)) {
                    *r = *r - factor * y - shift;
                }
                [row.sum(r, |r| r), row.sum(r, |r| r * r)]
            },
        );
        self.moments(sums, volume)
    }

    /// `values = scale × values - shift`.
    fn rescale(&self, values: &mut [T], scale: f64, shift: f64, volume: f64) -> Moments {
        let (scale, shift) = (T::of(scale), T::of(shift));
        let sums = self.weights.over_rows(
            [values],
            #[inline(always)]
            |row, [values]| {
                for value in values.iter_mut() {
                    *value = scale * *value - shift;
                }
                [row.sum(values, |v| v), row.sum(values, |v| v * v)]
            },
        );
        self.moments(sums, volume)
    }

    fn moments(&self, sums: [f64; 2], volume: f64) -> Moments {
        let [sum, squares] = self.total(sums);
        let mean = if self.operator.has_null_space() { sum / volume } else { 0.0 };
        Moments { mean, norm: (squares / volume - mean * mean).abs().sqrt() }
    }

    fn dot(&self, left: &[T], right: &[T]) -> f64 {
        self.total(self.weights.over_rows::<T, 0, 1>(
            [],
            #[inline(always)]
            |row, []| [row.sum_pairs(row.of(left), row.of(right), |a, b| a * b)],
        ))[0]
    }

    fn total<const N: usize>(&self, mut sums: [f64; N]) -> [f64; N] {
        let peers = self.operator.peers();
        if peers.count() > 1 {
            peers.sum(&mut sums);
        }
        sums
    }

    /// Fails alike on every rank if any of them cannot start.
    fn require_valid_setup(&self, lengths: [usize; 2]) -> Result<(), PoissonError> {
        if !(0.0..1.0).contains(&self.tolerance) {
            return Err(PoissonError::InvalidTolerance { tolerance: self.tolerance });
        }
        let (peers, expected) = (self.operator.peers(), self.weights.len());
        require_lengths(peers, expected, lengths)?;
        match is_so_anywhere(peers, !self.preconditioner.accepts(expected)) {
            true => Err(PoissonError::WrongPreconditioner),
            false => Ok(()),
        }
    }
}

fn power_of_two_below(value: f64) -> f64 {
    f64::from_bits(value.to_bits() & f64::INFINITY.to_bits())
}

impl<T: Real, O: Operator<T>, P: Preconditioner<T>> Solver<T> for ConjugateGradient<T, O, P> {
    fn solve(&mut self, rhs: &mut [T], solution: &mut [T]) -> Result<Report, PoissonError> {
        let (is_shared, cells) = (self.operator.peers().count() > 1, rhs.len());
        let mut iteration = Iteration {
            operator: &mut self.operator,
            preconditioner: &mut self.preconditioner,
            weights: &self.weights,
            tolerance: self.tolerance,
            max_iterations: self.max_iterations,
            direction: &mut self.direction,
            work: &mut self.work,
        };
        let mut run = || iteration.run(rhs, solution);
        if is_shared { run() } else { in_pool(cells, run) }
    }
}

impl<T, O: fmt::Debug, P> fmt::Debug for ConjugateGradient<T, O, P> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut fields = f.debug_struct("ConjugateGradient");
        fields.field("operator", &self.operator).field("tolerance", &self.tolerance);
        fields.field("max_iterations", &self.max_iterations).finish_non_exhaustive()
    }
}
