//! What a description must satisfy, however it is solved.

use staggerflow_mesh::Grid;

use super::{Body, Problem};
use crate::error::{FlowError, Range};
use crate::quantity::Quantity;

impl<const D: usize> Problem<D> {
    /// Checks the duration, the datums and the turbulent Prandtl number.
    pub(crate) fn check_settings(&self) -> Result<(), FlowError> {
        Range::Positive.check("the duration", self.duration.unwrap_or(1.0))?;
        self.gravity.iter().try_for_each(|&part| Range::Finite.check("gravity", part))?;
        for &(_, range) in &self.ranges {
            range.ends().into_iter().try_for_each(|end| Range::Finite.check("a range", end))?;
        }
        for &(quantity, datum) in &self.datums {
            match quantity {
                Quantity::Scalar(number) if number < self.scalars.len() => {}
                Quantity::Pressure => {}
                _ => return Err(FlowError::NoSuchQuantity(quantity)),
            }
            Range::Finite.check("a datum", datum)?;
        }
        if self.turbulent_prandtl != f64::INFINITY {
            Range::Positive.check("the turbulent Prandtl number", self.turbulent_prandtl)?;
        }
        Ok(())
    }

    /// The grid with its boundaries, if all that is on it suits it.
    pub(crate) fn enclosed_grid(&self) -> Result<Grid<D>, FlowError> {
        let grid = self.boundaries.enclose(&self.grid)?;
        self.noise.iter().try_for_each(|noise| noise.check(&grid))?;
        for &(axis, velocity) in &self.bulk_velocity {
            Range::Finite.check("the bulk velocity", velocity)?;
            if grid.axes().get(axis).is_none_or(|along| !along.is_periodic()) {
                return Err(FlowError::NotPeriodic { axis });
            }
        }
        for scalar in &self.scalars {
            Range::NotNegative.check("diffusivity", scalar.diffusivity)?;
            Range::Positive.check("specific_heat", scalar.specific_heat.unwrap_or(1.0))?;
            scalar.buoyancy.iter().try_for_each(|&b| Range::Finite.check("buoyancy", b))?;
            if let Some(&side) = scalar.sides.keys().find(|&&s| self.boundaries.get(s).is_none()) {
                return Err(FlowError::NotABoundary { side });
            }
        }
        Body::check_all(&self.bodies, &self.scalars)?;
        let period = (self.start, self.start + self.horizon());
        self.bodies.iter().try_for_each(|body| body.check_path(period))?;
        Ok(grid)
    }
}
