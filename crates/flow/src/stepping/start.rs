//! Completes a state that was set and not computed: the start, or an edit.

use staggerflow_engine::raw::Cursor;
use staggerflow_mesh::{Location, Real};

use crate::equations::kinetic_energy;
use crate::error::Range;
use crate::{Flow, FlowError, Warning};
use staggerflow_engine::raw::Buffer;

/// A consistent velocity that differs by more than this is hardly the one that was given.
const MUCH_CHANGED: f64 = 0.2;

/// What is solved for, and not taken as it was set.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Solved {
    Nothing,
    Pressure,
    VelocityAndPressure,
}

impl<T: Real, const D: usize> Flow<T, D> {
    /// Applies the boundary conditions and takes a first look. It leaves the spare register alone.
    pub(crate) fn inspect(&mut self) -> Result<(), FlowError> {
        self.equations.fill_ghosts(&self.state, self.time());
        self.extremes = self.measure()?;
        Range::Finite.check("the square of the largest speed", self.extremes.speed)
    }

    /// Makes an inspected state ready to read and to advance.
    pub(crate) fn settle(&mut self, solved: Solved) -> Result<(), FlowError> {
        if solved == Solved::VelocityAndPressure {
            self.make_velocity_consistent()?;
        }
        if solved != Solved::Nothing && self.equations.model.0.is_some() {
            self.solve_consistent_pressure()?;
            self.adopt_pressure(Some(&self.spare[D]));
        }
        self.equations.sweeper.fetch_halos(&self.state, 1);
        if self.steps() == 0 {
            self.survey_start(solved)?;
            self.clock.first_dt = self.rates().automatic_dt();
        } else {
            self.resume_watch()?;
        }
        self.warn_of_step();
        self.prepare_for_reading()?;
        if solved != Solved::Nothing && self.equations.model.0.is_none() {
            self.adopt_pressure(Some(&self.spare[D]));
        }
        Ok(())
    }

    /// Sets the variable to the one that gives this pressure, wherever that is not NaN.
    pub(crate) fn adopt_pressure(&self, pressure: Option<&Buffer<T>>) {
        let closure = self.equations.model.0.as_ref();
        self.adopt(pressure, &|pressure, energy, _| {
            closure.map_or(pressure, |closure| closure.variable(pressure, energy))
        });
    }

    /// Sets the variable to a function of each value that is not NaN, of the kinetic energy and of
    /// the pressure's datum.
    pub(crate) fn adopt(
        &self,
        values: Option<&Buffer<T>>,
        variable: &(dyn Fn(f64, f64, f64) -> f64 + Sync),
    ) {
        let (sweeper, state) = (&self.equations.sweeper, self.state.as_slice());
        sweeper.fetch_halos(&state[..D], 1);
        sweeper.for_each_row(Location::Center, &|row| {
            for (cell, point) in Cursor::along(&sweeper.domain, row).enumerate() {
                let value = values.map_or(f64::NAN, |values| point.get(values));
                if !value.is_nan() {
                    let datum = self.pressure_datum(row.index(cell));
                    point.set(&state[D], variable(value, kinetic_energy(point, state), datum));
                }
            }
        });
        self.equations.fill_ghosts(state, self.time());
    }

    /// After a failed solve, whose scratch space was the pressure that the projection reports.
    pub(crate) fn keep_readable(&mut self) {
        self.spare[D].as_mut_slice().copy_from_slice(self.state[D].as_mut_slice());
        self.equations.sweeper.fetch_halos(&self.spare[D..=D], 2);
        self.equations.sweeper.fetch_halos(&self.state, 2);
    }

    fn make_velocity_consistent(&mut self) -> Result<(), FlowError> {
        let before = self.rms_speed();
        let mut change = 0.0;
        // In `f32`, a long box leaves a divergence that is worth a second round.
        for _ in 0..if T::epsilon().as_f64() > 1e-10 { 2 } else { 1 } {
            self.equations.sweeper.fetch_halos(&self.state, 1);
            if self.divergence_rms() > 2.0 * T::epsilon().as_f64() * self.extremes.convection {
                change += self.project_velocity()?;
            }
        }
        if change > 0.0 {
            self.inspect()?;
            change /= before.max(self.rms_speed()).max(change);
        }
        self.choices.start_change = change;
        // Fluid at rest had no velocity of the user's to lose.
        if change > MUCH_CHANGED && self.was_moving {
            self.warn(Warning::InconsistentStart { change });
        }
        Ok(())
    }
}
