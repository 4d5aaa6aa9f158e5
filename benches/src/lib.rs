//! The flows that the benchmarks time, and the C kernel that they are timed against.

mod workloads;
mod yardstick;

pub use workloads::{CLOSURES, Outsider, model, shear_layer, shear_layer_on, step_seconds};
pub use yardstick::Yardstick;

/// A result with any error.
pub type Result<T> = std::result::Result<T, Box<dyn std::error::Error + Send + Sync>>;
