//! Which devices a machine has, and the choice among them.

use std::fmt;
use std::path::Path;

use staggerflow_graph::{Device, DeviceError, Precision, Queue};

use crate::queue::GpuQueue;

/// What a device is, from the fastest kind to the slowest.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub enum Kind {
    /// A card with its own memory.
    Discrete,
    /// A GPU that shares the processor's memory, or one that a virtual machine is given.
    Integrated,
    /// A program on the CPU, such as llvmpipe, or a device that does not tell.
    Software,
}

impl fmt::Display for Kind {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Discrete => "discrete GPU",
            Self::Integrated => "integrated GPU",
            Self::Software => "software",
        })
    }
}

/// A device that a driver offers.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct Adapter {
    /// The driver's name for it.
    pub name: String,
    /// Whether it is hardware.
    pub kind: Kind,
    /// Whether it computes in double precision.
    pub has_f64: bool,
    /// Its own memory, if the driver tells.
    pub memory_bytes: Option<u64>,
    /// The most bytes of one field.
    pub field_bytes: u64,
}

/// The machine's devices, the fastest kind first. Without a driver there are none.
pub fn adapters() -> Vec<Adapter> {
    enumerate().into_iter().map(|(adapter, _)| adapter).collect()
}

/// Whether the machine may have a GPU. It loads no driver, which can take a tenth of a second and 50 MB.
pub fn may_have_hardware() -> bool {
    // The kernel's drivers, NVIDIA's own, and Windows's under WSL.
    !cfg!(target_os = "linux")
        || ["/dev/dri", "/dev/nvidiactl", "/dev/dxg"].iter().any(|node| Path::new(node).exists())
}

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

pub(crate) fn enumerate() -> Vec<(Adapter, wgpu::Adapter)> {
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
    let mut all = Vec::from_iter(found.into_iter().map(|own| {
        let (info, limits) = (own.get_info(), own.limits());
        let kind = match info.device_type {
            wgpu::DeviceType::DiscreteGpu => Kind::Discrete,
            wgpu::DeviceType::IntegratedGpu | wgpu::DeviceType::VirtualGpu => Kind::Integrated,
            _ => Kind::Software,
        };
        let has_f64 = own.features().contains(wgpu::Features::SHADER_F64);
        let field_bytes = limits.max_buffer_size.min(limits.max_storage_buffer_binding_size);
        (Adapter { name: info.name, kind, has_f64, memory_bytes: memory(&own), field_bytes }, own)
    }));
    all.sort_by_key(|(adapter, _)| adapter.kind);
    all
}

/// A choice among the machine's [`adapters`], which is made when it is opened.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Gpu {
    part: Option<String>,
}

impl Gpu {
    /// The fastest that is real hardware, and has the precision.
    pub fn hardware() -> Self {
        Self { part: None }
    }

    /// The fastest device, software too, that has the precision and has this in its name, in any case.
    pub fn named(part: impl Into<String>) -> Self {
        Self { part: Some(part.into()) }
    }

    fn choose(&self, all: &[Adapter], precision: Precision) -> Result<usize, DeviceError> {
        let suits = |adapter: &Adapter| match &self.part {
            Some(part) => adapter.name.to_lowercase().contains(&part.to_lowercase()),
            None => adapter.kind != Kind::Software,
        };
        let is_precise = |adapter: &Adapter| adapter.has_f64 || precision == Precision::F32;
        if let Some(place) = all.iter().position(|adapter| suits(adapter) && is_precise(adapter)) {
            return Ok(place);
        }
        if let Some(adapter) = all.iter().find(|adapter| suits(adapter)) {
            return Err(DeviceError::NoF64 { device: adapter.name.clone() });
        }
        let names = Vec::from_iter(
            all.iter().map(|adapter| format!("{} ({})", adapter.name, adapter.kind)),
        );
        Err(DeviceError::NotFound {
            wanted: self
                .part
                .as_ref()
                .map_or("GPU".into(), |part| format!("device named {part:?}")),
            found: match names.is_empty() {
                true => "no Vulkan or Metal driver offers any device".into(),
                false => format!("the drivers offer only {}", names.join(", ")),
            },
        })
    }
}

impl Device for Gpu {
    fn open(&self, precision: Precision) -> Result<Box<dyn Queue>, DeviceError> {
        let (adapters, own): (Vec<_>, Vec<_>) = enumerate().into_iter().unzip();
        let place = self.choose(&adapters, precision)?;
        Ok(Box::new(GpuQueue::open(&own[place], adapters[place].clone(), precision)?))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn software_is_taken_only_by_name_and_the_precision_is_never_lowered() {
        let adapter = |name: &str, kind, has_f64| Adapter {
            name: name.into(),
            kind,
            has_f64,
            memory_bytes: None,
            field_bytes: 0,
        };
        let all = [
            adapter("Apple M2", Kind::Integrated, false),
            adapter("llvmpipe", Kind::Software, true),
        ];
        assert_eq!(Gpu::hardware().choose(&all, Precision::F32), Ok(0));
        assert_eq!(
            Gpu::hardware().choose(&all, Precision::F64),
            Err(DeviceError::NoF64 { device: "Apple M2".into() })
        );
        assert_eq!(Gpu::named("LLVM").choose(&all, Precision::F64), Ok(1));
        for (present, words) in
            [(&all[1..], "only llvmpipe (software)"), (&[][..], "no Vulkan or Metal driver")]
        {
            assert!(
                Gpu::hardware()
                    .choose(present, Precision::F32)
                    .unwrap_err()
                    .to_string()
                    .contains(words)
            );
        }
    }
}
