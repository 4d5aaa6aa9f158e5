//! The faces that a wall cuts.
//!
//! The velocity has a kink at a wall, so its value at such a face's centre is not the flux, and continuity
//! would be wrong at first order. A cut face holds the mean over its whole area instead, and stays open even
//! if its centre is covered. Where a wall is sharp, or a body or a gap is thin, no face counts as cut.

use std::array;

use staggerflow_mesh::Location;

use super::cover::{TOUCHING, directions};
use super::frame::CORNER;
use super::plane::Plane;
use super::{Cover, moved};
use crate::threads;

/// The least cosines between the normals in a face's two cells, and in two faces that are neighbours.
const SMOOTH: f64 = 0.8;
const ALIKE: f64 = 0.5;
/// A kink that adds less than this part of a cell's depth to a face's mean is none.
const SLIGHT: f64 = 1e-5;

/// A cell's flags, above one for each of its faces that is cut: whether a surface may pass through it, and if so
/// whether its lowest corner is solid.
pub(super) const NEAR: u8 = 1 << 3;
const CORNER_SOLID: u8 = 1 << 4;

#[derive(Debug, Clone, Copy)]
pub(crate) struct Cut<const D: usize> {
    pub(super) plane: Plane<D>,
    /// Of the distance from the wall over the face, with nothing for the solid. The velocity, less the
    /// body's, is in proportion to it.
    pub(super) mean: f64,
    /// The part of the face that is fluid.
    pub(crate) aperture: f64,
}

/// By slot and axis.
pub(super) type Cuts<const D: usize> = Vec<((usize, usize), Cut<D>)>;

fn find<K: Ord + Copy, V>(sorted: &[(K, V)], key: K) -> Option<&V> {
    sorted.binary_search_by_key(&key, |entry| entry.0).ok().map(|entry| &sorted[entry].1)
}

impl<const D: usize> Cut<D> {
    /// The level changes by `spreads` from the face's centre to its sides.
    fn new(plane: Plane<D>, spreads: [f64; 2]) -> Option<Self> {
        let wide = spreads[0].max(spreads[1]);
        let narrow = spreads[0].min(spreads[1]).max(1e-4 * wide);
        let [far, near] = [narrow, -narrow].map(|by| (wide + by - plane.level.abs()).max(0.0));
        // The integrals of a ramp and of a step, over the part that is across the wall from the centre.
        let kink = (far.powi(3) - near.powi(3)) / (24.0 * wide * narrow);
        let across = (far * far - near * near) / (8.0 * wide * narrow);
        let (mean, aperture) =
            if plane.level > 0.0 { (plane.level + kink, 1.0 - across) } else { (kink, across) };
        (kink > SLIGHT * plane.depth && mean > TOUCHING * plane.depth).then_some(Self {
            plane,
            mean,
            aperture,
        })
    }

    /// What the face's mean has over a straight line through the wall.
    pub(super) fn excess(&self) -> f64 {
        self.mean - self.plane.level
    }

    pub(crate) fn body(&self) -> usize {
        self.plane.body
    }

    /// The velocity at the face's centre over its mean, both less the body's.
    pub(crate) fn central_share(&self) -> f64 {
        self.plane.level.max(0.0) / self.mean
    }
}

impl<const D: usize> Cover<D> {
    pub(super) fn find_cuts(&mut self) {
        let mut near = Vec::from_iter(self.found.iter().flat_map(|found| &found.near).copied());
        near.sort_unstable();
        near.dedup();
        let solid_corners = threads::collect(near.len(), &|entry, solid| {
            let corner = self.frame.position(CORNER, self.frame.index(near[entry]));
            if self.bodies.iter().any(|body| body.is_solid(corner)) {
                solid.push(near[entry]);
            }
        });
        solid_corners.into_iter().for_each(|slot: usize| self.flags[slot] |= CORNER_SOLID);
        let planes = threads::collect(near.len(), &|entry, planes| {
            let (slot, cell) = (near[entry], self.frame.index(near[entry]));
            if self.frame.has(Location::Center, cell) {
                planes.extend(self.plane_in(cell).map(|plane| (slot, plane)));
            }
        });
        drop(near);
        let candidates: Cuts<D> = threads::collect(D * planes.len(), &|entry, cuts| {
            let face = (planes[entry / D].0, entry % D);
            cuts.extend(self.cut_between(&planes, face.0, face.1).map(|cut| (face, cut)));
        });
        self.cuts = threads::collect(candidates.len(), &|entry, cuts| {
            let (face, cut) = candidates[entry];
            if self.has_room(face.0, face.1, &cut.plane, &candidates) {
                cuts.push((face, cut));
            }
        });
        self.cuts.iter().for_each(|&((slot, axis), _)| self.flags[slot] |= 1 << axis);
    }

