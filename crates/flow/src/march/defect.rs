//! Makes up for what a scalar around bodies has gained or lost in a batch by the error of its scheme.
//!
//! A cell along a moving wall, and any cell of a bounded scalar, is kept within its neighbours' range at the cost of its total. That
//! *defect* is counted exactly as it arises. It goes back to all cells that lie within the scalar's range, by their room, so no
//! extreme is new and clean fluid stays clean.

use staggerflow_engine::raw::{AnyCursor, Buffer, CellKernel, Integrand, per_axis};
use staggerflow_mesh::{Location, Real, stencil};

use super::March;
use super::peaks::FluidPeaks;
use crate::equations::scalar_field;
use crate::problem::Span;

/// Parts of a bound are summed in two digits of this size, so that they add up to the same bits on any ranks.
const DIGIT: f64 = (1_u64 << 32) as f64;

/// For each scalar that has any, as means over the box: its gain from a closure's divergence, and that of a scalar of one.
#[derive(Default)]
pub(super) struct Defects(Vec<[f64; 2]>);

impl<T: Real, const D: usize> March<T, D> {
    /// Counts the scalars in the cells whose capacities change. It is done at both ends of a batch.
    pub(super) fn count_resizing(&self) {
        for bodies in self.equations.bodies.iter().filter(|bodies| bodies.masks.is_shifting()) {
            self.state.scalars().iter().enumerate().for_each(|(number, values)| {
                bodies.count_resizing(&self.equations.sweeper, number, values)
            });
        }
    }

    /// Counts what a closure's divergence adds to a bounded scalar with these values, over a time.
    pub(super) fn count_compression(
        &self,
        field: usize,
        values: &Buffer<T>,
        time: f64,
        defects: &mut Defects,
    ) {
        let (on, number) = (&self.equations, field - scalar_field::<D>(0));
        let Some(capacities) = on.capacities.as_ref().filter(|_| self.has_closure()) else {
            return;
        };
        let gains = &self.stepper.scratch()[..2];
        on.sweeper.visit_owned(Compress { velocity: &self.state, values, time, gains });
        defects.0.resize(on.scalars.len(), [0.0; 2]);
        for (part, scale) in [on.spreads[number].1.size(), 1.0].into_iter().enumerate() {
            let [mean, _] = on.sweeper.means(
                Weighed { values: &gains[part], capacities },
                Location::Center,
                scale.max(1.0),
            );
            defects.0[number][part] += mean;
        }
    }

    /// Returns whether any scalar can have had one.
    pub(super) fn make_up_defects(&self, defects: &Defects) -> bool {
        let on = &self.equations;
        let (Some(bodies), Some(capacities)) = (&on.bodies, &on.capacities) else { return false };
        self.count_resizing();
        let is_moving = bodies.all().any(|body| !body.is_at_rest());
        let numbers =
            (0..on.scalars.len()).filter(|&number| is_moving || on.scalars[number].is_monotone());
        for number in numbers.clone() {
            let values = &self.state.scalars()[number];
            let range = self.range_in_fluid(values, capacities);
            let units = [range.size().max(f64::MIN_POSITIVE), 1.0];
            let mut digits = [[0.0; 2]; 2];
            bodies.take_defect(&on.sweeper, number, &mut |parts| {
                for k in 0..2 {
                    let part =
                        (parts[k] / (units[k] * self.grid().volume())).clamp(-1.0, 1.0) * DIGIT;
                    digits[k] = [
                        digits[k][0] + part.round(),
                        digits[k][1] + ((part - part.round()) * DIGIT).round(),
                    ];
                }
            });
            self.partition().peers().sum(digits.as_flattened_mut());
            let of_closure = defects.0.get(number).copied().unwrap_or_default();
            let [gain, swelling] = [0, 1]
                .map(|k| (digits[k][0] + digits[k][1] / DIGIT) / DIGIT * units[k] + of_closure[k]);
            // The volume of the cut cells wavers too. It is the scalar's mean that is kept, so that a uniform one stays so.
            let [total, fluid] = on.sweeper.means(
                Weighed { values, capacities },
                Location::Center,
                range.size().max(1.0),
            );
            let mean = (total - gain) / (fluid - swelling);
            if range.width() > 0.0 {
                self.clip(number, range, range, mean * fluid - total);
            }
        }
        numbers.count() > 0 && {
            on.fill_ghosts(&self.state, self.time());
            true
        }
    }

    fn range_in_fluid(&self, values: &Buffer<T>, capacities: &Buffer<T>) -> Span {
        let mut ends =
            self.equations.sweeper.maxima(|cells| FluidPeaks { values, capacities, cells });
        self.partition().peers().max(&mut ends);
        Span::from_ends([-ends[0], ends[1]])
    }
}

/// Values times the cells' capacities, and those alone.
#[derive(Clone, Copy)]
struct Weighed<'a, T> {
    values: &'a Buffer<T>,
    capacities: &'a Buffer<T>,
}

impl<T: Real, const D: usize> Integrand<T, D, 2> for Weighed<'_, T> {
    const IS_FINE: bool = true;

    #[inline(always)]
    fn at<C: AnyCursor<T, D>>(self, cell: C) -> [C::Value; 2] {
        [cell.get(self.values) * cell.get(self.capacities), cell.get(self.capacities)]
    }
}

/// Writes what a divergence adds to some values over a time, and what it adds to a value of one.
#[derive(Clone, Copy)]
struct Compress<'a, T> {
    velocity: &'a [Buffer<T>],
    values: &'a Buffer<T>,
    time: f64,
    gains: &'a [Buffer<T>],
}

impl<T: Real, const D: usize> CellKernel<T, D> for Compress<'_, T> {
    #[inline(always)]
    fn run<C: AnyCursor<T, D>>(self, cell: C) {
        let velocity: [_; D] = per_axis(|a| cell.samples(&self.velocity[a]));
        let divergence =
            stencil::add_divergence(0.0.into(), self.time.into(), &cell.spacing(), &velocity);
        cell.set(&self.gains[0], divergence * cell.get(self.values));
        cell.set(&self.gains[1], divergence);
    }
}
