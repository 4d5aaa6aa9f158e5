//! Puts back what the time scheme has carried beyond a scalar's bounds.
//!
//! The limited tendency respects them, but Williamson's schemes preserve no bound at a useful step.
//! The excess goes to the cells next to it, and the little that is then left to all that have room.

use staggerflow_engine::raw::Row;
use staggerflow_mesh::stencil::Factor;
use staggerflow_mesh::{Location, Real};

use super::March;
use crate::equations::Redistribution;
use crate::problem::Span;

/// The rounds in which neighbours take an excess, unless it is under this part of the range.
const ROUNDS: usize = 2;
const SLIGHT: f64 = 1e-5;

/// The second digit of a sum counts for this many times less. Eight billion cells cannot fill it.
const FINER: f64 = (1 << 20) as f64;

/// A part of one, in two digits that add up exactly, and so to the same bits in any order and on any ranks.
#[inline]
fn in_digits(part: f64) -> [f64; 2] {
    let rounded = |part: f64| (part + 3.0) - 3.0;
    [rounded(part), rounded((part - rounded(part)) * FINER)]
}

#[inline]
fn add(a: [f64; 4], b: [f64; 4]) -> [f64; 4] {
    std::array::from_fn(|digit| a[digit] + b[digit])
}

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
            self.to_host();
            self.clip(number, bounds, now);
            has_mended = true;
        }
        if has_mended {
            on.fill_ghosts(&self.state, self.time());
        }
        has_mended
    }

    /// Cuts a scalar off at its bounds, and keeps its total. A cell on a bound gets none of what
    /// is cut, so clean fluid stays clean.
    fn clip(&self, number: usize, bounds: Span, now: Span) {
        let (on, values) = (&self.equations, &self.state.scalars()[number]);
        let (domain, scale) = (&on.sweeper.domain, now.width().max(now.size()));
        let clipped = |value: f64| value.clamp(bounds.least, bounds.greatest);
        let room = |value: f64| (value - bounds.least).min(bounds.greatest - value).min(scale);
        let is_solid = |row: Row<D>, cell: usize| {
            on.bodies
                .as_ref()
                .is_some_and(|bodies| bodies.passage.sealed(row.index(cell)).is_some())
        };
        let per_total = (scale * self.grid().volume()).recip();
        let in_row = |row: Row<D>| {
            let width = |axis: usize, index: isize| domain.factor(axis, index, Factor::Width);
            let section = (1..D).map(|a| width(a, row.start[a])).product::<f64>() * per_total;
            let cells =
                values.row(row).iter().enumerate().filter(|&(cell, _)| !is_solid(row, cell));
            cells.fold([0.0; 4], |sums, (cell, value)| {
                let (value, share) =
                    (value.get().as_f64(), section * width(0, row.start[0] + cell as isize));
                let within = clipped(value);
                let ([a, b], [c, d]) =
                    (in_digits(share * (value - within)), in_digits(share * room(within)));
                add(sums, [a, b, c, d])
            })
        };
        let mut sums = on.sweeper.reduce_rows(Location::Center, &in_row, add);
        self.partition().peers().sum(&mut sums);
        let [cut, rooms] = [0, 2].map(|first| sums[first] + sums[first + 1] / FINER);
        let filled = if rooms > 0.0 { (cut / rooms).clamp(-1.0, 1.0) } else { 0.0 };
        let floor = on.faintest(number);
        on.sweeper.for_each_row(Location::Center, &|row| {
            for (cell, value) in values.row(row).iter().enumerate() {
                let within = clipped(value.get().as_f64());
                let gain = if is_solid(row, cell) { 0.0 } else { filled * room(within) };
                let mended = Some(within + gain).filter(|value| value.abs() >= floor);
                value.set(T::of(clipped(mended.unwrap_or(0.0))));
            }
        });
    }
}
