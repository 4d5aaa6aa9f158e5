//! The range in which the maximum principle keeps each scalar.

use staggerflow_mesh::Real;

use super::Review;
use crate::equations::Equations;
use crate::error::Input;
use crate::problem::{Drives, Fixed, Span};
use crate::warning::Warning;

/// The part of its range by which a scalar may overshoot.
const OVERSHOOT: f64 = 0.01;

#[derive(Debug, Clone, Copy)]
struct Limit {
    /// The initial and boundary values, less the datum.
    values: Span,
    /// The boundary values alone.
    on_sides: Span,
    /// Whether a side with a given gradient takes some out, and whether one puts some in.
    fluxes: [bool; 2],
    /// What such sides may add, roughly.
    reach: f64,
}

#[derive(Debug, Default)]
pub(super) struct Bounds(Vec<Limit>);

impl Bounds {
    pub(super) fn new<T: Real, const D: usize>(on: &Equations<T, D>, drives: &Drives<D>) -> Self {
        let grid = on.sweeper.domain.grid();
        let limits = on.scalars.iter().enumerate().map(|(number, scalar)| {
            let values = Span::at(&scalar.initial, (grid, drives.start), None);
            // Nothing is known of what a source or a mixed side may do.
            let is_free = |fixed: &Fixed| {
                fixed.law.is_some()
                    || fixed.region.is_some() && fixed.gradient.as_constant() != Some(0.0)
            };
            let fluxes = [on.has_source(number) || scalar.sides.values().any(is_free); 2];
            let on_sides = on.span_on_bodies(drives, &scalar.name);
            let mut limit = Limit { values: values.join(on_sides), on_sides, fluxes, reach: 0.0 };
            for (&side, fixed) in &scalar.sides {
                let given = drives.span(&Input::ScalarBoundary(side, scalar.name.clone()));
                if fixed.value.is_none() {
                    let mut signs = [given.least < 0.0, given.greatest > 0.0];
                    if !side.is_high() {
                        signs.reverse();
                    }
                    limit.fluxes = [0, 1].map(|way| limit.fluxes[way] || signs[way]);
                    let depth = (scalar.diffusivity * drives.horizon).sqrt();
                    limit.reach += given.size() * depth.min(grid.axes()[side.axis()].length());
                } else {
                    (limit.values, limit.on_sides) =
                        (limit.values.join(given), limit.on_sides.join(given));
                }
            }
            limit
        });
        Self(limits.collect())
    }

    /// The values that a scalar is likely to take, less its datum.
    pub(super) fn expected(&self, scalar: usize) -> Span {
        let Limit { values, reach, .. } = self.0[scalar];
        Span { least: values.least - reach, greatest: values.greatest + reach }
    }
}

impl<T: Real, const D: usize> Review<'_, T, D> {
    /// Allows the values that were set from outside. Those of a restart lie within the bounds
    /// already, or else have drawn their warning.
    pub(super) fn widen_bounds(&mut self) {
        for number in 0..self.march.equations.scalars.len() {
            let (is_start, is_stray) =
                (self.march.steps() == 0, self.stray_value(number).is_some());
            let (limit, now) =
                (&mut self.watch.bounds.0[number], self.march.equations.spreads[number].1);
            if is_start && is_stray {
                // These values have taken the place of the initial ones.
                limit.values = limit.on_sides.join(now);
            } else if is_start || is_stray {
                limit.values = limit.values.join(now);
            }
        }
    }

    pub(super) fn check_bounds(&mut self) {
        for number in 0..self.march.equations.scalars.len() {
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
                let values = &mut self.watch.bounds.0[number].values;
                *values = values.join(seen.unwrap_or(Span::EMPTY));
            }
            if let Some(value) = self.stray_value(number) {
                let (Span { least, greatest }, datum) =
                    (self.watch.bounds.0[number].values, self.march.datums.scalars[number]);
                let [value, least, greatest] = [value, least, greatest].map(|value| value + datum);
                let (name, time) = (scalar.name.clone(), self.march.time());
                self.march.warn(Warning::ScalarOutOfBounds { name, value, least, greatest, time });
            }
        }
    }

    fn stray_value(&self, number: usize) -> Option<f64> {
        let (Limit { values, fluxes, .. }, now) =
            (self.watch.bounds.0[number], self.march.equations.spreads[number].1);
        let range = if fluxes == [false; 2] { values } else { values.join(now) };
        let slack = OVERSHOOT * range.width() + 64.0 * T::epsilon().as_f64() * range.size();
        let low = (!fluxes[0] && now.least < values.least - slack).then_some(now.least);
        low.or((!fluxes[1] && now.greatest > values.greatest + slack).then_some(now.greatest))
    }
}
