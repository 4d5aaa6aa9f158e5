//! The observer that does a run's tasks, and what it writes when the run is over.

use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::ops::ControlFlow;
use std::path::Path;
use std::sync::atomic::Ordering;

use staggerflow_case::{Case, Picture};
use staggerflow_flow::{Flow, FlowError, Observer, ObserverError, Progress, Stop, UntilSteady};
use staggerflow_mesh::Real;

use super::journals::Journals;
use super::notices::COMPRESSIBILITY;
use super::restart::{self, Ledger};
use super::timetable::{Task, Timetable, is_before};
use super::{Event, Folder, Result, Run, RunError, names, sampling};
use crate::formats::vtk;
use crate::pictures::{Figure, animation};
use crate::results::{
    AXES, Averages, BodySummary, Summary, bodies, fields, plots, tables, turbulence,
};

pub(super) struct Recorder<'a, const D: usize> {
    pub run: Run<'a>,
    /// The case as it is recorded, with the solver's choices. It may name another copy of the
    /// initial file.
    pub case: Case,
    pub folder: Folder,
    pub timetable: Timetable,
    pub journals: Journals,
    /// Its stepping time and journals are as they were when this process began.
    pub ledger: Ledger,
    pub averages: Option<Averages<D>>,
    pub steady: Option<UntilSteady>,
}

