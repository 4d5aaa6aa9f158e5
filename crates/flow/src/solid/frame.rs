//! The cells whose geometry a rank knows: those that it stores, and a margin beyond each cut.

use std::array;
use std::ops::Range;

use staggerflow_engine::raw::{Domain, End};
use staggerflow_mesh::{Grid, Location, Side};

use crate::problem::Span;

/// On the faces of every axis, so that it has every index that any location has.
pub(super) const CORNER: Location = Location::Edge(3);
/// A face on a side counts as this part of a cell inside, since a shape often ends just there.
const INSIDE: f64 = 1e-4;

#[inline(always)]
pub(crate) fn moved<const D: usize>(mut index: [isize; D], axis: usize, by: isize) -> [isize; D] {
    index[axis] += by;
    index
}

/// Each axis with a step down it and a step up.
pub(crate) fn directions<const D: usize>() -> impl Iterator<Item = (usize, isize)> + Clone {
    (0..2 * D).map(|side| (side / 2, 2 * (side as isize % 2) - 1))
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
    pub(super) is_arc: [bool; D],
    /// The least and the greatest width of any cell.
    pub(super) extremes: [f64; 2],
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
        Self::of(grid, domain.first, cells, is_arc)
    }

    pub(super) fn whole(grid: Grid<D>) -> Self {
        let cells = grid.cells().map(|count| 0..count as isize);
        Self::of(grid, [0; D], cells, [false; D])
    }

    /// The two layers of the whole grid against a side.
    pub(super) fn against(grid: &Grid<D>, side: Side) -> Self {
        let mut cells = grid.cells().map(|count| 0..count as isize);
        let (layers, count) = (2.min(cells[side.axis()].end), cells[side.axis()].end);
        cells[side.axis()] = if side.is_high() { count - layers..count } else { 0..layers };
        Self::of(grid.clone(), [0; D], cells, [false; D])
    }

    fn of(grid: Grid<D>, first: [isize; D], cells: [Range<isize>; D], is_arc: [bool; D]) -> Self {
        let end = |a: usize| grid.cells()[a] as isize - first[a];
        let ranges: [Range<isize>; D] = array::from_fn(|a| {
            let has_last_face = !grid.axes()[a].is_periodic() && cells[a].end == end(a);
            cells[a].start..cells[a].end + isize::from(has_last_face)
        });
        let strides = array::from_fn(|a| ranges[..a].iter().map(|range| range.len()).product());
        let faces = grid.axes().iter().flat_map(|axis| axis.faces().windows(2));
        let extremes = Span::of(faces.map(|faces| faces[1] - faces[0])).ends();
        Self { grid, first, cells, ranges, strides, is_arc, extremes }
    }

    pub(super) fn len(&self) -> usize {
        self.strides[D - 1] * self.ranges[D - 1].len()
    }

    /// That of a point, or of the one that it is a ghost of.
    #[inline(always)]
    pub(crate) fn slot(&self, location: Location, index: [isize; D]) -> Option<usize> {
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

    /// The least width of any cell.
    pub(crate) fn finest(&self) -> f64 {
        self.extremes[0]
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

    pub(crate) fn position(&self, location: Location, index: [isize; D]) -> [f64; D] {
        array::from_fn(|a| match self.global(location, a, index[a]) {
            face if location.is_on_faces(a) => self.face(a, face),
            cell => self.grid.axes()[a].center(cell as usize),
        })
    }

    /// A corner of a cell, on the cell's own side of a ring's seam. Its number has a bit for each axis on which it is high.
    pub(super) fn corner_of(&self, cell: [isize; D], corner: usize) -> [f64; D] {
        array::from_fn(|a| {
            self.face(a, self.global(Location::Center, a, cell[a]) + (corner >> a & 1) as isize)
        })
    }

    /// Whether a cell is no ghost beyond a side.
    #[inline]
    pub(crate) fn is_in_box(&self, axis: usize, cell: isize) -> bool {
        let along = &self.grid.axes()[axis];
        along.is_periodic() || (0..along.cells() as isize).contains(&(self.first[axis] + cell))
    }

    /// The cell above a face, or above the one that it is a ghost of, and zero. For the last face, the cell below and one.
    #[inline]
    pub(super) fn cell_of_face(&self, axis: usize, mut face: [isize; D]) -> ([isize; D], usize) {
        if self.is_in_box(axis, face[axis]) {
            return (face, 0);
        }
        face[axis] = self.global(Location::Face(axis), axis, face[axis]) - self.first[axis];
        if self.is_in_box(axis, face[axis]) { (face, 0) } else { (moved(face, axis, -1), 1) }
    }

    /// The face on a side that has a point.
    pub(super) fn face_at(&self, side: Side, point: [f64; 3]) -> [isize; D] {
        array::from_fn(|a| {
            let along = &self.grid.axes()[a];
            let on_side = usize::from(side.is_high()) * along.cells();
            (if a == side.axis() { on_side } else { along.cell_at(point[a]) }) as isize
        })
    }

    /// The index at which a cell is stored, unless it is a ghost beyond a side.
    #[inline]
    pub(crate) fn stored(&self, cell: [isize; D]) -> Option<[isize; D]> {
        if (0..D).all(|a| self.cells[a].contains(&cell[a])) {
            return Some(cell);
        }
        let slot = self
            .slot(Location::Center, cell)
            .filter(|_| (0..D).all(|a| self.is_in_box(a, cell[a])));
        slot.map(|slot| self.index(slot))
    }

    /// The slots of the row through a cell.
    pub(super) fn row(&self, mut cell: [isize; D]) -> Option<Range<usize>> {
        cell[0] = self.cells[0].start;
        self.slot(Location::Center, cell).map(|first| first..first + self.cells[0].len())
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
    #[inline]
    pub(crate) fn extent(&self, location: Location, axis: usize, index: isize) -> f64 {
        let (along, index) = (&self.grid.axes()[axis], self.global(location, axis, index));
        if location.is_on_faces(axis) { along.gap(index) } else { along.width(index) }
    }

    #[inline]
    pub(crate) fn widths(&self, cell: [isize; D]) -> [f64; D] {
        array::from_fn(|a| self.extent(Location::Center, a, cell[a]))
    }

    #[inline]
    pub(crate) fn volume(&self, cell: [isize; D]) -> f64 {
        self.widths(cell).iter().product()
    }

    /// From a point to the next one down or up an axis.
    #[inline]
    pub(crate) fn step(&self, location: Location, axis: usize, index: isize, by: isize) -> f64 {
        by as f64
            * match location.is_on_faces(axis) {
                true => self.extent(Location::Center, axis, index + by.min(0)),
                false => self.extent(Location::Face(axis), axis, index + by.max(0)),
            }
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

    /// The slots of some cells' points, and of all within so many steps along one axis or another, in order.
    pub(super) fn widened(
        &self,
        slots: &[usize],
        location: Location,
        steps: [isize; D],
    ) -> Vec<usize> {
        let mut marks = vec![0_u64; self.len().div_ceil(64)];
        for &slot in slots {
            let index = self.index(slot);
            let across = (0..D).find(|&a| location.is_on_faces(a));
            for point in [index].into_iter().chain(across.map(|a| moved(index, a, 1))) {
                for (axis, steps) in steps.into_iter().enumerate() {
                    for by in -steps..steps + 1 {
                        if let Some(slot) = self.slot(location, moved(point, axis, by)) {
                            marks[slot / 64] |= 1 << (slot % 64);
                        }
                    }
                }
            }
        }
        let mut all = Vec::new();
        for (at, mut word) in marks.into_iter().enumerate() {
            while word != 0 {
                all.push(64 * at + word.trailing_zeros() as usize);
                word &= word - 1;
            }
        }
        all
    }
}
