//! Puts back what the time scheme has carried beyond a scalar's bounds.
//!
//! The limited tendency respects them, but Williamson's schemes preserve no bound at a useful step.
//! The excess goes to the cells next to it, and the little that is then left to all that have room.

use staggerflow_engine::raw::{AnyCursor, Buffer, CellKernel, Integrand};
use staggerflow_mesh::{Location, Number, Real};

use super::March;
use crate::equations::Redistribution;
use crate::problem::Span;

/// The rounds in which neighbours take an excess, unless it is under this part of the range.
const ROUNDS: usize = 2;
const SLIGHT: f64 = 1e-5;

impl<T: Real, const D: usize> March<T, D> {
    /// Brings each scalar, as it was last measured, within the bounds that held throughout the
    /// batch. Returns whether any had left them.
    pub(super) fn mend_overshoots(&self) -> bool {
        let (on, mut has_mended) = (&self.equations, false);
        for (number, known) in self.bounds.iter().enumerate() {
            let (bounds, now) = (known.held.join(known.levels), on.spreads[number].1);
            if now.join(bounds) == bounds {
                continue;
            }
            let (values, scratch) = (&self.state.scalars()[number], &self.stepper.scratch()[..2]);
            for (bound, extreme, outward) in [
                (bounds.least, now.least, -now.width()),
                (bounds.greatest, now.greatest, now.width()),
            ] {
                if T::of(outward).is_normal() && (extreme - bound) / outward > SLIGHT {
                    (0..ROUNDS)
                        .for_each(|_| Redistribution { values, scratch, bound, outward }.run(on));
                }
            }
            self.clip(number, bounds, now, 0.0);
            has_mended = true;
        }
        if has_mended {
            on.fill_ghosts(&self.state, self.time());
        }
        has_mended
    }

    /// Cuts a scalar off at its bounds, and keeps its total. A cell on a bound gets none of what
    /// is cut, so clean fluid stays clean. It adds `missing` to the mean over the box in the same way.
    pub(super) fn clip(&self, number: usize, bounds: Span, now: Span, missing: f64) {
        let (on, scale) = (&self.equations, now.width().max(now.size()));
        let clip = Clip {
            values: &self.state.scalars()[number],
            fluid: on.capacities.as_ref(),
            // A device may take every number to be finite.
            bounds: [
                bounds.least.max(now.least - 2.0 * scale),
                bounds.greatest.min(now.greatest + 2.0 * scale),
            ],
            scale,
            floor: on.faintest(number),
            filled: 0.0,
        };
        let [cut, room] = on.sweeper.means(clip, Location::Center, scale);
        let filled = if room > 0.0 { ((cut + missing) / room).clamp(-1.0, 1.0) } else { 0.0 };
        on.sweeper.visit_owned(Clip { filled, ..clip });
    }
}

#[derive(Clone, Copy)]
struct Clip<'a, T> {
    values: &'a Buffer<T>,
    /// The capacities of the cells, around bodies.
    fluid: Option<&'a Buffer<T>>,
    bounds: [f64; 2],
    /// No cell has more room than this.
    scale: f64,
    /// Smaller results are stored as zero.
    floor: f64,
    /// The part of its room that each cell is given.
    filled: f64,
}

impl<T> Clip<'_, T> {
    #[inline(always)]
    fn clipped<V: Number>(&self, value: V) -> V {
        value.max(self.bounds[0].into()).min(self.bounds[1].into())
    }

    #[inline(always)]
    fn room<V: Number>(&self, value: V) -> V {
        let within = self.clipped(value);
        (within - self.bounds[0]).min(-within + self.bounds[1]).min(self.scale.into())
    }
}

/// What is cut off, and the room that is left.
impl<T: Real, const D: usize> Integrand<T, D, 2> for Clip<'_, T> {
    const IS_FINE: bool = true;

    #[inline(always)]
    fn at<C: AnyCursor<T, D>>(self, cell: C) -> [C::Value; 2] {
        let (value, fluid) =
            (cell.get(self.values), self.fluid.map_or(1.0.into(), |mask| cell.get(mask)));
        [(value - self.clipped(value)) * fluid, self.room(value) * fluid]
    }
}

impl<T: Real, const D: usize> CellKernel<T, D> for Clip<'_, T> {
    #[inline(always)]
    fn run<C: AnyCursor<T, D>>(self, cell: C) {
        let room = self.room(cell.get(self.values));
        let mended = self.clipped(cell.get(self.values)) + room * self.filled;
        cell.set(
            self.values,
            self.clipped(mended.abs().if_less(self.floor.into(), 0.0.into(), mended)),
        );
    }
}
