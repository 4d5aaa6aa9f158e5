//! One component of the velocity at the walls.
//!
//! A face holds the mean over its whole area, solid included, so continuity is that of the plain grid, and no cell is small.
//! Its slip `S` against the body obeys
//!
//! ```text
//! dS/dt = θ (R - du_b/dt - ν bend S / depth + slope u_b · tilt)
//! ```
//!
//! where `θ` is its aperture, `R` the tendency of the plain grid, and the rest is of its [`Opening`]. The last two terms make
//! that exact for a velocity that rises in a straight line from the wall. The first of them is taken implicitly.

use std::sync::OnceLock;

use staggerflow_engine::raw::{
    AnyPoint, Block, Buffer, Domain, Note, Notes, PointKernel, Sparse, Sweeper,
};
use staggerflow_mesh::{Location, Real};

use super::base::{Base, Keep, Numbered};
use super::hold::{Faces, Hold, HoldRates, arm_of, body_of};
use super::ledger::{Accounts, Ledger};
use super::links::{Link, Links, Operand};
use super::rigid::{Rigid, Rigids, arm};
use super::sparse::{DragStep, Dragged, Run, Runs, WallDrag};
use super::{Bodies, Equations};
use crate::solid::{Masks, Opening, Openings, directions, moved};

#[derive(Debug, Clone, Copy)]
pub(super) struct Point<const D: usize> {
    wall_drag: WallDrag,
    /// Its friction for a viscosity of one.
    pub(super) bend: [f64; 2],
    pub(super) index: [isize; D],
    pub(super) arm: [f64; D],
    pub(super) body: usize,
    /// Its place among the openings, which is its account too.
    pub(super) entry: usize,
    /// A bit for each direction in which the next face is solid, and for each in which it is beyond a thin body.
    pub(super) walls: u8,
    pub(super) parted: u8,
    /// The first of the accounts at the next faces in those directions.
    beyond: usize,
}

impl<const D: usize> Point<D> {
    /// The directions of its walls.
    fn closed_ways(&self) -> impl Iterator<Item = (usize, isize)> + use<D> {
        let closed = self.walls | self.parted;
        directions::<D>()
            .zip(0..)
            .filter(move |(_, bit)| closed >> bit & 1 == 1)
            .map(|(way, _)| way)
    }

    /// The account in a direction, if that is one of them.
    #[inline(always)]
    pub(super) fn account_beyond(&self, bit: usize) -> Option<usize> {
        let closed = self.walls | self.parted;
        (closed >> bit & 1 == 1)
            .then(|| self.beyond + (closed & ((1 << bit) - 1)).count_ones() as usize)
    }
}

impl<const D: usize> Dragged for Point<D> {
    #[inline(always)]
    fn drag(&self) -> &WallDrag {
        &self.wall_drag
    }
}

impl<const D: usize> Numbered for Point<D> {
    #[inline(always)]
    fn number(&self) -> usize {
        self.entry
    }
}

/// From a face to the next one, which is solid or beyond a thin body: its length and the inverse of the face's own extent along it, both
/// with its sign, and what the cells below and above the face each give to the speed along it.
/// For the full stress, the inverse of the face's own gap, and the share of the two faces across that edge that are open.
type Way = [f64; 6];

pub(crate) struct NoSlip<const D: usize> {
    pub(super) axis: usize,
    pub(crate) openings: Openings<D>,
    slots: Vec<usize>,
    drags: Vec<WallDrag>,
    points: Sparse<Point<D>>,
    /// By account. Only the books and thin bodies need them.
    ways: OnceLock<Vec<Way>>,
    /// The dragged links of its gradient, each with the account of its face. Only the books need them.
    pushes: OnceLock<Sparse<((Link, usize), WallDrag)>>,
    solid: Runs<D>,
    /// By opening, what a stage adds its tendency to.
    pub(super) bases: Notes,
    pub(super) ledger: Ledger<D>,
}

