//! How the walls meet the velocity on a face next to them.
//!
//! The velocity has a kink at a wall, which the grid's differences misread. What they make of a velocity that rises in a
//! straight line from the wall is known, and so can be taken out again.

use staggerflow_mesh::Location;

use super::geometry::CutFace;
use super::{Aperture, Fill, Geometry, directions, moved};

/// No wall is nearer to a whole face than this part of a cell.
const NEAREST: f64 = 1e-4;

/// A face, and the velocity around it that rises from the wall with a slope of one.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Opening<const D: usize> {
    /// The part of the face that is fluid.
    pub(crate) open: f64,
    /// The mean of that velocity over the face, and over its neighbours down and up each axis.
    pub(crate) depth: f64,
    pub(crate) depths: [[f64; 2]; D],
    /// What the kink adds to the grid's Laplacian of it, and to its central differences.
    pub(crate) bend: f64,
    pub(crate) tilt: [f64; D],
    pub(crate) normal: [f64; D],
    /// The one with most of the bend.
    pub(crate) body: usize,
    /// A bit for each direction in which the next face is open, but beyond a thin body.
    pub(crate) parted: u8,
}

/// What lies in one direction from a face.
#[derive(Clone, Copy)]
enum Next<'a, const D: usize> {
    Whole,
    Cut(&'a CutFace<D>),
    Wall(usize),
}

impl<const D: usize> Geometry<D> {
    /// That of a face which is not closed, unless it and its neighbours are whole.
    pub(crate) fn opening(&self, axis: usize, index: [isize; D]) -> Option<Opening<D>> {
        let (frame, location) = (&self.frame, Location::Face(axis));
        let own = match self.face(axis, index) {
            Aperture::Closed(_) => return None,
            Aperture::Cut(face) => Some(face),
            Aperture::Whole => None,
        };
        let holder = self.body_in(index).or_else(|| self.body_in(moved(index, axis, -1)));
        let (mut around, mut parted) = ([[Next::Whole; 2]; D], 0);
        for (bit, (a, by)) in directions::<D>().enumerate() {
            let is_in_box = frame.is_in_box(a, index[a] + if a == axis { by.min(0) } else { by });
            around[a][bit % 2] = match self.face(axis, moved(index, a, by)) {
                Aperture::Closed(body) if is_in_box => Next::Wall(body),
                _ if a != axis && holder.is_some() && !self.is_joined(axis, index, a, by) => {
                    parted |= 1 << bit;
                    Next::Wall(own.map(|own| own.body).or(holder)?)
                }
                // A ghost mirrors the face itself.
                _ if !is_in_box => own.map_or(Next::Whole, Next::Cut),
                Aperture::Cut(face) => Next::Cut(face),
                _ => Next::Whole,
            };
        }
        if own.is_none() && around.as_flattened().iter().all(|next| matches!(next, Next::Whole)) {
            return None;
        }

        let mut opening = match own {
            Some(own) => Opening {
                open: own.open,
                depth: own.depth,
                normal: own.normal,
                ..Opening::closed(own.body)
            },
            None => Opening { open: 1.0, depth: f64::INFINITY, ..Opening::closed(0) },
        };
        let mut most = f64::MIN;
        for (a, by) in directions::<D>() {
            let (offset, extent) =
                (frame.step(location, a, index[a], by), frame.extent(location, a, index[a]));
            let next = around[a][usize::from(by > 0)];
            // What the neighbour holds over a straight line through the wall, in parts of this face's value.
            let excess = match own {
                Some(own) => {
                    let beyond = match next {
                        Next::Whole => 0.0,
                        Next::Cut(face) => face.depth - face.level,
                        Next::Wall(_) => (own.level + own.normal[a] * offset).abs(),
                    };
                    (beyond - (own.depth - own.level)) / own.depth
                }
                None => {
                    let (level, beyond, normal, body) = match next {
                        Next::Whole => continue,
                        Next::Cut(face) => {
                            let level = face.level - face.normal[a] * offset;
                            // Past a corner, the plane of the wall says nothing of this face.
                            let least =
                                if a == axis { NEAREST } else { 0.5 * face.normal[a].abs() }
                                    * offset.abs();
                            (
                                level.max(least).max(face.depth * NEAREST),
                                face.depth - face.level,
                                face.normal,
                                face.body,
                            )
                        }
                        Next::Wall(body) => {
                            let mut normal =
                                std::array::from_fn(|b| f64::from(b == a) * -by as f64);
                            let mut distance = 0.5 * extent;
                            if let (true, Fill::Cut(cell)) =
                                (a == axis, self.cell(moved(index, a, by.min(0))))
                            {
                                distance = cell.volume.max(NEAREST) * offset.abs();
                                normal = if cell.normal[a] * normal[a] > 0.5 {
                                    cell.normal
                                } else {
                                    normal
                                };
                            }
                            let slope = normal[a].abs();
                            (slope * distance, slope * (offset.abs() - distance), normal, body)
                        }
                    };
                    if level < opening.depth {
                        (opening.depth, opening.normal) = (level, normal);
                    }
                    if beyond / level > most {
                        (opening.body, most) = (body, beyond / level);
                    }
                    beyond / level
                }
            };
            opening.bend += excess / (offset.abs() * extent);
            opening.tilt[a] += 0.5 * by as f64 * excess / extent;
        }
        let level = own.map_or(opening.depth, |own| own.level);
        for (a, by) in directions::<D>() {
            opening.depths[a][usize::from(by > 0)] = match around[a][usize::from(by > 0)] {
                Next::Whole => {
                    (level + opening.normal[a] * frame.step(location, a, index[a], by)).max(0.0)
                }
                Next::Cut(face) => face.depth,
                Next::Wall(_) => 0.0,
            };
        }
        let (bend, tilt) =
            (opening.bend.max(0.0) * opening.depth, opening.tilt.map(|part| part * opening.depth));
        Some(Opening { bend, tilt, parted, ..opening })
    }

    /// What a face is here, if it has an `other` opening at the other end of a batch, and none at this one.
    pub(super) fn counterpart(
        &self,
        axis: usize,
        index: [isize; D],
        other: Opening<D>,
    ) -> Opening<D> {
        if self.closer(axis, index).is_none() {
            return Opening { open: 1.0, bend: 0.0, tilt: [0.0; D], parted: 0, ..other };
        }
        let (location, mut closed) =
            (Location::Face(axis), Opening { open: 0.0, depth: 0.0, bend: 0.0, ..other });
        closed.tilt = other.normal.map(|part| -part);
        for (a, by) in directions::<D>() {
            let (depth, extent) = (
                &mut closed.depths[a][usize::from(by > 0)],
                self.frame.extent(location, a, index[a]),
            );
            *depth = match self.face(axis, moved(index, a, by)) {
                Aperture::Closed(_) => 0.0,
                Aperture::Cut(face) => face.depth,
                Aperture::Whole => (*depth - other.depth).max(0.0),
            };
            closed.bend += *depth / (extent * self.frame.step(location, a, index[a], by).abs());
            closed.tilt[a] += 0.5 * by as f64 * *depth / extent;
        }
        closed
    }
}

impl<const D: usize> Opening<D> {
    pub(super) fn closed(body: usize) -> Self {
        let zeros = [0.0; D];
        Self {
            open: 0.0,
            depth: 0.0,
            depths: [[0.0; 2]; D],
            bend: 0.0,
            tilt: zeros,
            normal: zeros,
            body,
            parted: 0,
        }
    }
}
