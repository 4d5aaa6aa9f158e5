//! Values where they are not stored, and what else follows from the fields. None reaches further
//! than half the order.

use super::Factor::{
    CellCouplingAbove, Coupling, FaceCouplingBelow, InverseGap, InverseWidth, Width,
};
use super::pairs::{
    Weights, across, across_scale, difference, has_third_pair, is_high, pair, sum_of_pairs, total,
};
use super::{HERE, Offset, Samples, Spacing, add_gradient, add_second_derivative};
use crate::{Location, Number, for_axes};

/// The mean of the two centred values on either side of the cell's low face.
#[inline(always)]
pub fn on_face<V: Number>(field: &impl Samples<V>, axis: usize) -> V {
    (field.at(HERE) + field.at(HERE.moved(axis, -1))) * 0.5
}

/// The plain mean of a centred field on the cell's low face, to the spacing's order.
#[inline(always)]
pub fn on_face_at_order<V: Number, const D: usize>(
    spacing: &impl Spacing<V, D>,
    field: &impl Samples<V>,
    axis: usize,
) -> V {
    total(spacing, field, HERE, axis) * spacing.order().mean(1)
}

/// The velocity through the face at `offset`, for a method that moves things only between neighbours:
/// its second-order divergence is the velocity's divergence at the spacing's order.
#[inline(always)]
pub fn flux_velocity<V: Number, M: Spacing<V, D>, const D: usize>(
    spacing: &M,
    normal: &impl Samples<V>,
    offset: Offset,
    axis: usize,
) -> V {
    let sum = sum_of_pairs!(Difference, spacing: M, |pair| {
        let mut sum = normal.at(offset);
        for steps in 1..pair {
            sum = sum + normal.at(offset.moved(axis, -steps)) + normal.at(offset.moved(axis, steps));
        }
        sum
    });
    Weights::Difference.lead(spacing, sum)
}

/// The value at `to` of a field that lives at `from`; both are centres or faces. The mean is by
/// width, so that moving a field there is the transpose of moving one back.
#[inline(always)]
pub fn interpolate<V: Number, const D: usize>(
    spacing: &impl Spacing<V, D>,
    field: &impl Samples<V>,
    from: Location,
    to: Location,
) -> V {
    moved_to(spacing, field, from, to, HERE)
}

/// The derivative along `axis`, at `to`, of a field that lives at `from`.
#[inline(always)]
pub fn derivative<V: Number, M: Spacing<V, D>, const D: usize>(
    spacing: &M,
    field: &impl Samples<V>,
    from: Location,
    to: Location,
    axis: usize,
) -> V {
    let (down, up) = (HERE.moved(axis, -1), HERE.moved(axis, 1));
    let on_faces = (from.is_on_faces(axis), to.is_on_faces(axis));
    let from = if on_faces.0 { Location::Center } else { from };
    let to = if on_faces.1 { Location::Center } else { to };
    let per_length = spacing.get(axis, if on_faces.1 { InverseGap } else { InverseWidth });
    if is_high!(spacing: M) {
        // A loop, since each value may be a mean of thirty-six.
        let (order, mut sum) = (spacing.order(), V::from(0.0));
        let pairs = order.pairs() as isize;
        let first = isize::from(on_faces == (true, false)) - pairs;
        for steps in first..pairs + isize::from(on_faces != (false, true)) {
            let weight = match on_faces {
                (true, false) => order.difference(steps),
                (false, true) => order.difference(steps + 1),
                _ => 0.5 * steps as f64 * order.curvature(steps),
            };
            sum = moved_to(spacing, field, from, to, HERE.moved(axis, steps))
                .mul_add(weight.into(), sum);
        }
        return sum * per_length;
    }
    match on_faces {
        (true, true) => (field.at(up) - field.at(down)) * (per_length * 0.5),
        (true, false) => {
            (moved_to(spacing, field, from, to, up) - moved_to(spacing, field, from, to, HERE))
                * per_length
        }
        (false, true) => {
            (moved_to(spacing, field, from, to, HERE) - moved_to(spacing, field, from, to, down))
                * per_length
        }
        (false, false) if M::UNIFORM => {
            (moved_to(spacing, field, from, to, up) - moved_to(spacing, field, from, to, down))
                * (per_length * 0.5)
        }
        (false, false) => {
            let here = moved_to(spacing, field, from, to, HERE);
            let low = here - moved_to(spacing, field, from, to, down);
            let high = moved_to(spacing, field, from, to, up) - here;
            high.mul_add(spacing.get(axis, CellCouplingAbove), low * spacing.get(axis, Coupling))
                * (spacing.get(axis, Width) * 0.5)
        }
    }
}

