//! Where a field's values lie in memory.

use std::ops::Range;

/// The storage of every field on a grid, whatever its location.
///
/// Rows run along x and start on a cache line. Each axis has room for the indices `-1..=n + 1`:
/// a ghost, `n` cells, the last face or a ghost, and the ghost beyond that face.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Layout<const D: usize> {
    /// The distance between neighbours along each axis.
    pub strides: [isize; D],
    /// The offset of index zero.
    pub origin: usize,
    /// The values stored, with enough slack that a pack can be loaded at any index.
    pub len: usize,
}

impl<const D: usize> Layout<D> {
    /// The bytes of a cache line, and of the widest pack.
    pub const LINE_BYTES: usize = 64;

    /// The layout for values of type `T`.
    pub fn new<T>(cells: [usize; D]) -> Self {
        let line = Self::LINE_BYTES / size_of::<T>();
        let mut strides = [1; D];
        let mut span = (cells[0] + 3).next_multiple_of(line);
        let mut origin = line;
        for axis in 1..D {
            strides[axis] = span as isize;
            origin += span;
            span *= cells[axis] + 3;
        }
        Self { strides, origin, len: span + 3 * line }
    }

    /// The offset of an index, which may be a ghost's.
    #[inline(always)]
    pub fn offset(&self, index: [isize; D]) -> usize {
        let mut offset = self.origin as isize + index[0];
        for axis in 1..D {
            offset += index[axis] * self.strides[axis];
        }
        offset as usize
    }
}

/// Every index in a box, with the first axis changing fastest.
#[inline]
pub fn box_indices<I, const D: usize>(ranges: [Range<I>; D]) -> impl Iterator<Item = [I; D]>
where
    I: num_traits::PrimInt,
{
    let is_empty = ranges.iter().any(|range| range.is_empty());
    let first = (!is_empty).then(|| std::array::from_fn(|axis| ranges[axis].start));
    std::iter::successors(first, move |previous: &[I; D]| {
        let mut index = *previous;
        for axis in 0..D {
            index[axis] = index[axis] + I::one();
            if index[axis] < ranges[axis].end {
                return Some(index);
            }
            index[axis] = ranges[axis].start;
        }
        None
    })
}
