//! Holds the mean velocity along a periodic axis.
//!
//! Through a batch, the force is the one that balances all others at its start. What it then misses
//! is made up by a uniform shift. That is second order in time, and needs no memory of earlier steps.
//!
//! A shift would push fluid into bodies. With those, the force itself makes up for what is missed.

use staggerflow_engine::raw::{Buffer, Row};
use staggerflow_mesh::{Grid, Location, Real};

use super::March;
use crate::equations::Role;
use crate::error::FlowError;

/// A start that is this close is left alone, so that a restart from it changes no bit.
const HELD: f64 = 1e-6;
/// With bodies, a miss fades over this many batches.
const FADING_BATCHES: f64 = 4.0;

pub(crate) struct Bulk<const D: usize> {
    axis: usize,
    velocity: f64,
    /// Each face's share of the box's length, by axis.
    shares: [Vec<f64>; D],
}

impl<const D: usize> Bulk<D> {
    pub(crate) fn new(grid: &Grid<D>, (axis, velocity): (usize, f64)) -> Self {
        let shares = std::array::from_fn(|a| {
            (0..grid.cells()[a])
                .map(|i| grid.extent(Location::Face(axis), a, i) / grid.axes()[a].length())
                .collect()
        });
        Self { axis, velocity, shares }
    }
}

impl<T: Real, const D: usize> March<T, D> {
    pub(crate) fn driving_force(&self, axis: usize) -> Option<f64> {
        self.bulk.iter().find(|bulk| bulk.axis == axis)?;
        Some(self.equations.terms.iter().find(|term| term.role == Role::Driving)?.factors[axis])
    }

    pub(super) fn hold_bulk_velocity(&self, is_start: bool) {
        if self.equations.bodies.is_none() {
            self.shift_to_bulk_velocity(is_start);
        }
    }

    /// Shifts the velocity to its given means. Returns whether it was off.
    pub(super) fn shift_to_bulk_velocity(&self, is_start: bool) -> bool {
        let (sweeper, mut was_off) = (&self.equations.sweeper, false);
        for bulk in &self.bulk {
            self.to_host();
            let velocity = &self.state[bulk.axis];
            let (mean, largest) = self.mean_and_largest(bulk, velocity);
            let shift = T::of((bulk.velocity - mean) / self.equations.fluid_share());
            if !is_start || shift.as_f64().abs() > HELD * largest {
                was_off = true;
                sweeper.for_each_row(Location::Center, &|row| {
                    velocity.row(row).iter().for_each(|u| u.set(u.get() + shift))
                });
            }
        }
        if !self.bulk.is_empty() {
            self.fill_bodies(self.state.velocity(), self.time());
            self.equations.fill_ghosts(&self.state, self.time());
        }
        was_off
    }

    /// Finds the force for the next batch. It uses the scratch register, but for its variable.
    pub(crate) fn balance_forces(&mut self) -> Result<(), FlowError> {
        let Some(driving) = self.equations.terms.iter().position(|term| term.role == Role::Driving)
        else {
            return Ok(());
        };
        self.to_host();
        self.equations.terms[driving].factors = [0.0; D];
        let has_bodies = self.equations.bodies.is_some();
        if has_bodies {
            self.stop_bodies()?;
            self.compute_rates();
        } else {
            // Along a periodic axis the pressure has no mean force.
            self.equations.rates(&self.state, self.stepper.scratch(), self.instant(), false);
        }
        for bulk in &self.bulk {
            let (mut rate, _) = self.mean_and_largest(bulk, &self.stepper.scratch()[bulk.axis]);
            if has_bodies {
                let (mean, _) = self.mean_and_largest(bulk, &self.state[bulk.axis]);
                rate += (mean - bulk.velocity)
                    / (FADING_BATCHES * self.most_steps() as f64 * self.wanted_dt());
            }
            self.equations.terms[driving].factors[bulk.axis] = -rate / self.mobility(bulk);
        }
        Ok(())
    }

    /// The mean rate that a force of one gives along its axis.
    fn mobility(&self, bulk: &Bulk<D>) -> f64 {
        let Some(bodies) = &self.equations.bodies else { return 1.0 };
        let (sweeper, rates) = (&self.equations.sweeper, &self.stepper.scratch()[bulk.axis]);
        let grip = bodies.grip(self.time(), self.drag_time());
        sweeper.for_each_row(Location::Center, &|row| {
            rates.row(row).iter().for_each(|rate| rate.set(T::one()));
            bodies.held(bulk.axis).into_iter().for_each(|held| held.weigh(grip, rates, row.into()));
        });
        self.mean_and_largest(bulk, rates).0
    }

    /// Each part of the mean is first rounded to the last bit of a bound on the whole. The sum is then
    /// exact, and so the same on any number of ranks.
    fn mean_and_largest(&self, bulk: &Bulk<D>, values: &Buffer<T>) -> (f64, f64) {
        let (sweeper, peers) = (&self.equations.sweeper, self.partition().peers());
        let in_row = |row: Row<D>| {
            let sizes = values.row(row).iter().map(|value| value.get().as_f64().abs());
            sizes.fold(0.0, |most, size| if size > most { size } else { most })
        };
        let mut largest = [sweeper.reduce_rows(Location::Center, &in_row, f64::max)];
        peers.max(&mut largest);
        let bound = 3.0 * (largest[0].log2().ceil() + 1.0).exp2();
        let in_row = |row: Row<D>| {
            let start = sweeper.domain.global(row.start);
            let across: f64 = (1..D).map(|a| bulk.shares[a][start[a]]).product();
            let parts = values.row(row).iter().zip(&bulk.shares[0][start[0]..]);
            parts
                .map(|(value, along)| (value.get().as_f64() * along * across + bound) - bound)
                .sum()
        };
        let mut mean = [sweeper.reduce_rows(Location::Center, &in_row, |a: f64, b| a + b)];
        peers.sum(&mut mean);
        (mean[0], largest[0])
    }
}
