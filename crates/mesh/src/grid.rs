use std::array;
use std::fmt;
use std::sync::Arc;

use crate::{Axis, MeshError, Order};

const MAX_CELLS: u128 = 1 << 48;

/// Where in a cell a value lives.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub enum Location {
    /// The centre: pressure and scalars.
    Center,
    /// The low face along an axis: that velocity component.
    Face(usize),
    /// The low edge parallel to an axis: that vorticity component. In 2D, `Edge(2)` is the corner.
    Edge(usize),
}

impl Location {
    /// Whether values lie on the faces of this axis, and not at its centres.
    #[inline(always)]
    pub fn is_on_faces(self, axis: usize) -> bool {
        match self {
            Self::Center => false,
            Self::Face(normal) => axis == normal,
            Self::Edge(parallel) => axis != parallel,
        }
    }
}

/// One end of an axis. It prints as in case files: `x_low`, `y_high`.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
#[allow(missing_docs)]
pub enum Side {
    XLow,
    XHigh,
    YLow,
    YHigh,
    ZLow,
    ZHigh,
}

impl Side {
    /// The low and high side of each axis in turn; a 2D grid has the first four.
    pub const ALL: [Self; 6] =
        [Self::XLow, Self::XHigh, Self::YLow, Self::YHigh, Self::ZLow, Self::ZHigh];

    /// The axis that this side ends.
    #[inline]
    pub fn axis(self) -> usize {
        self as usize / 2
    }

    /// Whether this is the end with the larger coordinate.
    #[inline]
    pub fn is_high(self) -> bool {
        self as usize % 2 == 1
    }

    /// The other end of the same axis.
    #[must_use]
    pub fn opposite(self) -> Self {
        Self::ALL[self as usize ^ 1]
    }
}

impl fmt::Display for Side {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(["x_low", "x_high", "y_low", "y_high", "z_low", "z_high"][*self as usize])
    }
}

/// A box of cells in two or three dimensions. Clones share their axes.
#[derive(Debug, Clone, PartialEq)]
pub struct Grid<const D: usize> {
    axes: Arc<[Axis; D]>,
}

impl<const D: usize> Grid<D> {
    /// The product of the given axes, at second order unless one is from a grid of a higher.
    ///
    /// # Errors
    /// If it would have over 2^48 cells, or cannot have that order.
    pub fn new(axes: [Axis; D]) -> Result<Self, MeshError> {
        const { assert!(D == 2 || D == 3, "a grid has two or three dimensions") };
        if axes.iter().map(|axis| axis.cells() as u128).product::<u128>() > MAX_CELLS {
            return Err(MeshError::TooManyCells);
        }
        let order = axes.iter().map(Axis::order).max().unwrap_or_default();
        Self { axes: Arc::new(axes) }.with_order(order)
    }

    /// A grid of these cells, on which every operator, Poisson solver and flow is of this order.
    ///
    /// # Errors
    /// Above second order, if an axis has fewer cells than the order, or two neighbouring cells differ
    /// in width by over a factor of 3. The ends of an axis are neighbours until it is
    /// [`bounded`](Axis::bounded).
    pub fn with_order(mut self, order: Order) -> Result<Self, MeshError> {
        for a in 0..D {
            if self.axes[a].order() != order {
                let axis = self.axes[a].clone().with_order(order, a)?;
                Arc::make_mut(&mut self.axes)[a] = axis;
            }
        }
        Ok(self)
    }

    /// The order of its stencils.
    #[inline]
    pub fn order(&self) -> Order {
        self.axes[0].order()
    }

    /// A periodic box of equal cells, with a corner at the origin.
    ///
    /// # Errors
    /// If an axis has no cells or too many, or a size is not positive and finite.
    pub fn uniform(cells: [usize; D], size: [f64; D]) -> Result<Self, MeshError> {
        let axes: Vec<Axis> =
            (0..D).map(|a| Axis::uniform(cells[a], 0.0, size[a])).collect::<Result<_, _>>()?;
        Self::new(array::from_fn(|a| axes[a].clone()))
    }

    /// The axes: x, y and, in 3D, z.
    #[inline]
    pub fn axes(&self) -> &[Axis; D] {
        &self.axes
    }

    /// The number of cells along each axis.
    #[inline]
    pub fn cells(&self) -> [usize; D] {
        array::from_fn(|a| self.axes[a].cells())
    }

    /// The number of cells in all.
    pub fn cell_count(&self) -> usize {
        self.cells().iter().product()
    }

    /// The volume of the box; its area in 2D.
    pub fn volume(&self) -> f64 {
        self.axes.iter().map(Axis::length).product()
    }

    /// The number of values along each axis: one more than the cells where they lie on the faces
    /// of a bounded axis.
    #[inline]
    pub fn shape(&self, location: Location) -> [usize; D] {
        array::from_fn(|a| {
            let axis = &self.axes[a];
            axis.cells() + usize::from(location.is_on_faces(a) && !axis.is_periodic())
        })
    }

    /// Every index of [`shape`](Self::shape), with x changing fastest.
    pub fn indices(&self, location: Location) -> impl Iterator<Item = [usize; D]> + use<D> {
        crate::box_indices(self.shape(location).map(|count| 0..count))
    }

    /// The coordinates of a value.
    ///
    /// # Panics
    /// If the index is outside the grid.
    #[inline]
    pub fn position(&self, location: Location, index: [usize; D]) -> [f64; D] {
        array::from_fn(|a| {
            let axis = &self.axes[a];
            if location.is_on_faces(a) { axis.faces()[index[a]] } else { axis.center(index[a]) }
        })
    }

    /// The length along one axis of a value's control volume, which stops at a boundary.
    #[inline]
    pub fn extent(&self, location: Location, axis: usize, index: usize) -> f64 {
        let along = &self.axes[axis];
        if !location.is_on_faces(axis) {
            along.width(index as isize)
        } else if !along.is_periodic() && (index == 0 || index == along.cells()) {
            0.5 * along.gap(index as isize)
        } else {
            along.gap(index as isize)
        }
    }

    /// The volume that a value stands for. Those of one location add up to the box.
    #[inline]
    pub fn control_volume(&self, location: Location, index: [usize; D]) -> f64 {
        (0..D).map(|a| self.extent(location, a, index[a])).product()
    }
}
