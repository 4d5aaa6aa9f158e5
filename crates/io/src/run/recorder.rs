//! The observer that does a run's tasks, and what it writes when the run is over.

use std::fs;
use std::ops::ControlFlow;
use std::sync::atomic::Ordering;

use staggerflow_case::Case;
use staggerflow_flow::{Flow, Observer, ObserverError, Progress, Stop};
use staggerflow_mesh::Real;

use super::journals::Journals;
use super::restart::{self, Ledger};
use super::timetable::{Task, Timetable, is_before};
use super::{Event, Folder, Result, Run, RunError, names};
use crate::formats::vtk;
use crate::pictures::animation;
use crate::results::{Averages, Summary, fields, plots, tables};

pub(super) struct Recorder<'a, const D: usize> {
    pub run: Run<'a>,
    /// The case as it is recorded, which may name another copy of the initial file.
    pub case: Case,
    pub folder: Folder,
    pub timetable: Timetable,
    pub journals: Journals,
    /// Its stepping time and journals are as they were when this process began.
    pub ledger: Ledger,
    pub averages: Option<Averages<D>>,
}

impl<const D: usize> Recorder<'_, D> {
    pub(super) fn record<T: Real>(mut self, mut flow: Flow<T, D>) -> Result<Summary> {
        let end = self.case.end();
        let is_over = self.is_steady(flow.steps()) || !is_before(flow.time(), end);
        let stop = if is_over { Ok(Stop::End) } else { flow.run(end, &mut [&mut self]) };
        self.run.pass_on(flow.warnings());
        let stop = stop?;

        // It comes before the closing entries, which an extended run therefore leaves out.
        self.perform(Task::Checkpoint, &mut flow)?;
        if stop == Stop::Interrupted {
            let folder = self.folder.path().into();
            return Err(RunError::Interrupted { folder, step: flow.steps(), time: flow.time() });
        }
        for task in [Task::History, Task::Fields, Task::Animation] {
            if self.timetable.has(task) {
                self.perform(task, &mut flow)?;
            }
        }
        self.finish(flow)
    }

    /// Does a task, unless it was done at this step already.
    fn perform<T: Real>(&mut self, task: Task, flow: &mut Flow<T, D>) -> Result {
        if self.ledger.done.insert(task, flow.steps()) == Some(flow.steps()) {
            return Ok(());
        }
        let (folder, output) = (&self.folder, self.case.output());
        match task {
            Task::History => {
                let history = tables::history(flow)?;
                self.journals.append(folder, names::HISTORY, || Ok(history))?;
                if !output.probes().is_empty() {
                    let probes = tables::probes(flow, output.probes())?;
                    self.journals.append(folder, names::PROBES, || Ok(probes))?;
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
                self.journals.append(folder, names::COLLECTION, || Ok(lines))?;
            }
            Task::Animation => {
                let figure = plots::vorticity(flow)?;
                let frame = || Ok(animation::header_and_frame(&figure)?);
                self.journals.append(folder, names::ANIMATION, frame)?;
            }
            Task::Average => {
                if let (Some(averages), Some(timing)) = (&mut self.averages, output.averaging()) {
                    self.ledger.average_samples += 1;
                    self.ledger.average_duration += timing.interval();
                    averages.add(flow, timing.interval() / self.ledger.average_duration)?;
                }
            }
            Task::Steadiness => self.ledger.rate_of_change = Some(flow.rate_of_change()?),
            Task::Checkpoint => {
                let journals = self.journals.sync(folder)?;
                let stepping_seconds = self.stepping_seconds(flow);
                let ledger = Ledger { journals, stepping_seconds, ..self.ledger.clone() };
                restart::save(folder, &self.case, ledger, flow, self.averages.as_ref())?;
            }
        }
        Ok(())
    }

    fn is_steady(&self, step: u64) -> bool {
        let is_fresh = self.ledger.done.get(&Task::Steadiness) == Some(&step);
        let test = self.case.steady().zip(self.ledger.rate_of_change);
        is_fresh && test.is_some_and(|(steady, rate)| rate < steady.tolerance())
    }

    fn stepping_seconds<T: Real>(&self, flow: &Flow<T, D>) -> f64 {
        self.ledger.stepping_seconds + flow.stepping_time().as_secs_f64()
    }

    fn finish<T: Real>(mut self, flow: Flow<T, D>) -> Result<Summary> {
        let (folder, is_steady) = (&self.folder, self.is_steady(flow.steps()));
        folder.write(names::FINAL, |file| fields::write_npz(file, &flow))?;
        for line in self.case.output().lines() {
            folder.write_text(&names::line(line.name()), &tables::line(&flow, line)?)?;
        }
        match (&self.averages, self.ledger.average_samples) {
            (None, _) => {}
            (Some(_), 0) => self.run.warn("the run ended before the first sample of its averages"),
            (Some(averages), samples) => {
                folder.write(names::AVERAGES, |file| averages.write_npz(file, &flow, samples))?;
                folder.write(names::AVERAGES_GRID, |file| averages.write_vtk(file, &flow))?;
            }
        }

        let mut summary = Summary::new(self.run.case, &flow, folder.path())?;
        summary.stepping_seconds = self.stepping_seconds(&flow);
        if let Some(steady) = self.case.steady() {
            (summary.steady, summary.rate_of_change) =
                (Some(is_steady), self.ledger.rate_of_change);
            if !is_steady {
                let tolerance = steady.tolerance();
                self.run.warn(&format!("the run reached time.end before its rate of change fell below time.steady = {tolerance:e}"));
            }
        }

        let mut figures = vec![(names::VORTICITY.into(), plots::vorticity(&flow)?)];
        for (number, name) in flow.scalar_names().enumerate() {
            figures.push((names::scalar_picture(name), plots::scalar(&flow, number, name)?));
        }
        // Drawing can now use the fields' memory.
        drop(flow);
        self.journals.sync(folder)?;
        folder.team.lead(|| {
            let history = folder.file(names::HISTORY);
            if folder.holds(names::HISTORY) {
                let chart = plots::history(&history).map_err(RunError::writing(&history))?;
                figures.push((names::HISTORY_CHART.into(), chart));
            }
            figures.iter().try_for_each(|(name, figure)| Ok(figure.save(folder.file(name))?))
        })?;
        // Last of all, so that it vouches for the rest.
        folder.write_text(names::SUMMARY, &summary.to_json())?;
        Ok(summary)
    }
}

impl<T: Real, const D: usize> Observer<T, D> for Recorder<'_, D> {
    fn next_time(&self, after: f64) -> f64 {
        self.timetable.next_after(after)
    }

    fn observe(
        &mut self,
        flow: &mut Flow<T, D>,
    ) -> std::result::Result<ControlFlow<()>, ObserverError> {
        for task in self.timetable.due(flow.time()) {
            self.perform(task, flow)?;
        }
        Ok(if self.is_steady(flow.steps()) {
            ControlFlow::Break(())
        } else {
            ControlFlow::Continue(())
        })
    }

    fn poll(&mut self, progress: &Progress<'_>) -> ControlFlow<()> {
        self.run.pass_on(progress.warnings);
        let (time, steps, dt) = (progress.time, progress.steps, progress.dt);
        self.run.tell(Event::Progress { time, steps, dt });
        match self.run.interrupt.is_some_and(|flag| flag.load(Ordering::Relaxed)) {
            true => ControlFlow::Break(()),
            false => ControlFlow::Continue(()),
        }
    }
}
