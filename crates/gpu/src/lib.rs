//! Runs [kernels](staggerflow_graph) on GPUs: as CUDA C through NVRTC, or as WGSL through wgpu.
//!
//! It reaches CUDA and Vulkan on Linux and Windows, and Metal on macOS. Drivers are loaded at run time, so a machine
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
pub mod cuda;
mod source;
mod webgpu;

pub use adapters::{Adapter, Gpu, Kind, adapters, may_have_hardware, missing_compiler};
pub use webgpu::wgsl;
