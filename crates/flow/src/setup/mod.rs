//! The description of a flow, and its checks.

mod assemble;
mod balance;
mod boundary;
mod builder;
mod datum;
mod drives;
mod lattice;
mod method;
mod scalar;

pub(crate) use balance::Balance;
pub use boundary::Boundary;
pub(crate) use boundary::{Boundaries, Condition};
pub use builder::FlowBuilder;
pub(crate) use datum::Datums;
pub(crate) use drives::{Drive, Drives, times_in};
pub(crate) use lattice::{GOLDEN, Span, lattice, point_at};
pub use method::{Model, PoissonMethod, Projection, SplitExplicit, TimeScheme};
pub(crate) use method::{Stepping, Wishes};
pub use scalar::Scalar;
