//! The values of each quantity, row by row.

use staggerflow_engine::raw::{Cursor, Row, per_axis};
use staggerflow_mesh::{Field, Location, Real, View, stencil};

use super::Snapshot;
use crate::equations::{kinetic_energy, scalar_field};
use crate::error::FlowError;
use crate::quantity::Quantity;
use crate::solid::moved;

/// A row is read in parts of this many values, which need no allocation.
const CHUNK: usize = 128;

impl<'a, T: Real, const D: usize> Snapshot<'a, T, D> {
    pub(crate) fn field(&self, quantity: Quantity) -> Result<Field<T, D>, FlowError> {
        if self.partition().peers().count() > 1 {
            return Err(FlowError::Distributed);
        }
        self.require(quantity)?;
        let mut field = Field::zeros(self.grid(), quantity.location());
        let mut targets = field.as_mut_slice().iter_mut();
        self.gather(quantity, &mut |values| {
            values.iter().zip(&mut targets).for_each(|(&value, target)| *target = T::of(value));
        })?;
        Ok(field)
    }

    pub(crate) fn view(&self, quantity: Quantity) -> Result<View<'a, T, D>, FlowError> {
        self.require(quantity)?;
        let is_plain = self.datums.pressure.is_zero();
        let buffer = match quantity {
            Quantity::Pressure
                if is_plain
                    && self.equations.model.closure.is_none()
                    && self.datums.density == 1.0 =>
            {
                Some(self.solved_pressure)
            }
            Quantity::Pressure => None,
            Quantity::EddyViscosity => self.equations.eddy_viscosity(),
            Quantity::Viscosity => self.equations.varying_viscosity(),
            Quantity::StoredSolid(index) => {
                self.equations.solids.of(index).map(|solid| &solid.values)
            }
            Quantity::Variable if !is_plain => None,
            _ if self.datums.of(quantity) != 0.0 => None,
            _ => self.field_of(quantity).map(|field| &self.state[field]),
        };
        let view = buffer
            .and_then(|buffer| self.equations.sweeper.domain.view(buffer, quantity.location()));
        view.ok_or(FlowError::NoSuchQuantity(quantity))
    }

    pub(crate) fn read_row(
        &self,
        quantity: Quantity,
        start: [usize; D],
        out: &mut [f64],
    ) -> Result<(), FlowError> {
        self.require(quantity)?;
        let share = self.partition().share(quantity.location());
        if !(0..D).all(|a| share[a].contains(&start[a])) || out.len() > share[0].end - start[0] {
            return Err(FlowError::Outside(start.map(|i| i as f64).to_vec()));
        }
        self.read_owned(quantity, start, out);
        Ok(())
    }

    pub(crate) fn require(&self, quantity: Quantity) -> Result<(), FlowError> {
        // Ranks hear of a lost device together, at the next step or gather. Until then what was lost is NaN.
        if self.partition().peers().count() == 1 {
            self.equations.sweeper.check_device()?;
        }
        let exists = match quantity {
            Quantity::Pressure if !self.has_pressure => return Err(FlowError::PressureNotSolved),
            Quantity::Velocity(axis) | Quantity::CellVelocity(axis) => axis < D,
            Quantity::Vorticity(axis) | Quantity::CellVorticity(axis) => {
                stencil::vorticity_components(D).contains(&axis)
            }
            Quantity::Scalar(index) | Quantity::StoredScalar(index) => {
                index < self.equations.scalars.len()
            }
            Quantity::FurtherVariable(index) => {
                index < self.equations.fields - self.equations.first_further()
            }
            Quantity::StoredSolid(index) => self.equations.solids.of(index).is_some(),
            Quantity::EddyViscosity => self.equations.eddy_viscosity().is_some(),
            Quantity::Viscosity => self.equations.law().is_some(),
            _ => true,
        };
        if exists { Ok(()) } else { Err(FlowError::NoSuchQuantity(quantity)) }
    }

    /// The number of the field of the state that a quantity is kept in.
    pub(crate) fn field_of(&self, quantity: Quantity) -> Option<usize> {
        match quantity {
            Quantity::Velocity(axis) => Some(axis),
            Quantity::Pressure | Quantity::Variable | Quantity::StoredVariable => Some(D),
            Quantity::Scalar(index)
            | Quantity::StoredScalar(index)
            | Quantity::StoredSolid(index) => Some(scalar_field::<D>(index)),
            Quantity::FurtherVariable(index) => Some(self.equations.first_further() + index),
            _ => None,
        }
    }

    /// What is to be added to the pressure that the equations have, in a stored cell.
    #[inline]
    pub(crate) fn pressure_datum(&self, index: [isize; D]) -> f64 {
        match &self.datums.pressure {
            datum if datum.is_zero() => 0.0,
            datum => datum.at(&self.equations.sweeper.domain.position(Location::Center, index)),
        }
    }

    /// The pressure over the density, less its datum, in a stored cell.
    #[inline]
    pub(super) fn stored_pressure(&self, cell: Cursor<'_, D>) -> f64 {
        match &self.equations.model.closure {
            Some(closure) => {
                closure.pressure(cell.get(self.state.variable()), kinetic_energy(cell, self.state))
            }
            None => cell.get(self.solved_pressure),
        }
    }

    /// As [`read`](Self::read), from an index in the whole grid.
    pub(super) fn read_owned(&self, quantity: Quantity, start: [usize; D], out: &mut [f64]) {
        self.read(quantity, self.equations.sweeper.domain.local(start), out);
    }

    /// The value at one stored index.
    pub(super) fn value(&self, quantity: Quantity, index: [isize; D]) -> f64 {
        let mut value = [0.0];
        self.read_stored(quantity, index, &mut value);
        value[0]
    }

    /// Calls `visit(cell, value)` along a row.
    pub(super) fn visit(&self, quantity: Quantity, row: Row<D>, mut visit: impl FnMut(usize, f64)) {
        let mut values = [0.0; CHUNK];
        for first in (0..row.len).step_by(CHUNK) {
            let values = &mut values[..CHUNK.min(row.len - first)];
            self.read_stored(quantity, row.index(first), values);
            values.iter().zip(first..).for_each(|(&value, cell)| visit(cell, value));
        }
    }

    /// The values along x from a stored index on, of a quantity that the flow has. The pressure and the scalars are continued into
    /// the bodies, in this rank's cells.
    pub(super) fn read(&self, quantity: Quantity, start: [isize; D], out: &mut [f64]) {
        self.read_stored(quantity, start, out);
        let is_continued = matches!(quantity, Quantity::Pressure | Quantity::Scalar(_));
        let Some(geometry) = self.geometry().filter(|_| is_continued) else { return };
        for x in geometry.touched(start, out.len()) {
            let (value, cell) = (&mut out[x], moved(start, 0, x as isize));
            match quantity {
                Quantity::Scalar(number) if geometry.solid(cell).is_some() => {
                    *value = self.continued(geometry, Some(number), cell, [0.0; D])
                        + self.datums.scalars[number];
                }
                Quantity::Scalar(number) => {
                    *value = self
                        .in_solid(geometry, number, cell, [0.0; D])
                        .map_or(*value, |own| own + self.datums.scalars[number]);
                }
                Quantity::Pressure if geometry.volume(cell) < 0.5 => {
                    *value = self.datums.density
                        * (self.continued(geometry, None, cell, [0.0; D])
                            + self.pressure_datum(cell));
                }
                _ => {}
            }
        }
    }

    /// Those values as the equations have them. It holds many stencils, so all readers share this one copy.
    #[inline(never)]
    pub(super) fn read_stored(&self, quantity: Quantity, start: [isize; D], out: &mut [f64]) {
        let domain = &self.equations.sweeper.domain;
        let row = domain.row(start, out.len());
        // Each arm gets a loop of its own.
        macro_rules! each {
            ($value:expr) => {
                for (cell, value) in out.iter_mut().enumerate() {
                    *value = $value(Cursor::new(domain, row, cell));
                }
            };
        }
        let state = self.state;
        let energy = |point: Cursor<'_, D>| kinetic_energy(point, state);
        let datum = |point: Cursor<'_, D>| self.pressure_datum(point.index());
        let has_datum = !self.datums.pressure.is_zero();
        let vorticity =
            |point: Cursor<'_, D>, axis| stencil::vorticity(&point, &point.in_each(state), axis);
        match (quantity, &self.equations.model.closure) {
            (Quantity::Pressure, _) => {
                each!(|point| self.datums.density * (self.stored_pressure(point) + datum(point)))
            }
            (Quantity::Variable, Some(closure)) if has_datum => each!(|point: Cursor<'_, D>| {
                let pressure = closure.pressure(point.get(state.variable()), energy(point));
                closure.variable(pressure + datum(point), energy(point))
            }),
            (Quantity::Variable, None) if has_datum => {
                each!(|point: Cursor<'_, D>| point.get(state.variable()) + datum(point))
            }
            (Quantity::CellVelocity(axis), _) => {
                each!(|point: Cursor<'_, D>| stencil::on_face_at_order(
                    &point,
                    &point.moved(axis, 1).around(&state[axis]),
                    axis
                ));
            }
            (Quantity::Vorticity(0), _) if D == 3 => each!(|point| vorticity(point, 0)),
            (Quantity::Vorticity(1), _) if D == 3 => each!(|point| vorticity(point, 1)),
            (Quantity::Vorticity(_), _) => each!(|point| vorticity(point, 2)),
            (Quantity::CellVorticity(axis), _) if self.grid().order().is_high() => {
                let slope = |point: Cursor<'_, D>, component: usize, along: usize| -> f64 {
                    let (face, center) = (Location::Face(component), Location::Center);
                    stencil::derivative(
                        &point,
                        &point.around(&state[component]),
                        face,
                        center,
                        along,
                    )
                };
                let (first, second) = ((axis + 1) % 3, (axis + 2) % 3);
                each!(|point| slope(point, second, first) - slope(point, first, second));
            }
            (Quantity::CellVorticity(axis), _) => each!(|point: Cursor<'_, D>| {
                let corners: [f64; 4] = per_axis(|corner| {
                    let (first, second) = (corner as isize % 2, corner as isize / 2);
                    vorticity(
                        point.moved((axis + 1) % 3, first).moved((axis + 2) % 3, second),
                        axis,
                    )
                });
                0.25 * corners.iter().sum::<f64>()
            }),
            (Quantity::Divergence, _) => each!(|point| self.equations.divergence(point, state)),
            (Quantity::Solid, _) => {
                each!(|point: Cursor<'_, D>| self
                    .geometry()
                    .map_or(0.0, |geometry| 1.0 - geometry.volume(point.index())));
            }
            (Quantity::EddyViscosity | Quantity::Viscosity, _) => {
                let eddies = self.equations.eddies.as_ref();
                each!(|point: Cursor<'_, D>| eddies
                    .map_or(0.0, |eddies| point.get(&eddies.viscosity)));
            }
            (Quantity::StoredSolid(index), _) => {
                let solid = self.equations.solids.of(index);
                each!(|point: Cursor<'_, D>| solid.map_or(0.0, |solid| point.get(&solid.values)));
            }
            (Quantity::KineticEnergy, _) => each!(|point: Cursor<'_, D>| {
                stencil::centered_kinetic_energy::<f64, _, D>(&point, &point.in_each(state))
            }),
            _ => {
                let (field, datum) =
                    (&state[self.field_of(quantity).unwrap_or(D)], self.datums.of(quantity));
                // Adding -0 changes no bit, which adding +0 would.
                let datum = if datum == 0.0 { -0.0 } else { datum };
                each!(|point: Cursor<'_, D>| point.get(field) + datum);
            }
        }
    }
}
