//! The Laplacian along one axis. That of a grid is the sum of these.

use std::ops::Range;

use staggerflow_mesh::{Axis, Real};

/// What lies beyond the first or the last cell of a line.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum End {
    /// The cell at the other end.
    Wraps,
    /// Nothing: the gradient is zero.
    Closed,
    /// A face that holds zero, and its coefficient.
    Fixed(f64),
    /// A cell of another rank, and its coefficient.
    Cut(f64),
}

impl End {
    /// The coefficient of a value that is not in the line.
    pub(crate) fn outer_coefficient(self) -> f64 {
        match self {
            Self::Wraps | Self::Closed => 0.0,
            Self::Fixed(coefficient) | Self::Cut(coefficient) => coefficient,
        }
    }
}

/// Cell `i` gets `below[i] (v[i-1] - v[i]) + above[i] (v[i+1] - v[i])`, with indices that wrap, and
/// a like term from beyond each end. Differences make it send constants to exactly zero.
#[derive(Debug)]
pub(crate) struct Line<T> {
    pub(crate) widths: Vec<f64>,
    pub(crate) below: Vec<T>,
    pub(crate) above: Vec<T>,
    pub(crate) ends: [End; 2],
    /// The distance in a vector from one cell to the next.
    pub(crate) stride: usize,
}

impl<T: Real> Line<T> {
    pub(crate) fn new(axis: &Axis, share: Range<usize>, fixed: [bool; 2], stride: usize) -> Self {
        let cells = share.start as isize..share.end as isize;
        let coefficient = |cell: isize, face: isize| (axis.width(cell) * axis.gap(face)).recip();
        let end = |is_outermost: bool, is_fixed: bool, coefficient: f64| {
            if axis.is_periodic() && share.len() == axis.cells() {
                // One cell is its own neighbour, and so has none.
                if share.len() == 1 { End::Closed } else { End::Wraps }
            } else if axis.is_periodic() || !is_outermost {
                End::Cut(coefficient)
            } else if is_fixed {
                End::Fixed(2.0 * coefficient)
            } else {
                End::Closed
            }
        };
        let ends = [
            end(share.start == 0, fixed[0], coefficient(cells.start, cells.start)),
            end(share.end == axis.cells(), fixed[1], coefficient(cells.end - 1, cells.end)),
        ];
        let mut below: Vec<T> = cells.clone().map(|i| T::of(coefficient(i, i))).collect();
        let mut above: Vec<T> = cells.clone().map(|i| T::of(coefficient(i, i + 1))).collect();
        if ends[0] != End::Wraps {
            (below[0], above[share.len() - 1]) = (T::zero(), T::zero());
        }
        Self { widths: cells.map(|i| axis.width(i)).collect(), below, above, ends, stride }
    }

    #[inline(always)]
    pub(crate) fn len(&self) -> usize {
        self.widths.len()
    }

    /// Where along this line a cell of the grid lies.
    #[inline(always)]
    pub(crate) fn place_of(&self, cell: usize) -> usize {
        cell / self.stride % self.len()
    }

    /// The cells below and above `cell`, which lies at `place`.
    #[inline(always)]
    pub(crate) fn neighbors(&self, cell: usize, place: usize) -> [usize; 2] {
        let span = (self.len() - 1) * self.stride;
        [
            if place == 0 { cell + span } else { cell - self.stride },
            if place + 1 == self.len() { cell - span } else { cell + self.stride },
        ]
    }

    /// The ends that a place touches: none, one or both.
    pub(crate) fn ends_at(&self, place: usize) -> impl Iterator<Item = End> {
        let touches = [place == 0, place + 1 == self.len()];
        self.ends.into_iter().zip(touches).filter_map(|(end, touches)| touches.then_some(end))
    }

    /// The cells at one end, out of `cell_count`, in increasing order.
    pub(crate) fn layer(&self, is_high: bool, cell_count: usize) -> impl Iterator<Item = usize> {
        let first = if is_high { (self.len() - 1) * self.stride } else { 0 };
        (first..cell_count).step_by(self.stride * self.len()).flat_map(|run| run..run + self.stride)
    }

    pub(crate) fn diagonal(&self, place: usize) -> f64 {
        let outer: f64 = self.ends_at(place).map(End::outer_coefficient).sum();
        -(self.below[place].as_f64() + self.above[place].as_f64() + outer)
    }
}
