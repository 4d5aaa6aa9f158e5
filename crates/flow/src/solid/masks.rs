//! The solid masks of one batch of steps: what the bodies cover at its start and at its end.
//!
//! A point is *solid* if both shut it. One that changes sides closes or opens gradually in between.

use std::ops::Range;
use std::sync::Arc;

use staggerflow_engine::raw::Domain;
use staggerflow_mesh::Location;

use super::cover::{Cover, place_of};
use super::frame::{Frame, moved};
use super::{Opening, Placed};
use crate::error::FlowError;
use crate::problem::Body;
use crate::threads;

/// A body that looks the same at these angles spins in place.
const TRIAL_TURNS: [f64; 6] = [0.37, 1.23, 2.31, 3.29, 4.41, 5.53];

pub(crate) struct Masks<const D: usize> {
    pub(crate) frame: Arc<Frame<D>>,
    /// There is none if it is the same as `now`.
    before: Option<Cover<D>>,
    pub(crate) now: Cover<D>,
    pub(crate) times: [f64; 2],
    /// For each body, whether the points that it covers change.
    pub(crate) shifts: Vec<bool>,
    /// The slots of the cells within two of a surface, in order.
    rim: Vec<usize>,
}

/// The points of one location that are not solid but touch what is covered, in order. Each has how open it
/// was at first, and its opening at last.
pub(crate) type Openings<const D: usize> = Vec<([isize; D], f64, Opening<D>)>;

impl<const D: usize> Masks<D> {
    /// The masks of one time, for both ends.
    pub(crate) fn new(
        bodies: &[Body<D>],
        domain: &Domain<D>,
        time: f64,
    ) -> Result<Self, FlowError> {
        let frame = Arc::new(Frame::new(domain));
        let place = |body: &Body<D>| Placed::new(&body.clone().into(), domain.grid(), time, 0.0);
        let now = Cover::new(&frame, bodies.iter().map(place).collect::<Result<_, _>>()?);
        let mut masks = Self {
            frame,
            before: None,
            now,
            times: [time; 2],
            shifts: Vec::new(),
            rim: Vec::new(),
        };
        masks.finish(domain)?;
        for number in 0..bodies.len() {
            let turns = bodies[number].angle.varies_in_time();
            masks
                .shifts
                .push(bodies[number].travels() || turns && !masks.is_round(number, domain)?);
        }
        Ok(masks)
    }

    fn is_round(&self, number: usize, domain: &Domain<D>) -> Result<bool, FlowError> {
        let (body, near) = (&self.now.bodies[number], &self.now.found[number].near);
        let mut findings = [0.0, f64::from(!near.is_empty())];
        for turn in TRIAL_TURNS {
            let turned = Placed::new(&body.body, domain.grid(), self.times[1], turn)?;
            let differs = |&slot: &usize| {
                // Off the grid's own points, which may lie on the surface to the last bit.
                let cell = self.frame.index(slot);
                let center = self.frame.position(Location::Center, cell);
                let point = std::array::from_fn(|a| {
                    center[a]
                        + 0.013 * TRIAL_TURNS[a] * self.frame.extent(Location::Center, a, cell[a])
                });
                body.is_solid(point) != turned.is_solid(point)
            };
            findings[0] += f64::from(near.iter().any(differs));
        }
        domain.partition.peers().max(&mut findings);
        Ok(findings == [0.0, 1.0])
    }