impl<const D: usize> NoSlip<D> {
    pub(super) fn new(masks: &Masks<D>, domain: &Domain<D>, axis: usize, viscosity: f64) -> Self {
        let location = Location::Face(axis);
        let faces = masks.near(location, [1; D]);
        let openings = masks.openings(axis, &faces);

        let drags = Vec::from_iter(openings.iter().map(|(_, ends)| WallDrag::of(ends, viscosity)));
        let (mut accounts, mut points) =
            (Accounts::new(domain), Vec::with_capacity(openings.len()));
        for (entry, &(index, [first, last])) in openings.iter().enumerate() {
            let body = if last.open < 1.0 || last.bend > 0.0 { last.body } else { first.body };
            let is_wall =
                |(a, by): (usize, isize)| masks.solid(location, moved(index, a, by)).is_some();
            let walls: u8 =
                directions::<D>().zip(0..).map(|(way, bit)| u8::from(is_wall(way)) << bit).sum();
            let arm = arm(&masks.now.bodies[body], domain.position(location, index));
            let parted = (first.parted | last.parted) & !walls;
            accounts.open(location, index, body);
            let wall_drag = drags[entry];
            let point = Point {
                wall_drag,
                bend: [first.bend, last.bend],
                index,
                arm,
                body,
                entry,
                walls,
                parted,
                beyond: 0,
            };
            points.push((index, point));
        }
        for (index, point) in &mut points {
            point.beyond = accounts.count();
            for (a, by) in point.closed_ways() {
                accounts.open_beside(point.entry, a, masks.frame.step(location, a, index[a], by));
            }
        }
        Self {
            axis,
            slots: openings
                .iter()
                .filter_map(|(index, _)| masks.frame.slot(location, *index))
                .collect(),
            points: Sparse::new(domain, points),
            ways: OnceLock::new(),
            pushes: OnceLock::new(),
            solid: Runs::new(masks, domain, location),
            bases: Notes::new(domain, openings.len()),
            ledger: Ledger::new(masks, accounts, axis, &faces),
            openings,
            drags,
        }
    }

    fn entry_at(&self, masks: &Masks<D>, index: [isize; D]) -> Option<usize> {
        self.slots.binary_search(&masks.frame.slot(Location::Face(self.axis), index)?).ok()
    }

    pub(super) fn wall_drag_at(&self, masks: &Masks<D>, index: [isize; D]) -> Option<WallDrag> {
        self.entry_at(masks, index).map(|entry| self.drags[entry])
    }

    pub(super) fn opening_at(
        &self,
        masks: &Masks<D>,
        index: [isize; D],
    ) -> Option<&[Opening<D>; 2]> {
        self.entry_at(masks, index).map(|entry| &self.openings[entry].1)
    }

    /// Notes what the tendency is about to be added to.
    #[inline]
    pub(super) fn keep<T: Real>(
        &self,
        sweeper: &Sweeper<T, D>,
        base: Base,
        fields: [&Buffer<T>; 2],
        block: Block<D>,
    ) {
        sweeper.visit_points(&self.points, Keep { base, fields, notes: &self.bases }, block);
    }

    /// The closed ways of all points, by their accounts.
    #[inline]
    pub(super) fn ways(&self, masks: &Masks<D>) -> &[Way] {
        self.ways.get_or_init(|| {
            let (axis, frame, location, mut ways) =
                (self.axis, &masks.frame, Location::Face(self.axis), Vec::new());
            for (_, point @ &Point { index: at, .. }) in self.points.iter() {
                let part = |back: isize| {
                    0.5 * frame.extent(Location::Center, axis, at[axis] + back)
                        / frame.extent(location, axis, at[axis])
                };
                ways.resize(
                    ways.len().max(point.beyond + point.closed_ways().count()),
                    Way::default(),
                );
                for ((across, by), way) in point.closed_ways().zip(&mut ways[point.beyond..]) {
                    let per_extent = by as f64 / frame.extent(location, across, at[across]);
                    let side = moved(at, across, by.max(0));
                    let is_open = |back: isize| {
                        masks.solid(Location::Face(across), moved(side, axis, back)).is_none()
                    };
                    *way = [
                        frame.step(location, across, at[across], by),
                        per_extent,
                        part(-1),
                        part(0),
                        frame.extent(location, axis, at[axis]).recip(),
                        0.5 * (f64::from(is_open(-1)) + f64::from(is_open(0))),
                    ];
                }
            }
            ways
        })
    }

