//! The time that each way of advancing the pressure would take.

use staggerflow_closures::Limits;

use super::Estimate;
use crate::control::Stability;
use crate::stepping::{Pressure, SolverKind};

/// The times of the methods' steps on one kind of back end, in Runge-Kutta steps of a closure.
#[derive(Clone, Copy)]
pub(crate) struct Costs {
    direct: f64,
    /// A dense transform adds this for each of its multiplications of a cell.
    dense: f64,
    split: f64,
    /// The split's substeps add this for each acoustic step that it saves.
    sound: f64,
}

/// Up to this cost of the projection's step, no closure at its own step is enough faster to make up for its error.
const CHEAP_STEP: f64 = 13.0;
const MULTIGRID_STEP: f64 = 100.0;
/// Conjugate gradients add this for each cell along the longest axis.
const ITERATIONS_PER_CELL: f64 = 1.0;

impl Costs {
    /// From `cargo xtask bench solution`.
    const CPU: Self = Self { direct: 4.0, dense: 0.06, split: 2.5, sound: 0.28 };
    /// A device waits for its memory, so these are ratios of the bytes that `staggerflow bench` counts. A dense transform takes 12 flops
    /// in a step for each multiplication, of which a GPU is taken to do four in the time of a byte.
    const DEVICE: Self = Self { direct: 2.6, dense: 0.022, split: 3.5, sound: 0.37 };

    pub(crate) fn of(is_on_device: bool) -> Self {
        if is_on_device { Self::DEVICE } else { Self::CPU }
    }

    /// Whether the projection is cheap with this solver.
    pub(crate) fn is_cheap(self, solver: SolverKind) -> bool {
        matches!(solver, SolverKind::Direct(work) if self.direct + self.dense * work <= CHEAP_STEP)
    }
}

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
                self.costs.split + self.costs.sound * dt * (D as f64).sqrt() / acoustic
            }
            (_, SolverKind::Direct(work)) => self.costs.direct + self.costs.dense * work,
            (_, SolverKind::Multigrid) => MULTIGRID_STEP,
            (_, SolverKind::Other) => self.costs.direct + ITERATIONS_PER_CELL * cells as f64,
        };
        step / dt
    }
}
