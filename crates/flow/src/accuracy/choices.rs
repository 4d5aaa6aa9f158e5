//! What the solver chooses when it is not told: the Mach number, and the fastest method.

use staggerflow_closures::Medium;
use staggerflow_mesh::Real;

use super::Monitor;
use super::mach::{Forecast, mach_of_rung};
use super::watch::COMPRESSIBLE;
use crate::equations::Projection;
use crate::error::FlowError;
use crate::march::Stability;
use crate::stepping::{MACH_RUNGS, Pressure, SolverKind};

/// The time of a step, in Runge-Kutta steps of a closure, from `cargo xtask bench solution`.
const DIRECT_STEP: f64 = 4.0;
/// A dense transform adds this for each of its multiplications of a cell.
const DENSE_STEP: f64 = 0.06;
/// Up to this many of those, no closure at its own step is enough faster to make up for its error.
pub(crate) const CHEAP_DENSE_WORK: f64 = 150.0;
const MULTIGRID_STEP: f64 = 100.0;
const SPLIT_STEP: f64 = 2.5;
/// The split's substeps add this for each acoustic step that it saves.
const SPLIT_SOUND: f64 = 0.28;
/// Conjugate gradients add this for each cell along the longest axis.
const ITERATIONS_PER_CELL: f64 = 1.0;
/// A start with more sound than this is meant as sound. A careless one has about 0.7.
const NEARLY_ALL: f64 = 0.9;

/// What the user has left to the solver.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Request {
    pub(crate) mach: Option<f64>,
    /// The reference speed, and where it was found.
    pub(crate) speed: (f64, Option<&'static str>),
    pub(crate) may_split: bool,
    pub(crate) seeks_fastest: bool,
}

/// How a flow is solved, as it was given or as the solver chose. [`Flow::choices`](crate::Flow::choices) has it.
#[derive(Debug, Clone, Copy, PartialEq, Default)]
#[non_exhaustive]
pub struct Choices {
    /// A closure's Mach number. The projection has none.
    pub mach: Option<f64>,
    /// Why the Mach number is what it is, in words, unless it was given.
    pub mach_reason: Option<&'static str>,
    /// The reference speed.
    pub reference_speed: f64,
    /// What it was found from, in words, unless it was given.
    pub speed_source: Option<&'static str>,
    /// Whether the steps are [`SplitExplicit`](crate::SplitExplicit).
    pub is_split: bool,
    /// An estimate of how many times faster the projection would be.
    pub projection_gain: f64,
    /// The part of the initial velocity that had to change to make it consistent, from 0 to 1.
    pub start_change: f64,
}

