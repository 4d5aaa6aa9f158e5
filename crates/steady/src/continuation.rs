//! Newton's method, and the ways to bring a state near enough for it.
//!
//! It first tries the flow as it is. If that fails, it thickens the fluid until it succeeds, and then thins it again in stages. If that
//! road ends, as at a fold, it takes implicit steps in time that grow without end: pseudo-transient continuation.

use staggerflow_krylov::{CREEPING, Newton, Step};
use staggerflow_mesh::Real;

use crate::{Progress, SteadyError, SteadySolver, System, Watch};

/// A stage is done once a whole step has cut its residual by this much, and to under that.
const STAGE_FALL: f64 = 0.3;
const STAGE_RESIDUAL: f64 = 0.03;
const MOST_STAGE_ITERATIONS: u32 = 6;
/// The factor by which a failed try thickens the fluid, and those by which stages thin it. The road ends under the least.
const THICKER: f64 = 6.0;
const FIRST_RATIO: f64 = 2.5;
const MOST_RATIO: f64 = 4.0;
const LEAST_RATIO: f64 = 1.05;
/// It gives up after so many iterations that have brought the residual no lower.
const PATIENCE: u32 = 60;

/// How the next iteration is taken.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Way {
    /// No stage is done yet.
    Seeking,
    /// The last that was done had this thickening, and the next is so many times thinner.
    Thinning { last: f64, ratio: f64 },
    /// By implicit steps, of one over this rate.
    Stepping(f64),
}

struct Search<'a, 'w, T> {
    system: System<'a, T>,
    newton: Newton,
    progress: Progress,
    tolerance: f64,
    watch: &'a mut Watch<'w>,
    /// The state to go back to: the start, or that of the last stage.
    anchor: Vec<T>,
    /// The least thickening at which a stage was done.
    thinnest: Option<f64>,
    /// The state with the least residual in the flow's own fluid.
    best: (f64, Vec<T>),
    /// The iterations in this stage, and since the residual was last at its least.
    in_stage: u32,
    fruitless: u32,
    least: f64,
}

enum End {
    Converged,
    Interrupted,
    Failed,
}

#[inline(never)]
pub(crate) fn solve<'a, T: Real>(
    system: System<'a, T>,
    settings: &SteadySolver,
    watch: &'a mut Watch<'_>,
) -> Result<Progress, SteadyError> {
    let mut search = Search {
        newton: Newton::new(&system),
        progress: settings.start,
        tolerance: settings.tolerance,
        anchor: system.state.clone(),
        thinnest: None,
        best: (f64::INFINITY, Vec::new()),
        in_stage: 0,
        fruitless: 0,
        least: f64::INFINITY,
        system,
        watch,
    };
    let end = search.iterate(settings.iterations);
    if matches!(end, End::Failed) {
        search.take_best();
    }
    let Search { system, progress, thinnest, .. } = search;
    let progress = Progress { cycles: system.cycles, ..progress };
    let unbalanced = system.unbalanced(settings.tolerance);
    system.flow.finish(&system.state, progress.iterations)?;
    match (end, unbalanced) {
        (End::Interrupted, _) => Err(SteadyError::Interrupted(progress)),
        (End::Failed, _) => Err(SteadyError::NotConverged { best: progress, thickening: thinnest }),
        (End::Converged, Some((field, rate))) => {
            Err(SteadyError::Unbalanced { best: progress, field: system.flow.name_of(field), rate })
        }
        (End::Converged, None) => Ok(progress),
    }
}

impl<T: Real> Search<'_, '_, T> {
    fn iterate(&mut self, most: u64) -> End {
        let mut is_fitted = false;
        loop {
            let shift = if let Way::Stepping(rate) = self.progress.way { rate } else { 0.0 };
            match is_fitted {
                true => self.system.follow_state(),
                false => self.system.linearize(
                    self.progress.thickening,
                    shift,
                    &mut self.newton.residual,
                ),
            }
            self.progress.residual = self.system.size_of(&self.newton.residual);
            let is_own = self.progress.thickening == 1.0 && shift == 0.0;
            if self.system.is_interrupted(&mut self.progress.asking(self.watch)) {
                return End::Interrupted;
            } else if is_own && self.progress.residual <= self.tolerance {
                return End::Converged;
            } else if self.progress.iterations >= most || self.fruitless > PATIENCE {
                return End::Failed;
            } else if is_own {
                self.keep_if_best();
            }
            let mut interrupt = self.progress.asking(self.watch);
            let Some(step) = self.newton.step(&mut self.system, self.tolerance, &mut interrupt)
            else {
                return End::Interrupted;
            };
            drop(interrupt);
            self.progress.iterations += 1;
            if is_own && self.newton.is_rounding(&mut self.system, &step) {
                self.progress.residual = step.residuals[1];
                return End::Converged;
            }
            let stage = (self.progress.thickening, shift);
            let has_gone_back = self.steer(&step);
            is_fitted = !has_gone_back
                && stage == (self.progress.thickening, 0.0)
                && !matches!(self.progress.way, Way::Stepping(1e-300..))
                && step.is_fitted;
        }
    }

