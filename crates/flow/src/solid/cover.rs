//! The points that the bodies cover at one time.
//!
//! Testing points would miss a plate that is thinner than a cell. So where a body lies between two
//! neighbouring points of the fluid, the nearer one is covered too, and nothing can pass.

use std::sync::Arc;

use staggerflow_mesh::Location;

use super::Placed;
use super::cut::{Cuts, NEAR};
use super::frame::{Frame, moved};
use super::survey::{Found, survey};
use crate::threads;

/// For each face of a cell, and last for its centre, the number from one of the body there, or zero.
pub(super) type Owners = [u8; 4];

#[inline(always)]
pub(super) fn place_of(location: Location) -> usize {
    if let Location::Face(axis) = location { axis } else { 3 }
}

/// A point within this part of a cell of a surface is on it.
pub(super) const TOUCHING: f64 = 1e-3;

/// A point to be covered, and whether that is for a thin part.
type Blocked<const D: usize> = (Location, [isize; D], bool);

pub(crate) struct Cover<const D: usize> {
    pub(super) frame: Arc<Frame<D>>,
    pub(crate) bodies: Vec<Placed<D>>,
    pub(super) owners: Vec<Owners>,
    /// For each cell, which of its faces are among the `cuts`.
    pub(super) flags: Vec<u8>,
    pub(super) cuts: Cuts<D>,
    pub(super) found: Vec<Found<D>>,
    /// For each body, the slots of the points that stand for its thin parts.
    pub(super) thin: Vec<Vec<usize>>,
}

impl<const D: usize> Cover<D> {
    pub(super) fn new(frame: &Arc<Frame<D>>, bodies: Vec<Placed<D>>) -> Self {
        let mut owners = vec![[0; 4]; frame.len()];
        let marked = bodies.iter().zip(1..=u8::MAX);
        let found = marked.map(|(body, mark)| survey(frame, (body, mark), &mut owners)).collect();
        let mut cover = Self {
            frame: frame.clone(),
            bodies,
            owners,
            flags: vec![0; frame.len()],
            cuts: Vec::new(),
            found,
            thin: Vec::new(),
        };
        cover.found.iter().flat_map(|found| &found.near).for_each(|&slot| cover.flags[slot] = NEAR);
        for number in 0..cover.bodies.len() {
            let near = &cover.found[number].near;
            let blocked = threads::collect(near.len(), &|entry, blocked| {
                cover.find_blocked(number, frame.index(near[entry]), blocked);
            });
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
        cover.find_cuts();
        cover
    }

    /// Adds the points to cover for the lines that run from a cell's points to their neighbours.
    fn find_blocked(&self, number: usize, cell: [isize; D], blocked: &mut Vec<Blocked<D>>) {
        let (frame, body) = (&self.frame, &self.bodies[number]);
        // A line between two cells that are both near is the lower one's.
        let is_own: [bool; D] = std::array::from_fn(|a| {
            let lower = frame
                .slot(Location::Center, moved(cell, a, -1))
                .filter(|_| frame.has(Location::Center, cell));
            lower.is_none_or(|slot| self.found[number].near.binary_search(&slot).is_err())
        });
        let mut test = |ends: [(Location, [isize; D], [f64; D]); 2], joins_like: bool| {
            let is_fluid = ends.map(|(location, index, _)| self.owner(location, index).is_none());
            let way = |end: usize| body.crossing(ends[end].2, ends[1 - end].2);
            let ways = match is_fluid {
                [true, true] => way(0).map_or([None; 2], |first| [Some(first), way(1)]),
                _ if joins_like => [0, 1].map(|end| {
                    is_fluid[end].then(|| way(end)).flatten().filter(|&way| way < TOUCHING)
                }),
                _ => return,
            };
            // Midway, both are covered, so that no symmetry is lost.
            let nearest = ways.into_iter().flatten().fold(f64::INFINITY, f64::min);
            for ((location, index, _), way) in ends.into_iter().zip(ways) {
                if way.is_some_and(|way| way < nearest + 1e-6) {
                    blocked.push((location, index, nearest >= TOUCHING));
                }
            }
        };
        for location in (0..D).map(Location::Face).chain([Location::Center]) {
            let here = (location, cell, frame.position(location, cell));
            for (axis, by) in directions::<D>()
                .filter(|&(a, by)| frame.has(location, cell) && (by > 0 || is_own[a]))
            {
                if let Some(there) = frame.beside(location, cell, axis, by) {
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

    /// A quick test of whether a body covers the point so many along x from one that this rank owns.
    pub(crate) fn along_row(
        &self,
        location: Location,
        start: [isize; D],
    ) -> impl Fn(usize) -> bool {
        // A covered edge has the faces of its own cell covered.
        let place = match location {
            Location::Edge(along) => (along + 1) % 3,
            _ => place_of(location),
        };
        let first = self.frame.slot(location, start).unwrap_or(0);
        move |cell| {
            self.owners[first + cell][place] > 0
                && self.covers(location, moved(start, 0, cell as isize))
        }
    }

    /// The body of a point that is covered, unless it is a face with a part in the fluid.
    #[inline]
    pub(super) fn shutter(&self, location: Location, index: [isize; D]) -> Option<usize> {
        self.owner(location, index).filter(|_| !self.is_cut(location, index))
    }

    /// Whether a cell that no surface comes near is inside a body.
    #[inline]
    pub(super) fn is_deep(&self, slot: usize) -> bool {
        !self.owners[slot].contains(&0)
    }

    /// Whether all the faces of a cell are shut.
    #[inline]
    pub(crate) fn seals(&self, cell: [isize; D]) -> bool {
        let is_shut = |axis: usize, by: isize| {
            self.shutter(Location::Face(axis), moved(cell, axis, by)).is_some()
        };
        match self.frame.slot(Location::Center, cell).filter(|&slot| self.flags[slot] == 0) {
            Some(far) => self.is_deep(far),
            None => (0..D).all(|axis| is_shut(axis, 0) && is_shut(axis, 1)),
        }
    }

    /// The fraction of the way from a point in the fluid at which any body is met.
    pub(crate) fn crossing(&self, from: [f64; D], to: [f64; D]) -> Option<f64> {
        self.bodies.iter().filter_map(|body| body.crossing(from, to)).reduce(f64::min)
    }

    /// The part of the way to a covered point at which a wall lies, with the body that is met.
    pub(super) fn wall_between(&self, from: [f64; D], to: [f64; D]) -> Option<(f64, usize)> {
        let nearest = |way: &dyn Fn(&Placed<D>) -> Option<f64>| {
            let ways =
                self.bodies.iter().zip(0..).filter_map(|(body, number)| Some((way(body)?, number)));
            ways.min_by(|a, b| a.0.total_cmp(&b.0))
        };
        nearest(&|body| body.crossing(from, to)).or_else(|| nearest(&|body| body.grazing(from, to)))
    }

    /// The part of a cell that is solid, by the lines from its centre to its faces.
    #[inline(never)]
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
