//! Which devices a machine has, and the choice among them.

use std::fmt;
use std::path::Path;

use staggerflow_graph::{Device, DeviceError, Precision, Queue};

use crate::cuda::{self, CudaQueue};
use crate::webgpu::{self, WgpuQueue};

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

impl Adapter {
    pub(crate) fn check_field(&self, bytes: usize) -> Result<(), DeviceError> {
        if bytes as u64 <= self.field_bytes {
            return Ok(());
        }
        let (needed, most) = (bytes.div_ceil(1 << 20), self.field_bytes >> 20);
        let cause = format!("a field takes {needed} MiB, and it allows {most} MiB for one");
        Err(DeviceError::OutOfMemory { device: self.name.clone(), cause })
    }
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

/// What a driver knows a device by.
enum Handle {
    Cuda(i32),
    Wgpu(wgpu::Adapter),
}

/// Of one kind, CUDA's come first.
fn enumerate() -> Vec<(Adapter, Handle)> {
    let own = cuda::devices().into_iter().filter(|_| cuda::has_compiler());
    let mut all = Vec::from_iter(own.map(|(adapter, device)| (adapter, Handle::Cuda(device))));
    all.extend(webgpu::devices().into_iter().map(|(adapter, own)| (adapter, Handle::Wgpu(own))));
    all.sort_by_key(|(adapter, _)| adapter.kind);
    all
}

/// What would make CUDA serve, if its driver has a device and its compiler is missing.
pub fn missing_compiler() -> Option<String> {
    let (adapter, _) = cuda::devices().into_iter().next().filter(|_| !cuda::has_compiler())?;
    Some(format!(
        "{} needs NVRTC: put the folder that has libnvrtc on the library path",
        adapter.name
    ))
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
            found: missing_compiler().unwrap_or_else(|| match names.is_empty() {
                true => "no CUDA, Vulkan or Metal driver offers any device".into(),
                false => format!("the drivers offer only {}", names.join(", ")),
            }),
        })
    }
}

impl Device for Gpu {
    fn open(&self, precision: Precision) -> Result<Box<dyn Queue>, DeviceError> {
        self.open_for(0, precision)
    }

    fn open_for(&self, rank: usize, precision: Precision) -> Result<Box<dyn Queue>, DeviceError> {
        let (adapters, handles): (Vec<_>, Vec<_>) = enumerate().into_iter().unzip();
        let place = in_turn(&adapters, self.choose(&adapters, precision)?, rank);
        let adapter = adapters[place].clone();
        Ok(match &handles[place] {
            Handle::Cuda(device) => Box::new(CudaQueue::open(*device, adapter, precision)?),
            Handle::Wgpu(own) => Box::new(WgpuQueue::open(own, adapter, precision)?),
        })
    }
}

/// A rank's, among the devices that have the name of the chosen one.
fn in_turn(all: &[Adapter], chosen: usize, rank: usize) -> usize {
    let alike = Vec::from_iter((0..all.len()).filter(|&other| all[other].name == all[chosen].name));
    alike[rank % alike.len()]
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
        let node = ["H100 (CUDA)", "H100 (CUDA)", "H100", "H100"]
            .map(|name| adapter(name, Kind::Discrete, true));
        assert_eq!([0, 1, 2, 7].map(|rank| in_turn(&node, 0, rank)), [0, 1, 0, 1]);
        assert_eq!(Gpu::named("LLVM").choose(&all, Precision::F64), Ok(1));
        for (present, words) in
            [(&all[1..], "only llvmpipe (software)"), (&[][..], "no CUDA, Vulkan or Metal")]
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
