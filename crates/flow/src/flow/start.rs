//! Completes a state that was set and not computed, and fits the automatic Mach number to a start.

use staggerflow_mesh::{Profile, Real};

use super::Flow;
use crate::error::FlowError;
use crate::estimate::{Costs, Estimate, SETTLING, Scales, Start, mach_of_rung};
use crate::march::Solved;
use crate::stepping::Pressure;
use crate::warning::Warning;

/// A consistent velocity that differs by more than this is hardly the one that was given.
const MUCH_CHANGED: f64 = 0.2;

/// How a flow is solved, as it was given or as the solver chose. [`Flow::choices`] has it.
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

impl<T: Real, const D: usize> Flow<T, D> {
    /// Makes an inspected state ready to read and to advance. `was_moving` tells of the velocity as it was set, and `is_new` that any free bodies
    /// have no memory of it.
    pub(crate) fn settle(
        &mut self,
        solved: Solved,
        was_moving: bool,
        is_new: bool,
    ) -> Result<(), FlowError> {
        if let Some(change) = self.march.solve_for(solved)? {
            self.choices.start_change = change;
            // Fluid at rest had no velocity of the user's to lose, nor is a stream at fault for going round a body.
            let solid = 1.0 - self.march.equations.fluid_share();
            if change > MUCH_CHANGED + 3.0 * solid.sqrt() && was_moving {
                self.march.warnings.add(Warning::InconsistentStart { change });
            }
        }
        if is_new && self.steps() == 0 {
            self.march.release_bodies()?;
        }
        self.march.widen_bounds();
        if self.steps() == 0 {
            let scales = self.expected_scales();
            self.monitor().begin(scales, solved);
        }
        self.fit_mach()?;
        let march = &mut self.march;
        if march.steps() == 0 {
            // A fluid that starts at rest may take one step for the whole run, and that is no measure.
            let longest = SETTLING * march.control.drives.horizon;
            march.control.clock.first_dt = march.control.step_rates().automatic_dt().min(longest);
        }
        march.control.warn_of_step(&mut march.warnings);
        march.prepare_for_reading()?;
        if solved != Solved::Nothing && !march.has_closure() && march.equations.bodies.is_none() {
            march.adopt_pressure(march.poisson.reported());
        }
        Ok(())
    }

    fn expected_scales(&self) -> Scales {
        let (march, snapshot) = (&self.march, self.march.glance());
        let problem = &march.control.problem;
        let is_uniform =
            problem.ranges.is_empty() && !problem.velocity.iter().any(Profile::varies_in_space);
        let is_moving = march.control.extremes.speed > 0.0;
        let start = Start {
            speed: march.control.extremes.speed,
            rms_speed: if is_moving { snapshot.rms_speed() } else { 0.0 },
            enstrophy: if is_moving { snapshot.diagnostics().enstrophy } else { 0.0 },
            slips: is_uniform || self.choices.start_change > 0.01,
            terms: march.control.extremes.terms,
            census: march
                .equations
                .bodies
                .as_ref()
                .map(|bodies| (bodies.census, march.equations.medium.widths()[0])),
        };
        Scales::expected(&march.control, &march.bounds, start)
    }

    /// An edit may bring a start of any speed, so the automatic Mach number follows the start and not the description.
    /// A later state has it in its clock.
    fn fit_mach(&mut self) -> Result<(), FlowError> {
        let (march, choices) = (&mut self.march, &mut self.choices);
        let (on, control) = (&march.equations, &march.control);
        let Some((closure, mut mach)) = on.model.pointwise().zip(choices.mach) else {
            return Ok(());
        };
        let is_on_device = on.sweeper.device().is_some();
        let estimate = Estimate {
            control,
            scales: self.watch.scales,
            closure,
            medium: on.medium,
            costs: Costs::of(is_on_device),
        };
        let mut rung = control.clock.mach_rung;
        if let Some(reason) = &mut choices.mach_reason {
            if control.steps() == 0 {
                (rung, *reason) = estimate.mach();
            } else if mach != mach_of_rung(rung) {
                *reason = "as it was chosen at the start";
            }
            mach = mach_of_rung(rung);
        }
        if control.steps() == 0 {
            let solver = march.poisson.choice.kind_in_steps(&on.sweeper.domain, is_on_device);
            let [own, projection] = [control.pressure, Pressure::Projection]
                .map(|way| estimate.cost(way, mach, solver));
            choices.projection_gain = own / projection;
        }
        (march.equations.medium, march.control.clock.mach_rung) = (estimate.medium_at(mach), rung);
        if choices.mach.replace(mach) == Some(mach) { Ok(()) } else { march.follow_sound_speed() }
    }
}
