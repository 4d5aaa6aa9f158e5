//! Sums over a side of the box, in `f64` and in a fixed order.

use staggerflow_engine::raw::{self as engine, Cursor, End, Row};
use staggerflow_mesh::stencil::{self, Factor, HERE, SecondOrder, Spacing, WideFactor};
use staggerflow_mesh::{Axis, Location, Real, Side};

use super::Snapshot;
use crate::equations::{Motions, scalar_field};
use crate::error::FlowError;
use crate::quantity::Quantity;
use crate::solid::moved;

impl<T: Real, const D: usize> Snapshot<'_, T, D> {
    #[inline(never)]
    pub(crate) fn wall_shear(&self, side: Side) -> Result<[f64; D], FlowError> {
        let (mut shear, domain) = ([0.0; D], &self.equations.sweeper.domain);
        for axis in (0..D).filter(|&axis| axis != side.axis()) {
            let across = self.diffusion_inward(side, axis, self.equations.uniform_viscosity())?;
            let along = self.side_mean(side, Location::Center, &|inside| {
                let cell = domain.global(inside.index())[axis];
                self.leaving(side, inside) * slope_weight(&self.grid().axes()[axis], cell)
            })?;
            shear[axis] = -across - self.equations.uniform_viscosity() * along;
        }
        Ok(shear)
    }

    #[inline(never)]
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

    /// The area of a side that the fluid touches.
    pub(crate) fn wetted_area(&self, side: Side) -> Result<f64, FlowError> {
        self.side_integral(side, Location::Center, &|inside| self.wetted(side, inside))
    }

    /// The mean pressure on that part, over the density.
    #[inline(never)]
    pub(crate) fn side_pressure(&self, side: Side) -> Result<f64, FlowError> {
        self.require(Quantity::Pressure)?;
        let (axis, inward) = (side.axis(), if side.is_high() { -1 } else { 1 });
        self.side_mean(side, Location::Center, &|inside| {
            let (next, mut point) = (
                inside.moved(axis, inward),
                self.equations.sweeper.domain.position(Location::Center, inside.index()),
            );
            let half = 0.5 * Spacing::get(&inside, axis, Factor::Width);
            point[axis] -= inward as f64 * half;
            let is_by_body = self.geometry().filter(|geometry| {
                [inside, next].iter().any(|cell| geometry.body_in(cell.index()).is_some())
            });
            let pressure = match is_by_body {
                _ if self.wetted(side, inside) == 0.0 => return 0.0,
                Some(geometry) => self.continued(
                    geometry,
                    None,
                    inside.index(),
                    std::array::from_fn(|a| f64::from(a == axis) * -inward as f64 * half),
                ),
                None if self.grid().cells()[axis] == 1 => self.stored_pressure(inside),
                None => {
                    let [here, there] = [inside, next].map(|cell| self.stored_pressure(cell));
                    here + (here - there) * half / inside.gap(axis, inward.max(0))
                }
            };
            self.wetted(side, inside) * (pressure + self.datums.pressure.at(&point))
        })
    }

    /// The part that is open of the face on a side, at a cell against it.
    fn wetted(&self, side: Side, inside: Cursor<'_, D>) -> f64 {
        let face = moved(inside.index(), side.axis(), side.is_high().into());
        self.geometry().map_or(1.0, |geometry| geometry.open(side.axis(), face))
    }

    /// The mean velocity of a side along itself.
    pub(super) fn sliding(&self, side: Side) -> Result<[f64; D], FlowError> {
        let (mut velocity, outward) = ([0.0; D], if side.is_high() { 1 } else { -1 });
        for axis in (0..D).filter(|&axis| axis != side.axis()) {
            let integral = self.side_integral(side, Location::Face(axis), &|inside| {
                0.5 * (inside.get(&self.state[axis])
                    + inside.moved(side.axis(), outward).get(&self.state[axis]))
            })?;
            velocity[axis] = integral / self.side_area(side);
        }
        Ok(velocity)
    }

    /// The flux of a scalar that the eddy viscosity brings into a cell, from its neighbour a step along an axis.
    pub(super) fn modelled_gain<C: engine::AnyCursor<T, D>>(
        &self,
        cell: C,
        field: usize,
        axis: usize,
        step: isize,
    ) -> C::Value {
        let (Some(eddies), there) = (&self.equations.eddies, cell.moved(axis, step)) else {
            return 0.0.into();
        };
        let diffusivity = (cell.get(&eddies.viscosity) + there.get(&eddies.viscosity))
            * (0.5 * eddies.per_prandtl);
        let per_gap = cell
            .spacing()
            .get(axis, if step > 0 { Factor::CellCouplingAbove } else { Factor::Coupling });
        diffusivity
            * (there.get(&self.state[field]) - cell.get(&self.state[field]))
            * per_gap
            * cell.spacing().get(axis, Factor::Width)
    }

    /// The outward velocity on a side, at a cell against it.
    fn leaving(&self, side: Side, inside: Cursor<'_, D>) -> f64 {
        let (axis, face) = (side.axis(), HERE.moved(side.axis(), side.is_high().into()));
        let mut speed: f64 =
            stencil::flux_velocity(&inside, &inside.around(&self.state[axis]), face, axis);
        if let Some(bodies) = self.equations.bodies.as_deref() {
            let (geometry, face) =
                (&bodies.masks.now, moved(inside.index(), axis, side.is_high().into()));
            speed = match (geometry.open(axis, face), geometry.body_at(axis, face)) {
                (0.0, _) => 0.0,
                (open, Some(body)) if open < 1.0 => {
                    let own = Motions::new(bodies, [self.time])
                        .velocity(body, geometry.frame.position(Location::Face(axis), face))[axis];
                    inside.moved(axis, side.is_high().into()).get(&self.state[axis])
                        - (1.0 - open) * own
                }
                _ => speed,
            };
        }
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
            // The stored velocity has the solid in it already, and a scalar has not.
            let open = match self.geometry() {
                Some(geometry) if field < D => {
                    f64::from(geometry.is_joined(field, inside.index(), axis, outward))
                }
                _ => self.wetted(side, inside),
            };
            let is_by_body = self.geometry().is_some_and(|geometry| {
                (0..inside.order().pairs() as isize).any(|steps| {
                    geometry.share(location, moved(inside.index(), axis, -outward * steps)) < 1.0
                })
            });
            let of_ghosts = match inside.order().is_high() && !is_bounded && !is_by_body {
                _ if open == 0.0 => return 0.0,
                true => self.wide_flux(inside, axis, outward, field, location, diffusivity),
                false => open * diffusivity * slope,
            };
            let modelled = match self.equations.varying_viscosity() {
                _ if field > D => self.modelled_gain(inside, field, axis, outward),
                None => 0.0,
                Some(viscosity) => {
                    let edge = [(field, 0), (axis, outward.max(0))];
                    let shear = stencil::shear_rate(
                        &SecondOrder(&inside),
                        &inside.in_each(self.state),
                        edge[0],
                        edge[1],
                    );
                    0.25 * outward as f64
                        * shear
                        * stencil::around_edge(&inside.around(viscosity), edge[0], edge[1])
                }
            };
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

    /// Over the part that the fluid touches. It is zero if there is none.
    fn side_mean(
        &self,
        side: Side,
        location: Location,
        term: &(dyn Fn(Cursor<'_, D>) -> f64 + Sync),
    ) -> Result<f64, FlowError> {
        let integral = self.side_integral(side, location, term)?;
        let area =
            if self.geometry().is_some() { self.wetted_area(side)? } else { self.side_area(side) };
        Ok(if area > 0.0 { integral / area } else { 0.0 })
    }

    pub(super) fn side_area(&self, side: Side) -> f64 {
        self.grid().volume() / self.grid().axes()[side.axis()].length()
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
        self.fetch_side(side);
        Ok(self.sum_rows(domain.owned(location), &in_row))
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