impl<const D: usize> Recorder<'_, D> {
    pub(super) fn record<T: Real>(mut self, mut flow: Flow<T, D>) -> Result<Summary> {
        let end = self.case.end();
        let is_over = self.is_steady(flow.steps()) || !is_before(flow.time(), end);
        if !is_over && self.ledger.average_samples > 0 && self.next_sample(flow.time()).is_none() {
            // The run had ended, or its samples were taken by another rule.
            self.plan_sample(&flow);
        }
        // A run that is over makes no step, and only has its last state judged.
        let end = if is_over { flow.time() } else { end };
        let stop =
            flow.run(end, &mut [&mut self]).inspect_err(|_| self.run.pass_on(flow.warnings()))?;

        // It comes before that verdict and the closing entries, which an extended run leaves out.
        self.perform(Task::Checkpoint, &mut flow)?;
        self.run.pass_on(flow.warnings());
        if stop == Stop::Interrupted {
            let folder = self.folder.path().into();
            return Err(RunError::Interrupted { folder, step: flow.steps(), time: flow.time() });
        }
        for task in [Task::History, Task::Fields, Task::Animation, Task::Spectrum, Task::Loads] {
            if self.timetable.has(task) || task == Task::Loads && self.has_bodies() {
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
                if names::statistics(&self.case).any(|names| names == names::DISSIPATION) {
                    let row = turbulence::dissipation(flow)?;
                    self.journals.append(folder, names::DISSIPATION[0], || Ok(row))?;
                }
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
                let figure = plots::picture(flow, Picture::Vorticity, output)?;
                let frame = || Ok(animation::header_and_frame(&figure)?);
                self.journals.append(folder, names::ANIMATION, frame)?;
            }
            Task::Spectrum => {
                let rows = turbulence::spectrum(flow)?;
                self.journals.append(folder, names::SPECTRUM[0], || Ok(rows))?;
            }
            Task::Average => self.take_sample(flow)?,
            Task::Loads => {
                for (load, (name, _)) in flow.loads()?.iter().zip(self.case.bodies()) {
                    let row = bodies::row(flow, load)?;
                    self.journals.append(folder, &names::body_table(name), || Ok(row))?;
                }
                let (now, span) =
                    (flow.time(), self.timetable.next_after(flow.time()) - flow.time());
                let is_sampled = self.ledger.sampling.next.is_some_and(|next| is_before(now, next));
                self.ledger.next_loads =
                    (!is_sampled).then(|| now + sampling::gap(&self.case, None, span, flow));
            }
            Task::Steadiness => {
                if let Some(steady) = &mut self.steady {
                    let is_steady = steady.observe(flow).map_err(FlowError::Observer)?.is_break();
                    (self.ledger.is_steady, self.ledger.steady_memory) =
                        (Some(is_steady), steady.memory());
                    self.ledger.rate_of_change = Some(steady.rate_of_change());
                    if is_steady {
                        self.run.notices.forgive_transient();
                    }
                }
            }
            Task::Checkpoint => {
                let journals = self.journals.sync(folder)?;
                let stepping_seconds = self.stepping_seconds(flow);
                let warnings = self.run.notices.clone();
                let ledger = Ledger { journals, stepping_seconds, warnings, ..self.ledger.clone() };
                restart::save(folder, &self.case, ledger, flow, self.averages.as_ref())?;
            }
        }
        Ok(())
    }

    fn take_sample<T: Real>(&mut self, flow: &Flow<T, D>) -> Result {
        let (duration, ledger) = (self.plan_sample(flow), &mut self.ledger);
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
                turbulence::blended(flow, axis, (&ledger.profiles, share))?.memory().into();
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
        if self.has_bodies()
            && (!due.is_empty()
                || self.ledger.next_loads.is_some_and(|next| !is_before(time, next)))
        {
            due.insert(Task::Loads);
        }
        due
    }

    fn has_bodies(&self) -> bool {
        self.case.bodies().next().is_some()
    }

    /// What the tables of the bodies come to, on every rank. The leader adds their charts to `figures`.
    fn sum_up_bodies(
        &self,
        figures: &mut Vec<(String, Figure)>,
    ) -> Result<BTreeMap<String, BodySummary>> {
        let (case, scalars) = (&self.case, Vec::from_iter(self.case.scalar_names()));
        let of_body = |(name, reference): (&str, _)| {
            let path = self.folder.file(&names::body_table(name));
            let history =
                bodies::History::read(&path, D, reference).map_err(RunError::writing(&path))?;
            figures.push((names::body_chart(name), history.figure()));
            let start = case.output().averaging().map(|averaging| averaging.start());
            Ok((name.to_owned(), history.summary(&scalars, start)))
        };
        let own: BTreeMap<_, _> = self.folder.team.lead(|| case.bodies().map(of_body).collect())?;
        let shared = self.folder.team.share(&serde_json::to_string(&own).unwrap_or_default());
        Ok(serde_json::from_str(&shared).unwrap_or(own))
    }

    /// Writes the profiles, and returns the figures for the summary. The leader adds the charts to `figures`.
    fn sum_up_turbulence<T: Real>(
        &self,
        flow: &Flow<T, D>,
        figures: &mut Vec<(String, Figure)>,
    ) -> Result<BTreeMap<String, f64>> {
        let (folder, mut profiles) = (&self.folder, None);
        if let Some(axis) = self.case.output().profile_axis() {
            // Without any sample, they are those of the end.
            let mean =
                profiles.insert(turbulence::blended(flow, axis, (&self.ledger.profiles, 0.0))?);
            folder.write_text(names::PROFILE[0], &turbulence::profile_table(mean))?;
            figures.push((names::PROFILE[1].into(), turbulence::profile_chart(mean, axis)));
        }
        for names @ [table, chart] in names::statistics(&self.case) {
            let (path, draw) = match names {
                names::SPECTRUM => {
                    (folder.file(table), turbulence::spectrum_chart as fn(&Path) -> _)
                }
                names::DISSIPATION => (folder.file(table), turbulence::dissipation_chart as _),
                _ => continue,
            };
            let figure = folder.team.lead(|| {
                folder
                    .holds(table)
                    .then(|| draw(&path))
                    .transpose()
                    .map_err(RunError::writing(&path))
            })?;
            figures.extend(figure.map(|figure| (chart.into(), figure)));
        }
        match names::statistics(&self.case).next() {
            Some(_) => turbulence::figures(flow, profiles.as_ref()),
            None => Ok(BTreeMap::new()),
        }
    }

    fn is_steady(&self, step: u64) -> bool {
        let is_fresh = self.ledger.done.get(&Task::Steadiness) == Some(&step);
        // A checkpoint of version 1 has only the rate.
        let test = self.case.steady().zip(self.ledger.rate_of_change);
        is_fresh
            && test.is_some_and(|(steady, rate)| {
                self.ledger.is_steady.unwrap_or(rate < steady.tolerance())
            })
    }

    /// Returns the time that a sample taken now stands for.
    fn plan_sample<T: Real>(&mut self, flow: &Flow<T, D>) -> f64 {
        let (case, sampling) = (&self.case, &mut self.ledger.sampling);
        let timing = case.output().averaging();
        timing.map_or(0.0, |timing| sampling.advance((case, timing), &self.timetable, flow))
    }

    fn next_sample(&self, after: f64) -> Option<f64> {
        self.ledger.sampling.next.filter(|&next| next > after && self.averages.is_some())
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
            (Some(_), 0) => {
                self.run.warn("no_samples", "the run ended before the first sample of its averages")
            }
            (Some(averages), samples) => {
                folder.write(names::AVERAGES, |file| averages.write_npz(file, &flow, samples))?;
                folder.write(names::AVERAGES_GRID, |file| averages.write_vtk(file, &flow))?;
            }
        }

        let mut summary = Summary::new(self.run.case, &flow, folder.path())?;
        for (axis, name) in AXES.iter().enumerate() {
            if let Some(last) = flow.driving_force(axis) {
                let force = if self.ledger.average_samples > 0 {
                    self.ledger.driving_force[axis]
                } else {
                    last
                };
                summary.driving_force.insert((*name).into(), force);
            }
        }
        summary.stepping_seconds = self.stepping_seconds(&flow);
        if let Some(steady) = self.case.steady() {
            (summary.steady, summary.rate_of_change) =
                (Some(is_steady), self.ledger.rate_of_change);
            if !is_steady {
                let tolerance = steady.tolerance();
                let cause = match self.ledger.rate_of_change {
                    Some(rate) if rate < tolerance => {
                        "it was steady: it changes slowly, but not for its own size and time, or a \
                         disturbance may be growing"
                            .into()
                    }
                    _ => format!("its rate of change fell below time.steady = {tolerance:e}"),
                };
                self.run.warn("not_steady", &format!("the run reached time.end before {cause}"));
            }
            let held_back =
                self.run.notices.list.iter().find(|n| n.kind == COMPRESSIBILITY).cloned();
            held_back.into_iter().for_each(|notice| self.run.tell(Event::Warning(&notice.message)));
        }
        summary.warnings = self.run.notices.list.clone();

        let mut figures = Vec::new();
        summary.bodies = self.sum_up_bodies(&mut figures)?;
        summary.turbulence = self.sum_up_turbulence(&flow, &mut figures)?;
        for &picture in self.case.output().pictures() {
            figures.push((
                names::picture(picture),
                plots::picture(&flow, picture, self.case.output())?,
            ));
        }
        for (number, name) in flow.scalar_names().enumerate() {
            figures.push((
                names::scalar_picture(name),
                plots::scalar(&flow, number, name, self.case.output())?,
            ));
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
            Task::Animation
            | Task::Spectrum
            | Task::Loads
            | Task::Steadiness
            | Task::Checkpoint => false,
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
