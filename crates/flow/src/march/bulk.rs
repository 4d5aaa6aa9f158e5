//! Holds the mean velocity along a periodic axis.
//!
//! Through a batch, the force is the one that balances all others at its start. What it then misses
//! is made up by a uniform shift. That is second order in time, and needs no memory of earlier steps.
//!
//! A shift would push fluid into bodies. With those, the force itself makes up for what is missed.

use staggerflow_engine::raw::{AnyCursor, Buffer, CellKernel, Integrand};
use staggerflow_mesh::{Location, Real};

use super::March;
use super::peaks::Largest;
use crate::equations::{Ones, Role};
use crate::error::FlowError;

/// A start that is this close is left alone, so that a restart from it changes no bit.
const HELD: f64 = 1e-6;
/// With bodies, a miss fades over this many batches.
const FADING_BATCHES: f64 = 4.0;

impl<T: Real, const D: usize> March<T, D> {
    pub(crate) fn driving_force(&self, axis: usize) -> Option<f64> {
        self.control.problem.bulk_velocity.iter().find(|held| held.0 == axis)?;
        Some(self.equations.terms.iter().find(|term| term.role == Role::Driving)?.factors[axis])
    }

    pub(super) fn hold_bulk_velocity(&self, is_start: bool) {
        if self.equations.bodies.is_none() {
            self.shift_to_bulk_velocity(is_start);
        }
    }

    /// Shifts the velocity to its given means. Returns whether it was off.
    pub(super) fn shift_to_bulk_velocity(&self, is_start: bool) -> bool {
        let (held, mut was_off) = (&self.control.problem.bulk_velocity, false);
        for &(axis, given) in held {
            let (mean, largest) = self.bulk_velocity(axis);
            let shift = given - mean;
            if is_start && shift.abs() <= HELD * largest {
                continue;
            }
            was_off = true;
            let weights = self.equations.bodies.as_ref().map(|_| &self.stepper.scratch()[axis]);
            let shift = shift * self.equations.fluid_share() / self.mobility(axis, 0.0);
            self.equations.sweeper.visit_owned(Shift { values: &self.state[axis], shift, weights });
        }
        if !held.is_empty() {
            self.equations.fill_ghosts(&self.state, self.time());
        }
        was_off
    }

    /// The mean over the fluid of one component of the velocity, and its largest size. It may spoil that of the scratch register.
    fn bulk_velocity(&self, axis: usize) -> (f64, f64) {
        let on = &self.equations;
        let is_moving =
            on.bodies.as_ref().is_some_and(|bodies| bodies.all().any(|body| !body.is_at_rest()));
        let flow = if is_moving { &self.stepper.scratch()[axis] } else { &self.state[axis] };
        if is_moving {
            let of_row = |row| {
                self.glance()
                    .visit_momentum(axis, row, |cell, value| flow.row(row)[cell].set(T::of(value)))
            };
            on.sweeper.on_host([&self.state[axis]], [flow], || {
                on.sweeper.for_each_row(Location::Center, &of_row)
            });
        }
        let (mean, largest) = self.mean_and_largest(axis, flow);
        (mean / on.fluid_share(), largest)
    }

    /// Finds the force for the next batch. It uses the scratch register, but for its variable.
    pub(crate) fn balance_forces(&mut self) -> Result<(), FlowError> {
        let Some(driving) = self.equations.terms.iter().position(|term| term.role == Role::Driving)
        else {
            return Ok(());
        };
        self.equations.terms[driving].factors = [0.0; D];
        let has_bodies = self.equations.bodies.is_some();
        if has_bodies {
            self.stop_bodies()?;
            let pressure = (!self.has_closure()).then(|| self.state.variable());
            self.compute_rates_with(pressure, self.control.drag_time(), 0.0);
        } else {
            // Along a periodic axis the pressure has no mean force.
            self.equations.rates(
                &self.state,
                self.stepper.scratch(),
                self.control.instant(),
                false,
                0.0,
            );
        }
        for &(axis, given) in &self.control.problem.bulk_velocity {
            let (mut rate, _) = self.mean_and_largest(axis, &self.stepper.scratch()[axis]);
            if has_bodies {
                rate += (self.bulk_velocity(axis).0 - given) * self.equations.fluid_share()
                    / (FADING_BATCHES
                        * self.control.most_steps() as f64
                        * self.control.wanted_dt());
            }
            self.equations.terms[driving].factors[axis] =
                -rate / self.mobility(axis, self.control.drag_time());
        }
        Ok(())
    }

    /// The mean rate that a force of one gives along its axis, if the walls' drag acts for a time. Around bodies it leaves
    /// the rates in the scratch register.
    fn mobility(&self, axis: usize, span: f64) -> f64 {
        let Some(bodies) = &self.equations.bodies else { return 1.0 };
        let (sweeper, rates) = (&self.equations.sweeper, &self.stepper.scratch()[axis]);
        let drag_step = bodies.drag_step([self.time(); 2], span, 0.0);
        sweeper.visit_owned(Ones(rates));
        sweeper.sweep(&[], 1, &|_, block| {
            bodies.no_slip[axis].weigh(sweeper, drag_step, rates, block)
        });
        self.mean_and_largest(axis, rates).0
    }

    /// Of values on the faces across an axis.
    fn mean_and_largest(&self, axis: usize, field: &Buffer<T>) -> (f64, f64) {
        let sweeper = &self.equations.sweeper;
        let mut largest = sweeper.maxima(|cells| Largest { field, cells });
        self.partition().peers().max(&mut largest);
        (sweeper.means(Value(field), Location::Face(axis), largest[0])[0], largest[0])
    }
}

#[derive(Clone, Copy)]
struct Value<'a, T>(&'a Buffer<T>);

impl<T: Real, const D: usize> Integrand<T, D, 1> for Value<'_, T> {
    #[inline(always)]
    fn at<C: AnyCursor<T, D>>(self, cell: C) -> [C::Value; 1] {
        [cell.get(self.0)]
    }
}

/// Adds a multiple of some weights to a field. Without them it is uniform.
#[derive(Clone, Copy)]
pub(super) struct Shift<'a, T> {
    pub(super) values: &'a Buffer<T>,
    pub(super) shift: f64,
    pub(super) weights: Option<&'a Buffer<T>>,
}

impl<T: Real, const D: usize> CellKernel<T, D> for Shift<'_, T> {
    #[inline(always)]
    fn run<C: AnyCursor<T, D>>(self, cell: C) {
        let weight = self.weights.map_or(1.0.into(), |weights| cell.get(weights));
        cell.set(self.values, cell.get(self.values) + weight * self.shift);
    }
}
