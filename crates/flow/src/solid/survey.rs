//! Finds the cells that a body fills or may cut, by halving boxes of cells until its surface misses them.

use std::ops::Range;

use staggerflow_mesh::Location;

use super::Placed;
use super::frame::Frame;
use crate::threads;

/// The threads share at least so many searches. Few bodies are searched for in slabs.
const LEAST_SEARCHES: usize = 16;

pub(super) enum Found<const D: usize> {
    /// The slot of a cell that the surface may cut.
    Near(usize),
    Inside([Range<isize>; D]),
    /// Where the shape has no value.
    Undefined([f64; D]),
}

/// All that is found, body by body, with the number of each.
pub(super) fn survey<const D: usize>(
    frame: &Frame<D>,
    bodies: &[Placed<D>],
) -> Vec<(usize, Found<D>)> {
    let layers = &frame.ranges[D - 1];
    let each = layers.len().div_ceil(LEAST_SEARCHES.div_ceil(bodies.len()));
    let slabs = layers.len().div_ceil(each);
    threads::collect(bodies.len() * slabs, &|search, found| {
        let (number, mut cells) = (search / slabs, frame.ranges.clone());
        cells[D - 1].start += (search % slabs * each) as isize;
        cells[D - 1].end = layers.end.min(cells[D - 1].start + each as isize);
        Survey { frame, body: &bodies[number], tell: &mut |new| found.push((number, new)) }
            .search(cells);
    })
}

struct Survey<'a, const D: usize> {
    frame: &'a Frame<D>,
    body: &'a Placed<D>,
    tell: &'a mut dyn FnMut(Found<D>),
}

impl<const D: usize> Survey<'_, D> {
    fn search(&mut self, cells: [Range<isize>; D]) {
        let [center, lengths] = self.frame.measure(&cells);
        let radius = 0.51 * super::norm(lengths);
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
            (_, None) => (self.tell)(Found::Near(self.frame.slot_within(first))),
        }
    }

    /// Whether the shape's function changes across a cell by as much as it is from zero.
    fn seems_near(&mut self, cell: [isize; D], radius: f64) -> bool {
        let center = self.frame.position(Location::Center, cell);
        let level = self.body.level(center, 2.0 * radius);
        if level.is_nan() {
            (self.tell)(Found::Undefined(center));
        }
        (0..1 << D).any(|corner| {
            let point = self.frame.corner_of(cell, corner);
            level.abs() <= 1.5 * (self.body.level(point, 2.0 * radius) - level).abs()
        })
    }

    /// For cells that are all on the same side as a point.
    fn fill(&mut self, cells: [Range<isize>; D], point: [f64; D]) {
        if self.body.contains(point) {
            (self.tell)(Found::Inside(cells));
        }
    }
}
