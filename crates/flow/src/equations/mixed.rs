//! A scalar's boundary that differs along its side, or whose gradient follows the scalar.

use std::array;

use staggerflow_engine::raw::{Buffer, Domain, Row};
use staggerflow_mesh::{Location, Profile, Real, Side};

use super::rule::Image;
use super::{Moment, Source, Table};
use crate::error::Input;
use crate::problem::{Fixed, Law};

const MOST_ITERATIONS: usize = 60;

pub(super) struct Mixed<T, const D: usize> {
    /// The value, and the function that is positive where it holds.
    patch: Option<[Table<T, D>; 2]>,
    gradient: Table<T, D>,
    law: Option<Law>,
    /// From the cell against the side to its ghost, along the axis.
    gap: f64,
}

impl<T: Real, const D: usize> Mixed<T, D> {
    pub(super) fn new(
        domain: &Domain<D>,
        what: &Input,
        fixed: &Fixed,
        side: Side,
        gap: f64,
    ) -> Self {
        let table = |profile: &Profile| {
            Table::new(domain, Source::new(what.clone(), profile), Location::Center, Some(side))
        };
        let patch = fixed
            .value
            .as_ref()
            .zip(fixed.region.as_ref())
            .map(|(value, region)| [table(value), table(region)]);
        Self { patch, gradient: table(&fixed.gradient), law: fixed.law.clone(), gap }
    }

    pub(super) fn tables(&self) -> impl Iterator<Item = &Table<T, D>> {
        self.patch.iter().flatten().chain([&self.gradient])
    }

    /// Fills the ghosts of a row of cells. An image's weight is its distance over the gap. The ghosts of
    /// a scalar's rate are never read.
    #[inline(never)]
    pub(super) fn fill(
        &self,
        domain: &Domain<D>,
        field: &Buffer<T>,
        row: Row<D>,
        against: isize,
        images: &[Image<T>],
        moment: Moment,
    ) {
        let Moment::At(time) = moment else { return };
        let patch = self
            .patch
            .as_ref()
            .map(|tables| tables.each_ref().map(|table| table.along(domain, row, moment)));
        let gradient = self.gradient.along(domain, row, moment);
        for cell in 0..row.len {
            let at =
                |offset: isize| &field.cells()[(row.offset + cell).wrapping_add_signed(offset)];
            let inside = at(against).get().as_f64();
            let value = patch.filter(|[_, region]| region.get(cell) > T::zero());
            let on_side = match (value, &self.law) {
                (Some([value, _]), _) => value.get(cell).as_f64(),
                (_, Some(Law(law))) => {
                    let place = self.gradient.position(domain, row.index(cell));
                    let place = array::from_fn(|a| place.get(a).copied().unwrap_or(0.0));
                    fixed_point(inside, |value| inside + 0.5 * self.gap * law(value, place, time))
                }
                _ => inside + 0.5 * self.gap * gradient.get(cell).as_f64(),
            };
            for image in images {
                let source = at(image.source).get().as_f64();
                at(image.target).set(T::of(match value.is_some() || image.source == against {
                    true => 2.0 * on_side - source,
                    false => source + 2.0 * (on_side - inside) * image.weight.as_f64(),
                }));
            }
        }
    }
}

/// The value that `image` leaves alone, by the secant method from `start`; NaN if it finds none.
/// Once two trials lie on either side, it keeps between them, and so also ends at a jump.
fn fixed_point(start: f64, image: impl Fn(f64) -> f64) -> f64 {
    let mut last = (start, image(start) - start);
    // A whole step could leave the range in which a stiff law means anything.
    let mut value =
        start + last.1.signum() * last.1.abs().min(1e-3 * (start.abs() + 1e-3 * last.1.abs()));
    let mut other_side = None;
    for _ in 0..MOST_ITERATIONS {
        let miss = image(value) - value;
        if miss * last.1 < 0.0 {
            other_side = Some(last.0);
        }
        let secant = value - miss * (value - last.0) / (miss - last.1);
        let next = match other_side {
            _ if miss == 0.0 || value == last.0 => return value,
            Some(other) if (secant - value) * (other - secant) >= 0.0 => secant,
            Some(other) => 0.5 * (value + other),
            None => secant,
        };
        if next.is_nan() || (next - value).abs() <= 1e-13 * (value.abs() + start.abs()) {
            return next;
        }
        (last, value) = ((value, miss), next);
    }
    if other_side.is_some() { value } else { f64::NAN }
}
