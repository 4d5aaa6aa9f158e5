//! When a flow has stopped changing for good.

use std::ops::ControlFlow;

use staggerflow_mesh::Real;

use super::schedule::has_come;
use super::{Observer, Schedule};
use crate::error::{FlowError, Input, ObserverError, Range};
use crate::flow::Flow;
use crate::warning::Warning;

/// The factor by which a flow's own units may differ from the case's before they decide.
const UNITS_SLACK: f64 = 10.0;
/// Tolerances above these were meant for large units, so the flow's own do not follow them.
const LOOSEST_ENOUGH: f64 = 1e-5;
const LOOSEST_NEEDED: f64 = 1e-2;
/// A disturbance has had its chance to grow after this many of the flow's own times, or once the
/// rates have fallen this far.
const AGED: f64 = 10.0;
const FALLEN: f64 = 1e-4;

/// The checks that are remembered, and the fields. Further scalars share the last place.
const CHECKS: usize = 6;
const PLACES: usize = 8;

/// The rates of one field at the last checks, newest first and zero before the first.
#[derive(Debug, Clone, Copy, PartialEq, Default)]
struct Trend([f64; CHECKS]);

impl Trend {
    /// Round-off goes up and down, so at its level only an unbroken rise counts.
    fn is_rising(&self, checks: usize, round_off: f64) -> bool {
        let rates = &self.0[..checks.min(CHECKS)];
        let most = |rates: &[f64]| rates.iter().copied().fold(0.0, f64::max);
        let (newer, older) = rates.split_at(rates.len() / 2);
        let last = &rates[..rates.len().min(3)];
        match rates {
            [] | [_] => false,
            [now, ..] if *now <= round_off => last.is_sorted_by(|newer, older| newer > older),
            [now, ..] => *now > most(&last[1..]) || most(newer) > most(older),
        }
    }
}

/// Ends a run once it is steady.
///
/// [`Flow::rate_of_change`] must be below a tolerance. Where the flow's own speed and time are far
/// from 1, each field's change is judged against its own size and that time. No rate may be growing,
/// and no force or boundary value may change again before the run's end.
///
/// Only the steady state is then held against a closure, and not the way there.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct UntilSteady {
    tolerance: f64,
    schedule: Schedule,
    checks: usize,
    trends: [Trend; PLACES],
    /// The largest size of each field, and the largest relative rate of any.
    sizes: [f64; PLACES],
    fastest: f64,
}

impl UntilSteady {
    /// Checks at each multiple of `interval` after the start.
    ///
    /// # Errors
    /// If either number is not positive and finite.
    pub fn new(tolerance: f64, interval: f64) -> Result<Self, FlowError> {
        Range::Positive.check("the steady tolerance", tolerance)?;
        let (schedule, trends) = (Schedule::every(interval)?, Default::default());
        Ok(Self { tolerance, schedule, checks: 0, trends, sizes: [0.0; PLACES], fastest: 0.0 })
    }

    /// The [`Flow::rate_of_change`] at the last check.
    pub fn rate_of_change(&self) -> f64 {
        self.trends.iter().map(|trend| trend.0[0]).fold(0.0, f64::max)
    }

    /// What it remembers of earlier checks, to store with a checkpoint.
    pub fn memory(&self) -> Vec<f64> {
        let rates = self.trends.iter().flat_map(|trend| trend.0);
        [self.checks as f64, self.fastest].into_iter().chain(self.sizes).chain(rates).collect()
    }

    /// Continues from a [`memory`](Self::memory). What that lacks is as before the first check.
    #[must_use]
    pub fn remembering(self, memory: &[f64]) -> Self {
        let mut memory = memory.iter().copied();
        let mut next = || memory.next().unwrap_or(0.0);
        let (checks, fastest, sizes) = (next() as usize, next(), [(); PLACES].map(|()| next()));
        let trends = [(); PLACES].map(|()| Trend([(); CHECKS].map(|()| next())));
        Self { checks, fastest, sizes, trends, ..self }
    }

