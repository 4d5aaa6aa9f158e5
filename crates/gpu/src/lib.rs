//! Runs [graphs](staggerflow_graph) on GPUs: it writes them as WGSL, and hands that to wgpu.
//!
//! It reaches Vulkan on Linux and Windows, and Metal on macOS. The driver is loaded at run time, so a machine
//! without one builds and runs all else as before. Give a [`Gpu`] to a flow's builder:
//!
//! ```
//! use staggerflow_gpu::{Gpu, adapters};
//! use staggerflow_graph::{Device, DeviceError, Precision};
//!
//! for adapter in adapters() {
//!     println!("{}, with f64: {}", adapter.name, adapter.has_f64);
//! }
//! let missing = Gpu::named("abacus").open(Precision::F32);
//! assert!(matches!(missing, Err(DeviceError::NotFound { .. })));
//! ```

mod adapters;
mod queue;
pub mod wgsl;

pub use adapters::{Adapter, Gpu, Kind, adapters, may_have_hardware};
