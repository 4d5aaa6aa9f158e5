//! Setting a flow's state from outside: for restarts, and for initial fields from data.

use std::ops::Range;

use staggerflow_mesh::internal::stencil;
use staggerflow_mesh::internal::stencil::HERE;
use staggerflow_mesh::{Location, Real};

use crate::equations::Point;
use crate::{Clock, Flow, FlowError, Input, Quantity};

/// Where the pressure variable comes from once the velocity is known.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum PressureEdit {
    Kept,
    /// From `P` in the spare register, wherever that is not NaN.
    Given,
    Consistent,
}

/// Changes to a flow's state, from [`Flow::edit`]. They count once it is finished; one that is
/// dropped is finished by the next step.
#[derive(Debug)]
#[must_use = "an edit does nothing until it is used"]
pub struct Edit<'a, T: Real, const D: usize> {
    flow: &'a mut Flow<T, D>,
    /// The shape of the last location set, and this rank's share of it.
    place: Option<(Location, [usize; D], [Range<usize>; D])>,
}

impl<T: Real, const D: usize> Edit<'_, T, D> {
    /// Sets one value of the velocity, the pressure, the variable or a scalar. An index that
    /// another rank owns is ignored.
    ///
    /// # Errors
    /// If the quantity cannot be set, the index is outside the grid, or the value is not finite.
    pub fn set(
        &mut self,
        quantity: Quantity,
        index: [usize; D],
        value: f64,
    ) -> Result<(), FlowError> {
        let (flow, location) = (&mut *self.flow, quantity.location());
        flow.require(quantity)?;
        if quantity != Quantity::Pressure && flow.buffer(quantity).is_none() {
            return Err(FlowError::NoSuchQuantity(quantity));
        }
        self.place.take_if(|(known, ..)| *known != location);
        let (_, shape, share) = self.place.get_or_insert_with(|| {
            (location, flow.grid().shape(location), flow.partition().share(location))
        });
        if (0..D).any(|axis| index[axis] >= shape[axis]) {
            return Err(FlowError::Outside(index.map(|i| i as f64).to_vec()));
        }
        if !T::of(value).is_finite() {
            let what = match quantity {
                Quantity::Velocity(axis) => Input::Velocity(axis),
                Quantity::Scalar(scalar) => {
                    Input::Scalar(flow.equations.scalars[scalar].name.clone())
                }
                _ => Input::Pressure,
            };
            let position = flow.grid().position(location, index).to_vec();
            return Err(FlowError::NotFinite { what, position, time: flow.time() });
        }
        if quantity == Quantity::Pressure && flow.unfinished_edit != Some(PressureEdit::Given) {
            flow.unfinished_edit = Some(PressureEdit::Given);
            flow.spare[D].as_mut_slice().fill(T::nan());
        }
        if (0..D).all(|axis| share[axis].contains(&index[axis])) {
            let domain = &flow.equations.sweeper.domain;
            let buffer = flow.buffer(quantity).unwrap_or(&flow.spare[D]);
            buffer.row(domain.row(domain.local(index), 1))[0].set(T::of(value));
        }
        Ok(())
    }

    /// Sets the time, to continue from where another flow was.
    pub fn set_clock(&mut self, clock: Clock) {
        self.flow.clock = clock;
    }

    /// Has the pressure solved for, from the velocity as it is when the edit is finished.
    pub fn make_pressure_consistent(&mut self) {
        self.flow.unfinished_edit = Some(PressureEdit::Consistent);
    }

    /// Applies the boundary conditions and makes the flow ready to read and to advance.
    ///
    /// # Errors
    /// If the pressure cannot be solved for, or a given function is not finite at the new time.
    pub fn finish(self) -> Result<(), FlowError> {
        self.flow.finish_edit()
    }
}

impl<T: Real, const D: usize> Flow<T, D> {
    /// The quantities that, with the [`clock`](Self::clock), are the whole state. A flow of the
    /// same description that is given them continues bit for bit.
    pub fn stored(&self) -> Vec<Quantity> {
        let scalars = (0..self.equations.scalars.len()).map(Quantity::Scalar);
        (0..D).map(Quantity::Velocity).chain([Quantity::Variable]).chain(scalars).collect()
    }

    /// Starts to change the state.
    pub fn edit(&mut self) -> Edit<'_, T, D> {
        self.unfinished_edit.get_or_insert(PressureEdit::Kept);
        Edit { flow: self, place: None }
    }

    #[inline(never)]
    pub(crate) fn finish_edit(&mut self) -> Result<(), FlowError> {
        self.unfinished_edit.take().map_or(Ok(()), |pressure| self.settle(pressure))
    }

    /// Completes a state of which only the values inside were set.
    pub(crate) fn settle(&mut self, pressure: PressureEdit) -> Result<(), FlowError> {
        self.equations.fill_ghosts(&self.state, self.time());
        self.inspect()?;
        if pressure == PressureEdit::Consistent {
            self.solve_consistent_pressure()?;
        }
        if pressure != PressureEdit::Kept {
            self.adopt_pressure();
            self.equations.fill_ghosts(&self.state, self.time());
        }
        self.prepare_for_reading()
    }

    fn adopt_pressure(&self) {
        let (sweeper, state) = (&self.equations.sweeper, self.state.as_slice());
        sweeper.fetch_halos(&state[..D], 1);
        sweeper.for_each_row(Location::Center, &|row| {
            for point in (0..row.len).map(|cell| Point::new(&sweeper.domain, row, cell)) {
                let pressure = point.get(&self.spare[D]);
                if !pressure.is_nan() {
                    let energy = stencil::kinetic_energy(&point.velocity(state), HERE);
                    let closure = self.equations.model.0.as_ref();
                    point
                        .set(&state[D], closure.map_or(pressure, |c| c.variable(pressure, energy)));
                }
            }
        });
    }
}
