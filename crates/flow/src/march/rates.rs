//! How fast the present state changes, and the pressure that belongs to it.

use std::slice;

use staggerflow_engine::raw::Buffer;
use staggerflow_mesh::{Location, Real};

use super::March;
use super::peaks::Largest;
use crate::equations::Moment;
use crate::error::FlowError;
use crate::reading::READING_DEPTH;

impl<T: Real, const D: usize> March<T, D> {
    /// Does what steps leave undone, so that every quantity can be read.
    #[inline(never)]
    pub(crate) fn prepare_for_reading(&mut self) -> Result<(), FlowError> {
        self.loads = None;
        if !self.has_closure() {
            match self.equations.bodies {
                Some(_) => {
                    self.loads =
                        Some(self.book_loads(Self::renew_pressure_around, self.datums.pressure)?)
                }
                None => self.solve_consistent_pressure()?,
            }
            let pressure = self.stepper.scratch_mut().variable_mut();
            self.equations.fetch_halos(slice::from_ref(pressure), READING_DEPTH);
            self.poisson.report(pressure);
        }
        self.equations.fetch_halos(&self.state, READING_DEPTH);
        self.trends = self.glance().find_trends();
        Ok(self.equations.sweeper.check_device()?)
    }

    /// Readies every quantity but the projection's pressure, which costs a stage.
    #[inline(never)]
    pub(crate) fn prepare_all_but_pressure(&mut self) {
        (self.poisson.is_stale, self.loads) = (!self.has_closure(), None);
        self.equations.fetch_halos(&self.state, READING_DEPTH);
        self.trends = self.glance().find_trends();
    }

    /// Makes up for that.
    #[inline(never)]
    pub(crate) fn refresh_pressure(&mut self) -> Result<(), FlowError> {
        if self.poisson.is_stale { self.prepare_for_reading() } else { Ok(()) }
    }

    /// Puts the pressure that keeps the divergence from changing into the scratch register.
    pub(super) fn solve_consistent_pressure(&mut self) -> Result<(), FlowError> {
        self.equations.rates(
            &self.state,
            self.stepper.scratch(),
            self.control.instant(),
            false,
            0.0,
        );
        if self.equations.bodies.is_some() {
            return self.solve_pressure_around();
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
        self.compute_rates_with(self.poisson.reported(), self.control.drag_time(), 0.0);
    }

    /// Does so with this as the projection's pressure, and the walls' drag felt over a `span`. With a `share` of one, any bodies book their loads.
    pub(super) fn compute_rates_with(&self, pressure: Option<&Buffer<T>>, span: f64, share: f64) {
        let (on, rates, (time, step)) =
            (&self.equations, self.stepper.scratch(), self.control.instant());
        self.compute_bounded_rates();
        on.rates(&self.state, rates, (time, step), self.has_closure(), share);
        if on.bodies.is_some() {
            self.hold_rates(pressure, span, share);
        } else if let Some(pressure) = pressure {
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
            let field = &self.stepper.scratch()[field];
            self.equations.sweeper.maxima_at(location, |cells| Largest { field, cells })[0]
        };
        let mut rates: Vec<f64> =
            (0..self.equations.first_further()).filter(|&field| field != D).map(largest).collect();
        self.equations
            .solids
            .each
            .iter()
            .for_each(|solid| rates[D + solid.scalar] = rates[D + solid.scalar].max(solid.rate));
        self.partition().peers().max(&mut rates);
        self.equations.sweeper.check_device()?;
        Ok(rates)
    }
}
