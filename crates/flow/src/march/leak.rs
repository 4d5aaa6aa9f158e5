//! The step at which the projection's pressure keeps up with the bodies.
//!
//! Around bodies a stage finds only part of the pressure's change, and leaves a divergence along the walls. Where
//! the flow changes fast, or the gaps are long and narrow, the step must be short for that to stay small.

use staggerflow_engine::raw::Cursor;
use staggerflow_mesh::Real;

use super::March;
use crate::problem::longest_side;

/// The step grows only while the leak is under this.
const TOLERATED: f64 = 5e-4;
/// The first step, as a part of the stable one.
const SHORTEST: f64 = 1.0 / 16.0;

impl<T: Real, const D: usize> March<T, D> {
    /// A body that crosses cells has a leak of its own, and a shorter step only sharpens the ripple in its force.
    pub(super) fn heeds_leak(&self) -> bool {
        let is_in_place = self.equations.bodies.as_ref().is_some_and(|b| !b.passage.is_shifting());
        is_in_place && !self.has_closure() && self.given_dt.is_none()
    }

    /// All that the walls let in or out, over what the fastest fluid would carry along the box.
    pub(super) fn measure_leak(&self, speed: f64) -> f64 {
        let (on, domain) = (&self.equations, &self.equations.sweeper.domain);
        let Some(bodies) = on.bodies.as_ref().filter(|_| self.heeds_leak()) else { return 0.0 };
        on.fetch_halos(self.state.velocity(), 1);
        let of_cell = |&(index, volume): &([isize; D], f64)| {
            volume * on.divergence(Cursor::new(domain, domain.row(index, 1), 0), &self.state).abs()
        };
        let mut sum = [bodies.wall_cells(domain).iter().map(of_cell).sum()];
        self.partition().peers().sum(&mut sum);
        // In a fluid at rest, both are round-off.
        let speed = speed.max(1e-3 * self.stability.reference_speed);
        sum[0] * longest_side(self.grid()) / (speed * self.grid().volume())
    }

    /// The step, up to a stable one, that the leak allows. It never shrinks for a leak: the pressure's slowest
    /// errors swing, and a step that followed them would feed them.
    pub(super) fn tight_step(&self, stable: f64) -> f64 {
        if !self.heeds_leak() || self.steps() == 0 {
            return stable;
        }
        // The leak is of second order in the step, and half of that correction does not overshoot.
        let factor = (TOLERATED / self.extremes.leak).powf(0.25).max(1.0);
        (factor * self.clock.dt()).max(SHORTEST * stable).min(stable)
    }

    /// The first step, if the leak needs one that is shorter than the stable one.
    pub(super) fn first_tight_step(&self, stable: f64) -> Option<f64> {
        (self.heeds_leak() && self.steps() == 0).then_some(SHORTEST * stable)
    }
}
