//! The bodies through one batch of steps: their geometry at its start and at its end.
//!
//! A point is *solid* if it is at both. One that changes sides closes or opens gradually in between.

use std::ops::Range;
use std::sync::Arc;

use staggerflow_engine::raw::Domain;
use staggerflow_mesh::Location;

use super::frame::{Frame, moved};
use super::geometry::Mark;
use super::{Geometry, Opening, Placed};
use crate::error::FlowError;
use crate::problem::{Body, Course};
use crate::threads;

/// A body that looks the same at these angles spins in place.
const TRIAL_TURNS: [f64; 6] = [0.37, 1.23, 2.31, 3.29, 4.41, 5.53];

pub(crate) struct Masks<const D: usize> {
    pub(crate) frame: Arc<Frame<D>>,
    /// There is none if it is the same as `now`.
    before: Option<Geometry<D>>,
    pub(crate) now: Geometry<D>,
    pub(crate) times: [f64; 2],
    /// For each body, whether the cells that it cuts change.
    pub(crate) shifts: Vec<bool>,
    /// The slots of the cells that are cut at either time, or change sides, in order.
    band: Vec<usize>,
}

/// The faces across one axis that are not solid but are next to a wall, each with its opening at first and at last.
pub(crate) type Openings<const D: usize> = Vec<([isize; D], [Opening<D>; 2])>;

impl<const D: usize> Masks<D> {
    /// The masks of one time, for both ends.
    pub(crate) fn new(
        bodies: &[Body<D>],
        domain: &Domain<D>,
        time: f64,
    ) -> Result<Self, FlowError> {
        let frame = Arc::new(Frame::new(domain));
        let now = Geometry::new(&frame, Placed::all(bodies, &frame, time)?);
        let mut masks = Self {
            frame,
            before: None,
            now,
            times: [time; 2],
            shifts: Vec::new(),
            band: Vec::new(),
        };
        masks.finish(domain)?;
        masks.shifts = masks.find_shifts(domain)?;
        Ok(masks)
    }

    fn find_shifts(&self, domain: &Domain<D>) -> Result<Vec<bool>, FlowError> {
        let bodies = &self.now.bodies;
        let turns = |placed: &Placed<D>| placed.body.turns() && !placed.body.travels();
        let mut walls = vec![Vec::new(); bodies.len()];
        for (index, cell) in self.now.cut_cells().filter(|(_, cell)| turns(&bodies[cell.body])) {
            walls[cell.body].push(index);
        }
        // For each body, whether it differs when it is turned, and whether it is seen at all.
        let mut findings =
            Vec::from_iter(walls.iter().map(|cells| [0.0, f64::from(!cells.is_empty())]));
        for (number, body) in bodies.iter().enumerate().filter(|(_, body)| turns(body)) {
            for turn in TRIAL_TURNS {
                let turned = body.at(&self.frame, self.times[1], turn)?;
                let differs = |&cell: &[isize; D]| {
                    // Off the grid's own points, which may lie on the surface to the last bit.
                    let (center, widths) =
                        (self.frame.position(Location::Center, cell), self.frame.widths(cell));
                    [0.013, -0.1, 0.1].into_iter().any(|by| {
                        let point = std::array::from_fn(|a| {
                            center[a] + by * TRIAL_TURNS[a + 2] * widths[a]
                        });
                        body.is_solid(point) != turned.is_solid(point)
                    })
                };
                findings[number][0] += f64::from(walls[number].iter().any(differs));
            }
        }
        domain.partition.peers().max(findings.as_flattened_mut());
        let shifts = |(placed, found): (&Placed<D>, [f64; 2])| {
            placed.body.travels() || turns(placed) && found != [0.0, 1.0]
        };
        Ok(bodies.iter().zip(findings).map(shifts).collect())
    }

    /// Gives a free body its course from now on. If that is not where it was, it must be placed again.
    pub(crate) fn steer(&mut self, body: usize, course: Course, has_jumped: bool) {
        self.now.bodies[body].course = Some(course);
        if has_jumped && self.is_shifting() {
            self.times = [f64::NAN; 2];
        }
    }