    #[inline(never)]
    pub(crate) fn check<T: Real, const D: usize>(
        &mut self,
        flow: &mut Flow<T, D>,
    ) -> Result<bool, FlowError> {
        flow.finish_edit()?;
        let rates = flow.march.largest_rates()?;
        let (on, scales) = (&flow.march.equations, flow.watch.scales);
        let speed = flow.march.control.extremes.speed.max(scales.typical_speed);
        let pace = |diffusivity: f64, length: f64| (speed + diffusivity / length) / length;
        let enough = (self.tolerance / UNITS_SLACK).min(LOOSEST_ENOUGH);
        let needed =
            (self.tolerance * UNITS_SLACK).min(LOOSEST_NEEDED.max(self.tolerance.min(0.1)));

        self.checks += 1;
        for trend in &mut self.trends {
            trend.0.rotate_right(1);
            trend.0[0] = 0.0;
        }
        let (mut is_slow, mut is_aged, mut now) = (true, true, 0.0_f64);
        for (number, rate) in rates.into_iter().enumerate() {
            let (size, diffusivity) = match number.checked_sub(D) {
                // A source may change a scalar that is the same everywhere.
                Some(scalar) if on.has_source(scalar) => {
                    let span = on.spreads[scalar].1;
                    (span.width().max(span.size()), on.scalars[scalar].diffusivity)
                }
                Some(scalar) => (on.spreads[scalar].1.width(), on.scalars[scalar].diffusivity),
                None => (speed, on.medium.viscosity()),
            };
            let place = number.min(PLACES - 1);
            let size = if place + 1 == PLACES { size } else { size.max(self.sizes[place]) };
            self.sizes[place] = size;
            let per_time = if rate > 0.0 { (rate / size).min(f64::MAX) } else { 0.0 };
            let relative =
                if rate > 0.0 { per_time / pace(diffusivity, scales.shape.longest) } else { 0.0 };
            is_slow &= relative < enough || rate < self.tolerance && relative < needed;
            is_aged &= flow.march.control.age() * pace(diffusivity, scales.shape.narrowest) > AGED;
            // The growth of a flow's size must not hide that of its rates.
            self.trends[place].0[0] = self.trends[place].0[0].max(rate);
            now = now.max(per_time);
        }
        self.fastest = self.fastest.max(now);

        let round_off = 10.0 * T::epsilon().as_f64()
            / if flow.has_implicit_steps() {
                2.0 * flow.march.control.drag_time()
            } else {
                flow.dt()
            };
        let is_last = has_come(flow.end, flow.time());
        let is_proven =
            is_last || self.checks >= 3 && (is_aged || now <= round_off.max(FALLEN * self.fastest));
        let mut trends = self.trends.iter().zip(self.sizes);
        let is_growing = trends.any(|(trend, size)| trend.is_rising(self.checks, round_off * size));
        let ahead = (flow.time(), flow.end);
        let given = flow
            .march
            .control
            .drives
            .all
            .iter()
            .filter(|drive| !matches!(drive.what, Input::BodyMotion(_)));
        let will_act = || {
            given.clone().any(|drive| drive.changes(flow.grid(), ahead, needed))
                || flow.march.will_bodies_act(flow.end, needed)
        };
        Ok(is_slow && is_proven && !is_growing && !will_act())
    }
}

impl<T: Real, const D: usize> Observer<T, D> for UntilSteady {
    fn next_time(&self, after: f64) -> f64 {
        self.schedule.next_after(after)
    }

    fn awaits_steady_state(&self) -> bool {
        true
    }

    fn reads_pressure(&self, _: f64) -> bool {
        false
    }

    fn observe(&mut self, flow: &mut Flow<T, D>) -> Result<ControlFlow<()>, ObserverError> {
        if flow.steps() == 0 {
            *self = self.remembering(&[]);
        } else if self.check(flow)? {
            flow.march
                .warnings
                .0
                .retain(|warning| !matches!(warning, Warning::Compressible { .. }));
            return Ok(ControlFlow::Break(()));
        }
        Ok(ControlFlow::Continue(()))
    }
}
