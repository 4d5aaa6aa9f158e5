use std::fmt;

/// The process that limits the step most.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Limiter {
    /// A closure's pressure waves.
    Sound,
    /// The speed of the flow or of its boundaries.
    Convection,
    /// Body forces and buoyancy.
    Force,
    /// The diffusion of momentum.
    Viscosity,
    /// The diffusion of a closure's variable.
    PressureDiffusion,
    /// The decay of a closure's variable.
    PressureDamping,
    /// The diffusion of a scalar.
    ScalarDiffusion,
    /// The waves of a stratified fluid.
    BuoyancyWaves,
    /// How fast a force or a boundary value changes.
    Forcing,
    /// How fast a force or a source answers the state that it reads.
    Terms,
    /// The diffusion by a subgrid model.
    EddyViscosity,
    /// The reference speed, which the automatic step allows for while the fluid is slower.
    ReferenceSpeed,
    /// The accuracy of implicit steps, which may ask for less than the step that is told.
    Accuracy,
}

impl fmt::Display for Limiter {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Sound => "sound waves",
            Self::Convection => "convection",
            Self::ReferenceSpeed => "the reference speed",
            Self::Force => "body forces",
            Self::Viscosity => "viscosity",
            Self::Accuracy => "accuracy",
            Self::EddyViscosity => "the eddy viscosity",
            Self::PressureDiffusion => "pressure diffusion",
            Self::PressureDamping => "pressure damping",
            Self::ScalarDiffusion => "scalar diffusion",
            Self::BuoyancyWaves => "buoyancy waves",
            Self::Terms => "forces or sources that read the state",
            Self::Forcing => "changing forces or boundary values",
        })
    }
}
