//! What the bodies do to each field of a state, through one batch.

use std::array;

use staggerflow_closures::{Cell, Medium, Point};
use staggerflow_engine::raw::Domain;
use staggerflow_mesh::Location;

use super::super::Pointwise;
use super::held::Held;
use super::lines::collect;
use super::sealed::Sealed;
use super::sparse::Links;
use crate::problem::Scalar;
use crate::solid::Masks;

#[derive(Default)]
pub(super) struct Treatment<const D: usize> {
    pub(super) held: Option<Held<D>>,
    pub(super) sealed: Option<Sealed<D>>,
    /// What to add to its rate, from its own values.
    pub(super) diffusion: Links,
    /// What to add to its rate from each component of the velocity.
    pub(super) compression: Vec<Links>,
}

impl<const D: usize> Treatment<D> {
    pub(super) fn of_velocity(
        masks: &Masks<D>,
        domain: &Domain<D>,
        axis: usize,
        viscosity: f64,
    ) -> Self {
        let (location, axes) =
            (Location::Face(axis), if domain.order.is_high() { 0..D } else { 0..0 });
        let diffusion = collect(masks, domain, location, axes, &|line, found| {
            if masks.solid(location, line.index).is_none() {
                line.diffusion(location, true, &|| viscosity, &|_| false, found);
            }
        });
        Self {
            held: Some(Held::new(masks, domain, axis, viscosity, &|_| true)),
            diffusion,
            ..Self::default()
        }
    }

    pub(super) fn of_scalar(
        masks: &Masks<D>,
        domain: &Domain<D>,
        field: usize,
        scalar: &Scalar<D>,
    ) -> Self {
        let has_value = |body: usize| masks.now.bodies[body].body.value_of(&scalar.name).is_some();
        let is_wide = domain.order.is_high() && !scalar.is_monotone();
        let diffusion = collect(masks, domain, Location::Center, 0..D, &|line, found| {
            line.diffusion(
                Location::Center,
                is_wide,
                &|| scalar.diffusivity,
                &|body| !has_value(body),
                found,
            );
        });
        Self {
            held: Some(Held::new(masks, domain, field, scalar.diffusivity, &has_value)),
            sealed: Some(Sealed::new(masks, domain, &|body| !has_value(body))),
            diffusion,
            ..Self::default()
        }
    }

    /// For a closure's variable, or for a further one. A closure is opaque, so its answers to a
    /// Laplacian and to a divergence are probed, in a fluid at rest.
    pub(super) fn of_variable(
        masks: &Masks<D>,
        domain: &Domain<D>,
        closure: &dyn Pointwise,
        medium: Medium,
        further: Option<usize>,
        sealed: &Sealed<D>,
        start: f64,
    ) -> Self {
        let (coefficient, at_rest) =
            (closure.coefficient().unwrap_or_default(), closure.variable(0.0, 0.0));
        let answer =
            |cell: [isize; D], size: &dyn Fn(f64) -> f64, stir: &dyn Fn(Point, f64) -> Point| {
                let position = domain.position(Location::Center, cell);
                let widths: [f64; 3] =
                    array::from_fn(|a| masks.frame.extent(Location::Center, a % D, cell[a % D]));
                let quiescent = Point::new(medium)
                    .with_width(widths)
                    .with_position(array::from_fn(|a| position.get(a).copied().unwrap_or(0.0)))
                    .with_time(start)
                    .with_coefficient(coefficient.at(position, start))
                    .with_variable(at_rest);
                let size = size(1e-5 * medium.sound_speed() / widths[0]);
                let [low, high] = [-size, size].map(|by| match further {
                    Some(number) => closure.further_rate(number, &stir(quiescent, by)),
                    None => closure.rate(&stir(quiescent, by)),
                });
                (high - low) / (2.0 * size)
            };
        let bent = |cell: Point, by: f64| match further {
            Some(number) => cell.with_further(number, 0.0, by, 0.0),
            None => cell.with_laplacian(by),
        };
        let diffusion = collect(masks, domain, Location::Center, 0..D, &|line, found| {
            if masks.sealed(line.index).is_none() {
                let diffusivity = || answer(line.index, &|rate| rate * rate, &bent);
                line.diffusion(Location::Center, false, &diffusivity, &|_| true, found);
            }
        });
        let compression = (0..D).filter(|_| domain.order.is_high()).map(|axis| {
            collect(masks, domain, Location::Center, axis..axis + 1, &|line, found| {
                if masks.sealed(line.index).is_none() && (line.is_narrow(0) || line.is_narrow(1)) {
                    line.divergence(answer(line.index, &|rate| rate, &squeezed::<D>), found);
                }
            })
        });
        Self {
            held: None,
            sealed: Some(sealed.clone()),
            diffusion,
            compression: compression.collect(),
        }
    }
}

/// A cell with a divergence, which its velocity's gradient shows too.
pub(crate) fn squeezed<const D: usize>(cell: Point, divergence: f64) -> Point {
    let slope = |i: usize, j: usize| {
        if i == j && i < D { divergence / D as f64 } else { cell.velocity_gradient(i, j) }
    };
    cell.with_divergence(divergence)
        .with_velocity_gradient(array::from_fn(|i| array::from_fn(|j| slope(i, j))))
}
