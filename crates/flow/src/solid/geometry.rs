//! The cut cells of the bodies at one time.

use std::array;
use std::sync::{Arc, OnceLock};

use staggerflow_mesh::{Location, box_indices};

use super::capacity::Loans;
use super::edges::Edges;
use super::frame::{Frame, directions, moved};
use super::polyhedron::{Carved, axes_along, carve};
use super::survey::{Found, survey};
use super::{Placed, along, norm};
use crate::threads;

/// A face that lacks less than this part of its area is whole.
const WHOLE: f64 = 1e-9;

/// What a cell is: zero for fluid, the body that fills it, or its place in a list.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) struct Mark(u32);

impl Mark {
    pub(super) const FLUID: Self = Self(0);
    const SOLID: u32 = 1 << 31;

    fn solid(body: usize) -> Self {
        Self(Self::SOLID | body as u32)
    }

    fn listed(entry: usize) -> Self {
        Self(entry as u32 + 1)
    }

    /// Without a branch, so that it runs on vectors, as does the next.
    #[inline]
    pub(super) fn are_fluid(marks: &[Self]) -> bool {
        marks.iter().fold(0, |any, mark| any | mark.0) == 0
    }

    pub(super) fn differ(first: &[Self], last: &[Self]) -> bool {
        first.iter().zip(last).fold(0, |any, (a, b)| any | a.0 ^ b.0) != 0
    }

    #[inline(always)]
    pub(super) fn body(self) -> Option<usize> {
        self.0.checked_sub(Self::SOLID).map(|body| body as usize)
    }

    #[inline(always)]
    pub(super) fn entry(self) -> Option<usize> {
        (1..Self::SOLID).contains(&self.0).then(|| self.0 as usize - 1)
    }
}

/// A flat part of a wall, within one cell.
#[derive(Debug, Clone)]
pub(crate) struct Piece<const D: usize> {
    /// Its area times its normal, which points into the fluid.
    pub(crate) area: [f64; D],
    /// From the cell's centre to its own.
    pub(crate) offset: [f64; D],
    /// The moment of its area about its centre, which is zero if it is truly flat.
    pub(crate) twist: [f64; 3],
    /// From the cell's centre, anticlockwise as the fluid sees them. In 2D they have the fluid on their left.
    pub(crate) corners: Vec<[f64; D]>,
    pub(crate) body: usize,
}

/// A face of a cut cell. Unless it is closed or whole, it has the plane of the wall that cuts it.
#[derive(Debug, Clone, Copy)]
pub(crate) struct CutFace<const D: usize> {
    /// The part of its area that is fluid: its aperture.
    pub(crate) open: f64,
    /// The mean over the whole face of the distance from the wall, with nothing for the solid. A velocity that rises in
    /// a straight line from the wall has a flux in proportion to it.
    pub(crate) depth: f64,
    /// The distance of its centre from the wall, which is positive in the fluid.
    pub(crate) level: f64,
    pub(crate) normal: [f64; D],
    /// From its centre to that of its open part.
    pub(crate) centroid: [f64; D],
    pub(crate) body: usize,
    /// A bit for each corner in the fluid. Of a corner's number, bit 0 is for the next axis, and bit 1 for the one after.
    pub(super) corners: u8,
}

impl<const D: usize> CutFace<D> {
    pub(super) fn closed(body: usize) -> Self {
        Self {
            open: 0.0,
            depth: 0.0,
            level: 0.0,
            normal: [0.0; D],
            centroid: [0.0; D],
            body,
            corners: 0,
        }
    }

    fn whole() -> Self {
        Self { open: 1.0, corners: (1 << (1 << (D - 1))) - 1, ..Self::closed(0) }
    }
}

/// A cell with fluid and a wall in it.
#[derive(Debug, Clone)]
pub(crate) struct CutCell<const D: usize> {
    pub(super) slot: usize,
    /// The part of it that is fluid.
    pub(crate) volume: f64,
    /// From its centre to that of its fluid.
    pub(crate) centroid: [f64; D],
    /// By axis, the low and the high one.
    pub(crate) faces: [[CutFace<D>; 2]; D],
    pub(crate) pieces: Vec<Piece<D>>,
    /// The body with most of its wall, and the mean normal of that wall.
    pub(crate) body: usize,
    pub(crate) normal: [f64; D],
}

