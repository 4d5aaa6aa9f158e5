use std::fmt;
use std::ops::{Index, IndexMut};

use crate::{Grid, Location, Profile, Real, View, box_indices};

/// One value for each place of a [`Location`] on a grid, indexed as `field[[i, j]]`.
///
/// Indexing outside [`shape`](Self::shape) panics, as on a slice; [`get`](Self::get) does not.
#[derive(Clone)]
pub struct Field<T, const D: usize> {
    grid: Grid<D>,
    location: Location,
    shape: [usize; D],
    values: Vec<T>,
}

impl<T: Real, const D: usize> Field<T, D> {
    /// A field of zeros.
    pub fn zeros(grid: &Grid<D>, location: Location) -> Self {
        let shape = grid.shape(location);
        let values = vec![T::zero(); shape.iter().product()];
        Self { grid: grid.clone(), location, shape, values }
    }

    /// The point values of a function of position.
    pub fn from_fn(
        grid: &Grid<D>,
        location: Location,
        mut function: impl FnMut([f64; D]) -> f64,
    ) -> Self {
        let mut field = Self::zeros(grid, location);
        for index in grid.indices(location) {
            field[index] = T::of(function(grid.position(location, index)));
        }
        field
    }

    /// The grid that it lives on.
    pub fn grid(&self) -> &Grid<D> {
        &self.grid
    }

    /// Where in a cell it lives.
    pub fn location(&self) -> Location {
        self.location
    }

    /// The number of values along each axis.
    pub fn shape(&self) -> [usize; D] {
        self.shape
    }

    /// The value at an index, if it is inside the field.
    pub fn get(&self, index: [usize; D]) -> Option<T> {
        self.slot(index).map(|slot| self.values[slot])
    }

    /// All values, x changing fastest.
    pub fn as_slice(&self) -> &[T] {
        &self.values
    }

    /// All values, x changing fastest.
    pub fn as_mut_slice(&mut self) -> &mut [T] {
        &mut self.values
    }

    /// The values, borrowed.
    pub fn view(&self) -> View<'_, T, D> {
        View::packed(&self.values, self.shape)
    }

    /// Every index with its value, x changing fastest.
    pub fn iter(&self) -> impl Iterator<Item = ([usize; D], T)> {
        self.grid.indices(self.location).zip(self.values.iter().copied())
    }

    /// The mean over the volume.
    pub fn mean(&self) -> f64 {
        self.mean_of(|value| value)
    }

    /// The root mean square over the volume.
    pub fn rms(&self) -> f64 {
        self.mean_of(|value| value * value).sqrt()
    }

    fn mean_of(&self, function: impl Fn(f64) -> f64) -> f64 {
        let weighted = |(index, value): ([usize; D], T)| {
            function(value.as_f64()) * self.grid.control_volume(self.location, index)
        };
        self.iter().map(weighted).sum::<f64>() / self.grid.volume()
    }

    #[inline]
    fn slot(&self, index: [usize; D]) -> Option<usize> {
        (0..D).rev().try_fold(0, |slot, axis| {
            (index[axis] < self.shape[axis]).then(|| slot * self.shape[axis] + index[axis])
        })
    }

    #[inline]
    #[track_caller]
    fn slot_or_panic(&self, index: [usize; D]) -> usize {
        match self.slot(index) {
            Some(slot) => slot,
            None => panic!("index {index:?} is outside a field of shape {:?}", self.shape),
        }
    }
}

impl<T: Real, const D: usize> Index<[usize; D]> for Field<T, D> {
    type Output = T;

    #[inline]
    fn index(&self, index: [usize; D]) -> &T {
        &self.values[self.slot_or_panic(index)]
    }
}

impl<T: Real, const D: usize> IndexMut<[usize; D]> for Field<T, D> {
    #[inline]
    fn index_mut(&mut self, index: [usize; D]) -> &mut T {
        let slot = self.slot_or_panic(index);
        &mut self.values[slot]
    }
}

/// The steady function that interpolates a field, by [`Axis::bracket`](crate::Axis::bracket).
impl<T: Real, const D: usize> From<Field<T, D>> for Profile {
    fn from(field: Field<T, D>) -> Self {
        Self::steady(move |position| {
            let brackets: [_; D] = std::array::from_fn(|a| {
                field.grid.axes()[a].bracket(position[a], field.location.is_on_faces(a))
            });
            let term = |corner: [usize; D]| {
                let weight: f64 = (0..D).map(|a| brackets[a][corner[a]].1).product();
                weight * field[std::array::from_fn(|a| brackets[a][corner[a]].0)].as_f64()
            };
            box_indices([const { 0..2 }; D]).map(term).sum()
        })
    }
}

impl<T: Real, const D: usize> fmt::Debug for Field<T, D> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut fields = f.debug_struct("Field");
        fields.field("location", &self.location).field("shape", &self.shape);
        fields.field("rms", &self.rms()).finish_non_exhaustive()
    }
}

impl<T: Real, const D: usize> Field<T, D> {
    fn all_pairs(&self, other: &Self, agree: impl Fn(&T, &T) -> bool) -> bool {
        self.location == other.location
            && self.grid == other.grid
            && self.iter().all(|(index, value)| agree(&value, &other[index]))
    }
}

impl<T: Real, const D: usize> PartialEq for Field<T, D> {
    fn eq(&self, other: &Self) -> bool {
        self.all_pairs(other, T::eq)
    }
}

impl<T: Real + approx::AbsDiffEq<Epsilon = T>, const D: usize> approx::AbsDiffEq for Field<T, D> {
    type Epsilon = T;

    fn default_epsilon() -> T {
        T::default_epsilon()
    }

    fn abs_diff_eq(&self, other: &Self, epsilon: T) -> bool {
        self.all_pairs(other, |a, b| a.abs_diff_eq(b, epsilon))
    }
}

impl<T: Real + approx::RelativeEq<Epsilon = T>, const D: usize> approx::RelativeEq for Field<T, D> {
    fn default_max_relative() -> T {
        T::default_max_relative()
    }

    fn relative_eq(&self, other: &Self, epsilon: T, max_relative: T) -> bool {
        self.all_pairs(other, |a, b| a.relative_eq(b, epsilon, max_relative))
    }
}
