//! Forces and buoyancy. Each is a loop of its own over a block that is still in cache, so that it
//! costs nothing when absent and is not compiled again for every closure.

use staggerflow_engine::Pack;
use staggerflow_engine::raw::{Buffer, Kernel, Packs};
use staggerflow_mesh::{Real, stencil};

use super::table::Values;

pub(super) struct AddForce<'a, T, const D: usize> {
    pub(super) to: &'a Buffer<T>,
    pub(super) dt: f64,
    pub(super) force: Values<'a, T, D>,
}

impl<T: Real, const D: usize> Kernel<T, D, 0> for AddForce<'_, T, D> {
    type Output = ();
    const READS_SPACING: bool = false;

    #[inline(always)]
    fn run<P: Pack<Scalar = T>>(self, packs: impl Packs<P, D, 0>) {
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

impl<T: Real, const D: usize> Kernel<T, D, 1> for AddBuoyancy<'_, T> {
    type Output = ();
    const READS_SPACING: bool = false;

    #[inline(always)]
    fn run<P: Pack<Scalar = T>>(self, packs: impl Packs<P, D, 1>) {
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
