//! Setting a flow's state from outside: for restarts, and for initial fields from data.
//!
//! An edit writes to a copy of the state in the scratch register, so the flow stays whole until the
//! two are swapped. It has no `Drop`: finishing is collective and can fail.

use std::mem;
use std::ops::Range;

use staggerflow_engine::raw::Buffer;
use staggerflow_mesh::{Location, Real};

use super::Flow;
use crate::error::{FlowError, Input};
use crate::march::Solved;
use crate::noise::Noise;
use crate::quantity::Quantity;
use crate::reading::READING_DEPTH;
use crate::stepping::Clock;

/// What an unfinished edit holds besides the copy of the state.
pub(crate) struct Draft<T> {
    clock: Clock,
    solved: Solved,
    /// The pressure less its datum, and the variable with it; NaN where they were not set. What
    /// is stored for them depends on the velocity, which may still change.
    pressure: Option<Buffer<T>>,
    variable: Option<Buffer<T>>,
    /// Copies of the solids' fields.
    solids: Vec<Buffer<T>>,
    /// The memory of the free bodies, if it was set.
    bodies: Option<Vec<f64>>,
}

/// Changes to a flow's state, from [`Flow::edit`]. They count once it is finished; one that is
/// dropped is finished by the next step. Until then the flow reads as it did before.
#[derive(Debug)]
#[must_use = "an edit does nothing until it is used"]
pub struct Edit<'a, T: Real, const D: usize> {
    flow: &'a mut Flow<T, D>,
    /// The shape of the last location set, and this rank's share of it.
    place: Option<(Location, [usize; D], [Range<usize>; D])>,
}

impl<T: Real, const D: usize> Edit<'_, T, D> {
    /// Sets one value of the velocity, the pressure, a closure's variable or a scalar. An index that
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
        if quantity != Quantity::Pressure {
            flow.march.snapshot().require(quantity)?;
        }
        let field =
            flow.march.snapshot().field_of(quantity).ok_or(FlowError::NoSuchQuantity(quantity))?;
        self.place.take_if(|(known, ..)| *known != location);
        let (_, shape, share) = self.place.get_or_insert_with(|| {
            (location, flow.grid().shape(location), flow.partition().share(location))
        });
        if (0..D).any(|axis| index[axis] >= shape[axis]) {
            return Err(FlowError::Outside(index.map(|i| i as f64).to_vec()));
        }
        let position = || flow.grid().position(location, index);
        let is_closed = flow.march.has_closure();
        let stored = T::of(match quantity {
            Quantity::Scalar(number) => value - flow.march.datums.scalars[number],
            Quantity::Pressure => {
                value / flow.march.datums.density - flow.march.datums.pressure.at(&position())
            }
            Quantity::Variable if !is_closed => value - flow.march.datums.pressure.at(&position()),
            _ => value,
        });
        if !stored.is_finite() {
            let what = match field.checked_sub(D) {
                None => Input::Velocity(field),
                Some(after) if after == 0 || field >= flow.march.equations.first_further() => {
                    Input::Pressure
                }
                Some(after) => Input::Scalar(flow.march.equations.scalars[after - 1].name.clone()),
            };
            return Err(FlowError::NotFinite {
                what,
                position: position().to_vec(),
                time: flow.time(),
            });
        }

        let (sweeper, draft) =
            (&flow.march.equations.sweeper, Draft::of(&mut flow.draft, flow.march.control.clock));
        let unset = || {
            let mut buffer = sweeper.buffer();
            buffer.as_mut_slice().fill(T::nan());
            buffer
        };
        if quantity == Quantity::Pressure {
            draft.solved = Solved::Nothing;
        }
        let (is_own, at) =
            ((0..D).all(|axis| share[axis].contains(&index[axis])), sweeper.domain.local(index));
        if let Quantity::Scalar(number) | Quantity::StoredSolid(number) = quantity {
            let solids = flow.march.equations.solids.each.iter().zip(&draft.solids);
            solids
                .filter(|(solid, _)| is_own && solid.scalar == number)
                .for_each(|(_, copy)| copy.row(sweeper.domain.row(at, 1))[0].set(stored));
        }
        let buffer = match quantity {
            Quantity::StoredSolid(_) => return Ok(()),
            Quantity::Pressure => draft.pressure.get_or_insert_with(unset),

            Quantity::Variable if is_closed && !flow.march.datums.pressure.is_zero() => {
                draft.variable.get_or_insert_with(unset)
            }
            _ => &flow.march.stepper.scratch()[field],
        };
        if is_own {
            buffer.row(sweeper.domain.row(at, 1))[0].set(stored);
        }
        Ok(())
    }

    /// Adds a random velocity to the one that has been set so far. Every rank must do so.
    ///
    /// # Errors
    /// If the noise is invalid, or does not suit the grid.
    pub fn add_noise(&mut self, noise: &Noise) -> Result<(), FlowError> {
        noise.add_to(&self.flow.march.equations.sweeper.domain, self.flow.march.stepper.scratch())
    }

    /// Sets the time, to continue from where another flow was.
    pub fn set_clock(&mut self, clock: Clock) {
        self.draft().clock = clock;
    }

    /// Gives the free bodies a state that they had: see [`Flow::body_memory`]. Every rank must do so.
    ///
    /// # Errors
    /// If it is not that of as many bodies.
    pub fn set_body_memory(&mut self, memory: &[f64]) -> Result<(), FlowError> {
        if !self.flow.march.free.fits(memory) {
            let (name, requirement) =
                ("the length of the bodies' memory", "that of this flow's, with finite values");
            return Err(FlowError::InvalidParameter {
                name,
                requirement,
                value: memory.len() as f64,
            });
        }
        self.draft().bodies = Some(memory.into());
        Ok(())
    }

    /// Has the pressure solved for, from the velocity as it is when the edit is finished.
    pub fn make_pressure_consistent(&mut self) {
        self.draft().solved = Solved::Pressure;
    }

    /// Takes the divergence out of the velocity, and then solves for the pressure, as a flow starts by default.
    pub fn make_consistent(&mut self) {
        self.draft().solved = Solved::VelocityAndPressure;
    }

    /// Applies the boundary conditions and makes the flow ready to read and to advance.
    ///
    /// # Errors
    /// If a speed is too large to square, or a given function is not finite at the new time: the
    /// flow is then as it was before the edit. If a pressure cannot be solved for, the flow has the
    /// new values and its old pressure.
    pub fn finish(self) -> Result<(), FlowError> {
        self.flow.finish_edit()
    }

    fn draft(&mut self) -> &mut Draft<T> {
        Draft::of(&mut self.flow.draft, self.flow.march.control.clock)
    }
}

