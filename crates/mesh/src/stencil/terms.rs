//! The terms of the equations.

use super::Factor::{CellCouplingAbove, Coupling, FaceCouplingBelow, InverseGap, InverseWidth};
use super::pairs::{
    Weights, across, across_scale, difference, for_each, has_third_pair, is_high, sum_of_pairs,
    total,
};
use super::{HERE, Samples, Spacing, WideFactor};
use crate::{Location, Number, for_axes};

/// Adds the divergence of `velocity` at the cell's centre.
#[inline(always)]
pub fn add_divergence<V: Number, const D: usize>(
    mut sum: V,
    scale: V,
    spacing: &impl Spacing<V, D>,
    velocity: &[impl Samples<V>; D],
) -> V {
    let scale = Weights::Difference.lead(spacing, scale);
    for_axes!(axis in D, {
        let difference = difference(spacing, &velocity[axis], HERE.moved(axis, 1), axis);
        sum = difference.mul_add(scale * spacing.get(axis, InverseWidth), sum);
    });
    sum
}

/// Adds the derivative along `axis` of values at its centres, on the cell's low face.
#[inline(always)]
pub fn add_gradient<V: Number, const D: usize>(
    sum: V,
    scale: V,
    spacing: &impl Spacing<V, D>,
    field: &impl Samples<V>,
    axis: usize,
) -> V {
    let scale = Weights::Difference.lead(spacing, scale);
    difference(spacing, field, HERE, axis).mul_add(scale * spacing.get(axis, InverseGap), sum)
}

/// Adds the Laplacian of a field, where the field lives. It reaches half the order.
#[inline(always)]
pub fn add_laplacian<V: Number, const D: usize>(
    mut sum: V,
    scale: V,
    spacing: &impl Spacing<V, D>,
    field: &impl Samples<V>,
    location: Location,
) -> V {
    for_axes!(axis in D, {
        sum = add_second_derivative(sum, scale, spacing, field, location, axis);
    });
    sum
}

/// Adds one axis's term of the Laplacian.
#[inline(always)]
pub fn add_second_derivative<V: Number, M: Spacing<V, D>, const D: usize>(
    sum: V,
    scale: V,
    spacing: &M,
    field: &impl Samples<V>,
    location: Location,
    axis: usize,
) -> V {
    // The forms are equal; each is the one with the fewest instructions left in a sweep.
    if const { M::UNIFORM } {
        let curvature = sum_of_pairs!(Curvature, spacing: M, |steps| {
            let [below, here, above] = in_line(field, axis, steps);
            match location {
                Location::Center => here.mul_add(V::from(-2.0), above + below),
                _ => above + below - (here + here),
            }
        });
        let scale = Weights::Curvature.lead(spacing, scale);
        return curvature.mul_add(scale * spacing.get(axis, Coupling), sum);
    }
    let on_faces = location.is_on_faces(axis);
    if is_high!(spacing: M) {
        let mut coupled = V::from(-0.0);
        for_each!(steps in [1, 2, 3], {
            if steps < 3 || has_third_pair!(spacing: M) {
                let (down, up) = match on_faces {
                    true => (WideFactor::FaceCoupling(-steps), WideFactor::FaceCoupling(steps)),
                    false => (WideFactor::CellCoupling(-steps), WideFactor::CellCoupling(steps)),
                };
                coupled = add_coupled(coupled, spacing, field, (axis, steps), down, up);
            }
        });
        return coupled.mul_add(scale, sum);
    }
    let [below, here, above] = in_line(field, axis, 1);
    let (to_below, to_above) = match on_faces {
        true => (spacing.get(axis, FaceCouplingBelow), spacing.get(axis, Coupling)),
        false => (spacing.get(axis, Coupling), spacing.get(axis, CellCouplingAbove)),
    };
    match axis {
        0 => (above - here).mul_add(to_above, (below - here) * to_below).mul_add(scale, sum),
        _ => {
            (above - here).mul_add(scale * to_above, (below - here).mul_add(scale * to_below, sum))
        }
    }
}

/// Adds the divergence of the gradient of a centred field, by which sound travels. At second order
/// that is the Laplacian; above it, the spacing must give its wide factors even if it is uniform.
#[inline(always)]
pub fn add_wave_operator<V: Number, M: Spacing<V, D>, const D: usize>(
    mut sum: V,
    scale: V,
    spacing: &M,
    field: &impl Samples<V>,
) -> V {
    if is_high!(spacing: M) {
        for_axes!(axis in D, {
            let mut all = V::from(-0.0);
            for_each!(steps in [1, 2, 3, 4, 5], {
                if steps < 4 || has_third_pair!(spacing: M) {
                    let (down, up) = (WideFactor::Wave(-steps), WideFactor::Wave(steps));
                    all = add_coupled(all, spacing, field, (axis, steps), down, up);
                }
            });
            sum = all.mul_add(scale, sum);
        });
        sum
    } else {
        add_laplacian(sum, scale, spacing, field, Location::Center)
    }
}

