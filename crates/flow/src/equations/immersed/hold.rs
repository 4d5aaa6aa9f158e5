//! The kernels of [`no_slip`](super::no_slip)'s equation, on the faces along the walls.

use staggerflow_engine::raw::{AnyPoint, Buffer, Note, PointKernel, per_axis};
use staggerflow_mesh::{Location, Number, Real};

use super::Bodies;
use super::no_slip::{NoSlip, Point};
use super::rigid::{Rigid, Rigids};
use super::sparse::{DragStep, WallDrag, if_positive};
use crate::solid::{directions, dot};

/// The faces of one component in a step from a state.
#[derive(Clone, Copy)]
pub(super) struct Faces<'a, T, const D: usize> {
    pub(super) no_slip: &'a NoSlip<D>,
    pub(super) bodies: &'a Bodies<D>,
    pub(super) step: DragStep,
    pub(super) y: &'a [Buffer<T>],
    /// That of the cells, if it varies.
    pub(super) viscosity: Option<&'a Buffer<T>>,
}

/// The slips around a face of a body that crosses cells.
struct Sweep<V> {
    /// Of the straight profile that fits them best.
    slope: V,
    /// What that profile adds to the tendency, and how fast the wall advances along its normal.
    source: V,
    advance: V,
}

#[inline(always)]
pub(super) fn arm_of<T, P: AnyPoint<T, Point<D>, D>, const D: usize>(point: P) -> [P::Value; D] {
    point.numbers(0, |point| point.arm)
}

#[inline(always)]
pub(super) fn body_of<const D: usize>(point: &Point<D>) -> Option<usize> {
    Some(point.body)
}

