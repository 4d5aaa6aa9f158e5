//! Boxes of values in a field.

use crate::Address;

/// Where the values of every field lie in its array.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Layout {
    /// The index of the lowest corner, ghosts included.
    pub first: u32,
    /// The steps between neighbours. The first is one, and the last is zero in 2D.
    pub strides: [u32; 3],
    /// A launch with so many cells along each axis covers the whole grid.
    pub cells: [u32; 3],
}

impl Layout {
    pub(super) fn is_covered(&self, extent: [u32; 3]) -> bool {
        (0..3).all(|axis| extent[axis] >= self.cells[axis])
    }

    /// The values that a box of cells has at an address, if that is of this layout.
    pub(super) fn region(&self, address: Address, extent: [u32; 3]) -> Option<Region> {
        let [_, row, layer] =
            self.strides.map(|stride| if stride == 0 { u32::MAX } else { stride });
        let steps = address.first.checked_sub(self.first)?;
        let start = [steps % layer % row, steps % layer / row, steps / layer];
        let fits = start[0] + extent[0] <= row && start[1] + extent[1] <= layer / row;
        (address.strides == self.strides && fits).then_some(Region { start, extent })
    }

    pub(super) fn first_of(&self, region: Region) -> u32 {
        (0..3).fold(self.first, |first, axis| first + region.start[axis] * self.strides[axis])
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) struct Region {
    pub(super) start: [u32; 3],
    pub(super) extent: [u32; 3],
}

impl Region {
    pub(super) fn end(self, axis: usize) -> u32 {
        self.start[axis] + self.extent[axis]
    }

    pub(super) fn meets(self, other: Self) -> bool {
        (0..3).all(|a| self.start[a] < other.end(a) && other.start[a] < self.end(a))
    }

    /// The steps from the start of a region around it to its own.
    pub(super) fn within(self, outer: Self) -> [u32; 3] {
        [0, 1, 2].map(|axis| self.start[axis] - outer.start[axis])
    }

    /// What is left of it without another, which it meets.
    pub(super) fn without(mut self, other: Self) -> Vec<Self> {
        let mut parts = Vec::new();
        for axis in (0..3).rev() {
            let (low, high) = (self.start[axis], self.end(axis));
            let inner = [other.start[axis].max(low), other.end(axis).min(high)];
            for [start, end] in [[low, inner[0]], [inner[1], high], inner] {
                (self.start[axis], self.extent[axis]) = (start, end - start);
                parts.extend((end > start && [start, end] != inner).then_some(self));
            }
        }
        parts
    }
}
