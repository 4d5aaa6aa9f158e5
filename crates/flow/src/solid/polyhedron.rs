//! The fluid in one cell, from the corners and the edges of that cell.
//!
//! The open parts of its faces and its pieces of wall close exactly. A cell has one value of each field, so where a thin
//! body splits its fluid, it keeps the largest part, and the rest counts as solid. Nothing then passes through a plate.

use std::array;

use staggerflow_mesh::Location;

use super::edges::Edges;
use super::geometry::{CutCell, CutFace, Piece};
use super::polygon::{Chord, Corners, End, Polygon, place};
use super::{along, dot, norm, padded};
use crate::problem::cross;

/// A cell with less fluid has none.
const LEAST_VOLUME: f64 = 1e-13;
/// Two parts of a cell's fluid that differ by less are both given up, so that no symmetry is lost.
const ALIKE: f64 = 1e-6;
/// It keeps a corner of the wall in place along a direction that no normal has.
const RIDGE: f64 = 1e-6;

/// The axes along a face, in the order that makes its normal point up its own axis.
pub(super) fn axes_along<const D: usize>(axis: usize) -> [usize; 2] {
    [(axis + 1) % D, (axis + 2) % D]
}

/// The corners of a face, in the order of the bits of [`CutFace::corners`].
fn corners_of<const D: usize>(face: usize) -> impl Iterator<Item = usize> {
    let [p, q] = axes_along::<D>(face / 2);
    (0..1 << (D - 1))
        .map(move |bits: usize| (face % 2) << (face / 2) | (bits & 1) << p | (bits >> 1) << q)
}

pub(super) enum Carved<const D: usize> {
    Fluid,
    Solid(usize),
    /// It has no volume if all its fluid was given up.
    Cut(CutCell<D>),
}

/// What one of the cells that a surface may cut turns out to be.
pub(super) fn carve<const D: usize>(edges: &Edges<'_, D>, entry: usize) -> Carved<D> {
    let slot = edges.near[entry][0].0;
    let index = edges.frame.index(slot);
    let Some(wires) = edges.of_cell(index).filter(|_| edges.frame.has(Location::Center, index))
    else {
        return Carved::Fluid;
    };
    let is_fluid = |corner: usize| wires.solid[corner].is_none();
    let seen = wires.hits.as_flattened().iter().flatten().map(|hit| hit.body).next();
    let Some(body) = seen else {
        let owner =
            |at_corner: usize| Carved::Solid(edges.body_at_center(entry).unwrap_or(at_corner));
        return wires.solid[0].map_or(Carved::Fluid, owner);
    };

    // Each corner gets the least number of those that it is joined to.
    let mut parts: [usize; 8] = array::from_fn(|corner| corner);
    let mut join = |a: usize, b: usize| {
        let (kept, lost) = (parts[a].min(parts[b]), parts[a].max(parts[b]));
        parts.iter_mut().filter(|part| **part == lost).for_each(|part| *part = kept);
    };
    let mut hits = wires.hits;
    // A survey by samples can miss a cell, and so an edge that ends in the solid.
    let missed: [[_; 2]; D] = array::from_fn(|axis| {
        [-1.0, 1.0].map(|sign| super::edges::Hit {
            way: 1.0,
            normal: array::from_fn(|a| sign * f64::from(a == axis)),
            body,
        })
    });
    for (corner, axis) in
        (0..1 << D).filter(|&corner| is_fluid(corner)).flat_map(|c| (0..D).map(move |a| (c, a)))
    {
        match hits[corner][axis] {
            None if is_fluid(corner ^ 1 << axis) => join(corner, corner ^ 1 << axis),
            None => hits[corner][axis] = Some(&missed[axis][corner >> axis & 1]),
            Some(_) => {}
        }
    }
    let mut diagonals = [None; 6];
    for (square, diagonal) in diagonals.iter_mut().enumerate().take(if D == 2 { 1 } else { 6 }) {
        let (lowest, [p, q]) = square_of::<D>(square);
        let pairs =
            [[0, 1 << p | 1 << q], [1 << p, 1 << q]].map(|pair| pair.map(|bits| lowest | bits));
        let lone = (0..2).find(|&k| {
            pairs[k].map(is_fluid) == [true; 2] && pairs[1 - k].map(is_fluid) == [false; 2]
        });
        *diagonal = lone.map(|k| pairs[k]).filter(|&pair| edges.is_clear(entry, pair));
        diagonal.iter().for_each(|&[a, b]| join(a, b));
    }
    let mut sizes = [0.0; 8];
    for corner in (0..1 << D).filter(|&corner| is_fluid(corner)) {
        sizes[parts[corner]] +=
            hits[corner].iter().map(|hit| hit.map_or(0.5, |hit| hit.way)).product::<f64>();
    }
    let is_largest = |part: usize| {
        (0..8).all(|other| other == part || sizes[other] < (1.0 - ALIKE) * sizes[part])
    };
    let kept = (0..1 << D)
        .filter(|&c| is_fluid(c) && is_largest(parts[c]))
        .fold(0, |kept, c| kept | 1 << c);

    let widths = edges.frame.widths(index);
    let corners = Corners { kept, hits, widths };
    let polygon = |square: usize| {
        let (lowest, axes) = square_of::<D>(square);
        corners.polygon(lowest, axes, diagonals[square].is_some())
    };
    let mut cell = CutCell { volume: 0.0, ..CutCell::whole(slot, body) };
    if D == 2 {
        corners.fill_plane(&polygon(0), &mut cell)
    } else {
        corners.fill_space(array::from_fn(polygon), &mut cell)
    }
    for (face, cut) in cell.faces.as_flattened_mut().iter_mut().enumerate() {
        cut.corners = corners_of::<D>(face)
            .zip(0..)
            .map(|(corner, bit)| u8::from(corners.keeps(corner)) << bit)
            .sum();
        if cut.open == 0.0 {
            cut.body = corners_of::<D>(face).find_map(|corner| wires.solid[corner]).unwrap_or(body);
        }
    }
    if cell.volume < LEAST_VOLUME {
        cell = CutCell {
            volume: 0.0,
            faces: [[CutFace::closed(body); 2]; D],
            ..CutCell::whole(slot, body)
        };
    }
    Carved::Cut(cell)
}

