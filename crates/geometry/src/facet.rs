//! A triangle in space, or a segment in the plane, and the lines that meet them.

use std::array;

use crate::vector::{cross, dot, minus, norm, padded};

#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Facet<const D: usize>(pub(crate) [[f64; D]; D]);

impl<const D: usize> Facet<D> {
    /// Two edges from its first corner. A segment's second is the unit normal to the plane.
    fn edges(&self) -> [[f64; 3]; 2] {
        let to = |corner: usize| padded(minus(self.0[corner], self.0[0]));
        [to(1), if D == 2 { [0.0, 0.0, 1.0] } else { to(D - 1) }]
    }

    pub(crate) fn center(&self) -> [f64; D] {
        array::from_fn(|a| self.0.iter().map(|corner| corner[a]).sum::<f64>() / D as f64)
    }

    /// This facet, facing the other way.
    pub(crate) fn turned(mut self) -> Self {
        self.0.swap(0, 1);
        self
    }

    /// Its length is in proportion to the area.
    pub(crate) fn normal(&self) -> [f64; 3] {
        let [first, second] = self.edges();
        cross(first, second)
    }

    /// Whether the plane that it lies in comes within `radius` of a point.
    pub(crate) fn is_level_with(&self, point: [f64; D], radius: f64) -> bool {
        let normal = self.normal();
        dot(normal, padded(minus(point, self.0[0]))).abs() <= radius * norm(normal)
    }

    /// The fraction of a line at which it is hit, if it is grown by this part of its size.
    pub(crate) fn hit(&self, line: &Line<D>, slack: f64) -> Option<f64> {
        let ([first, second], step) = (self.edges(), padded(line.step));
        let (offset, across) = (padded(minus(line.from, self.0[0])), cross(step, second));
        let (scale, other) = (dot(first, across).recip(), cross(offset, first));
        let [u, v] = [dot(offset, across) * scale, dot(step, other) * scale];
        let fraction = dot(second, other) * scale;
        let shares = [u, v, 1.0 - u - v, fraction, 1.0 - fraction];
        shares.iter().all(|&share| share >= -slack).then_some(fraction.clamp(0.0, 1.0))
    }

    /// The bits of its corners in rising order, and whether that turns it over.
    pub(crate) fn sorted(&self) -> ([[u64; D]; D], bool) {
        // Adding zero makes both zeros one.
        let mut corners = self.0.map(|corner| corner.map(|part| (part + 0.0).to_bits()));
        let pairs = (0..D).flat_map(|a| (a + 1..D).map(move |b| (a, b)));
        let swaps = pairs.filter(|&(a, b)| corners[a] > corners[b]).count();
        corners.sort_unstable();
        (corners, swaps % 2 == 1)
    }
}

/// From `from` to `from + step`.
#[derive(Clone, Copy)]
pub(crate) struct Line<const D: usize> {
    pub(crate) from: [f64; D],
    pub(crate) step: [f64; D],
}

impl<const D: usize> Line<D> {
    pub(crate) fn new(from: [f64; D], step: [f64; D]) -> Self {
        Self { from, step }
    }

    /// Whether it goes the way that a facet faces.
    pub(crate) fn leaves(&self, facet: &Facet<D>) -> bool {
        dot(facet.normal(), padded(self.step)) > 0.0
    }
}
