//! A shape that is known at the points of a lattice, as a scan of a porous sample is.

use std::array;
use std::fmt;
use std::sync::Arc;

use crate::error::require;
use crate::{GeometryError, Shape};

/// What lies beyond the ends of a [`Scan`] along an axis.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default)]
#[non_exhaustive]
pub enum Beyond {
    /// No part of the shape.
    #[default]
    Fluid,
    /// Its first or its last layer, without end.
    Same,
    /// The scan again.
    Repeats,
}

/// Values at the centres of equal voxels, which are negative in the solid. They are interpolated linearly along each axis.
///
/// ```
/// use staggerflow_geometry::{Scan, Shape};
///
/// // The lower of two rows is solid.
/// let floor = Scan::of_voxels([3, 2], [true, true, true, false, false, false])?.covering([[0.0, 6.0], [0.0, 1.0]])?;
/// assert!(floor.contains([3.0, 0.49]) && !floor.contains([3.0, 0.51]));
/// # Ok::<(), staggerflow_geometry::GeometryError>(())
/// ```
#[derive(Clone)]
pub struct Scan<const D: usize> {
    counts: [usize; D],
    strides: [usize; D],
    values: Arc<[f32]>,
    extent: [[f64; 2]; D],
    beyond: [Beyond; D],
}

impl<const D: usize> Scan<D> {
    /// From distances in any unit, with x changing fastest. A voxel is one long, and the first has a corner at the origin.
    ///
    /// # Errors
    /// If there is not one for each voxel, or one is not finite.
    pub fn of_distances(
        counts: [usize; D],
        distances: impl IntoIterator<Item = f32>,
    ) -> Result<Self, GeometryError> {
        Self::new(counts, distances.into_iter().collect(), true)
    }

    /// Likewise from whether each voxel is solid. A flat wall lies between two voxels, and a step is bevelled.
    ///
    /// # Errors
    /// If there is not one value for each.
    pub fn of_voxels(
        counts: [usize; D],
        are_solid: impl IntoIterator<Item = bool>,
    ) -> Result<Self, GeometryError> {
        Self::of_distances(
            counts,
            are_solid.into_iter().map(|is_solid| if is_solid { -1.0 } else { 1.0 }),
        )
    }

    pub(crate) fn new(
        counts: [usize; D],
        values: Arc<[f32]>,
        is_x_fastest: bool,
    ) -> Result<Self, GeometryError> {
        let count = counts.into_iter().fold(1, usize::saturating_mul);
        require(
            count > 0 && count == values.len(),
            "a scan's values",
            "one for each voxel, of which it needs some",
        )?;
        require(values.iter().all(|value| value.is_finite()), "a scan's values", "finite")?;
        let strides = array::from_fn(|a| {
            if is_x_fastest { &counts[..a] } else { &counts[a + 1..] }.iter().product()
        });
        Ok(Self {
            counts,
            strides,
            values,
            extent: counts.map(|count| [0.0, count as f64]),
            beyond: [Beyond::Fluid; D],
        })
    }

    /// Stretches it from a low to a high end along each axis.
    ///
    /// # Errors
    /// If those are not finite and in order.
    pub fn covering(self, extent: [[f64; 2]; D]) -> Result<Self, GeometryError> {
        let is_valid = extent.iter().all(|[low, high]| low < high && (high - low).is_finite());
        require(
            is_valid,
            "the high end of a scan",
            "finite, and above its low end along each axis",
        )?;
        Ok(Self { extent, ..self })
    }

    /// Sets what lies beyond its ends along each axis.
    #[must_use]
    pub fn beyond(self, beyond: [Beyond; D]) -> Self {
        Self { beyond, ..self }
    }

    /// A coordinate in voxels, from the centre of the first.
    fn place(&self, axis: usize, coordinate: f64) -> f64 {
        let [low, high] = self.extent[axis];
        (coordinate - low) / (high - low) * self.counts[axis] as f64 - 0.5
    }

    /// The voxel that stands for any along an axis.
    fn offset(&self, axis: usize, index: isize) -> usize {
        let count = self.counts[axis] as isize;
        let index = match self.beyond[axis] {
            _ if (0..count).contains(&index) => index,
            Beyond::Repeats => index.rem_euclid(count),
            _ => index.clamp(0, count - 1),
        };
        index as usize * self.strides[axis]
    }

    /// How far a point is beyond the ends that have fluid there, in voxels.
    fn outside(&self, point: [f64; D]) -> f64 {
        let beyond = |a: usize| {
            let place = self.place(a, point[a]) + 0.5;
            (-place).max(place - self.counts[a] as f64)
        };
        (0..D)
            .filter(|&a| self.beyond[a] == Beyond::Fluid)
            .map(beyond)
            .fold(f64::NEG_INFINITY, f64::max)
    }
}

impl<const D: usize> Shape<D> for Scan<D> {
    fn distance(&self, point: [f64; D]) -> f64 {
        let brackets: [_; D] = array::from_fn(|a| {
            let (place, below) = (self.place(a, point[a]), self.place(a, point[a]).floor());
            [(below, below + 1.0 - place), (below + 1.0, place - below)]
                .map(|(index, weight)| (self.offset(a, index as isize), weight))
        });
        let at_corner = |corner: usize| {
            let ends = brackets.iter().enumerate().map(|(a, ends)| ends[corner >> a & 1]);
            let (at, weight) =
                ends.fold((0, 1.0), |(at, weight), end| (at + end.0, weight * end.1));
            weight * f64::from(self.values[at])
        };
        let value: f64 = (0..1 << D).map(at_corner).sum();
        // An end cuts the solid off. In the value's own measure, that holds in any unit.
        match self.outside(point) {
            outside if value < 0.0 => value.max(-value * outside),
            _ => value,
        }
    }

    fn bounds(&self) -> [[f64; 2]; D] {
        array::from_fn(|a| {
            if self.beyond[a] == Beyond::Fluid {
                self.extent[a]
            } else {
                [f64::NEG_INFINITY, f64::INFINITY]
            }
        })
    }

    /// Only where the voxels around are of both kinds, or an end cuts solid ones.
    fn is_near(&self, point: [f64; D], radius: f64) -> Option<bool> {
        let ends = [-radius, radius].map(|by| point.map(|coordinate| coordinate + by));
        let first: [isize; D] = array::from_fn(|a| self.place(a, ends[0][a]).floor() as isize);
        let counts: [usize; D] =
            array::from_fn(|a| (self.place(a, ends[1][a]).ceil() - first[a] as f64) as usize + 1);
        let count = counts.into_iter().fold(1, usize::saturating_mul);
        if count > 4096 {
            return Some(true);
        }
        let is_solid = |number: usize| {
            let step = |(at, rest): (usize, usize), a: usize| {
                (at + self.offset(a, first[a] + (rest % counts[a]) as isize), rest / counts[a])
            };
            self.values[(0..D).fold((0, number), step).0] <= 0.0
        };
        let is_cut = ends.into_iter().any(|end| self.outside(end) >= 0.0);
        let other = !is_cut && is_solid(0);
        Some((0..count).any(|number| is_solid(number) != other))
    }
}

impl<const D: usize> fmt::Debug for Scan<D> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Scan")
            .field("counts", &self.counts)
            .field("extent", &self.extent)
            .finish_non_exhaustive()
    }
}
