use std::fmt;

use crate::MeshError;

/// The order of accuracy of a [`Grid`](crate::Grid)'s stencils.
///
/// They are those of Morinishi, Lund, Vasilyev and Moin (1998): second-order ones over one, three
/// and five cells, in a weighted sum. Every order so conserves what the second does.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
#[allow(missing_docs)]
pub enum Order {
    #[default]
    Second = 2,
    Fourth = 4,
    Sixth = 6,
}

impl Order {
    /// All of them, from the lowest.
    pub const ALL: &'static [Self] = &[Self::Second, Self::Fourth, Self::Sixth];

    /// The pairs of values that a difference or a mean reads: half the order.
    #[inline(always)]
    pub const fn pairs(self) -> usize {
        self as usize / 2
    }

    /// The furthest that a stencil reads, in cells.
    #[inline(always)]
    pub const fn reach(self) -> usize {
        self as usize - 1
    }

    /// Whether it is above the second.
    #[inline(always)]
    pub const fn is_high(self) -> bool {
        self.pairs() > 1
    }

    /// The weight of the value at `index` in the mean halfway between those at 0 and 1.
    #[inline(always)]
    pub const fn mean(self, index: isize) -> f64 {
        match (self, if index > 0 { index } else { 1_isize.wrapping_sub(index) }) {
            (Self::Second, 1) => 0.5,
            (Self::Fourth, 1) => 9.0 / 16.0,
            (Self::Fourth, 2) => -1.0 / 16.0,
            (Self::Sixth, 1) => 150.0 / 256.0,
            (Self::Sixth, 2) => -25.0 / 256.0,
            (Self::Sixth, 3) => 3.0 / 256.0,
            _ => 0.0,
        }
    }

    /// Its weight in the difference over one cell, at the same place.
    #[inline(always)]
    pub const fn difference(self, index: isize) -> f64 {
        self.mean(index) / (index as f64 - 0.5)
    }

    /// The weight of the value `steps` away in a second difference.
    #[inline(always)]
    pub(crate) const fn curvature(self, steps: isize) -> f64 {
        match (self, steps.unsigned_abs()) {
            (Self::Second, 1) => 1.0,
            (Self::Fourth, 1) => 4.0 / 3.0,
            (Self::Fourth, 2) => -1.0 / 12.0,
            (Self::Sixth, 1) => 3.0 / 2.0,
            (Self::Sixth, 2) => -3.0 / 20.0,
            (Self::Sixth, 3) => 1.0 / 90.0,
            _ => 0.0,
        }
    }

    /// How much faster than at second order sound or convection turns the phase of the fastest wave.
    pub fn sharpness(self) -> f64 {
        (1..=3).map(|index| self.difference(index).abs()).sum()
    }
}

impl TryFrom<usize> for Order {
    type Error = MeshError;

    fn try_from(order: usize) -> Result<Self, MeshError> {
        let known = Self::ALL.iter().copied().find(|&known| known as usize == order);
        known.ok_or(MeshError::NoSuchOrder(order))
    }
}

/// It prints as its number.
impl fmt::Display for Order {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        (*self as usize).fmt(f)
    }
}
