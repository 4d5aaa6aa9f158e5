//! Shapes whose true distance is known.

use std::array;

use crate::error::require;
use crate::vector::{along, dot, is_finite, minus, norm};
use crate::{GeometryError, Shape};

/// A ball, or in 2D a disc.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Sphere<const D: usize> {
    center: [f64; D],
    radius: f64,
}

impl<const D: usize> Sphere<D> {
    /// The points within `radius` of `center`.
    ///
    /// # Errors
    /// If the centre is not finite, or the radius not positive and finite.
    pub fn new(center: [f64; D], radius: f64) -> Result<Self, GeometryError> {
        require(is_finite(&center), "the centre", "finite")?;
        require(radius > 0.0 && radius.is_finite(), "the radius", "positive and finite")?;
        Ok(Self { center, radius })
    }
}

impl<const D: usize> Shape<D> for Sphere<D> {
    fn distance(&self, point: [f64; D]) -> f64 {
        norm(minus(point, self.center)) - self.radius
    }

    fn bounds(&self) -> [[f64; 2]; D] {
        self.center.map(|middle| [middle - self.radius, middle + self.radius])
    }

    fn is_near(&self, point: [f64; D], radius: f64) -> Option<bool> {
        Some(self.distance(point).abs() <= radius)
    }
}

/// A box whose edges follow the axes.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Cuboid<const D: usize>([[f64; 2]; D]);

impl<const D: usize> Cuboid<D> {
    /// The box between two corners.
    ///
    /// # Errors
    /// Unless both are finite, and `low` is below `high` along every axis.
    pub fn new(low: [f64; D], high: [f64; D]) -> Result<Self, GeometryError> {
        require(is_finite(&low) && is_finite(&high), "the corners", "finite")?;
        require((0..D).all(|a| low[a] < high[a]), "`low`", "below `high` along every axis")?;
        Ok(Self(array::from_fn(|a| [low[a], high[a]])))
    }
}

impl<const D: usize> Shape<D> for Cuboid<D> {
    fn distance(&self, point: [f64; D]) -> f64 {
        intersection::<D>(array::from_fn(|a| {
            (self.0[a][0] - point[a]).max(point[a] - self.0[a][1])
        }))
    }

    fn bounds(&self) -> [[f64; 2]; D] {
        self.0
    }

    fn is_near(&self, point: [f64; D], radius: f64) -> Option<bool> {
        Some(self.distance(point).abs() <= radius)
    }
}

/// A round bar with flat ends. In 2D that is a rectangle, at any angle.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Cylinder<const D: usize> {
    /// The largest that would fit in it, were it long enough.
    sphere: Sphere<D>,
    direction: [f64; D],
    half_length: f64,
}

impl<const D: usize> Cylinder<D> {
    /// The bar around `center` and along `axis`. Its length may be infinite.
    ///
    /// # Errors
    /// As [`Sphere::new`], and if the axis is zero or not finite, or the length not positive.
    pub fn new(
        center: [f64; D],
        axis: [f64; D],
        radius: f64,
        length: f64,
    ) -> Result<Self, GeometryError> {
        let direction = axis.map(|part| part / norm(axis));
        require(is_finite(&direction) && norm(direction) > 0.5, "the axis", "finite and not zero")?;
        require(length > 0.0, "the length", "positive")?;
        Ok(Self { sphere: Sphere::new(center, radius)?, direction, half_length: 0.5 * length })
    }
}

impl<const D: usize> Shape<D> for Cylinder<D> {
    fn distance(&self, point: [f64; D]) -> f64 {
        let height = dot(minus(point, self.sphere.center), self.direction);
        let radial = self.sphere.distance(along(point, self.direction, -height));
        intersection([radial, height.abs() - self.half_length])
    }

    fn bounds(&self) -> [[f64; 2]; D] {
        array::from_fn(|a| {
            let (part, middle) = (self.direction[a].abs(), self.sphere.center[a]);
            let of_length = if part > 0.0 { part * self.half_length } else { 0.0 };
            let reach = of_length + self.sphere.radius * (1.0 - part * part).max(0.0).sqrt();
            [middle - reach, middle + reach]
        })
    }

    fn is_near(&self, point: [f64; D], radius: f64) -> Option<bool> {
        Some(self.distance(point).abs() <= radius)
    }
}

/// The distance from what regions at right angles have in common, given that from each.
fn intersection<const N: usize>(distances: [f64; N]) -> f64 {
    let deepest = distances.into_iter().fold(f64::NEG_INFINITY, f64::max);
    if deepest > 0.0 { norm(distances.map(|distance| distance.max(0.0))) } else { deepest }
}
