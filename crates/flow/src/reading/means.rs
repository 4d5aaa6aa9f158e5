//! Sums over the volume, in `f64` and in a fixed order.

use std::ops::Range;

use staggerflow_engine::raw::Row;
use staggerflow_mesh::{Location, Profile, Real};

use super::Snapshot;
use crate::equations::{Motions, Source, conductor_in, site_of};
use crate::error::{FlowError, Input};
use crate::quantity::Quantity;
use crate::solid::{Aperture, Geometry, along, moved};

/// The part of each point that counts in a mean, for the rows that are near a body.
type Weights<'a, const D: usize> = &'a (dyn Fn([isize; D]) -> f64 + Sync);

impl<T: Real, const D: usize> Snapshot<'_, T, D> {
    #[inline(never)]
    pub(crate) fn mean(&self, quantity: Quantity) -> Result<f64, FlowError> {
        self.require(quantity)?;
        if let (Quantity::Velocity(axis) | Quantity::CellVelocity(axis), Some(_)) =
            (quantity, self.geometry())
        {
            let widths = self.widths_along_x(Location::Face(axis));
            let momentum = self.whole().mean_by_rows(Location::Face(axis), &|row| {
                let mut sum = 0.0;
                self.visit_momentum(axis, row, |cell, value| sum += value * widths[cell]);
                sum
            });
            return Ok(momentum / self.fluid_share());
        }
        Ok(self.volume_mean(quantity, false))
    }

    /// Calls `visit(cell, value)` along a row of faces, with the momentum of the fluid alone in a unit of their volume.
    pub(crate) fn visit_momentum(
        &self,
        axis: usize,
        row: Row<D>,
        mut visit: impl FnMut(usize, f64),
    ) {
        let bodies = self
            .equations
            .bodies
            .as_deref()
            .filter(|bodies| !bodies.masks.now.is_row_clear(row.start));
        let mut motions =
            bodies.map(|bodies| (&bodies.masks.now, Motions::new(bodies, [self.time])));
        self.visit(Quantity::Velocity(axis), row, |cell, value| {
            let (face, location) = (row.index(cell), Location::Face(axis));
            let solid = motions.as_mut().and_then(|(geometry, motions)| {
                let own = motions.velocity(
                    geometry.body_at(axis, face)?,
                    geometry.frame.position(location, face),
                )[axis];
                Some((1.0 - geometry.share(location, face)) * own)
            });
            visit(cell, value - solid.unwrap_or(0.0));
        });
    }

    /// The part of the box that is fluid now.
    pub(crate) fn fluid_share(&self) -> f64 {
        self.geometry().map_or(1.0, |geometry| {
            self.total_weight(Location::Center, &|cell| geometry.volume(cell))
        })
    }

    pub(crate) fn rms(&self, quantity: Quantity) -> Result<f64, FlowError> {
        self.require(quantity)?;
        Ok(self.mean_square(quantity).sqrt())
    }

    #[inline(never)]
    pub(crate) fn error_l2(&self, quantity: Quantity, exact: &Profile) -> Result<f64, FlowError> {
        self.require(quantity)?;
        let (domain, source) =
            (&self.equations.sweeper.domain, Source::new(Input::Exact(quantity), exact));
        let (location, bodies) = (quantity.location(), self.equations.bodies.as_deref());
        let error = |mut value: f64, index: [isize; D]| {
            let mut point = domain.position(location, index);
            match (quantity, bodies) {
                (Quantity::Scalar(_), Some(bodies)) => {
                    point = along(point, bodies.masks.now.shift(index), 1.0)
                }
                // A face that a wall cuts holds its mean.
                (Quantity::Velocity(axis), Some(bodies)) => {
                    if let Aperture::Cut(cut) = bodies.masks.now.face(axis, index) {
                        let own = Motions::new(bodies, [self.time]).velocity(cut.body, point)[axis];
                        value = own + (value - own) * cut.level / cut.depth;
                    }
                }
                _ => {}
            }
            value - source.at::<f64>(point, self.time)
        };
        // The exact solution is known only at the points in the fluid.
        let is_in_fluid = |index: [isize; D]| {
            self.geometry().is_none_or(|geometry| match location {
                Location::Face(axis) => geometry.open(axis, index) > 0.5,
                _ => geometry.share(location, index) > 0.5,
            })
        };
        let mean = |term: &(dyn Fn(f64, [isize; D]) -> f64 + Sync)| {
            self.weighted_mean(quantity, &|index| is_in_fluid(index).into(), term)
        };
        let floats = quantity == Quantity::Pressure && self.equations.boundaries.is_closed();
        let offset = if floats { mean(&error) } else { 0.0 };
        let square = mean(&|value, index| (error(value, index) - offset).powi(2));
        source.check(domain).map(|()| square.sqrt())
    }

    /// The root mean square of the speed. It needs no halo.
    pub(crate) fn rms_speed(&self) -> f64 {
        (0..D).map(|axis| self.mean_square(Quantity::Velocity(axis))).sum::<f64>().sqrt()
    }

    #[inline(never)]
    pub(super) fn mean_square(&self, quantity: Quantity) -> f64 {
        self.volume_mean(quantity, true)
    }

    /// Of a quantity or of its square, over the fluid.
    fn volume_mean(&self, quantity: Quantity, is_squared: bool) -> f64 {
        if self.is_shared && !self.is_summed_there(quantity) {
            return self.whole().volume_mean(quantity, is_squared);
        }
        let term = |value: f64, _: [isize; D]| if is_squared { value * value } else { value };
        let Some(geometry) = self.geometry().filter(|_| quantity != Quantity::Solid) else {
            return self.mean_over(quantity, None, term) + self.device_part(quantity, is_squared);
        };
        let weights = |index: [isize; D]| match (quantity, &self.equations.capacities) {
            (Quantity::Scalar(_) | Quantity::StoredScalar(_), Some(capacities)) => {
                self.cursor(index).get(capacities)
            }
            _ => geometry.share(quantity.location(), index),
        };
        if let Quantity::StoredSolid(number) = quantity {
            let conducts = |body: usize| {
                conductor_in(&geometry.bodies[body].body, &self.equations.scalars[number].name)
                    .is_some()
            };
            let share = |cell: [isize; D]| {
                site_of(geometry, cell)
                    .filter(|site| conducts(site.body))
                    .map_or(0.0, |site| site.share)
            };
            return self.mean_over(quantity, None, |value, cell| share(cell) * term(value, cell))
                / self.mean_over(quantity, None, |_, cell| share(cell));
        }
        (self.mean_over(quantity, Some(&weights), term) + self.device_part(quantity, is_squared))
            / self.total_weight(quantity.location(), &weights)
    }

    /// What a device's cells add to the mean over the box of a quantity or of its square.
    pub(super) fn device_part(&self, quantity: Quantity, is_squared: bool) -> f64 {
        if !self.is_shared {
            return 0.0;
        }
        let [square, value, volume] = self.device_means(quantity.location(), &|cell| {
            let value = self.traced(quantity, cell);
            [value * value, value, 1.0.into()]
        });
        let datum = self.datums.of(quantity);
        let mut part = [if is_squared {
            square + datum * (2.0 * value + datum * volume)
        } else {
            value + datum * volume
        }];
        self.partition().peers().sum(&mut part);
        part[0]
    }

    fn weighted_mean(
        &self,
        quantity: Quantity,
        weights: Weights<'_, D>,
        term: &(dyn Fn(f64, [isize; D]) -> f64 + Sync),
    ) -> f64 {
        match self.geometry() {
            Some(_) => {
                self.mean_over(quantity, Some(weights), term)
                    / self.total_weight(quantity.location(), weights)
            }
            None => self.mean_over(quantity, None, term),
        }
    }

    fn is_near_body(&self, row: Row<D>) -> bool {
        self.geometry().is_some_and(|geometry: &Geometry<D>| !geometry.is_row_clear(row.start))
    }

    fn total_weight(&self, location: Location, weights: Weights<'_, D>) -> f64 {
        let widths = self.widths_along_x(location);
        let length = widths.iter().sum();
        // It reads no field.
        Self { is_shared: false, ..*self }.mean_by_rows(location, &|row| match self
            .is_near_body(row)
        {
            true => widths
                .iter()
                .zip(0..)
                .map(|(width, x)| width * weights(moved(row.start, 0, x)))
                .sum(),
            false => length,
        })
    }

    /// Over the box, from the rows that the host sums. A point with no weight may hold anything.
    pub(crate) fn mean_over(
        &self,
        quantity: Quantity,
        weights: Option<Weights<'_, D>>,
        term: impl Fn(f64, [isize; D]) -> f64 + Sync,
    ) -> f64 {
        let location = quantity.location();
        let widths = self.widths_along_x(location);
        self.mean_by_rows(location, &|row| {
            let (weights, mut sum) = (weights.filter(|_| self.is_near_body(row)), 0.0);
            self.visit(quantity, row, |cell, value| {
                let weight = weights.map_or(1.0, |weights| weights(row.index(cell)));
                if weight != 0.0 {
                    sum += term(value, row.index(cell)) * widths[cell] * weight;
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
        self.sum_rows(self.host_rows(location), &in_row) / grid.volume()
    }

    pub(crate) fn sum_rows(
        &self,
        rows: [Range<isize>; D],
        in_row: &(dyn Fn(Row<D>) -> f64 + Sync),
    ) -> f64 {
        let mut sum = [self.equations.sweeper.reduce_rows_in(rows, in_row, |a, b| a + b)];
        self.partition().peers().sum(&mut sum);
        sum[0]
    }
}
