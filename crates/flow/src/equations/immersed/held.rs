//! A field that has a given value on the bodies: the velocity, or a scalar.

use staggerflow_engine::raw::{Block, Buffer, Domain};
use staggerflow_mesh::{Location, Profile, Real, box_indices};

use super::sparse::{DragStep, Run, Sparse, WallDrag};
use super::{Bodies, value_at};
use crate::problem::{Motion, rate_of};
use crate::solid::{Masks, Openings, Placed, moved};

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
    wall_drag: WallDrag,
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
    masks: &Masks<D>,
    domain: &Domain<D>,
    location: Location,
    body_at: &dyn Fn([isize; D]) -> Option<usize>,
) -> Sparse<Run<D>> {
    let (mut all, mut starts) = (Vec::new(), domain.swept.map(|count| 0..count as isize));
    starts[0].end = 1;
    for mut start in box_indices(starts) {
        masks.runs(location, start, domain.swept[0], body_at, &mut |run, body| {
            start[0] = run.start;
            all.push((start, Run { start, len: run.len(), body }));
        });
    }
    Sparse::new(domain, all)
}

impl<const D: usize> Held<D> {
    /// Only the bodies that `counts` names hold it.
    pub(super) fn new(
        masks: &Masks<D>,
        domain: &Domain<D>,
        field: usize,
        diffusivity: f64,
        counts: &(dyn Fn(usize) -> bool + Sync),
    ) -> Self {
        let location = if field < D { Location::Face(field) } else { Location::Center };
        let solid = runs(masks, domain, location, &|index| {
            masks.solid(location, index).filter(|&body| counts(body))
        });
        let openings = masks.openings(location, counts);
        let mut held =
            Self { field, location, diffusivity, openings, points: Sparse::default(), solid };
        let points = held.openings.iter().enumerate().map(|(entry, &(index, _, opening))| {
            (
                index,
                Point {
                    wall_drag: held.wall_drag(masks, entry),
                    body: opening.body,
                    position: domain.position(location, index),
                },
            )
        });
        held.points = Sparse::new(domain, points);
        held
    }

    /// That of one of its openings.
    fn wall_drag(&self, masks: &Masks<D>, entry: usize) -> WallDrag {
        let ((_, first, last), [start, end]) = (self.openings[entry], masks.times);
        self.wall_drag_closing_at(
            masks,
            entry,
            if end > start { (last.open - first) / (end - start) } else { 0.0 },
        )
    }

    /// The wall's drag at an opening that opens or closes at this pace.
    pub(crate) fn wall_drag_closing_at(
        &self,
        masks: &Masks<D>,
        entry: usize,
        pace: f64,
    ) -> WallDrag {
        let (index, first, last) = self.openings[entry];
        let diffusion = self.diffusivity * masks.frame.coupling(self.location, index);
        WallDrag { open: [first, last.open], rate: diffusion.max(EASING * pace.abs()) }
    }

    pub(super) fn wall_drag_at(&self, masks: &Masks<D>, index: [isize; D]) -> Option<WallDrag> {
        masks.find(&self.openings, self.location, index).map(|entry| self.wall_drag(masks, entry))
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
        bodies: &Bodies<D>,
        drag_step: DragStep,
        values: &Buffer<T>,
        block: Block<D>,
        mut changed: impl FnMut(usize, f64),
    ) {
        let mut target = self.targets(bodies, drag_step.time);
        for (at, point) in self.points.within(block) {
            let (target, free) = (target(point.body).at(point.position), value_at(values, at));
            let held = target + point.wall_drag.weight(drag_step) * (free - target);
            values.cells()[at].set(T::of(held));
            changed(at, held - free);
        }
    }

    /// Gives the solid points their bodies' values.
    pub(super) fn fill<T: Real>(
        &self,
        bodies: &Bodies<D>,
        domain: &Domain<D>,
        time: f64,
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
    pub(crate) fn weigh<T: Real>(&self, drag_step: DragStep, to: &Buffer<T>, block: Block<D>) {
        self.points
            .within(block)
            .for_each(|(at, point)| to.cells()[at].set(T::of(point.wall_drag.weight(drag_step))));
        self.solid.clear(to, block);
    }

    /// Turns the rates that the field would have without the walls' drag into those that it has.
    pub(super) fn hold_rates<T: Real>(
        &self,
        bodies: &Bodies<D>,
        domain: &Domain<D>,
        drag_step: DragStep,
        [values, rates]: [&Buffer<T>; 2],
        block: Block<D>,
    ) {
        let own_rate = |body: usize, point: [f64; D]| match bodies.is_constant(self.field, body) {
            true => 0.0,
            false => rate_of(
                |time| bodies.target(self.field, body, time).at(point),
                drag_step.time,
                bodies.long_lag(),
            ),
        };
        for (at, &Point { wall_drag, body, position }) in self.points.within(block) {
            let slip =
                value_at(values, at) - bodies.target(self.field, body, drag_step.time).at(position);
            let (weight, held) =
                (wall_drag.weight(drag_step), own_rate(body, position) - slip / drag_step.span);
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
