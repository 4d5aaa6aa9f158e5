//! The grid's error in a permeability, from a steady solve on half the cells.

use std::ops::ControlFlow;

use staggerflow_flow::{Diffusion, FlowBuilder, FlowError};
use staggerflow_mesh::Real;
use staggerflow_steady::{SteadyError, SteadySolver};

use super::Recorder;
use crate::any_flow::AnyFlow;
use crate::error::{Result, RunError};
use crate::memory::room::Room;
use crate::results::{Summary, permeability};

/// Roache's factor of safety, for an order that is known.
const SAFETY: f64 = 1.25;
/// These are parts of the figure: the error that draws a warning, that of the grid which it names, and the most by which two grids may
/// differ for a limit to be worth giving.
const TOO_COARSE: f64 = 0.05;
const FINE_ENOUGH: f64 = 0.01;
const MOST_DIFFERENCE: f64 = 0.25;
/// The residual of the coarser solve, where the case names none.
const TOLERANCE: f64 = 1e-6;

/// The flow on half the cells, which takes no memory until it is built.
pub(crate) struct Coarser {
    bytes: u64,
    build: Box<dyn FnOnce() -> std::result::Result<Box<dyn AnyFlow>, FlowError> + Send>,
    /// The limit of a figure, from its values on the run's grid and on this one.
    extrapolate: Box<dyn Fn([f64; 2]) -> f64 + Send>,
}

impl Coarser {
    pub(crate) fn new<T: Real, const D: usize>(
        builder: &FlowBuilder<T, D>,
    ) -> std::result::Result<Self, FlowError> {
        let (grid, coarse) =
            (builder.grid().clone(), builder.clone().diffusion(Diffusion::Explicit).coarsened()?);
        Ok(Self {
            bytes: coarse.memory_bytes()?,
            build: Box::new(|| Ok(Box::new(coarse.build()?))),
            extrapolate: Box::new(move |values| grid.extrapolate(values)),
        })
    }
}

impl Recorder<'_> {
    /// If the coarser solve fails, the run has only a warning from that.
    pub(super) fn judge_grid(&mut self, summary: &mut Summary) -> Result {
        let (Some(coarser), Some((axis, &fine))) =
            (self.coarser.take(), summary.permeability.first_key_value())
        else {
            return Ok(());
        };
        let (axis, figure) = (axis.clone(), String::from("permeability"));
        let [coarse, limit] = match coarser
            .map_err(RunError::from)
            .and_then(|coarser| self.solve_coarser(coarser, fine))
        {
            Ok(values) => values,
            Err(RunError::Steady { error, .. })
                if matches!(*error, SteadyError::Interrupted(_)) =>
            {
                let folder = self.folder.path().into();
                return Err(RunError::Interrupted {
                    folder,
                    step: summary.steps,
                    time: summary.time,
                });
            }
            Err(error) => {
                let cause = if let RunError::Steady { error, .. } = error {
                    error.to_string()
                } else {
                    error.to_string()
                };
                self.reporter.warn("no_grid_error", &format!("the permeability has no estimate of its error, since on half the cells: {cause}"));
                return Ok(());
            }
        };
        let error = SAFETY * (limit - fine).abs();
        summary.grid_error.insert(figure.clone(), [(axis.clone(), error)].into());
        if (coarse - fine).abs() <= MOST_DIFFERENCE * fine.abs() {
            summary.extrapolated.insert(figure, [(axis.clone(), limit)].into());
        }
        let part = error / fine.abs();
        if part > TOO_COARSE {
            let finer = |&cells: &usize| {
                if cells == 1 {
                    1
                } else {
                    (cells as f64 * (part / FINE_ENOUGH).sqrt()).ceil() as usize
                }
            };
            let text = format!(
                "the grid's error in permeability.{axis} may be {:.0}%; grid.cells = {:?} should bring it to about {:.0}%",
                100.0 * part,
                Vec::from_iter(summary.cells.iter().map(finer)),
                100.0 * FINE_ENOUGH,
            );
            self.reporter.warn("coarse_grid", &text);
        }
        Ok(())
    }

    /// Its permeability, and the limit that this and the run's own give.
    fn solve_coarser(&self, coarser: Coarser, fine: f64) -> Result<[f64; 2]> {
        // A flow has two copies of its state.
        let needed = coarser.bytes * (1 + SteadySolver::COPIES as u64);
        Room::now().require(needed, &self.case, "grid.cells", &self.folder.team)?;
        let mut flow = (coarser.build)()?;
        let tolerance = self.case.steady_solve().map_or(TOLERANCE, |steady| steady.tolerance());
        let mut watch = |_: &_| {
            if self.is_asked_to_stop() { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
        };
        flow.solve_steady(SteadySolver::new().tolerance(tolerance), &mut watch)
            .map_err(|error| self.failure(error))?;

        let mut summary = Summary::new(&self.case, &*flow, self.folder.path())?;
        permeability::add_to(&mut summary, &self.case, &*flow)?;
        // Where the coarser cells shut every pore, nothing flows.
        let coarse = summary.permeability.into_values().next().unwrap_or(0.0);
        Ok([coarse, (coarser.extrapolate)([fine, coarse])])
    }
}
