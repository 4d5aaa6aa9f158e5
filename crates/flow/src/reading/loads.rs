//! What the fluid does to each body.

use std::array;

use staggerflow_mesh::Real;

use super::Snapshot;
use crate::equations::MECHANICAL;

/// What the fluid does to a body. In 2D it is for a unit of span.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Load<const D: usize> {
    /// That of the pressure and the friction on its wetted surface.
    pub force: [f64; D],
    /// About its pivot. In 2D only the last component exists.
    pub torque: [f64; 3],
    /// The work that those do on it in unit time. It is negative for a body that drives the fluid.
    pub power: f64,
    /// For each scalar, how much passes from the body into the fluid in unit time: heat, if the
    /// scalar has a specific heat.
    pub fluxes: Vec<f64>,
}

impl<T: Real, const D: usize> Snapshot<'_, T, D> {
    /// The loads in real units, from the sums of the books.
    pub(crate) fn loads(&self, sums: &[f64]) -> Vec<Load<D>> {
        let (scalars, density) = (&self.equations.scalars, self.datums.density);
        let load = |sums: &[f64]| {
            let (force, torque) =
                (array::from_fn(|a| density * sums[a]), array::from_fn(|a| density * sums[3 + a]));
            let power = density * sums[MECHANICAL - 1];
            let fluxes = sums[MECHANICAL..]
                .iter()
                .zip(scalars)
                .map(|(flux, scalar)| flux * scalar.capacity(density));
            Load { force, torque, power, fluxes: fluxes.collect() }
        };
        sums.chunks(MECHANICAL + scalars.len()).map(load).collect()
    }
}