impl<T: Real, const D: usize> Monitor<'_, T, D> {
    /// Chooses whatever was left open, from the state at the start, the root mean square of its
    /// pressure, and the part of its velocity that is sound.
    pub(super) fn choose(&mut self, pressure: f64, sound: f64) -> Result<(), FlowError> {
        let seeks_fastest = std::mem::take(&mut self.watch.request.seeks_fastest);
        let mut is_right = true;
        if self.march.has_closure() && (self.watch.request.mach.is_none() || seeks_fastest) {
            let (rung, reason);
            (rung, reason, is_right) = self.fit_mach(pressure);
            if self.watch.request.mach.is_none() {
                self.set_mach_rung(rung, reason)?;
            }
        }
        // The projection would take away what such a run is about, and the split would damp it.
        let is_acoustic = self.watch.studies_sound && sound > NEARLY_ALL;
        if seeks_fastest && self.march.has_closure() && !is_acoustic {
            self.take_fastest(is_right && sound <= COMPRESSIBLE)?;
        }
        self.watch.choices.projection_gain =
            self.cost(self.march.pressure) / self.cost(Pressure::Projection);
        Ok(())
    }

    /// Makes the stepper for the present choices.
    pub(crate) fn set_up_method(&mut self) -> Result<(), FlowError> {
        self.march.set_up_stepper()?;
        if !self.march.has_closure() {
            (self.watch.choices.mach, self.watch.choices.mach_reason) = (None, None);
        }
        self.watch.choices.is_split = self.march.is_split();
        Ok(())
    }

    pub(super) fn set_mach_rung(
        &mut self,
        rung: u8,
        reason: &'static str,
    ) -> Result<(), FlowError> {
        let medium = self.medium_at(mach_of_rung(rung));
        self.march.clock.mach_rung = rung;
        (self.watch.choices.mach, self.watch.choices.mach_reason) =
            (Some(mach_of_rung(rung)), Some(reason));
        if medium == self.march.equations.medium {
            return Ok(());
        }
        self.march.equations.medium = medium;
        self.set_up_method()
    }

    fn medium_at(&self, mach: f64) -> Medium {
        let (medium, [narrowest, widest]) =
            (self.march.equations.medium, self.march.equations.medium.widths());
        Medium::new(medium.viscosity(), self.march.stability.reference_speed / mach)
            .with_widths(narrowest, widest)
    }

    /// The rung, the reason for it, and whether the closure will then be right.
    fn fit_mach(&self, pressure: f64) -> (u8, &'static str, bool) {
        let forecast = Forecast::new(self, pressure);
        let objection = |mach: f64| {
            let (medium, closure) =
                (self.medium_at(mach), self.march.equations.model.closure.as_ref()?);
            forecast.objection(&medium, &closure.limits(&medium))
        };
        if let Some(mach) = self.watch.request.mach {
            return (0, "", objection(mach).is_none() && !forecast.has_surge());
        }
        let mut reason = "the default, since nothing at the start needs less";
        for rung in 0..MACH_RUNGS {
            match objection(mach_of_rung(rung)) {
                None if forecast.has_surge() => {
                    return (
                        rung,
                        "no Mach number can follow the jump in the flow through a side",
                        false,
                    );
                }
                None => return (rung, reason, true),
                Some(_) if !self.bears_mach(mach_of_rung(rung + 1)) => {
                    return (
                        rung,
                        "the least that the given dt allows, though the case needs less",
                        false,
                    );
                }
                Some(cause) => reason = cause,
            }
        }
        (0, "the default, since no Mach number is low enough for this closure", false)
    }

    /// Whether a given step would be stable at this Mach number.
    fn bears_mach(&self, mach: f64) -> bool {
        let stability = self.stability_of(self.march.pressure, &self.medium_at(mach));
        self.march.given_dt.is_none_or(|dt| {
            stability.step_rates(&self.march.scheme, &self.march.extremes).is_stable(dt)
        })
    }

    fn take_fastest(&mut self, is_closure_right: bool) -> Result<(), FlowError> {
        let mut ways = vec![Pressure::Projection];
        if is_closure_right {
            ways.push(self.march.pressure);
            ways.extend(self.watch.request.may_split.then_some(Pressure::Split));
        }
        while let Some(best) =
            (0..ways.len()).min_by(|&a, &b| self.cost(ways[a]).total_cmp(&self.cost(ways[b])))
        {
            self.march.pressure = ways.remove(best);
            if !self.march.has_closure() {
                (self.march.equations.model, self.march.clock.mach_rung) = (Projection.into(), 0);
            }
            match self.set_up_method() {
                Err(FlowError::CannotSplit { .. }) => {}
                outcome => return outcome,
            }
        }
        Ok(())
    }

    fn stability_of(&self, way: Pressure, medium: &Medium) -> Stability {
        let march = &self.march;
        Stability::new(
            &march.equations,
            march.stability.reference_speed,
            (march.limits(medium, way), way),
        )
    }

    /// The time that it takes to simulate a unit of time, in Runge-Kutta steps of a closure.
    fn cost(&self, way: Pressure) -> f64 {
        let mut extremes = self.march.extremes;
        extremes.convection =
            extremes.convection.max(self.march.stability.convection_at(self.watch.scales.speed));
        let automatic = |way| {
            let stability = self.stability_of(way, &self.march.equations.medium);
            let step_rates = stability.step_rates(&self.march.scheme, &extremes);
            (
                step_rates.automatic_dt(),
                self.march.given_dt.is_none_or(|dt| step_rates.is_stable(dt)),
            )
        };
        let (longest, is_stable) = automatic(way);
        let dt = self
            .march
            .given_dt
            .unwrap_or_else(|| self.march.drives.resolving_step(self.march.time(), longest, 1));
        let step = match way {
            _ if !is_stable => f64::MAX,
            Pressure::Local => 1.0,
            Pressure::Split => SPLIT_STEP + SPLIT_SOUND * dt / automatic(Pressure::Local).0,
            Pressure::Projection => {
                let longest = self.march.grid().cells().into_iter().max().unwrap_or(1);
                match self.march.poisson.choice.kind_on(&self.march.equations.sweeper.domain, true)
                {
                    SolverKind::Direct(work) => DIRECT_STEP + DENSE_STEP * work,
                    SolverKind::Multigrid => MULTIGRID_STEP,
                    SolverKind::Other => DIRECT_STEP + ITERATIONS_PER_CELL * longest as f64,
                }
            }
        };
        (step / dt).min(f64::MAX)
    }
}
