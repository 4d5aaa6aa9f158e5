use std::fmt;
use std::sync::Arc;
use std::time::Duration;

use staggerflow_mesh::{Grid, Partition, Real, Side};
use staggerflow_rk::Scheme;

use crate::accuracy::Watch;
use crate::equations::{Equations, State};
use crate::observe::Draft;
use crate::setup::{Balance, Datums, Drives, Stepping, Wishes};
use crate::stepping::{Extremes, Given, Method, PressureSolver, Stability};
use crate::{Boundary, Choices, Clock, Quantity, Warning};

/// A flow at one time, with all that is needed to advance it. [`Flow::builder`] makes one.
///
/// `T` is the precision of its fields, and `D` its dimension.
pub struct Flow<T, const D: usize> {
    pub(crate) equations: Equations<T, D>,
    pub(crate) state: State<T>,
    /// The second Runge-Kutta register. Between steps, its pressure is the one that the
    /// projection reports.
    pub(crate) spare: State<T>,
    pub(crate) method: Method<T, D>,
    pub(crate) solver: PressureSolver<T, D>,
    pub(crate) scheme: Scheme,
    pub(crate) stepping: Stepping,
    pub(crate) stability: Stability,
    pub(crate) given_dt: Option<f64>,
    pub(crate) clock: Clock,
    /// The extremes of those given functions that do not vary in time.
    pub(crate) given: Given,
    pub(crate) extremes: Extremes,
    pub(crate) warnings: Vec<Warning>,
    pub(crate) stepping_time: Duration,
    pub(crate) draft: Option<Draft<T>>,
    pub(crate) datums: Datums<D>,
    pub(crate) drives: Drives<D>,
    /// Of a closed box whose flow rates change in time.
    pub(crate) balance: Option<Arc<Balance<D>>>,
    pub(crate) wishes: Wishes,
    pub(crate) choices: Choices,
    pub(crate) watch: Watch<D>,
    /// Whether the velocity that was last set had any motion inside the box.
    pub(crate) was_moving: bool,
    /// The end of the last [`run`](Self::run), or before any, the expected one.
    pub(crate) end: f64,
}

impl<T: Real, const D: usize> Flow<T, D> {
    /// The whole grid, bounded along the axes that have boundaries.
    pub fn grid(&self) -> &Grid<D> {
        self.partition().grid()
    }

    /// How the grid is shared among processes.
    pub fn partition(&self) -> &Partition<D> {
        &self.equations.sweeper.domain.partition
    }

    /// The boundary on a side, unless its axis is periodic.
    pub fn boundary(&self, side: Side) -> Option<&Boundary<D>> {
        self.equations.boundaries.get(side)
    }

    /// The names of the scalars, in the order of their numbers.
    pub fn scalar_names(&self) -> impl Iterator<Item = &str> {
        self.equations.scalars.iter().map(|scalar| scalar.name.as_str())
    }

    /// The value from which the pressure or a scalar is measured when it is stored: see
    /// [`FlowBuilder::datum`](crate::FlowBuilder::datum). For any other quantity it is zero.
    pub fn datum(&self, quantity: Quantity) -> f64 {
        match quantity {
            Quantity::Pressure => self.datums.pressure.level,
            Quantity::Scalar(number) => self.datums.scalars.get(number).copied().unwrap_or(0.0),
            _ => 0.0,
        }
    }

    /// The simulated time.
    pub fn time(&self) -> f64 {
        self.clock.time()
    }

    /// The steps made since time zero.
    pub fn steps(&self) -> u64 {
        self.clock.steps()
    }

    /// The last step, or before any, the one intended.
    pub fn dt(&self) -> f64 {
        if self.steps() == 0 { self.wanted_dt() } else { self.clock.dt() }
    }

    /// The time and what else a restart needs to continue with the same steps.
    pub fn clock(&self) -> Clock {
        self.clock
    }

    /// The wall-clock time that this value has spent stepping, without set-up or observers.
    pub fn stepping_time(&self) -> Duration {
        self.stepping_time
    }

    /// The warnings so far, one of each kind, oldest first.
    pub fn warnings(&self) -> &[Warning] {
        &self.warnings
    }
}

impl<T: Real, const D: usize> fmt::Debug for Flow<T, D> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut fields = f.debug_struct("Flow");
        fields.field("cells", &self.grid().cells()).field("precision", &T::NAME);
        fields.field("time", &self.time()).field("steps", &self.steps()).finish_non_exhaustive()
    }
}
