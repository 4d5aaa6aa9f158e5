//! Which corners of the cells are solid, and where a wall first meets each edge from a corner in the fluid.
//!
//! A shape is asked only from the fluid's side, so the hidden sides of shapes that meet do no harm, and a plate of no
//! thickness is found.

use std::array;

use staggerflow_mesh::Location;

use super::frame::{CORNER, Frame, moved};
use super::geometry::Mark;
use super::{Placed, along, dot, norm};
use crate::threads;

/// A wall that is this near a solid corner passes through it, and none is nearer to a corner in the fluid.
const SNAP: f64 = 3e-4;

/// Where an edge meets a wall.
#[derive(Debug, Clone, Copy)]
pub(super) struct Hit<const D: usize> {
    /// The part of the edge before it.
    pub(super) way: f64,
    /// Of length one, into the fluid.
    pub(super) normal: [f64; D],
    pub(super) body: usize,
}

/// The cells that a surface may cut. Each has its lowest corner, and the edges that start there.
pub(super) struct Edges<'a, const D: usize> {
    pub(super) frame: &'a Frame<D>,
    bodies: &'a [Placed<D>],
    /// Those of these cells give their places among them.
    marks: &'a [Mark],
    /// For each of them, its slot with each body that comes near it.
    pub(super) near: Vec<&'a [(usize, usize)]>,
    /// The body at its corner.
    corners: Vec<Option<u32>>,
    /// The place of its first hit, and a bit for each that it has, by the axis and the end that it is seen from.
    places: Vec<(usize, u8)>,
    hits: Vec<(usize, Hit<D>)>,
}

