//! Where a flow's state is. It stays on its device, and the host is shown it when something there must read all of it.

use std::time::{Duration, Instant};

use staggerflow_graph::{Device, DeviceError};
use staggerflow_mesh::Real;

use super::March;
use crate::error::FlowError;

/// A smaller grid is not worth the time that it takes to start a GPU.
pub(crate) const LEAST_CELLS: usize = 1 << 16;
/// A trial's stages each make a trip through memory, which the CPU's steps share among several.
const LEAST_GAIN: f64 = 3.0;
const TRIAL_STAGES: usize = 6;

impl<T: Real, const D: usize> March<T, D> {
    /// Has the next kernels run on the device, if there is one.
    pub(crate) fn to_device(&self) {
        // The host's eddy viscosity may differ in its last bits, which a restart must not show.
        if self.equations.sweeper.to_device(self.state.iter().chain(self.poisson.reported())) {
            self.equations.refresh_eddies(&self.state, self.time());
        }
    }

    /// Brings the state back, for the host to change.
    pub(crate) fn to_host(&self) {
        self.equations.sweeper.to_host(self.glance().fields());
    }

    /// Takes a device for all later work, once it has run a stage. After an error the flow is as it was.
    pub(crate) fn attach(&mut self, device: &dyn Device) -> Result<(), FlowError> {
        self.equations.sweeper.attach(device)?;
        self.poisson.change_device();
        self.registers = None;
        self.to_device();
        self.equations.show_solids();
        let tried = self.try_stages(1);
        self.equations.sweeper.check_device().inspect_err(|_| self.detach())?;
        tried?;
        self.control.extremes = self.measure()?;
        Ok(())
    }

    fn detach(&mut self) {
        self.equations.sweeper.detach();
        self.poisson.change_device();
        self.registers = None;
    }

    /// Takes a device if it makes stages faster than the CPU does. Returns why it could not be used, if it was tried.
    pub(crate) fn attach_if_faster(
        &mut self,
        device: &dyn Device,
    ) -> Result<Option<DeviceError>, FlowError> {
        if self.grid().cell_count() < LEAST_CELLS {
            return Ok(None);
        }
        let extremes = self.control.extremes;
        let refusal = match self.attach(device) {
            Ok(()) => {
                let on_device = self.try_stages(TRIAL_STAGES)?;
                self.equations.sweeper.to_host([]);
                // The first readies the host's solver.
                let on_host = self.try_stages(1).and_then(|_| self.try_stages(TRIAL_STAGES))?;
                let mut times = [on_host, on_device].map(|time| time.as_secs_f64());
                self.partition().peers().max(&mut times);
                match self.equations.sweeper.check_device() {
                    Ok(()) if times[0] > LEAST_GAIN * times[1] => {
                        self.to_device();
                        return Ok(None);
                    }
                    outcome => outcome.err(),
                }
            }
            Err(FlowError::Device(refusal)) => Some(refusal),
            Err(other) => return Err(other),
        };
        // Not a bit may show that it was tried.
        self.detach();
        self.control.extremes = extremes;
        self.equations.review_outlets(&self.state, self.time());
        self.equations.refresh_eddies(&self.state, self.time());
        Ok(refusal)
    }

    /// The time that so many evaluations of the tendency take, with the projection's solves. They change only the scratch register.
    fn try_stages(&mut self, count: usize) -> Result<Duration, FlowError> {
        self.largest_speed();
        let started = Instant::now();
        for _ in 0..count {
            let (on, has_closure) = (&self.equations, self.has_closure());
            on.rates(&self.state, self.stepper.scratch(), self.control.instant(), has_closure, 0.0);
            if !has_closure {
                self.poisson.solve(on, None, self.stepper.scratch_mut(), None)?;
            }
        }
        self.largest_speed();
        Ok(started.elapsed())
    }
}