/// The derivative of `div u` along `axis`, on the cell's low face. The divergence is of the
/// spacing's order, and its derivative of the second.
#[inline(always)]
pub fn divergence_gradient<V: Number, M: Spacing<V, D>, const D: usize>(
    spacing: &M,
    velocity: &[impl Samples<V>; D],
    axis: usize,
) -> V {
    let (face, down, u) = (Location::Face(axis), HERE.moved(axis, -1), &velocity[axis]);
    let mut sum = if is_high!(spacing: M) {
        difference(spacing, u, HERE.moved(axis, 1), axis) * spacing.get(axis, Coupling)
            - difference(spacing, u, HERE, axis) * spacing.get(axis, FaceCouplingBelow)
    } else {
        add_second_derivative(V::from(-0.0), V::from(1.0), spacing, u, face, axis)
    };
    for_axes!(other in D, {
        if other != axis {
            let u = &velocity[other];
            let twist = difference(spacing, u, HERE.moved(other, 1), other)
                - difference(spacing, u, down.moved(other, 1), other);
            sum = twist.mul_add(spacing.get(other, InverseWidth) * spacing.get(axis, InverseGap), sum);
        }
    });
    Weights::Difference.lead(spacing, sum)
}

/// `offset` has no steps along the axis of `to`.
#[inline(always)]
fn moved_to<V: Number, M: Spacing<V, D>, const D: usize>(
    spacing: &M,
    field: &impl Samples<V>,
    from: Location,
    to: Location,
    offset: Offset,
) -> V {
    let (order, scale) = (spacing.order(), across_scale(spacing));
    match (from, to) {
        (Location::Face(own), Location::Face(axis)) if own != axis => {
            if is_high!(spacing: M) {
                let mut sum = V::from(0.0);
                for steps in 1 - order.pairs() as isize..1 + order.pairs() as isize {
                    let beside =
                        across::<V, M, D, false>(spacing, field, offset.moved(own, steps), axis);
                    sum = beside.mul_add(V::from(order.mean(steps) * scale), sum);
                }
                sum
            } else {
                let low = across::<V, M, D, false>(spacing, field, offset, axis);
                let high = across::<V, M, D, false>(spacing, field, offset.moved(own, 1), axis);
                (low + high) * (0.5 * scale)
            }
        }
        (Location::Face(own), Location::Center) => {
            total(spacing, field, offset.moved(own, 1), own) * order.mean(1)
        }
        (Location::Center, Location::Face(axis)) => {
            across::<V, M, D, false>(spacing, field, offset, axis) * scale
        }
        _ => field.at(offset),
    }
}

/// The kinetic energy `|u|² / 2` at the centre of the cell at `offset`, to second order.
#[inline(always)]
pub fn kinetic_energy<V: Number, const D: usize>(
    velocity: &[impl Samples<V>; D],
    offset: Offset,
) -> V {
    squares(velocity, offset, 1) * 0.25
}

/// The kinetic energy of the cell being computed, to the spacing's order. Its integral is the one that
/// convection conserves.
#[inline(always)]
pub fn centered_kinetic_energy<V: Number, M: Spacing<V, D>, const D: usize>(
    spacing: &M,
    velocity: &[impl Samples<V>; D],
) -> V {
    let sum = sum_of_pairs!(Mean, spacing: M, |pair| squares(velocity, HERE, pair));
    sum * (0.5 * spacing.order().mean(1))
}

/// The sum of the squares on one pair of faces along each axis.
#[inline(always)]
fn squares<V: Number, const D: usize>(
    velocity: &[impl Samples<V>; D],
    offset: Offset,
    number: isize,
) -> V {
    // Adding to -0 is no operation, so the first term costs one multiplication.
    let mut squares = V::from(-0.0);
    for_axes!(axis in D, {
        let [low, high] = pair(&velocity[axis], offset.moved(axis, 1), axis, number);
        squares = high.mul_add(high, low.mul_add(low, squares));
    });
    squares
}

/// One component of the vorticity, on the cell's low edge along it. In 2D only component 2 exists.
#[inline(always)]
pub fn vorticity<V: Number, const D: usize>(
    spacing: &impl Spacing<V, D>,
    velocity: &[impl Samples<V>; D],
    component: usize,
) -> V {
    let (first, second) = ((component + 1) % 3, (component + 2) % 3);
    let sum = add_gradient(V::from(0.0), V::from(1.0), spacing, &velocity[second], first);
    add_gradient(sum, V::from(-1.0), spacing, &velocity[first], second)
}

/// The components that the vorticity has in this many dimensions.
pub fn vorticity_components(dimensions: usize) -> std::ops::Range<usize> {
    if dimensions == 2 { 2..3 } else { 0..3 }
}
