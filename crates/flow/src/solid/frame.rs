//! The cells whose cover a rank knows: those that it stores, and a margin beyond each cut.

use std::array;
use std::ops::Range;

use staggerflow_engine::raw::{Domain, End};
use staggerflow_mesh::{Grid, Location, Side};

/// On the faces of every axis, so that it has every index that any location has.
pub(super) const CORNER: Location = Location::Edge(3);
/// A face on a side counts as this part of a cell inside, since a shape often ends just there.
const INSIDE: f64 = 1e-4;

#[inline(always)]
pub(crate) fn moved<const D: usize>(mut index: [isize; D], axis: usize, by: isize) -> [isize; D] {
    index[axis] += by;
    index
}

/// Indices are those of the domain. A *slot* is a cell's number here.
#[derive(Debug)]
pub(crate) struct Frame<const D: usize> {
    pub(super) grid: Grid<D>,
    first: [isize; D],
    cells: [Range<isize>; D],
    /// The indices that are looked at, with a last face on a boundary.
    pub(super) ranges: [Range<isize>; D],
    pub(super) strides: [usize; D],
    /// Whether an axis is a ring that other ranks have parts of.
    is_arc: [bool; D],
}

impl<const D: usize> Frame<D> {
    pub(super) fn new(domain: &Domain<D>) -> Self {
        let (grid, margin) = (domain.grid().clone(), 3 * domain.order.pairs() as isize + 6);
        let is_cut = |end: usize| domain.end(Side::ALL[end]) == End::Cut;
        let is_arc: [bool; D] = array::from_fn(|a| grid.axes()[a].is_periodic() && is_cut(2 * a));
        let end = |a: usize| grid.cells()[a] as isize - domain.first[a];
        let cells: [Range<isize>; D] =
            array::from_fn(|a| match (-margin, domain.cells[a] as isize + margin) {
                (low, high) if is_arc[a] => low..high,
                (low, high) => low.max(-domain.first[a])..high.min(end(a)),
            });
        let ranges: [Range<isize>; D] = array::from_fn(|a| {
            let has_last_face = !grid.axes()[a].is_periodic() && cells[a].end == end(a);
            cells[a].start..cells[a].end + isize::from(has_last_face)
        });
        let strides = array::from_fn(|a| ranges[..a].iter().map(|range| range.len()).product());
        Self { grid, first: domain.first, cells, ranges, strides, is_arc }
    }

    pub(super) fn len(&self) -> usize {
        self.strides[D - 1] * self.ranges[D - 1].len()
    }

    /// That of a point, or of the one that it is a ghost of.
    #[inline(always)]
    pub(super) fn slot(&self, location: Location, index: [isize; D]) -> Option<usize> {
        match (0..D).all(|a| self.cells[a].contains(&index[a])) {
            true => Some(self.slot_within(index)),
            false => self.slot_beyond(location, index),
        }
    }

    /// That of an index within the `ranges`.
    #[inline(always)]
    pub(super) fn slot_within(&self, index: [isize; D]) -> usize {
        (0..D).map(|a| (index[a] - self.ranges[a].start) as usize * self.strides[a]).sum()
    }

    #[inline(never)]
    fn slot_beyond(&self, location: Location, index: [isize; D]) -> Option<usize> {
        let mut slot = 0;
        for a in 0..D {
            let mut index = index[a];
            if !self.cells[a].contains(&index) {
                index = self.global(location, a, index) - self.first[a];
                if self.is_arc[a] || !self.ranges[a].contains(&index) {
                    return None;
                }
            }
            slot += (index - self.ranges[a].start) as usize * self.strides[a];
        }
        Some(slot)
    }

    pub(super) fn index(&self, slot: usize) -> [isize; D] {
        array::from_fn(|a| {
            self.ranges[a].start + (slot / self.strides[a] % self.ranges[a].len()) as isize
        })
    }

    /// Whether a location has this index, which is in the frame.
    #[inline]
    pub(super) fn has(&self, location: Location, index: [isize; D]) -> bool {
        (0..D).all(|a| index[a] < self.cells[a].end || location.is_on_faces(a))
    }

