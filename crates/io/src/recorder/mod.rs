//! The observer that does a run's tasks.

mod bodies;
mod closing;
mod grid_error;
mod steady;

use std::collections::BTreeSet;
use std::fs;
use std::ops::ControlFlow;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Instant;

use staggerflow_case::{Case, Picture, Subject};
use staggerflow_flow::{Flow, Observer, ObserverError, Progress, Stop, UntilSteady};
use staggerflow_mesh::Real;

use crate::any_flow::AnyFlow;
use crate::error::{Result, RunError};
use crate::folder::journals::Journals;
use crate::folder::{Folder, names};
use crate::formats::vtk;
use crate::pictures::animation;
use crate::report::{Event, Reporter};
use crate::restart::{self, Ledger};
use crate::results::{Averages, Summary, fields, plots, tables, turbulence};
use crate::schedule::timetable::{Task, Timetable, is_before};

pub(crate) use grid_error::Coarser;

pub(crate) struct Recorder<'a> {
    pub given: &'a Case,
    pub interrupt: Option<&'a AtomicBool>,
    pub reporter: Reporter<'a>,
    /// The case as it is recorded, with the solver's choices. It may name another copy of the
    /// initial file.
    pub case: Case,
    pub folder: Folder,
    pub timetable: Timetable,
    pub journals: Journals,
    /// Its stepping time and journals are as they were when this process began.
    pub ledger: Ledger,
    pub averages: Option<Averages>,
    pub steady: Option<UntilSteady>,
    /// If the run may have a permeability to judge.
    pub coarser: Option<std::result::Result<Coarser, staggerflow_flow::FlowError>>,
    /// When the last checkpoint was made, or else this process began to step.
    pub saved_at: Instant,
}

impl Recorder<'_> {
    pub(crate) fn record<T: Real, const D: usize>(
        mut self,
        mut flow: Flow<T, D>,
    ) -> Result<Summary> {
        if let Some(steady) = self.case.steady_solve() {
            return self.solve(Box::new(flow), steady);
        }
        let end = self.plan_end(&flow);
        if !self.ledger.load_means.bodies.is_empty() {
            // That opens the books again.
            flow.mean_loads()?;
        }
        loop {
            let stop = flow
                .run(end, &mut [&mut self])
                .inspect_err(|_| self.reporter.pass_on(flow.warnings()))?;
            if self.is_any_asked_to_stop() || stop != Stop::Interrupted {
                return self.close(Box::new(flow), stop, None);
            }
            // A flow that is interrupted between two batches goes on with the same bits.
            self.perform(Task::Checkpoint, &mut flow)?;
        }
    }

    fn is_asked_to_stop(&self) -> bool {
        self.interrupt.is_some_and(|flag| flag.load(Ordering::Relaxed))
    }

    fn is_any_asked_to_stop(&self) -> bool {
        let mut is_asked = [self.is_asked_to_stop().into()];
        self.folder.team.0.max(&mut is_asked);
        is_asked[0] > 0.0
    }

    fn is_checkpoint_due(&self) -> bool {
        self.saved_at.elapsed().as_secs_f64() / 60.0 >= self.case.output().checkpoint_minutes()
    }

    /// The time to run to. A run that is over makes no step, and only has its last state judged.
    fn plan_end(&mut self, flow: &dyn AnyFlow) -> f64 {
        if self.is_steady(flow.steps()) || !is_before(flow.time(), self.case.end()) {
            return flow.time();
        }
        if self.ledger.average_samples > 0 && self.next_sample(flow.time()).is_none() {
            // The run had ended, or its samples were taken by another rule.
            self.plan_sample(flow);
        }
        self.case.end()
    }

    /// Does a task, unless it was done at this step already.
    pub(crate) fn perform(&mut self, task: Task, flow: &mut dyn AnyFlow) -> Result {
        if self.ledger.done.insert(task, flow.steps()) == Some(flow.steps()) {
            return Ok(());
        }
        let (folder, output) = (&self.folder, self.case.output());
        match task {
            Task::History => {
                self.journals.append(folder, names::HISTORY, tables::history(flow)?)?;
                if names::statistics(&self.case).any(|names| names == names::DISSIPATION) {
                    let row = turbulence::dissipation(flow)?;
                    self.journals.append(folder, names::DISSIPATION[0], row)?;
                }
                if !output.probes().is_empty() {
                    let probes = tables::probes(flow, output.probes())?;
                    self.journals.append(folder, names::PROBES, probes)?;
                }
            }
            Task::Fields => {
                let parent = folder.file(names::FIELDS_FOLDER);
                folder
                    .team
                    .lead(|| fs::create_dir_all(&parent).map_err(RunError::writing(&parent)))?;
                let name = names::field_file(self.ledger.field_files);
                folder.write(&name, |file| fields::write_vtk(file, flow))?;
                self.ledger.field_files += 1;
                let entry = vtk::collection_entry(flow.time(), &name);
                let lines = (vtk::COLLECTION_HEADER, entry.as_str());
                self.journals.append(folder, names::COLLECTION, lines)?;
            }
            Task::Animation => {
                for subject in output.animations() {
                    let figure = match subject {
                        Subject::Picture(picture) => plots::picture(flow, *picture, output)?,
                        Subject::Scalar(name) => plots::scalar(
                            flow,
                            self.case.scalar_names().take_while(|other| other != name).count(),
                            name,
                            output,
                        )?,
                    };
                    let frame = folder.team.lead(|| Ok(animation::header_and_frame(&figure)?))?;
                    self.journals.append(folder, &names::animation(subject), frame)?;
                }
            }
            Task::Spectrum => {
                self.journals.append(folder, names::SPECTRUM[0], turbulence::spectrum(flow)?)?;
            }
            Task::Average => self.take_sample(flow)?,
            Task::Loads => self.record_loads(flow)?,
            Task::Steadiness => {
                if let Some(steady) = &mut self.steady {
                    let is_steady = flow.passes(steady)?;
                    (self.ledger.is_steady, self.ledger.steady_memory) =
                        (Some(is_steady), steady.memory());
                    self.ledger.rate_of_change = Some(steady.rate_of_change());
                    if is_steady {
                        self.reporter.notices.forgive_transient();
                    }
                }
            }
            Task::Checkpoint => {
                let journals = self.journals.sync(folder)?;
                let stepping_seconds = self.stepping_seconds(flow);
                let warnings = self.reporter.notices.clone();
                let ledger = Ledger { journals, stepping_seconds, warnings, ..self.ledger.clone() };
                self.averages.iter_mut().try_for_each(|averages| averages.fetch(flow))?;
                restart::save(folder, &self.case, ledger, flow, self.averages.as_ref())?;
                self.saved_at = Instant::now();
            }
        }
        Ok(())
    }

    fn take_sample(&mut self, flow: &mut dyn AnyFlow) -> Result {
        let duration = self.plan_sample(flow);
        self.sample_walls(flow, duration)?;
        let ledger = &mut self.ledger;
        ledger.average_samples += 1;
        ledger.average_duration += duration;
        let share = (duration / ledger.average_duration).min(1.0);
        if let Some(averages) = &mut self.averages {
            averages.add(flow, share)?;
        }
        for (axis, mean) in ledger.driving_force.iter_mut().enumerate() {
            *mean += share * (flow.driving_force(axis).unwrap_or(0.0) - *mean);
        }
        if let Some(axis) = self.case.output().profile_axis() {
            ledger.profile_duration += duration;
            let share = (duration / ledger.profile_duration).min(1.0);
            ledger.profiles =
                turbulence::blended(flow, axis, &ledger.profiles, share)?.memory().into();
        }
        Ok(())
    }

    fn due(&self, time: f64) -> BTreeSet<Task> {
        let mut due = self.timetable.due(time);
        if self.averages.is_some()
            && self.ledger.sampling.next.is_some_and(|next| !is_before(time, next))
        {
            due.insert(Task::Average);
        }
        if self.case.bodies().next().is_some()
            && (!due.is_empty()
                || self.ledger.next_loads.is_some_and(|next| !is_before(time, next)))
        {
            due.insert(Task::Loads);
        }
        due
    }

    pub(crate) fn is_steady(&self, step: u64) -> bool {
        let is_fresh = self.ledger.done.get(&Task::Steadiness) == Some(&step);
        // A checkpoint of version 1 has only the rate.
        let test = self.case.steady().zip(self.ledger.rate_of_change);
        is_fresh
            && test.is_some_and(|(steady, rate)| {
                self.ledger.is_steady.unwrap_or(rate < steady.tolerance())
            })
    }

    /// Returns the time that a sample taken now stands for.
    fn plan_sample(&mut self, flow: &dyn AnyFlow) -> f64 {
        let (case, sampling) = (&self.case, &mut self.ledger.sampling);
        let timing = case.output().averaging();
        timing.map_or(0.0, |timing| sampling.advance(case, timing, &self.timetable, flow))
    }

    fn next_sample(&self, after: f64) -> Option<f64> {
        self.ledger.sampling.next.filter(|&next| next > after && self.averages.is_some())
    }

    pub(crate) fn stepping_seconds(&self, flow: &dyn AnyFlow) -> f64 {
        self.ledger.stepping_seconds + flow.stepping_time().as_secs_f64()
    }
}

