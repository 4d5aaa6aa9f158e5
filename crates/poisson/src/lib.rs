//! Poisson solvers for staggered grids: a fast direct solver, and conjugate gradients.
//!
//! ```
//! use staggerflow_mesh::{Grid, Location};
//! use staggerflow_poisson::{Direct, Laplacian, Solver};
//! use std::f64::consts::TAU;
//!
//! let grid = Grid::uniform([64, 53], [1.0, 1.0])?;
//! let centers = grid.indices(Location::Center).map(|i| grid.position(Location::Center, i));
//! let exact: Vec<f64> = centers.map(|[x, y]| (TAU * x).sin() * (TAU * y).cos()).collect();
//!
//! let laplacian = Laplacian::new(&grid, &[])?;
//! let mut solver = Direct::new(&laplacian)?;
//!
//! let mut rhs: Vec<f64> = exact.iter().map(|p| -2.0 * TAU * TAU * p).collect();
//! let mut solution = vec![0.0; grid.cell_count()];
//! solver.solve(&mut rhs, &mut solution)?;
//! assert!(solution.iter().zip(&exact).all(|(p, exact)| (p - exact).abs() < 2e-3));
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! A vector is a slice of `f32` or `f64` with one value for each cell, x changing fastest.
//!
//! | solver | equation | cost for `N` cells, `n` along an axis | memory of its own |
//! |---|---|---|---|
//! | [`Direct`] | [`Laplacian`] | `N log n`; `N n` if two axes are stretched | some lines a thread |
//! | [`Helmholtz`] | [`Laplacian`] less a multiple of the value | as [`Direct`] | as [`Direct`] |
//! | [`ConjugateGradient`] with [`Ssor`] | [`Laplacian`] | about `N √n` | two vectors |
//! | [`ConjugateGradient`] with [`Multigrid`] | [`Laplacian`] | `N`, with a large factor | six vectors |
//! | [`ConjugateGradient`] with [`Direct`] | [`VariableLaplacian`] | a number of direct solves that does not grow with `n` | two vectors |
//!
//! All but multigrid serve 2D and 3D, on any number of ranks. Conjugate gradients also takes your
//! own [`Operator`] or [`Preconditioner`]. A [`Laplacian`] is of its grid's [`Order`].

mod agreement;
mod conjugate_gradient;
mod cuts;
mod direct;
mod error;
mod laplacian;
mod line;
mod multigrid;
mod parallel;
#[cfg(not(test))]
mod precompiled;
mod ssor;
mod tiles;
mod traits;
mod variable;
mod weights;
mod wide;

pub use conjugate_gradient::ConjugateGradient;
pub use direct::{DevicePasses, Direct, Helmholtz};
pub use error::PoissonError;
pub use laplacian::Laplacian;
pub use multigrid::Multigrid;
pub use ssor::Ssor;
pub use staggerflow_mesh::{Axis, Grid, Order, Side};
pub use traits::{Operator, Preconditioner, Report, Solver};
pub use variable::VariableLaplacian;
pub use weights::Weights;
