//! Newton-Krylov iterations for the equations of a staggered grid, with a multigrid cycle for the velocity and the pressure together.
//!
//! It serves the implicit steps of `staggerflow-flow` and the solver of `staggerflow-steady`, and may change in any release.
//! It knows the equations only as a [`Residual`], whose rates it takes differences of.
#![allow(missing_debug_implementations, reason = "its types are whole fields")]

mod arnoldi;
mod dirk;
mod gmres;
mod lattice;
mod multigrid;
mod newton;
mod residual;
mod system;
pub mod vectors;

pub use arnoldi::{Arnoldi, Ritz};
pub use dirk::{Stages, implicit_step};
pub use gmres::{Gmres, Reached};
pub use lattice::Lattice;
pub use nalgebra::{Complex, ComplexField};
pub use newton::{CREEPING, Newton, Step};
pub use residual::{Layout, Outline, Residual};
pub use system::{COPIES, Interrupt, System};
