//! What the bodies do to a closure's variables, through one batch.

use std::array;

use staggerflow_closures::{Cell, Medium, Point};
use staggerflow_engine::raw::{Block, Buffer, Domain, Sweeper};
use staggerflow_mesh::{Location, Real};

use super::super::Pointwise;
use super::lines::collect;
use super::links::Links;
use crate::solid::Masks;

pub(super) struct Variable {
    /// What to add to its rate, from its own values.
    diffusion: Links,
    /// What to add to its rate from each component of the velocity.
    compression: Vec<Links>,
}

impl Variable {
    /// For a closure's variable, or for a further one. A closure is opaque, so its answers to a
    /// Laplacian and to a divergence are probed, in a fluid at rest.
    pub(super) fn new<const D: usize>(
        masks: &Masks<D>,
        domain: &Domain<D>,
        closure: &dyn Pointwise,
        medium: Medium,
        further: Option<usize>,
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
                line.open_diffusion(&diffusivity, found);
            }
        });
        let compression = (0..D).filter(|_| domain.order.is_high()).map(|axis| {
            collect(masks, domain, Location::Center, axis..axis + 1, &|line, found| {
                if masks.sealed(line.index).is_none() && (line.is_narrow(0) || line.is_narrow(1)) {
                    line.divergence(answer(line.index, &|rate| rate, &squeezed::<D>), found);
                }
            })
        });
        Self { diffusion, compression: compression.collect() }
    }

    /// Corrects its rate in a stage.
    pub(super) fn correct<T: Real, const D: usize>(
        &self,
        sweeper: &Sweeper<T, D>,
        dt: f64,
        velocity: &[Buffer<T>],
        [from, to]: [&Buffer<T>; 2],
        block: Block<D>,
    ) {
        self.diffusion.add(sweeper, dt, [from, to], block);
        self.compression
            .iter()
            .zip(velocity)
            .for_each(|(links, velocity)| links.add(sweeper, dt, [velocity, to], block));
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
