//! The range in which the maximum principle keeps each scalar.
//!
//! It is that of the initial and boundary values, widened to the levels beyond which no source and
//! no side pushes. All values here are less the scalar's datum.

use std::array;

use staggerflow_mesh::{Grid, Profile, Side};

use super::{Drive, Drives, Fixed, Problem, Scalar, Span, face_centers, lattice, region, times_in};
use crate::error::Input;
use crate::quantity::Quantity;

/// A level is looked for up to this many times the size of the scalar away.
const FARTHEST: f64 = 1e6;

/// Index 0 is the lower end of a range, and 1 the upper.
pub(crate) const SIGNS: [f64; 2] = [-1.0, 1.0];

#[derive(Debug, Clone, Copy)]
pub(crate) struct Bounds {
    /// The initial and boundary values, and the boundary values alone.
    pub(crate) values: Span,
    pub(crate) on_sides: Span,
    /// Whether a body or a side with a given gradient takes some out, and whether one puts some in.
    pub(crate) fluxes: [bool; 2],
    /// What such sides may add, roughly.
    reach: f64,
    /// Whether the initial values may have a smooth trough, and a smooth peak.
    pub(crate) is_peaked: [bool; 2],
    /// The levels from which on the sides' laws push no further.
    pub(crate) of_laws: Span,
    /// The bounds for the present forcing, and those of them that the state is within.
    pub(crate) levels: Span,
    pub(crate) held: Span,
}

impl Bounds {
    /// `setup` is less the datums.
    pub(crate) fn all<const D: usize>(setup: &Problem<D>, drives: &Drives<D>) -> Vec<Self> {
        let grid = &setup.grid;
        let of_scalar = |(number, scalar): (usize, &Scalar<D>)| {
            let (initial, is_peaked) = match setup.expected(Quantity::Scalar(number)) {
                Some(values) => (values, [true; 2]),
                None => extremes(&scalar.initial, grid, drives.start),
            };
            let mut on_sides = setup.span_on_bodies(drives, &scalar.name);
            let rise = setup.rise_by_bodies(drives, scalar, super::longest_side(grid));
            let (mut fluxes, mut reach) = ([rise.least < 0.0, rise.greatest > 0.0], rise.size());
            for (&side, fixed) in &scalar.sides {
                let what = Input::ScalarBoundary(side, scalar.name.clone());
                if let Some(value) = &fixed.value {
                    let now = face_centers(grid, side).map(|face| value.at(face, drives.start));
                    on_sides = on_sides.join(drives.span(&what)).join(Span::of(now));
                }

                let given =
                    Drive::survey(what, &fixed.gradient, Some(side), grid, drives.period()).span;
                let mut signs = [given.least < 0.0, given.greatest > 0.0];
                if !side.is_high() {
                    signs.reverse();
                }
                fluxes = [0, 1].map(|end| fluxes[end] || signs[end]);
                let depth = (scalar.diffusivity * drives.horizon).sqrt();
                reach += given.size() * depth.min(grid.axes()[side.axis()].length());
            }
            let values = initial.join(on_sides);
            let with_laws = || scalar.sides.iter().filter(|(_, fixed)| fixed.law.is_some());
            let of_laws = Span::from_ends(array::from_fn(|end| {
                first_level_without_push(values, end, &|level| {
                    with_laws().any(|(&side, fixed)| {
                        let faces = lattice(grid, Some(side), 32);
                        times_in(drives.period(), 6).any(|time| {
                            side_pushes(side, fixed, faces.iter().copied(), level, end, time)
                        })
                    })
                })
            }));
            let of_laws = if with_laws().next().is_some() { of_laws } else { Span::EMPTY };
            let (levels, held) = (Span::ALL, Span::ALL);
            Self { values, on_sides, fluxes, reach, is_peaked, of_laws, levels, held }
        };
        setup.scalars.iter().enumerate().map(of_scalar).collect()
    }