    fn keep_if_best(&mut self) {
        if self.progress.residual < self.best.0 {
            self.best.0 = self.progress.residual;
            self.best.1.clone_from(&self.system.state);
        }
    }

    /// Makes the best state the present one.
    fn take_best(&mut self) {
        for _ in 0..2 {
            self.system.linearize(1.0, 0.0, &mut self.newton.residual);
            self.progress.residual = self.system.size_of(&self.newton.residual);
            self.keep_if_best();
            self.system.state.clone_from(&self.anchor);
        }
        if self.best.0.is_finite() {
            std::mem::swap(&mut self.system.state, &mut self.best.1);
        }
        (self.progress.residual, self.progress.thickening) = (self.best.0, 1.0);
    }

    /// Chooses how to go on. Returns whether that is from an earlier state.
    fn steer(&mut self, step: &Step) -> bool {
        let ([before, after], thickening) = (step.residuals, self.progress.thickening);
        self.in_stage += 1;
        self.fruitless = if after < 0.8 * self.least { 0 } else { self.fruitless + 1 };
        self.least = if self.fruitless == 0 { after } else { self.least };
        let is_whole = step.part == 1.0 && step.linear.part < 0.7;
        let is_done = thickening > 1.0
            && is_whole
            && after < STAGE_RESIDUAL
            && (after < STAGE_FALL * before || after < 1e-5);
        let is_near = before < 1e-4 && step.linear.part < 0.7;
        let may_fail = self.system.peclet > CREEPING && !is_near;
        let is_lost = step.part < 0.4
            || step.linear.part >= 0.7
            || self.in_stage > MOST_STAGE_ITERATIONS && after > 0.5 * before;
        match self.progress.way {
            Way::Stepping(rate) => {
                let slowest = 1e-2 * self.system.pace();
                let factor = if !is_whole { 4.0 } else { (2.0 * after / before).clamp(0.25, 1.0) };
                let rate =
                    if is_whole || is_near { rate * factor } else { rate.max(slowest) * factor };
                self.progress.way = Way::Stepping(if rate < slowest { 0.0 } else { rate });
                return false;
            }
            _ if is_done => {
                let ratio = match self.progress.way {
                    Way::Thinning { ratio, .. } if self.in_stage > 3 => ratio,
                    Way::Thinning { ratio, .. } => ratio.powf(1.3).min(MOST_RATIO),
                    _ => FIRST_RATIO,
                };
                self.anchor.clone_from(&self.system.state);
                (self.thinnest, self.fruitless) = (Some(thickening), 0);
                self.thin(thickening, ratio);
                return false;
            }
            Way::Seeking if may_fail && (is_lost || step.part < 1.0) => {
                self.begin(thickening * THICKER)
            }
            Way::Thinning { last, .. } if may_fail && is_lost => match (last / thickening).sqrt() {
                ratio if ratio > LEAST_RATIO => self.thin(last, ratio),
                _ => {
                    self.progress.way = Way::Stepping(10.0 * self.system.pace());
                    self.begin(1.0);
                }
            },
            _ => return false,
        }
        self.system.state.clone_from(&self.anchor);
        true
    }

    /// Begins the next stage. It leaves no small one for the last.
    fn thin(&mut self, last: f64, ratio: f64) {
        self.progress.way = Way::Thinning { last, ratio };
        let stages = (last.ln() / ratio.ln() - 0.2).ceil().max(1.0);
        self.begin(last.powf(1.0 - stages.recip()));
    }

    fn begin(&mut self, thickening: f64) {
        (self.progress.thickening, self.in_stage, self.least) = (thickening, 0, f64::INFINITY);
    }
}
