//! The front of the solver.

mod advance;
mod edit;
mod lent;
mod read;

mod start;

use std::any::Any;
use std::fmt;
use std::time::Duration;

use staggerflow_graph::DeviceError;
use staggerflow_mesh::{Grid, Partition, Real, Side};

use crate::accuracy::{Monitor, Watch};
use crate::control::StepLimit;
use crate::march::March;
use crate::problem::Boundary;
use crate::quantity::Quantity;
use crate::stepping::Clock;
use crate::warning::Warning;

pub(crate) use edit::Draft;
pub use edit::Edit;
pub use lent::Lent;
pub use start::Choices;

/// A flow at one time, with all that is needed to advance it. [`Flow::builder`] makes one.
///
/// `T` is the precision of its fields, and `D` its dimension.
pub struct Flow<T, const D: usize> {
    pub(crate) march: March<T, D>,
    pub(crate) watch: Watch<D>,
    pub(crate) choices: Choices,
    pub(crate) draft: Option<Draft<T>>,
    pub(crate) stepping_time: Duration,
    /// The end of the last [`run`](Self::run), or before any, the expected one.
    pub(crate) end: f64,
    pub(crate) device_refusal: Option<DeviceError>,
    /// Its builder, which this module does not know.
    pub(crate) description: Box<dyn Any + Send + Sync>,
}

impl<T: Real, const D: usize> Flow<T, D> {
    /// The whole grid, bounded along the axes that have boundaries.
    pub fn grid(&self) -> &Grid<D> {
        self.march.grid()
    }

    /// How the grid is shared among processes.
    pub fn partition(&self) -> &Partition<D> {
        self.march.partition()
    }

    /// The boundary on a side, unless its axis is periodic.
    pub fn boundary(&self, side: Side) -> Option<&Boundary<D>> {
        self.march.equations.boundaries.get(side)
    }

    /// The names of the scalars, in the order of their numbers.
    pub fn scalar_names(&self) -> impl Iterator<Item = &str> {
        self.march.equations.scalars.iter().map(|scalar| scalar.name.as_str())
    }

    /// The names of the bodies, in the order of their numbers. That of a group comes once for each of its copies.
    pub fn body_names(&self) -> impl Iterator<Item = &str> {
        self.march
            .equations
            .bodies
            .iter()
            .flat_map(|bodies| bodies.all())
            .map(|body| body.name.as_str())
    }

    /// The value from which the pressure or a scalar is measured when it is stored: see
    /// [`FlowBuilder::datum`](crate::FlowBuilder::datum). For any other quantity it is zero.
    pub fn datum(&self, quantity: Quantity) -> f64 {
        self.march.datums.of(quantity)
    }

    /// The simulated time.
    pub fn time(&self) -> f64 {
        self.march.control.clock.time()
    }

    /// The steps made since the start.
    pub fn steps(&self) -> u64 {
        self.march.control.clock.steps()
    }

    /// The last step, or before any, the one intended.
    pub fn dt(&self) -> f64 {
        self.march.control.dt()
    }

    /// The time and what else a restart needs to continue with the same steps.
    pub fn clock(&self) -> Clock {
        self.march.control.clock
    }

    /// Whether any step so far has taken diffusion implicitly.
    pub fn has_implicit_steps(&self) -> bool {
        self.march.control.clock.accurate_dt().is_some()
    }

    /// The wall-clock time that this value has spent stepping, without set-up or observers.
    pub fn stepping_time(&self) -> Duration {
        self.stepping_time
    }

    /// How the flow is solved, and why.
    pub fn choices(&self) -> Choices {
        self.choices
    }

    /// The name of the device that makes the steps, unless that is the CPU.
    pub fn device(&self) -> Option<&str> {
        self.march.equations.sweeper.device()
    }

    /// Why the device of [`device_if_faster`](crate::FlowBuilder::device_if_faster) was of no use to a flow that suits one.
    pub fn device_refusal(&self) -> Option<&DeviceError> {
        self.device_refusal.as_ref()
    }

    /// What the present state allows of the next step.
    pub fn step_limit(&self) -> StepLimit {
        self.march.control.step_limit()
    }

    /// The longest step, up to this one, that follows the forces and the boundary values from now
    /// on: 22 or more to a period.
    pub fn resolving_step(&self, longest: f64) -> f64 {
        self.march.control.drives.resolving_step(self.time(), longest, 1)
    }

    /// The warnings so far, one of each kind, oldest first.
    pub fn warnings(&self) -> &[Warning] {
        &self.march.warnings.0
    }

    pub(crate) fn monitor(&mut self) -> Monitor<'_, T, D> {
        Monitor { march: &mut self.march, watch: &mut self.watch }
    }
}

impl<T: Real, const D: usize> fmt::Debug for Flow<T, D> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut fields = f.debug_struct("Flow");
        fields.field("cells", &self.grid().cells()).field("precision", &T::NAME);
        fields.field("time", &self.time()).field("steps", &self.steps()).finish_non_exhaustive()
    }
}