/// The lowest corner and the axes of the cell in 2D, or of a face in 3D.
fn square_of<const D: usize>(square: usize) -> (usize, [usize; 2]) {
    if D == 2 { (0, [0, 1]) } else { ((square % 2) << (square / 2), axes_along::<D>(square / 2)) }
}

impl<const D: usize> Corners<'_, D> {
    fn real(&self, point: [f64; D]) -> [f64; D] {
        array::from_fn(|a| point[a] * self.widths[a])
    }

    /// An area as a vector, in real units.
    fn real_area(&self, area: [f64; D]) -> [f64; D] {
        let volume: f64 = self.widths.iter().product();
        array::from_fn(|a| area[a] * volume / self.widths[a])
    }

    /// In 3D, `moment` is that of its area about the cell's centre, in real units.
    fn add_piece(
        &self,
        cell: &mut CutCell<D>,
        [area, center]: [[f64; D]; 2],
        moment: Option<[f64; 3]>,
        corners: impl Iterator<Item = [f64; D]>,
        body: usize,
    ) {
        if norm(area) > 1e-14 {
            let (area, offset) = (self.real_area(area), self.real(center));
            let twist = moment.map_or([0.0; 3], |moment| {
                along(moment, cross(padded(offset), padded(area)), -1.0)
            });
            cell.pieces.push(Piece {
                area,
                offset,
                twist,
                corners: corners.map(|corner| self.real(corner)).collect(),
                body,
            });
        }
    }

    fn fill_plane(&self, polygon: &Polygon<D>, cell: &mut CutCell<D>) {
        (cell.volume, cell.centroid) =
            (polygon.area.min(1.0), self.real(polygon.moment.map(|sum| sum / polygon.area)));
        for Chord { ends: [from, to], turn } in polygon.chords.into_iter().flatten() {
            let via = turn.unwrap_or(from.point);
            for ([from, to], body) in
                [([from.point, via], from.hit.body), ([via, to.point], to.hit.body)]
            {
                let left = array::from_fn(|a| (to[1 - a] - from[1 - a]) * (2.0 * a as f64 - 1.0));
                self.add_piece(
                    cell,
                    [left, along(from, to, 1.0).map(|sum| 0.5 * sum)],
                    None,
                    [from, to].into_iter(),
                    body,
                );
            }
        }
        for (face, cut) in cell.faces.as_flattened_mut().iter_mut().enumerate() {
            let (across, mut open, mut moment, mut ends) = (1 - face / 2, 0.0, [0.0; D], [None; 2]);
            for (corner, end) in
                corners_of::<D>(face).zip(&mut ends).filter(|(corner, _)| self.keeps(*corner))
            {
                *end = self.end((corner, across));
                let (length, mut middle) = (end.map_or(0.5, |end| end.hit.way), place::<D>(corner));
                middle[across] *= 1.0 - length;
                (open, moment) = (open + length, along(moment, middle, length));
            }
            let walls = ends.iter().flatten().count();
            let rim = (walls > 1).then_some(walls as f64);
            *cut = self.face(face, open, moment, ends.into_iter().flatten(), rim);
        }
    }

    /// A face with this open area and its moment. If its wall is no plane, `rim` is the length of that.
    fn face(
        &self,
        face: usize,
        open: f64,
        moment: [f64; D],
        ends: impl Iterator<Item = End<D>> + Clone,
        rim: Option<f64>,
    ) -> CutFace<D> {
        let Some(first) = ends.clone().next().filter(|_| open > 0.0) else {
            return CutFace { open: f64::from(open > 0.5), ..CutFace::closed(0) };
        };
        let (axis, share) = (face / 2, (ends.clone().count() as f64).recip());
        let mean = |of: &dyn Fn(&End<D>) -> [f64; D]| {
            ends.clone().fold([0.0; D], |sum, end| along(sum, of(&end), share))
        };
        let in_face = |mut vector: [f64; D]| {
            vector[axis] = 0.0;
            self.real(vector)
        };
        let (mut normal, centroid) =
            (mean(&|end| end.hit.normal), in_face(moment.map(|sum| sum / open)));
        let distance = match rim {
            Some(rim) => {
                let slope: f64 =
                    ends.clone().map(|end| share * norm(in_face(end.hit.normal))).sum();
                0.5 * slope * (open / rim).min(1.0)
            }
            None => {
                normal = normal.map(|part| part / norm(normal));
                dot(normal, along(centroid, in_face(mean(&|end| end.point)), -1.0))
            }
        };
        let (open, distance) = (open.min(1.0), distance.max(1e-6 * open * self.widths[axis]));
        let level = distance - dot(normal, centroid);
        CutFace {
            open,
            depth: open * distance,
            level,
            normal,
            centroid,
            body: first.hit.body,
            corners: 0,
        }
    }

    fn fill_space(&self, polygons: [Polygon<D>; 6], cell: &mut CutCell<D>) {
        // Each face and each piece is the base of a pyramid on the cell's centre.
        let (mut moment, mut next) = ([0.0; D], [[None; D]; 8]);
        for (face, polygon) in polygons.iter().enumerate() {
            cell.volume += polygon.area / 6.0;
            moment = along(moment, polygon.moment, 0.125);
            let chords = polygon.chords.iter().flatten();
            let length = |chord: &Chord<D>| {
                let via = chord.turn.unwrap_or(chord.ends[0].point);
                chord.ends.iter().map(|end| norm(along(via, end.point, -1.0))).sum::<f64>()
            };
            let is_bent = |chord: &Chord<D>| {
                chord.turn.is_some()
                    || dot(chord.ends[0].hit.normal, chord.ends[1].hit.normal) < 0.5
            };
            let rim = (chords.clone().count() > 1 || chords.clone().any(is_bent))
                .then(|| chords.clone().map(length).sum());
            let ends = chords.clone().flat_map(|chord| chord.ends);
            cell.faces[face / 2][face % 2] =
                self.face(face, polygon.area, polygon.moment, ends, rim);
            for chord in chords {
                let (corner, axis) = chord.ends[1 - face % 2].spoke;
                next[corner][axis] = Some((chord, face % 2));
            }
        }
        let mut ring = Vec::with_capacity(12);
        for (mut corner, mut axis) in
            (0..8).flat_map(|corner| (0..D).map(move |axis| (corner, axis)))
        {
            ring.clear();
            while let Some((chord, last)) = next[corner][axis].take() {
                ring.push((chord.ends[1 - last].point, Some(&chord.ends[1 - last])));
                ring.extend(chord.turn.map(|turn| (turn, None)));
                (corner, axis) = chord.ends[last].spoke;
            }
            if !ring.is_empty() {
                self.span(&mut ring, cell, &mut moment);
            }
        }
        cell.centroid = self.real(moment.map(|sum| sum / cell.volume));
        cell.volume = cell.volume.min(1.0);
    }

    /// Spans a ring of the wall's points by a fan, which is one piece from each of the wall's corners to the next.
    fn span(
        &self,
        ring: &mut [([f64; D], Option<&End<D>>)],
        cell: &mut CutCell<D>,
        moment: &mut [f64; D],
    ) {
        let turns = ring.iter().filter(|point| point.1.is_none()).count();
        let first_turn = ring.iter().position(|point| point.1.is_none());
        ring.rotate_left(first_turn.unwrap_or(0));
        let chosen = ring.iter().filter(|point| turns < 2 || point.1.is_none());
        let share = (chosen.clone().count() as f64).recip();
        let mut apex = chosen.fold([0.0; D], |sum, point| along(sum, point.0, share));
        if turns > 2 {
            apex = self.meeting(apex, ring.iter().filter_map(|point| point.1));
        }
        let in_space = |point: [f64; D]| padded(along(point, apex, -1.0));
        let (mut area, mut center, mut size, mut body) = ([0.0; D], [0.0; D], 0.0, cell.body);
        let (mut turning, mut start) = ([0.0; 3], 0);
        for (step, &(from, end)) in ring.iter().enumerate() {
            let (to, onward) = ring[(step + 1) % ring.len()];
            let twice = cross(in_space(from), in_space(to));
            let part: [f64; D] = array::from_fn(|a| 0.5 * twice[a]);
            let middle = along(along(from, to, 1.0), apex, 1.0).map(|sum| sum / 3.0);
            let pyramid = -dot(apex, part) / 3.0;
            cell.volume += pyramid;
            *moment = along(*moment, middle, 0.75 * pyramid);
            (area, center, size) =
                (along(area, part, 1.0), along(center, middle, norm(part)), size + norm(part));
            turning =
                along(turning, cross(padded(self.real(middle)), padded(self.real_area(part))), 1.0);
            body = end.map_or(body, |end| end.hit.body);
            if turns > 1 && onward.is_none() || step + 1 == ring.len() {
                let closing = [(turns > 1).then_some(to), (turns > 2).then_some(apex)];
                let corners = ring[std::mem::replace(&mut start, step + 1)..=step]
                    .iter()
                    .map(|point| point.0)
                    .chain(closing.into_iter().flatten());
                self.add_piece(
                    cell,
                    [area, center.map(|sum| sum / size)],
                    Some(turning),
                    corners,
                    body,
                );
                (area, center, size, turning) = ([0.0; D], [0.0; D], 0.0, [0.0; 3]);
            }
        }
    }

    /// The point of the cell that is nearest to the wall's tangent planes, and otherwise to a guess.
    fn meeting<'e>(&self, guess: [f64; D], ends: impl Iterator<Item = &'e End<D>>) -> [f64; D] {
        let mut rows: [[f64; 3]; 3] =
            array::from_fn(|a| array::from_fn(|b| RIDGE * f64::from(a == b)));
        let mut sums = [0.0; 3];
        for end in ends {
            let normal = self.real(end.hit.normal);
            let normal = normal.map(|part| part / norm(normal));
            let (padded, miss) = (padded(normal), dot(normal, along(end.point, guess, -1.0)));
            (0..3).for_each(|a| rows[a] = along(rows[a], padded, padded[a]));
            sums = along(sums, padded, miss);
        }
        let minors = [0, 1, 2].map(|a| cross(rows[(a + 1) % 3], rows[(a + 2) % 3]));
        array::from_fn(|a| {
            (guess[a] + dot(minors[a], sums) / dot(minors[0], rows[0])).clamp(-0.5, 0.5)
        })
    }
}