    /// Puts the result `to` of a stage from `y` right, and any `change` that has this weight in it.
    pub(super) fn hold<T: Real>(
        &self,
        (on, bodies): (&Equations<T, D>, &Bodies<D>),
        step: DragStep,
        (y, to): (&[Buffer<T>], &Buffer<T>),
        change: Option<(&Buffer<T>, f64)>,
        block: Block<D>,
    ) {
        let motions = Rigids::new(bodies, [step.time, step.time - step.span, step.start]);
        let faces = Faces { no_slip: self, bodies, step, y, viscosity: on.varying_viscosity() };
        on.sweeper.visit_points(&self.points, Hold { faces, motions, to, change }, block);
    }

    /// Turns the rates that the plain grid gives a state into those that the walls leave.
    pub(super) fn hold_rates<T: Real>(
        &self,
        (on, bodies): (&Equations<T, D>, &Bodies<D>),
        step: DragStep,
        (y, rates): (&[Buffer<T>], &Buffer<T>),
        block: Block<D>,
    ) {
        let (sweeper, viscosity) = (&on.sweeper, on.varying_viscosity());
        let (faces, motions) = (Faces { no_slip: self, bodies, step, y, viscosity }, || {
            Rigids::with_rates(bodies, step.time)
        });
        sweeper.visit_points(&self.points, HoldRates { faces, motions: motions(), rates }, block);
        self.set_solid(
            sweeper,
            Fill {
                bodies,
                domain: &sweeper.domain,
                axis: self.axis,
                motions: motions(),
                which: 1,
                to: rates,
            },
            block,
        );
    }

    /// The links by which the walls weigh a gradient of second order.
    pub(super) fn gradient(&self, masks: &Masks<D>, domain: &Domain<D>) -> Links {
        let (axis, ends) = (self.axis, [-domain.layout.strides[self.axis], 0]);
        let link = |_, point: &Point<D>| {
            let weight = masks.frame.extent(Location::Face(axis), axis, point.index[axis]).recip();
            (Link { ends, weight }, point.wall_drag)
        };
        Links { dragged: self.points.map(link), ..Links::default() }
    }

    /// Books the part of a pressure's push over a time that the walls hold back, by the links of its gradient.
    pub(super) fn book_push<T: Real>(
        &self,
        sweeper: &Sweeper<T, D>,
        gradient: &Links,
        (step, time): (DragStep, f64),
        pressure: &Operand<'_, T, D>,
        block: Block<D>,
    ) {
        let pushes = self.pushes.get_or_init(|| {
            let mut points = self.points.iter().peekable();
            gradient.dragged.map(|at, &(link, drag)| {
                while points.next_if(|(place, _)| *place < at).is_some() {}
                ((link, points.peek().map_or(0, |(_, point)| point.entry)), drag)
            })
        });
        sweeper.visit_points(
            pushes,
            BookPush { sums: &self.ledger.sums, step, time, pressure },
            block,
        );
    }

    /// Gives the solid faces their bodies' velocity.
    pub(super) fn fill<T: Real>(
        &self,
        (sweeper, bodies): (&Sweeper<T, D>, &Bodies<D>),
        time: f64,
        to: &Buffer<T>,
        block: Block<D>,
    ) {
        let motions = Rigids::new(bodies, [time]);
        self.set_solid(
            sweeper,
            Fill { bodies, domain: &sweeper.domain, axis: self.axis, motions, which: 0, to },
            block,
        );
    }

    /// The host takes a whole run at once where that has one value.
    fn set_solid<T: Real, const N: usize>(
        &self,
        sweeper: &Sweeper<T, D>,
        mut fill: Fill<'_, T, D, N>,
        block: Block<D>,
    ) {
        let (domain, location) = (&sweeper.domain, Location::Face(self.axis));
        if sweeper.is_on_device() {
            return sweeper.visit_points(self.solid.points(domain), fill, block);
        }
        for (at, run) in self.solid.cut_to(block) {
            let (cells, numbers) =
                (&fill.to.cells()[at..][..run.len], fill.motions.numbers(run.body)[fill.which]);
            if numbers[3..] == [0.0; 3] {
                cells.iter().for_each(|cell| cell.set(T::of(numbers[self.axis])));
                continue;
            }
            let (placed, mut point) =
                (&fill.bodies.masks.now.bodies[run.body], domain.position(location, run.start));
            for (cell, x) in cells.iter().zip(run.start[0]..) {
                point[0] = domain.coordinate(location, 0, x);
                cell.set(T::of(Rigid::of(numbers).at(self.axis, arm(placed, point))));
            }
        }
    }

