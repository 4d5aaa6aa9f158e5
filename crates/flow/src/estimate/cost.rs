//! The time that each way of advancing the pressure would take.

use staggerflow_closures::Limits;

use super::Estimate;
use crate::control::Stability;
use crate::stepping::{Pressure, SolverKind};

/// The time of a step, in Runge-Kutta steps of a closure, from `cargo xtask bench solution`.
const DIRECT_STEP: f64 = 4.0;
/// A dense transform adds this for each of its multiplications of a cell.
const DENSE_STEP: f64 = 0.06;
/// Up to this many of those, no closure at its own step is enough faster to make up for its error.
pub(crate) const CHEAP_DENSE_WORK: f64 = 150.0;
const MULTIGRID_STEP: f64 = 100.0;
const SPLIT_STEP: f64 = 2.5;
/// The split's substeps add this for each acoustic step that it saves.
const SPLIT_SOUND: f64 = 0.28;
/// Conjugate gradients add this for each cell along the longest axis.
const ITERATIONS_PER_CELL: f64 = 1.0;

impl<const D: usize> Estimate<'_, D> {
    /// The automatic step, unless a given one would be unstable.
    pub(super) fn step(&self, pressure: Pressure, mach: f64) -> Option<f64> {
        let (control, mut extremes) = (self.control, self.control.extremes);
        let limits = match pressure {
            Pressure::Projection => Limits::acoustic(0.0),
            _ => self.closure.limits(&self.medium_at(mach)),
        };
        let stability = Stability::new(&control.problem, limits, pressure);
        extremes.convection = extremes.convection.max(stability.convection_at(self.scales.speed));
        let rates = stability.step_rates(&control.scheme, &extremes);
        control.given_dt.is_none_or(|dt| rates.is_stable(dt)).then(|| rates.automatic_dt())
    }

    /// The time that it takes to simulate a unit of time, in Runge-Kutta steps of a closure.
    #[inline(never)]
    pub(crate) fn cost(&self, pressure: Pressure, mach: f64, solver: SolverKind) -> f64 {
        let (control, Some(longest)) = (self.control, self.step(pressure, mach)) else {
            return f64::MAX;
        };
        let dt = control
            .given_dt
            .unwrap_or_else(|| control.drives.resolving_step(control.time(), longest, 1));
        let cells = control.problem.grid.cells().into_iter().max().unwrap_or(1);
        let step = match (pressure, solver) {
            (Pressure::Local, _) => 1.0,
            (Pressure::Split, _) => {
                let acoustic = self.medium.widths()[0] / self.medium_at(mach).sound_speed();
                SPLIT_STEP + SPLIT_SOUND * dt * (D as f64).sqrt() / acoustic
            }
            (_, SolverKind::Direct(work)) => DIRECT_STEP + DENSE_STEP * work,
            (_, SolverKind::Multigrid) => MULTIGRID_STEP,
            (_, SolverKind::Other) => DIRECT_STEP + ITERATIONS_PER_CELL * cells as f64,
        };
        step / dt
    }
}
