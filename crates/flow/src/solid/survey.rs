//! Finds the points that a body covers, by halving boxes of cells until its surface misses them.

use std::array;
use std::ops::Range;

use staggerflow_mesh::{Location, box_indices};

use super::Placed;
use super::cover::{Owners, place_of};
use super::frame::Frame;
use crate::threads;

/// A thread surveys this many layers at a time.
const LAYERS: usize = 16;

/// Puts a body's number, from one, on the points that it covers and that have no owner yet.
pub(super) fn survey<const D: usize>(
    frame: &Frame<D>,
    (body, mark): (&Placed<D>, u8),
    owners: &mut [Owners],
) -> Found<D> {
    let (len, mut slabs) = (LAYERS * frame.strides[D - 1], Vec::new());
    for (slab, owners) in owners.chunks_mut(len).enumerate() {
        slabs.push(Survey {
            frame,
            body,
            mark,
            owners,
            first: slab * len,
            found: Found::default(),
        });
    }
    threads::for_each_chunk(&mut slabs, 1, &|slab, survey| {
        let mut cells = frame.ranges.clone();
        cells[D - 1].start += (slab * LAYERS) as isize;
        cells[D - 1].end = cells[D - 1].end.min(cells[D - 1].start + LAYERS as isize);
        survey[0].search(cells);
    });
    let mut all = Found::default();
    for Survey { mut found, .. } in slabs {
        all.near.append(&mut found.near);
        all.undefined = all.undefined.or(found.undefined);
    }
    all.near.sort_unstable();
    all
}

/// The search for one body in some layers of a frame.
struct Survey<'a, const D: usize> {
    frame: &'a Frame<D>,
    body: &'a Placed<D>,
    mark: u8,
    owners: &'a mut [Owners],
    /// The slot of the first of those.
    first: usize,
    found: Found<D>,
}

#[derive(Default)]
pub(super) struct Found<const D: usize> {
    /// The slots of the cells that the surface may cut, in order once the search is over.
    pub(super) near: Vec<usize>,
    /// Where the shape has no value.
    pub(super) undefined: Option<[f64; D]>,
}

impl<const D: usize> Survey<'_, D> {
    fn search(&mut self, cells: [Range<isize>; D]) {
        let [center, lengths] = self.frame.measure(&cells);
        let radius = 0.51 * lengths.iter().map(|length| length * length).sum::<f64>().sqrt();
        let longest = (0..D)
            .filter(|&a| cells[a].len() > 1)
            .max_by(|&a, &b| lengths[a].total_cmp(&lengths[b]));
        let first = cells.each_ref().map(|range| range.start);
        match (self.body.is_near(center, radius), longest) {
            (Some(false), _) => self.fill(cells, center),
            (_, Some(axis)) => {
                let (mut low, mut high) = (cells.clone(), cells);
                low[axis].end -= low[axis].len() as isize / 2;
                high[axis].start = low[axis].end;
                self.search(low);
                self.search(high);
            }
            (None, None) if !self.seems_near(first, radius) => {
                self.fill(cells, self.frame.position(Location::Center, first));
            }
            (_, None) => self.test_each_point(first),
        }
    }

    /// Whether the shape's function changes across a cell by as much as it is from zero.
    fn seems_near(&mut self, cell: [isize; D], radius: f64) -> bool {
        let center = self.frame.position(Location::Center, cell);
        let level = self.body.level(center, 2.0 * radius);
        if level.is_nan() {
            self.found.undefined.get_or_insert(center);
        }
        (0..2 * D).any(|face| {
            let point = self.frame.face_of(cell, face / 2, face as isize % 2);
            level.abs() <= 2.0 * (self.body.level(point, 2.0 * radius) - level).abs()
        })
    }

    fn place(&self, index: [isize; D]) -> usize {
        self.frame.slot_within(index) - self.first
    }

    /// Marks cells that are all on the same side as a point.
    fn fill(&mut self, mut cells: [Range<isize>; D], point: [f64; D]) {
        if self.body.is_solid(point) {
            let len = cells[0].len();
            cells[0].end = cells[0].start + 1;
            for start in box_indices(cells) {
                let start = self.place(start);
                let row = self.owners[start..][..len].as_flattened_mut();
                row.iter_mut()
                    .for_each(|owner| *owner = if *owner == 0 { self.mark } else { *owner });
            }
        }
    }

    fn test_each_point(&mut self, cell: [isize; D]) {
        let place = self.place(cell);
        self.found.near.push(self.first + place);
        let faces: [Location; D] = array::from_fn(Location::Face);
        for location in faces.into_iter().chain([Location::Center]) {
            let owner = &mut self.owners[place][place_of(location)];
            if *owner == 0 && self.body.is_solid(self.frame.position(location, cell)) {
                *owner = self.mark;
            }
        }
    }
}
