//! What a run will take, known before it starts.

use std::fmt;

use staggerflow_case::{Case, SteadySolve};
use staggerflow_flow::{Choices, DeviceError, Limiter};

use crate::any_flow::AnyFlow;
use crate::error::Result;
use crate::memory::room;
use crate::results::Method;
use crate::schedule::timetable::{Timetable, is_before};

const MOST_STEPS: f64 = 1e12;
/// The projection is mentioned if it would be this many times faster.
const FAR_CHEAPER: f64 = 5.0;
/// A consistent start is mentioned if it changes this part of the velocity.
const NOTABLE_CHANGE: f64 = 0.01;

/// The method, the step and the memory of a run, judged by its initial state. It prints as a small table.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Plan {
    /// The model, scheme and Mach number that will run.
    pub method: Method,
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
    /// The most memory that this rank will take for its fields and the output.
    pub memory_bytes: u64,
    /// What sets the automatic step, unless the time to the next output does.
    step_limiter: Option<Limiter>,
    is_model_automatic: bool,
    steady: Option<SteadySolve>,
    is_implicit: bool,
    choices: Choices,
    /// Why a GPU that the case would suit is not used.
    device_refusal: Option<DeviceError>,
}

impl Plan {
    pub(crate) fn new(case: &Case, flow: &dyn AnyFlow, memory_bytes: u64) -> Result<Self> {
        let (limit, steady) = (flow.step_limit(), case.steady_solve());
        let end = if steady.is_some() { flow.time() } else { case.end() };
        let wanted = case.dt().unwrap_or(limit.automatic_dt);
        if (end - flow.time()) / wanted > MOST_STEPS {
            let cause = format!(
                "is over {MOST_STEPS:e} steps away, at the step of {wanted:.3e} set by {}",
                if case.dt().is_some() { "time.dt".into() } else { limit.cause.to_string() }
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
            method: Method::of(case, flow),
            is_model_automatic: case.model() == "auto",
            choices: flow.choices(),
            is_implicit: limit.cause == Limiter::Accuracy,
            steady,
            device_refusal: flow.device_refusal().cloned(),
            dt: first.unwrap_or(wanted),
            is_automatic: case.dt().is_none(),
            stable_dt: limit.dt,
            limiter: limit.stable_cause,
            step_limiter: first.is_none_or(|dt| dt > 0.5 * wanted).then_some(limit.cause),
            steps,
            memory_bytes,
        })
    }
}

impl fmt::Display for Plan {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let how = match (self.is_automatic, self.step_limiter) {
            (true, Some(limiter)) => format!("automatic, set by {limiter}"),
            (true, None) => "automatic, set by the time between outputs".into(),
            (false, Some(_)) => "given".into(),
            (false, None) => "given, and shortened to the time between outputs".into(),
        };
        let about = match self.is_automatic {
            true if self.is_implicit => "at least ",
            true => "about ",
            false => "",
        };
        let (Method { model, scheme, mach, .. }, choices) = (&self.method, self.choices);
        if let Some(steady) = self.steady {
            let mode = if steady.stability() { ", and then its least stable mode" } else { "" };
            writeln!(
                f,
                "solve    for the steady state, to a residual of {:e}{mode}",
                steady.tolerance()
            )?;
            return write!(f, "memory   {}", room::in_words(self.memory_bytes));
        }
        if self.is_model_automatic {
            writeln!(
                f,
                "model    {model}, {scheme} (automatic: the fastest way to a right answer)"
            )?;
        }
        match (self.method.device.as_str(), &self.device_refusal) {
            ("cpu", None | Some(DeviceError::NotFound { .. })) => {}
            (device, None) => writeln!(f, "device   {device}")?,
            (device, Some(DeviceError::NoF64 { device: gpu })) => {
                writeln!(
                    f,
                    "device   {device} (automatic: {gpu} has no f64; --set precision=f32 would put it to use)"
                )?;
            }
            (device, Some(refusal)) => writeln!(f, "device   {device} (automatic: {refusal})")?,
        }
        if let Some(source) = choices.speed_source {
            writeln!(f, "speed    {:?} (automatic: from {source})", choices.reference_speed)?;
        }
        match (mach, choices.mach_reason) {
            (Some(mach), Some(reason)) => writeln!(f, "mach     {mach:?} (automatic: {reason})")?,
            (Some(mach), None) => writeln!(f, "mach     {mach:?} (given)")?,
            (None, _) => {}
        }
        if choices.mach_reason.is_some() && choices.projection_gain >= FAR_CHEAPER {
            let digits = 10_f64.powf(choices.projection_gain.log10().floor());
            let gain = (choices.projection_gain / digits).round() * digits;
            writeln!(
                f,
                "         the projection would be far cheaper, about {gain} times: --set pressure.model=auto"
            )?;
        }
        if choices.start_change >= NOTABLE_CHANGE {
            let percent = 100.0 * choices.start_change;
            writeln!(
                f,
                "start    the initial velocity was made consistent, which changed it by {percent:.0}%"
            )?;
        }
        if self.is_implicit {
            writeln!(f, "viscous  diffusion is implicit, so it does not limit the step")?;
        }
        writeln!(f, "step     {:.4e} ({how})", self.dt)?;
        if self.stable_dt.is_finite() {
            writeln!(f, "limit    {:.4e}, set by {}", self.stable_dt, self.limiter)?;
        }
        writeln!(f, "steps    {about}{}", self.steps)?;
        write!(f, "memory   {}", room::in_words(self.memory_bytes))
    }
}
