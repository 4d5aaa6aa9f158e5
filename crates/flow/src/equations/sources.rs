//! Forces and scalars. Each is a loop of its own over a block that is still in cache, so that it
//! costs nothing when absent and is not compiled again for every closure.

use staggerflow_mesh::internal::Pack;
use staggerflow_mesh::internal::stencil;
use staggerflow_mesh::{Location, Real};

use super::Stage;
use super::table::Values;
use crate::sweep::{Buffer, Kernel, Packs, strips};

pub(super) struct AddForce<'a, T, const D: usize> {
    pub(super) to: &'a Buffer<T>,
    pub(super) dt: f64,
    pub(super) force: Values<'a, T, D>,
}

impl<T: Real, const D: usize> Kernel<T, D> for AddForce<'_, T, D> {
    type Output = ();
    const READS_SPACING: bool = false;

    #[inline(always)]
    fn run<P: Pack<Scalar = T>>(self, packs: impl Packs<P, D>) {
        let block = packs.block();
        let (to, force, dt) = (self.to.strip(block), self.force.over(block), P::from(self.dt));
        packs.for_each(
            #[inline(always)]
            |slot, _| {
                to.store(slot, force.load(slot).mul_add(dt, to.load(slot)));
            },
        );
    }
}

pub(super) struct AddBuoyancy<'a, T> {
    pub(super) to: &'a Buffer<T>,
    pub(super) scale: f64,
    pub(super) scalar: &'a Buffer<T>,
    pub(super) axis: usize,
}

impl<T: Real, const D: usize> Kernel<T, D> for AddBuoyancy<'_, T> {
    type Output = ();
    const READS_SPACING: bool = false;

    #[inline(always)]
    fn run<P: Pack<Scalar = T>>(self, packs: impl Packs<P, D>) {
        let block = packs.block();
        let (to, scalar, scale) =
            (self.to.strip(block), self.scalar.strip(block), P::from(self.scale));
        packs.for_each(
            #[inline(always)]
            |slot, _| {
                let on_face: P = stencil::on_face(&scalar.around(slot), self.axis);
                to.store(slot, on_face.mul_add(scale, to.load(slot)));
            },
        );
    }
}

/// One stage of the scalar that is field number `field` of the state.
pub(super) struct Transport<'a, T> {
    pub(super) stage: &'a Stage,
    pub(super) diffusivity: f64,
    pub(super) field: usize,
    pub(super) y: &'a [Buffer<T>],
    pub(super) z: &'a [Buffer<T>],
}

impl<T: Real, const D: usize> Kernel<T, D> for Transport<'_, T> {
    type Output = ();

    #[inline(always)]
    fn run<P: Pack<Scalar = T>>(self, packs: impl Packs<P, D>) {
        let block = packs.block();
        let ((has_momentum, unit, dt), velocity) = (self.stage.scaled(), strips(self.y, block));
        let (old, new) = (self.y[self.field].strip(block), self.z[self.field].strip(block));
        let diffusion = P::from(dt * self.diffusivity);
        packs.for_each(
            #[inline(always)]
            |slot, spacing| {
                let (scalar, here) = (old.around(slot), old.load(slot));
                let mut sum = if has_momentum { here - new.load(slot) } else { P::from(0.0) };
                sum = stencil::add_laplacian(sum, diffusion, spacing, &scalar, Location::Center);
                sum = stencil::add_transport(
                    sum,
                    P::from(-dt),
                    spacing,
                    &slot.in_each(&velocity),
                    &scalar,
                );
                new.store(slot, sum.mul_add(unit.into(), here));
            },
        );
    }
}
