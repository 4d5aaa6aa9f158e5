//! Sums over the volume, in `f64` and in a fixed order.

use staggerflow_mesh::stencil;
use staggerflow_mesh::{Location, Profile, Real};

use crate::equations::Source;
use crate::{Flow, FlowError, Input, Quantity};
use staggerflow_engine::raw::Row;

impl<T: Real, const D: usize> Flow<T, D> {
    /// The volume mean of `|u|² / 2`.
    pub fn kinetic_energy(&self) -> f64 {
        self.volume_mean(Quantity::KineticEnergy, |value, _| value)
    }

    /// The volume mean of `|ω|²`, with no half.
    pub fn enstrophy(&self) -> f64 {
        stencil::vorticity_components(D)
            .map(|axis| self.mean_square(Quantity::Vorticity(axis)))
            .sum()
    }

    /// The root mean square of `div u`.
    pub fn divergence_rms(&self) -> f64 {
        self.mean_square(Quantity::Divergence).sqrt()
    }

    /// The volume mean of a quantity.
    ///
    /// # Errors
    /// If the flow has no such quantity.
    pub fn mean(&self, quantity: Quantity) -> Result<f64, FlowError> {
        self.require(quantity)?;
        Ok(self.volume_mean(quantity, |value, _| value))
    }

    /// The root mean square of a quantity over the volume.
    ///
    /// # Errors
    /// If the flow has no such quantity.
    pub fn rms(&self, quantity: Quantity) -> Result<f64, FlowError> {
        self.require(quantity)?;
        Ok(self.mean_square(quantity).sqrt())
    }

    /// The root mean square difference from the point values of an exact solution, now.
    ///
    /// Unless an outflow fixes it, the pressure is compared with its mean removed.
    ///
    /// # Errors
    /// If the flow has no such quantity, or the exact solution is not finite.
    pub fn error_l2(&self, quantity: Quantity, exact: &Profile) -> Result<f64, FlowError> {
        self.require(quantity)?;
        let (domain, source) =
            (&self.equations.sweeper.domain, Source::new(Input::Exact(quantity), exact));
        let error = |value: f64, index: [isize; D]| {
            value - source.at::<f64>(domain.position(quantity.location(), index), self.time())
        };
        let floats =
            quantity == Quantity::Pressure && self.equations.boundaries.outflows().next().is_none();
        let offset = if floats { self.volume_mean(quantity, error) } else { 0.0 };
        let square =
            self.volume_mean(quantity, |value, index| (error(value, index) - offset).powi(2));
        source.check(domain).map(|()| square.sqrt())
    }

    /// The largest `|du/dt|` or `|ds/dt|` of any velocity component or scalar.
    ///
    /// # Errors
    /// If an unfinished [`edit`](Self::edit) fails.
    pub fn rate_of_change(&mut self) -> Result<f64, FlowError> {
        Ok(self.largest_rates()?.into_iter().fold(0.0, f64::max))
    }

    /// The same for each velocity component, and then for each scalar.
    pub(super) fn largest_rates(&mut self) -> Result<Vec<f64>, FlowError> {
        self.finish_edit()?;
        self.compute_rates();
        let largest = |field: usize| {
            let location = if field < D { Location::Face(field) } else { Location::Center };
            let in_row = |row| {
                let rates = self.spare[field].row(row).iter();
                rates.map(|rate| rate.get().as_f64().abs()).fold(0.0, f64::max)
            };
            self.equations.sweeper.reduce_rows(location, &in_row, f64::max)
        };
        let mut rates: Vec<f64> =
            (0..self.spare.len()).filter(|&field| field != D).map(largest).collect();
        self.partition().peers().max(&mut rates);
        Ok(rates)
    }

    /// The root mean square of the speed. It needs no halo.
    pub(crate) fn rms_speed(&self) -> f64 {
        (0..D).map(|axis| self.mean_square(Quantity::Velocity(axis))).sum::<f64>().sqrt()
    }

    fn mean_square(&self, quantity: Quantity) -> f64 {
        self.volume_mean(quantity, |value, _| value * value)
    }

    pub(crate) fn volume_mean(
        &self,
        quantity: Quantity,
        term: impl Fn(f64, [isize; D]) -> f64 + Sync,
    ) -> f64 {
        let (grid, location, domain) =
            (self.grid(), quantity.location(), &self.equations.sweeper.domain);
        let along_x = self.partition().share(location)[0].clone();
        let widths: Vec<f64> = along_x.map(|index| grid.extent(location, 0, index)).collect();
        let in_row = |row: Row<D>| {
            let (start, mut sum) = (domain.global(row.start), 0.0);
            self.visit(quantity, row, |cell, value| {
                sum += term(value, row.index(cell)) * widths[cell]
            });
            (1..D).fold(sum, |sum, axis| sum * grid.extent(location, axis, start[axis]))
        };
        self.sum_rows(location, &in_row) / grid.volume()
    }

    pub(super) fn sum_rows(
        &self,
        location: Location,
        in_row: &(dyn Fn(Row<D>) -> f64 + Sync),
    ) -> f64 {
        let mut sum = [self.equations.sweeper.reduce_rows(location, in_row, |a, b| a + b)];
        self.partition().peers().sum(&mut sum);
        sum[0]
    }
}
