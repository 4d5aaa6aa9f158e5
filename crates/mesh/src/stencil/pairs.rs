//! Every stencil is a weighted sum over pairs of values, and second order is its first pair.
//!
//! A sum leaves out the weight of that pair, which joins the scale outside a sweep's loop.

use super::Factor::ShareBelow;
use super::{Offset, Samples, Spacing, WideFactor};
use crate::{Number, Order};

/// Whether a spacing of this type is above second order. Where it cannot be, what depends on this is
/// not compiled at all.
macro_rules! is_high {
    ($spacing:ident: $type:ident) => {
        const { $type::HIGHEST_ORDER.is_high() }
        &&$spacing.order().is_high()
    };
}

/// Whether a spacing of this type is of sixth order.
macro_rules! has_third_pair {
    ($spacing:ident: $type:ident) => {
        const { $type::HIGHEST_ORDER.pairs() > 2 }
        &&$spacing.order().pairs() > 2
    };
}

/// The weighted sum of a term over the pairs, over the weight of the first.
///
/// A closure would keep the axis in memory. The compiler then copies every branch of the term before it
/// finds which one is taken.
macro_rules! sum_of_pairs {
    ($weights:ident, $spacing:ident: $type:ident, |$pair:ident| $term:expr) => {{
        let $pair: isize = 1;
        let mut sum = $term;
        if is_high!($spacing: $type) {
            let $pair: isize = 2;
            sum = $term.mul_add(Weights::$weights.ratio($spacing.order(), 2).into(), sum);
            if has_third_pair!($spacing: $type) {
                let $pair: isize = 3;
                sum = $term.mul_add(const { Weights::$weights.ratio($crate::Order::Sixth, 3) }.into(), sum);
            }
        }
        sum
    }};
}

/// `for name in [values]`, unrolled.
macro_rules! for_each {
    ($name:ident in [$($value:expr),*], $body:block) => {{$({
        let $name: isize = $value;
        $body
    })*}};
}
pub(super) use {for_each, has_third_pair, is_high, sum_of_pairs};

/// The weights of the first, second and third pair.
#[derive(Clone, Copy)]
pub(super) enum Weights {
    Mean,
    Difference,
    Curvature,
}

impl Weights {
    #[inline(always)]
    const fn of(self, order: Order, pair: isize) -> f64 {
        match self {
            Self::Mean => 2.0 * order.mean(pair),
            Self::Difference => order.difference(pair),
            Self::Curvature => order.curvature(pair),
        }
    }

    /// `scale` times the weight of the first pair.
    #[inline(always)]
    pub(super) fn lead<V: Number, M: Spacing<V, D>, const D: usize>(
        self,
        spacing: &M,
        scale: V,
    ) -> V {
        if is_high!(spacing: M) { scale * self.of(spacing.order(), 1) } else { scale }
    }

    /// The weight of a pair over that of the first.
    #[inline(always)]
    pub(super) const fn ratio(self, order: Order, pair: isize) -> f64 {
        self.of(order, pair) / self.of(order, 1)
    }
}

/// The values of a pair around the place halfway between `offset` and the one below it.
#[inline(always)]
pub(super) fn pair<V>(field: &impl Samples<V>, offset: Offset, axis: usize, pair: isize) -> [V; 2] {
    [
        field.at(offset.moved(axis, pair.wrapping_neg())),
        field.at(offset.moved(axis, pair.wrapping_sub(1))),
    ]
}

/// The difference at that place.
#[inline(always)]
pub(super) fn difference<V: Number, M: Spacing<V, D>, const D: usize>(
    spacing: &M,
    field: &impl Samples<V>,
    offset: Offset,
    axis: usize,
) -> V {
    sum_of_pairs!(Difference, spacing: M, |number| {
        let [below, above] = pair(field, offset, axis, number);
        above - below
    })
}

/// Twice the plain mean there.
#[inline(always)]
pub(super) fn total<V: Number, M: Spacing<V, D>, const D: usize>(
    spacing: &M,
    field: &impl Samples<V>,
    offset: Offset,
    axis: usize,
) -> V {
    sum_of_pairs!(Mean, spacing: M, |number| {
        let [below, above] = pair(field, offset, axis, number);
        below + above
    })
}

/// The mean by width there, over [`across_scale`]. `offset` has no steps along the axis.
#[inline(always)]
pub(super) fn across<V: Number, M: Spacing<V, D>, const D: usize, const IS_FLUX: bool>(
    spacing: &M,
    field: &impl Samples<V>,
    offset: Offset,
    axis: usize,
) -> V {
    if const { M::UNIFORM } {
        total(spacing, field, offset, axis)
    } else if is_high!(spacing: M) {
        let mut sum = V::from(-0.0);
        for_each!(steps in [-1, 0, -2, 1, -3, 2], {
            if steps > -3 && steps < 2 || has_third_pair!(spacing: M) {
                let share =
                    if IS_FLUX { WideFactor::FluxShare(steps) } else { WideFactor::Share(steps) };
                sum = field.at(offset.moved(axis, steps)).mul_add(spacing.wide(axis, share), sum);
            }
        });
        sum
    } else {
        let [below, above] = pair(field, offset, axis, 1);
        (below - above).mul_add(spacing.get(axis, ShareBelow), above)
    }
}

#[inline(always)]
pub(super) fn across_scale<V, M: Spacing<V, D>, const D: usize>(spacing: &M) -> f64 {
    if M::UNIFORM { spacing.order().mean(1) } else { 1.0 }
}
