//! What is measured of a state between batches, and decides the next step.

/// The extremes over all ranks.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Extremes {
    /// Of the sum of `|u| / h` over the axes, boundary velocities included.
    pub(crate) convection: f64,
    /// A bound on that sum for the walls of the bodies.
    pub(crate) sweeping: f64,
    /// The rate at which an outflow brakes backflow.
    pub(crate) braking: f64,
    pub(crate) buoyancy_frequency: f64,
    /// One over the steps that keep long-lived waves: those of buoyancy, and those of the terms.
    pub(crate) lasting_waves: [f64; 2],
    /// Infinite if any value of the state is not finite.
    pub(crate) speed: f64,
    pub(crate) force: f64,
    pub(crate) coefficient: f64,
    /// Whether an outlet's pressure or backflow changes with the flow.
    pub(crate) has_unsteady_outlet: bool,
    pub(crate) terms: TermRates,
    pub(crate) eddies: EddyRates,
}

/// The phase that a wave may turn in a step, which then loses 0.2% in a period.
pub(crate) const PHASE: f64 = 0.2;
/// The e-foldings of a decay in a step, which is then 0.2% of its start off at most.
pub(crate) const DECAY: f64 = 0.4;

/// Rates, of all terms together.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct TermRates {
    pub(crate) frequency: f64,
    pub(crate) decay: f64,
    /// That of the velocity where it is least: a drag that no flow can go round.
    pub(crate) drag: f64,
    pub(crate) speed: f64,
    pub(crate) diffusivity: f64,
    /// The diffusivity of what the projection does not have.
    pub(crate) bulk_viscosity: f64,
    /// The size along each axis of the users' forces on a fluid at rest.
    pub(crate) force: [f64; 3],
}

impl TermRates {
    /// The longest step that follows them.
    pub(crate) fn dt(&self) -> f64 {
        (PHASE / self.frequency).min(DECAY / self.decay)
    }
}

#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct EddyRates {
    /// The largest eddy viscosity times the square of its cell's shortest wavenumber.
    pub(crate) diffusion: f64,
    /// What the model adds to the fastest damping. The fluid's own is fastest in the finest cells, and
    /// the model's mostly elsewhere.
    pub(crate) excess: f64,
}
