//! Sums over the volume, in `f64` and in a fixed order.

use staggerflow_engine::raw::Row;
use staggerflow_mesh::{Location, Profile, Real};

use super::Snapshot;
use crate::equations::Source;
use crate::error::{FlowError, Input};
use crate::quantity::Quantity;
use crate::solid::Cover;

impl<T: Real, const D: usize> Snapshot<'_, T, D> {
    #[inline(never)]
    pub(crate) fn mean(&self, quantity: Quantity) -> Result<f64, FlowError> {
        self.require(quantity)?;
        Ok(self.volume_mean(quantity, |value, _| value))
    }

    pub(crate) fn rms(&self, quantity: Quantity) -> Result<f64, FlowError> {
        self.require(quantity)?;
        Ok(self.mean_square(quantity).sqrt())
    }

    pub(crate) fn error_l2(&self, quantity: Quantity, exact: &Profile) -> Result<f64, FlowError> {
        self.require(quantity)?;
        let (domain, source) =
            (&self.equations.sweeper.domain, Source::new(Input::Exact(quantity), exact));
        let error = |value: f64, index: [isize; D]| {
            let point = domain.position(quantity.location(), index);
            let central = self.equations.bodies.as_ref().map_or(value, |bodies| {
                bodies.at_center(quantity.location(), index, point, self.time, value)
            });
            central - source.at::<f64>(point, self.time)
        };
        let floats = quantity == Quantity::Pressure && self.equations.boundaries.is_closed();
        let offset = if floats { self.volume_mean(quantity, error) } else { 0.0 };
        let square =
            self.volume_mean(quantity, |value, index| (error(value, index) - offset).powi(2));
        source.check(domain).map(|()| square.sqrt())
    }

    /// The root mean square of the speed. It needs no halo.
    pub(crate) fn rms_speed(&self) -> f64 {
        (0..D).map(|axis| self.mean_square(Quantity::Velocity(axis))).sum::<f64>().sqrt()
    }

    #[inline(never)]
    pub(super) fn mean_square(&self, quantity: Quantity) -> f64 {
        self.volume_mean(quantity, |value, _| value * value)
    }

    /// Over the fluid.
    pub(crate) fn volume_mean(
        &self,
        quantity: Quantity,
        term: impl Fn(f64, [isize; D]) -> f64 + Sync,
    ) -> f64 {
        let Some(bodies) = self.equations.bodies.as_ref().filter(|_| quantity != Quantity::Solid)
        else {
            return self.mean_over(quantity, None, term);
        };
        let (cover, location) = (&bodies.masks.now, quantity.location());
        let widths = self.widths_along_x(location);
        let fluid = self.mean_by_rows(location, &|row| {
            let is_covered = cover.along_row(location, row.start);
            (0..row.len).filter(|&cell| !is_covered(cell)).map(|cell| widths[cell]).sum()
        });
        self.mean_over(quantity, Some(cover), term) / fluid
    }

    /// Over the box, with nothing for what is covered.
    pub(crate) fn mean_over(
        &self,
        quantity: Quantity,
        cover: Option<&Cover<D>>,
        term: impl Fn(f64, [isize; D]) -> f64 + Sync,
    ) -> f64 {
        let location = quantity.location();
        let widths = self.widths_along_x(location);
        self.mean_by_rows(location, &|row| {
            let (is_covered, mut sum) =
                (cover.map(|cover| cover.along_row(location, row.start)), 0.0);
            self.visit(quantity, row, |cell, value| {
                if is_covered.as_ref().is_none_or(|is_covered| !is_covered(cell)) {
                    sum += term(value, row.index(cell)) * widths[cell];
                }
            });
            sum
        })
    }

    fn widths_along_x(&self, location: Location) -> Vec<f64> {
        let along_x = self.partition().share(location)[0].clone();
        along_x.map(|index| self.grid().extent(location, 0, index)).collect()
    }

    /// Over the box, from an integral along each row.
    #[inline(never)]
    fn mean_by_rows(&self, location: Location, along: &(dyn Fn(Row<D>) -> f64 + Sync)) -> f64 {
        let (grid, domain) = (self.grid(), &self.equations.sweeper.domain);
        let in_row = |row: Row<D>| {
            let start = domain.global(row.start);
            (1..D).fold(along(row), |sum, axis| sum * grid.extent(location, axis, start[axis]))
        };
        self.sum_rows(location, &in_row) / grid.volume()
    }

    pub(crate) fn sum_rows(
        &self,
        location: Location,
        in_row: &(dyn Fn(Row<D>) -> f64 + Sync),
    ) -> f64 {
        let mut sum = [self.equations.sweeper.reduce_rows(location, in_row, |a, b| a + b)];
        self.partition().peers().sum(&mut sum);
        sum[0]
    }
}
