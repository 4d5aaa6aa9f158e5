//! The wall in one cell as a plane, through the points where it crosses the cell's edges.
//!
//! Only the fluid's side is asked, so the hidden sides of shapes that meet do no harm.

use std::array;

use staggerflow_mesh::Location;

use super::cover::directions;
use super::{Cover, moved};

/// A wall is flat in a cell if it strays from its plane by less than this part of the cell's depth.
const FLATNESS: f64 = 0.15;

#[derive(Debug, Clone, Copy)]
pub(super) struct Plane<const D: usize> {
    pub(super) body: usize,
    /// The distance of the point that it belongs to, which is positive in the fluid.
    pub(super) level: f64,
    /// Into the fluid.
    pub(super) normal: [f64; D],
    /// The extent of that point's cell along the normal.
    pub(super) depth: f64,
}

impl<const D: usize> Plane<D> {
    /// The level so far along an axis.
    pub(super) fn level_at(&self, axis: usize, offset: f64) -> f64 {
        self.level + self.normal[axis] * offset
    }

    /// Whether a point at a level may be solid, or not, as it is.
    pub(super) fn allows(&self, level: f64, is_solid: bool) -> bool {
        (if is_solid { level } else { -level }) < FLATNESS * self.depth
    }

    pub(super) fn alignment(&self, other: &Self) -> f64 {
        (0..D).map(|a| self.normal[a] * other.normal[a]).sum()
    }
}

/// How a wall meets a cell. A corner's number has a bit for each axis on which it is high.
struct Edges<const D: usize> {
    is_solid: [bool; 8],
    /// For each corner and each axis on which it is low, the part of that edge before the wall.
    crossings: [[Option<f64>; D]; 8],
}

impl<const D: usize> Edges<D> {
    /// The part of a face that is fluid. In 2D it is a square with no change along its second side.
    fn aperture(&self, axis: usize, high: usize) -> f64 {
        let sides = [1, 2].map(|turn| (turn < D).then_some((axis + turn) % D));
        let corner = |place: [usize; 2]| {
            (0..2).fold(high << axis, |bits, k| bits | sides[k].map_or(0, |side| place[k] << side))
        };
        let mut outline = Vec::with_capacity(8);
        for (place, side) in [([0, 0], 0), ([1, 0], 1), ([1, 1], 0), ([0, 1], 1)] {
            let mut point = place.map(|bit| bit as f64);
            outline.extend((!self.is_solid[corner(place)]).then_some(point));
            if let Some(part) =
                sides[side].and_then(|a| self.crossings[corner(place) & !(1 << a)][a])
            {
                point[side] = part;
                outline.push(point);
            }
        }
        let pairs = outline.iter().zip(outline.iter().cycle().skip(1));
        pairs.map(|(from, to)| 0.5 * (from[0] * to[1] - from[1] * to[0])).sum()
    }
}

impl<const D: usize> Cover<D> {
    /// That of a cell's centre, if one body's wall passes through the cell, and is flat there.
    pub(super) fn plane_in(&self, cell: [isize; D]) -> Option<Plane<D>> {
        let (edges, body) = self.edges_of(cell)?;
        let widths: [f64; D] = array::from_fn(|a| self.frame.extent(Location::Center, a, cell[a]));
        // The wall closes the surface of the cell's fluid.
        let area: [f64; D] =
            array::from_fn(|a| (edges.aperture(a, 1) - edges.aperture(a, 0)) / widths[a]);
        let size = Some(area.into_iter().fold(0.0, f64::hypot)).filter(|&size| size > 0.0)?;
        let normal = area.map(|part| part / size);

        let rise = |corner: usize| -> f64 {
            (0..D).map(|a| normal[a] * widths[a] * ((corner >> a & 1) as f64 - 0.5)).sum()
        };
        let rises = || {
            (0..1 << D).flat_map(|corner| (0..D).map(move |a| (corner, a))).filter_map(
                |(corner, a)| {
                    Some(rise(corner) + normal[a] * widths[a] * edges.crossings[corner][a]?)
                },
            )
        };
        let level = -rises().sum::<f64>() / rises().count() as f64;
        let depth = (0..D).map(|a| normal[a].abs() * widths[a]).sum();
        let plane = Plane { body, level, normal, depth };
        let fits_face = |(a, by): (usize, isize)| {
            let is_covered = self.covers(Location::Face(a), moved(cell, a, by.max(0)));
            plane.allows(plane.level_at(a, 0.5 * by as f64 * widths[a]), is_covered)
        };
        let is_flat = rises().all(|rise| (level + rise).abs() < FLATNESS * depth)
            && (0..1 << D).all(|corner| plane.allows(level + rise(corner), edges.is_solid[corner]))
            && directions::<D>().all(fits_face);
        is_flat.then_some(plane)
    }

    /// With the body that cuts them, unless there is none or more than one.
    fn edges_of(&self, cell: [isize; D]) -> Option<(Edges<D>, usize)> {
        let (mut edges, mut body) =
            (Edges { is_solid: [false; 8], crossings: [[None; D]; 8] }, None);
        let highs = |corner: usize| array::from_fn(|a| (corner >> a & 1) as isize);
        for corner in 0..1 << D {
            edges.is_solid[corner] =
                self.is_corner_solid(array::from_fn(|a| cell[a] + highs(corner)[a]))?;
        }
        for (low, axis) in (0..1 << D).flat_map(|low| (0..D).map(move |axis| (low, axis))) {
            let mut ends = [low, low | 1 << axis];
            if edges.is_solid[ends[0]] == edges.is_solid[ends[1]] {
                continue;
            }
            ends.rotate_left(usize::from(edges.is_solid[low]));
            let [from, to] = ends.map(|corner| self.frame.corner_of(cell, highs(corner)));
            let (way, number) = self.wall_between(from, to)?;
            if *body.get_or_insert(number) != number {
                return None;
            }
            edges.crossings[low][axis] = Some(if ends[0] == low { way } else { 1.0 - way });
        }
        Some((edges, body?))
    }
}
