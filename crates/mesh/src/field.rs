use std::fmt;
use std::ops::{Index, IndexMut};
use std::sync::atomic::{AtomicUsize, Ordering};

use crate::internal::Layout;
use crate::{Grid, Location, Real};

const PAGE_BYTES: usize = 4096;

/// One value for each place of a [`Location`] on a grid, indexed as `field[[i, j]]`.
///
/// Indexing outside [`shape`](Self::shape) panics, as on a slice; [`get`](Self::get) does not.
pub struct Field<T, const D: usize> {
    grid: Grid<D>,
    location: Location,
    shape: [usize; D],
    layout: Layout<D>,
    allocation: Vec<T>,
    start: usize,
}

impl<T: Real, const D: usize> Field<T, D> {
    /// A field of zeros.
    pub fn zeros(grid: &Grid<D>, location: Location) -> Self {
        // A sweep reads and writes several fields at one index. If they all started at one place
        // in a page, they would fight over cache sets, and loads would wait on unrelated stores.
        static CREATED: AtomicUsize = AtomicUsize::new(0);
        let phase = CREATED.fetch_add(1, Ordering::Relaxed) % 64 * 9 * Layout::<D>::LINE_BYTES;

        let layout = Layout::new::<T>(grid.cells());
        let allocation = vec![T::zero(); layout.len + PAGE_BYTES / size_of::<T>()];
        let start = phase.wrapping_sub(allocation.as_ptr().addr()) % PAGE_BYTES / size_of::<T>();
        Self {
            grid: grid.clone(),
            location,
            shape: grid.shape(location),
            layout,
            allocation,
            start,
        }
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
        self.slot(index).map(|slot| self.allocation[slot])
    }

    /// Every index with its value, x changing fastest.
    pub fn iter(&self) -> impl Iterator<Item = ([usize; D], T)> {
        self.grid.indices(self.location).map(|index| (index, self[index]))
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
        let inside = (0..D).all(|axis| index[axis] < self.shape[axis]);
        inside.then(|| self.start + self.layout.offset(index.map(|i| i as isize)))
    }

    #[inline]
    #[track_caller]
    fn slot_or_panic(&self, index: [usize; D]) -> usize {
        match self.slot(index) {
            Some(slot) => slot,
            None => panic!("index {index:?} is outside a field of shape {:?}", self.shape),
        }
    }

    /// All that is stored, ghosts and padding too, arranged by [`Layout`].
    #[doc(hidden)]
    #[inline]
    pub fn storage(&self) -> &[T] {
        &self.allocation[self.start..][..self.layout.len]
    }

    #[doc(hidden)]
    #[inline]
    pub fn storage_mut(&mut self) -> &mut [T] {
        &mut self.allocation[self.start..][..self.layout.len]
    }
}

impl<T: Real, const D: usize> Index<[usize; D]> for Field<T, D> {
    type Output = T;

    #[inline]
    fn index(&self, index: [usize; D]) -> &T {
        &self.allocation[self.slot_or_panic(index)]
    }
}

impl<T: Real, const D: usize> IndexMut<[usize; D]> for Field<T, D> {
    #[inline]
    fn index_mut(&mut self, index: [usize; D]) -> &mut T {
        let slot = self.slot_or_panic(index);
        &mut self.allocation[slot]
    }
}

impl<T: Real, const D: usize> Clone for Field<T, D> {
    fn clone(&self) -> Self {
        // A derived clone would lose the alignment.
        let mut copy = Self::zeros(&self.grid, self.location);
        copy.storage_mut().copy_from_slice(self.storage());
        copy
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
