//! What is reported of a flow. These functions are collective, and their results count on rank 0.

mod averages;
pub(crate) mod bodies;
pub(crate) mod fields;
mod means;
pub(crate) mod permeability;
pub(crate) mod plots;
mod signal;
mod summary;
pub(crate) mod surfaces;
pub(crate) mod tables;
pub(crate) mod turbulence;

use staggerflow_flow::Quantity;

pub(crate) use averages::Averages;
pub use bodies::BodySummary;
pub(crate) use means::LoadMeans;
pub use summary::{Method, Stability, Summary};

use crate::any_flow::AnyFlow;
use crate::error::{Result, RunError};
use crate::formats::csv;

pub(crate) const AXES: [&str; 3] = ["x", "y", "z"];
pub(crate) const COMPONENTS: [&str; 3] = ["u", "v", "w"];

/// `u`, `v`, (`w`), `p` and the scalars.
pub(crate) fn named_fields(flow: &dyn AnyFlow) -> Vec<(String, Quantity)> {
    let velocity = (0..flow.dimensions()).map(|axis| (COMPONENTS[axis], Quantity::Velocity(axis)));
    let scalars =
        flow.scalar_names().into_iter().enumerate().map(|(i, name)| (name, Quantity::Scalar(i)));
    let all = velocity.chain([("p", Quantity::Pressure)]).chain(scalars);
    all.map(|(name, quantity)| (name.into(), quantity)).collect()
}

/// A table's header, and its row for now.
fn header_and_row(
    flow: &dyn AnyFlow,
    names: &[String],
    values: &[f64],
) -> Result<(String, String)> {
    let values = names.iter().zip(values).map(|(name, &value)| finite(flow, name, value));
    Ok((csv::header(names), csv::row(values.collect::<Result<Vec<f64>>>()?)))
}

/// A square can overflow while the fields are still finite, and that is no result either.
fn finite(flow: &dyn AnyFlow, what: &str, value: f64) -> Result<f64> {
    match value.is_finite() {
        // Adding zero turns a negative zero into a plain one.
        true => Ok(value + 0.0),
        false => {
            Err(RunError::NotFinite { what: what.into(), step: flow.steps(), time: flow.time() })
        }
    }
}
