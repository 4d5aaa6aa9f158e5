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

use staggerflow_engine::raw::{Block, Buffer, Domain};
use staggerflow_mesh::{Location, Real};

use super::ledger::{Accounts, Ledger};
use super::motions::Motions;
use super::sparse::{DragStep, Link, Links, Run, Sparse, WallDrag, runs};
use super::{Bodies, add_at, value_at};
use crate::problem::Motion;
use crate::solid::{Masks, Opening, Openings, directions, dot, moved};

#[derive(Debug, Clone, Copy)]
struct Point<const D: usize> {
    wall_drag: WallDrag,
    index: [isize; D],
    position: [f64; D],
    body: usize,
    /// Its place among the openings, which is its account too.
    entry: usize,
    /// A bit for each direction in which the next face is solid, and for each in which it is beyond a thin body.
    walls: u8,
    parted: u8,
    /// The first of the accounts at the next faces in those directions.
    beyond: usize,
}

impl<const D: usize> Point<D> {
    /// The directions of its walls, with their bits.
    fn closed_ways(&self) -> impl Iterator<Item = (usize, (usize, isize))> + use<D> {
        let closed = self.walls | self.parted;
        directions::<D>().enumerate().filter(move |(bit, _)| closed >> bit & 1 == 1)
    }
}

/// From a face to the next one, which is solid or beyond a thin body.
#[derive(Debug, Clone, Copy, Default)]
struct Way {
    across: usize,
    by: isize,
    is_parted: bool,
    /// Its length, and the inverse of the face's own extent along it. Both have its sign.
    step: f64,
    per_extent: f64,
    /// What the cells below and above the face each give to the speed along it.
    parts: [f64; 2],
}

pub(crate) struct NoSlip<const D: usize> {
    axis: usize,
    pub(crate) openings: Openings<D>,
    slots: Vec<usize>,
    drags: Vec<WallDrag>,
    points: Sparse<Point<D>>,
    /// By account. Only the books and thin bodies need them.
    ways: OnceLock<Vec<Way>>,
    solid: Sparse<Run<D>>,
    /// By opening, what a stage adds its tendency to.
    bases: Buffer<f64>,
    pub(super) ledger: Ledger<D>,
}

/// The slips around a face of a body that crosses cells.
struct Sweep {
    /// Of the straight profile that fits them best.
    slope: f64,
    /// What that profile adds to the tendency, and how fast the wall advances along its normal.
    source: f64,
    advance: f64,
}

