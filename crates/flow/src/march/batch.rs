//! One batch of steps, and all that is done before and after it.

use staggerflow_mesh::Real;

use super::March;
use super::defect::Defects;
use crate::equations::Role;
use crate::error::FlowError;
use crate::stepping::Batch;
use crate::warning::Warning;

/// A flow this many times faster than sound has blown up.
const ABSURD_MACH: f64 = 20.0;
/// Under the projection, a flow of this many reference speeds has blown up.
const ABSURD_SPEED: f64 = 1e9;
/// In a fluid under this part of the reference speed, all is round-off.
const STILL: f64 = 1e-3;
/// A step that has grown by this much is on its way back, and has crossed no jump.
const LEAST_GROWTH: f64 = 1.1;

impl<T: Real, const D: usize> March<T, D> {
    /// Returns `false` for an implicit step that has proved too long, and has changed nothing but the next plan.
    pub(crate) fn run_batch(&mut self, batch: &Batch) -> Result<bool, FlowError> {
        let (start, end) = (self.time(), batch.end().time());
        let is_stable = !self.bounds.is_empty()
            && (batch.implicit.is_some() || self.control.step_rates().is_stable(batch.dt()));
        let last_dt = if self.steps() == 0 { f64::INFINITY } else { self.control.clock.dt() };
        self.control.warn_of_forcing(batch, &mut self.warnings);
        self.flush_before(batch);
        self.plan_bodies(end)?;
        self.equations.move_bodies([start, end])?;
        (self.poisson.speed, self.poisson.worst_leak) =
            (self.control.extremes.speed.max(STILL * self.control.problem.reference_speed), 0.0);
        self.equations.carry_solids([start, end]);
        self.count_resizing();
        let mut defects = Defects::default();
        self.carry_bounded([start, 0.5 * (start + end)], start, &mut defects);
        if !self.equations.bounded.is_empty() {
            // The weight across an outlet is then that of the middle of the batch.
            self.equations.review_outlets(&self.state, start);
        }
        let solved = match batch.implicit {
            None => {
                self.stepper.step(&mut self.equations, &mut self.poisson, &mut self.state, batch)
            }
            Some(_) => match self.step_implicitly(batch) {
                Ok(false) => return Ok(false),
                outcome => outcome.map(drop),
            },
        };
        self.control.pass(batch);
        self.hold_bulk_velocity(false);

        // A solve fails on what has blown up, so the cause is looked for first.
        let extremes = self.measure()?;
        let absurd = match self.has_closure() {
            false => ABSURD_SPEED * self.control.problem.reference_speed,
            true => ABSURD_MACH * self.equations.medium.sound_speed(),
        };
        if extremes.speed > absurd {
            let (step, time, cell) = (self.steps(), self.time(), self.worst_cell());
            return Err(FlowError::BlowUp { step, time, cell, cause: self.likely_cause() });
        }
        solved?;
        self.control.extremes = extremes;
        // An unstable step must show as a blow-up, and not be hidden within the bounds.
        self.review_projection();
        self.carry_bounded([0.5 * (start + end), end], end, &mut defects);
        let has_made_up =
            self.equations.conduct(&self.state, [start, end]) | self.make_up_defects(&defects);
        if has_made_up {
            self.control.extremes = self.measure()?;
        }
        let has_mended = is_stable && self.mend_overshoots();
        if has_mended || !has_made_up && !self.equations.bounded.is_empty() {
            self.control.extremes = self.measure()?;
        }
        if let Some(bodies) = &mut self.equations.bodies {
            let given =
                bodies.close_books(&self.equations.sweeper, &self.datums.pressure, [start, end]);
            self.finish_bodies(given)?;
        }
        self.hold_levels();
        if batch.dt() < LEAST_GROWTH * last_dt {
            self.settle_after_impulse(batch)?;
        }
        self.balance_forces()?;
        self.control.warn_of_step(&mut self.warnings);
        self.check_bounds();
        self.control.balance.as_ref().map_or(Ok(()), |balance| balance.check(end)).map(|()| true)
    }

    /// A blow-up trips both warnings on its way, so the earlier is the cause.
    fn likely_cause(&self) -> String {
        let fallback = "the grid is likely too coarse for this Reynolds number, or the forcing too \
                        sudden: refine the grid, raise the viscosity or give a smaller dt";
        let has_laws = self
            .equations
            .scalars
            .iter()
            .flat_map(|scalar| scalar.sides.values())
            .any(|fixed| fixed.law.is_some());
        let or_terms = match has_laws
            || self.equations.terms.iter().any(|term| term.role == Role::Other)
        {
            true => {
                "; or else a force, a source or a gradient that reads the state has run away, or has no value for it"
            }
            false => "",
        };
        let is_cause =
            |w: &&Warning| matches!(w, Warning::LargeStep { .. } | Warning::HighMach { .. });
        self.warnings
            .0
            .iter()
            .find(is_cause)
            .map_or_else(|| format!("{fallback}{or_terms}"), Warning::to_string)
    }
}
