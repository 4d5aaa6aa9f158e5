//! Runs a case into a folder: results, pictures, checkpoints and restart.
//!
//! This is all that the `staggerflow` command does, less its arguments and its progress bar.
//!
//! ```
//! use staggerflow_case::Case;
//! use staggerflow_flow::Projection;
//! use staggerflow_io::Run;
//!
//! # let scratch = tempfile::tempdir()?;
//! # let folder = scratch.path();
//! let case = Case::load("taylor-green", &["grid.cells=[32,32]", "time.dt=0.002", "time.end=0.1"])?;
//! let summary = Run::new(&case).folder(folder).execute::<f64, 2>(Projection)?;
//!
//! assert_eq!(summary.steps, 50);
//! assert!(summary.error_l2["u"] < 1e-3);
//! assert!(folder.join("vorticity.png").exists());
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! Fields are streamed to and from files a few rows at a time, so output needs no copy of one.
//! [`pictures`] draws figures of any data.

// Each module imports only those before it in the workspace's `examples/tests/layers.rs`.
mod any_flow;
mod error;
mod folder;
mod formats;
mod initial;
mod memory;
mod notices;
pub mod pictures;
mod plan;
mod recorder;
mod report;
mod restart;
mod results;
mod run;
mod schedule;
mod team;

pub use error::RunError;
pub use notices::Notice;
pub use plan::Plan;
pub use report::Event;
pub use results::{BodySummary, Method, Stability, Summary};
pub use run::{DeviceChoice, Run};
