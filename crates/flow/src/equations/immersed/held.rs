//! A field that has a given value on the bodies: the velocity, or a scalar.

use staggerflow_engine::raw::{Block, Buffer, Domain};
use staggerflow_mesh::{Location, Profile, Real, box_indices};

use super::sparse::{Gate, Grip, Run, Sparse};
use super::{Bodies, value_at};
use crate::problem::{Motion, rate_of};
use crate::solid::{Openings, Passage, Placed, moved};

/// However slight the diffusion, a point closes over this many times the time that a wall takes to
/// reach it. A sudden stop would make a spike of pressure.
const EASING: f64 = 0.5;

/// What a field is on one body, at one time.
#[derive(Clone, Copy)]
pub(super) enum Target<'a, const D: usize> {
    Uniform(f64),
    Turning(Motion<D>, &'a Placed<D>, usize),
    Given(&'a Profile, f64),
}

impl<const D: usize> Target<'_, D> {
    #[inline]
    pub(super) fn at(&self, point: [f64; D]) -> f64 {
        match *self {
            Self::Uniform(value) => value,
            Self::Turning(motion, body, axis) => motion.velocity_at(body.unwrapped(point))[axis],
            Self::Given(profile, time) => profile.at(point, time),
        }
    }
}

#[derive(Debug, Clone, Copy)]
struct Point<const D: usize> {
    gate: Gate,
    body: usize,
    position: [f64; D],
}

pub(crate) struct Held<const D: usize> {
    field: usize,
    location: Location,
    diffusivity: f64,
    pub(crate) openings: Openings<D>,
    points: Sparse<Point<D>>,
    solid: Sparse<Run<D>>,
}

/// The runs of the swept points that have a body, by `body_at`. All of those are covered at `location`.
pub(super) fn runs<const D: usize>(
    (passage, domain): (&Passage<D>, &Domain<D>),
    location: Location,
    body_at: &dyn Fn([isize; D]) -> Option<usize>,
) -> Sparse<Run<D>> {
    let (mut all, mut starts) = (Vec::new(), domain.swept.map(|count| 0..count as isize));
    starts[0].end = 1;
    for mut start in box_indices(starts) {
        passage.runs((location, start, domain.swept[0]), body_at, &mut |run, body| {
            start[0] = run.start;
            all.push((start, Run { start, len: run.len(), body }));
        });
    }
    Sparse::new(domain, all)
}

impl<const D: usize> Held<D> {
    /// Only the bodies that `counts` names hold it.
    pub(super) fn new(
        on @ (passage, domain): (&Passage<D>, &Domain<D>),
        (field, diffusivity): (usize, f64),
        counts: &(dyn Fn(usize) -> bool + Sync),
    ) -> Self {
        let location = if field < D { Location::Face(field) } else { Location::Center };
        let solid = runs(on, location, &|index| {
            passage.solid(location, index).filter(|&body| counts(body))
        });
        let openings = passage.openings(location, counts);
        let mut held =
            Self { field, location, diffusivity, openings, points: Sparse::default(), solid };
        let points = held.openings.iter().enumerate().map(|(entry, &(index, _, opening))| {
            (
                index,
                Point {
                    gate: held.gate(passage, entry),
                    body: opening.body,
                    position: domain.position(location, index),
                },
            )
        });
        held.points = Sparse::new(domain, points);
        held
    }

    /// That of one of its openings.
    fn gate(&self, passage: &Passage<D>, entry: usize) -> Gate {
        let ((_, first, last), [start, end]) = (self.openings[entry], passage.times);
        self.gate_closing_at(
            passage,
            entry,
            if end > start { (last.open - first) / (end - start) } else { 0.0 },
        )
    }

    /// The same, for how fast it opens or closes.
    pub(crate) fn gate_closing_at(&self, passage: &Passage<D>, entry: usize, pace: f64) -> Gate {
        let (index, first, last) = self.openings[entry];
        let diffusion = self.diffusivity * passage.frame.coupling(self.location, index);
        Gate { open: [first, last.open], rate: diffusion.max(EASING * pace.abs()) }
    }