impl<T> Draft<T> {
    fn of(draft: &mut Option<Self>, clock: Clock) -> &mut Self {
        draft.get_or_insert(Self {
            clock,
            solved: Solved::Nothing,
            pressure: None,
            variable: None,
            solids: Vec::new(),
            bodies: None,
        })
    }
}

impl<T: Real, const D: usize> Flow<T, D> {
    /// The quantities that, with the [`clock`](Self::clock), are the whole state. A flow of the
    /// same description that is given them continues bit for bit.
    pub fn stored(&self) -> Vec<Quantity> {
        let scalars =
            self.march.datums.scalars.iter().enumerate().map(|(number, &datum)| match datum {
                0.0 if self.march.equations.bodies.is_none() => Quantity::Scalar(number),
                _ => Quantity::StoredScalar(number),
            });
        let further = self
            .march
            .equations
            .model
            .closure
            .as_ref()
            .map_or(0, |closure| closure.further_variables());
        let further = (0..further).map(Quantity::FurtherVariable);
        let solids = self
            .march
            .equations
            .solids
            .each
            .iter()
            .map(|solid| Quantity::StoredSolid(solid.scalar));
        let has_datum = !self.march.datums.pressure.is_zero();
        let variable = if has_datum { Quantity::StoredVariable } else { Quantity::Variable };
        (0..D)
            .map(Quantity::Velocity)
            .chain([variable])
            .chain(scalars)
            .chain(further)
            .chain(solids)
            .collect()
    }

    /// All that its free bodies remember, which a restart needs besides the [`stored`](Self::stored) fields. Later versions read it unchanged.
    pub fn body_memory(&self) -> Vec<f64> {
        self.march.free.memory()
    }

    /// Starts to change the state, or goes on with an edit that was dropped.
    pub fn edit(&mut self) -> Edit<'_, T, D> {
        if self.draft.is_none() {
            self.march.to_host();
            for (copy, field) in
                self.march.stepper.scratch_mut().iter_mut().zip(self.march.state.iter_mut())
            {
                copy.as_mut_slice().copy_from_slice(field.as_mut_slice());
            }
            let (on, draft) =
                (&self.march.equations, Draft::of(&mut self.draft, self.march.control.clock));
            draft.solids.extend(on.solids.each.iter().map(|solid| {
                let copy = on.sweeper.buffer();
                copy.copy_from(0, &solid.values, 0, solid.values.cells().len());
                copy
            }));
        }
        Edit { flow: self, place: None }
    }

    fn swap_draft(&mut self, draft: &mut Draft<T>) {
        mem::swap(&mut self.march.state, self.march.stepper.scratch_mut());
        mem::swap(&mut self.march.control.clock, &mut draft.clock);
        let memory =
            draft.bodies.as_mut().map(|memory| mem::replace(memory, self.march.free.memory()));
        self.march.set_bodies(memory.as_deref());
        let solids = self.march.equations.solids.each.iter_mut().zip(&mut draft.solids);
        solids.for_each(|(solid, copy)| mem::swap(&mut solid.values, copy));
    }

    #[inline(never)]
    pub(crate) fn finish_edit(&mut self) -> Result<(), FlowError> {
        let Some(mut draft) = self.draft.take() else { return Ok(()) };
        self.swap_draft(&mut draft);
        let was_moving = self.march.largest_speed() > 0.0;
        if let Err(error) = self.march.inspect() {
            self.march.equations.sweeper.to_host([]);
            self.swap_draft(&mut draft);
            self.march.equations.tables().for_each(|table| table.source.forget_failure());
            return self.march.inspect().and(Err(error));
        }
        // A rank that was given no values still takes part in the exchanges.
        let mut wanted = [&draft.variable, &draft.pressure].map(|set| f64::from(set.is_some()));
        self.partition().peers().max(&mut wanted);
        if let Some(closure) =
            self.march.equations.model.closure.as_ref().filter(|_| wanted[0] > 0.0)
        {
            self.march.adopt(draft.variable.as_ref(), &|variable, energy, datum| {
                closure.variable(closure.pressure(variable, energy) - datum, energy)
            });
        }
        if wanted[1] > 0.0 {
            self.march.adopt_pressure(draft.pressure.as_ref());
        }
        let (solved, is_new) = (draft.solved, draft.bodies.is_none());
        drop(draft);
        self.settle(solved, was_moving, is_new)
            .inspect_err(|_| self.march.equations.fetch_halos(&self.march.state, READING_DEPTH))
    }
}