impl<T: Real, const D: usize> Faces<'_, T, D> {
    #[inline(always)]
    fn book<P: AnyPoint<T, Point<D>, D>>(&self, point: P, amount: P::Value) {
        point.note(&self.no_slip.ledger.sums, 0, |point| Some(point.entry)).add(amount);
    }

    /// The drag of its walls, in the fluid that is there.
    #[inline(always)]
    fn drag<P: AnyPoint<T, Point<D>, D>>(&self, point: P) -> WallDrag<P::Value> {
        let Some(viscosity) = self.viscosity else { return WallDrag::at(point) };
        let before = point.moved(-self.bodies.strides[self.no_slip.axis]);
        let viscosity = (before.get(viscosity) + point.get(viscosity)) * 0.5;
        let [first, last] = point.numbers(0, |point| point.bend);
        WallDrag { friction: [first * viscosity, last * viscosity], ..WallDrag::at(point) }
    }

    /// The stress between a face and the next one in a direction, for the slope of the velocity between them.
    #[inline(always)]
    fn stress<P: AnyPoint<T, Point<D>, D>>(
        &self,
        point: P,
        (across, by): (usize, isize),
        [slope, per_gap]: [P::Value; 2],
    ) -> P::Value {
        let (Some(viscosity), strides) = (self.viscosity, self.bodies.strides) else {
            return slope * self.bodies.viscosity;
        };
        let (axis, side) = (self.no_slip.axis, point.moved(by.max(0) * strides[across]));
        let before = side.moved(-strides[axis]);
        if across == axis {
            return before.get(viscosity) * slope * 2.0;
        }
        let around = side.get(viscosity)
            + before.get(viscosity)
            + (side.moved(-strides[across]).get(viscosity)
                + before.moved(-strides[across]).get(viscosity));
        around
            * 0.25
            * (slope + (side.get(&self.y[across]) - before.get(&self.y[across])) * per_gap)
    }

    /// What a face's tendency lacks because it sees through a thin body. The books get all that it gains from the walls around it. With
    /// `is_relative`, they leave out the momentum which the body's own motion carries.
    #[inline(always)]
    fn lacking<P: AnyPoint<T, Point<D>, D>>(
        &self,
        point: P,
        motion: Option<Rigid<P::Value, D>>,
        is_relative: bool,
    ) -> P::Value {
        match point.any(0, |point| point.parted > 0)
            || self.step.booked != 0.0 && point.any(0, |point| point.walls > 0)
        {
            true => self.walls_around(point, motion, is_relative),
            false => 0.0.into(),
        }
    }

    #[inline(never)]
    fn walls_around<P: AnyPoint<T, Point<D>, D>>(
        &self,
        point: P,
        motion: Option<Rigid<P::Value, D>>,
        is_relative: bool,
    ) -> P::Value {
        let (Self { no_slip, bodies, y, .. }, booked, zero) =
            (*self, self.step.booked, P::Value::from(0.0));
        let (axis, strides, ways, mut lacking) =
            (no_slip.axis, bodies.strides, no_slip.ways(&bodies.masks), zero);
        let here = point.get(&y[axis]);
        for (bit, (across, by)) in directions::<D>().enumerate() {
            let account = |point: &Point<D>| point.account_beyond(bit);
            if !point.any(bit, |point| account(point).is_some()) {
                continue;
            }
            let [step, per_extent, below, above, per_gap, open_across] = point
                .numbers(bit, |point| {
                    account(point).map_or([1.0, 0.0, 0.0, 0.0, 0.0, 0.0], |way| ways[way])
                });
            let own = |motion: &Rigid<P::Value, D>, component: usize, part: f64| {
                motion.at(component, arm_of(point))
                    + motion.gradient(component, across) * step * part
            };
            // What the face gains by viscosity and by convection, were this the value there.
            let gain = |there: P::Value| {
                let (middle, side) =
                    ((here + there) * 0.5, point.moved(by.max(0) * strides[across]));
                let speed = match across == axis {
                    true => middle,
                    false => {
                        below * side.moved(-strides[axis]).get(&y[across])
                            + above * side.get(&y[across])
                    }
                };
                [
                    self.stress(point, (across, by), [(there - here) / step, per_gap]) * per_extent,
                    -speed * middle * per_extent,
                ]
            };
            let mut there = point.moved(by * strides[across]).get(&y[axis]);
            let is_parted = |point: &Point<D>| point.parted >> bit & 1 == 1;
            if point.any(bit, is_parted) {
                let ([parted], seen) =
                    (point.numbers(bit, |point| [f64::from(is_parted(point))]), gain(there));
                there = zero.if_less(
                    parted,
                    motion.as_ref().map_or(zero, |motion| own(motion, axis, 1.0)),
                    there,
                );
                lacking = lacking + (gain(there)[0] + gain(there)[1] - (seen[0] + seen[1]));
            }
            if booked == 0.0 {
                continue;
            }
            let [mut viscous, mut carried] = gain(there);
            if let Some(motion) = &motion {
                // A rigid turning has no stress, though the Laplacian's flux takes it for one.
                viscous = viscous - motion.gradient(axis, across) * bodies.viscosity * per_extent;
                carried = carried
                    + own(motion, across, 0.5)
                        * own(motion, axis, 0.5)
                        * per_extent
                        * f64::from(is_relative);
            }
            // Angular momentum balances if friction acts at the next face, and convection halfway there. The full stress has its partner
            // on the faces across the edge, and as far as those are solid it acts here.
            let near = if self.viscosity.is_some() { viscous * (-open_across + 1.0) } else { zero };
            point
                .note(&no_slip.ledger.sums, bit, account)
                .add((viscous - near + carried * 0.5) * -booked);
            self.book(point, (near + carried * 0.5) * -booked);
        }
        lacking
    }

    /// All zero for a body that stays in its cells. None if every one does.
    #[inline(always)]
    fn sweep<P: AnyPoint<T, Point<D>, D>>(
        &self,
        point: P,
        motion: Rigid<P::Value, D>,
        fraction: f64,
    ) -> Option<Sweep<P::Value>> {
        let (Self { no_slip, bodies, .. }, axis) = (*self, self.no_slip.axis);
        let shifts = |point: &Point<D>| bodies.masks.shifts[point.body];
        if !point.any(0, shifts) {
            return None;
        }
        let ends = |point: &Point<D>| &no_slip.openings[point.entry].1;
        let between = |[first, last]: [P::Value; 2]| first + (last - first) * fraction;
        let (arm, y) = (arm_of(point), &self.y[axis]);
        let own: [_; D] = per_axis(|a| motion.at(a, arm));
        let depth = between(point.numbers(0, |point| [ends(point)[0].depth, ends(point)[1].depth]));
        let (mut product, mut square) = (depth * (point.get(y) - own[axis]), depth * depth);
        let turns = point.any(0, |point| bodies.masks.now.bodies[point.body].body.turns());
        for (key, (a, by)) in directions::<D>().enumerate() {
            let high = usize::from(by > 0);
            let depth = between(point.numbers(key, |point| {
                [ends(point)[0].depths[a][high], ends(point)[1].depths[a][high]]
            }));
            let mut slip = point.moved(by * bodies.strides[a]).get(y) - own[axis];
            if turns && a != axis {
                let [step] = point.numbers(key, |point| {
                    [bodies.masks.frame.step(Location::Face(axis), a, point.index[a], by)]
                });
                slip = slip - motion.gradient(axis, a) * step;
            }
            (product, square) = (product + depth * slip, square + depth * depth);
        }
        let [shifts] = point.numbers(0, |point| [f64::from(shifts(point))]);
        let slope = if_positive(square, product / square) * shifts;
        let tilted = |end: usize| dot(own, point.numbers(end, |point| ends(point)[end].tilt));
        let advance = dot(own, point.numbers(0, |point| ends(point)[1].normal)) * shifts;
        Some(Sweep { slope, source: slope * between([tilted(0), tilted(1)]), advance })
    }
}

