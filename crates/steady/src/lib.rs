//! Steady states of a [`Flow`](staggerflow_flow::Flow) by Newton's method, and their least stable modes.
//!
//! ```
//! use staggerflow_flow::{Boundary, Flow, Quantity};
//! use staggerflow_mesh::{Grid, Side};
//! use staggerflow_steady::SteadySolver;
//!
//! // A force drives the fluid between two walls.
//! let mut flow: Flow<f64, 2> = Flow::builder(Grid::uniform([8, 41], [1.0, 1.0])?)
//!     .viscosity(0.125)
//!     .force([1.0, 0.0])
//!     .boundary(Side::YLow, Boundary::wall())
//!     .boundary(Side::YHigh, Boundary::wall())
//!     .build()?;
//! let solver = SteadySolver::new();
//! solver.solve(&mut flow)?;
//! assert!((flow.sample(Quantity::Velocity(0), [0.5, 0.5])? - 1.0).abs() < 1e-3);
//!
//! // Half a sine across the gap is the last to die away.
//! let mode = solver.least_stable_mode(&mut flow)?;
//! assert!((mode.growth_rate() + 0.125 * std::f64::consts::PI.powi(2)).abs() < 1e-3);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! It solves the flow's own discrete equations, whose rates it takes differences of. So it serves any term, and agrees with a long march.

mod error;

mod mode;

mod continuation;
mod solver;

pub use error::SteadyError;
pub use mode::Mode;
pub use solver::{Progress, SteadySolver, Watch};

/// The equations of a flow that is lent to a solver.
type System<'a, T> = staggerflow_krylov::System<'a, T, dyn staggerflow_flow::Lent<T>>;
