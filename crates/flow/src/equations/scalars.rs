//! The transport of a scalar by central differences, within the flow's own stages.

use staggerflow_engine::Pack;
use staggerflow_engine::raw::{Buffer, Kernel, Packs, strips};
use staggerflow_mesh::{Location, Real, stencil};

use super::Update;

/// One stage of the scalar that is field number `field` of the state.
pub(super) struct Transport<'a, T> {
    pub(super) stage: &'a Update,
    pub(super) diffusivity: f64,
    /// What is carried is the scalar less this value of its own. That conserves the total, and
    /// leaves a uniform scalar alone even where the velocity has a divergence.
    pub(super) pivot: f64,
    /// Smaller results are stored as zero. A tail that spreads into clear fluid would be subnormal within a few stages.
    pub(super) floor: f64,
    pub(super) field: usize,
    pub(super) y: &'a [Buffer<T>],
    pub(super) z: &'a [Buffer<T>],
}

impl<T: Real, const D: usize, const R: usize> Kernel<T, D, R> for Transport<'_, T> {
    type Output = ();
    // Above second order the general spacing serves, which saves build time.
    const READS_SPACING: bool = R == 1;

    #[inline(always)]
    fn run<P: Pack<Scalar = T>>(self, packs: impl Packs<P, D, R>) {
        let block = packs.block();
        let ((has_carry, unit, dt), velocity) = (self.stage.scaled(), strips(self.y, block));
        let (old, new) = (self.y[self.field].strip(block), self.z[self.field].strip(block));
        let (diffusion, pivot) = (P::from(dt * self.diffusivity), P::from(self.pivot));
        let floor = P::from(self.floor);
        packs.for_each(
            #[inline(always)]
            |slot, spacing| {
                let (scalar, here, u) = (old.around(slot), old.load(slot), slot.in_each(&velocity));
                let mut sum = if has_carry { here - new.load(slot) } else { P::from(0.0) };
                sum = stencil::add_laplacian(sum, diffusion, spacing, &scalar, Location::Center);
                sum = stencil::add_transport(sum, P::from(-dt), spacing, &u, &scalar, pivot);
                let value = sum.mul_add(unit.into(), here);
                new.store(slot, value.abs().if_less(floor, P::from(0.0), value));
            },
        );
    }
}

/// One stage of a field that nothing changes but the terms that are added afterwards.
pub(super) struct Hold<'a, T> {
    pub(super) stage: &'a Update,
    pub(super) from: &'a Buffer<T>,
    pub(super) to: &'a Buffer<T>,
}

impl<T: Real, const D: usize> Kernel<T, D, 0> for Hold<'_, T> {
    type Output = ();
    const READS_SPACING: bool = false;

    #[inline(always)]
    fn run<P: Pack<Scalar = T>>(self, packs: impl Packs<P, D, 0>) {
        let (old, new) = (self.from.strip(packs.block()), self.to.strip(packs.block()));
        let (has_carry, carry, _) = self.stage.scaled();
        packs.for_each(
            #[inline(always)]
            |slot, _| {
                let here = old.load(slot);
                new.store(
                    slot,
                    if has_carry {
                        (here - new.load(slot)).mul_add(P::from(carry), here)
                    } else {
                        here
                    },
                );
            },
        );
    }
}
