//! What is reported of a flow. These functions are collective, and their results count on rank 0.

mod averages;
pub(crate) mod bodies;
pub(crate) mod fields;
pub(crate) mod plots;
mod signal;
mod summary;
pub(crate) mod tables;
pub(crate) mod turbulence;

use staggerflow_flow::{Flow, Quantity};
use staggerflow_mesh::Real;

pub(crate) use averages::Averages;
pub use bodies::BodySummary;
pub use summary::{Method, Summary};

use crate::run::{Result, RunError};

pub(crate) const AXES: [&str; 3] = ["x", "y", "z"];
const COMPONENTS: [&str; 3] = ["u", "v", "w"];

/// `u`, `v`, (`w`), `p` and the scalars.
pub(crate) fn named_fields<T: Real, const D: usize>(flow: &Flow<T, D>) -> Vec<(String, Quantity)> {
    let velocity = (0..D).map(|axis| (COMPONENTS[axis], Quantity::Velocity(axis)));
    let scalars = flow.scalar_names().enumerate().map(|(i, name)| (name, Quantity::Scalar(i)));
    let all = velocity.chain([("p", Quantity::Pressure)]).chain(scalars);
    all.map(|(name, quantity)| (name.into(), quantity)).collect()
}

/// The array of the cells' solid fractions, if the flow has bodies.
fn solid<T: Real, const D: usize>(flow: &Flow<T, D>) -> Option<(&'static str, Quantity)> {
    flow.body_names().next().map(|_| ("solid", Quantity::Solid))
}

/// The arrays that only some flows have.
fn extras<T: Real, const D: usize>(
    flow: &Flow<T, D>,
) -> impl Iterator<Item = (&'static str, Quantity)> {
    let eddies = flow
        .view(Quantity::EddyViscosity)
        .ok()
        .map(|_| ("eddy_viscosity", Quantity::EddyViscosity));
    solid(flow).into_iter().chain(eddies)
}

/// A square can overflow while the fields are still finite, and that is no result either.
fn finite<T: Real, const D: usize>(flow: &Flow<T, D>, what: &str, value: f64) -> Result<f64> {
    match value.is_finite() {
        // Adding zero turns a negative zero into a plain one.
        true => Ok(value + 0.0),
        false => {
            Err(RunError::NotFinite { what: what.into(), step: flow.steps(), time: flow.time() })
        }
    }
}
