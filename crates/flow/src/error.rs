//! What can go wrong, and how it is told.

use std::fmt;

use staggerflow_graph::DeviceError;
use staggerflow_mesh::{MeshError, Side};
use staggerflow_poisson::PoissonError;

use crate::limiter::Limiter;
use crate::quantity::Quantity;

/// Whatever an observer fails with.
pub type ObserverError = Box<dyn std::error::Error + Send + Sync>;

/// Why a flow could not be built, advanced or read.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "the messages explain the fields")]
pub enum FlowError {
    /// A number is out of its range.
    #[error("{name} must be {requirement}, not {value}")]
    InvalidParameter { name: &'static str, requirement: &'static str, value: f64 },
    /// A given function yields NaN or an infinity.
    #[error("{what} is not a finite number at {position:?}, t = {time}")]
    NotFinite { what: Input, position: Vec<f64>, time: f64 },
    /// A viscosity that varies has a value that none can have.
    #[error(
        "the viscosity must be finite and not negative, and is {value:e} at {position:?}, t = {time}"
    )]
    #[non_exhaustive]
    InvalidViscosity { value: f64, position: Vec<f64>, time: f64 },
    /// Two things that a flow can have do not go together.
    #[error("{first} cannot be combined with {second}")]
    #[non_exhaustive]
    CannotCombine { first: &'static str, second: &'static str },
    /// A running flow was given a description that its state does not fit.
    #[error("a running flow cannot change {what}: build another, and give it the state by an edit")]
    #[non_exhaustive]
    CannotSteer { what: &'static str },
    /// The subgrid model does nothing on this grid.
    #[error(
        "this subgrid model's eddy viscosity vanishes in 2D on square cells, so it would model \
         nothing: use another, such as smagorinsky, vreman or wale"
    )]
    EddyViscosityVanishes,
    /// An axis has a boundary at one end only.
    #[error(
        "{side} has no boundary: name both {side} and {}, or neither for a periodic axis",
        side.opposite()
    )]
    MissingBoundary { side: Side },
    /// A side was used as a boundary, and is not one.
    #[error("{side} is not a boundary: its axis is periodic, or the grid has no such axis")]
    NotABoundary { side: Side },
    /// The boundaries do not conserve mass.
    #[error(
        "the boundaries bring in a net flow of {rate:.4e} at t = {time}, and there is no outflow: \
         make one side an outflow, or balance the normal velocities"
    )]
    NetInflow { rate: f64, time: f64 },
    /// A term names a scalar, or belongs to one, that the flow does not have.
    #[error("a term needs the scalar {name}, which the flow does not have")]
    #[non_exhaustive]
    NoSuchScalar { name: String },
    /// A mean velocity was asked for along an axis that is not periodic.
    #[error("a bulk velocity needs a periodic axis, and {} is not one", ["x", "y", "z"].get(*axis).unwrap_or(&"that"))]
    #[non_exhaustive]
    NotPeriodic { axis: usize },
    /// A body cannot be placed as it is described.
    #[error("the body {name} {cause}")]
    #[non_exhaustive]
    Body { name: String, cause: String },
    /// The position or the angle of a body is not continuous.
    #[error(
        "the {part} of the body {name} jumps at t = {time:.6e}, which would take an infinite speed: \
         spread the change over some time, as with tanh"
    )]
    #[non_exhaustive]
    BodyJumps { name: String, part: &'static str, time: f64 },
    /// Fluid is pushed into a space that the bodies leave no way out of.
    #[error(
        "the bodies seal off fluid near {position:?} that an inflow feeds or a moving body \
         squeezes: leave it a way out of two cells or more, and let a pipe reach beyond the box; \
         a way that is over thirty times as long as it is wide needs f64"
    )]
    #[non_exhaustive]
    SealedOff { position: Vec<f64> },
    /// A spectrum is invalid, or the grid cannot have one.
    #[error("the spectrum {cause}")]
    #[non_exhaustive]
    Spectrum { cause: String },
    /// The scheme has no automatic step.
    #[error(
        "this scheme is stable on no stretch of the imaginary axis, so no step can be chosen for \
         it: give dt, or use another scheme"
    )]
    NeedsDt,
    /// The split-explicit scheme cannot separate this closure's sound from its other terms.
    #[error("split-explicit cannot serve this closure, since {cause}: use a Runge-Kutta scheme")]
    #[non_exhaustive]
    CannotSplit { cause: &'static str },
    /// The flow has what a solver for steady states cannot serve.
    #[error("the steady solver cannot serve this flow, since {cause}: march in time")]
    #[non_exhaustive]
    NotSteady { cause: String },
    /// The solution has grown without bound. `cell` is the worst one when that was seen.
    #[error("the flow blew up by step {step}, t = {time:.6e}, at cell {cell:?}: {cause}")]
    BlowUp { step: u64, time: f64, cell: Vec<usize>, cause: String },
    /// Newton's method has found no solution for an implicit step.
    #[error(
        "the implicit step of {dt:.3e} from t = {time:.6e} did not converge: give a smaller dt, or take diffusion explicitly"
    )]
    #[non_exhaustive]
    NotConverged { time: f64, dt: f64 },
    /// The step is too short for the run to end.
    #[error(
        "the step collapsed to {dt:.3e} at step {step}, t = {time:.6e}, limited by {cause}: the \
         run would never end; check the forces, the boundary values and the reference speed"
    )]
    StepCollapsed { step: u64, time: f64, dt: f64, cause: Limiter },
    /// The flow does not have this quantity, or cannot set it.
    #[error("{0:?} is not available in this flow")]
    NoSuchQuantity(Quantity),
    /// The projection has not solved for the pressure, since no observer said that it would read it.
    #[error("the pressure was not solved for, since no observer's `reads_pressure` asked for it")]
    PressureNotSolved,
    /// A point or an index is outside the grid, or outside this rank's share.
    #[error("{0:?} is outside the grid")]
    Outside(Vec<f64>),
    /// A whole field was asked of a flow that is shared among ranks.
    #[error("no rank holds the whole field: use gather")]
    Distributed,
    /// The system refuses the memory that the fields need.
    #[error("the grid needs {bytes} bytes of memory, which the system refuses: use fewer cells")]
    OutOfMemory { bytes: u64 },
    /// The grid cannot be used.
    #[error(transparent)]
    Mesh(#[from] MeshError),
    /// The chosen Poisson solver does not apply to this grid.
    #[error("{0}")]
    PoissonSetup(PoissonError),
    /// A Poisson solve failed.
    #[error("the pressure solve failed: {0}")]
    Poisson(PoissonError),
    /// The device cannot run this flow, or has failed.
    #[error(transparent)]
    Device(#[from] DeviceError),
    /// An observer failed.
    #[error("{0}")]
    Observer(ObserverError),
}

impl FlowError {
    /// Whether the fault is in what the flow was given, and not in how the run went.
    pub fn is_bad_input(&self) -> bool {
        !matches!(
            self,
            Self::BlowUp { .. }
                | Self::StepCollapsed { .. }
                | Self::NotConverged { .. }
                | Self::Poisson(_)
                | Self::Observer(_)
                | Self::Device(DeviceError::Failed { .. })
        )
    }
}

/// What a parameter must be.
#[derive(Clone, Copy)]
pub(crate) enum Range {
    Finite,
    NotNegative,
    Positive,
}

impl Range {
    pub(crate) fn check(self, name: &'static str, value: f64) -> Result<(), FlowError> {
        let (holds, requirement) = match self {
            Self::Finite => (true, "finite"),
            Self::NotNegative => (value >= 0.0, "finite and not negative"),
            Self::Positive => (value > 0.0, "positive and finite"),
        };
        if holds && value.is_finite() {
            Ok(())
        } else {
            Err(FlowError::InvalidParameter { name, requirement, value })
        }
    }
}

/// One of the functions that a flow is given. Numbers are axes.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub enum Input {
    /// A component of the initial velocity.
    Velocity(usize),
    /// The initial pressure.
    Pressure,
    /// The initial value of the scalar of this name.
    Scalar(String),
    /// A component of the body force.
    Force(usize),
    /// The closure's coefficient, such as SCI's damping.
    Coefficient,
    /// A component of the velocity on a side.
    BoundaryVelocity(Side, usize),
    /// The value or gradient of the scalar of this name on a side.
    ScalarBoundary(Side, String),
    /// The exact solution that an error is measured against.
    Exact(Quantity),
    /// The pressure on an outflow.
    OutflowPressure(Side),
    /// An auxiliary field of a term in the momentum equation, for one component.
    ForceTerm(usize),
    /// An auxiliary field of a source of the scalar of this name.
    Source(String),
    /// The rate or the velocity of the sponge.
    Sponge,
    /// The position or the angle of the body of this name.
    BodyMotion(String),
    /// The value on the body of the first name of the scalar of the second.
    BodyScalar(String, String),
    /// The flux or the source that the body of the first name has of the scalar of the second.
    BodySupply(String, String),
    /// One that the builder was told to [`follow`](crate::FlowBuilder::follow).
    Followed,
    /// An auxiliary field of a viscosity that varies.
    Viscosity,
}

