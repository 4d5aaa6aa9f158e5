//! Which device makes the steps of a run.

use std::fmt;

use staggerflow_case::Case;
use staggerflow_flow::FlowBuilder;
use staggerflow_gpu::{Gpu, may_have_hardware};
use staggerflow_mesh::Real;

/// What [`Run::device`](crate::Run::device) may ask for. A text gives one, as `--device` reads it.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum DeviceChoice {
    /// A real GPU if the case can run there and is faster there, or else the CPU. A run that resumes stays where it was.
    #[default]
    Auto,
    /// The CPU.
    Cpu,
    /// The fastest GPU that is real hardware.
    Gpu,
    /// A device that has this in its name.
    Named(String),
}

impl From<&str> for DeviceChoice {
    fn from(text: &str) -> Self {
        match text.to_lowercase().as_str() {
            "auto" => Self::Auto,
            "cpu" => Self::Cpu,
            "gpu" => Self::Gpu,
            _ => Self::Named(text.into()),
        }
    }
}

impl fmt::Display for DeviceChoice {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Auto => "auto",
            Self::Cpu => "cpu",
            Self::Gpu => "gpu",
            Self::Named(part) => part,
        })
    }
}

impl DeviceChoice {
    /// For a run that goes on from steps that this device made, or else the CPU.
    pub(super) fn continuing(&self, stored: Option<&String>) -> Self {
        match self {
            Self::Auto => stored.cloned().map_or(Self::Cpu, Self::Named),
            given => given.clone(),
        }
    }

    /// The steady solver runs on the CPU.
    pub(super) fn serving(&self, case: &Case) -> &Self {
        if *self == Self::Auto && case.steady_solve().is_some() { &Self::Cpu } else { self }
    }

    pub(super) fn apply<T: Real, const D: usize>(
        &self,
        builder: FlowBuilder<T, D>,
    ) -> FlowBuilder<T, D> {
        match self {
            Self::Auto if may_have_hardware() => builder.device_if_faster(Gpu::hardware()),
            Self::Auto | Self::Cpu => builder,
            Self::Gpu => builder.device(Gpu::hardware()),
            Self::Named(part) => builder.device(Gpu::named(part)),
        }
    }
}
