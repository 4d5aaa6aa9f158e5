//! The units of work: rows of cells, and blocks of rows.

use crate::domain::line;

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

    /// The same row, this many cells further along an axis.
    #[inline(always)]
    pub fn moved(mut self, axis: usize, by: isize) -> Self {
        self.start[axis] += by;
        self.offset = self.offset.wrapping_add_signed(by * self.strides[axis]);
        self
    }

    /// The same row, extended back to the start of a cache line.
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
}

impl<const D: usize> Block<D> {
    /// One of its rows.
    #[inline(always)]
    pub fn row(self, row: usize) -> Row<D> {
        self.first.moved(1, row as isize)
    }

    /// All its rows.
    #[inline(always)]
    pub fn rows(self) -> impl Iterator<Item = Row<D>> {
        (0..self.count).map(move |row| self.row(row))
    }

    /// The cells of this block that have the given index along an axis, if it has any.
    #[inline(always)]
    pub fn at(self, axis: usize, index: isize) -> Option<Self> {
        if axis == 1 {
            let row = usize::try_from(index - self.first.start[1]).ok()?;
            (row < self.count).then(|| self.row(row).into())
        } else {
            Some(Self { first: self.first.at(axis, index)?, ..self })
        }
    }

    /// The values in memory from the first cell to just after the last.
    #[inline(always)]
    pub(crate) fn span(self) -> usize {
        (self.count - 1) * self.first.strides[1] as usize + self.first.len
    }
}

impl<const D: usize> From<Row<D>> for Block<D> {
    #[inline(always)]
    fn from(first: Row<D>) -> Self {
        Self { first, count: 1 }
    }
}