    /// Whether any body changes the cells that it cuts.
    pub(crate) fn is_shifting(&self) -> bool {
        self.shifts.contains(&true)
    }

    /// Becomes the masks of two times. Returns whether that has changed anything.
    pub(crate) fn reach(
        &mut self,
        domain: &Domain<D>,
        times @ [start, end]: [f64; 2],
    ) -> Result<bool, FlowError> {
        if !self.is_shifting() || times == self.times {
            return Ok(false);
        }
        let at = |time: f64| -> Result<Geometry<D>, FlowError> {
            let bodies =
                self.now.bodies.iter().zip(&self.shifts).map(|(old, &shifts)| match shifts {
                    true => old.at(&self.frame, time, 0.0),
                    false => Ok(old.clone()),
                });
            Ok(Geometry::new(&self.frame, bodies.collect::<Result<_, _>>()?))
        };
        self.before = None;
        let first = (start != self.times[1]).then(|| at(start)).transpose()?;
        let last = (end != start).then(|| at(end)).transpose()?;
        if let Some(first) = first {
            self.now = first;
        }
        self.before = last.map(|last| std::mem::replace(&mut self.now, last));
        self.times = times;
        self.finish(domain).map(|()| true)
    }

    fn finish(&mut self, domain: &Domain<D>) -> Result<(), FlowError> {
        let finding = self.now.undefined.map(|(number, point)| {
            (0.0, std::array::from_fn(|a| point.get(a).copied().unwrap_or(number as f64)))
        });
        if let Some(place) = domain.best_of_ranks::<4>(finding) {
            let cause = format!("has a distance that is not a number at {:?}", &place[..D]);
            return Err(self.now.bodies[place[3] as usize].body.error(cause));
        }
        self.band = self.now.cells.iter().map(|cell| cell.slot).collect();
        if let Some(before) = &self.before {
            const CHUNK: usize = 64;
            let chunks = before.marks.chunks(CHUNK).zip(self.now.marks.chunks(CHUNK)).enumerate();
            for (number, (first, last)) in
                chunks.filter(|(_, (first, last))| Mark::differ(first, last))
            {
                let changed = (0..first.len()).filter(|&k| {
                    first[k] != last[k] && first[k].entry().or(last[k].entry()).is_none()
                });
                self.band.extend(changed.map(|k| CHUNK * number + k));
            }
            self.band.extend(before.cells.iter().map(|cell| cell.slot));
            self.band.sort();
            self.band.dedup();
        }
        Ok(())
    }

    /// The geometry at the start and at the end.
    #[inline]
    pub(crate) fn ends(&self) -> [&Geometry<D>; 2] {
        [self.before.as_ref().unwrap_or(&self.now), &self.now]
    }

    /// The mean of a function of the geometry at the two times.
    #[inline]
    pub(crate) fn mean(&self, of: impl Fn(&Geometry<D>) -> f64) -> f64 {
        self.before
            .as_ref()
            .map_or_else(|| of(&self.now), |before| 0.5 * (of(before) + of(&self.now)))
    }

    /// The points of the cells that are cut or change sides, and those within so many steps along each axis.
    pub(crate) fn near(&self, location: Location, steps: [isize; D]) -> Vec<[isize; D]> {
        let slots = self.frame.widened(&self.band, location, steps);
        slots
            .into_iter()
            .map(|slot| self.frame.index(slot))
            .filter(|&index| self.frame.has(location, index))
            .collect()
    }

    /// The points within so many steps along an axis of the cells that are next to those.
    pub(crate) fn along(&self, location: Location, axis: usize, steps: isize) -> Vec<[isize; D]> {
        let rim = self.frame.widened(&self.band, Location::Center, [1; D]);
        let slots = self.frame.widened(
            &rim,
            location,
            std::array::from_fn(|a| if a == axis { steps } else { 0 }),
        );
        slots
            .into_iter()
            .map(|slot| self.frame.index(slot))
            .filter(|&index| self.frame.has(location, index))
            .collect()
    }

