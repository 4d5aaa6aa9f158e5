//! The fluid in a square of the grid: a cell in 2D, or a face in 3D.
//!
//! It is marching squares with the sharp features of Kobbelt et al. (2001): where the wall's normals at the two ends of a
//! chord differ much, the wall turns at the point where their tangents meet. Lengths are parts of the cell's widths, from
//! its centre.

use std::array;

use super::edges::Hit;
use super::{along, dot};

/// A wall has a corner between two normals whose cosine is less.
const SHARP: f64 = 0.9;

/// A corner of a cell, and the axis of an edge from it.
pub(super) type Spoke = (usize, usize);

/// The corners of a cell whose fluid it keeps, and the walls that they see.
pub(super) struct Corners<'a, const D: usize> {
    pub(super) kept: u8,
    pub(super) hits: [[Option<&'a Hit<D>>; D]; 8],
    pub(super) widths: [f64; D],
}

/// A wall's way through a square, with the fluid on its left.
#[derive(Clone, Copy)]
pub(super) struct Chord<const D: usize> {
    pub(super) ends: [End<D>; 2],
    pub(super) turn: Option<[f64; D]>,
}

#[derive(Clone, Copy)]
pub(super) struct End<const D: usize> {
    pub(super) spoke: Spoke,
    pub(super) point: [f64; D],
    pub(super) hit: Hit<D>,
}

pub(super) struct Polygon<const D: usize> {
    pub(super) area: f64,
    /// The area times the centroid.
    pub(super) moment: [f64; D],
    pub(super) chords: [Option<Chord<D>>; 4],
}

pub(super) fn place<const D: usize>(corner: usize) -> [f64; D] {
    array::from_fn(|a| (corner >> a & 1) as f64 - 0.5)
}

impl<const D: usize> Corners<'_, D> {
    pub(super) fn keeps(&self, corner: usize) -> bool {
        self.kept >> corner & 1 == 1
    }

    pub(super) fn end(&self, spoke @ (corner, axis): Spoke) -> Option<End<D>> {
        let (hit, mut point) = (*self.hits[corner][axis]?, place::<D>(corner));
        point[axis] *= 1.0 - 2.0 * hit.way;
        Some(End { spoke, point, hit })
    }

    /// That of the square along two axes from its lowest corner. Two opposite corners share one piece of fluid if they
    /// are `joined`.
    pub(super) fn polygon(&self, lowest: usize, [p, q]: [usize; 2], joined: bool) -> Polygon<D> {
        let ring = [0, 1 << p, 1 << p | 1 << q, 1 << q].map(|bits| lowest | bits);
        let onward = |step: usize| [p, q][step % 2];
        let mut polygon = Polygon { area: 0.0, moment: [0.0; D], chords: [None; 4] };
        let mut add = |from: [f64; D], to: [f64; D]| {
            let area = 0.5 * (from[p] * to[q] - from[q] * to[p]);
            polygon.area += area;
            polygon.moment = along(polygon.moment, along(from, to, 1.0), area / 3.0);
        };
        let mut chords = [None; 4];
        for step in (0..4).filter(|&step| self.keeps(ring[step])) {
            let corner = ring[step];
            if let Some(entry) = self.end((corner, onward(step + 1))) {
                add(entry.point, place(corner));
            }
            let Some(exit) = self.end((corner, onward(step))) else {
                add(place(corner), place(ring[(step + 1) % 4]));
                continue;
            };
            add(place(corner), exit.point);
            // The wall leads back to where this stretch of the rim began, or else on to the other stretch.
            let back = (0..4).map(|back| (step + 4 - back + 2 * usize::from(joined)) % 4);
            let entry = back.filter_map(|step| self.end((ring[step], onward(step + 1)))).next();
            let ends = [exit, entry.unwrap_or(exit)];
            let turn = self.turn(&ends, [p, q]);
            let via = turn.unwrap_or(exit.point);
            add(exit.point, via);
            add(via, ends[1].point);
            chords[step] = Some(Chord { ends, turn });
        }
        for a in (0..D).filter(|&a| a != p && a != q) {
            polygon.moment[a] = polygon.area * place::<D>(lowest)[a];
        }
        Polygon { chords, ..polygon }
    }

    fn turn(&self, ends: &[End<D>; 2], [p, q]: [usize; 2]) -> Option<[f64; D]> {
        let [first, second] = ends.map(|end| end.hit);
        let between = (first.body != second.body)
            .then(|| along(ends[0].point, ends[1].point, 1.0).map(|sum| 0.5 * sum));
        if dot(first.normal, second.normal) > SHARP {
            return between;
        }
        let [a, b] =
            [first, second].map(|hit| [p, q].map(|axis| hit.normal[axis] * self.widths[axis]));
        let [to_a, to_b] = [(a, ends[0]), (b, ends[1])]
            .map(|(normal, end)| dot(normal, [end.point[p], end.point[q]]));
        let (determinant, mut point) = (a[0] * b[1] - a[1] * b[0], ends[0].point);
        point[p] = (to_a * b[1] - to_b * a[1]) / determinant;
        point[q] = (to_b * a[0] - to_a * b[0]) / determinant;
        let is_inside = point[p].abs() <= 0.501 && point[q].abs() <= 0.501;
        is_inside.then(|| point.map(|part| part.clamp(-0.5, 0.5))).or(between)
    }
}