    /// Whether any body changes the points that it covers.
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
        let at = |time: f64| -> Result<Cover<D>, FlowError> {
            let bodies =
                self.now.bodies.iter().zip(&self.shifts).map(|(old, &shifts)| match shifts {
                    true => Placed::new(&old.body, domain.grid(), time, 0.0),
                    false => Ok(old.clone()),
                });
            Ok(Cover::new(&self.frame, bodies.collect::<Result<_, _>>()?))
        };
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
        let mut found = self.now.found.iter().zip(0..);
        let undefined =
            found.find_map(|(found, number)| Some((found.undefined?, f64::from(number))));
        let finding = undefined.map(|(point, number)| {
            (0.0, std::array::from_fn(|a| point.get(a).copied().unwrap_or(number)))
        });
        if let Some(place) = domain.best_of_ranks::<4>(finding) {
            let cause = format!("has a distance that is not a number at {:?}", &place[..D]);
            return Err(self.now.bodies[place[3] as usize].body.error(cause));
        }
        let near = self.covers().flat_map(|cover| &cover.found).flat_map(|found| &found.near);
        self.rim = (0..D).fold(near.copied().collect(), |rim: Vec<usize>, axis| {
            self.frame.widened(&rim, axis, 2)
        });
        Ok(())
    }

    fn covers(&self) -> impl Iterator<Item = &Cover<D>> {
        self.before.iter().chain([&self.now])
    }

    /// The points in the rim, widened by so many steps along an axis.
    pub(crate) fn near(&self, location: Location, axis: usize, steps: isize) -> Vec<[isize; D]> {
        let widened = (steps > 0).then(|| self.frame.widened(&self.rim, axis, steps));
        let cells =
            widened.as_ref().unwrap_or(&self.rim).iter().map(|&slot| self.frame.index(slot));
        cells.filter(|&index| self.frame.has(location, index)).collect()
    }

    /// The body of a point that is solid.
    #[inline]
    pub(crate) fn solid(&self, location: Location, index: [isize; D]) -> Option<usize> {
        let was_shut = |before: &Cover<D>| before.shutter(location, index).is_some();
        self.now.shutter(location, index).filter(|_| self.before.as_ref().is_none_or(was_shut))
    }

    /// Whether a point is covered or cut at either time.
    #[inline]
    pub(crate) fn is_touched(&self, location: Location, index: [isize; D]) -> bool {
        self.covers().any(|cover| cover.covers(location, index) || cover.is_cut(location, index))
    }

    /// The part of a face that is fluid, and its body, unless that is the whole of it.
    pub(crate) fn aperture(&self, axis: usize, face: [isize; D]) -> Option<(f64, usize)> {
        let location = Location::Face(axis);
        let shut = self.solid(location, face).map(|body| (0.0, body));
        shut.or_else(|| {
            self.covers()
                .find_map(|cover| cover.cut(location, face))
                .map(|cut| (cut.aperture, cut.body()))
        })
    }

    /// The body of a cell whose faces are all solid. Any other cell takes part in the flow.
    #[inline]
    pub(crate) fn sealed(&self, cell: [isize; D]) -> Option<usize> {
        let is_sealed =
            self.now.seals(cell) && self.before.as_ref().is_none_or(|before| before.seals(cell));
        is_sealed.then(|| self.now.owner(Location::Face(0), cell)).flatten()
    }

    /// Whether either cell beside a face takes part.
    #[inline]
    pub(crate) fn is_wet(&self, axis: usize, face: [isize; D]) -> bool {
        self.sealed(face).is_none() || self.sealed(moved(face, axis, -1)).is_none()
    }

    /// The runs along a row that have one body, by `body_at`. That must be none where `location` is not covered.
    pub(crate) fn runs(
        &self,
        location: Location,
        start: [isize; D],
        len: usize,
        body_at: &dyn Fn([isize; D]) -> Option<usize>,
        found: &mut dyn FnMut(Range<isize>, usize),
    ) {
        let Some(first) =
            self.frame.slot(location, start).filter(|_| self.frame.has(location, start))
        else {
            return;
        };
        let row = &self.now.owners[first..][..len];
        if row.iter().fold(0, |any, owners| any | u32::from_ne_bytes(*owners)) == 0 {
            return;
        }
        let at = |x: isize| {
            let is_covered =
                row.get(x as usize).is_some_and(|owners| owners[place_of(location)] > 0);
            Some(moved(start, 0, x))
                .filter(|&index| is_covered && self.frame.has(location, index))
                .and_then(body_at)
        };
        let mut run = (0, None);
        for (x, body) in (0..=len as isize).map(|x| (x, at(x))) {
            if body != run.1 {
                run.1.into_iter().for_each(|body| found(run.0..x, body));
                run = (x, body);
            }
        }
    }

    /// Only the bodies that `counts` names are walls.
    pub(crate) fn openings(
        &self,
        location: Location,
        counts: &(dyn Fn(usize) -> bool + Sync),
    ) -> Openings<D> {
        let of_point = |index: [isize; D]| {
            let in_cover = |cover: &Cover<D>| match cover.shutter(location, index) {
                Some(body) => counts(body).then_some(Opening::whole(body, true)),
                None => cover.opening(location, index, counts),
            };
            if self.solid(location, index).is_some() {
                return None;
            }
            let now = in_cover(&self.now);
            let before = self.before.as_ref().map_or(now, in_cover);
            let last = now.or(before.map(|before| Opening::whole(before.body, false)))?;
            Some((index, before.map_or(1.0, |before| before.open), last))
        };
        let points = self.near(location, 0, 0);
        threads::collect(points.len(), &|entry, found| found.extend(of_point(points[entry])))
    }

    /// The entry of a point, or of the one that it is a ghost of.
    pub(crate) fn find(
        &self,
        openings: &Openings<D>,
        location: Location,
        index: [isize; D],
    ) -> Option<usize> {
        let slot = self.frame.slot(location, index);
        openings.binary_search_by_key(&slot, |&(other, ..)| self.frame.slot(location, other)).ok()
    }
}
