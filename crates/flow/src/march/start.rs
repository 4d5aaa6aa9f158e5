//! Completes a state that was set and not computed: the start, or an edit.

use staggerflow_engine::raw::{Buffer, Cursor};
use staggerflow_mesh::{Location, Real};

use super::March;
use crate::equations::{Moment, kinetic_energy};
use crate::error::{FlowError, Range};
use crate::quantity::Quantity;

const BULK_ROUNDS: usize = 12;

/// What is solved for, and not taken as it was set.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Solved {
    Nothing,
    Pressure,
    VelocityAndPressure,
}

impl<T: Real, const D: usize> March<T, D> {
    /// Applies the boundary conditions and takes a first look. It leaves the scratch register alone.
    pub(crate) fn inspect(&mut self) -> Result<(), FlowError> {
        self.to_device();
        self.stop_bodies()?;
        if self.steps() == 0 {
            self.fill_bodies();
        }
        self.equations.show_solids();
        self.equations.fill_ghosts(&self.state, self.time());
        if self.steps() == 0 {
            self.hold_bulk_velocity(true);
        }
        self.control.extremes = self.measure()?;
        Range::Finite.check("the square of the largest speed", self.control.extremes.speed)
    }

    /// Sets the variable to the one that gives this pressure, wherever that is not NaN.
    pub(crate) fn adopt_pressure(&self, pressure: Option<&Buffer<T>>) {
        let closure = self.equations.model.closure.as_ref();
        self.adopt(pressure, &|pressure, energy, _| {
            closure.map_or(pressure, |closure| closure.variable(pressure, energy))
        });
    }

    /// Sets the variable to a function of each value that is not NaN, of the kinetic energy and of
    /// the pressure's datum. The host must have those values.
    pub(crate) fn adopt(
        &self,
        values: Option<&Buffer<T>>,
        variable: &(dyn Fn(f64, f64, f64) -> f64 + Sync),
    ) {
        let (sweeper, state) = (&self.equations.sweeper, &self.state);
        self.equations.fetch_halos(state.velocity(), 1);
        self.to_host();
        sweeper.for_each_row(Location::Center, &|row| {
            for (cell, point) in Cursor::along(&sweeper.domain, row).enumerate() {
                let value = values.map_or(f64::NAN, |values| point.get(values));
                if !value.is_nan() {
                    let datum = self.snapshot().pressure_datum(row.index(cell));
                    point.set(
                        state.variable(),
                        variable(value, kinetic_energy(point, state), datum),
                    );
                }
            }
        });
        self.to_device();
        self.equations.fill_ghosts(state, self.time());
    }

    /// Solves for these parts of an inspected state. Returns the part of the velocity that changed.
    pub(crate) fn solve_for(&mut self, solved: Solved) -> Result<Option<f64>, FlowError> {
        let change = (solved == Solved::VelocityAndPressure)
            .then(|| self.make_velocity_consistent())
            .transpose()?;
        self.equations.refresh_eddies(&self.state, self.time());
        if solved != Solved::Nothing && (self.has_closure() || self.equations.bodies.is_some()) {
            self.solve_consistent_pressure()?;
            let pressure = self.stepper.scratch().variable();
            self.equations.sweeper.fetch_whole(pressure);
            self.adopt_pressure(Some(pressure));
        }
        self.poisson.release();
        self.balance_forces()?;
        self.equations.sweeper.check_device()?;
        self.equations.fetch_halos(&self.state, 1);
        Ok(change)
    }

    /// Takes the divergence out of the velocity. Returns the root mean square of the change.
    fn project_velocity(&mut self) -> Result<f64, FlowError> {
        if self.equations.bodies.is_some() {
            return self.project_around();
        }
        self.poisson.solve(&self.equations, Some(&self.state), self.stepper.scratch_mut(), None)?;
        let potential = self.stepper.scratch().variable();
        let change = self.change_by(potential);
        self.poisson.correct(&self.equations, &self.state, potential, 1.0, Moment::At(self.time()));
        Ok(change)
    }

    /// The root mean square of a potential's gradient, whose square sums to minus its product with the divergence.
    pub(super) fn change_by(&self, potential: &Buffer<T>) -> f64 {
        let domain = &self.equations.sweeper.domain;
        self.equations.sweeper.fetch_whole(potential);
        let square = self.snapshot().mean_over(Quantity::Divergence, None, |divergence, index| {
            -divergence * Cursor::new(domain, domain.row(index, 1), 0).get(potential)
        });
        square.abs().sqrt()
    }

    fn make_velocity_consistent(&mut self) -> Result<f64, FlowError> {
        self.fill_bodies();
        let (mut before, mut change) = (None, 0.0);
        // In `f32`, a long box leaves a divergence that is worth a second round.
        for _ in 0..if T::epsilon().as_f64() > 1e-10 { 2 } else { 1 } {
            self.equations.fetch_halos(&self.state, 1);
            let rounding = 2.0 * T::epsilon().as_f64() * self.control.extremes.convection;
            if self.glance().divergence_rms() <= rounding {
                break;
            }
            before.get_or_insert_with(|| self.glance().rms_speed());
            change += self.project_velocity()?;
        }
        // Bodies hold back part of a uniform shift, so a bulk velocity is approached in rounds.
        for _ in 0..BULK_ROUNDS {
            if self.equations.bodies.is_some()
                && self.steps() == 0
                && self.shift_to_bulk_velocity(true)
            {
                self.equations.fetch_halos(&self.state, 1);
                self.project_velocity()?;
            }
        }
        if let Some(before) = before.filter(|_| change > 0.0) {
            self.inspect()?;
            change /= before.max(self.glance().rms_speed()).max(change);
        }
        Ok(change)
    }
}