    /// The values that the scalar is likely to take.
    pub(crate) fn expected(&self) -> Span {
        Span { least: self.values.least - self.reach, greatest: self.values.greatest + self.reach }
    }
}

/// The level nearest to one end of a range, and not within it, at which nothing pushes outward.
pub(crate) fn first_level_without_push(
    values: Span,
    end: usize,
    pushes: &dyn Fn(f64) -> bool,
) -> f64 {
    let mut inner = values.ends()[end];
    if !inner.is_finite() || !pushes(inner) {
        return inner;
    }
    let size = if values.size() > 0.0 { values.size() } else { 1.0 };
    let mut outer = inner + SIGNS[end] * FARTHEST * size;
    if pushes(outer) {
        return SIGNS[end] * f64::INFINITY;
    }
    if SIGNS[end] * inner < 0.0 && !pushes(0.0) {
        // A decay ends at exactly nothing.
        outer = 0.0;
    }
    for _ in 0..72 {
        let middle = 0.5 * (inner + outer);
        *(if pushes(middle) { &mut inner } else { &mut outer }) = middle;
    }
    outer
}

/// Whether the flux through any of these faces carries a scalar that is at a level beyond it.
pub(crate) fn side_pushes<const D: usize>(
    side: Side,
    fixed: &Fixed,
    mut faces: impl Iterator<Item = [f64; D]>,
    level: f64,
    end: usize,
    time: f64,
) -> bool {
    let outward = SIGNS[end] * SIGNS[usize::from(side.is_high())];
    faces.any(|face| {
        let place = array::from_fn(|a| face.get(a).copied().unwrap_or(0.0));
        let of_law = fixed.law.as_ref().map_or(0.0, |law| law.0(level, place, time));
        let gain = outward * (fixed.gradient.at(face, time) + of_law);
        gain > 0.0 || gain.is_nan()
    })
}

/// The range of a function itself, which is wider than that of its values in the cells, and whether
/// each of its ends is a peak and not a plateau.
#[inline(never)]
fn extremes<const D: usize>(function: &Profile, grid: &Grid<D>, time: f64) -> (Span, [bool; 2]) {
    if !function.varies_in_space() {
        return (Span::of([function.at([], time)]), [false; 2]);
    }
    let (whole, mut points) = (region(grid, None, (time, time)), lattice(grid, None, 4096));
    let peaks = function.enclosure().into_iter().flat_map(|known| known.peaks(whole));
    points.extend(peaks.map(|peak| array::from_fn(|a| peak[a])));
    let found = SIGNS.map(|sign| {
        let height = |point: [f64; D]| {
            Some(sign * function.at(point, time)).filter(|v| v.is_finite()).unwrap_or(f64::MIN)
        };
        let beside = |mut point: [f64; D], axis: usize, by: f64| {
            point[axis] += by * grid.axes()[axis].length();
            point
        };
        let highest = |a: &[f64; D], b: &[f64; D]| height(*a).total_cmp(&height(*b));
        let (mut top, mut step) =
            (points.iter().copied().max_by(highest).unwrap_or([0.0; D]), 0.05);
        // A compass search climbs the rest of the way.
        for _ in 0..200 {
            let around = (0..D).flat_map(|a| [-step, step].map(|by| beside(top, a, by)));
            let inside = around.filter(|point| (0..D).all(|a| whole[a].contains(point[a])));
            match inside.max_by(highest).filter(|&next| height(next) > height(top)) {
                Some(next) => top = next,
                None => step *= 0.5,
            }
        }
        let drop = |a: usize| {
            let cell = (grid.axes()[a].cells() as f64).recip();
            height(top) - height(beside(top, a, -cell)).max(height(beside(top, a, cell)))
        };
        (sign * height(top), (0..D).map(drop).fold(0.0, f64::max))
    });
    let span = Span::of(found.map(|(value, _)| value));
    (span, found.map(|(_, drop)| drop > 1e-6 * span.width()))
}
