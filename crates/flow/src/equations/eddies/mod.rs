//! A viscosity that is stored for each cell, and the stress and the diffusion that it makes. It is a subgrid model's eddy viscosity,
//! or else the whole of a fluid's own that varies by a [`law`].
//!
//! It takes a pass of its own, since the stress on a face needs it in the cells around. It is of second order on any grid.

mod kernels;
mod law;
mod model;

use std::{array, slice};

use staggerflow_engine::raw::{Block, Buffer, Domain};
use staggerflow_mesh::stencil::Factor;
use staggerflow_mesh::{Location, Real, Side};

use super::immersed::{EddyFree, WallShear};
use super::momentum::Momentum;
use super::scalar_field;
use super::{Equations, Ghosts, Moment, Source, State, Table, Update};
use crate::problem::{Boundaries, Boundary};

use kernels::{Diffusion, Stress, WithStress};

pub(crate) use law::{Law, LawSpec};
pub(crate) use model::EddyModel;

/// A row's last pack may reach this far beyond it.
const PADDING: usize = 16;

/// What gives it.
pub(super) enum Origin<T, const D: usize> {
    Subgrid(EddyModel<T, D>),
    Law(Box<Law<T, D>>),
}

pub(crate) struct Eddies<T, const D: usize> {
    origin: Origin<T, D>,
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
        origin: Origin<T, D>,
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
        let (per_prandtl, ghosts) = match origin {
            Origin::Subgrid(_) => (prandtl.recip(), Ghosts::of_eddy_viscosity(domain, boundaries)),
            Origin::Law(_) => (0.0, Ghosts::level(domain, 1)),
        };
        Self {
            origin,
            viscosity: domain.buffer(domain.layout.len),
            per_prandtl,
            roots: tabulate(&root),
            wall_distances: tabulate(&wall_distance),
            ghosts,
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
        let momentum = Momentum { lead: 2, ..Momentum::without_pressure(on, stage, y, z) };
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
        for field in on.staged_scalars().map(scalar_field::<D>).filter(|_| self.per_prandtl != 0.0)
        {
            let (scale, from, to) = (dt * self.per_prandtl, &y[field], &z[field]);
            on.sweeper.apply(Diffusion { viscosity, scale, from, to }, block);
        }
    }
}

impl<T: Real, const D: usize> Equations<T, D> {
    /// That of a viscosity that varies.
    #[inline]
    pub(crate) fn law(&self) -> Option<&Law<T, D>> {
        if let Origin::Law(law) = &self.eddies.as_ref()?.origin { Some(law) } else { None }
    }

    pub(crate) fn law_mut(&mut self) -> Option<&mut Law<T, D>> {
        if let Origin::Law(law) = &mut self.eddies.as_mut()?.origin { Some(law) } else { None }
    }

    /// The fluid's own viscosity in each cell, if that varies.
    #[inline]
    pub(crate) fn varying_viscosity(&self) -> Option<&Buffer<T>> {
        self.law().and(self.eddies.as_ref()).map(|eddies| &eddies.viscosity)
    }

    /// A subgrid model's.
    #[inline]
    pub(crate) fn eddy_viscosity(&self) -> Option<&Buffer<T>> {
        self.eddies.as_ref().filter(|_| self.law().is_none()).map(|eddies| &eddies.viscosity)
    }

    /// The factor of the velocity's Laplacian. Under a law it is zero, and the medium's viscosity only a typical one.
    #[inline]
    pub(crate) fn uniform_viscosity(&self) -> f64 {
        if self.law().is_some() { 0.0 } else { self.medium.viscosity() }
    }

    /// Brings it up to date with the bodies.
    pub(super) fn mask_eddies(&mut self) {
        if let (Some(eddies), Some(bodies)) = (&mut self.eddies, &self.bodies) {
            match &mut eddies.origin {
                Origin::Subgrid(_) => {
                    eddies.eddy_free = EddyFree::new(&bodies.masks, &self.sweeper.domain)
                }
                Origin::Law(law) => law.walls = Some(WallShear::new(bodies, &self.sweeper.domain)),
            }
        }
    }

    /// One block of the pass that finds it for a state at a time.
    #[inline(never)]
    pub(crate) fn find_eddies(&self, state: &State<T, D>, time: f64, block: Block<D>) {
        let Some(eddies) = &self.eddies else { return };
        match &eddies.origin {
            Origin::Subgrid(model) => {
                model.evaluate((self, eddies), state, block);
                eddies.eddy_free.clear(&self.sweeper, &eddies.viscosity, block);
            }
            Origin::Law(law) => {
                law.evaluate(self, (state, time), &eddies.viscosity, block);
                self.bodies.iter().for_each(|bodies| {
                    bodies.sealed.clear(&self.sweeper, &eddies.viscosity, block)
                });
            }
        }
        eddies.ghosts.fill(
            &self.sweeper,
            slice::from_ref(&eddies.viscosity),
            block,
            Moment::At(0.0),
        );
    }

    /// One block of the further pass that continues a law's viscosity into the bodies, whose cells have edges on the walls.
    #[inline(never)]
    pub(crate) fn continue_viscosity(&self, block: Block<D>) {
        if let (Some(eddies), Some(bodies)) = (&self.eddies, &self.bodies) {
            bodies.sealed.continue_into(&self.sweeper, &eddies.viscosity, block);
            eddies.ghosts.fill(
                &self.sweeper,
                slice::from_ref(&eddies.viscosity),
                block,
                Moment::At(0.0),
            );
        }
    }

    /// Brings it and its halo up to date with a state, between batches.
    pub(crate) fn refresh_eddies(&self, state: &State<T, D>, time: f64) {
        let Some(eddies) = &self.eddies else { return };
        let (read, passes) = match self.law() {
            Some(_) => (&state[..], 1 + usize::from(self.bodies.is_some())),
            None => (state.velocity(), 1),
        };
        self.sweeper.sweep(&[read], passes, &|pass, block| match pass {
            0 => self.find_eddies(state, time, block),
            _ => self.continue_viscosity(block),
        });
        self.fetch_halos(slice::from_ref(&eddies.viscosity), 1);
    }
}
