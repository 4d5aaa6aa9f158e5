//! A run that solves for its steady state.

use std::ops::ControlFlow;
use std::time::Instant;

use staggerflow_case::SteadySolve;
use staggerflow_flow::Stop;
use staggerflow_steady::{Mode, Progress, SteadyError, SteadySolver};

use super::Recorder;
use crate::any_flow::AnyFlow;
use crate::error::{Result, RunError};
use crate::folder::names;
use crate::formats::csv;
use crate::report::Event;
use crate::results::Summary;
use crate::schedule::timetable::Task;

/// What a steady solve has come to.
pub(super) struct Solution {
    pub residual: f64,
    pub is_steady: bool,
    pub mode: Option<Mode>,
    /// The kind and the text of a warning, if that is not all that was asked for.
    pub failure: Option<(&'static str, String)>,
}

impl Recorder<'_> {
    pub(super) fn solve(
        mut self,
        mut flow: Box<dyn AnyFlow>,
        steady: SteadySolve,
    ) -> Result<Summary> {
        let (progress, mut failure) = match self.iterate(&mut *flow, steady)? {
            Ok(progress) => (progress, None),
            Err(SteadyError::Interrupted(_)) => return self.close(flow, Stop::Interrupted, None),
            Err(
                error @ (SteadyError::NotConverged { best, .. }
                | SteadyError::Unbalanced { best, .. }),
            ) => (best, Some(error)),
            Err(error) => return Err(self.failure(error)),
        };
        let mut solution = Solution {
            residual: progress.residual,
            is_steady: failure.is_none(),
            mode: None,
            failure: None,
        };
        if steady.stability() && solution.is_steady {
            self.perform(Task::Checkpoint, &mut *flow)?;
            let found = flow.least_stable_mode(&mut |progress| {
                self.tell_of(progress, 0, true);
                if self.is_asked_to_stop() {
                    ControlFlow::Break(())
                } else {
                    ControlFlow::Continue(())
                }
            });
            match found {
                Ok(mode) => solution.mode = Some(mode),
                Err(SteadyError::Interrupted(_)) => {
                    return self.close(flow, Stop::Interrupted, None);
                }
                Err(error) => failure = Some(error),
            }
        }

        let kind = if solution.is_steady { "no_mode" } else { "not_steady" };
        solution.failure = failure.as_ref().map(|error| (kind, error.to_string()));
        let failure = failure.map(|error| self.failure(error));
        let summary = self.close(flow, Stop::End, Some(solution))?;
        failure.map_or(Ok(summary), Err)
    }

    pub(super) fn failure(&self, error: SteadyError) -> RunError {
        match error {
            SteadyError::Flow(error) => error.into(),
            error => RunError::Steady { error: error.into(), folder: self.folder.path().into() },
        }
    }

    /// Solves, with a pause between two iterations whenever a checkpoint is due.
    fn iterate(
        &mut self,
        flow: &mut dyn AnyFlow,
        steady: SteadySolve,
    ) -> Result<std::result::Result<Progress, SteadyError>> {
        let last = flow.steps() + steady.iterations();
        loop {
            let (first, started, mut rows) = (flow.steps(), Instant::now(), Vec::<Progress>::new());
            let solver = SteadySolver::new().tolerance(steady.tolerance()).iterations(last - first);
            let outcome = flow.solve_steady(
                solver.remembering(&self.ledger.steady_memory),
                &mut |progress| {
                    let is_new = rows.last().is_none_or(|row| row.iterations < progress.iterations);
                    rows.extend(is_new.then_some(*progress));
                    self.tell_of(progress, first, false);
                    let is_due = is_new && progress.iterations > 0 && self.is_checkpoint_due();
                    if is_due || self.is_asked_to_stop() {
                        ControlFlow::Break(())
                    } else {
                        ControlFlow::Continue(())
                    }
                },
            );
            self.ledger.stepping_seconds += started.elapsed().as_secs_f64();
            if let Ok(end) = outcome {
                rows.pop_if(|row| row.iterations == end.iterations);
                rows.push(end);
            }
            // An earlier solve has written the row that it stopped at.
            for row in rows.iter().skip(usize::from(first > 0)) {
                let header = csv::header(["iteration", "residual", "thickening"]);
                let values =
                    [(first + row.iterations) as f64, row.residual.min(f64::MAX), row.thickening];
                self.journals.append(
                    &self.folder,
                    names::RESIDUAL[0],
                    (header, csv::row(values)),
                )?;
            }
            self.ledger.steady_memory.clear();
            let Err(SteadyError::Interrupted(progress)) = &outcome else { return Ok(outcome) };
            self.ledger.steady_memory = progress.memory();
            if self.is_any_asked_to_stop() {
                return Ok(outcome);
            }
            self.perform(Task::Checkpoint, flow)?;
        }
    }

    fn tell_of(
        &mut self,
        &Progress { iterations, residual, thickening, .. }: &Progress,
        earlier: u64,
        is_of_mode: bool,
    ) {
        self.reporter.tell(Event::Iteration {
            iterations: earlier + iterations,
            residual,
            thickening,
            is_of_mode,
        });
    }
}
