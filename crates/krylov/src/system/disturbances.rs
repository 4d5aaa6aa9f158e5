//! What the search for a mode asks. A disturbance is a change that has no pressure.

use staggerflow_mesh::Real;

use super::{System, is_single};
use crate::Residual;
use crate::vectors::{map, scale, sum, update};

impl<T: Real, F: Residual<T> + ?Sized> System<'_, T, F> {
    /// The root mean square of a disturbance that is marched. In `f32` it must stand out from the rounding of many steps.
    pub fn amplitude() -> f64 {
        if is_single::<T>() { 1e-3 } else { 1e-7 }
    }

    /// Gives each unknown a value from -1 to 1, which depends on its place in the whole grid alone.
    pub fn fill_with_noise(&self, change: &mut [f32]) {
        for field in 0..self.outline.fields {
            let (noise, span) = (self.lattice.noise(field), self.span(field));
            map(&mut change[span.clone()], &noise, &self.masses[span], |noise, mass| {
                if mass > 0.0 { noise } else { 0.0 }
            });
        }
    }

    /// Makes a disturbance of a change.
    pub fn drop_pressure(&self, change: &mut [f32]) {
        change[self.span(self.pressure())].fill(0.0);
    }

    /// The product that the mass of the fluid weighs, in which a gradient has no part along a flow without divergence.
    pub fn product(&self, first: &[f32], second: &[f32]) -> f64 {
        let mut weighed = self.change();
        map(&mut weighed, first, &self.masses, |value, mass| value * mass);
        let mut total = [sum(&weighed, second, |a, b| f64::from(a) * f64::from(b))];
        self.lattice.peers().sum(&mut total);
        total[0]
    }

    /// The state with a little of a disturbance whose norm is one.
    pub fn disturbed(&mut self, disturbance: &[f32]) -> Vec<T> {
        let (mut state, by) = (self.state.clone(), T::of(Self::amplitude() * self.count.sqrt()));
        self.aim(disturbance);
        update(&mut state, &self.direction, |value, change| value + by * change);
        state
    }

    /// The disturbance by which the marches from such a state and from the state itself end apart. It has no part in a mean that is conserved, which would never die.
    pub fn disturbance(&mut self, [marched, undisturbed]: [&[T]; 2]) -> Vec<f32> {
        map(&mut self.other, marched, undisturbed, |a, b| a - b);
        let mut change = self.others_over(Self::amplitude() * self.count.sqrt());
        for mean in self.means.0.iter().filter(|mean| !mean.is_given) {
            let (level, span) = (mean.of(&self.lattice, &change) as f32, self.span(mean.field));
            update(&mut change[span.clone()], &self.masses[span], |value, mass| {
                if mass > 0.0 { value - level } else { 0.0 }
            });
        }
        change
    }

    /// The rates of a disturbance, but for its pressure's push.
    pub fn rates_of(&mut self, disturbance: &[f32]) -> Vec<f32> {
        self.follow_state();
        let by = self.differentiate(disturbance);
        self.others_over(by)
    }

    /// The other rates over a number, as a disturbance.
    fn others_over(&self, divisor: f64) -> Vec<f32> {
        let mut change = self.change();
        for field in self.evolved() {
            let (factor, span) = ((divisor * self.sizes[field]).recip(), self.span(field));
            map(
                &mut change[span.clone()],
                &self.other[span.clone()],
                &self.masses[span],
                |value, mass| {
                    if mass > 0.0 { (value.as_f64() * factor) as f32 } else { 0.0 }
                },
            );
        }
        change
    }

    /// The residual from which an implicit Euler step finds what becomes of a disturbance.
    pub fn decay_of(&mut self, disturbance: &[f32], residual: &mut [f32]) {
        self.aim(disturbance);
        self.other.fill(T::zero());
        self.decay(-1.0);
        self.precondition(1.0, &[], residual);
    }

    /// A disturbance as values of the fields, of which the largest is the size of its field. If it hardly has a velocity, that is a scalar.
    pub fn in_own_units(&self, mut disturbance: Vec<f32>) -> (Vec<f32>, Option<usize>) {
        let sizes = self.largest(&disturbance);
        let largest = sizes.iter().copied().fold(0.0, f64::max);
        let scalar = sizes[self.pressure() + 1..]
            .iter()
            .position(|&size| size == largest && size > 100.0 * sizes[0]);
        for field in self.evolved() {
            scale(&mut disturbance[self.span(field)], self.sizes[field] / largest);
        }
        (disturbance, scalar)
    }
}
