//! Forces and scalars. Each is a loop of its own over a row that is still in cache, so that it
//! costs nothing when absent and is not compiled again for every closure.

use staggerflow_mesh::internal::Pack;
use staggerflow_mesh::internal::stencil;
use staggerflow_mesh::{Location, Real};

use super::Stage;
use super::table::Values;
use crate::sweep::{Buffer, Kernel, Row, RowSpacing, strips};

pub(super) struct AddForce<'a, T, const D: usize> {
    pub(super) to: &'a Buffer<T>,
    pub(super) dt: f64,
    pub(super) force: Values<'a, T, D>,
}

impl<T: Real, const D: usize> Kernel<T, D> for AddForce<'_, T, D> {
    type Output = ();
    const READS_SPACING: bool = false;

    #[inline(always)]
    fn run<P: Pack<Scalar = T>>(self, _: impl RowSpacing<P, D>, row: Row<D>) {
        let (to, force, dt) = (self.to.strip(row), self.force.along(), P::from(self.dt));
        for slot in row.slots::<P>() {
            to.store(slot, force.load(slot).mul_add(dt, to.load(slot)));
        }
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
    fn run<P: Pack<Scalar = T>>(self, _: impl RowSpacing<P, D>, row: Row<D>) {
        let (to, scalar, scale) = (self.to.strip(row), self.scalar.strip(row), P::from(self.scale));
        for slot in row.slots::<P>() {
            let on_face: P = stencil::on_face(&scalar.around(slot), self.axis);
            to.store(slot, on_face.mul_add(scale, to.load(slot)));
        }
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
    fn run<P: Pack<Scalar = T>>(self, geometry: impl RowSpacing<P, D>, row: Row<D>) {
        let ((has_momentum, unit, dt), velocity) = (self.stage.scaled(), strips(self.y, row));
        let (old, new) = (self.y[self.field].strip(row), self.z[self.field].strip(row));
        let diffusion = P::from(dt * self.diffusivity);
        for slot in row.slots::<P>() {
            let (spacing, scalar, here) = (geometry.at(slot), old.around(slot), old.load(slot));
            let mut sum = if has_momentum { here - new.load(slot) } else { P::from(0.0) };
            sum = stencil::add_laplacian(sum, diffusion, &spacing, &scalar, Location::Center);
            sum = stencil::add_transport(
                sum,
                P::from(-dt),
                &spacing,
                &slot.in_each(&velocity),
                &scalar,
            );
            new.store(slot, sum.mul_add(unit.into(), here));
        }
    }
}
