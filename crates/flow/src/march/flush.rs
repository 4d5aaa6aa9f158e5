//! Sets what has all but died away to zero, before it becomes subnormal and slow.

use staggerflow_engine::raw::{STEPS_PER_FLUSH, faintest};
use staggerflow_mesh::Real;

use super::March;
use crate::equations::Role;
use crate::error::Input;
use crate::stepping::Batch;

impl<T: Real, const D: usize> March<T, D> {
    /// The step count and the extremes decide it, so it is the same on any ranks and after a restart.
    pub(super) fn flush_before(&self, batch: &Batch) {
        if self.steps().next_multiple_of(STEPS_PER_FLUSH) >= self.steps() + batch.steps {
            return;
        }
        let on = &self.equations;
        // However slow a driven flow is, it may be what was asked for.
        let speed = match self.is_driven() {
            true => self.control.extremes.speed,
            false => self.control.problem.reference_speed,
        };
        for (number, field) in self.state.iter().enumerate() {
            let floor = match number.checked_sub(D) {
                None => faintest::<T>(speed),
                Some(0) => faintest::<T>(speed * speed),
                Some(scalar) if number < on.first_further() => on.faintest(scalar - 1),
                Some(_) => faintest::<T>(0.0),
            };
            on.sweeper.flush(field, floor);
        }
        on.fill_ghosts(&self.state, self.time());
    }

    pub(super) fn is_driven(&self) -> bool {
        let pushes = |what: &Input| {
            !matches!(what, Input::Coefficient | Input::ScalarBoundary(..) | Input::BodyScalar(..))
        };
        self.control.drives.all.iter().any(|drive| pushes(&drive.what))
            || self
                .equations
                .terms
                .iter()
                .any(|term| term.target.is_none() && term.role != Role::BulkViscosity)
    }
}