impl Input {
    /// Whether it is the velocity through a side.
    pub(crate) fn is_inflow(&self) -> bool {
        matches!(*self, Self::BoundaryVelocity(side, axis) if axis == side.axis())
    }

    /// Whether it acts on the velocity by itself.
    pub(crate) fn pushes(&self) -> bool {
        !matches!(
            self,
            Self::Coefficient
                | Self::ScalarBoundary(..)
                | Self::BodyScalar(..)
                | Self::BodySupply(..)
                | Self::Source(_)
                | Self::Followed
        )
    }
}

impl fmt::Display for Input {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let letter = |names: &'static str, axis: usize| names.chars().nth(axis).unwrap_or('?');
        match self {
            Self::Velocity(axis) => write!(f, "the initial {}", letter("uvw", *axis)),
            Self::Pressure => write!(f, "the initial pressure"),
            Self::Scalar(name) => write!(f, "the initial {name}"),
            Self::Force(axis) => write!(f, "the force along {}", letter("xyz", *axis)),
            Self::ForceTerm(axis) => {
                write!(f, "a part of the force along {}", letter("xyz", *axis))
            }
            Self::Source(name) => write!(f, "a part of the source of {name}"),
            Self::Followed => write!(f, "what a law or a term reads of the time"),
            Self::Sponge => write!(f, "the sponge"),
            Self::Viscosity => write!(f, "the viscosity"),
            Self::BodyMotion(body) => write!(f, "the motion of the body {body}"),
            Self::BodyScalar(body, name) => write!(f, "{name} on the body {body}"),
            Self::BodySupply(body, name) => write!(f, "the supply of {name} from the body {body}"),
            Self::Coefficient => write!(f, "the closure's coefficient (damping)"),
            Self::BoundaryVelocity(side, axis) => write!(f, "{} on {side}", letter("uvw", *axis)),
            Self::ScalarBoundary(side, name) => write!(f, "{name} on {side}"),
            Self::OutflowPressure(side) => write!(f, "the pressure on {side}"),
            Self::Exact(Quantity::Velocity(axis)) => {
                write!(f, "the exact {}", letter("uvw", *axis))
            }
            Self::Exact(quantity) => write!(f, "the exact {quantity:?}"),
        }
    }
}
