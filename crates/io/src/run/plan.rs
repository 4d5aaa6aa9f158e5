//! What a run will take, known before it starts.

use std::fmt;

use staggerflow_case::Case;
use staggerflow_flow::{Flow, Limiter};
use staggerflow_mesh::Real;

use super::timetable::{Timetable, is_before};
use super::{Result, memory};

const MOST_STEPS: f64 = 1e12;

/// The step and the memory of a run, judged by its initial state. It prints as a small table.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Plan {
    /// The first step, after any shortening to land on an output time.
    pub dt: f64,
    /// Whether the step is chosen by the solver, and so follows the flow.
    pub is_automatic: bool,
    /// The estimate of the largest stable step.
    pub stable_dt: f64,
    /// What sets that estimate.
    pub limiter: Limiter,
    /// The number of steps to the end, if the step stays as it is.
    pub steps: u64,
    /// The most memory that this rank's fields will take.
    pub memory_bytes: u64,
}

impl Plan {
    pub(super) fn new<T: Real, const D: usize>(
        case: &Case,
        flow: &Flow<T, D>,
        memory_bytes: u64,
    ) -> Result<Self> {
        let (limit, end) = (flow.step_limit(), case.end());
        let wanted = case.dt().unwrap_or(limit.automatic_dt);
        if (end - flow.time()) / wanted > MOST_STEPS {
            let cause = format!(
                "is over {MOST_STEPS:e} steps away, at the step of {wanted:.3e} set by {}",
                limit.cause
            );
            return Err(case.error_at("time.end", cause).into());
        }

        let timetable = Timetable::new(case)?;
        let (mut time, mut steps, mut first) = (flow.time(), flow.steps(), None);
        while is_before(time, end) {
            let next = Some(timetable.next_after(time)).filter(|&next| is_before(next, end));
            let span = next.unwrap_or(end) - time;
            let count = (span / wanted - 1e-6).ceil().max(1.0);
            first.get_or_insert(span / count);
            steps += count as u64;
            time = next.unwrap_or(end);
        }
        Ok(Self {
            dt: first.unwrap_or(wanted),
            is_automatic: case.dt().is_none(),
            stable_dt: limit.dt,
            limiter: limit.cause,
            steps,
            memory_bytes,
        })
    }
}

impl fmt::Display for Plan {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (how, about) = if self.is_automatic { ("automatic", "about ") } else { ("given", "") };
        writeln!(f, "step     {:.4e} ({how})", self.dt)?;
        writeln!(f, "limit    {:.4e}, set by {}", self.stable_dt, self.limiter)?;
        writeln!(f, "steps    {about}{}", self.steps)?;
        write!(f, "memory   {}", memory::in_words(self.memory_bytes))
    }
}
