//! What rounding costs a run whose steps change the fields by only their last few bits.

use std::array;

use staggerflow_engine::raw::{Cursor, Row};
use staggerflow_mesh::{Location, Real, stencil};

use super::Monitor;
use crate::equations::scalar_field;

/// A change of more than this many last bits is rounded up as often as down.
const SAFE_BITS: f64 = 64.0;

impl<T: Real, const D: usize> Monitor<'_, T, D> {
    /// An estimate of the relative error, from the rates of change in the scratch register.
    ///
    /// A step may lose up to the last bit of a small change. Such losses add up for as long as the
    /// field remembers them: until diffusion has undone them.
    pub(super) fn rounding_error(&self) -> f64 {
        let (on, dt) = (&self.march.equations, self.march.control.dt());
        let error = |[lost, squares, bending]: [f64; 3], diffusivity: f64| {
            let memory = self.march.control.age().min(squares / (diffusivity * bending.abs()));
            (lost.abs() / squares * memory / dt).max(0.0)
        };
        let velocity = (0..D).map(|axis| self.losses(axis, Location::Face(axis)));
        let of_scalars =
            on.scalars.iter().zip(scalar_field::<D>(0)..).map(|(scalar, field)| {
                error(self.losses(field, Location::Center), scalar.diffusivity)
            });
        of_scalars.fold(error(velocity.fold([0.0; 3], add), on.medium.viscosity()), f64::max)
    }

    /// The sums of a field times what a step may lose of it, times itself, and times its Laplacian.
    fn losses(&self, field: usize, location: Location) -> [f64; 3] {
        let (sweeper, dt) = (&self.march.equations.sweeper, self.march.control.dt());
        let (values, rates) = (&self.march.state[field], &self.march.stepper.scratch()[field]);
        let in_row = |row: Row<D>| {
            let terms = Cursor::along(&sweeper.domain, row).enumerate().map(|(cell, point)| {
                let index = sweeper.domain.global(row.index(cell));
                let axis = (0..D).find(|&a| {
                    location.is_on_faces(a) && !self.march.grid().axes()[a].is_periodic()
                });
                // A face on a side has no neighbour beyond it.
                if axis.is_some_and(|a| index[a] % self.march.grid().cells()[a] == 0) {
                    return [0.0; 3];
                }
                let (value, change) = (point.get(values), dt * point.get(rates));
                let bit = T::epsilon().as_f64() * value.abs();
                let lost =
                    if change.abs() < SAFE_BITS * bit { change.clamp(-bit, bit) } else { 0.0 };
                let laplacian =
                    stencil::add_laplacian(0.0, 1.0, &point, &point.around(values), location);
                let weight = value * self.march.grid().control_volume(location, index);
                [lost, value, laplacian].map(|term| weight * term)
            });
            terms.fold([0.0; 3], add)
        };
        let mut sums = sweeper.reduce_rows(location, &in_row, add);
        self.march.partition().peers().sum(&mut sums);
        sums
    }
}

fn add(a: [f64; 3], b: [f64; 3]) -> [f64; 3] {
    array::from_fn(|i| a[i] + b[i])
}
