//! Plain Runge-Kutta steps of a closure. The stages of several steps are the passes of one sweep.

use std::mem;

use staggerflow_mesh::Real;
use staggerflow_rk::Scheme;

use super::clock::Batch;
use crate::Flow;
use crate::equations::{Moment, Stage};

/// The `index`th stage of a batch, counted through all its steps.
#[inline]
pub(super) fn stage(scheme: &Scheme, batch: &Batch, index: usize) -> Stage {
    let (a, b, c) = (scheme.a(), scheme.b(), scheme.c());
    let (step, index) = ((index / b.len()) as u64, index % b.len());
    let time = |fraction: f64| batch.time(step) + fraction * batch.dt();
    Stage {
        momentum: (a[index] != 0.0).then(|| a[index] * b[index] / b[index - 1]),
        dt: b[index] * batch.dt(),
        time: time(c[index]),
        end: Moment::At(c.get(index + 1).map_or(batch.time(step + 1), |&next| time(next))),
        with_pressure: true,
    }
}

impl<T: Real, const D: usize> Flow<T, D> {
    pub(super) fn step_runge_kutta(&mut self, batch: &Batch) {
        const MOST: usize = 48;
        let (equations, stages) = (&self.equations, self.scheme.stages());
        let total = batch.steps as usize * stages;
        let per_sweep = equations.sweeper.passes_per_sweep(stages, 2 * self.state.len(), MOST);
        for first in (0..total).step_by(per_sweep) {
            let passes = per_sweep.min(total - first);
            let mut plan = [stage(&self.scheme, batch, first); MOST];
            for pass in 1..passes {
                plan[pass] = stage(&self.scheme, batch, first + pass);
            }
            let registers = [&self.state, &self.spare];
            equations.sweeper.sweep(&[&self.state], passes, &|pass, block| {
                equations.stage(&plan[pass], registers[pass % 2], registers[1 - pass % 2], block);
            });
            if passes % 2 == 1 {
                mem::swap(&mut self.state, &mut self.spare);
            }
        }
    }
}
