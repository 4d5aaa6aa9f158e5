//! A vectorised, threaded solver for unsteady incompressible flow on staggered grids.
//!
//! It solves `du/dt + div(u u) + grad P = ν lap u + f`, with the pressure from a
//! [`Closure`](staggerflow_closures::Closure) or from [`Projection`].
//!
//! ```
//! use staggerflow_closures::Gpe;
//! use staggerflow_flow::Flow;
//! use staggerflow_mesh::{Grid, Profile};
//! use std::f64::consts::TAU;
//!
//! let mut flow: Flow<f64, 2> = Flow::builder(Grid::uniform([48, 48], [1.0, 1.0])?)
//!     .viscosity(0.01)
//!     .model(Gpe::default())
//!     .velocity([
//!         Profile::steady(|[x, y, _]| (TAU * x).cos() * (TAU * y).sin()),
//!         Profile::steady(|[x, y, _]| -(TAU * x).sin() * (TAU * y).cos()),
//!     ])
//!     .build()?;
//! flow.advance_to(0.1)?;
//!
//! let exact = 0.25 * (-4.0 * TAU * TAU * 0.01 * 0.1_f64).exp();
//! assert!((flow.kinetic_energy() - exact).abs() < 1e-4);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! A flow works on the current rayon pool, and the number of threads changes no bit of a result.

// Each module imports only those before it in the workspace's `examples/tests/layers.rs`.
mod accuracy;
mod builder;
mod control;
mod dynamics;
mod equations;
mod error;
mod estimate;
mod flow;
mod limiter;
mod march;
mod noise;
#[cfg(not(test))]
mod precompiled;
mod problem;
mod quantity;
mod reading;
mod simulation;
mod solid;
mod spectral;
mod stepping;
mod threads;
mod warning;

pub use builder::FlowBuilder;
pub use control::StepLimit;
pub use equations::{Automatic, Model, Projection};
pub use error::{FlowError, Input, ObserverError};
#[doc(hidden)]
pub use flow::Lent;
pub use flow::{Choices, Edit, Flow};
pub use limiter::Limiter;
pub use noise::Noise;
pub use problem::{Body, BodyState, Boundary, Conductor, Freedom, Mechanics, Scalar};
pub use quantity::Quantity;
pub use reading::{Averages, Diagnostics, Dissipation, Load, Profiles, Wall, WallPiece};
pub use simulation::{Every, Observer, Progress, Schedule, Stop, UntilSteady};
pub use spectral::Spectrum;
pub use staggerflow_engine::VectorWidth;
pub use staggerflow_graph::{Device, DeviceError, Interpreter};
pub use stepping::{Clock, Diffusion, PoissonMethod, SplitExplicit, TimeScheme};
pub use warning::Warning;
