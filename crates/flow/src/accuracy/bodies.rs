//! Whether the forces on the bodies at the end of a run can be trusted.

use staggerflow_mesh::Real;

use super::Monitor;
use crate::equations::MECHANICAL;
use crate::warning::Warning;

/// A layer is too thin if the slip at its second points is less than this part of a straight line's.
const BENT: f64 = 0.6;
/// A slip of less than this part of the typical speed is noise.
const SLIGHT_SLIP: f64 = 0.05;
/// Sound is told of if it may be this part of the force. The estimate is good to a factor of two or so.
const RINGING: f64 = 0.05;
/// The volumes of a body on which sound pushes, from runs against the projection. Its own and the added mass are two.
const SHAKEN: f64 = 4.0;
/// Bodies that fill more of the box are a duct's walls, along which sound passes without a push.
const MOST_SOLID: f64 = 0.25;

impl<T: Real, const D: usize> Monitor<'_, T, D> {
    pub(super) fn check_layers(&mut self) {
        let (on, least) = (&self.march.equations, SLIGHT_SLIP * self.watch.scales.typical_speed);
        let Some(bodies) = on.bodies.as_ref().filter(|_| !self.march.warnings.has("thin_layer"))
        else {
            return;
        };
        on.fetch_halos(self.march.state.velocity(), 1);
        let mut layers = bodies.all().zip(self.march.snapshot().straightness(bodies));
        let thin = layers.find(|&(_, [share, slip])| share < BENT && slip > least);
        drop(layers);
        if let Some((body, _)) = thin {
            self.march.warnings.add(Warning::ThinLayer { name: body.name.clone() });
        }
    }

    /// Long waves shake the fluid by the sound speed times their divergence.
    pub(super) fn check_ringing(&mut self) {
        let on = &self.march.equations;
        let solid = 1.0 - on.fluid_share();
        let is_heard = self.march.has_closure()
            && !self.watch.studies_sound
            && 0.0 < solid
            && solid < MOST_SOLID;
        if !is_heard || self.march.warnings.has("ringing") {
            return;
        }
        let volume = solid * self.march.grid().volume();
        let shaking = SHAKEN * volume * on.medium.sound_speed() * self.watch.loudness;
        self.march.prepare_all_but_pressure();
        let (sums, columns) = (self.march.loads(), MECHANICAL + self.march.equations.scalars.len());
        let force: f64 =
            sums.chunks(columns).map(|load| load[..D].iter().copied().fold(0.0, f64::hypot)).sum();
        // A force that swings may be passing through zero.
        let width = self.watch.scales.shape.obstacle;
        let error =
            shaking / force.max(0.5 * self.watch.scales.typical_speed.powi(2) * volume / width);
        if error > RINGING {
            self.march.warnings.add(Warning::Ringing { error });
        }
    }
}
