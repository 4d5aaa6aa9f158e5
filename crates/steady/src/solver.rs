//! The public front.

use std::ops::ControlFlow;

use staggerflow_flow::{Flow, FlowError};
use staggerflow_krylov::{COPIES, Lattice};
use staggerflow_mesh::Real;

use crate::continuation::Way;
use crate::mode::{self, Mode};
use crate::{SteadyError, System, continuation};

/// How far a solve has come.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Progress {
    /// Newton's iterations so far, or those of the search for a mode.
    pub iterations: u64,
    /// The multigrid cycles that they took.
    pub cycles: u64,
    /// An estimate of the state's error: the root mean square of the change that is still to come, in parts of each field's
    /// largest size.
    pub residual: f64,
    /// How many times too large the viscosity and the diffusivities still are. It ends at one.
    pub thickening: f64,
    pub(crate) way: Way,
}

impl Progress {
    pub(crate) const START: Self =
        Self { iterations: 0, cycles: 0, residual: 1.0, thickening: 1.0, way: Way::Seeking };

    /// Asks a watch whether to stop here, after some number of cycles.
    pub(crate) fn asking<'a>(self, watch: &'a mut Watch<'_>) -> impl FnMut(u64) -> bool + 'a {
        move |cycles| watch(&Self { cycles, ..self }).is_break()
    }

    /// What a solve that was interrupted here remembers beside its flow, to store with a checkpoint.
    pub fn memory(&self) -> Vec<f64> {
        match self.way {
            Way::Seeking => vec![self.thickening],
            Way::Stepping(rate) => vec![self.thickening, rate],
            Way::Thinning { last, ratio } => vec![self.thickening, last, ratio],
        }
    }
}

/// It is called often. `Break` on any rank interrupts the solver.
pub type Watch<'a> = dyn FnMut(&Progress) -> ControlFlow<()> + 'a;

/// Finds a steady state from the flow's present one, which may be rest.
#[derive(Debug, Clone, Copy, PartialEq)]
#[must_use]
pub struct SteadySolver {
    pub(crate) tolerance: f64,
    pub(crate) iterations: u64,
    pub(crate) start: Progress,
}

impl Default for SteadySolver {
    fn default() -> Self {
        Self::new()
    }
}

impl SteadySolver {
    /// The most memory that a solve takes beside its flow, in copies of the flow's state. In `f32`, a strongly stretched grid can take more.
    pub const COPIES: usize = COPIES;

    /// With a tolerance of 1e-8, and at most 300 iterations.
    pub fn new() -> Self {
        Self { tolerance: 1e-8, iterations: 300, start: Progress::START }
    }

    /// Sets the [residual](Progress::residual) to reach. One that rounding alone can account for is enough too.
    pub fn tolerance(self, tolerance: f64) -> Self {
        Self { tolerance, ..self }
    }

    /// Sets the most iterations of one solve.
    pub fn iterations(self, iterations: u64) -> Self {
        Self { iterations, ..self }
    }

    /// Goes on from the [`memory`](Progress::memory) of a solve that was interrupted. With any other numbers it starts afresh.
    pub fn remembering(self, memory: &[f64]) -> Self {
        let (thickening, way) = match *memory {
            _ if !memory.iter().all(|value| (0.0..f64::INFINITY).contains(value)) => {
                (1.0, Way::Seeking)
            }
            [thickening] => (thickening, Way::Seeking),
            [_, rate] => (1.0, Way::Stepping(rate)),
            [thickening, last @ (1.0..), ratio @ (1.0..)] => {
                (thickening, Way::Thinning { last, ratio })
            }
            _ => (1.0, Way::Seeking),
        };
        Self { start: Progress { thickening: thickening.max(1.0), way, ..Progress::START }, ..self }
    }

    /// Tells whether it can serve a flow, and changes nothing.
    ///
    /// # Errors
    /// If the flow has something that changes in time or that the solver cannot serve, or the tolerance is out of range.
    pub fn check<T: Real, const D: usize>(&self, flow: &mut Flow<T, D>) -> Result<(), FlowError> {
        if !(0.0 < self.tolerance && self.tolerance < 1.0) {
            let (name, requirement) = ("the steady tolerance", "between 0 and 1");
            return Err(FlowError::InvalidParameter { name, requirement, value: self.tolerance });
        }
        flow.lend().map(drop)
    }

    /// Makes the flow steady. Its time stays the same, and the iterations count as its steps.
    ///
    /// # Errors
    /// As [`check`](Self::check), or if no steady state is found.
    pub fn solve<T: Real, const D: usize>(
        &self,
        flow: &mut Flow<T, D>,
    ) -> Result<Progress, SteadyError> {
        self.solve_watched(flow, &mut |_| ControlFlow::Continue(()))
    }

    /// Does so under a watch.
    ///
    /// # Errors
    /// As [`solve`](Self::solve), or if it is interrupted.
    pub fn solve_watched<T: Real, const D: usize>(
        &self,
        flow: &mut Flow<T, D>,
        watch: &mut Watch<'_>,
    ) -> Result<Progress, SteadyError> {
        self.check(flow)?;
        continuation::solve(system_of(flow)?, self, watch)
    }

    /// Finds the small disturbance of a steady flow that grows fastest, or dies slowest. Growth draws the warning `unstable`.
    ///
    /// # Errors
    /// If the flow cannot be served, or no mode is found.
    pub fn least_stable_mode<T: Real, const D: usize>(
        &self,
        flow: &mut Flow<T, D>,
    ) -> Result<Mode, SteadyError> {
        self.least_stable_mode_watched(flow, &mut |_| ControlFlow::Continue(()))
    }

    /// Does so under a watch, which is told the residual of the mode.
    ///
    /// # Errors
    /// As [`least_stable_mode`](Self::least_stable_mode), or if it is interrupted.
    pub fn least_stable_mode_watched<T: Real, const D: usize>(
        &self,
        flow: &mut Flow<T, D>,
        watch: &mut Watch<'_>,
    ) -> Result<Mode, SteadyError> {
        mode::find(system_of(flow)?, watch)
    }
}

fn system_of<T: Real, const D: usize>(flow: &mut Flow<T, D>) -> Result<System<'_, T>, FlowError> {
    let lattice = Lattice::new(flow.partition());
    Ok(System::new(flow.lend()?, lattice, true))
}
