//! How fast the present state changes, and the pressure that belongs to it.

use std::slice;

use staggerflow_mesh::{Location, Real};

use super::March;
use crate::equations::Moment;
use crate::error::FlowError;
use crate::reading::READING_DEPTH;

impl<T: Real, const D: usize> March<T, D> {
    /// Does what steps leave undone, so that every quantity can be read.
    pub(crate) fn prepare_for_reading(&mut self) -> Result<(), FlowError> {
        self.try_to_host()?;
        if self.solves_to_read() {
            self.solve_consistent_pressure()?;
            let pressure = self.stepper.scratch_mut().variable_mut();
            self.equations.fetch_halos(slice::from_ref(pressure), READING_DEPTH);
            self.poisson.report(pressure);
        }
        self.equations.fetch_halos(&self.state, READING_DEPTH);
        Ok(())
    }

    /// Readies every quantity but the projection's pressure, which costs a stage.
    pub(crate) fn prepare_all_but_pressure(&mut self) {
        self.poisson.is_stale = self.solves_to_read();
        self.equations.fetch_halos(&self.state, READING_DEPTH);
    }

    /// Makes up for that.
    #[inline(never)]
    pub(crate) fn refresh_pressure(&mut self) -> Result<(), FlowError> {
        if self.poisson.is_stale { self.prepare_for_reading() } else { Ok(()) }
    }

    /// Puts the pressure that keeps the divergence from changing into the scratch register.
    pub(super) fn solve_consistent_pressure(&mut self) -> Result<(), FlowError> {
        self.equations.rates(&self.state, self.stepper.scratch(), self.control.instant(), false);
        if let Some(bodies) = self.equations.bodies.as_deref() {
            // A long step makes light of the walls' drag at a sudden start, which lasts only a moment.
            let drag_step = bodies.drag_step(self.time(), self.control.step_rates().motion_dt());
            self.hold_rates(bodies, None, drag_step.span);
            let (rates, potential) = self.stepper.scratch_mut().velocity_and_variable();
            return self.poisson.solve_around(&self.equations, bodies, rates, drag_step, potential);
        }
        self.poisson.solve(
            &self.equations,
            None,
            self.stepper.scratch_mut(),
            Some(self.state.variable()),
        )
    }

    /// Puts the rates of change of the velocity and the scalars into the scratch register.
    #[inline(never)]
    pub(crate) fn compute_rates(&mut self) {
        let (on, rates, (time, step)) =
            (&self.equations, self.stepper.scratch(), self.control.instant());
        self.compute_bounded_rates();
        on.rates(&self.state, rates, (time, step), self.has_closure());
        if let Some(bodies) = &on.bodies {
            self.hold_rates(
                bodies,
                (!self.has_closure()).then(|| self.state.variable()),
                self.control.drag_time(),
            );
        } else if let Some(pressure) = self.poisson.reported() {
            self.poisson.correct(on, rates, pressure, 1.0, Moment::RateAt { time, step });
        }
    }

    /// The largest rate of change of each velocity component, and then of each scalar.
    #[inline(never)]
    pub(crate) fn largest_rates(&mut self) -> Result<Vec<f64>, FlowError> {
        self.refresh_pressure()?;
        self.compute_rates();
        let largest = |field: usize| {
            let location = if field < D { Location::Face(field) } else { Location::Center };
            let in_row = |row| {
                let rates = self.stepper.scratch()[field].row(row).iter();
                rates.map(|rate| rate.get().as_f64().abs()).fold(0.0, f64::max)
            };
            self.equations.sweeper.reduce_rows(location, &in_row, f64::max)
        };
        let mut rates: Vec<f64> =
            (0..self.equations.first_further()).filter(|&field| field != D).map(largest).collect();
        self.partition().peers().max(&mut rates);
        Ok(rates)
    }
}
