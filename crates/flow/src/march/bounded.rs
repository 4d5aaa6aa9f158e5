//! Steps of the bounded scalars. Williamson's schemes would carry them out of their bounds, so they
//! stand still during a batch, and make half of it before and half after: Strang's splitting.

use staggerflow_mesh::Real;

use super::March;
use super::defect::Defects;
use crate::equations::{Euler, Outcome};

/// A cell beside a boundary exchanges this many times its convective rate, at most.
const EXCHANGE: f64 = 3.0;
/// A flow that needs more substeps than this has blown up, or soon will.
const MOST_SUBSTEPS: f64 = 1000.0;

impl<T: Real, const D: usize> March<T, D> {
    /// Carries them between two times with the velocity of a third, by Heun's method.
    pub(super) fn carry_bounded(&self, [start, end]: [f64; 2], time: f64, defects: &mut Defects) {
        let (on, state, scratch) = (&self.equations, &self.state, self.stepper.scratch());
        // Half of the very shortest step is none.
        if on.bounded.is_empty() || end <= start {
            return;
        }
        on.fetch_halos(state.velocity(), 1);
        for scalar in &on.bounded {
            let modelled = on
                .eddies
                .as_ref()
                .map_or(0.0, |eddies| eddies.per_prandtl * self.control.extremes.eddies.diffusion);
            let diffusion =
                0.75 * scalar.diffusivity * self.control.stability.scalar_wavenumber_squared
                    + 0.75 * modelled;
            let convection = self.control.extremes.convection * self.grid().order().sharpness();
            let needed = (end - start) * (EXCHANGE * convection + diffusion);
            let substeps = needed.ceil().clamp(1.0, MOST_SUBSTEPS);
            let (values, trial) = (&state[scalar.field], &scratch[scalar.field]);
            let (dt, outcome) = ((end - start) / substeps, Outcome::Result);
            let out = Euler {
                velocity: state,
                time,
                rises: scratch.velocity(),
                from: values,
                to: trial,
                dt,
                outcome,
            };
            let back = Euler { from: trial, to: values, outcome: Outcome::Mean, ..out };
            scalar.fill_ghosts(&on.sweeper, values, start);
            for left in (0..substeps as u32).rev() {
                for euler in [out, back] {
                    self.count_compression(scalar.field, euler.from, 0.5 * dt, defects);
                    scalar.step(on, euler, end - f64::from(left) * dt);
                }
            }
        }
    }

    /// Puts their rates of change into the scratch register, and spoils its velocity.
    pub(super) fn compute_bounded_rates(&self) {
        let (on, state, scratch) = (&self.equations, &self.state, self.stepper.scratch());
        for scalar in &on.bounded {
            on.fetch_halos(state.velocity(), 1);
            let (from, to, outcome) = (&state[scalar.field], &scratch[scalar.field], Outcome::Rate);
            let euler = Euler {
                velocity: state,
                time: self.time(),
                rises: scratch.velocity(),
                from,
                to,
                dt: 0.0,
                outcome,
            };
            scalar.step(on, euler, self.time());
        }
    }
}
