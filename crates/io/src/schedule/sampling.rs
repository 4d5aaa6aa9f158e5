//! When the averages take their samples: often enough to follow the flow, so that their weighted
//! sum is an integral over time and cannot lock on to a period.

use serde::{Deserialize, Serialize};
use staggerflow_case::{Averaging, Case};

use super::timetable::{Task, Timetable, is_before};
use crate::any_flow::AnyFlow;

/// The time between samples, in steps that follow the forcing: seven or more to a period.
const FORCING_STEPS: f64 = 3.0;
/// The time between samples, in times that the fluid takes to cross a cell: four steps of the projection.
const MOTION_STEPS: f64 = 5.4;
/// A profile is a mean over space too, so its samples may be this many times fewer.
const PROFILE_THINNING: f64 = 5.0;
/// The automatic step may shrink to this part of itself before the next sample.
const WHOLE_STEP: f64 = 0.98;

/// This is part of the checkpoint format.
#[derive(Debug, Clone, Copy, Default, Serialize, Deserialize)]
pub(crate) struct Sampling {
    /// The time of the last sample, and that of the next.
    last: Option<f64>,
    pub next: Option<f64>,
}

impl Sampling {
    /// Plans the sample after one that is taken now. Returns the time that this one stands for.
    pub(crate) fn advance(
        &mut self,
        case: &Case,
        timing: Averaging,
        timetable: &Timetable,
        flow: &dyn AnyFlow,
    ) -> f64 {
        let now = flow.time();
        // Samples on the multiples of a given interval count in full, the first and the last too.
        let stop = match timing.is_automatic() {
            true => timetable.next_after(now).min(case.end()),
            false => timetable.next_of(Task::Average, now),
        };
        let after =
            if is_before(now, stop) { gap(case, Some(timing), stop - now, flow) } else { 0.0 };
        let first = if timing.is_automatic() { 0.0 } else { after };
        let before = self.last.map_or(first, |last| now - last);
        *self = Self {
            last: Some(now),
            next: Some(if is_before(now + after, stop) { now + after } else { stop }),
        };
        0.5 * (before + after)
    }
}

/// The time to the next sample, with the run's next stop this far away. The loads on bodies have no `timing`.
pub(crate) fn gap(case: &Case, timing: Option<Averaging>, span: f64, flow: &dyn AnyFlow) -> f64 {
    let (mut longest, limit) =
        (timing.map_or(span, |timing| timing.interval().min(span)), flow.step_limit());
    let (mut motion, has_bodies) = (MOTION_STEPS * limit.motion_dt, flow.has_bodies());
    if timing.is_some() && case.output().profile_axis().is_some() && !has_bodies {
        motion *= PROFILE_THINNING;
    }
    if has_bodies && case.dt().is_none() {
        // They are sampled all through a run, so a step more to each sample would tell.
        motion = WHOLE_STEP * limit.automatic_dt * (motion / limit.automatic_dt).round().max(1.0);
    }
    // A uniform stream changes nothing by moving.
    let is_uniform = || {
        timing.is_some_and(|timing| !timing.is_automatic())
            && !has_bodies
            && flow.scalar_names().is_empty()
            && flow.diagnostics().enstrophy * span * span < 1e-12
    };
    if motion < longest && !is_uniform() {
        longest = motion;
    }
    longest = FORCING_STEPS * flow.resolving_step(longest / FORCING_STEPS);
    match case.dt() {
        _ if !is_before(longest, span) => span,
        Some(dt) => ((longest / dt + 1e-6).floor().max(1.0) * dt).min(span),
        None => span / (span / longest - 1e-6).ceil(),
    }
}
