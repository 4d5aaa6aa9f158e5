//! NVIDIA's own interface. The driver and the compiler, NVRTC, are both loaded at run time.
#![allow(unsafe_code)]

mod compiler;
mod queue;

use cudarc::driver::{result, sys};

pub use compiler::{Compiled, compile, has_compiler};
pub(crate) use queue::CudaQueue;

use crate::{Adapter, Kind};

/// The driver's devices, by their numbers. They can be used only if there is a compiler.
pub(crate) fn devices() -> Vec<(Adapter, sys::CUdevice)> {
    // SAFETY: it loads the driver's library, as every CUDA program does.
    if !unsafe { sys::is_culib_present() } || result::init().is_err() {
        return Vec::new();
    }
    let describe = |number: i32| {
        let device = result::device::get(number).ok()?;
        // SAFETY: the driver has just given out the device.
        let memory = unsafe { result::device::total_mem(device) }.ok()? as u64;
        let adapter = Adapter {
            name: format!("{} (CUDA)", result::device::get_name(device).ok()?),
            kind: Kind::Discrete,
            has_f64: true,
            memory_bytes: Some(memory),
            // Indices have 32 bits.
            field_bytes: memory.min(4 << 32),
        };
        Some((adapter, device))
    };
    (0..result::device::get_count().unwrap_or(0)).filter_map(describe).collect()
}