    /// The body of a face or a cell that is solid.
    #[inline]
    pub(crate) fn solid(&self, location: Location, index: [isize; D]) -> Option<usize> {
        let body = |geometry: &Geometry<D>| match location {
            Location::Face(axis) => geometry.closer(axis, index),
            _ => geometry.solid(index),
        };
        body(&self.now).filter(|_| self.before.as_ref().is_none_or(|before| body(before).is_some()))
    }

    /// Whether a face or a cell is less than whole at either time.
    #[inline]
    pub(crate) fn is_touched(&self, location: Location, index: [isize; D]) -> bool {
        self.ends().into_iter().any(|geometry| match location {
            Location::Face(axis) => geometry.open(axis, index) < 1.0,
            _ => geometry.body_in(index).is_some(),
        })
    }

    /// The body of a cell that takes no part in the flow.
    #[inline]
    pub(crate) fn sealed(&self, cell: [isize; D]) -> Option<usize> {
        self.solid(Location::Center, cell)
    }

    /// Whether either cell beside a face takes part.
    #[inline]
    pub(crate) fn is_wet(&self, axis: usize, face: [isize; D]) -> bool {
        self.sealed(face).is_none() || self.sealed(moved(face, axis, -1)).is_none()
    }

    /// The runs of solid points that have one body, among so many along a row.
    pub(crate) fn runs(
        &self,
        location: Location,
        start: [isize; D],
        len: usize,
        found: &mut dyn FnMut(Range<isize>, usize),
    ) {
        let holder = match location {
            Location::Face(axis) if axis > 0 => self.frame.cell_of_face(axis, start).0,
            _ => start,
        };
        let Some(first) =
            self.frame.slot(Location::Center, holder).filter(|_| self.frame.has(location, start))
        else {
            return;
        };
        let rows = self.ends().map(|geometry| &geometry.marks[first..][..len]);
        if Mark::are_fluid(&self.now.marks[first..][..len]) {
            return;
        }
        let at = |x: isize| {
            // Most of a row is plain fluid, but for a last face on a side.
            if x + 1 < len as isize && rows[1][x as usize] == Mark::FLUID {
                return None;
            }
            let index = Some(moved(start, 0, x))
                .filter(|&index| (x as usize) < len && self.frame.has(location, index))?;
            match (rows[0][x as usize].body(), rows[1][x as usize]) {
                (Some(_), mark) if mark.body().is_some() => mark.body(),
                (_, Mark::FLUID) if self.frame.has(Location::Center, index) => None,
                _ => self.solid(location, index),
            }
        };
        let mut run = (0, None);
        for (x, body) in (0..=len as isize).map(|x| (x, at(x))) {
            if body != run.1 {
                run.1.into_iter().for_each(|body| found(run.0..x, body));
                run = (x, body);
            }
        }
    }

    /// Those of some faces across an axis.
    pub(crate) fn openings(&self, axis: usize, faces: &[[isize; D]]) -> Openings<D> {
        let of_face = |index: [isize; D]| {
            let last = self.now.opening(axis, index);
            let Some(before) = &self.before else { return last.map(|last| [last; 2]) };
            match (before.opening(axis, index), last) {
                (Some(first), Some(last)) => Some([first, last]),
                (Some(first), None) => Some([first, self.now.counterpart(axis, index, first)]),
                (None, Some(last)) => Some([before.counterpart(axis, index, last), last]),
                // A wall has passed it by more than a cell.
                (None, None) => {
                    let closers = self.ends().map(|geometry| geometry.closer(axis, index));
                    let closed =
                        Opening { depth: 1.0, ..Opening::closed(closers[0].xor(closers[1])?) };
                    Some(self.ends().map(|geometry| geometry.counterpart(axis, index, closed)))
                }
            }
        };
        threads::collect(faces.len(), &|entry, found| {
            found.extend(of_face(faces[entry]).map(|ends| (faces[entry], ends)))
        })
    }
}
