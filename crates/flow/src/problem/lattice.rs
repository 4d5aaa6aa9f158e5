//! Looks at given functions without the grid: every rank sees the same, and nothing is stored.

use std::array;

use staggerflow_mesh::{Axis, Grid, Interval, Profile, Region, Side, box_indices};

/// The part of a turn that spreads its multiples most evenly.
pub(crate) const GOLDEN: f64 = 0.618_033_988_749_894_9;

/// About `count` evenly spread points of the box, or of one side. No axis or end is favoured.
#[inline(never)]
pub(crate) fn lattice<const D: usize>(
    grid: &Grid<D>,
    side: Option<Side>,
    count: usize,
) -> Vec<[f64; D]> {
    let free = D - usize::from(side.is_some());
    let each = (count as f64).powf((free as f64).recip()).round() as usize;
    let is_free = |axis: usize| side.is_none_or(|side| side.axis() != axis);
    let indices = box_indices::<usize, D>(array::from_fn(|a| 0..if is_free(a) { each } else { 1 }));
    let fractions = indices.map(|index| index.map(|i| (i as f64 + 0.5) / each as f64));
    fractions.map(|fractions| point_at(grid, side, fractions)).collect()
}

/// The point at these fractions of the box's lengths, moved onto a side if one is given.
pub(crate) fn point_at<const D: usize>(
    grid: &Grid<D>,
    side: Option<Side>,
    fractions: [f64; D],
) -> [f64; D] {
    array::from_fn(|a| match side {
        Some(side) if side.axis() == a => coordinate_of(grid, side),
        _ => grid.axes()[a].faces()[0] + fractions[a] * grid.axes()[a].length(),
    })
}

/// The centres of the faces on a side.
pub(crate) fn face_centers<const D: usize>(
    grid: &Grid<D>,
    side: Side,
) -> impl Iterator<Item = [f64; D]> {
    let cells = array::from_fn(|a| 0..if a == side.axis() { 1 } else { grid.cells()[a] });
    box_indices::<usize, D>(cells).map(move |index| {
        array::from_fn(|a| match a == side.axis() {
            true => coordinate_of(grid, side),
            false => grid.axes()[a].center(index[a]),
        })
    })
}

/// The box or one side, over a span of time.
pub(crate) fn region<const D: usize>(
    grid: &Grid<D>,
    side: Option<Side>,
    (start, end): (f64, f64),
) -> Region {
    region_between([0.0, 1.0].map(|fraction| point_at(grid, side, [fraction; D])), [start, end])
}

pub(crate) fn region_between<const D: usize>(
    [low, high]: [[f64; D]; 2],
    times: [f64; 2],
) -> Region {
    array::from_fn(|a| match a {
        _ if a < D => Interval::new(low[a], high[a]),
        3 => Interval::new(times[0], times[1]),
        _ => 0.0.into(),
    })
}

pub(crate) fn longest_side<const D: usize>(grid: &Grid<D>) -> f64 {
    grid.axes().iter().map(Axis::length).fold(0.0, f64::max)
}

/// Where a side lies along its axis.
pub(crate) fn coordinate_of<const D: usize>(grid: &Grid<D>, side: Side) -> f64 {
    let axis = &grid.axes()[side.axis()];
    axis.faces()[if side.is_high() { axis.cells() } else { 0 }]
}

/// The least and the greatest of some values.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Span {
    pub(crate) least: f64,
    pub(crate) greatest: f64,
}

impl Span {
    pub(crate) const EMPTY: Self = Self { least: f64::INFINITY, greatest: f64::NEG_INFINITY };
    pub(crate) const ALL: Self = Self { least: f64::NEG_INFINITY, greatest: f64::INFINITY };

    pub(crate) fn from_ends([least, greatest]: [f64; 2]) -> Self {
        Self { least, greatest }
    }

    pub(crate) fn ends(self) -> [f64; 2] {
        [self.least, self.greatest]
    }

    /// Values that are not finite are left out: the solver reports those where it meets them.
    pub(crate) fn of(values: impl IntoIterator<Item = f64>) -> Self {
        let finite = values.into_iter().filter(|value| value.is_finite());
        finite.fold(Self::EMPTY, |span, value| span.join(Self { least: value, greatest: value }))
    }

    /// That of a function at one time, over the box or one side.
    pub(crate) fn at<const D: usize>(
        profile: &Profile,
        grid: &Grid<D>,
        time: f64,
        side: Option<Side>,
    ) -> Self {
        let count = if profile.varies_in_space() { 4096 } else { 1 };
        Self::of(lattice(grid, side, count).into_iter().map(|point| profile.at(point, time)))
    }

    pub(crate) fn join(self, other: Self) -> Self {
        Self { least: self.least.min(other.least), greatest: self.greatest.max(other.greatest) }
    }

    pub(crate) fn width(self) -> f64 {
        (self.greatest - self.least).max(0.0)
    }

    pub(crate) fn middle(self) -> f64 {
        if self.least <= self.greatest { 0.5 * self.least + 0.5 * self.greatest } else { 0.0 }
    }

    /// The largest absolute value.
    pub(crate) fn size(self) -> f64 {
        self.greatest.max(-self.least).max(0.0)
    }
}

impl From<Span> for Interval {
    /// An empty span tells nothing, and so becomes every number.
    fn from(span: Span) -> Self {
        Self::new(span.least, span.greatest)
    }
}

/// A function that is evaluated no more often than these dependences demand.
pub(crate) fn profile_of(
    in_space: bool,
    in_time: bool,
    function: impl Fn([f64; 3], f64) -> f64 + Send + Sync + 'static,
) -> Profile {
    match (in_space, in_time) {
        (false, false) => function([0.0; 3], 0.0).into(),
        (false, true) => Profile::of_time(move |time| function([0.0; 3], time)),
        (true, false) => Profile::steady(move |position| function(position, 0.0)),
        (true, true) => Profile::unsteady(function),
    }
}

/// The derivative of a function of time, from values about `step` apart. It is one-sided, since a function
/// need not exist before the start.
pub(crate) fn rate_of(function: impl Fn(f64) -> f64, time: f64, step: f64) -> f64 {
    let (times, step) = rate_times(time, step);
    rate_from(times.map(function), step)
}

/// A function's derivative in time, from its values at the [`rate_times`].
#[inline]
pub(crate) fn rate_from([now, next, last]: [f64; 3], step: f64) -> f64 {
    (4.0 * next - 3.0 * now - last) / (2.0 * step)
}

/// The times at which [`rate_of`] takes its values, and the step between them.
pub(crate) fn rate_times(time: f64, step: f64) -> ([f64; 3], f64) {
    let step = (time + step + 1e-11 * time) - time;
    ([0.0, 1.0, 2.0].map(|steps| time + steps * step), step)
}
