//! The drag of the walls on the points next to them.
//!
//! It is what makes a velocity that rises in a straight line from the wall a steady one.

use staggerflow_mesh::Location;

use super::cover::{TOUCHING, directions};
use super::{Cover, Cut, moved};

/// How a point that is not shut meets the walls next to it.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Opening<const D: usize> {
    /// From 0 on a wall to 1 a cell away. For one wall across square cells, it is about the distance in cells.
    pub(crate) open: f64,
    /// The one with most of the drag.
    pub(crate) body: usize,
    /// The solid that a face's own volume holds, less what its covered neighbours count too much.
    pub(crate) solid: f64,
    /// The gradient of such a velocity, over its value here.
    pub(crate) steepness: [f64; D],
}

impl<const D: usize> Opening<D> {
    /// That of a point which a body shuts, or leaves wholly free.
    pub(super) fn whole(body: usize, is_shut: bool) -> Self {
        Self { open: f64::from(!is_shut), body, solid: f64::from(is_shut), steepness: [0.0; D] }
    }
}

impl<const D: usize> Cover<D> {
    /// That of a point which is not shut, if a body that `counts` touches it or a neighbour.
    pub(super) fn opening(
        &self,
        location: Location,
        index: [isize; D],
        counts: &dyn Fn(usize) -> bool,
    ) -> Option<Opening<D>> {
        let owner = |index: [isize; D]| self.owner(location, index).filter(|&body| counts(body));
        let toucher =
            |index: [isize; D]| owner(index).or_else(|| self.cut(location, index).map(Cut::body));
        let mut body = toucher(index)
            .or_else(|| directions::<D>().find_map(|(axis, by)| toucher(moved(index, axis, by))))?;
        let (here, own) = (self.frame.position(location, index), self.cut(location, index));
        let is_covered = self.covers(location, index);
        let (mut drag, mut most, mut solid) = (0.0, 0.0, f64::from(is_covered));
        let mut steepness =
            own.map(|own| own.plane.normal.map(|part| part * own.aperture / own.mean));
        let mut along_axes = [0.0; D];
        for (axis, by) in directions::<D>() {
            let Some(there) = self.frame.beside(location, index, axis, by) else { continue };
            let (next, offset) = (moved(index, axis, by), there[axis] - here[axis]);
            let distance =
                || self.wall_between(here, there).map_or(1.0, |wall| wall.0).max(TOUCHING);
            // What the neighbour holds over a straight line through the wall, in parts of this point's value.
            let excess = match (own, self.cut(location, next), owner(next)) {
                (Some(own), Some(cut), _) => (cut.excess() - own.excess()) / own.mean,
                (Some(own), None, Some(_)) => {
                    (-own.plane.level_at(axis, offset) - own.excess()) / own.mean
                }
                (Some(own), None, None) => -own.excess() / own.mean,
                (None, Some(cut), _) => {
                    let level = cut.plane.level_at(axis, -offset).max(TOUCHING * cut.plane.depth);
                    steepness = Some(cut.plane.normal.map(|part| part / level));
                    cut.excess() / level
                }
                (None, None, Some(_)) => {
                    let per_distance = distance().recip();
                    along_axes[axis] -= per_distance / offset;
                    per_distance - 1.0
                }
                (None, None, None) => 0.0,
            };
            let part = excess / (offset.abs() * self.frame.extent(location, axis, index[axis]));
            drag += part;
            if own.is_none() && part > most {
                (body, most) = (toucher(next).unwrap_or(body), part);
            }
            if location.is_on_faces(axis) && !is_covered && owner(next).is_some() {
                solid += 0.5 - distance();
            }
        }
        let coupling = self.frame.coupling(location, index);
        Some(Opening {
            open: coupling / (coupling + f64::max(drag, 0.0)),
            body,
            solid,
            steepness: steepness.unwrap_or(along_axes),
        })
    }
}
