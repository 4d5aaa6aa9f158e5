//! The units of work: rows of cells, and blocks of rows.

use std::ops::Range;

use crate::domain::{Domain, line, per_axis};

/// Consecutive cells along x, by their indices in a rank's box.
#[derive(Debug, Clone, Copy)]
pub struct Row<const D: usize> {
    /// The index of the first.
    pub start: [isize; D],
    /// Their number.
    pub len: usize,
    /// The place of the first in a buffer.
    pub offset: usize,
    /// The distance in a buffer between neighbours along each axis.
    pub strides: [isize; D],
}

impl<const D: usize> Row<D> {
    /// The layout of a list that has a value for each index along an axis, from this place on.
    #[inline(always)]
    pub fn of_list(axis: usize, offset: usize) -> Self {
        Self { start: [0; D], len: 1, offset, strides: per_axis(|a| isize::from(a == axis)) }
    }

    /// The cells of this row that have the given index along an axis, if it has any.
    #[inline(always)]
    pub fn at(self, axis: usize, index: isize) -> Option<Self> {
        let by = index - self.start[axis];
        if axis == 0 {
            (0..self.len as isize).contains(&by).then(|| Self { len: 1, ..self.moved(0, by) })
        } else {
            (by == 0).then_some(self)
        }
    }

    /// The row that lies this many cells further along an axis.
    #[inline(always)]
    pub fn moved(mut self, axis: usize, by: isize) -> Self {
        self.start[axis] += by;
        self.offset = self.offset.wrapping_add_signed(by * self.strides[axis]);
        self
    }

    /// A row of this length, from another index on.
    #[inline(always)]
    pub fn moved_to(self, index: [isize; D]) -> Self {
        (0..D).fold(self, |row, axis| row.moved(axis, index[axis] - self.start[axis]))
    }

    /// This row, extended back to the start of a cache line.
    pub fn aligned<T>(self) -> Self {
        let lead = self.start[0] as usize % line::<T>();
        Self { len: self.len + lead, ..self.moved(0, -(lead as isize)) }
    }

    /// The index of the `cell`th cell.
    #[inline(always)]
    pub fn index(self, cell: usize) -> [isize; D] {
        self.moved(0, cell as isize).start
    }
}

/// Rows that follow each other along y. Setting up a kernel costs as much as a hundred cells, so
/// a pass takes several rows at once.
#[derive(Debug, Clone, Copy)]
pub struct Block<const D: usize> {
    /// The first row.
    pub first: Row<D>,
    /// At least one.
    pub count: usize,
    /// So many such sets of rows follow each other along z. Only a device takes more than one at once.
    pub layers: usize,
}

impl<const D: usize> Block<D> {
    /// One of its rows.
    #[inline(always)]
    pub fn row(self, row: usize) -> Row<D> {
        self.first.moved(1, row as isize)
    }

    /// The block of these indices.
    pub fn of(domain: &Domain<D>, ranges: [Range<isize>; D]) -> Self {
        let first = domain.row(ranges.clone().map(|range| range.start), ranges[0].len());
        Self { first, count: ranges[1].len(), layers: ranges.get(2).map_or(1, Range::len) }
    }

    /// The block that lies this many cells further along an axis.
    #[inline(always)]
    pub fn moved(self, axis: usize, by: isize) -> Self {
        Self { first: self.first.moved(axis, by), ..self }
    }

    /// Its cells along each axis.
    pub(crate) fn extent(self) -> [u32; 3] {
        [self.first.len, self.count, self.layers].map(|cells| cells as u32)
    }

    /// The rows of all its layers.
    pub fn all_rows(self) -> impl Iterator<Item = Row<D>> {
        (0..self.layers as isize).flat_map(move |layer| self.moved(D - 1, layer).rows())
    }

    /// The rows of its first layer.
    #[inline(always)]
    pub fn rows(self) -> impl Iterator<Item = Row<D>> {
        (0..self.count).map(move |row| self.row(row))
    }

    /// The cells of this block that have the given index along an axis, if it has any.
    #[inline(always)]
    pub fn at(self, axis: usize, index: isize) -> Option<Self> {
        let by = index - self.first.start[axis];
        match axis {
            0 => Some(Self { first: self.first.at(0, index)?, ..self }),
            1 => (0..self.count as isize)
                .contains(&by)
                .then(|| Self { count: 1, ..self.moved(1, by) }),
            _ => (0..self.layers as isize)
                .contains(&by)
                .then(|| Self { layers: 1, ..self.moved(axis, by) }),
        }
    }

    /// The values in memory from the first cell to just after the last of the first layer.
    #[inline(always)]
    pub(crate) fn span(self) -> usize {
        (self.count - 1) * self.first.strides[1] as usize + self.first.len
    }
}

impl<const D: usize> From<Row<D>> for Block<D> {
    #[inline(always)]
    fn from(first: Row<D>) -> Self {
        Self { first, count: 1, layers: 1 }
    }
}
