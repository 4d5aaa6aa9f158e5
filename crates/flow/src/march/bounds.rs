//! Follows the [`Bounds`](crate::problem::Bounds) of the scalars through a run, and tells if one has left them.

use std::array;

use staggerflow_mesh::{Interval, Real, Side};

use super::March;
use crate::equations::Anywhere;
use crate::error::Input;
use crate::problem::{
    Fixed, SIGNS, Span, face_centers, first_level_without_push, region, side_pushes,
};
use crate::warning::Warning;

/// The part of its range by which a scalar may overshoot.
const OVERSHOOT: f64 = 0.01;
/// The limiter leaves this part of the range to a smooth peak, whose faces lie below its top.
const PEAK_ROOM: f64 = 0.1;
impl<T: Real, const D: usize> March<T, D> {
    /// Finds the bounds that go with the present state and time.
    pub(crate) fn find_levels(&mut self, speed: f64) {
        for number in (0..self.bounds.len()).filter(|&n| self.equations.scalars[n].is_limited()) {
            // Rounding to the fields' precision keeps the order of values, so it keeps them within.
            let level = |end: usize| T::of(self.level(number, end, speed)).as_f64();
            self.bounds[number].levels = Span::from_ends(array::from_fn(level));
        }
    }

    fn level(&self, number: usize, end: usize, speed: f64) -> f64 {
        let (on, grid, time) = (&self.equations, self.grid(), self.time());
        let (bounds, open) = (&self.bounds[number], SIGNS[end] * f64::INFINITY);
        if bounds.fluxes[end] {
            return open;
        }
        // The survey of a side may have missed something, or the run outlasted it.
        let (sides, mut values) = (&on.scalars[number].sides, bounds.values.join(bounds.of_laws));
        for (&side, fixed) in sides {
            for value in fixed.value.iter().filter(|value| value.varies_in_time()) {
                let count = if value.varies_in_space() { usize::MAX } else { 1 };
                let now = face_centers(grid, side).take(count).map(|face| value.at(face, time));
                values = values.join(Span::of(now));
            }
        }
        let level = first_level_without_push(values, end, &|level| {
            self.sources_push(number, level, end, speed)
        });
        let pushes = |(&side, fixed): (&Side, &Fixed)| {
            (fixed.law.is_some() || fixed.gradient.as_constant().is_none())
                && side_pushes(side, fixed, face_centers(grid, side), level, end, time)
        };
        if level.is_finite() && !sides.iter().any(pushes) { level } else { open }
    }

    /// Whether the sources may carry a scalar that is at a level beyond it.
    fn sources_push(&self, number: usize, level: f64, end: usize, speed: f64) -> bool {
        let (on, datums) = (&self.equations, &self.datums.scalars);
        let Some(survey) = &self.survey else { return false };
        let sources = on.terms.iter().enumerate().filter(|(_, term)| term.target == Some(number));
        let rates = sources.map(|(place, term)| {
            let scalar = |k: usize| match term.scalars.get(k) {
                Some(&read) if read == number => (level.into(), datums[read]),
                Some(&read) => (on.spreads[read].1.into(), datums[read]),
                None => (Interval::ALL, 0.0),
            };
            term.range(&Anywhere {
                region: region(self.grid(), None, (self.time(), self.time())),
                // A fluid at rest may be set moving.
                speed: speed.max(self.control.problem.reference_speed),
                value: (level + datums[number]).into(),
                scalar: &scalar,
                auxiliary: &|k| survey.range_of(place, k),
                has_read_time: false.into(),
            })
        });
        (rates.fold(Interval::from(0.0), |sum, rate| sum + rate) * SIGNS[end]).greatest() > 0.0
    }

    /// Has the next steps keep each scalar within those of its bounds that it is within now.
    pub(crate) fn hold_levels(&mut self) {
        let on = &mut self.equations;
        for (number, bounds) in self.bounds.iter_mut().enumerate() {
            let (levels, now) = (bounds.levels.ends(), on.spreads[number].1);
            let held: [f64; 2] = array::from_fn(|end| {
                let is_within = SIGNS[end] * now.ends()[end] <= SIGNS[end] * levels[end];
                if is_within { levels[end] } else { SIGNS[end] * f64::INFINITY }
            });
            // A steady state has no peak on a bound, and must be one of the tendency alone.
            let room = |end: usize| match bounds.is_peaked[end] && !on.awaits_steady_state {
                true => SIGNS[end] * PEAK_ROOM * bounds.values.width(),
                false => 0.0,
            };
            bounds.held = Span::from_ends(held);
            on.limits[number] = Span::from_ends(array::from_fn(|end| held[end] + room(end)));
        }
    }

    /// Allows the values that were set from outside. Those of a restart lie within the bounds
    /// already, or else have drawn their warning, or are a source's doing.
    pub(crate) fn widen_bounds(&mut self) {
        for number in 0..self.bounds.len() {
            let (is_start, is_stray) = (self.steps() == 0, self.stray_value(number).is_some());
            let (bounds, now) = (&mut self.bounds[number], self.equations.spreads[number].1);
            if is_start && is_stray {
                // These values have taken the place of the initial ones.
                (bounds.values, bounds.is_peaked) = (bounds.on_sides.join(now), [true; 2]);
            } else if is_start || is_stray {
                bounds.values = bounds.values.join(now);
            }
        }
        self.find_levels(self.control.extremes.speed);
        self.hold_levels();
    }

    pub(crate) fn check_bounds(&mut self) {
        for number in 0..self.bounds.len() {
            if self.warnings.has("scalar_bounds") || self.stray_value(number).is_none() {
                continue;
            }
            // The survey of a side's values may have missed some, or the run outlasted it.
            let scalar = &self.equations.scalars[number];
            for side in scalar.value_sides() {
                let what = Input::ScalarBoundary(side, scalar.name.clone());
                let seen =
                    self.control.drives.find(&what).map(|d| {
                        d.again(self.grid(), (self.control.drives.start, self.time())).span
                    });
                let values = &mut self.bounds[number].values;
                *values = values.join(seen.unwrap_or(Span::EMPTY));
            }
            if let Some(value) = self.stray_value(number) {
                let (Span { least, greatest }, datum) =
                    (self.bounds[number].values, self.datums.scalars[number]);
                let [value, least, greatest] = [value, least, greatest].map(|value| value + datum);
                let (name, time) = (scalar.name.clone(), self.time());
                self.warnings.add(Warning::ScalarOutOfBounds {
                    name,
                    value,
                    least,
                    greatest,
                    time,
                });
            }
        }
    }

    fn stray_value(&self, number: usize) -> Option<f64> {
        let (on, bounds) = (&self.equations, &self.bounds[number]);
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
