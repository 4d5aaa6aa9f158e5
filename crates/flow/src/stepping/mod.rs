//! A step as data: a [program](program) of operations, and the [`Stepper`] that runs it.

mod clock;
mod helmholtz;
mod kernels;
mod method;
mod obstructed;
mod operation;
mod poisson;
mod program;
mod solver;
mod split;
mod stage;
mod stepper;

pub use clock::Clock;
pub(crate) use clock::{Batch, MACH_RUNGS, Trust};
pub(crate) use helmholtz::Diffuser;
pub(crate) use kernels::{Sum, divergence, subtract_gradient};
pub(crate) use method::Pressure;
pub use method::{Diffusion, PoissonMethod, SplitExplicit, TimeScheme};
pub(crate) use obstructed::Goal;
pub(crate) use poisson::Poisson;
pub(crate) use program::{Features, Program};
pub(crate) use solver::{PoissonChoice, SolverKind};
pub(crate) use split::Response;
pub(crate) use stage::can_lump_eddies;
pub(crate) use stepper::Stepper;
