//! The eddy viscosity, and the stress and the diffusion that it makes.
//!
//! It takes a pass of its own and one stored field, since the stress on a face needs it in the cells around.
//! It is of second order on any grid: it is itself of the size of the square of a cell.

mod kernels;
mod model;

use std::{array, slice};

use staggerflow_engine::raw::{Block, Buffer, Domain};
use staggerflow_mesh::stencil::Factor;
use staggerflow_mesh::{Location, Real, Side};

use super::immersed::EddyFree;
use super::momentum::Momentum;
use super::scalar_field;
use super::{Equations, Ghosts, Moment, State, Update};
use crate::problem::{Boundaries, Boundary};

use kernels::{Diffusion, Stress, WithStress};

pub(crate) use model::EddyModel;

/// A row's last pack may reach this far beyond it.
const PADDING: usize = 16;

pub(crate) struct Eddies<T, const D: usize> {
    model: EddyModel<T, D>,
    /// Between batches it is that of the present state, with valid halos.
    pub(crate) viscosity: Buffer<T>,
    /// A scalar's eddy diffusivity over that.
    pub(crate) per_prandtl: f64,
    /// At each stored index of each axis: its factor in the size of a cell, and the distance to its walls.
    roots: [Buffer<T>; D],
    wall_distances: [Buffer<T>; D],
    ghosts: Ghosts<T, D>,
    eddy_free: EddyFree<D>,
}

impl<T: Real, const D: usize> Eddies<T, D> {
    pub(super) fn new(
        model: &EddyModel<T, D>,
        prandtl: f64,
        domain: &Domain<D>,
        boundaries: &Boundaries<D>,
    ) -> Self {
        let axes = domain.grid().axes();
        let tabulate = |value: &dyn Fn(usize, isize) -> f64| {
            array::from_fn(|a| {
                let mut list = domain.buffer(domain.cells[a] + PADDING + 1);
                for (index, entry) in list.as_mut_slice().iter_mut().enumerate() {
                    *entry = T::of(value(a, index.min(domain.cells[a]) as isize));
                }
                list
            })
        };
        // The thickness of a plane flow in a 3D box is arbitrary.
        let is_flat = |a: usize| axes[a].is_periodic() && axes[a].cells() == 1;
        let power = ((0..D).filter(|&a| !is_flat(a)).count() as f64).recip();
        let root = |a: usize, index: isize| match is_flat(a) {
            true => 1.0,
            false => domain.factor(a, index, Factor::Width).powf(power),
        };
        let wall_distance = |a: usize, index: isize| {
            let ends = Side::ALL[2 * a..][..2].iter().zip([0, axes[a].cells()]);
            let walls =
                ends.filter(|&(&side, _)| boundaries.get(side).is_some_and(Boundary::is_wall));
            let center = domain.coordinate(Location::Center, a, index);
            walls
                .map(|(_, face)| (center - axes[a].faces()[face]).abs())
                .fold(f64::INFINITY, f64::min)
        };
        Self {
            model: model.clone(),
            viscosity: domain.buffer(domain.layout.len),
            per_prandtl: prandtl.recip(),
            roots: tabulate(&root),
            wall_distances: tabulate(&wall_distance),
            ghosts: Ghosts::of_eddy_viscosity(domain, boundaries),
            eddy_free: EddyFree::default(),
        }
    }

    /// One block of the tendency of a stage without a closure, at second order, with the stress.
    #[inline(never)]
    pub(super) fn stage(
        &self,
        on: &Equations<T, D>,
        stage: &Update,
        [y, z]: [&State<T, D>; 2],
        block: Block<D>,
    ) {
        let momentum = Momentum { lead: 2, ..Momentum::without_pressure(on.medium, stage, y, z) };
        on.sweeper.apply(WithStress { momentum, viscosity: &self.viscosity }, block);
    }

    /// Adds the stress unless the stage has it, and the diffusion of the scalars that it advances, to one block.
    #[inline(never)]
    pub(super) fn add(
        &self,
        on: &Equations<T, D>,
        (dt, has_stress): (f64, bool),
        [y, z]: [&State<T, D>; 2],
        block: Block<D>,
    ) {
        let viscosity = &self.viscosity;
        if !has_stress {
            on.sweeper.apply(Stress { viscosity, dt, y, z }, block);
        }
        for field in on.staged_scalars().map(scalar_field::<D>) {
            let (scale, from, to) = (dt * self.per_prandtl, &y[field], &z[field]);
            on.sweeper.apply(Diffusion { viscosity, scale, from, to }, block);
        }
    }
}

impl<T: Real, const D: usize> Equations<T, D> {
    /// Brings the cells that have none up to date with the bodies.
    pub(super) fn mask_eddies(&mut self) {
        if let (Some(eddies), Some(bodies)) = (&mut self.eddies, &self.bodies) {
            eddies.eddy_free = EddyFree::new(&bodies.masks, &self.sweeper.domain);
        }
    }

    /// One block of the pass that finds the eddy viscosity of a velocity.
    #[inline(never)]
    pub(crate) fn find_eddies(&self, velocity: &[Buffer<T>], block: Block<D>) {
        if let Some(eddies) = &self.eddies {
            eddies.model.evaluate((self, eddies), velocity, block);
            eddies.eddy_free.clear(&self.sweeper, &eddies.viscosity, block);
            let field = slice::from_ref(&eddies.viscosity);
            eddies.ghosts.fill(&self.sweeper, field, block, Moment::At(0.0));
        }
    }

    /// Brings the eddy viscosity and its halo up to date with a state, between batches.
    pub(crate) fn refresh_eddies(&self, state: &State<T, D>) {
        if let Some(eddies) = &self.eddies {
            self.sweeper.sweep(&[state.velocity()], 1, &|_, block| self.find_eddies(state, block));
            self.fetch_halos(slice::from_ref(&eddies.viscosity), 1);
        }
    }
}
