//! The loops that add what the eddy viscosity does to a stage.

use staggerflow_engine::Pack;
use staggerflow_engine::raw::{Buffer, Kernel, Packs, strips};
use staggerflow_mesh::{Real, for_axes, stencil};

use super::super::momentum::{Momentum, NoPressure};

/// The projection's tendency at second order, with the stress in its loop. The two then share their loads.
pub(super) struct WithStress<'a, T, const D: usize> {
    pub(super) momentum: Momentum<'a, T, NoPressure, D>,
    pub(super) viscosity: &'a Buffer<T>,
}

impl<T: Real, const D: usize> Kernel<T, D, 1> for WithStress<'_, T, D> {
    type Output = ();

    #[inline(always)]
    fn run<P: Pack<Scalar = T>>(self, packs: impl Packs<P, D, 1>) {
        let (viscosity, dt) =
            (self.viscosity.strip(packs.block()), P::from(self.momentum.stage.eddy_dt));
        self.momentum.run_with(
            &NoPressure,
            #[inline(always)]
            |pushed: &mut [P; D], velocity, spacing, slot| {
                let fields = (&viscosity.around(slot), velocity);
                for_axes!(i in D, {
                    pushed[i] = pushed[i] + stencil::add_stress_divergence(P::from(-0.0), dt, spacing, fields, i);
                });
            },
            packs,
        );
    }
}

pub(super) struct Stress<'a, T> {
    pub(super) viscosity: &'a Buffer<T>,
    pub(super) dt: f64,
    pub(super) y: &'a [Buffer<T>],
    pub(super) z: &'a [Buffer<T>],
}

impl<T: Real, const D: usize> Kernel<T, D, 1> for Stress<'_, T> {
    type Output = ();

    #[inline(always)]
    fn run<P: Pack<Scalar = T>>(self, packs: impl Packs<P, D, 1>) {
        let (block, dt) = (packs.block(), P::from(self.dt));
        let (old, new) = (strips::<T, D>(self.y, block), strips::<T, D>(self.z, block));
        let viscosity = self.viscosity.strip(block);
        packs.for_each(
            #[inline(always)]
            |slot, spacing| {
                let (fields, mut change) = ((&viscosity.around(slot), &slot.in_each(&old)), [dt; D]);
                for_axes!(i in D, {
                    change[i] = stencil::add_stress_divergence(P::from(-0.0), dt, spacing, fields, i);
                });
                // Stores come last, or the compiler would load every value again after one.
                for_axes!(i in D, {
                    new[i].store(slot, new[i].load(slot) + change[i]);
                });
            },
        );
    }
}

pub(super) struct Diffusion<'a, T> {
    pub(super) viscosity: &'a Buffer<T>,
    pub(super) scale: f64,
    pub(super) from: &'a Buffer<T>,
    pub(super) to: &'a Buffer<T>,
}

impl<T: Real, const D: usize> Kernel<T, D, 1> for Diffusion<'_, T> {
    type Output = ();
    // The general spacing serves, which saves build time.
    const READS_SPACING: bool = false;

    #[inline(always)]
    fn run<P: Pack<Scalar = T>>(self, packs: impl Packs<P, D, 1>) {
        let (block, scale) = (packs.block(), P::from(self.scale));
        let (viscosity, from, to) =
            (self.viscosity.strip(block), self.from.strip(block), self.to.strip(block));
        packs.for_each(
            #[inline(always)]
            |slot, spacing| {
                let fields = (&viscosity.around(slot), &from.around(slot));
                let change = stencil::add_variable_diffusion(P::from(-0.0), scale, spacing, fields);
                to.store(slot, to.load(slot) + change);
            },
        );
    }
}