    /// Takes values that were given for the fluid to be the means over whole faces.
    pub(super) fn narrow<T: Real>(
        &self,
        (sweeper, bodies): (&Sweeper<T, D>, &Bodies<D>),
        time: f64,
        values: &Buffer<T>,
        block: Block<D>,
    ) {
        sweeper.visit_points(
            &self.points,
            Narrow { axis: self.axis, motions: Rigids::new(bodies, [time]), values },
            block,
        );
    }

    /// Sets the faces that are held to their weights.
    pub(crate) fn weigh<T: Real>(
        &self,
        sweeper: &Sweeper<T, D>,
        step: DragStep,
        to: &Buffer<T>,
        block: Block<D>,
    ) {
        sweeper.visit_points(&self.points, Weigh(step, to), block);
        self.solid.assign(sweeper, None, to, block);
    }
}

/// Sets solid faces to one of some motions.
struct Fill<'a, T, const D: usize, const N: usize> {
    bodies: &'a Bodies<D>,
    domain: &'a Domain<D>,
    axis: usize,
    motions: Rigids<'a, D, N>,
    which: usize,
    to: &'a Buffer<T>,
}

impl<T: Real, const D: usize, const N: usize> PointKernel<T, Run<D>, D> for Fill<'_, T, D, N> {
    #[inline(always)]
    fn run<P: AnyPoint<T, Run<D>, D>>(&mut self, point: P) {
        let (placed, location) = (&self.bodies.masks.now.bodies, Location::Face(self.axis));
        let arm = || {
            point
                .numbers(0, |run| arm(&placed[run.body], self.domain.position(location, run.start)))
        };
        let motions = self.motions.at(point, 0, |run| Some(run.body));
        point.set(self.to, motions.map_or(0.0.into(), |all| all[self.which].at(self.axis, arm())));
    }
}

struct Narrow<'a, T, const D: usize> {
    axis: usize,
    motions: Rigids<'a, D, 1>,
    values: &'a Buffer<T>,
}

impl<T: Real, const D: usize> PointKernel<T, Point<D>, D> for Narrow<'_, T, D> {
    #[inline(always)]
    fn run<P: AnyPoint<T, Point<D>, D>>(&mut self, point: P) {
        let own = self
            .motions
            .at(point, 0, body_of)
            .map_or(0.0.into(), |[motion]| motion.at(self.axis, arm_of(point)));
        point.set(self.values, own + WallDrag::at(point).open[1] * (point.get(self.values) - own));
    }
}

struct Weigh<'a, T>(DragStep, &'a Buffer<T>);

impl<T: Real, const D: usize> PointKernel<T, Point<D>, D> for Weigh<'_, T> {
    #[inline(always)]
    fn run<P: AnyPoint<T, Point<D>, D>>(&mut self, point: P) {
        point.set(self.1, WallDrag::at(point).weight(self.0));
    }
}

struct BookPush<'a, T, const D: usize> {
    sums: &'a Notes,
    step: DragStep,
    time: f64,
    pressure: &'a Operand<'a, T, D>,
}

impl<T: Real, const D: usize> PointKernel<T, ((Link, usize), WallDrag), D> for BookPush<'_, T, D> {
    const IS_GROUPED: bool = true;

    #[inline(always)]
    fn run<P: AnyPoint<T, ((Link, usize), WallDrag), D>>(&mut self, point: P) {
        let account = point.note(self.sums, 0, |((_, account), _)| Some(*account));
        for member in point.members() {
            account.add(
                Link::dragged_term(member, |((link, _), _)| link, self.pressure, self.step)
                    * self.time,
            );
        }
    }
}
