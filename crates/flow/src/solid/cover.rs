//! The points that the bodies cover at one time.
//!
//! Testing points would miss a plate that is thinner than a cell. So where a body lies between two
//! neighbouring points of the fluid, the nearer one is covered too, and nothing can pass.

use std::sync::Arc;

use rayon::prelude::*;
use staggerflow_mesh::Location;

use super::Placed;
use super::frame::{Frame, moved};
use super::survey::{Found, Survey};

/// For each face of a cell, and last for its centre, the number from one of the body there, or zero.
pub(super) type Owners = [u8; 4];

#[inline(always)]
pub(super) fn place_of(location: Location) -> usize {
    if let Location::Face(axis) = location { axis } else { 3 }
}

/// A point within this part of a cell of a surface is on it.
const TOUCHING: f64 = 1e-3;
/// A thread surveys this many layers at a time.
const LAYERS: usize = 16;

/// How a point of the fluid meets the walls next to it.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Opening {
    /// From 0 on a wall to 1 a cell away. For one wall across square cells, it is the distance in cells.
    pub(crate) open: f64,
    /// The nearest.
    pub(crate) body: usize,
    /// The solid that a face's own volume holds, less what its covered neighbours count too much.
    pub(crate) solid: f64,
}

/// A point to be covered, and whether that is for a thin part.
type Blocked<const D: usize> = (Location, [isize; D], bool);

pub(crate) struct Cover<const D: usize> {
    pub(super) frame: Arc<Frame<D>>,
    pub(crate) bodies: Vec<Placed<D>>,
    pub(super) owners: Vec<Owners>,
    pub(super) found: Vec<Found<D>>,
    /// For each body, the slots of the points that stand for its thin parts.
    pub(super) thin: Vec<Vec<usize>>,
}

impl<const D: usize> Cover<D> {
    pub(super) fn new(frame: &Arc<Frame<D>>, bodies: Vec<Placed<D>>) -> Self {
        let mut owners = vec![[0; 4]; frame.len()];
        let found = bodies.iter().zip(1..=u8::MAX).map(|(body, mark)| {
            let slabs = owners.par_chunks_mut(LAYERS * frame.strides[D - 1]).enumerate();
            let found = slabs.map(|(slab, owners)| {
                let (mut cells, first) =
                    (frame.ranges.clone(), slab * LAYERS * frame.strides[D - 1]);
                cells[D - 1].start += (slab * LAYERS) as isize;
                cells[D - 1].end = cells[D - 1].end.min(cells[D - 1].start + LAYERS as isize);
                let mut survey =
                    Survey { frame, body, mark, owners, first, found: Found::default() };
                survey.search(cells);
                survey.found
            });
            found.reduce(Found::default, |mut all, more| {
                all.near.extend(more.near);
                Found { undefined: all.undefined.or(more.undefined), ..all }
            })
        });
        let found = found.collect();
        let mut cover = Self { frame: frame.clone(), bodies, owners, found, thin: Vec::new() };
        for number in 0..cover.bodies.len() {
            let in_cell =
                |&slot: &usize| cover.blocked_in(&cover.bodies[number], frame.index(slot));
            let blocked: Vec<Blocked<D>> =
                cover.found[number].near.par_iter().flat_map_iter(in_cell).collect();
            let mut thin = Vec::new();
            for (location, index, is_thin) in blocked {
                let Some(slot) = frame.slot(location, index) else { continue };
                if std::mem::replace(&mut cover.owners[slot][place_of(location)], number as u8 + 1)
                    == 0
                    && is_thin
                {
                    thin.push(slot);
                }
            }
            cover.thin.push(thin);
        }
        cover
    }

    /// The points to cover for the lines that run from a cell's points to their neighbours.
    fn blocked_in(&self, body: &Placed<D>, cell: [isize; D]) -> Vec<Blocked<D>> {
        let (frame, mut blocked) = (&self.frame, Vec::new());
        let mut test = |ends: [(Location, [isize; D], [f64; D]); 2], joins_like: bool| {
            let is_fluid = ends.map(|(location, index, _)| self.owner(location, index).is_none());
            let way = |end: usize| body.crossing(ends[end].2, ends[1 - end].2);
            let (end, distance) = match is_fluid {
                [true, true] => {
                    let Some(first) = way(0) else { return };
                    way(1)
                        .filter(|&second| second < first - 1e-6)
                        .map_or((0, first), |second| (1, second))
                }
                [true, false] | [false, true] if joins_like => {
                    let end = usize::from(is_fluid[1]);
                    let Some(touching) = way(end).filter(|&distance| distance < TOUCHING) else {
                        return;
                    };
                    (end, touching)
                }
                _ => return,
            };
            blocked.push((ends[end].0, ends[end].1, distance >= TOUCHING));
        };
        for location in (0..D).map(Location::Face).chain([Location::Center]) {
            let here = (location, cell, frame.position(location, cell));
            for (axis, by) in directions::<D>().filter(|_| frame.has(location, cell)) {
                if let Some(there) = frame.beside(location, cell, (axis, by)) {
                    test([here, (location, moved(cell, axis, by), there)], true);
                }
            }
        }
        let face = |face: usize| {
            let (axis, high) = (face / 2, face as isize % 2);
            (Location::Face(axis), moved(cell, axis, high), frame.face_of(cell, axis, high))
        };
        for first in (0..2 * D).filter(|_| frame.has(Location::Center, cell)) {
            (first / 2 * 2 + 2..2 * D).for_each(|second| test([face(first), face(second)], false));
        }
        blocked
    }

