//! The pressure and the scalars, continued smoothly into the bodies, so that they can be interpolated up to a wall.
//!
//! Next to the fluid that is the plane which fits it. Further in, it passes into one plane for the whole body.

use staggerflow_mesh::{Location, Real};

use super::Snapshot;
use crate::equations::{conductor_in, site_of};
use crate::problem::Thermal;
use crate::solid::{Fill, Fit, Geometry, along, dot, norm};

/// The plane of the body takes over between these distances from the fluid, in cells.
const BLENDING: [f64; 2] = [1.5, 3.0];
/// Terms are rounded to this part of their bound, so that they add up to the same bits on any ranks.
const GRAIN: f64 = 1.0 / (1_u64 << 24) as f64;

/// A field within one body: the trend of its values along the wall, kept within their range.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Trend<const D: usize> {
    range: [f64; 2],
    /// At the body's pivot.
    level: f64,
    gradient: [f64; D],
}

impl<T: Real, const D: usize> Snapshot<'_, T, D> {
    /// For the pressure and then each scalar, that of each body. All ranks must call it.
    pub(crate) fn find_trends(&self) -> Vec<Vec<Trend<D>>> {
        let Some(geometry) = self.geometry() else { return Vec::new() };
        self.host_rows(Location::Center);
        let pressure = |index| self.stored_pressure(self.cursor(index));
        let of_pressure =
            if self.has_pressure { self.trends_of(geometry, &pressure) } else { Vec::new() };
        let of_scalars = self
            .state
            .scalars()
            .iter()
            .map(|values| self.trends_of(geometry, &|index| self.cursor(index).get(values)));
        [of_pressure].into_iter().chain(of_scalars).collect()
    }

    fn trends_of(
        &self,
        geometry: &Geometry<D>,
        value: &dyn Fn([isize; D]) -> f64,
    ) -> Vec<Trend<D>> {
        let (domain, peers) = (&self.equations.sweeper.domain, self.partition().peers());
        let large =
            geometry.cut_cells().filter(|&(index, cell)| cell.volume > 0.25 && domain.owns(index));
        let samples = Vec::from_iter(large.map(|(index, cell)| {
            let body = &geometry.bodies[cell.body];
            (
                cell.body,
                along(body.unwrapped(domain.position(Location::Center, index)), body.center, -1.0),
                value(index),
            )
        }));
        // The least value with its sign turned, the greatest, and the longest arm.
        let mut ends = vec![[f64::MIN; 3]; geometry.bodies.len()];
        for &(body, arm, value) in &samples {
            ends[body]
                .iter_mut()
                .zip([-value, value, norm(arm)])
                .for_each(|(end, new)| *end = end.max(new));
        }
        peers.max(ends.as_flattened_mut());
        let units = |[least, greatest, reach]: [f64; 3]| {
            [greatest + least, reach].map(|unit| unit.max(f64::MIN_POSITIVE))
        };
        let mut sums = vec![[[0.0; 5]; D]; ends.len()];
        for &(body, arm, value) in &samples {
            let [range, reach] = units(ends[body]);
            for (sums, x) in sums[body].iter_mut().zip(arm.map(|part| part / reach)) {
                let y = (value + ends[body][0]) / range;
                sums.iter_mut()
                    .zip([1.0, x, y, x * x, x * y])
                    .for_each(|(sum, term)| *sum += (term / GRAIN).round());
            }
        }
        peers.sum(sums.as_flattened_mut().as_flattened_mut());
        let trend = |(ends, sums): ([f64; 3], [[f64; 5]; D])| {
            if sums[0][0] == 0.0 {
                return Trend { range: [0.0; 2], level: 0.0, gradient: [0.0; D] };
            }
            let ([range, reach], means) =
                (units(ends), sums.map(|sums| sums.map(|sum| sum / sums[0])));
            let slopes =
                means.map(|[_, x, y, square, product]| (product - x * y) / (square - x * x + 1e-4));
            let level = means[0][2] - dot(slopes, means.map(|means| means[1]));
            Trend {
                range: [-ends[0], ends[1]],
                level: range * level - ends[0],
                gradient: slopes.map(|slope| slope * range / reach),
            }
        };
        ends.into_iter().zip(sums).map(trend).collect()
    }

    /// A scalar at a point so far from the centre of a cell, if that is in a body which conducts it.
    #[inline(never)]
    pub(super) fn in_solid(
        &self,
        geometry: &Geometry<D>,
        number: usize,
        cell: [isize; D],
        offset: [f64; D],
    ) -> Option<f64> {
        let (solid, site) = self.equations.solids.of(number).zip(site_of(geometry, cell))?;
        conductor_in(&geometry.bodies[site.body].body, &self.equations.scalars[number].name)?;
        if let Fill::Cut(cut) = geometry.cell(cell) {
            let level: f64 = cut
                .pieces
                .iter()
                .map(|piece| dot(piece.area, along(offset, piece.offset, -1.0)))
                .sum();
            (level < 0.0).then_some(())?;
        }
        let gradient = if offset == site.shift {
            [0.0; D]
        } else {
            solid.fit(self.equations, geometry, (site.body, cell), site.shift)?.1
        };
        Some(self.cursor(cell).get(&solid.values) + dot(gradient, along(offset, site.shift, -1.0)))
    }

    /// The pressure, or else a scalar, less its datum, at a point so far from the centre of a cell.
    #[inline(never)]
    pub(super) fn continued(
        &self,
        geometry: &Geometry<D>,
        scalar: Option<usize>,
        cell: [isize; D],
        offset: [f64; D],
    ) -> f64 {
        let (frame, body) = (&geometry.frame, geometry.solid(cell));
        let point = along(frame.position(Location::Center, cell), offset, 1.0);
        let thermal = scalar.zip(body).and_then(|(number, body)| {
            geometry.bodies[body].body.thermal(&self.equations.scalars[number].name)
        });
        if let Some(Thermal::Value(value)) = thermal {
            return value.at(point, self.time);
        }
        if let Some(value) = scalar.and_then(|number| self.in_solid(geometry, number, cell, offset))
        {
            return value;
        }
        let near = match scalar {
            None => self.pressure_inward(geometry, cell, offset),
            Some(number) => {
                let (cells, widths) =
                    (self.fluid_around(geometry, cell, offset), frame.widths(cell));
                let (mut fit, range) = (Fit::new(widths, false), self.equations.spreads[number].1);
                self.add_scalar(geometry, &cells, number, &mut fit);
                fit.solve().zip(cells.first()).map(|((value, _), nearest)| {
                    let bounded = value.max(range.least).min(range.greatest);
                    (if thermal.is_some() { value } else { bounded }, nearest.cells_away(widths))
                })
            }
        };
        let trends = self.trends.get(scalar.map_or(0, |number| 1 + number));
        let Some((placed, trend)) = body
            .zip(trends)
            .and_then(|(body, trends)| Some((&geometry.bodies[body], trends.get(body)?)))
        else {
            return near.map_or(0.0, |(value, _)| value);
        };
        let deep =
            trend.level + dot(trend.gradient, along(placed.unwrapped(point), placed.center, -1.0));
        let deep = deep.max(trend.range[0]).min(trend.range[1]);
        let Some((near, distance)) = near else { return deep };
        near + ((distance - BLENDING[0]) / (BLENDING[1] - BLENDING[0])).clamp(0.0, 1.0)
            * (deep - near)
    }
}
