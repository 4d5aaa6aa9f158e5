//! The step at which a wave outlives the time scheme's damping, however long it lasts.

use std::f64::consts::PI;

use staggerflow_mesh::Real;

use super::March;
use crate::control::Extremes;
use crate::problem::{Scalar, Span, longest_side};

/// A third-order scheme takes `φ³ / 12` of a wave's energy for each radian, at a phase of `φ` for each step.
/// With `φ³` at this over the wave's age in radians, 0.04% goes each time that the age grows by `e`.
const LOSS: f64 = 0.005;

impl<T: Real, const D: usize> March<T, D> {
    /// One over that step, for the longest waves of buoyancy and for those of the terms. It goes by the
    /// run's age and not by its end, so that a later end changes no step.
    pub(super) fn lasting_waves(&self, extremes: &Extremes) -> [f64; 2] {
        let (on, length) = (&self.equations, longest_side(self.grid()));
        // Friction ends a wave, and so does a flow that turns the box over.
        let fading = on.medium.viscosity() * (PI / length).powi(2) + extremes.speed / length;
        let life = self.control.age().min(fading.recip());
        let lift = |(scalar, (_, range)): (&Scalar<D>, &(f64, Span))| {
            scalar.buoyancy_strength() * range.width()
        };
        let of_interface = on.scalars.iter().zip(&on.spreads).map(lift).sum::<f64>() * PI / length;
        [extremes.buoyancy_frequency.min(of_interface.sqrt()), extremes.terms.frequency]
            .map(|frequency| frequency * (frequency * life / LOSS).cbrt())
    }
}
