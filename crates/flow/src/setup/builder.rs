use std::array;
use std::sync::Arc;

use staggerflow_mesh::{Alone, Grid, Peers, Profile, Real, Side};

use super::Boundaries;
use crate::{Boundary, Flow, Model, PoissonMethod, Quantity, Scalar, TimeScheme, VectorWidth};

/// Describes a [`Flow`]. Only the [`model`](Self::model) is required.
#[derive(Debug, Clone)]
#[must_use]
pub struct FlowBuilder<T, const D: usize> {
    pub(crate) grid: Grid<D>,
    pub(crate) model: Option<Model<T, D>>,
    pub(crate) viscosity: f64,
    pub(crate) reference_speed: f64,
    pub(crate) mach: Option<f64>,
    pub(crate) scheme: Option<TimeScheme>,
    pub(crate) seeks_fastest: bool,
    pub(crate) duration: Option<f64>,
    pub(crate) datums: Vec<(Quantity, f64)>,
    pub(crate) dt: Option<f64>,
    pub(crate) poisson: PoissonMethod,
    pub(crate) tolerance: f64,
    pub(crate) boundaries: Boundaries<D>,
    pub(crate) force: [Profile; D],
    pub(crate) scalars: Vec<Scalar<D>>,
    pub(crate) velocity: [Profile; D],
    pub(crate) pressure: Option<Profile>,
    pub(crate) peers: Arc<dyn Peers>,
    pub(crate) vector_width: VectorWidth,
}

impl<T: Real, const D: usize> Flow<T, D> {
    /// Starts to describe a flow on this grid.
    pub fn builder(grid: Grid<D>) -> FlowBuilder<T, D> {
        FlowBuilder {
            grid,
            model: None,
            viscosity: 0.0,
            reference_speed: 1.0,
            mach: None,
            scheme: None,
            seeks_fastest: false,
            duration: None,
            datums: Vec::new(),
            dt: None,
            poisson: PoissonMethod::Auto,
            tolerance: 1e-12,
            boundaries: Boundaries::default(),
            force: array::from_fn(|_| Profile::default()),
            scalars: Vec::new(),
            velocity: array::from_fn(|_| Profile::default()),
            pressure: None,
            peers: Arc::new(Alone),
            vector_width: VectorWidth::widest(),
        }
    }
}

impl<T: Real, const D: usize> FlowBuilder<T, D> {
    /// Chooses a closure, or [`Projection`](crate::Projection).
    pub fn model(self, model: impl Into<Model<T, D>>) -> Self {
        Self { model: Some(model.into()), ..self }
    }

    /// Sets the kinematic viscosity, `1 / Re`. The default is zero.
    pub fn viscosity(self, viscosity: f64) -> Self {
        Self { viscosity, ..self }
    }

    /// Sets the typical speed, 1 by default. The sound speed is this over the Mach number, and
    /// the automatic step allows for this speed even while the fluid is slower.
    pub fn reference_speed(self, reference_speed: f64) -> Self {
        Self { reference_speed, ..self }
    }

    /// Fixes a closure's Mach number. By default it is 0.02, or as much less as the start shows
    /// to be needed for an error under 1%: see [`Flow::choices`].
    pub fn mach(self, mach: f64) -> Self {
        Self { mach: Some(mach), ..self }
    }

    /// Lets the solver take the fastest way to a right answer: the projection in place of the
    /// closure, or the closure under [`SplitExplicit`](crate::SplitExplicit) if no scheme is given.
    pub fn fastest(self) -> Self {
        Self { seeks_fastest: true, ..self }
    }

    /// Tells how long the run will be, so that the automatic Mach number allows for all that the
    /// forces and boundaries do in that time. By default it looks ahead for ten crossings of the
    /// box. The flow may be advanced further.
    pub fn duration(self, duration: f64) -> Self {
        Self { duration: Some(duration), ..self }
    }

    /// Chooses a Runge-Kutta scheme or [`SplitExplicit`](crate::SplitExplicit). The default is
    /// Williamson's case 7.
    pub fn scheme(self, scheme: impl Into<TimeScheme>) -> Self {
        Self { scheme: Some(scheme.into()), ..self }
    }

    /// Fixes the step, which otherwise follows the flow. It is used as it is over any span that
    /// it divides, and shortened evenly over any other.
    pub fn dt(self, dt: f64) -> Self {
        Self { dt: Some(dt), ..self }
    }

    /// Chooses the Poisson solver.
    pub fn poisson(self, poisson: PoissonMethod) -> Self {
        Self { poisson, ..self }
    }

    /// Sets the relative residual at which an iterative Poisson solve stops, 1e-12 by default.
    pub fn tolerance(self, tolerance: f64) -> Self {
        Self { tolerance, ..self }
    }

    /// Puts a boundary on a side, which makes its axis bounded. The opposite side needs one too.
    pub fn boundary(mut self, side: Side, boundary: Boundary<D>) -> Self {
        self.boundaries.set(side, boundary);
        self
    }

    /// Sets the body force per unit mass.
    pub fn force(self, force: [impl Into<Profile>; D]) -> Self {
        Self { force: force.map(Into::into), ..self }
    }

    /// Adds a scalar. Scalars are numbered in the order they are added.
    pub fn scalar(mut self, scalar: Scalar<D>) -> Self {
        self.scalars.push(scalar);
        self
    }

    /// Sets the initial velocity. The default is rest.
    pub fn velocity(self, velocity: [impl Into<Profile>; D]) -> Self {
        Self { velocity: velocity.map(Into::into), ..self }
    }

    /// Sets the initial pressure `P`, and has the start taken as it is, sound waves and all.
    ///
    /// By default the start is made consistent, which launches none: the velocity loses its
    /// divergence and meets the boundaries, and the pressure is the one that belongs to it.
    pub fn pressure(self, pressure: impl Into<Profile>) -> Self {
        Self { pressure: Some(pressure.into()), ..self }
    }

    /// Stores the pressure or a scalar as its difference from this value, which should be a
    /// typical one. By default it follows from the initial and boundary values, so it is needed
    /// only for fields that an [`Edit`](crate::Edit) brings, such as kelvin in `f32`. An outflow
    /// has the last word on the pressure's.
    pub fn datum(mut self, quantity: Quantity, value: f64) -> Self {
        self.datums.push((quantity, value));
        self
    }

    /// Shares the grid among processes. Each must then build the same flow and make the same
    /// calls on it, and each gets the same diagnostics and the same errors.
    pub fn peers(self, peers: Arc<dyn Peers>) -> Self {
        Self { peers, ..self }
    }

    /// Uses vectors of at most this width, to test or time a narrower path.
    pub fn vector_width(self, vector_width: VectorWidth) -> Self {
        Self { vector_width, ..self }
    }
}
