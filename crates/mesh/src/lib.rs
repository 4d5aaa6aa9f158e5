//! Staggered grids, fields that know their location, and stencils of second, fourth and sixth order.
//!
//! ```
//! use staggerflow_mesh::{Field, Grid, Location, operators};
//! use std::f64::consts::TAU;
//!
//! let grid = Grid::uniform([37, 53], [1.0, 2.0])?;
//! let p: Field<f64, 2> =
//!     Field::from_fn(&grid, Location::Center, |[x, y]| (TAU * x).sin() * (TAU * y).cos());
//!
//! // The divergence of the gradient is the five-point Laplacian.
//! let divergence = operators::divergence(&operators::gradient(&p)?)?;
//! approx::assert_abs_diff_eq!(divergence, operators::laplacian(&p), epsilon = 1e-9);
//! # Ok::<(), staggerflow_mesh::MeshError>(())
//! ```
//!
//! Scalars live at cell centres. Velocity component `a` of cell `[i, j]` lives on the cell's low
//! face along axis `a`.
//!
//! For a solver of your own, [`Field`] and [`Velocity`] have arithmetic and are states of
//! `staggerflow-rk`, and [`Operators`] write in place and know boundary conditions.

mod arithmetic;
mod axis;
mod coarse;
mod enclosure;
mod error;
mod field;
mod focus;
mod grid;
mod halo;
mod in_place;
mod indices;
mod interval;
mod number;
pub mod operators;
mod order;
mod partition;
mod peers;
mod profile;
mod real;
pub mod stencil;
mod thread_peers;
mod velocity;
mod view;

pub use axis::Axis;
pub use enclosure::{Enclosure, Region};
pub use error::MeshError;
pub use field::Field;
pub use grid::{Grid, Location, Side};
#[doc(hidden)]
pub use halo::Halo;
pub use in_place::Operators;
pub use indices::box_indices;
pub use interval::Interval;
pub use number::Number;
pub use order::Order;
pub use partition::Partition;
pub use peers::{Alone, Message, Peers};
pub use profile::Profile;
pub use real::Real;
pub use thread_peers::on_thread_peers;
pub use velocity::Velocity;
pub use view::View;