impl<const D: usize> NoSlip<D> {
    pub(super) fn new(masks: &Masks<D>, domain: &Domain<D>, axis: usize, viscosity: f64) -> Self {
        let location = Location::Face(axis);
        let faces = masks.near(location, [1; D]);
        let openings = masks.openings(axis, &faces);
        let drag = |ends: &[Opening<D>; 2]| WallDrag {
            open: ends.each_ref().map(|end| end.open),
            depth: ends.each_ref().map(|end| end.depth),
            friction: ends.each_ref().map(|end| viscosity * end.bend),
        };
        let drags = Vec::from_iter(openings.iter().map(|(_, ends)| drag(ends)));
        let (mut accounts, mut points) =
            (Accounts::new(domain), Vec::with_capacity(openings.len()));
        for (entry, &(index, [first, last])) in openings.iter().enumerate() {
            let body = if last.open < 1.0 || last.bend > 0.0 { last.body } else { first.body };
            let is_wall =
                |(a, by): (usize, isize)| masks.solid(location, moved(index, a, by)).is_some();
            let walls: u8 =
                directions::<D>().zip(0..).map(|(way, bit)| u8::from(is_wall(way)) << bit).sum();
            let (position, parted) =
                (domain.position(location, index), (first.parted | last.parted) & !walls);
            accounts.open(location, index, body);
            let wall_drag = drags[entry];
            let point = Point { wall_drag, index, position, body, entry, walls, parted, beyond: 0 };
            points.push((index, point));
        }
        for (index, point) in &mut points {
            point.beyond = accounts.count();
            for (_, (a, by)) in point.closed_ways() {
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
            solid: runs(masks, domain, location),
            bases: domain.buffer(openings.len()),
            ledger: Ledger::new(masks, accounts, axis, &faces),
            openings,
            drags,
        }
    }

    pub(super) fn wall_drag_at(&self, masks: &Masks<D>, index: [isize; D]) -> Option<WallDrag> {
        let slot = masks.frame.slot(Location::Face(self.axis), index)?;
        self.slots.binary_search(&slot).ok().map(|entry| self.drags[entry])
    }

    /// Notes what the tendency is about to be added to.
    #[inline]
    pub(super) fn keep(&self, base: impl Fn(usize) -> f64, block: Block<D>) {
        self.points
            .within(block)
            .for_each(|(at, point)| self.bases.cells()[point.entry].set(base(at)));
    }

    /// The closed ways of all points, in the order of their accounts.
    fn find_ways(&self, masks: &Masks<D>) -> Vec<Way> {
        let (axis, frame, location) = (self.axis, &masks.frame, Location::Face(self.axis));
        let mut ways = Vec::new();
        for (_, point) in self.points.iter() {
            let at = point.index;
            let part = |back: isize| {
                0.5 * frame.extent(Location::Center, axis, at[axis] + back)
                    / frame.extent(location, axis, at[axis])
            };
            ways.resize(ways.len().max(point.beyond + point.closed_ways().count()), Way::default());
            for ((bit, (across, by)), way) in point.closed_ways().zip(&mut ways[point.beyond..]) {
                *way = Way {
                    across,
                    by,
                    is_parted: point.parted >> bit & 1 == 1,
                    step: frame.step(location, across, at[across], by),
                    per_extent: by as f64 / frame.extent(location, across, at[across]),
                    parts: [-1, 0].map(part),
                };
            }
        }
        ways
    }

    /// Books a multiple of all that a face gains from the walls around it, and returns what its tendency lacks because it sees
    /// through a thin body. With `is_relative`, the books leave out the momentum which the body's own motion carries.
    fn walls_around<T: Real>(
        &self,
        bodies: &Bodies<D>,
        (at, point): (usize, &Point<D>),
        (y, motion): (&[Buffer<T>], &Option<Motion<D>>),
        booked: f64,
        is_relative: bool,
    ) -> f64 {
        let (axis, strides, mut lacking) = (self.axis, bodies.strides, 0.0);
        let value = |field: usize, by: isize| value_at(&y[field], at.wrapping_add_signed(by));
        let (here, ways) =
            (value(axis, 0), self.ways.get_or_init(|| self.find_ways(&bodies.masks)));
        let count = (point.walls | point.parted).count_ones() as usize;
        for (way, account) in ways[point.beyond..][..count].iter().zip(point.beyond..) {
            let &Way { across, by, step, per_extent, parts, .. } = way;
            let own = |motion: &Motion<D>, part: f64| {
                let mut place = bodies.masks.now.bodies[point.body].unwrapped(point.position);
                place[across] += part * step;
                motion.velocity_at(place)
            };
            // What the face gains by viscosity and by convection, were this the value there.
            let gain = |there: f64| {
                let (middle, side) = (0.5 * (here + there), by.max(0) * strides[across]);
                let speed = match across == axis {
                    true => middle,
                    false => {
                        parts[0] * value(across, side - strides[axis])
                            + parts[1] * value(across, side)
                    }
                };
                [
                    bodies.viscosity * (there - here) / step * per_extent,
                    -speed * middle * per_extent,
                ]
            };
            let [mut viscous, mut carried] = gain(value(axis, by * strides[across]));
            if way.is_parted {
                let seen = viscous + carried;
                [viscous, carried] =
                    gain(motion.as_ref().map_or(0.0, |motion| own(motion, 1.0)[axis]));
                lacking += viscous + carried - seen;
            }
            if booked == 0.0 {
                continue;
            }
            if let Some(motion) = motion {
                let middle = own(motion, 0.5);
                // A rigid turning has no stress, though the Laplacian's flux takes it for one.
                viscous -= bodies.viscosity * motion.gradient(axis, across) * per_extent;
                carried += f64::from(is_relative) * middle[across] * middle[axis] * per_extent;
            }
            // Angular momentum balances if friction acts at the next face, and convection halfway there.
            self.ledger.book(account, -booked * (viscous + 0.5 * carried));
            self.ledger.book(point.entry, -booked * 0.5 * carried);
        }
        lacking
    }

    fn sweep<T: Real>(
        &self,
        bodies: &Bodies<D>,
        at: usize,
        point: &Point<D>,
        y: &Buffer<T>,
        motion: Motion<D>,
        fraction: f64,
    ) -> Sweep {
        let [first, last] = &self.openings[point.entry].1;
        let between = |first: f64, last: f64| first + fraction * (last - first);
        let center = bodies.masks.now.bodies[point.body].unwrapped(point.position);
        let own = motion.velocity_at(center);
        let depth = between(first.depth, last.depth);
        let (mut product, mut square) = (depth * (value_at(y, at) - own[self.axis]), depth * depth);
        for (a, by) in directions::<D>() {
            let depth =
                between(first.depths[a][usize::from(by > 0)], last.depths[a][usize::from(by > 0)]);
            let shear = motion.gradient(self.axis, a);
            let rise = if shear == 0.0 {
                0.0
            } else {
                shear * bodies.masks.frame.step(Location::Face(self.axis), a, point.index[a], by)
            };
            product += depth
                * (value_at(y, at.wrapping_add_signed(by * bodies.strides[a]))
                    - own[self.axis]
                    - rise);
            square += depth * depth;
        }
        let (own, slope) =
            (std::array::from_fn(|a| own[a]), if square > 0.0 { product / square } else { 0.0 });
        let source = slope * between(dot(own, first.tilt), dot(own, last.tilt));
        Sweep { slope, source, advance: dot(own, last.normal) }
    }

    /// Puts the result `to` of a stage from `y` right. A Butcher scheme has the stage's `change` apart, with its weight, and
    /// that is put right too.
    pub(super) fn hold<T: Real>(
        &self,
        bodies: &Bodies<D>,
        step: DragStep,
        (y, to): (&[Buffer<T>], &Buffer<T>),
        change: Option<(&Buffer<T>, f64)>,
        block: Block<D>,
    ) {
        let mut motions = Motions::new(bodies, [step.time, step.time - step.span, step.start]);
        let [start, end] = bodies.masks.times;
        for (at, point) in self.points.within(block) {
            let (motion, free) = (motions.of(point.body), value_at(to, at));
            let base = match change {
                Some((change, weight)) => free - weight * value_at(change, at),
                None => value_at(&self.bases, point.entry),
            };
            let [own, own_before] = motion.map_or([0.0; 2], |motion| {
                let center = bodies.masks.now.bodies[point.body].unwrapped(point.position);
                [motion[0], motion[1]].map(|motion| motion.velocity_at(center)[self.axis])
            });
            let mut lacking = 0.0;
            if point.parted > 0 || step.booked != 0.0 && point.walls > 0 {
                let state = (y, &motion.map(|motion| motion[2]));
                lacking = self.walls_around(bodies, (at, point), state, step.booked, false);
            }
            let (drag, free) = (&point.wall_drag, free + step.span * lacking);
            let (weight, open) = (drag.weight(step), drag.open_at(step.fraction));
            let mut held = own;
            if weight > 0.0 {
                let (mut mobility, mut source) = (open, 0.0);
                if let Some(motion) =
                    motion.filter(|_| end > start && bodies.masks.shifts[point.body])
                {
                    // What a closing face has beyond the straight profile goes with its aperture.
                    let closing = (drag.open[0] - drag.open[1]).max(0.0) / (end - start);
                    let sweep =
                        self.sweep(bodies, at, point, &y[self.axis], motion[2], step.earlier);
                    mobility += step.span * closing;
                    // The profile itself moves by the aperture at the time of the tendency.
                    let ahead = sweep.advance * (mobility - drag.open_at(step.earlier));
                    source = sweep.source
                        + sweep.slope * (ahead + closing * drag.depth_at(step.fraction) / open)
                            / mobility;
                }
                held += weight
                    * (free - own
                        + (base - own_before) * (mobility.recip() - 1.0)
                        + step.span * source);
            }
            if let Some((change, weight)) = change {
                add_at(change, at, (held - value_at(to, at)) / weight);
            }
            to.cells()[at].set(T::of(held));
            if step.booked != 0.0 {
                self.ledger.book(point.entry, step.booked * (free - held) / step.span);
            }
        }
    }

    /// Turns the rates that the plain grid gives a state into those that the walls leave.
    pub(super) fn hold_rates<T: Real>(
        &self,
        bodies: &Bodies<D>,
        domain: &Domain<D>,
        step: DragStep,
        (y, rates): (&[Buffer<T>], &Buffer<T>),
        block: Block<D>,
    ) {
        let mut motions = Motions::for_rates(bodies, step.time);
        for (at, point) in self.points.within(block) {
            let (motion, drag) = (motions.of(point.body).map(|all| all[0]), &point.wall_drag);
            let [own, quickening] =
                motions.velocity_and_rate(point.body, point.position).map(|part| part[self.axis]);
            let lacking = match point.parted > 0 || step.booked != 0.0 && point.walls > 0 {
                true => self.walls_around(bodies, (at, point), (y, &motion), step.booked, true),
                false => 0.0,
            };
            let (free, weight) = (value_at(rates, at) + lacking, drag.weight(step));
            let (open, depth, slip) =
                (drag.open[1], drag.depth[1], value_at(&y[self.axis], at) - own);
            let mut held = quickening;
            if weight > 0.0 {
                held += weight * (free - quickening - drag.friction[1] * slip / depth);
                if let Some(motion) = motion.filter(|_| bodies.masks.shifts[point.body]) {
                    let Sweep { slope, source, advance } =
                        self.sweep(bodies, at, point, &y[self.axis], motion, 1.0);
                    let closing =
                        if open < 1.0 { advance.max(0.0) * open / (2.0 * depth) } else { 0.0 };
                    let surplus = (slip - depth * slope) * closing / (1.0 + closing * step.span);
                    held += weight * (source - surplus / open) - slope * advance * (open - weight);
                }
            }
            rates.cells()[at].set(T::of(held));
            if step.booked != 0.0 {
                self.ledger.book(point.entry, step.booked * (free - held));
            }
        }
        for (at, run) in self.solid.cut_to(block) {
            for (cell, rate) in rates.cells()[at..][..run.len].iter().enumerate() {
                let point = || {
                    domain.position(Location::Face(self.axis), moved(run.start, 0, cell as isize))
                };
                let is_moving = motions.of(run.body).is_some();
                rate.set(T::of(if is_moving {
                    motions.velocity_and_rate(run.body, point())[1][self.axis]
                } else {
                    0.0
                }));
            }
        }
    }

    /// The links by which the walls weigh a gradient of second order.
    pub(super) fn gradient(&self, masks: &Masks<D>, domain: &Domain<D>) -> Links {
        let (axis, ends) = (self.axis, [-domain.layout.strides[self.axis], 0]);
        let link = |point: &Point<D>| {
            let weight = masks.frame.extent(Location::Face(axis), axis, point.index[axis]).recip();
            (Link { ends, weight }, point.wall_drag)
        };
        Links { dragged: self.points.map(link), ..Links::default() }
    }

    /// Books the part of a pressure's push over a time that the walls hold back, by the links of its gradient.
    pub(super) fn book_push(
        &self,
        gradient: &Links,
        (step, time): (DragStep, f64),
        pressure: &dyn Fn(usize) -> f64,
        block: Block<D>,
    ) {
        let mut points = self.points.within(block).peekable();
        for (at, (link, drag)) in gradient.dragged.within(block) {
            while points.next_if(|(place, _)| *place < at).is_some() {}
            let [from, to] = link.ends.map(|by| pressure(at.wrapping_add_signed(by)));
            let held_back = time * link.weight * (drag.weight(step) - 1.0) * (to - from);
            points
                .peek()
                .into_iter()
                .for_each(|(_, point)| self.ledger.book(point.entry, held_back));
        }
    }

    /// Gives the solid faces their bodies' velocity.
    pub(super) fn fill<T: Real>(
        &self,
        bodies: &Bodies<D>,
        domain: &Domain<D>,
        time: f64,
        values: &Buffer<T>,
        block: Block<D>,
    ) {
        let (mut motions, location) = (Motions::new(bodies, [time]), Location::Face(self.axis));
        for (at, run) in self.solid.cut_to(block) {
            let cells = &values.cells()[at..][..run.len];
            match motions.of(run.body) {
                Some([motion]) if motion.spin != [0.0; 3] => {
                    let (placed, mut point) =
                        (&bodies.masks.now.bodies[run.body], domain.position(location, run.start));
                    for (cell, x) in cells.iter().zip(run.start[0]..) {
                        point[0] = domain.coordinate(location, 0, x);
                        cell.set(T::of(motion.velocity_at(placed.unwrapped(point))[self.axis]));
                    }
                }
                motion => {
                    let value = T::of(motion.map_or(0.0, |[motion]| motion.velocity[self.axis]));
                    cells.iter().for_each(|cell| cell.set(value));
                }
            }
        }
    }

    /// Takes values that were given for the fluid to be the means over whole faces.
    pub(super) fn narrow<T: Real>(
        &self,
        bodies: &Bodies<D>,
        time: f64,
        values: &Buffer<T>,
        block: Block<D>,
    ) {
        let mut motions = Motions::for_rates(bodies, time);
        for (at, point) in self.points.within(block) {
            let own = motions.velocity_and_rate(point.body, point.position)[0][self.axis];
            values.cells()[at]
                .set(T::of(own + point.wall_drag.open[1] * (value_at(values, at) - own)));
        }
    }

    /// Sets the faces that are held to their weights.
    pub(crate) fn weigh<T: Real>(&self, step: DragStep, to: &Buffer<T>, block: Block<D>) {
        self.points
            .within(block)
            .for_each(|(at, point)| to.cells()[at].set(T::of(point.wall_drag.weight(step))));
        self.solid.clear(to, block);
    }
}