impl<const D: usize> CutCell<D> {
    pub(super) fn whole(slot: usize, body: usize) -> Self {
        let faces = [[CutFace::whole(); 2]; D];
        Self {
            slot,
            volume: 1.0,
            centroid: [0.0; D],
            faces,
            pieces: Vec::new(),
            body,
            normal: [0.0; D],
        }
    }
}

#[derive(Debug, Clone, Copy)]
pub(crate) enum Fill<'a, const D: usize> {
    Fluid,
    Solid(usize),
    Cut(&'a CutCell<D>),
}

#[derive(Debug, Clone, Copy)]
pub(crate) enum Aperture<'a, const D: usize> {
    Whole,
    Closed(usize),
    Cut(&'a CutFace<D>),
}

pub(crate) struct Geometry<const D: usize> {
    pub(crate) frame: Arc<Frame<D>>,
    pub(crate) bodies: Vec<Placed<D>>,
    pub(super) marks: Vec<Mark>,
    /// In the order of their slots.
    pub(super) cells: Vec<CutCell<D>>,
    /// Where a body's shape has no value.
    pub(super) undefined: Option<(usize, [f64; D])>,
    /// Only scalars need them.
    pub(super) loans: OnceLock<Vec<Loans<D>>>,
}

impl<const D: usize> Geometry<D> {
    pub(super) fn new(frame: &Arc<Frame<D>>, bodies: Vec<Placed<D>>) -> Self {
        let (mut marks, mut near, mut undefined) =
            (vec![Mark::FLUID; frame.len()], Vec::new(), None);
        for (body, found) in survey(frame, &bodies) {
            match found {
                Found::Near(slot) => near.push((slot, body)),
                Found::Undefined(point) => undefined = undefined.or(Some((body, point))),
                Found::Inside(mut cells) => {
                    let len = cells[0].len();
                    cells[0].end = cells[0].start + 1;
                    for start in box_indices(cells) {
                        let row = marks[frame.slot_within(start)..][..len].iter_mut();
                        row.filter(|mark| **mark == Mark::FLUID)
                            .for_each(|mark| *mark = Mark::solid(body));
                    }
                }
            }
        }
        // Where bodies overlap, a cell belongs to the first that has its centre.
        near.retain(|&(slot, body)| {
            let center = || frame.position(Location::Center, frame.index(slot));
            if marks[slot]
                .body()
                .is_some_and(|later| body < later && bodies[body].contains(center()))
            {
                marks[slot] = Mark::solid(body);
            }
            marks[slot] == Mark::FLUID
        });
        near.sort_unstable();
        let near = Vec::from_iter(near.chunk_by(|a, b| a.0 == b.0));
        near.iter().enumerate().for_each(|(entry, cell)| marks[cell[0].0] = Mark::listed(entry));

        let edges = Edges::new(frame, &bodies, &marks, near.clone());
        let mut plain = vec![Mark::FLUID; near.len()];
        let each = threads::piece_of(near.len());
        let mut shares = Vec::from_iter(plain.chunks_mut(each).map(|marks| (marks, Vec::new())));
        threads::for_each_chunk(&mut shares, 1, &|number, share| {
            let (marks, cells) = &mut share[0];
            for (mark, entry) in marks.iter_mut().zip(number * each..) {
                match carve(&edges, entry) {
                    Carved::Fluid => {}
                    Carved::Solid(body) => *mark = Mark::solid(body),
                    Carved::Cut(cell) => cells.push(cell),
                }
            }
        });
        let mut cells = Vec::with_capacity(shares.iter().map(|share| share.1.len()).sum());
        shares.into_iter().for_each(|mut share| cells.append(&mut share.1));
        near.iter().zip(plain).for_each(|(cell, mark)| marks[cell[0].0] = mark);

        let mut geometry =
            Self { frame: frame.clone(), bodies, marks, cells, undefined, loans: OnceLock::new() };
        geometry.list_cells();
        geometry.add_whole_cells();
        geometry.match_faces();
        geometry
    }