    /// An index in the whole grid. Geometry is worked out there, so that every rank gets the same bits.
    #[inline]
    pub(crate) fn global(&self, location: Location, axis: usize, index: isize) -> isize {
        match (self.first[axis] + index, &self.grid.axes()[axis]) {
            (inside, along) if (0..along.cells() as isize).contains(&inside) => inside,
            (outside, along) => along.mirror(outside, location.is_on_faces(axis)) as isize,
        }
    }

    fn face(&self, axis: usize, face: isize) -> f64 {
        let along = &self.grid.axes()[axis];
        let inward = f64::from(face == 0) - f64::from(face == along.cells() as isize);
        let nudge = if along.is_periodic() { 0.0 } else { INSIDE * inward * along.gap(face) };
        along.faces()[face as usize] + nudge
    }

    pub(super) fn position(&self, location: Location, index: [isize; D]) -> [f64; D] {
        array::from_fn(|a| match self.global(location, a, index[a]) {
            face if location.is_on_faces(a) => self.face(a, face),
            cell => self.grid.axes()[a].center(cell as usize),
        })
    }

    /// The centre of a cell's low or high face, on the cell's own side of a ring's seam.
    pub(super) fn face_of(&self, cell: [isize; D], axis: usize, high: isize) -> [f64; D] {
        let mut point = self.position(Location::Center, cell);
        point[axis] = self.face(axis, self.global(Location::Center, axis, cell[axis]) + high);
        point
    }

    /// A corner of a cell, likewise.
    pub(super) fn corner_of(&self, cell: [isize; D], highs: [isize; D]) -> [f64; D] {
        array::from_fn(|a| self.face(a, self.global(Location::Center, a, cell[a]) + highs[a]))
    }

    /// The position of the next point along an axis, likewise, unless that is outside the box.
    pub(super) fn beside(
        &self,
        location: Location,
        index: [isize; D],
        axis: usize,
        by: isize,
    ) -> Option<[f64; D]> {
        let (along, on_faces) = (&self.grid.axes()[axis], location.is_on_faces(axis));
        let (next, mut point) =
            (self.global(location, axis, index[axis]) + by, self.position(location, index));
        let is_inside = (0..along.cells() as isize + isize::from(on_faces)).contains(&next);
        point[axis] = if on_faces && is_inside {
            self.face(axis, next)
        } else {
            along.coordinate(next, on_faces)
        };
        (is_inside || along.is_periodic()).then_some(point)
    }

    /// The length along an axis that a point stands for.
    pub(crate) fn extent(&self, location: Location, axis: usize, index: isize) -> f64 {
        let (along, index) = (&self.grid.axes()[axis], self.global(location, axis, index));
        if location.is_on_faces(axis) { along.gap(index) } else { along.width(index) }
    }

    /// One over the square of the narrowest extent of a point.
    pub(crate) fn coupling(&self, location: Location, index: [isize; D]) -> f64 {
        (0..D).map(|a| self.extent(location, a, index[a]).powi(-2)).fold(0.0, f64::max)
    }

    /// The centre of a box of cells, and its lengths.
    pub(super) fn measure(&self, cells: &[Range<isize>; D]) -> [[f64; D]; 2] {
        let ends: [[f64; 2]; D] = array::from_fn(|a| {
            let last = self.cells[a].end;
            [cells[a].start.min(last - 1), cells[a].end.min(last)]
                .map(|face| self.grid.axes()[a].coordinate(self.first[a] + face, true))
        });
        [ends.map(|[low, high]| 0.5 * (low + high)), ends.map(|[low, high]| high - low)]
    }

    /// Some slots and all within so many steps of them along an axis, in order.
    pub(super) fn widened(&self, slots: &[usize], axis: usize, steps: isize) -> Vec<usize> {
        let mut marks = vec![0_u64; self.len().div_ceil(64)];
        for &slot in slots {
            let index = self.index(slot);
            let around =
                (-steps..=steps).filter_map(|by| self.slot(CORNER, moved(index, axis, by)));
            around.for_each(|slot| marks[slot / 64] |= 1 << (slot % 64));
        }
        let words = marks.into_iter().enumerate().filter(|&(_, word)| word != 0);
        words
            .flat_map(|(at, word)| {
                (0..64).filter(move |bit| word >> bit & 1 == 1).map(move |bit| 64 * at + bit)
            })
            .collect()
    }
}