impl<T: Real, const D: usize> Observer<T, D> for Recorder<'_> {
    fn next_time(&self, after: f64) -> f64 {
        let own = self
            .next_sample(after)
            .into_iter()
            .chain(self.ledger.next_loads.filter(|&next| next > after));
        own.fold(self.timetable.next_after(after), f64::min)
    }

    fn awaits_steady_state(&self) -> bool {
        self.steady.is_some()
    }

    fn reads_pressure(&self, time: f64) -> bool {
        self.due(time).into_iter().any(|task| match task {
            Task::History => !self.case.output().probes().is_empty(),
            Task::Fields | Task::Average => true,
            Task::Animation => {
                self.case.output().animations().contains(&Subject::Picture(Picture::Pressure))
            }
            Task::Spectrum | Task::Loads | Task::Steadiness | Task::Checkpoint => false,
        })
    }

    fn observe(
        &mut self,
        flow: &mut Flow<T, D>,
    ) -> std::result::Result<ControlFlow<()>, ObserverError> {
        for task in self.due(flow.time()) {
            self.perform(task, flow)?;
        }
        Ok(if self.is_steady(flow.steps()) {
            ControlFlow::Break(())
        } else {
            ControlFlow::Continue(())
        })
    }

    fn follows_steps(&self, _: f64) -> bool {
        !self.ledger.load_means.bodies.is_empty()
    }

    fn after_step(&mut self, flow: &mut Flow<T, D>) -> std::result::Result<(), ObserverError> {
        Ok(self.follow_loads(flow)?)
    }

    fn poll(&mut self, progress: &Progress<'_>) -> ControlFlow<()> {
        self.reporter.pass_on(progress.warnings);
        let (time, steps, dt) = (progress.time, progress.steps, progress.dt);
        self.reporter.tell(Event::Progress { time, steps, dt });
        match self.is_asked_to_stop() || self.is_checkpoint_due() {
            true => ControlFlow::Break(()),
            false => ControlFlow::Continue(()),
        }
    }
}
