//! One iteration of Newton's method: an inexact linear solve, and as much of its step as lowers the residual.

use staggerflow_mesh::Real;

use crate::{Gmres, Interrupt, Reached, Residual, System};

/// Under this Reynolds or Peclet number, convection is no trouble.
pub const CREEPING: f64 = 20.0;
/// After a smaller step, the preconditioner still serves.
const SMALL_STEP: f64 = 0.02;

/// The vectors of the iterations.
pub struct Newton {
    gmres: Gmres,
    /// That of the system's state.
    pub residual: Vec<f32>,
    change: Vec<f32>,
}

/// What an iteration has done.
#[derive(Debug, Clone, Copy)]
pub struct Step {
    /// The part of Newton's step that was taken.
    pub part: f64,
    /// The size of the residual before and after, under one preconditioner.
    pub residuals: [f64; 2],
    /// How far the linear solve came.
    pub linear: Reached,
    /// Whether the preconditioner still fits, so that the system need only follow its state.
    pub is_fitted: bool,
}

impl Newton {
    /// For a system.
    pub fn new<T: Real, F: Residual<T> + ?Sized>(system: &System<'_, T, F>) -> Self {
        Self {
            gmres: Gmres::new(system.most_vectors()),
            residual: system.change(),
            change: system.change(),
        }
    }

    /// Makes one toward a tolerance, unless it is interrupted.
    pub fn step<T: Real, F: Residual<T> + ?Sized>(
        &mut self,
        system: &mut System<'_, T, F>,
        tolerance: f64,
        interrupt: &mut Interrupt<'_>,
    ) -> Option<Step> {
        let before = system.size_of(&self.residual);
        let wanted = before.sqrt().clamp(1e-3, 0.1).max(0.5 * tolerance / before).min(0.5);
        let linear = system.solve(
            &mut self.gmres,
            [&mut self.residual, &mut self.change],
            wanted,
            interrupt,
        )?;
        system.aim(&self.change);
        let (mut part, is_creeping) = (1.0, system.peclet < CREEPING);
        let after = loop {
            system.residual_along(part, &mut self.residual);
            let after = system.size_of(&self.residual);
            // A fluid that thins by much is first no nearer to balance, though it is to its answer.
            let is_level = is_creeping && before > 1e-3 && after < 1.05 * before;
            if after < (1.0 - 1e-3 * part) * before || is_level {
                break after;
            } else if part < 0.1 && after < 2.0 * before || part < 1e-30 {
                // A short step may at least lead past a kink.
                part *= f64::from(after.is_finite());
                break after;
            }
            part *= if after < 4.0 * before { 0.5 } else { 0.2 };
        };
        system.step(part);
        let size = system.size_of(&self.change);
        let is_slight = size < SMALL_STEP && after < 0.5 * before
            || size * system.peclet < 1.0 && after < 0.1 * before;
        Some(Step {
            part,
            residuals: [before, after],
            linear,
            is_fitted: is_slight && part == 1.0 && linear.iterations < 20,
        })
    }

    /// Whether rounding alone can account for what a step has left.
    pub fn is_rounding<T: Real, F: Residual<T> + ?Sized>(
        &mut self,
        system: &mut System<'_, T, F>,
        step: &Step,
    ) -> bool {
        let [before, after] = step.residuals;
        let (has_stalled, is_faint) = (after > 0.5 * before, after < 100.0 * T::epsilon().as_f64());
        has_stalled && is_faint
            || after < 1e-3
                && (has_stalled || is_faint)
                && after <= 3.0 * system.rounding(&self.residual, &mut self.change)
    }
}
