//! Where a flow's state is: on its device through the batches, and on the host for all else.

use std::time::{Duration, Instant};

use staggerflow_engine::raw::Buffer;
use staggerflow_graph::{Device, DeviceError};
use staggerflow_mesh::Real;

use super::March;
use crate::error::FlowError;
use crate::stepping::Pressure;

/// A smaller grid is not worth the time that it takes to start a GPU.
const LEAST_CELLS: usize = 1 << 16;
/// A trial's stages each make a trip through memory, which the CPU's steps share among several.
const LEAST_GAIN: f64 = 3.0;
const TRIAL_STAGES: usize = 6;

impl<T: Real, const D: usize> March<T, D> {
    /// What one batch leaves to the next.
    fn lasting(&self) -> impl Iterator<Item = &Buffer<T>> {
        self.state.iter().chain(self.equations.eddies.iter().map(|eddies| &eddies.viscosity))
    }

    /// Has the next kernels run on the device, if there is one.
    pub(crate) fn to_device(&self) {
        // The host's eddy viscosity may differ in its last bits, which a restart must not show.
        if self.equations.sweeper.to_device(self.state.iter()) {
            self.equations.refresh_eddies(&self.state);
        }
    }

    /// Brings the state back, if it is on the device.
    pub(crate) fn to_host(&self) {
        self.equations.sweeper.to_host(self.lasting());
    }

    /// Also tells if the device has failed, after which the state must not be read.
    pub(crate) fn try_to_host(&self) -> Result<(), FlowError> {
        self.to_host();
        Ok(self.equations.sweeper.check_device()?)
    }

    fn require_portable(&self) -> Result<(), DeviceError> {
        let (what, remedy) = match self.control.pressure {
            _ if self.equations.bodies.is_some() => {
                ("a flow around bodies", "choose the device cpu")
            }
            _ if self.partition().peers().count() > 1 => {
                ("a flow on several ranks", "use one process")
            }
            Pressure::Projection => ("the projection", "choose a closure, such as the model gpe"),
            Pressure::Split => {
                ("the split-explicit scheme", "choose a Runge-Kutta scheme, such as williamson7")
            }
            Pressure::Local => return Ok(()),
        };
        Err(DeviceError::Unsupported { what: what.into(), remedy })
    }

    /// Takes a device for all later steps, once it has run a stage. After an error the flow is as it was.
    pub(crate) fn attach(&mut self, device: &dyn Device) -> Result<(), FlowError> {
        self.require_portable()?;
        self.equations.sweeper.attach(device)?;
        self.to_device();
        self.try_stages(1);
        self.leave_trial();
        self.equations.sweeper.check_device().inspect_err(|_| self.equations.sweeper.detach())?;
        self.control.extremes = self.measure()?;
        self.try_to_host()
    }

    /// Takes a device if it makes stages faster than the CPU does. Returns why it could not be used, if it was tried.
    pub(crate) fn attach_if_faster(
        &mut self,
        device: &dyn Device,
    ) -> Result<Option<DeviceError>, FlowError> {
        if self.grid().cell_count() < LEAST_CELLS || self.require_portable().is_err() {
            return Ok(None);
        }
        let extremes = self.control.extremes;
        let refusal = match self.attach(device) {
            Ok(()) => {
                let on_host = self.try_stages(TRIAL_STAGES);
                self.to_device();
                let on_device = self.try_stages(TRIAL_STAGES);
                self.leave_trial();
                match self.equations.sweeper.check_device() {
                    Ok(()) if on_host > on_device.mul_f64(LEAST_GAIN) => return Ok(None),
                    outcome => outcome.err(),
                }
            }
            Err(FlowError::Device(refusal)) => Some(refusal),
            Err(other) => return Err(other),
        };
        // Not a bit may show that it was tried.
        self.equations.sweeper.detach();
        self.control.extremes = extremes;
        self.equations.refresh_eddies(&self.state);
        Ok(refusal)
    }

    /// The time that so many evaluations of the tendency take. They change only the scratch register.
    fn try_stages(&self, count: usize) -> Duration {
        self.largest_speed();
        let started = Instant::now();
        for _ in 0..count {
            self.equations.rates(
                &self.state,
                self.stepper.scratch(),
                self.control.instant(),
                true,
                0.0,
            );
        }
        self.largest_speed();
        started.elapsed()
    }

    fn leave_trial(&self) {
        self.equations.sweeper.to_host([]);
    }
}
