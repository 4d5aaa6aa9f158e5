//! Sums over a side of the box, in `f64` and in a fixed order.

use staggerflow_engine::raw::{Cursor, End, Row};
use staggerflow_mesh::stencil::{self, Factor, HERE, Spacing, WideFactor};
use staggerflow_mesh::{Axis, Location, Real, Side};

use super::Snapshot;
use crate::equations::scalar_field;
use crate::error::FlowError;
use crate::quantity::Quantity;

impl<T: Real, const D: usize> Snapshot<'_, T, D> {
    #[inline(never)]
    pub(crate) fn wall_shear(&self, side: Side) -> Result<[f64; D], FlowError> {
        let (mut shear, domain) = ([0.0; D], &self.equations.sweeper.domain);
        for axis in (0..D).filter(|&axis| axis != side.axis()) {
            let across = self.diffusion_inward(side, axis, self.equations.medium.viscosity())?;
            let along = self.side_mean(side, Location::Center, &|inside| {
                let cell = domain.global(inside.index())[axis];
                self.leaving(side, inside) * slope_weight(&self.grid().axes()[axis], cell)
            })?;
            shear[axis] = -across - self.equations.medium.viscosity() * along;
        }
        Ok(shear)
    }

    pub(crate) fn scalar_flux(&self, side: Side, scalar: usize) -> Result<f64, FlowError> {
        self.require(Quantity::Scalar(scalar))?;
        self.diffusion_inward(
            side,
            scalar_field::<D>(scalar),
            self.equations.scalars[scalar].diffusivity,
        )
    }

    pub(crate) fn outflow_rate(&self, side: Side) -> Result<f64, FlowError> {
        self.side_integral(side, Location::Center, &|inside| self.leaving(side, inside))
    }

    /// The mean velocity of a side along itself.
    pub(super) fn sliding(&self, side: Side) -> Result<[f64; D], FlowError> {
        let (mut velocity, outward) = ([0.0; D], if side.is_high() { 1 } else { -1 });
        for axis in (0..D).filter(|&axis| axis != side.axis()) {
            velocity[axis] = self.side_mean(side, Location::Face(axis), &|inside| {
                0.5 * (inside.get(&self.state[axis])
                    + inside.moved(side.axis(), outward).get(&self.state[axis]))
            })?;
        }
        Ok(velocity)
    }

    /// The flux of a scalar that the eddy viscosity brings into a cell, from its neighbour a step along an axis.
    pub(super) fn modelled_gain(
        &self,
        cell: Cursor<'_, D>,
        field: usize,
        axis: usize,
        step: isize,
    ) -> f64 {
        let (Some(eddies), there) = (&self.equations.eddies, cell.moved(axis, step)) else {
            return 0.0;
        };
        let diffusivity =
            0.5 * eddies.per_prandtl * (cell.get(&eddies.viscosity) + there.get(&eddies.viscosity));
        diffusivity * (there.get(&self.state[field]) - cell.get(&self.state[field]))
            / cell.gap(axis, step.max(0))
    }

    /// The outward velocity on a side, at a cell against it.
    fn leaving(&self, side: Side, inside: Cursor<'_, D>) -> f64 {
        let (axis, face) = (side.axis(), HERE.moved(side.axis(), side.is_high().into()));
        let speed: f64 =
            stencil::flux_velocity(&inside, &inside.around(&self.state[axis]), face, axis);
        if side.is_high() { speed } else { -speed }
    }

    /// The mean flux that the stages give a field through a side, less what the fluid carries at
    /// the side's own value.
    #[inline(never)]
    fn diffusion_inward(
        &self,
        side: Side,
        field: usize,
        diffusivity: f64,
    ) -> Result<f64, FlowError> {
        let (axis, values) = (side.axis(), &self.state[field]);
        let layer = self.equations.outflow_layers.iter().find(|given| given.is_of(side, field));
        let location = if field < D { Location::Face(field) } else { Location::Center };
        let is_bounded = self.equations.bounded.iter().any(|scalar| scalar.field == field);
        self.side_mean(side, location, &|inside| {
            let outward = if side.is_high() { 1 } else { -1 };
            let slope = (inside.moved(axis, outward).get(values) - inside.get(values))
                / inside.gap(axis, side.is_high().into());
            let of_ghosts = match inside.order().is_high() && !is_bounded {
                true => self.wide_flux(inside, axis, outward, field, location, diffusivity),
                false => diffusivity * slope,
            };
            let modelled =
                if field > D { self.modelled_gain(inside, field, axis, outward) } else { 0.0 };
            of_ghosts + modelled + layer.map_or(0.0, |layer| layer.extra_flux(self.state, inside))
        })
    }

    /// The inward flux that the ghosts give above second order, at a cell against the side: the sum over all pairs
    /// of values that a stencil ties across it.
    fn wide_flux(
        &self,
        inside: Cursor<'_, D>,
        axis: usize,
        outward: isize,
        field: usize,
        location: Location,
        diffusivity: f64,
    ) -> f64 {
        let (order, at) = (inside.order(), |steps: isize| inside.moved(axis, outward * steps));
        let value = |steps: isize| at(steps).get(&self.state[field]);
        let speed = |face: Cursor<'_, D>| -> f64 {
            stencil::interpolate(&face, &face.around(&self.state[axis]), Location::Center, location)
        };
        let mut flux = 0.0;
        for span in 1..=order.reach() as isize {
            for own in 1 - span..=0 {
                let (cell, [here, beyond]) = (at(own), [own, own + span].map(value));
                if span <= order.pairs() as isize {
                    let link = cell.wide(axis, WideFactor::CellCoupling(outward * span));
                    flux += diffusivity
                        * link
                        * Spacing::get(&cell, axis, Factor::Width)
                        * (beyond - here);
                }
                if span % 2 == 1 {
                    let leaving =
                        outward as f64 * speed(cell.moved(axis, (outward * span + 1) / 2));
                    let carried = 0.5 * ((here - value(0)) + (beyond - value(1)));
                    flux -= order.difference((span + 1) / 2) * leaving * carried;
                }
            }
        }
        flux
    }

    fn side_mean(
        &self,
        side: Side,
        location: Location,
        term: &(dyn Fn(Cursor<'_, D>) -> f64 + Sync),
    ) -> Result<f64, FlowError> {
        let integral = self.side_integral(side, location, term)?;
        Ok(integral * self.grid().axes()[side.axis()].length() / self.grid().volume())
    }

    /// The integral over a side of a function of the cells against it.
    #[inline(never)]
    fn side_integral(
        &self,
        side: Side,
        location: Location,
        term: &(dyn Fn(Cursor<'_, D>) -> f64 + Sync),
    ) -> Result<f64, FlowError> {
        self.equations.boundaries.get(side).ok_or(FlowError::NotABoundary { side })?;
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
                area * term(Cursor::new(domain, cells, cell))
            };
            cells.map_or(0.0, |cells| (0..cells.len).map(|cell| weighted(cells, cell)).sum())
        };
        Ok(self.sum_rows(location, &in_row))
    }
}

/// The weight of a cell's value, per unit length, in the integral of a derivative along an axis.
/// That is the difference between the two ends, each extrapolated from its two nearest cells.
fn slope_weight(axis: &Axis, cell: usize) -> f64 {
    let (cells, cell) = (axis.cells() as isize, cell as isize);
    if axis.is_periodic() || cells == 1 {
        return 0.0;
    }
    let in_end = |last: isize, next: isize| {
        let reach = 0.5 * axis.width(last) / axis.gap(last.max(next));
        f64::from(cell == last) * (1.0 + reach) - f64::from(cell == next) * reach
    };
    (in_end(cells - 1, cells - 2) - in_end(0, 1)) / axis.width(cell)
}