    /// That of a face, from the planes of its two cells.
    fn cut_between(
        &self,
        planes: &[(usize, Plane<D>)],
        slot: usize,
        axis: usize,
    ) -> Option<Cut<D>> {
        let (frame, face) = (&self.frame, self.frame.index(slot));
        frame.beside(Location::Center, face, axis, -1)?;
        let width = |a: usize, by: isize| frame.extent(Location::Center, a, face[a] + by);
        let low = find(planes, frame.slot(Location::Center, moved(face, axis, -1))?)?;
        let high = find(planes, slot)
            .filter(|high| high.body == low.body && high.alignment(low) > SMOOTH)?;
        let levels =
            low.level_at(axis, 0.5 * width(axis, -1)) + high.level_at(axis, -0.5 * width(axis, 0));
        let size = (2.0 + 2.0 * high.alignment(low)).sqrt();
        let plane = Plane {
            body: low.body,
            level: levels / size,
            normal: array::from_fn(|a| (low.normal[a] + high.normal[a]) / size),
            depth: 0.5 * (low.depth + high.depth),
        };
        let spread =
            |a: usize| if a == axis { 0.0 } else { 0.5 * plane.normal[a].abs() * width(a, 0) };
        Cut::new(plane, [1, 2].map(|turn| spread((axis + turn) % D)))
    }

    /// Whether a face's neighbours see the same wall and no other, so that opening it makes no new way.
    fn has_room(&self, slot: usize, axis: usize, plane: &Plane<D>, candidates: &Cuts<D>) -> bool {
        let (frame, location, face) = (&self.frame, Location::Face(axis), self.frame.index(slot));
        let here = frame.position(location, face);
        directions::<D>().all(|(a, by)| {
            let next = moved(face, a, by);
            let Some(there) = frame.beside(location, face, a, by) else {
                return by as f64 * plane.normal[a] < ALIKE;
            };
            match frame.slot(location, next).and_then(|slot| find(candidates, (slot, axis))) {
                Some(other) => {
                    other.plane.body == plane.body && other.plane.alignment(plane) > ALIKE
                }
                None => {
                    plane.allows(plane.level_at(a, there[a] - here[a]), self.covers(location, next))
                }
            }
        })
    }

    /// Whether a cell's lowest corner is, if the cell is in the frame.
    pub(super) fn is_corner_solid(&self, cell: [isize; D]) -> Option<bool> {
        let slot = self.frame.slot(CORNER, cell)?;
        Some(match self.flags[slot] & NEAR {
            0 => self.is_deep(slot),
            _ => self.flags[slot] & CORNER_SOLID > 0,
        })
    }

    #[inline]
    pub(crate) fn is_cut(&self, location: Location, index: [isize; D]) -> bool {
        let Location::Face(axis) = location else { return false };
        self.frame.slot(location, index).is_some_and(|slot| self.flags[slot] & 1 << axis > 0)
    }

    #[inline]
    pub(crate) fn cut(&self, location: Location, index: [isize; D]) -> Option<&Cut<D>> {
        let Location::Face(axis) = location else { return None };
        let slot =
            self.frame.slot(location, index).filter(|&slot| self.flags[slot] & 1 << axis > 0)?;
        find(&self.cuts, (slot, axis))
    }
}
