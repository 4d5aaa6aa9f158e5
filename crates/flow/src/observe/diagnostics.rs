//! Sums over the volume and over boundaries, in `f64` and in a fixed order.

use staggerflow_mesh::internal::stencil;
use staggerflow_mesh::{Location, Profile, Real, Side};

use crate::equations::{Point, Source};
use crate::sweep::{End, Row};
use crate::{Flow, FlowError, Input, Quantity};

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
        self.finish_edit()?;
        self.compute_rates();
        let mut largest = [0.0];
        for (field, rates) in self.spare.iter().enumerate().filter(|&(field, _)| field != D) {
            let location = if field < D { Location::Face(field) } else { Location::Center };
            let in_row = |row| {
                rates.row(row).iter().map(|rate| rate.get().as_f64().abs()).fold(0.0, f64::max)
            };
            largest[0] =
                self.equations.sweeper.reduce_rows(location, &in_row, f64::max).max(largest[0]);
        }
        self.partition().peers().max(&mut largest);
        Ok(largest[0])
    }

    /// The mean viscous force per unit area with which the fluid drags a side along each axis.
    /// The normal component is zero.
    ///
    /// # Errors
    /// If the side is not a boundary.
    pub fn wall_shear(&self, side: Side) -> Result<[f64; D], FlowError> {
        let mut shear = [0.0; D];
        for axis in (0..D).filter(|&axis| axis != side.axis()) {
            let gradient = self.mean_outward_gradient(side, axis, Location::Face(axis))?;
            shear[axis] = -self.equations.medium.viscosity() * gradient;
        }
        Ok(shear)
    }

    /// The mean diffusive flux of a scalar through a side, into the fluid.
    ///
    /// # Errors
    /// If there is no such scalar, or the side is not a boundary.
    pub fn scalar_flux(&self, side: Side, scalar: usize) -> Result<f64, FlowError> {
        self.require(Quantity::Scalar(scalar))?;
        let gradient = self.mean_outward_gradient(side, D + 1 + scalar, Location::Center)?;
        Ok(self.equations.scalars[scalar].diffusivity * gradient)
    }

    /// The volume that leaves through a side in unit time.
    ///
    /// # Errors
    /// If the side is not a boundary.
    pub fn outflow_rate(&self, side: Side) -> Result<f64, FlowError> {
        self.side_integral(side, Location::Center, |inside| {
            let normal = &self.state[side.axis()];
            if side.is_high() {
                inside.moved(side.axis(), 1).get(normal)
            } else {
                -inside.get(normal)
            }
        })
    }

    fn mean_square(&self, quantity: Quantity) -> f64 {
        self.volume_mean(quantity, |value, _| value * value)
    }

    fn volume_mean(&self, quantity: Quantity, term: impl Fn(f64, [isize; D]) -> f64 + Sync) -> f64 {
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

    fn mean_outward_gradient(
        &self,
        side: Side,
        field: usize,
        location: Location,
    ) -> Result<f64, FlowError> {
        let (axis, field) = (side.axis(), &self.state[field]);
        let integral = self.side_integral(side, location, |inside| {
            let ghost = inside.moved(axis, if side.is_high() { 1 } else { -1 });
            (ghost.get(field) - inside.get(field)) / inside.gap(axis, side.is_high().into())
        })?;
        Ok(integral * self.grid().axes()[axis].length() / self.grid().volume())
    }

    /// The integral over a side of a function of the cells against it.
    fn side_integral(
        &self,
        side: Side,
        location: Location,
        term: impl Fn(Point<'_, D>) -> f64 + Sync,
    ) -> Result<f64, FlowError> {
        self.boundary(side).ok_or(FlowError::NotABoundary { side })?;
        let domain = &self.equations.sweeper.domain;
        let in_row = |row: Row<D>| {
            let cells = domain
                .against(side, row.into())
                .map(|cells| cells.first)
                .filter(|_| domain.end(side) == End::Boundary);
            let weighted = |cells: Row<D>, cell: usize| {
                let (index, across) =
                    (domain.global(cells.index(cell)), (0..D).filter(|&a| a != side.axis()));
                let area: f64 = across.map(|a| self.grid().extent(location, a, index[a])).product();
                area * term(Point::new(domain, cells, cell))
            };
            cells.map_or(0.0, |cells| (0..cells.len).map(|cell| weighted(cells, cell)).sum())
        };
        Ok(self.sum_rows(location, &in_row))
    }

    fn sum_rows(&self, location: Location, in_row: &(dyn Fn(Row<D>) -> f64 + Sync)) -> f64 {
        let mut sum = [self.equations.sweeper.reduce_rows(location, in_row, |a, b| a + b)];
        self.partition().peers().sum(&mut sum);
        sum[0]
    }
}
