//! Whether the scalars keep to the range of their initial and boundary values.

use staggerflow_mesh::Real;

use super::Monitor;
use crate::error::Input;
use crate::problem::Span;
use crate::warning::Warning;

/// The part of its range by which a scalar may overshoot.
const OVERSHOOT: f64 = 0.01;

impl<T: Real, const D: usize> Monitor<'_, T, D> {
    /// Allows the values that were set from outside. Those of a restart lie within the bounds
    /// already, or else have drawn their warning, or are a source's doing.
    pub(super) fn widen_bounds(&mut self) {
        for number in 0..self.march.bounds.len() {
            let (is_start, is_stray) =
                (self.march.steps() == 0, self.stray_value(number).is_some());
            let (bounds, now) =
                (&mut self.march.bounds[number], self.march.equations.spreads[number].1);
            if is_start && is_stray {
                // These values have taken the place of the initial ones.
                (bounds.values, bounds.is_peaked) = (bounds.on_sides.join(now), [true; 2]);
            } else if is_start || is_stray {
                bounds.values = bounds.values.join(now);
            }
        }
        self.march.find_levels(self.march.extremes.speed);
        self.march.hold_levels();
    }

    pub(super) fn check_bounds(&mut self) {
        for number in 0..self.march.bounds.len() {
            if self.march.has_warned("scalar_bounds") || self.stray_value(number).is_none() {
                continue;
            }
            // The survey of a side's values may have missed some, or the run outlasted it.
            let scalar = &self.march.equations.scalars[number];
            for side in scalar.value_sides() {
                let what = Input::ScalarBoundary(side, scalar.name.clone());
                let seen = self.march.drives.find(&what).map(|d| {
                    d.again(self.march.grid(), (self.march.drives.start, self.march.time())).span
                });
                let values = &mut self.march.bounds[number].values;
                *values = values.join(seen.unwrap_or(Span::EMPTY));
            }
            if let Some(value) = self.stray_value(number) {
                let (Span { least, greatest }, datum) =
                    (self.march.bounds[number].values, self.march.datums.scalars[number]);
                let [value, least, greatest] = [value, least, greatest].map(|value| value + datum);
                let (name, time) = (scalar.name.clone(), self.march.time());
                self.march.warn(Warning::ScalarOutOfBounds { name, value, least, greatest, time });
            }
        }
    }

    fn stray_value(&self, number: usize) -> Option<f64> {
        let (on, bounds) = (&self.march.equations, &self.march.bounds[number]);
        let is_free = on.has_source(number)
            || on.scalars[number].sides.values().any(|fixed| fixed.law.is_some());
        let (values, now) = (bounds.values, on.spreads[number].1);
        let fluxes = bounds.fluxes.map(|flux| flux || is_free);
        let range = if fluxes == [false; 2] { values } else { values.join(now) };
        let slack = OVERSHOOT * range.width() + 64.0 * T::epsilon().as_f64() * range.size();
        let low = (!fluxes[0] && now.least < values.least - slack).then_some(now.least);
        low.or((!fluxes[1] && now.greatest > values.greatest + slack).then_some(now.greatest))
    }
}