    fn list_cells(&mut self) {
        self.cells
            .iter()
            .enumerate()
            .for_each(|(entry, cell)| self.marks[cell.slot] = Mark::listed(entry));
    }

    /// The slot of a cell's neighbour, unless that is outside the box or the frame.
    #[inline]
    pub(super) fn neighbor(&self, cell: [isize; D], axis: usize, by: isize) -> Option<usize> {
        let next = moved(cell, axis, by);
        self.frame.slot(Location::Center, next).filter(|_| self.frame.is_in_box(axis, next[axis]))
    }

    /// A cell with no wall of its own gets one where its neighbour has given fluid up.
    fn add_whole_cells(&mut self) {
        let mut added = threads::collect(self.cells.len(), &|entry, added| {
            let cell = &self.cells[entry];
            let index = self.frame.index(cell.slot);
            for (axis, by) in
                directions::<D>().filter(|&(a, by)| cell.faces[a][usize::from(by > 0)].open < 1.0)
            {
                let plain =
                    self.neighbor(index, axis, by).filter(|&slot| self.marks[slot] == Mark::FLUID);
                added.extend(plain.map(|slot| (slot, cell.body)));
            }
        });
        if !added.is_empty() {
            added.sort_unstable();
            added.dedup_by_key(|cell| cell.0);
            self.cells.extend(added.into_iter().map(|(slot, body)| CutCell::whole(slot, body)));
            self.cells.sort_by_cached_key(|cell| cell.slot);
            self.list_cells();
        }
    }

    /// A face is open only where both its cells have fluid. What one of them loses so is a piece of its wall.
    fn match_faces(&mut self) {
        let changes = threads::collect(self.cells.len(), &|entry, changes| {
            let cell = &self.cells[entry];
            let index = self.frame.index(cell.slot);
            for (axis, by) in directions::<D>() {
                let (high, Some(slot)) = (usize::from(by > 0), self.neighbor(index, axis, by))
                else {
                    continue;
                };
                let (own, mark) = (&cell.faces[axis][high], self.marks[slot]);
                let common = match (
                    mark.body(),
                    mark.entry().map(|entry| &self.cells[entry].faces[axis][1 - high]),
                ) {
                    (Some(body), _) => CutFace::closed(body),
                    (_, Some(other)) if other.open == 0.0 => *other,
                    (_, Some(other)) if other.corners & own.corners == 0 => {
                        CutFace::closed(cell.body)
                    }
                    (_, Some(other)) => *other,
                    _ => continue,
                };
                if common.open < own.open {
                    changes.push((entry, axis, high, common));
                }
            }
        });
        for (entry, axis, high, common) in changes {
            let cell = &mut self.cells[entry];
            let (own, widths) =
                (cell.faces[axis][high], self.frame.widths(self.frame.index(cell.slot)));
            let (lost, outward) = (own.open - common.open, 2.0 * high as f64 - 1.0);
            cell.faces[axis][high] = common;
            if lost > WHOLE {
                let mut offset = along(
                    own.centroid.map(|part| part * own.open / lost),
                    common.centroid,
                    -common.open / lost,
                );
                offset[axis] = 0.5 * outward * widths[axis];
                let size = lost * widths.iter().product::<f64>() / widths[axis];
                let area = array::from_fn(|a| if a == axis { -outward * size } else { 0.0 });
                let ([p, q], half) = (axes_along::<D>(axis), 0.5 * lost.powf(1.0 / (D - 1) as f64));
                let corner = |signs: &[f64; 2]| {
                    let mut point = offset;
                    point[p] += half
                        * widths[p]
                        * signs[0]
                        * outward
                        * if D == 2 { 1.0 - 2.0 * axis as f64 } else { 1.0 };
                    point[q] += half * widths[q] * signs[1] * (D - 2) as f64;
                    point
                };
                let corners = [[-1.0, 1.0], [1.0, 1.0], [1.0, -1.0], [-1.0, -1.0]][..2 * D - 2]
                    .iter()
                    .map(corner)
                    .collect();
                cell.pieces.push(Piece {
                    area,
                    offset,
                    twist: [0.0; 3],
                    corners,
                    body: common.body,
                });
            }
        }
        for cell in &mut self.cells {
            let largest = cell.pieces.iter().max_by(|a, b| norm(a.area).total_cmp(&norm(b.area)));
            cell.body = largest.map_or(cell.body, |piece| piece.body);
            let sum = cell.pieces.iter().fold([0.0; D], |sum, piece| along(sum, piece.area, 1.0));
            let size: f64 = cell.pieces.iter().map(|piece| norm(piece.area)).sum();
            cell.normal = sum.map(|part| if size > 0.0 { part / size } else { 0.0 });
        }
        let is_wet =
            |cell: &CutCell<D>| cell.faces.as_flattened().iter().any(|face| face.open > 0.0);
        self.cells
            .iter()
            .filter(|cell| !is_wet(cell))
            .for_each(|cell| self.marks[cell.slot] = Mark::solid(cell.body));
        self.cells.retain(is_wet);
        self.list_cells();
    }