    /// The body that covers a face or a centre.
    #[inline]
    pub(crate) fn owner(&self, location: Location, index: [isize; D]) -> Option<usize> {
        let mark = self.owners[self.frame.slot(location, index)?][place_of(location)];
        usize::from(mark).checked_sub(1)
    }

    /// Whether any place is in the solid. An edge is if the faces around it are.
    pub(crate) fn covers(&self, location: Location, index: [isize; D]) -> bool {
        let Location::Edge(along) = location else { return self.owner(location, index).is_some() };
        let (a, b) = ((along + 1) % 3, (along + 2) % 3);
        let faces = [(a, index), (a, moved(index, b, -1)), (b, index), (b, moved(index, a, -1))];
        faces.into_iter().all(|(axis, index)| self.owner(Location::Face(axis), index).is_some())
    }

    /// Whether all the faces of a cell are covered.
    #[inline]
    pub(crate) fn seals(&self, cell: [isize; D]) -> bool {
        let is_covered = |axis: usize, by: isize| {
            self.owner(Location::Face(axis), moved(cell, axis, by)).is_some()
        };
        (0..D).all(|axis| is_covered(axis, 0) && is_covered(axis, 1))
    }

    /// The fraction of the way from a point in the fluid at which any body is met.
    pub(crate) fn crossing(&self, from: [f64; D], to: [f64; D]) -> Option<f64> {
        self.bodies.iter().filter_map(|body| body.crossing(from, to)).reduce(f64::min)
    }

    /// That of a point which is not covered, if a neighbour is, by a body that `counts`.
    pub(super) fn opening(
        &self,
        location: Location,
        index: [isize; D],
        counts: &dyn Fn(usize) -> bool,
    ) -> Option<Opening> {
        let owner =
            |(axis, by)| self.owner(location, moved(index, axis, by)).filter(|&body| counts(body));
        let mut body = directions::<D>().find_map(owner)?;
        let (here, mut nearest) = (self.frame.position(location, index), f64::INFINITY);
        let (coupling, mut drag, mut solid) = (self.frame.coupling(location, index), 0.0, 0.0);
        for way @ (axis, _) in directions::<D>() {
            let Some(there) = self.frame.beside(location, index, way) else { continue };
            let link = ((there[axis] - here[axis]).abs()
                * self.frame.extent(location, axis, index[axis]))
            .recip();
            let Some(other) = owner(way) else { continue };
            let grazing = || self.bodies[other].grazing(here, there);
            let distance = self.crossing(here, there).or_else(grazing).unwrap_or(1.0).max(TOUCHING);
            // A straight line through the wall, in place of the covered neighbour's value.
            drag += link * (1.0 - distance) / distance;
            solid += if location.is_on_faces(axis) { 0.5 - distance } else { 0.0 };
            (body, nearest) = if distance < nearest { (other, distance) } else { (body, nearest) };
        }
        Some(Opening { open: coupling / (coupling + drag), body, solid })
    }

    /// The part of a cell that is solid, by the lines from its centre to its faces.
    pub(crate) fn fraction(&self, cell: [isize; D]) -> f64 {
        let (is_solid, mut change, mut axes) = (self.covers(Location::Center, cell), 0.0, 0.0_f64);
        for axis in 0..D {
            let differs = |&high: &isize| {
                self.covers(Location::Face(axis), moved(cell, axis, high)) != is_solid
            };
            axes += f64::from((0..2).any(|high| differs(&high)));
            for high in (0..2).filter(differs) {
                let (center, face) = (
                    self.frame.position(Location::Center, cell),
                    self.frame.face_of(cell, axis, high),
                );
                change += match is_solid {
                    true => -0.5 * self.crossing(face, center).unwrap_or(1.0),
                    false => 0.5 - 0.5 * self.crossing(center, face).unwrap_or(1.0),
                };
            }
        }
        f64::from(is_solid) + change / axes.max(1.0)
    }
}

/// Each axis with a step down it and a step up.
pub(crate) fn directions<const D: usize>() -> impl Iterator<Item = (usize, isize)> {
    (0..2 * D).map(|side| (side / 2, 2 * (side as isize % 2) - 1))
}
