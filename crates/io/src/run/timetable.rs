//! The times at which a run stops to do something.

use serde::{Deserialize, Serialize};
use staggerflow_case::Case;
use staggerflow_flow::Schedule;

use super::Result;

/// Times that differ by less than this fraction are one, as they are for the flow.
const SAME_TIME: f64 = 1e-9;

/// In the order in which they are done at one time. A checkpoint comes last, so that it holds all.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(super) enum Task {
    History,
    Fields,
    Animation,
    Average,
    Steadiness,
    Checkpoint,
}

/// Each task of a case with its schedule, and the first time at which it is due.
#[derive(Debug)]
pub(super) struct Timetable(Vec<(Task, Schedule, f64)>);

impl Timetable {
    pub(super) fn new(case: &Case) -> Result<Self> {
        let output = case.output();
        let from_zero = |interval: f64| (interval, 0.0);
        let after_zero = |interval: f64| (interval, interval);
        let wanted = [
            (Task::History, Some(from_zero(output.history_every()))),
            (Task::Fields, output.fields_every().map(from_zero)),
            (Task::Animation, output.animation_every().map(from_zero)),
            (Task::Average, output.averaging().map(|each| (each.interval(), each.start()))),
            (Task::Steadiness, case.steady().map(|steady| after_zero(steady.interval()))),
            (Task::Checkpoint, output.checkpoint_every().map(after_zero)),
        ];
        let mut entries = Vec::new();
        for (task, timing) in wanted {
            let Some((interval, start)) = timing else { continue };
            let schedule = Schedule::every(interval)?;
            let first = if schedule.is_due(start) { start } else { schedule.next_after(start) };
            entries.push((task, schedule, first));
        }
        Ok(Self(entries))
    }

    pub(super) fn next_after(&self, time: f64) -> f64 {
        let next = |&(_, schedule, first): &(Task, Schedule, f64)| {
            if is_before(time, first) { first } else { schedule.next_after(time) }
        };
        self.0.iter().map(next).fold(f64::INFINITY, f64::min)
    }

    pub(super) fn due(&self, time: f64) -> Vec<Task> {
        let due = self.0.iter().filter(|entry| !is_before(time, entry.2) && entry.1.is_due(time));
        due.map(|entry| entry.0).collect()
    }

    pub(super) fn has(&self, task: Task) -> bool {
        self.0.iter().any(|entry| entry.0 == task)
    }
}

pub(super) fn is_before(time: f64, other: f64) -> bool {
    time < other * (1.0 - SAME_TIME)
}