    pub(crate) fn cut_count(&self) -> usize {
        self.cells.len()
    }

    /// The cut cells, each with its index.
    pub(crate) fn cut_cells(&self) -> impl Iterator<Item = ([isize; D], &CutCell<D>)> {
        self.cells.iter().map(|cell| (self.frame.index(cell.slot), cell))
    }

    #[inline(always)]
    pub(super) fn fill_of(&self, mark: Mark) -> Fill<'_, D> {
        match (mark.body(), mark.entry()) {
            (Some(body), _) => Fill::Solid(body),
            (_, Some(entry)) => Fill::Cut(&self.cells[entry]),
            _ => Fill::Fluid,
        }
    }

    /// That of a cell, or of the one that it is a ghost of.
    #[inline]
    pub(crate) fn cell(&self, index: [isize; D]) -> Fill<'_, D> {
        self.frame
            .slot(Location::Center, index)
            .map_or(Fill::Fluid, |slot| self.fill_of(self.marks[slot]))
    }

    /// The part of a cell that is fluid.
    #[inline]
    pub(crate) fn volume(&self, index: [isize; D]) -> f64 {
        match self.cell(index) {
            Fill::Fluid => 1.0,
            Fill::Solid(_) => 0.0,
            Fill::Cut(cell) => cell.volume,
        }
    }

    /// The body that fills a cell.
    #[inline]
    pub(crate) fn solid(&self, index: [isize; D]) -> Option<usize> {
        self.marks[self.frame.slot(Location::Center, index)?].body()
    }

    /// The body that fills or cuts a cell.
    #[inline]
    pub(crate) fn body_in(&self, index: [isize; D]) -> Option<usize> {
        match self.cell(index) {
            Fill::Fluid => None,
            Fill::Solid(body) => Some(body),
            Fill::Cut(cell) => Some(cell.body),
        }
    }

    /// The body that closes a face, or else one in the cells beside it.
    pub(crate) fn body_at(&self, axis: usize, face: [isize; D]) -> Option<usize> {
        self.closer(axis, face)
            .or_else(|| self.body_in(moved(face, axis, -1)))
            .or_else(|| self.body_in(face))
    }

    /// A cell that a face belongs to, and which of its two that is.
    #[inline]
    fn holder(&self, axis: usize, face: [isize; D]) -> (Fill<'_, D>, usize) {
        let (cell, high) = self.frame.cell_of_face(axis, face);
        (self.cell(cell), high)
    }

    #[inline]
    pub(crate) fn face(&self, axis: usize, index: [isize; D]) -> Aperture<'_, D> {
        match self.holder(axis, index) {
            (Fill::Fluid, _) => Aperture::Whole,
            (Fill::Solid(body), _) => Aperture::Closed(body),
            (Fill::Cut(cell), high) => match &cell.faces[axis][high] {
                face if face.open == 0.0 => Aperture::Closed(face.body),
                face if face.open > 1.0 - WHOLE => Aperture::Whole,
                face => Aperture::Cut(face),
            },
        }
    }

    /// The part of a face that is fluid.
    #[inline]
    pub(crate) fn open(&self, axis: usize, index: [isize; D]) -> f64 {
        match self.face(axis, index) {
            Aperture::Whole => 1.0,
            Aperture::Closed(_) => 0.0,
            Aperture::Cut(face) => face.open,
        }
    }

    /// The body that closes a face.
    #[inline]
    pub(crate) fn closer(&self, axis: usize, index: [isize; D]) -> Option<usize> {
        if let Aperture::Closed(body) = self.face(axis, index) { Some(body) } else { None }
    }

    /// Whether the fluid on a face goes on to the next one across another axis, or to the side of the box there.
    pub(crate) fn is_joined(
        &self,
        axis: usize,
        face: [isize; D],
        across: usize,
        by: isize,
    ) -> bool {
        let on_edge = |face: [isize; D], is_high: bool| {
            let corners = match self.holder(axis, face) {
                (Fill::Fluid, _) => CutFace::<D>::whole().corners,
                (Fill::Solid(_), _) => 0,
                (Fill::Cut(cell), high) => cell.faces[axis][high].corners,
            };
            match across == axes_along::<D>(axis)[0] {
                true => corners >> u8::from(is_high) & 0b101,
                false => corners >> (2 * u8::from(is_high)) & 0b11,
            }
        };
        let next = moved(face, across, by);
        let other = if self.frame.is_in_box(across, next[across]) {
            on_edge(next, by < 0)
        } else {
            u8::MAX
        };
        on_edge(face, by > 0) & other != 0
    }

    /// The part that is fluid of the volume which a point stands for.
    #[inline]
    pub(crate) fn share(&self, location: Location, index: [isize; D]) -> f64 {
        let Some(axis) = (0..D).find(|&a| location.is_on_faces(a)) else {
            return self.volume(index);
        };
        match location {
            Location::Edge(along) => self.between(axis, index, |face| {
                self.between(3 - along - axis, face, |cell| self.volume(cell))
            }),
            _ => self.between(axis, index, |cell| self.volume(cell)),
        }
    }

    /// The mean by length of the shares below and above a face.
    #[inline(always)]
    fn between(&self, axis: usize, index: [isize; D], share: impl Fn([isize; D]) -> f64) -> f64 {
        let shares = [share(array::from_fn(|a| index[a] - isize::from(a == axis))), share(index)];
        if shares[0] == shares[1] {
            return shares[0];
        }
        let [low, high] =
            [-1, 0].map(|by| self.frame.extent(Location::Center, axis, index[axis] + by));
        (low * shares[0] + high * shares[1]) / (low + high)
    }

    /// Whether all is fluid along the row of cells through an index, and in the rows around it.
    pub(crate) fn is_row_clear(&self, index: [isize; D]) -> bool {
        let rows = box_indices::<isize, D>(array::from_fn(|a| {
            if a == 0 { 0..1 } else { index[a] - 1..index[a] + 2 }
        }));
        rows.filter_map(|start| self.frame.row(start)).all(|row| Mark::are_fluid(&self.marks[row]))
    }

    /// The steps along x to each cell that is not all fluid, among so many from a stored one on.
    pub(crate) fn touched(&self, start: [isize; D], len: usize) -> impl Iterator<Item = usize> {
        let marks = self.frame.slot(Location::Center, start).map(|slot| &self.marks[slot..][..len]);
        let marks = marks.filter(|marks| !Mark::are_fluid(marks)).unwrap_or_default();
        (0..marks.len()).filter(|&x| marks[x] != Mark::FLUID)
    }

    /// From a cell's centre to where its scalars lie: along the wall's normal, as far as its fluid's centroid.
    pub(crate) fn shift(&self, index: [isize; D]) -> [f64; D] {
        let Fill::Cut(cell) = self.cell(index) else { return [0.0; D] };
        cell.normal.map(|part| part * super::dot(cell.normal, cell.centroid))
    }
}
