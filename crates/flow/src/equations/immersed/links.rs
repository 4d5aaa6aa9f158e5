//! What a linear stencil must add near the bodies to be the right one there.

use staggerflow_engine::raw::{AnyPoint, Block, Buffer, PointKernel, Sparse, Sweeper, per_axis};
use staggerflow_mesh::{Real, stencil};

use super::super::{CompiledClosure, State};
use super::sparse::{DragStep, Dragged, WallDrag};
use super::value_at;

/// A weight times the rise from one value to another, which lie at these offsets from a point.
#[derive(Debug, Clone, Copy)]
pub(super) struct Link {
    pub(super) ends: [isize; 2],
    pub(super) weight: f64,
}

#[derive(Default)]
pub(crate) struct Links {
    pub(super) fixed: Sparse<Link>,
    /// Each counts as the weight of its drag, less one.
    pub(super) dragged: Sparse<(Link, WallDrag)>,
}

/// The values that links read.
pub(crate) enum Operand<'a, T, const D: usize> {
    Field(&'a Buffer<T>),
    /// One field less another.
    Difference(&'a Buffer<T>, &'a Buffer<T>),
    /// A closure's pressure in a state.
    Pressure(&'a dyn CompiledClosure<T, D>, &'a State<T, D>),
}

impl<T: Real, const D: usize> Operand<'_, T, D> {
    #[inline(always)]
    pub(super) fn at<E, P: AnyPoint<T, E, D>>(&self, point: P) -> P::Value {
        match *self {
            Self::Field(field) => point.get(field),
            Self::Difference(field, less) => point.get(field) - point.get(less),
            Self::Pressure(closure, state) => pressure_at(closure, state, point),
        }
    }
}

#[inline(never)]
fn pressure_at<T: Real, E, P: AnyPoint<T, E, D>, const D: usize>(
    closure: &dyn CompiledClosure<T, D>,
    state: &State<T, D>,
    point: P,
) -> P::Value {
    let energy =
        stencil::kinetic_energy(&per_axis::<_, D>(|a| point.samples(&state[a])), stencil::HERE);
    P::either(
        [point.get(state.variable()), energy],
        |[a, b]| closure.pressure(a, b),
        |[a, b]| closure.traced_pressure(a, b),
    )
}

/// Where the sums of links go: to each of some fields with its factor, and times the values of any further one.
#[derive(Clone, Copy)]
pub(crate) struct Targets<'a, T> {
    pub(crate) fields: &'a [(&'a Buffer<T>, f64)],
    pub(crate) times: Option<&'a Buffer<T>>,
}

impl Link {
    /// Its weight times its rise.
    #[inline(always)]
    pub(super) fn term<T: Real, E, P: AnyPoint<T, E, D>, const D: usize>(
        point: P,
        link: impl Fn(&E) -> &Link + Copy,
        operand: &Operand<'_, T, D>,
        factor: Option<P::Value>,
    ) -> P::Value {
        let [weight] = point.numbers(0, |entry| [link(entry).weight]);
        let from = operand.at(point.led(0, |entry| link(entry).ends[0]));
        let to = operand.at(point.led(1, |entry| link(entry).ends[1]));
        factor.map_or(weight, |factor| weight * factor) * (to - from)
    }

    /// That of one which has a drag.
    #[inline(always)]
    pub(super) fn dragged_term<T: Real, E: Dragged, P: AnyPoint<T, E, D>, const D: usize>(
        point: P,
        link: impl Fn(&E) -> &Link + Copy,
        operand: &Operand<'_, T, D>,
        step: DragStep,
    ) -> P::Value {
        Self::term(point, link, operand, Some(WallDrag::at(point).weight(step) - 1.0))
    }
}

/// With a step of the drag, it is for the links that have one.
struct Sum<'a, T, S, const D: usize> {
    operand: &'a Operand<'a, T, D>,
    targets: Targets<'a, T>,
    step: S,
}

impl<T: Real> Targets<'_, T> {
    #[inline(always)]
    fn add<E, P: AnyPoint<T, E, D>, const D: usize>(self, point: P, sum: P::Value) {
        let sum = self.times.map_or(sum, |field| sum * point.get(field));
        match *self.fields {
            [(field, factor)] => point.add(field, sum * factor),
            _ => self.fields.iter().for_each(|&(field, factor)| point.add(field, sum * factor)),
        }
    }
}

impl<T: Real, const D: usize> PointKernel<T, Link, D> for Sum<'_, T, (), D> {
    const IS_GROUPED: bool = true;

    #[inline(always)]
    fn run<P: AnyPoint<T, Link, D>>(&mut self, point: P) {
        let mut sum = P::Value::from(0.0);
        for member in point.members() {
            sum = sum + Link::term(member, |link| link, self.operand, None);
        }
        self.targets.add(point, sum);
    }
}

impl<T: Real, const D: usize> PointKernel<T, (Link, WallDrag), D> for Sum<'_, T, DragStep, D> {
    const IS_GROUPED: bool = true;

    #[inline(always)]
    fn run<P: AnyPoint<T, (Link, WallDrag), D>>(&mut self, point: P) {
        let mut sum = P::Value::from(0.0);
        for member in point.members() {
            sum = sum + Link::dragged_term(member, |(link, _)| link, self.operand, self.step);
        }
        self.targets.add(point, sum);
    }
}

impl Links {
    /// Calls `visit(point, ends, weight, drag)` for all, with offsets in a buffer: first those without a drag, then the others.
    pub(crate) fn each(&self, mut visit: impl FnMut(usize, [usize; 2], f64, Option<WallDrag>)) {
        let fixed = self.fixed.iter().map(|(at, link)| (at, link, None));
        for (at, link, drag) in
            fixed.chain(self.dragged.iter().map(|(at, (link, drag))| (at, link, Some(*drag))))
        {
            visit(at, link.ends.map(|by| at.wrapping_add_signed(by)), link.weight, drag);
        }
    }

    /// Adds a multiple of their sums over one field to another, with no drag.
    #[inline(never)]
    pub(super) fn add<T: Real, const D: usize>(
        &self,
        sweeper: &Sweeper<T, D>,
        scale: f64,
        [from, to]: [&Buffer<T>; 2],
        block: Block<D>,
    ) {
        self.apply(
            sweeper,
            &Operand::Field(from),
            Targets { fields: &[(to, scale)], times: None },
            None,
            block,
        );
    }

    /// Adds their sums to some fields. Those with a drag count only in a step of that.
    #[inline(always)]
    pub(crate) fn apply<T: Real, const D: usize>(
        &self,
        sweeper: &Sweeper<T, D>,
        operand: &Operand<'_, T, D>,
        targets: Targets<'_, T>,
        step: Option<DragStep>,
        block: Block<D>,
    ) {
        sweeper.visit_points(&self.fixed, Sum { operand, targets, step: () }, block);
        if let Some(step) = step {
            sweeper.visit_points(&self.dragged, Sum { operand, targets, step }, block);
        }
    }

    /// Their sum at one of the host's points, with no drag.
    pub(super) fn sum_at<T: Real, const D: usize>(
        &self,
        field: &Buffer<T>,
        point: Block<D>,
    ) -> f64 {
        let own = self.fixed.in_rows(point).filter(|(row, x, _)| row + x == point.first.offset);
        let value = |by: isize| value_at(field, point.first.offset.wrapping_add_signed(by));
        own.fold(0.0, |sum, (.., link)| {
            sum + link.weight * (value(link.ends[1]) - value(link.ends[0]))
        })
    }
}