/// Adds the rises to the values so many steps below and above, each times its factor.
#[inline(always)]
fn add_coupled<V: Number, const D: usize>(
    sum: V,
    spacing: &impl Spacing<V, D>,
    field: &impl Samples<V>,
    (axis, steps): (usize, isize),
    to_below: WideFactor,
    to_above: WideFactor,
) -> V {
    let [below, here, above] = in_line(field, axis, steps);
    let sum = (below - here).mul_add(spacing.wide(axis, to_below), sum);
    (above - here).mul_add(spacing.wide(axis, to_above), sum)
}

/// Adds one component of the convection `div(u u)`, on that component's face.
#[inline(always)]
pub fn add_convection<V: Number, const D: usize>(
    mut sum: V,
    scale: V,
    spacing: &impl Spacing<V, D>,
    velocity: &[impl Samples<V>; D],
    component: usize,
) -> V {
    for_axes!(axis in D, {
        sum = add_convection_along(sum, scale, spacing, velocity, component, axis);
    });
    sum
}

/// Adds one axis's term of a component of the convection.
#[inline(always)]
pub fn add_convection_along<V: Number, M: Spacing<V, D>, const D: usize>(
    sum: V,
    scale: V,
    spacing: &M,
    velocity: &[impl Samples<V>; D],
    component: usize,
    axis: usize,
) -> V {
    let (carried, is_own) = (&velocity[component], axis == component);
    if is_own && !(is_high!(spacing: M)) {
        // With one pair, the sum below is a difference of squares, `middle (above - below)`. Each
        // form of it needs the fewest multiplications where it is used.
        let [below, here, above] = in_line(carried, axis, 1);
        let (middle, scale) = if M::UNIFORM || axis > 0 {
            (above + below + (here + here), scale * 0.25)
        } else {
            (((above - here) + (below - here)).mul_add(V::from(0.25), here), scale)
        };
        return (middle * (above - below)).mul_add(scale * spacing.get(axis, InverseGap), sum);
    }
    let inflow = sum_of_pairs!(Difference, spacing: M, |pair| {
        let [below, here, above] = in_line(carried, axis, 2 * pair - 1);
        let high = convecting_speed(spacing, &velocity[axis], component, axis, pair);
        let low = convecting_speed(spacing, &velocity[axis], component, axis, 1 - pair);
        (-(above + here)).mul_add(high, (below + here) * low)
    });
    let (weight, factor) = match is_own {
        true => (spacing.order().mean(1), InverseGap),
        false => (across_scale(spacing), InverseWidth),
    };
    let scale = Weights::Difference.lead(spacing, scale * (-0.5 * weight));
    inflow.mul_add(scale * spacing.get(axis, factor), sum)
}

/// The speed along an axis, so many steps up it, where a component is carried. Across the component it is a
/// mean by width, and otherwise a plain one. A sum stands for a plain mean, and the caller's weight makes up for it.
#[inline(always)]
fn convecting_speed<V: Number, M: Spacing<V, D>, const D: usize>(
    spacing: &M,
    along: &impl Samples<V>,
    component: usize,
    axis: usize,
    steps: isize,
) -> V {
    if const { M::UNIFORM } || axis == component {
        total(spacing, along, HERE.moved(axis, steps), component)
    } else {
        across::<V, M, D, true>(spacing, along, HERE.moved(axis, steps), component)
    }
}

/// The values so many steps below, here, and as many above along an axis.
#[inline(always)]
fn in_line<V>(field: &impl Samples<V>, axis: usize, steps: isize) -> [V; 3] {
    let (down, up) = (HERE.moved(axis, steps.wrapping_neg()), HERE.moved(axis, steps));
    [field.at(down), field.at(HERE), field.at(up)]
}

/// Adds the advection `u · grad s` of a centred field.
#[inline(always)]
pub fn add_advection<V: Number, M: Spacing<V, D>, const D: usize>(
    mut sum: V,
    scale: V,
    spacing: &M,
    velocity: &[impl Samples<V>; D],
    field: &impl Samples<V>,
) -> V {
    let scale = Weights::Difference.lead(spacing, scale * 0.5);
    for_axes!(axis in D, {
        let both = sum_of_pairs!(Difference, spacing: M, |pair| {
            let [below, here, above] = in_line(field, axis, 2 * pair - 1);
            let low = velocity[axis].at(HERE.moved(axis, 1 - pair)) * (here - below);
            velocity[axis].at(HERE.moved(axis, pair)).mul_add(above - here, low)
        });
        sum = both.mul_add(scale * spacing.get(axis, InverseWidth), sum);
    });
    sum
}

/// Adds the transport `div(u (s - pivot))` of a centred field: `u · grad s + (s - pivot) div u`.
#[inline(always)]
pub fn add_transport<V: Number, const D: usize>(
    sum: V,
    scale: V,
    spacing: &impl Spacing<V, D>,
    velocity: &[impl Samples<V>; D],
    field: &impl Samples<V>,
    pivot: V,
) -> V {
    let sum = add_advection(sum, scale, spacing, velocity, field);
    add_divergence(sum, scale * (field.at(HERE) - pivot), spacing, velocity)
}
