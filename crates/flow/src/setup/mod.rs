//! The description of a flow, and its checks.

mod assemble;
mod boundary;
mod builder;
mod method;
mod scalar;

pub use boundary::Boundary;
pub(crate) use boundary::{Boundaries, Condition};
pub use builder::FlowBuilder;
pub(crate) use method::Stepping;
pub use method::{Model, PoissonMethod, Projection, SplitExplicit, TimeScheme};
pub use scalar::Scalar;
