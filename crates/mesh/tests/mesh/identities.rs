//! What holds to round-off on any grid, however it is stretched.

use std::array;

use proptest::prelude::*;
use staggerflow_conformance::strategies::{
    axis, field, grid, solenoidal_velocity, stretched_axis, velocity,
};
use staggerflow_mesh::{Field, Grid, Location, operators};

use crate::seeded;

crate::in_2d_and_3d!(
    divergence_is_minus_the_transpose_of_the_gradient,
    the_laplacian_is_the_divergence_of_the_gradient,
    a_gradient_has_no_vorticity,
    momentum_is_conserved,
    convection_conserves_the_energy_of_a_solenoidal_field,
    advection_by_a_solenoidal_field_conserves_the_mean_and_the_variance,
    the_energy_at_centres_adds_up_to_that_on_faces,
);

/// Values are about 1, and a second difference over the narrowest cell is under 1e4.
const ROUND_OFF: f64 = 1e-11;

type Velocity<const D: usize> = [Field<f64, D>; D];

fn grids<const D: usize>() -> impl Strategy<Value = Grid<D>> {
    grid(axis(1..=7))
}

fn scalars<const D: usize>() -> impl Strategy<Value = Field<f64, D>> {
    grids().prop_flat_map(|grid| field(&grid, Location::Center))
}

/// The volume mean of a product.
fn dot<const D: usize>(a: &Field<f64, D>, b: &Field<f64, D>) -> f64 {
    let mut product = a.clone();
    b.iter().for_each(|(index, value)| product[index] *= value);
    product.mean()
}

fn vector_dot<const D: usize>(a: &Velocity<D>, b: &Velocity<D>) -> f64 {
    a.iter().zip(b).map(|(a, b)| dot(a, b)).sum()
}

/// The same velocity, with no flow through the boundaries.
fn enclosed<const D: usize>(mut velocity: Velocity<D>) -> Velocity<D> {
    let grid = velocity[0].grid().clone();
    for (a, axis) in grid.axes().iter().enumerate().filter(|(_, axis)| !axis.is_periodic()) {
        for index in grid.indices(Location::Face(a)).filter(|i| i[a] % axis.cells() == 0) {
            velocity[a][index] = 0.0;
        }
    }
    velocity
}

fn divergence_is_minus_the_transpose_of_the_gradient<const D: usize>() {
    let cases = grids::<D>()
        .prop_flat_map(|grid| (velocity(&grid).prop_map(enclosed), field(&grid, Location::Center)));
    proptest!(seeded(64), |((u, p) in cases)| {
        let sum = dot(&operators::divergence(&u)?, &p) + vector_dot(&operators::gradient(&p)?, &u);
        prop_assert!(sum.abs() < ROUND_OFF, "{sum:e}");
    });
}

fn the_laplacian_is_the_divergence_of_the_gradient<const D: usize>() {
    proptest!(seeded(64), |(p in scalars::<D>())| {
        let composed = operators::divergence(&operators::gradient(&p)?)?;
        prop_assert!(approx::abs_diff_eq!(composed, operators::laplacian(&p), epsilon = ROUND_OFF));
    });
}

fn a_gradient_has_no_vorticity<const D: usize>() {
    proptest!(seeded(64), |(p in scalars::<D>())| {
        let vorticity = operators::vorticity(&operators::gradient(&p)?)?;
        prop_assert_eq!(vorticity.len(), if D == 2 { 1 } else { 3 });
        prop_assert!(vorticity.iter().all(|component| component.rms() < ROUND_OFF));
    });
}

/// Each term on its own, and whatever the divergence.
fn momentum_is_conserved<const D: usize>() {
    let cases = grid::<D>(stretched_axis(1..=7))
        .prop_flat_map(|grid| (velocity::<f64, D>(&grid), field(&grid, Location::Center)));
    proptest!(seeded(64), |((u, p) in cases)| {
        let viscous = array::from_fn(|a| operators::laplacian(&u[a]));
        for term in [operators::convection(&u)?, operators::gradient(&p)?, viscous].as_flattened() {
            prop_assert!(term.mean().abs() < ROUND_OFF, "{term:?} has mean {:e}", term.mean());
        }
    });
}

fn convection_conserves_the_energy_of_a_solenoidal_field<const D: usize>() {
    proptest!(seeded(64), |(u in grids::<D>().prop_flat_map(|grid| solenoidal_velocity(&grid)))| {
        let work = vector_dot(&operators::convection(&u)?, &u);
        prop_assert!(work.abs() < ROUND_OFF, "{work:e}");
    });
}

fn advection_by_a_solenoidal_field_conserves_the_mean_and_the_variance<const D: usize>() {
    let cases = grids::<D>()
        .prop_flat_map(|grid| (solenoidal_velocity(&grid), field(&grid, Location::Center)));
    proptest!(seeded(64), |((u, s) in cases)| {
        let advection = operators::advection(&u, &s)?;
        prop_assert!(advection.mean().abs() < ROUND_OFF && dot(&advection, &s).abs() < ROUND_OFF);
    });
}

fn the_energy_at_centres_adds_up_to_that_on_faces<const D: usize>() {
    proptest!(seeded(64), |(u in grids::<D>().prop_flat_map(|grid| velocity(&grid)))| {
        let difference = operators::kinetic_energy(&u)?.mean() - 0.5 * vector_dot(&u, &u);
        prop_assert!(difference.abs() < 1e-14, "{difference:e}");
    });
}
