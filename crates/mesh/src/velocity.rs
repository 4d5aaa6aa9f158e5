use std::fmt;
use std::ops::Range;

use crate::{Field, Grid, Location, Real, View};

/// All components of a velocity, each on its faces, end to end in one slice.
#[derive(Clone, PartialEq)]
pub struct Velocity<T, const D: usize> {
    grid: Grid<D>,
    values: Vec<T>,
}

impl<T: Real, const D: usize> Velocity<T, D> {
    /// A fluid at rest.
    pub fn zeros(grid: &Grid<D>) -> Self {
        Self::from_fn(grid, |_| [0.0; D])
    }

    /// The point values of a function of position.
    pub fn from_fn(grid: &Grid<D>, function: impl Fn([f64; D]) -> [f64; D]) -> Self {
        let places =
            (0..D).flat_map(|a| grid.indices(Location::Face(a)).map(move |index| (a, index)));
        let values =
            places.map(|(a, index)| T::of(function(grid.position(Location::Face(a), index))[a]));
        Self { grid: grid.clone(), values: values.collect() }
    }

    /// The grid that it lives on.
    pub fn grid(&self) -> &Grid<D> {
        &self.grid
    }

    /// Each component.
    pub fn views(&self) -> [View<'_, T, D>; D] {
        std::array::from_fn(|a| {
            View::packed(&self.values[self.range(a)], self.grid.shape(Location::Face(a)))
        })
    }

    /// A copy of each component.
    pub fn to_fields(&self) -> [Field<T, D>; D] {
        std::array::from_fn(|axis| {
            let mut field = Field::zeros(&self.grid, Location::Face(axis));
            field.as_mut_slice().copy_from_slice(&self.values[self.range(axis)]);
            field
        })
    }

    /// All values: component after component, and in each, x changing fastest.
    pub fn as_slice(&self) -> &[T] {
        &self.values
    }

    /// All values, likewise.
    pub fn as_mut_slice(&mut self) -> &mut [T] {
        &mut self.values
    }

    pub(crate) fn component_mut(&mut self, axis: usize) -> &mut [T] {
        let range = self.range(axis);
        &mut self.values[range]
    }

    fn range(&self, axis: usize) -> Range<usize> {
        let count = |a: usize| self.grid.shape(Location::Face(a)).iter().product::<usize>();
        let start = (0..axis).map(count).sum();
        start..start + count(axis)
    }
}

impl<T, const D: usize> fmt::Debug for Velocity<T, D> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Velocity").field("cells", &self.grid.cells()).finish_non_exhaustive()
    }
}
