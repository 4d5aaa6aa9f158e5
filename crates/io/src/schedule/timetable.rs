//! The times at which a run stops to do something.

use std::collections::BTreeSet;

use serde::{Deserialize, Serialize};
use staggerflow_case::Case;
use staggerflow_flow::Schedule;

use crate::error::Result;

/// Times that differ by less than this fraction are one, as they are for the flow.
const SAME_TIME: f64 = 1e-9;

/// In the order in which they are done at one time. A checkpoint comes last, so that it holds all.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Task {
    History,
    Fields,
    Animation,
    Spectrum,
    Average,
    Loads,
    Steadiness,
    Checkpoint,
}

/// Each task of a case with its schedule, and the first time at which it is due. Automatic
/// averages have only that first time here.
#[derive(Debug)]
pub(crate) struct Timetable(Vec<(Task, Option<Schedule>, f64)>);

impl Timetable {
    pub(crate) fn new(case: &Case) -> Result<Self> {
        let output = case.output();
        let from_start = |interval: f64| (interval, Some(case.start()));
        let after_start = |interval: f64| (interval, None);
        let (automatic, given) = match output.averaging() {
            Some(averaging) if averaging.is_automatic() => (Some(averaging), None),
            given => (None, given),
        };
        let wanted = [
            (Task::History, Some(from_start(output.history_every()))),
            (Task::Fields, output.fields_every().map(from_start)),
            (Task::Animation, output.animation_every().map(from_start)),
            (Task::Spectrum, output.spectrum_every().map(from_start)),
            (Task::Average, given.map(|each| (each.interval(), Some(each.start())))),
            (Task::Steadiness, case.steady().map(|steady| after_start(steady.interval()))),
            (Task::Checkpoint, output.checkpoint_every().map(after_start)),
        ];
        let mut entries = Vec::from_iter(automatic.map(|each| (Task::Average, None, each.start())));
        for (task, timing) in wanted {
            let Some((interval, start)) = timing else { continue };
            let schedule = Schedule::every(interval)?;
            let first = match start {
                Some(start) if task != Task::Average || schedule.is_due(start) => start,
                _ => schedule.next_after(start.unwrap_or(case.start())),
            };
            entries.push((task, Some(schedule), first));
        }
        Ok(Self(entries))
    }

    pub(crate) fn next_after(&self, time: f64) -> f64 {
        self.0.iter().map(|entry| self.next_of(entry.0, time)).fold(f64::INFINITY, f64::min)
    }

    pub(crate) fn next_of(&self, task: Task, time: f64) -> f64 {
        match self.0.iter().find(|entry| entry.0 == task) {
            Some(&(_, _, first)) if is_before(time, first) => first,
            Some((_, Some(schedule), _)) => schedule.next_after(time),
            _ => f64::INFINITY,
        }
    }

    pub(crate) fn due(&self, time: f64) -> BTreeSet<Task> {
        let is_due = |&&(_, schedule, first): &&(Task, Option<Schedule>, f64)| {
            !is_before(time, first)
                && (!is_before(first, time) || schedule.is_some_and(|s| s.is_due(time)))
        };
        self.0.iter().filter(is_due).map(|entry| entry.0).collect()
    }

    pub(crate) fn has(&self, task: Task) -> bool {
        self.0.iter().any(|entry| entry.0 == task)
    }
}

pub(crate) fn is_before(time: f64, other: f64) -> bool {
    time < other * (1.0 - SAME_TIME)
}
