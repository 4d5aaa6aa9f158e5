use staggerflow_mesh::{Alone, Peers};

use crate::{PoissonError, Weights};

/// A linear map `A` that [`ConjugateGradient`](crate::ConjugateGradient) can invert.
///
/// It must be symmetric under its [`weights`](Self::weights), `Σ w u (A v) = Σ w v (A u)`, and
/// definite, of either sign, apart from any [null space](Self::has_null_space).
pub trait Operator<T>: Send {
    /// The volume that each value stands for, and with that the length of a vector.
    fn weights(&self) -> Weights;

    /// Sets `result` to `A vector`. Both have one value for each weight.
    fn apply(&self, vector: &[T], result: &mut [T]);

    /// Whether `A` sends constants to zero.
    fn has_null_space(&self) -> bool {
        false
    }

    /// The processes that each hold a part of every vector.
    fn peers(&self) -> &dyn Peers {
        &Alone
    }
}

/// A cheap approximation to the inverse of an [`Operator`].
///
/// It must be a fixed linear map, definite and symmetric under the operator's weights. Its sign
/// and scale do not matter.
///
/// ```
/// use staggerflow_mesh::Grid;
/// use staggerflow_poisson::{ConjugateGradient, Laplacian, Preconditioner, Solver};
///
/// struct Jacobi(Vec<f64>);
///
/// impl Preconditioner<f64> for Jacobi {
///     fn apply(&mut self, residual: &[f64], correction: &mut [f64]) {
///         for (i, diagonal) in self.0.iter().enumerate() {
///             correction[i] = residual[i] / diagonal;
///         }
///     }
/// }
///
/// let laplacian = Laplacian::new(&Grid::uniform([9, 7], [1.0, 1.0])?, &[])?;
/// let jacobi = Jacobi(laplacian.diagonal());
/// let mut rhs: Vec<f64> = (0..63).map(|i| f64::from(i).sin()).collect();
/// let report = ConjugateGradient::new(laplacian, jacobi).solve(&mut rhs, &mut [0.0; 63])?;
/// assert!(report.residual <= 1e-12);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub trait Preconditioner<T>: Send {
    /// Sets `correction`, whatever it held, to about `A⁻¹ residual`.
    fn apply(&mut self, residual: &[T], correction: &mut [T]);

    /// Whether it can take vectors of this length. A solve fails with an error if not.
    fn accepts(&self, _length: usize) -> bool {
        true
    }
}

/// A way to solve `A solution = rhs`.
pub trait Solver<T>: Send {
    /// Solves in place. On entry `solution` is the warm start; on return `rhs` has been used as
    /// scratch space.
    ///
    /// If `A` has a null space, the volume mean of `rhs` is ignored and that of the solution is
    /// zero. The result depends on the two vectors alone: not on earlier solves, nor on the
    /// number of threads in the ambient rayon pool. A solve allocates nothing.
    ///
    /// # Errors
    /// If a vector has the wrong length or is not finite, or an iteration does not converge.
    fn solve(&mut self, rhs: &mut [T], solution: &mut [T]) -> Result<Report, PoissonError>;
}

/// How a solve went.
#[derive(Debug, Clone, Copy, PartialEq, Default)]
#[non_exhaustive]
pub struct Report {
    /// The iterations made. A direct solver makes none.
    pub iterations: usize,
    /// The volume-weighted norm of the residual that the iteration carries, over that of the
    /// right-hand side. A direct solver, which is exact but for round-off, reports zero.
    pub residual: f64,
}