    pub(super) fn gate_at(&self, passage: &Passage<D>, index: [isize; D]) -> Option<Gate> {
        passage.find(&self.openings, self.location, index).map(|entry| self.gate(passage, entry))
    }

    /// The targets of the bodies in turn. Points that follow each other mostly have the same.
    fn targets<'a>(
        &self,
        bodies: &'a Bodies<D>,
        time: f64,
    ) -> impl FnMut(usize) -> Target<'a, D> + use<'a, D> {
        let (mut last, field) = ((usize::MAX, Target::Uniform(0.0)), self.field);
        move |body| {
            if last.0 != body {
                last = (body, bodies.target(field, body, time));
            }
            last.1
        }
    }

    /// Applies the walls' drag to the result of a stage, and tells `changed` of each change.
    #[inline]
    pub(super) fn hold<T: Real>(
        &self,
        (bodies, grip): (&Bodies<D>, Grip),
        (values, block): (&Buffer<T>, Block<D>),
        mut changed: impl FnMut(usize, f64),
    ) {
        let mut target = self.targets(bodies, grip.time);
        for (at, point) in self.points.within(block) {
            let (target, free) = (target(point.body).at(point.position), value_at(values, at));
            let held = target + point.gate.weight(grip) * (free - target);
            values.cells()[at].set(T::of(held));
            changed(at, held - free);
        }
    }

    /// Gives the solid points their bodies' values.
    pub(super) fn fill<T: Real>(
        &self,
        (bodies, domain, time): (&Bodies<D>, &Domain<D>, f64),
        values: &Buffer<T>,
        block: Block<D>,
    ) {
        let mut target = self.targets(bodies, time);
        for (at, run) in self.solid.cut_to(block) {
            let cells = &values.cells()[at..][..run.len];
            match target(run.body) {
                Target::Uniform(value) => cells.iter().for_each(|cell| cell.set(T::of(value))),
                target => {
                    let mut point = domain.position(self.location, run.start);
                    for (cell, x) in cells.iter().zip(run.start[0]..) {
                        point[0] = domain.coordinate(self.location, 0, x);
                        cell.set(T::of(target.at(point)));
                    }
                }
            }
        }
    }

    /// Sets the points that are held to their weights.
    pub(crate) fn weigh<T: Real>(&self, grip: Grip, to: &Buffer<T>, block: Block<D>) {
        self.points
            .within(block)
            .for_each(|(at, point)| to.cells()[at].set(T::of(point.gate.weight(grip))));
        self.solid.clear(to, block);
    }

    /// Turns the rates that the field would have without the walls' drag into those that it has.
    pub(super) fn hold_rates<T: Real>(
        &self,
        (bodies, domain, grip): (&Bodies<D>, &Domain<D>, Grip),
        [values, rates]: [&Buffer<T>; 2],
        block: Block<D>,
    ) {
        let own_rate = |body: usize, point: [f64; D]| match bodies.is_constant(self.field, body) {
            true => 0.0,
            false => rate_of(
                |time| bodies.target(self.field, body, time).at(point),
                grip.time,
                bodies.long_lag(),
            ),
        };
        for (at, &Point { gate, body, position }) in self.points.within(block) {
            let slip =
                value_at(values, at) - bodies.target(self.field, body, grip.time).at(position);
            let (weight, held) = (gate.weight(grip), own_rate(body, position) - slip / grip.span);
            rates.cells()[at].set(T::of(weight * value_at(rates, at) + (1.0 - weight) * held));
        }
        for (at, run) in self.solid.cut_to(block) {
            for (cell, rate) in rates.cells()[at..][..run.len].iter().enumerate() {
                let point = domain.position(self.location, moved(run.start, 0, cell as isize));
                rate.set(T::of(own_rate(run.body, point)));
            }
        }
    }
}
