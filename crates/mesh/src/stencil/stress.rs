//! Stresses and fluxes with a coefficient that varies from cell to cell.
//!
//! The coefficient lives at the centres, and its plain mean serves on faces and edges. These terms are
//! of second order, conserve what they move, and make no energy unless the coefficient is negative.

use super::Factor::{
    CellCouplingAbove, Coupling, FaceCouplingBelow, InverseGap, InverseWidth, Width,
};
use super::pairs::{Weights, difference, for_each};
use super::{HERE, Samples, SecondOrder, Spacing};
use crate::{Number, for_axes};

/// `∂u_a/∂x_b + ∂u_b/∂x_a` at the spacing's order, on an edge of the cell. Each of the two axes comes with
/// the side of the cell that the edge is on: 0 for the low one and 1 for the high one.
#[inline(always)]
pub fn shear_rate<V: Number, M: Spacing<V, D>, const D: usize>(
    spacing: &M,
    velocity: &[impl Samples<V>; D],
    (a, side_a): (usize, isize),
    (b, side_b): (usize, isize),
) -> V {
    let edge = HERE.moved(a, side_a).moved(b, side_b);
    let along_a = difference(spacing, &velocity[b], edge, a) * per_gap(spacing, a, side_a);
    let sum =
        difference(spacing, &velocity[a], edge, b).mul_add(per_gap(spacing, b, side_b), along_a);
    Weights::Difference.lead(spacing, sum)
}

/// One over the distance between the centres around one side of the cell.
#[inline(always)]
fn per_gap<V: Number, M: Spacing<V, D>, const D: usize>(
    spacing: &M,
    axis: usize,
    side: isize,
) -> V {
    match M::UNIFORM || side == 0 {
        true => spacing.get(axis, InverseGap),
        false => spacing.get(axis, CellCouplingAbove) * spacing.get(axis, Width),
    }
}

/// The sum of the four centred values around such an edge.
#[inline(always)]
pub fn around_edge<V: Number>(
    field: &impl Samples<V>,
    (a, side_a): (usize, isize),
    (b, side_b): (usize, isize),
) -> V {
    let high = HERE.moved(a, side_a).moved(b, side_b);
    let low = high.moved(b, -1);
    (field.at(high) + field.at(high.moved(a, -1))) + (field.at(low) + field.at(low.moved(a, -1)))
}

/// `2 S:S` of a multiple of the velocity, at a centre and to second order. A cell has a quarter of each of its edges.
#[inline(always)]
pub fn strain_squared<V: Number, const D: usize>(
    spacing: &impl Spacing<V, D>,
    velocity: &[impl Samples<V>; D],
    scale: V,
) -> V {
    let mut sum = V::from(0.0);
    for_axes!(a in D, {
        let stretch = (velocity[a].at(HERE.moved(a, 1)) - velocity[a].at(HERE)) * (scale * spacing.get(a, InverseWidth));
        sum = stretch.mul_add(stretch * 2.0, sum);
        for_axes!(b in D, {
            if a < b {
                for_each!(corner in [0, 1, 2, 3], {
                    let shear = shear_rate(&SecondOrder(spacing), velocity, (a, corner % 2), (b, corner / 2)) * scale;
                    sum = shear.mul_add(shear * 0.25, sum);
                });
            }
        });
    });
    sum
}

/// Adds one component of `div(2 viscosity S)`, on that component's face.
#[inline(always)]
pub fn add_stress_divergence<V: Number, const D: usize>(
    mut sum: V,
    scale: V,
    spacing: &impl Spacing<V, D>,
    (viscosity, velocity): (&impl Samples<V>, &[impl Samples<V>; D]),
    component: usize,
) -> V {
    let (u, [down, up]) =
        (&velocity[component], [HERE.moved(component, -1), HERE.moved(component, 1)]);
    let above = viscosity.at(HERE) * (u.at(up) - u.at(HERE));
    let below = viscosity.at(down) * (u.at(down) - u.at(HERE));
    sum = above.mul_add(scale * 2.0 * spacing.get(component, Coupling), sum);
    sum = below.mul_add(scale * 2.0 * spacing.get(component, FaceCouplingBelow), sum);
    for_axes!(axis in D, {
        if axis != component {
            let mut stresses = [sum; 2];
            for_each!(side in [1, 0], {
                // In the order of the axes, so that two components share the work on their common edge.
                let (a, b) = match component < axis {
                    true => ((component, 0), (axis, side)),
                    false => ((axis, side), (component, 0)),
                };
                stresses[side as usize] = around_edge(viscosity, a, b) * shear_rate(&SecondOrder(spacing), velocity, a, b);
            });
            sum = (stresses[1] - stresses[0]).mul_add(scale * 0.25 * spacing.get(axis, InverseWidth), sum);
        }
    });
    sum
}

/// Adds `div(diffusivity grad s)` of a centred field.
#[inline(always)]
pub fn add_variable_diffusion<V: Number, const D: usize>(
    mut sum: V,
    scale: V,
    spacing: &impl Spacing<V, D>,
    (diffusivity, field): (&impl Samples<V>, &impl Samples<V>),
) -> V {
    for_axes!(axis in D, {
        for (steps, coupling) in [(-1, Coupling), (1, CellCouplingAbove)] {
            let there = HERE.moved(axis, steps);
            let gain = (diffusivity.at(HERE) + diffusivity.at(there)) * (field.at(there) - field.at(HERE));
            sum = gain.mul_add(scale * 0.5 * spacing.get(axis, coupling), sum);
        }
    });
    sum
}
