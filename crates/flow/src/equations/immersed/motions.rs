//! How the bodies move, for a loop over their points.

use std::ptr;

use super::Bodies;
use crate::problem::{Body, Motion, rate_from, rate_times};
use crate::solid::{Masks, along, norm};

/// The part of the time to cross a cell over which a body's speed is measured, and how many times longer for
/// its acceleration.
const LAG: f64 = 1e-3;
const LONG_LAGS: f64 = 16.0;
/// The part of a speed by which the longer time may change it.
const BLUR: f64 = 2e-4;
const MOST_HALVINGS: usize = 20;
const TRIALS: usize = 16;

/// The time over which speeds are measured. It is shorter if a body vibrates by a small part of a cell.
pub(super) fn lag_for<const D: usize>(masks: &Masks<D>, crossing: f64) -> f64 {
    let blurs = |body: &Body<D>, lag: f64| {
        let is_blurred = |trial: &usize| {
            let time = masks.times[0] + (*trial as f64).sqrt() * LONG_LAGS * LAG * crossing;
            let [short, long] = [lag, LONG_LAGS * lag].map(|lag| body.motion(time, lag));
            norm(along(long.velocity, short.velocity, -1.0)) > BLUR * norm(short.velocity)
                || norm(along(long.spin, short.spin, -1.0)) > BLUR * norm(short.spin)
        };
        // A few trials may fall on a kink, or on a moment of rest.
        2 * (1..=TRIALS).filter(is_blurred).count() > TRIALS
    };
    let moving =
        masks.now.bodies.iter().filter(|placed| placed.copy == 0 && !placed.body.is_at_rest());
    let lags =
        std::iter::successors(Some(LAG * crossing), |lag| Some(0.5 * lag)).take(MOST_HALVINGS);
    // Where none will do, the fault is rounding, which the longest suffers least.
    let each = moving.filter_map(|placed| lags.clone().find(|&lag| !blurs(&placed.body, lag)));
    each.fold(LAG * crossing, f64::min)
}

impl<const D: usize> Bodies<D> {
    /// The times from whose motions an acceleration is found, and the step between them.
    pub(super) fn rate_times(&self, time: f64) -> ([f64; 3], f64) {
        rate_times(time, LONG_LAGS * self.lag)
    }
}

/// A body, with the number of one copy if it is free.
type Owner<'a, const D: usize> = (&'a Body<D>, Option<usize>);

/// The motions at some times. Points that follow each other mostly belong to one body, or to copies of one.
pub(crate) struct Motions<'a, const D: usize, const N: usize> {
    bodies: &'a Bodies<D>,
    times: [f64; N],
    known: Option<(Owner<'a, D>, Option<[Motion<D>; N]>)>,
}

impl<'a, const D: usize, const N: usize> Motions<'a, D, N> {
    #[inline]
    pub(crate) fn new(bodies: &'a Bodies<D>, times: [f64; N]) -> Self {
        Self { bodies, times, known: None }
    }

    /// None for a body at rest.
    #[inline]
    pub(crate) fn of(&mut self, number: usize) -> Option<[Motion<D>; N]> {
        let placed = &self.bodies.masks.now.bodies[number];
        // Copies that are free each have their own.
        let (body, free) = (&*placed.body, placed.course.is_some().then_some(number));
        self.known.take_if(|(known, _)| !ptr::eq(known.0, body) || known.1 != free);
        let lag = self.bodies.lag;
        let find = |time: f64| {
            if free.is_some() { placed.state(time, lag).motion() } else { body.motion(time, lag) }
        };
        let (_, motions) = self.known.get_or_insert_with(|| {
            ((body, free), (!body.is_at_rest()).then(|| self.times.map(find)))
        });
        motions.map(|motions| {
            if free.is_some() { motions } else { motions.map(|motion| placed.following(motion)) }
        })
    }

    /// That of a body at a point, at the first of the times.
    #[inline]
    pub(crate) fn velocity(&mut self, number: usize, point: [f64; D]) -> [f64; 3] {
        let placed = &self.bodies.masks.now.bodies[number];
        self.of(number).map_or([0.0; 3], |motions| motions[0].velocity_at(placed.unwrapped(point)))
    }
}

impl<'a, const D: usize> Motions<'a, D, 3> {
    /// At a time, and at two soon after it.
    pub(crate) fn for_rates(bodies: &'a Bodies<D>, time: f64) -> Self {
        Self::new(bodies, bodies.rate_times(time).0)
    }

    /// The velocity of a body at a point that stays where it is, and its rate of change.
    pub(crate) fn velocity_and_rate(&mut self, number: usize, point: [f64; D]) -> [[f64; 3]; 2] {
        let Some(motions) = self.of(number) else { return [[0.0; 3]; 2] };
        let point = self.bodies.masks.now.bodies[number].unwrapped(point);
        let lag = self.bodies.rate_times(self.times[0]).1;
        let velocities = motions.map(|motion| motion.velocity_at(point));
        [velocities[0], [0, 1, 2].map(|a| rate_from(velocities.map(|velocity| velocity[a]), lag))]
    }
}