/// The corners and the edges of one cell. A corner's number has a bit for each axis on which it is high.
pub(super) struct Wireframe<'a, const D: usize> {
    pub(super) solid: [Option<usize>; 8],
    /// By the corner that it is seen from, and the axis.
    pub(super) hits: [[Option<&'a Hit<D>>; D]; 8],
}

impl<'a, const D: usize> Edges<'a, D> {
    pub(super) fn new(
        frame: &'a Frame<D>,
        bodies: &'a [Placed<D>],
        marks: &'a [Mark],
        near: Vec<&'a [(usize, usize)]>,
    ) -> Self {
        let corners = threads::collect(near.len(), &|entry, corners| {
            let point = frame.position(CORNER, frame.index(near[entry][0].0));
            let mut candidates = near[entry].iter().map(|&(_, body)| body);
            corners.push(
                candidates.find(|&body| bodies[body].is_solid(point)).map(|body| body as u32),
            );
        });
        let places = vec![(0, 0); near.len()];
        let mut edges = Self { frame, bodies, marks, near, corners, places, hits: Vec::new() };
        edges.hits =
            threads::collect(edges.near.len(), &|entry, hits| edges.find_hits(entry, hits));
        for (place, &(key, _)) in edges.hits.iter().enumerate().rev() {
            edges.places[key / 8] = (place, edges.places[key / 8].1 | 1 << (key % 8));
        }
        edges
    }

    fn solid_at(&self, slot: usize) -> Option<usize> {
        let mark = self.marks[slot];
        mark.entry().map_or(mark.body(), |entry| self.corners[entry].map(|body| body as usize))
    }

    fn find_hits(&self, entry: usize, hits: &mut Vec<(usize, Hit<D>)>) {
        let index = self.frame.index(self.near[entry][0].0);
        let here =
            (self.frame.position(CORNER, index), self.corners[entry].map(|body| body as usize));
        for axis in 0..D {
            let next = self.frame.slot(CORNER, moved(index, axis, 1));
            let Some((there, next)) = self.frame.beside(CORNER, index, axis, 1).zip(next) else {
                continue;
            };
            let ends = [here, (there, self.solid_at(next))];
            for end in (0..2).filter(|&end| ends[end].1.is_none()) {
                let key = 8 * entry + 2 * axis + end;
                let other =
                    hits.last().filter(|last| end == 1 && last.0 + 1 == key).map(|last| last.1);
                if end == 1 && ends[0].1.is_none() && other.is_none() {
                    continue;
                }
                let seen = self.first_wall(entry, ends[end].0, ends[1 - end]);
                // A plate that is seen from one side has another.
                let back = other.map(|hit| Hit {
                    way: 1.0 - hit.way,
                    normal: hit.normal.map(|part| -part),
                    ..hit
                });
                hits.extend(seen.or(back).map(|hit| (key, hit)));
            }
        }
    }

    /// On the way from a corner in the fluid to one that may be in a body.
    fn first_wall(
        &self,
        entry: usize,
        from: [f64; D],
        (to, solid): ([f64; D], Option<usize>),
    ) -> Option<Hit<D>> {
        type Meeting<const D: usize> = Option<(f64, [f64; D])>;
        let nearest = |meet: &dyn Fn(&Placed<D>) -> Meeting<D>| {
            let hits = self.near[entry].iter().filter_map(|&(_, body)| {
                meet(&self.bodies[body]).map(|(way, normal)| Hit { way, normal, body })
            });
            hits.min_by(|a, b| a.way.total_cmp(&b.way))
        };
        let back = along(from, to, -1.0);
        let hit = nearest(&|body| body.hit(from, to)).or_else(|| {
            let body = solid?;
            Some(nearest(&|body| body.grazing(from, to)).unwrap_or(Hit {
                way: 1.0,
                normal: back,
                body,
            }))
        })?;
        let normal = if norm(hit.normal).is_normal() { hit.normal } else { back };
        let scale = dot(normal, back).signum() / norm(normal);
        let way =
            if solid.is_some() && hit.way > 1.0 - SNAP { 1.0 } else { hit.way.max(1e-3 * SNAP) };
        Some(Hit { way, normal: normal.map(|part| scale * part), ..hit })
    }

    /// None for a cell on the rim of the frame.
    pub(super) fn of_cell(&self, cell: [isize; D]) -> Option<Wireframe<'_, D>> {
        let (mut wires, mut slots) = (Wireframe { solid: [None; 8], hits: [[None; D]; 8] }, [0; 8]);
        for corner in 0..1 << D {
            slots[corner] = self
                .frame
                .slot(CORNER, array::from_fn(|a| cell[a] + (corner >> a & 1) as isize))?;
            wires.solid[corner] = self.solid_at(slots[corner]);
        }
        for corner in 0..1 << D {
            let Some(entry) = self.marks[slots[corner]].entry() else { continue };
            let (first, bits) = self.places[entry];
            for bit in
                (0..2 * D).filter(|&bit| bits >> bit & 1 == 1 && corner >> (bit / 2) & 1 == 0)
            {
                let place = first + (bits & ((1 << bit) - 1)).count_ones() as usize;
                wires.hits[corner | (bit % 2) << (bit / 2)][bit / 2] = Some(&self.hits[place].1);
            }
        }
        Some(wires)
    }

    /// If several come near one of its cells, the first that has the centre.
    pub(super) fn body_at_center(&self, entry: usize) -> Option<usize> {
        let near = Some(self.near[entry]).filter(|near| near.len() > 1)?;
        let center = self.frame.position(Location::Center, self.frame.index(near[0].0));
        near.iter().map(|&(_, body)| body).find(|&body| self.bodies[body].contains(center))
    }

    /// Whether a line between two corners of one of its cells stays in the fluid.
    pub(super) fn is_clear(&self, entry: usize, corners: [usize; 2]) -> bool {
        let cell = self.frame.index(self.near[entry][0].0);
        let [from, to] = corners.map(|corner| self.frame.corner_of(cell, corner));
        self.near[entry].iter().all(|&(_, body)| self.bodies[body].hit(from, to).is_none())
    }
}
