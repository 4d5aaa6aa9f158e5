//! The implicit diffusion of one field in a plain box, by the direct solver.

use staggerflow_engine::raw::Buffer;
use staggerflow_mesh::{Location, Real, Side};
use staggerflow_poisson::{DevicePasses, Helmholtz, Laplacian};

use crate::equations::{Equations, scalar_field};
use crate::error::FlowError;

pub(crate) struct Diffuser<T> {
    diffusivity: f64,
    solver: Helmholtz<T>,
    on_device: Option<DevicePasses>,
}

impl<T: Real> Diffuser<T> {
    /// That of a field of the state, unless the stages do not diffuse it.
    pub(crate) fn new<const D: usize>(
        on: &Equations<T, D>,
        field: usize,
    ) -> Result<Option<Self>, FlowError> {
        let (diffusivity, location, fixed): (_, _, Vec<Side>) =
            match field.checked_sub(scalar_field::<D>(0)).map(|number| &on.scalars[number]) {
                Some(scalar) if !scalar.is_monotone() => {
                    (scalar.diffusivity, Location::Center, scalar.value_sides().collect())
                }
                None if field < D => {
                    let sides = Side::ALL[..2 * D]
                        .iter()
                        .copied()
                        .filter(|&side| on.boundaries.has_friction(side));
                    (on.medium.viscosity(), Location::Face(field), sides.collect())
                }
                _ => return Ok(None),
            };
        let solver = || {
            Helmholtz::new(&Laplacian::distributed(&on.sweeper.domain.partition, &fixed)?, location)
        };
        let solver =
            (diffusivity > 0.0).then(solver).transpose().map_err(FlowError::PoissonSetup)?;
        Ok(solver.map(|solver| Self { diffusivity, solver, on_device: None }))
    }

    /// Replaces `b` by a multiple of the `x` for which `x - span · diffusivity · lap x = b`. Returns the inverse of that multiple.
    pub(crate) fn solve<const D: usize>(
        &mut self,
        on: &Equations<T, D>,
        span: f64,
        field: &mut Buffer<T>,
    ) -> Result<f64, FlowError> {
        let (shift, domain) = ((span * self.diffusivity).recip(), &on.sweeper.domain);
        let storage @ (_, first, strides) = domain.storage(Location::Center);
        match on.sweeper.link() {
            Some(link) => {
                let passes = self
                    .on_device
                    .get_or_insert_with(|| self.solver.on_device(link, &domain.partition, storage));
                passes.set_shift::<T>(shift);
                passes.run(link.array(field), domain.partition.peers());
            }
            None => self
                .solver
                .solve_in_place(shift, &mut field.as_mut_slice()[first..], &strides)
                .map_err(FlowError::Poisson)?,
        }
        Ok(-shift)
    }
}
