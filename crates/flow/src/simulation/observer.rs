//! The run loop, and what watches it.

use std::fmt;
use std::ops::ControlFlow;

use staggerflow_mesh::Real;

use super::Schedule;
use super::schedule::{SAME_TIME, has_come};
use crate::control::Goal;
use crate::error::{FlowError, ObserverError};
use crate::flow::Flow;
use crate::warning::Warning;

/// Looks at a flow at times of its own choosing, on which [`Flow::run`] lands exactly.
pub trait Observer<T: Real, const D: usize> {
    /// Its first time that is later than `after`, or infinity.
    fn next_time(&self, after: f64) -> f64;

    /// Called at each of its times, and at the start of a flow that has made no step.
    /// `Break` ends the run, once the other observers due have been called.
    ///
    /// # Errors
    /// Any error ends the run at once.
    fn observe(&mut self, flow: &mut Flow<T, D>) -> Result<ControlFlow<()>, ObserverError>;

    /// Whether it will read the pressure at this time. The projection solves for that only if an
    /// observer will, at about a third of the cost of a step.
    fn reads_pressure(&self, _time: f64) -> bool {
        true
    }

    /// Whether it waits for a steady state. An acoustic step then adds a subgrid model's stress in every stage
    /// and not in one, which is slower, but leaves such a state with no rate of change.
    fn awaits_steady_state(&self) -> bool {
        false
    }

    /// Whether it wants [`after_step`](Self::after_step) from this time on, up to the next stop of the
    /// run. That slows a closure, whose steps otherwise come in batches.
    fn follows_steps(&self, _time: f64) -> bool {
        false
    }

    /// Called after each of those steps. It may read all but the projection's pressure, and must not
    /// change the flow.
    ///
    /// # Errors
    /// Any error ends the run at once.
    fn after_step(&mut self, _flow: &mut Flow<T, D>) -> Result<(), ObserverError> {
        Ok(())
    }

    /// Called every 32 steps or more often. `Break` on any rank interrupts the run; running again
    /// continues it as if nothing had happened.
    fn poll(&mut self, _progress: &Progress<'_>) -> ControlFlow<()> {
        ControlFlow::Continue(())
    }
}

/// How far a run has come.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Progress<'a> {
    /// The simulated time.
    pub time: f64,
    /// The steps made since the start.
    pub steps: u64,
    /// The last step.
    pub dt: f64,
    /// The warnings so far, oldest first.
    pub warnings: &'a [Warning],
}

/// Why a run ended.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Stop {
    /// It reached its end time.
    End,
    /// [`Observer::observe`] ended it.
    Observer,
    /// [`Observer::poll`] interrupted it.
    Interrupted,
}

impl<T: Real, const D: usize> Flow<T, D> {
    /// Advances to `end`, stopping for each observer at its times. Times within a billionth of
    /// each other are one stop, so that no step is a sliver.
    ///
    /// # Errors
    /// As [`advance_to`](Self::advance_to), or if an observer fails.
    pub fn run(
        &mut self,
        end: f64,
        observers: &mut [&mut dyn Observer<T, D>],
    ) -> Result<Stop, FlowError> {
        self.finish_edit()?;
        self.check_end(end)?;
        self.end = end;
        self.march.equations.awaits_steady_state =
            observers.iter().any(|o| o.awaits_steady_state());
        self.march.hold_levels();
        if self.steps() == 0 && self.notify(observers, |_| true)?.is_break() {
            return Ok(Stop::Observer);
        }
        while self.time() < end {
            self.finish_edit()?;
            // What is due within rounding of now has been done.
            let before = self.time() * (1.0 + SAME_TIME);
            let times = observers.iter().map(|observer| observer.next_time(before));
            let next = times.filter(|&time| time > before).fold(end, f64::min);
            let target = if has_come(end, next) { end } else { next };
            let is_due =
                |observer: &dyn Observer<T, D>| has_come(observer.next_time(before), target);
            let with_pressure = observers.iter().any(|o| is_due(&**o) && o.reads_pressure(target));
            let since = self.time();
            self.march.control.coupling.is_followed =
                observers.iter().any(|o| o.follows_steps(since));
            let arrival = self.advance(Goal::Time(target), with_pressure, &mut |flow| {
                for observer in observers.iter_mut().filter(|o| o.follows_steps(since)) {
                    observer.after_step(flow).map_err(FlowError::Observer)?;
                }
                let progress = Progress {
                    time: flow.time(),
                    steps: flow.steps(),
                    dt: flow.dt(),
                    warnings: flow.warnings(),
                };
                let answers = observers.iter_mut().map(|observer| observer.poll(&progress));
                Ok(answers.filter(ControlFlow::is_break).count() > 0)
            });
            self.march.control.coupling.is_followed = false;
            let was_interrupted = !arrival?;
            if self.time() == target && self.notify(observers, is_due)?.is_break() {
                return self.conclude(Stop::Observer);
            }
            if was_interrupted && self.time() < end {
                return self.ready_pressure().map(|()| Stop::Interrupted);
            }
        }
        self.conclude(Stop::End)
    }

    fn conclude(&mut self, stop: Stop) -> Result<Stop, FlowError> {
        self.finish_edit()?;
        self.ready_pressure()?;
        self.monitor().judge(true).map(|()| stop)
    }

    /// A run leaves every quantity ready. The solve needs the register that holds a dropped edit.
    fn ready_pressure(&mut self) -> Result<(), FlowError> {
        if self.march.poisson.is_stale {
            self.finish_edit()?;
        }
        self.march.refresh_pressure()
    }

    fn notify(
        &mut self,
        observers: &mut [&mut dyn Observer<T, D>],
        is_due: impl Fn(&dyn Observer<T, D>) -> bool,
    ) -> Result<ControlFlow<()>, FlowError> {
        let mut outcome = ControlFlow::Continue(());
        for observer in observers.iter_mut().filter(|observer| is_due(&***observer)) {
            match observer.observe(self) {
                Ok(ControlFlow::Continue(())) => {}
                Ok(stop) => outcome = stop,
                Err(error) => {
                    // An observer may have failed on one rank alone, and the solve needs all.
                    if self.partition().peers().count() == 1 {
                        self.ready_pressure()?;
                    }
                    return Err(FlowError::Observer(error));
                }
            }
        }
        Ok(outcome)
    }
}

/// Calls a function at the start and at each multiple of an interval.
pub struct Every<F> {
    schedule: Schedule,
    function: F,
}

impl<F> Every<F> {
    /// An observer that calls `function` with the flow.
    ///
    /// # Errors
    /// If the interval is not positive and finite.
    pub fn new<T: Real, const D: usize>(interval: f64, function: F) -> Result<Self, FlowError>
    where
        F: FnMut(&mut Flow<T, D>) -> Result<(), ObserverError>,
    {
        Ok(Self { schedule: Schedule::every(interval)?, function })
    }
}

impl<T: Real, F, const D: usize> Observer<T, D> for Every<F>
where
    F: FnMut(&mut Flow<T, D>) -> Result<(), ObserverError>,
{
    fn next_time(&self, after: f64) -> f64 {
        self.schedule.next_after(after)
    }

    fn observe(&mut self, flow: &mut Flow<T, D>) -> Result<ControlFlow<()>, ObserverError> {
        (self.function)(flow).map(ControlFlow::Continue)
    }
}

impl<F> fmt::Debug for Every<F> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Every").field("schedule", &self.schedule).finish_non_exhaustive()
    }
}
