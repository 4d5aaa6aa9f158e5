//! What a solver for steady states asks of a march.

use staggerflow_mesh::Real;

use super::March;
use crate::equations::Role;
use crate::error::Input;
use crate::stepping::divergence;

impl<T: Real, const D: usize> March<T, D> {
    /// What such a solver cannot serve in this flow, if anything.
    pub(crate) fn why_never_steady(&self) -> Option<String> {
        let (on, drives) = (&self.equations, &self.control.drives);
        let mut given = drives.all.iter().filter(|d| !matches!(d.what, Input::BodyMotion(_)));
        if let Some(drive) = given.find(|drive| drive.changes(self.grid(), drives.period(), 0.0)) {
            return Some(format!("{} changes in time", drive.what));
        }
        let causes = [
            (
                self.will_bodies_act(drives.period().1, 1e-6),
                "a body moves across the grid, or spins at a changing rate",
            ),
            (!on.solids.each.is_empty(), "a body conducts"),
            (on.fields > on.first_further(), "the closure has further variables"),
            (
                on.sweeper.device().is_some(),
                "it runs on the CPU alone, and this flow is on a device",
            ),
            (on.medium.viscosity() == 0.0, "the fluid has no viscosity"),
        ];
        causes.into_iter().find(|cause| cause.0).map(|cause| cause.1.into())
    }

    /// Leaves the tendency alone to decide a steady state. The solver holds any bulk velocity itself.
    pub(crate) fn await_steady_state(&mut self) {
        self.equations.awaits_steady_state = true;
        self.hold_levels();
    }

    /// Puts the rates of a state that was set into the scratch register. Its variable gets a multiple of minus the divergence, as
    /// the closure has that. Returns the inverse of the multiple.
    pub(crate) fn compute_residual(&mut self) -> f64 {
        if self.equations.law().is_some() {
            self.follow_shear(self.largest_speed());
        }
        let (time, on) = (self.time(), &mut self.equations);
        let driving = on.terms.iter_mut().filter(|term| term.role == Role::Driving);
        driving.for_each(|term| term.factors = [0.0; D]);
        on.fill_ghosts(&self.state, time);
        on.update_outlets(&self.state, time);
        on.refresh_eddies(&self.state, time);
        let (on, scratch) = (&self.equations, self.stepper.scratch());
        if let Some(closure) = on.model.pointwise() {
            self.compute_rates_with(None, 0.0, 0.0);
            return closure.limits(&on.medium).wave_speed.powi(-2);
        }
        self.compute_rates_with(Some(self.state.variable()), 0.0, 0.0);
        on.sweeper
            .sweep(&[], 1, &|_, block| divergence(on, &self.state, scratch.variable(), block));
        -1.0
    }
}
