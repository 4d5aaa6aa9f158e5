//! An implicit step of all terms and all fields at once, by Newton's method. It runs on the host.

use staggerflow_krylov::{Lattice, Residual, implicit_step};
use staggerflow_mesh::Real;
use staggerflow_rk::Imex;

use super::March;
use crate::error::FlowError;
use crate::stepping::Batch;

impl<T: Real, const D: usize> March<T, D> {
    pub(super) fn step_coupled(&mut self, scheme: &Imex, batch: &Batch) -> Result<bool, FlowError> {
        self.to_host();
        let (clock, lattice, rows) =
            (self.control.clock, Lattice::new(self.partition()), scheme.implicit_rows());
        let mut first = vec![T::zero(); self.equations.fields * self.layout().len];
        self.read(&mut first);
        let stages = implicit_step(self, lattice, rows, [clock.time(), batch.dt()]);
        self.control.clock = clock;
        let bend = stages.as_ref().map(|stages| {
            self.copy_in(&stages.states[rows.len() - 1], None);
            self.largest_part(&stages.bends, self.largest_speed())
        });
        let is_kept = self.control.judge(batch, bend.unwrap_or(f64::INFINITY));
        let clock = self.control.clock;
        match stages.filter(|_| is_kept == Some(true)) {
            Some(stages) => {
                // The books of the bodies get each stage's rates with their weight, and so balance.
                let are_kept =
                    self.equations.bodies.as_ref().is_some_and(|bodies| bodies.are_books_kept());
                for ((state, row), weight) in
                    stages.states.iter().zip(rows).zip(&rows[rows.len() - 1]).filter(|_| are_kept)
                {
                    self.place(state, clock.time() + batch.dt() * row.iter().sum::<f64>())?;
                    self.compute_rates_with(Some(self.state.variable()), 0.0, weight * batch.dt());
                }
                self.place(&stages.states[rows.len() - 1], batch.time(1))?;
            }
            None => self.place(&first, clock.time())?,
        }
        self.control.clock = clock;
        self.to_device();
        is_kept.ok_or_else(|| FlowError::NotConverged { time: clock.time(), dt: batch.dt() })
    }

    fn place(&mut self, state: &[T], time: f64) -> Result<(), FlowError> {
        self.copy_in(state, None);
        self.set_time(time);
        self.complete_state();
        self.balance_forces()
    }
}
