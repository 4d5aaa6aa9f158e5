//! One implicit step, in either of two ways.
//!
//! In a plain box, each field's diffusion is one [direct] solve, and a projection follows. Around bodies, through open sides and in a
//! fluid whose viscosity varies, no fast solver has the operator, and a projection would leave the pressure far behind a long step. There
//! all fields are solved for [together](coupled).

mod coupled;
mod direct;

use staggerflow_mesh::Real;

use super::March;
use crate::control::{Implicit, Solves};
use crate::error::FlowError;
use crate::stepping::Batch;
pub(super) use direct::Registers;

/// An error is a part of a field's present size, until that has decayed to this part of the one to expect.
const FADED: f64 = 1e-6;

impl<T: Real, const D: usize> March<T, D> {
    /// Makes the step of a batch, unless that proves too long. The state is then as it was. Returns which it is.
    pub(super) fn step_implicitly(&mut self, batch: &Batch) -> Result<bool, FlowError> {
        let Some(Implicit { scheme, solves, .. }) = self.control.implicit.clone() else {
            return Ok(false);
        };
        match solves {
            Solves::Direct => self.step_directly(&scheme, batch),
            Solves::Coupled => self.step_coupled(&scheme, batch),
        }
    }

    /// The largest part of its field's size that any of these is, by field.  The speed is that after the step.
    fn largest_part(&self, values: &[f64], speed: f64) -> f64 {
        // Forces that balance leave a velocity that is all rounding.
        let floor = if self.is_driven() {
            FADED * self.control.problem.reference_speed
        } else {
            f64::MIN_POSITIVE
        };
        let speed = speed.max(self.control.extremes.speed).max(floor);
        let of_velocity = values[..D].iter().map(|value| value / speed);
        let scalars = self.equations.spreads.iter().zip(&self.bounds).zip(&values[D + 1..]);
        let of_scalars = scalars.map(|(((_, now), bounds), value)| {
            // One that is still the same everywhere has only its sides and its sources to go by.
            let size = now
                .join(bounds.on_sides)
                .width()
                .max(FADED * bounds.values.width().max(now.size()));
            if size > 0.0 { value / size } else { 0.0 }
        });
        of_velocity.chain(of_scalars).fold(0.0, f64::max)
    }
}