/// Puts the result of a stage right. A Butcher scheme has the stage's `change` apart, with its weight, and that is put right too.
pub(super) struct Hold<'a, T, const D: usize> {
    pub(super) faces: Faces<'a, T, D>,
    /// At the time of the result, a span before that, and at the time of the tendency.
    pub(super) motions: Rigids<'a, D, 3>,
    pub(super) to: &'a Buffer<T>,
    pub(super) change: Option<(&'a Buffer<T>, f64)>,
}

impl<T: Real, const D: usize> PointKernel<T, Point<D>, D> for Hold<'_, T, D> {
    #[inline(always)]
    fn run<P: AnyPoint<T, Point<D>, D>>(&mut self, point: P) {
        let (faces @ Faces { no_slip, step, .. }, zero) = (self.faces, P::Value::from(0.0));
        let (motion, plain) = (self.motions.at(point, 0, body_of), point.get(self.to));
        let base = match self.change {
            Some((change, weight)) => plain - point.get(change) * weight,
            None => point.note(&no_slip.bases, 0, |point| Some(point.entry)).get(),
        };
        let [own, own_before] = match &motion {
            Some([now, before, _]) => {
                [now.at(no_slip.axis, arm_of(point)), before.at(no_slip.axis, arm_of(point))]
            }
            None => [zero; 2],
        };
        let motion = motion.map(|motion| motion[2]);
        let (drag, free) =
            (faces.drag(point), plain + faces.lacking(point, motion, false) * step.span);
        let (weight, open) = (drag.weight(step), drag.open_at(step.fraction));
        let ([start, end], mut mobility, mut source) = (faces.bodies.masks.times, open, zero);
        if let Some(motion) = motion.filter(|_| end > start)
            && let Some(sweep) = faces.sweep(point, motion, step.earlier)
        {
            // What a closing face has beyond the straight profile goes with its aperture.
            let closing = (drag.open[0] - drag.open[1]).max(zero) / (end - start);
            mobility = mobility + closing * step.span;
            // The profile itself moves by the aperture at the time of the tendency.
            let ahead = sweep.advance * (mobility - drag.open_at(step.earlier));
            source = sweep.source
                + sweep.slope * (ahead + closing * drag.depth_at(step.fraction) / open) / mobility;
        }
        let slip = free - own
            + (base - own_before) * (P::Value::from(1.0) / mobility - 1.0)
            + source * step.span;
        let held = own + if_positive(weight, weight * slip);
        if let Some((change, weight)) = self.change {
            point.add(change, (held - plain) / weight);
        }
        point.set(self.to, held);
        if step.booked != 0.0 {
            faces.book(point, (free - held) * step.booked / step.span);
        }
    }
}

/// Turns the rates that the plain grid gives a state into those that the walls leave.
pub(super) struct HoldRates<'a, T, const D: usize> {
    pub(super) faces: Faces<'a, T, D>,
    pub(super) motions: Rigids<'a, D, 3>,
    pub(super) rates: &'a Buffer<T>,
}

impl<T: Real, const D: usize> PointKernel<T, Point<D>, D> for HoldRates<'_, T, D> {
    #[inline(always)]
    fn run<P: AnyPoint<T, Point<D>, D>>(&mut self, point: P) {
        let (faces @ Faces { step, .. }, axis, zero) =
            (self.faces, self.faces.no_slip.axis, P::Value::from(0.0));
        let (motions, drag) = (self.motions.at(point, 0, body_of), faces.drag(point));
        let [own, quickening] =
            [0, 1].map(|n| motions.map_or(zero, |all| all[n].at(axis, arm_of(point))));
        let motion = motions.map(|all| all[0]);
        let (free, weight) =
            (point.get(self.rates) + faces.lacking(point, motion, true), drag.weight(step));
        let (open, depth, slip) = (drag.open[1], drag.depth[1], point.get(&faces.y[axis]) - own);
        let mut change = weight * (free - quickening - drag.friction[1] * slip / depth);
        if let Some(Sweep { slope, source, advance }) =
            motion.and_then(|motion| faces.sweep(point, motion, 1.0))
        {
            let closing = open.if_less(1.0.into(), advance.max(zero) * open / (depth * 2.0), zero);
            let surplus = (slip - depth * slope) * closing / (closing * step.span + 1.0);
            change =
                change + (weight * (source - surplus / open) - slope * advance * (open - weight));
        }
        let held = quickening + if_positive(weight, change);
        point.set(self.rates, held);
        if step.booked != 0.0 {
            faces.book(point, (free - held) * step.booked);
        }
    }
}
