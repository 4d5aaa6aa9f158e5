//! Vulkan and Metal, through wgpu.

mod queue;
pub mod wgsl;

pub(crate) use queue::WgpuQueue;

use crate::{Adapter, Kind};

/// The largest heap of the device's own, which wgpu does not tell.
#[cfg(any(target_os = "linux", windows))]
#[allow(unsafe_code)]
fn memory(adapter: &wgpu::Adapter) -> Option<u64> {
    const DEVICE_LOCAL: u32 = 1;
    // SAFETY: the handles are alive while the adapter is, and a query changes nothing.
    let properties = unsafe {
        let own = adapter.as_hal::<wgpu::hal::api::Vulkan>()?;
        own.shared_instance()
            .raw_instance()
            .get_physical_device_memory_properties(own.raw_physical_device())
    };
    let heaps = properties.memory_heaps_as_slice().iter();
    heaps.filter(|heap| heap.flags.as_raw() & DEVICE_LOCAL != 0).map(|heap| heap.size).max()
}

#[cfg(not(any(target_os = "linux", windows)))]
fn memory(_: &wgpu::Adapter) -> Option<u64> {
    None
}

pub(crate) fn devices() -> Vec<(Adapter, wgpu::Adapter)> {
    // Without a back end for this system, wgpu would panic.
    let backends = wgpu::Instance::enabled_backend_features();
    if backends.is_empty() {
        return Vec::new();
    }
    let descriptor = wgpu::InstanceDescriptor {
        backends,
        flags: wgpu::InstanceFlags::empty(),
        ..wgpu::InstanceDescriptor::new_without_display_handle()
    };
    let found = pollster::block_on(wgpu::Instance::new(descriptor).enumerate_adapters(backends));
    Vec::from_iter(found.into_iter().map(|own| {
        let (info, limits) = (own.get_info(), own.limits());
        let kind = match info.device_type {
            wgpu::DeviceType::DiscreteGpu => Kind::Discrete,
            wgpu::DeviceType::IntegratedGpu | wgpu::DeviceType::VirtualGpu => Kind::Integrated,
            _ => Kind::Software,
        };
        let has_f64 = own.features().contains(wgpu::Features::SHADER_F64);
        let field_bytes = limits.max_buffer_size.min(limits.max_storage_buffer_binding_size);
        (Adapter { name: info.name, kind, has_f64, memory_bytes: memory(&own), field_bytes }, own)
    }))
}
