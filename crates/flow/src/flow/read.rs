//! What can be read of a flow.

use staggerflow_mesh::{Field, Location, Profile, Real, Side, View};

use super::Flow;
use crate::error::FlowError;
use crate::problem::BodyState;
use crate::quantity::Quantity;
use crate::reading::{Averages, Diagnostics, Dissipation, Load, Profiles, READING_DEPTH, Wall};
use crate::spectral::Spectrum;

impl<T: Real, const D: usize> Flow<T, D> {
    /// A copy of a whole field.
    ///
    /// # Errors
    /// If the flow has no such quantity, or is shared among ranks.
    pub fn field(&self, quantity: Quantity) -> Result<Field<T, D>, FlowError> {
        self.march.snapshot().field(quantity)
    }

    /// This rank's share of a field, borrowed. With the features of `staggerflow-mesh`, it converts to
    /// an ndarray or nalgebra view.
    ///
    /// # Errors
    /// Unless the flow holds the quantity as it is: the [`stored`](Self::stored) ones, and the
    /// projection's pressure if that has no datum and the density is 1.
    pub fn view(&self, quantity: Quantity) -> Result<View<'_, T, D>, FlowError> {
        self.march.snapshot().view(quantity)
    }

    /// The uniform force per unit mass that now holds the [bulk velocity](crate::FlowBuilder::bulk_velocity) along an
    /// axis, if one is held.
    pub fn driving_force(&self, axis: usize) -> Option<f64> {
        self.march.driving_force(axis)
    }

    /// Reads values along x from `start` on. It involves no other rank.
    ///
    /// # Errors
    /// If the flow has no such quantity, or the values are not all in this rank's share.
    pub fn read_row(
        &self,
        quantity: Quantity,
        start: [usize; D],
        out: &mut [f64],
    ) -> Result<(), FlowError> {
        self.march.snapshot().read_row(quantity, start, out)
    }

    /// The next three, at the cost of one. These and all other means leave out what is inside bodies.
    pub fn diagnostics(&self) -> Diagnostics {
        self.march.glance().diagnostics()
    }

    /// The volume mean of `|u|² / 2`.
    pub fn kinetic_energy(&self) -> f64 {
        self.diagnostics().kinetic_energy
    }

    /// The volume mean of `|ω|²`, with no half.
    pub fn enstrophy(&self) -> f64 {
        self.diagnostics().enstrophy
    }

    /// The root mean square of `div u`.
    pub fn divergence_rms(&self) -> f64 {
        self.diagnostics().divergence_rms
    }

    /// The rates at which the viscosity and the subgrid model take kinetic energy.
    pub fn dissipation(&self) -> Dissipation {
        self.march.glance().dissipation()
    }

    /// The means and the stresses in each layer of cells along an axis, now. [`Profiles::blend`] averages them over time.
    ///
    /// # Errors
    /// If there is no such axis, or the pressure was not solved for.
    pub fn profiles(&self, axis: usize) -> Result<Profiles, FlowError> {
        self.march.glance().profiles(axis)
    }

    /// Adds the present state to some averages, as a sample that has this part of all weight so far. The first has all of it.
    ///
    /// # Errors
    /// If the pressure was not solved for, the averages are of another grid, or the weight is not from 0 to 1.
    pub fn add_sample(&self, averages: &mut Averages, weight: f64) -> Result<(), FlowError> {
        self.march.glance().add_sample(averages, weight)
    }

    /// Brings their values to the host, if this flow's device has been keeping them. All ranks must call it.
    ///
    /// # Errors
    /// If the device has failed.
    pub fn fetch_averages(&self, averages: &mut Averages) -> Result<(), FlowError> {
        self.march.glance().fetch_averages(averages);
        Ok(self.march.equations.sweeper.check_device()?)
    }

    /// The part of the box that is fluid at the start.
    pub fn porosity(&self) -> f64 {
        self.march.equations.fluid_share()
    }

    /// Whether it has a subgrid model.
    pub fn has_eddy_viscosity(&self) -> bool {
        self.march.equations.eddy_viscosity().is_some()
    }

    /// Whether its own viscosity varies.
    pub fn has_variable_viscosity(&self) -> bool {
        self.march.equations.law().is_some()
    }

    /// The energy in shells of wavenumber, along the axes that are periodic and have equal cells, and as a mean over
    /// the others. The shells are as wide as the least wavenumber, and the first has the mean flow. Their
    /// sum is the kinetic energy of the whole box, bodies included.
    ///
    /// # Errors
    /// If no axis is of that kind.
    pub fn spectrum(&self) -> Result<Spectrum, FlowError> {
        self.march.glance().spectrum()
    }

    /// The volume mean of a quantity.
    ///
    /// # Errors
    /// If the flow has no such quantity.
    pub fn mean(&self, quantity: Quantity) -> Result<f64, FlowError> {
        self.march.glance().mean(quantity)
    }

    /// The root mean square of a quantity over the volume.
    ///
    /// # Errors
    /// If the flow has no such quantity.
    pub fn rms(&self, quantity: Quantity) -> Result<f64, FlowError> {
        self.march.glance().rms(quantity)
    }

    /// The root mean square difference from the point values of an exact solution, now.
    ///
    /// Unless an outflow fixes it, the pressure is compared with its mean removed.
    ///
    /// # Errors
    /// If the flow has no such quantity, or the exact solution is not finite.
    pub fn error_l2(&self, quantity: Quantity, exact: &Profile) -> Result<f64, FlowError> {
        self.march.snapshot().error_l2(quantity, exact)
    }

    /// The mean viscous force per unit area with which the fluid drags a side along each axis:
    /// the whole shear stress, `ρ ν (∂u_t/∂n + ∂u_n/∂t)`. The normal component is zero.
    ///
    /// # Errors
    /// If the side is not a boundary.
    pub fn wall_shear(&self, side: Side) -> Result<[f64; D], FlowError> {
        Ok(self.march.glance().wall_shear(side)?.map(|stress| self.march.datums.density * stress))
    }

    /// The mean diffusive flux of a scalar through a side, into the fluid: heat, if the scalar has a
    /// specific heat.
    ///
    /// # Errors
    /// If there is no such scalar, or the side is not a boundary.
    pub fn scalar_flux(&self, side: Side, scalar: usize) -> Result<f64, FlowError> {
        let flux = self.march.glance().scalar_flux(side, scalar)?;
        Ok(flux * self.march.equations.scalars[scalar].capacity(self.march.datums.density))
    }

    /// The area of a side that the fluid touches. The means over a side are over that part, and are zero if there is none.
    ///
    /// # Errors
    /// If the side is not a boundary.
    pub fn wetted_area(&self, side: Side) -> Result<f64, FlowError> {
        self.march.glance().wetted_area(side)
    }

    /// The mean pressure on a side.
    ///
    /// # Errors
    /// If the side is not a boundary, or the pressure was not solved for.
    pub fn side_pressure(&self, side: Side) -> Result<f64, FlowError> {
        Ok(self.march.datums.density * self.march.glance().side_pressure(side)?)
    }

    /// The volume that leaves through a side in unit time.
    ///
    /// # Errors
    /// If the side is not a boundary.
    pub fn outflow_rate(&self, side: Side) -> Result<f64, FlowError> {
        self.march.glance().outflow_rate(side)
    }

    /// A quantity at any point of the box, by linear interpolation along each axis. A coordinate
    /// along a periodic axis wraps around.
    ///
    /// # Errors
    /// If the flow has no such quantity, or the point is outside the box.
    pub fn sample(&self, quantity: Quantity, point: [f64; D]) -> Result<f64, FlowError> {
        self.march.glance().sample(quantity, point)
    }

    /// A quantity at several points, with one message between ranks for all.
    ///
    /// # Errors
    /// As [`sample`](Self::sample).
    pub fn sample_all(
        &self,
        quantity: Quantity,
        points: &[[f64; D]],
    ) -> Result<Vec<f64>, FlowError> {
        self.march.glance().sample_all(quantity, points)
    }

    /// Hands all values of a quantity to `sink`, x changing fastest, in chunks of whole rows.
    /// `sink` is called on rank zero only.
    ///
    /// # Errors
    /// If the flow has no such quantity.
    pub fn gather(
        &self,
        quantity: Quantity,
        sink: &mut dyn FnMut(&[f64]),
    ) -> Result<(), FlowError> {
        self.march.snapshot().gather(quantity, sink)
    }

    /// As [`gather`](Self::gather), for values of your own, `components` to a place.
    /// `fill(start, values)` gives this rank's part of the row that starts at an index.
    pub fn gather_with(
        &self,
        location: Location,
        components: usize,
        fill: &mut dyn FnMut([usize; D], &mut [f64]),
        sink: &mut dyn FnMut(&[f64]),
    ) {
        self.march.glance().gather_with(location, components, fill, sink)
    }

    /// The values of a quantity that have this index along an axis, on rank zero; on other
    /// ranks, none.
    ///
    /// # Errors
    /// If the flow has no such quantity, or the grid no such layer.
    pub fn layer(
        &self,
        quantity: Quantity,
        axis: usize,
        index: usize,
    ) -> Result<Vec<f64>, FlowError> {
        self.march.snapshot().layer(quantity, axis, index)
    }

    /// Where each body is and how it moves, in the order of [`body_names`](Self::body_names).
    pub fn body_states(&self) -> Vec<BodyState<D>> {
        let bodies = self.march.equations.bodies.iter();
        bodies
            .flat_map(|bodies| {
                bodies.masks.now.bodies.iter().map(|placed| placed.state(self.time(), bodies.lag))
            })
            .collect()
    }

    /// What the fluid does to each body now, in the order of [`body_names`](Self::body_names).
    ///
    /// # Errors
    /// If an unfinished [`edit`](Self::edit) or the solve for the pressure fails.
    pub fn loads(&mut self) -> Result<Vec<Load<D>>, FlowError> {
        self.finish_edit()?;
        if self.march.equations.bodies.is_some() {
            self.march.refresh_pressure()?;
        }
        let sums = self.march.loads();
        Ok(self.march.glance().loads(&sums))
    }

    /// The means of the [`loads`](Self::loads) since the last call. They are what the steps themselves have passed between the
    /// fluid and the bodies, so they balance the fluid's gain to round-off. The first call starts those books, which take a
    /// little time from then on. Like any call with no step since the last, it gives the present loads.
    ///
    /// # Errors
    /// As [`loads`](Self::loads).
    pub fn mean_loads(&mut self) -> Result<Vec<Load<D>>, FlowError> {
        self.finish_edit()?;
        let on = &mut self.march.equations;
        let means = on.bodies.as_mut().and_then(|bodies| {
            bodies.keep_books(true);
            bodies.take_means(&on.sweeper.domain)
        });
        match means {
            Some(sums) => Ok(self.march.glance().loads(&sums)),
            None => self.loads(),
        }
    }

    /// The wall of each body now, with the pressure, the shear and the fluxes over it.
    ///
    /// # Errors
    /// As [`loads`](Self::loads).
    pub fn walls(&mut self) -> Result<Vec<Wall<D>>, FlowError> {
        let forces = Vec::from_iter(self.loads()?.into_iter().map(|load| load.force));
        self.march.equations.fetch_halos(&self.march.state, READING_DEPTH);
        self.march.glance().host_rows(Location::Center);
        Ok(self.march.glance().walls(&forces))
    }

    /// The largest `|du/dt|` or `|ds/dt|` of any velocity component or scalar.
    ///
    /// # Errors
    /// If an unfinished [`edit`](Self::edit) fails.
    pub fn rate_of_change(&mut self) -> Result<f64, FlowError> {
        self.finish_edit()?;
        Ok(self.march.largest_rates()?.into_iter().fold(0.0, f64::max))
    }
}
