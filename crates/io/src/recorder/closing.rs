//! What a run writes once it has stopped.

use std::collections::BTreeMap;
use std::io;
use std::path::Path;

use staggerflow_flow::Stop;

use super::Recorder;
use super::steady::Solution;
use crate::any_flow::AnyFlow;
use crate::error::{Result, RunError};
use crate::folder::names;
use crate::notices::COMPRESSIBILITY;
use crate::pictures::Figure;
use crate::report::Event;
use crate::results::{AXES, Stability, Summary, fields, permeability, plots, tables, turbulence};
use crate::schedule::timetable::Task;

type Draw = fn(&Path) -> io::Result<Figure>;

/// The growing tables that are charted from their files alone.
const CHARTED: [([&str; 2], Draw); 4] = [
    (names::RESIDUAL, plots::residual),
    ([names::HISTORY, names::HISTORY_CHART], plots::history),
    (names::SPECTRUM, turbulence::spectrum_chart),
    (names::DISSIPATION, turbulence::dissipation_chart),
];

impl Recorder<'_> {
    pub(super) fn close(
        mut self,
        mut flow: Box<dyn AnyFlow>,
        stop: Stop,
        solution: Option<Solution>,
    ) -> Result<Summary> {
        // It comes before the verdict and the closing entries, which an extended run leaves out.
        self.perform(Task::Checkpoint, &mut *flow)?;
        self.reporter.pass_on(flow.warnings());
        if stop == Stop::Interrupted {
            let folder = self.folder.path().into();
            return Err(RunError::Interrupted { folder, step: flow.steps(), time: flow.time() });
        }
        for task in [Task::History, Task::Fields, Task::Animation, Task::Spectrum, Task::Loads] {
            if self.timetable.has(task)
                || task == Task::Loads && self.case.bodies().next().is_some()
            {
                self.perform(task, &mut *flow)?;
            }
        }
        self.finish(flow, solution)
    }

    fn finish(
        mut self,
        mut owned: Box<dyn AnyFlow>,
        solution: Option<Solution>,
    ) -> Result<Summary> {
        let (loads, walls) = (owned.loads()?, owned.walls()?);
        self.averages.iter_mut().try_for_each(|averages| averages.fetch(&*owned))?;
        self.replace_lost_tables(&mut *owned, &loads)?;
        let (flow, folder, is_steady) = (&*owned, &self.folder, self.is_steady(owned.steps()));
        folder.write(names::FINAL, |file| fields::write_npz(file, flow))?;
        for line in self.case.output().lines() {
            folder.write_text(&names::line(line.name()), &tables::line(flow, line)?)?;
        }
        match (&self.averages, self.ledger.average_samples) {
            (None, _) => {}
            (Some(_), 0) => self
                .reporter
                .warn("no_samples", "the run ended before the first sample of its averages"),
            (Some(averages), samples) => {
                folder.write(names::AVERAGES, |file| averages.write_npz(file, flow, samples))?;
                folder.write(names::AVERAGES_GRID, |file| averages.write_vtk(file, flow))?;
            }
        }

        let mut summary = Summary::new(self.given, flow, folder.path())?;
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
        summary.stepping_seconds = self.stepping_seconds(flow);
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
                self.reporter
                    .warn("not_steady", &format!("the run reached time.end before {cause}"));
            }
            let held_back =
                self.reporter.notices.list.iter().find(|n| n.kind == COMPRESSIBILITY).cloned();
            held_back
                .into_iter()
                .for_each(|notice| self.reporter.tell(Event::Warning(&notice.message)));
        }
        if let Some(solution) = &solution {
            (summary.steady, summary.iterations) = (Some(solution.is_steady), Some(flow.steps()));
            summary.residual = Some(solution.residual.min(f64::MAX));
            summary.stability = solution.mode.as_ref().map(Stability::of);
            // The run's error tells of it, so it is not told here.
            solution.failure.iter().for_each(|(kind, text)| self.reporter.notices.add(kind, text));
        }
        if summary.steady == Some(true) {
            permeability::add_to(&mut summary, &self.case, flow)?;
        }

        let mut figures = Vec::new();
        self.write_bodies(flow, &loads, &walls, &mut figures)?;
        summary.bodies = self.sum_up_bodies(flow, &loads, &walls, &mut figures)?;
        summary.turbulence = self.sum_up_turbulence(flow, &mut figures)?;
        for &picture in self.case.output().pictures() {
            figures.push((
                names::picture(picture),
                plots::picture(flow, picture, self.case.output())?,
            ));
        }
        for (number, name) in flow.scalar_names().into_iter().enumerate() {
            figures.push((
                names::scalar_picture(name),
                plots::scalar(flow, number, name, self.case.output())?,
            ));
        }
        if let Some(mode) = solution.and_then(|solution| solution.mode) {
            let figure = plots::mode(&mut *owned, &mode, self.case.output());
            figures.push((names::MODE.into(), figure?));
        }
        // The coarser grid and the drawing can now use the fields' memory.
        drop(owned);
        self.judge_grid(&mut summary)?;
        summary.warnings = self.reporter.notices.list.clone();
        let folder = &self.folder;
        self.journals.sync(folder)?;
        folder.team.lead(|| {
            for ([table, chart], draw) in CHARTED {
                if self.journals.has(table) && folder.holds(table) {
                    let path = folder.file(table);
                    figures.push((chart.into(), draw(&path).map_err(RunError::writing(&path))?));
                }
            }
            // A steady solve has no history to chart.
            let is_of_time = |name: &String| {
                name == names::HISTORY_CHART
                    || self.case.bodies().any(|(body, _)| *name == names::body_chart(body))
            };
            figures.retain(|(name, _)| self.case.steady_solve().is_none() || !is_of_time(name));
            figures.iter().try_for_each(|(name, figure)| Ok(figure.save(folder.file(name))?))
        })?;
        // Last of all, so that it vouches for the rest.
        folder.write_text(names::SUMMARY, &summary.to_json())?;
        Ok(summary)
    }

    /// Writes the profiles, adds their chart to `figures`, and returns what the summary has of turbulence.
    fn sum_up_turbulence(
        &self,
        flow: &dyn AnyFlow,
        figures: &mut Vec<(String, Figure)>,
    ) -> Result<BTreeMap<String, f64>> {
        let mut profiles = None;
        if let Some(axis) = self.case.output().profile_axis() {
            // Without any sample, they are those of the end.
            let mean =
                profiles.insert(turbulence::blended(flow, axis, &self.ledger.profiles, 0.0)?);
            self.folder.write_text(names::PROFILE[0], &turbulence::profile_table(mean))?;
            figures.push((names::PROFILE[1].into(), turbulence::profile_chart(mean, axis)));
        }
        match names::statistics(&self.case).next() {
            Some(_) => turbulence::figures(flow, profiles.as_ref()),
            None => Ok(BTreeMap::new()),
        }
    }
}
