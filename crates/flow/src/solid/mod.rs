//! What is fluid: each cell's fluid volume, each face's open area, and each piece of wall.
//!
//! [`Geometry`] is that description at one time, and all else asks it. It is made in four steps: `survey` finds the cells
//! that a surface may cut, `edges` where it crosses their edges, `polygon` the fluid on each face, and `polyhedron` that
//! in each cell.

mod capacity;
mod census;
mod edges;
mod extent;
mod figure;
mod fit;
mod frame;
mod geometry;
mod inflow;
mod masks;
mod opening;
mod placed;
mod polygon;
mod polyhedron;
mod survey;

use staggerflow_mesh::Number;

pub(crate) use census::Census;
pub(crate) use extent::wet_faces;
pub(crate) use figure::measure;
pub(crate) use fit::Fit;
pub(crate) use frame::{directions, moved};
pub(crate) use geometry::{Aperture, CutCell, Fill, Geometry, Piece};
pub(crate) use inflow::keep_inflow_out;
pub(crate) use masks::{Masks, Openings};
pub(crate) use opening::Opening;
pub(crate) use placed::Placed;

#[inline(always)]
pub(crate) fn dot<V: Number, const D: usize>(a: [V; D], b: [V; D]) -> V {
    (1..D).fold(a[0] * b[0], |sum, axis| sum + a[axis] * b[axis])
}

#[inline(always)]
pub(crate) fn norm<const D: usize>(vector: [f64; D]) -> f64 {
    dot(vector, vector).sqrt()
}

/// `from + steps · step`.
#[inline(always)]
pub(crate) fn along<const D: usize>(from: [f64; D], step: [f64; D], steps: f64) -> [f64; D] {
    std::array::from_fn(|axis| from[axis] + steps * step[axis])
}

/// A vector of the plane or of space, with three components.
#[inline(always)]
pub(crate) fn padded<const D: usize>(vector: [f64; D]) -> [f64; 3] {
    std::array::from_fn(|axis| if axis < D { vector[axis] } else { 0.0 })
}
