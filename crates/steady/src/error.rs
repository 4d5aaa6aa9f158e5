use staggerflow_flow::FlowError;

use crate::Progress;

/// Why no steady state was found, or no mode of one. After any but the first, the flow has the best state that was reached.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "the messages explain the fields")]
pub enum SteadyError {
    /// The flow cannot be served, or has failed.
    #[error(transparent)]
    Flow(#[from] FlowError),
    /// The residual did not fall to the tolerance.
    #[error(
        "the steady solver did not converge: after {} iterations its best state has a residual of {:.2e}{}; the flow may have no \
         steady state, or the grid may be too coarse for one: refine the grid, or march in time",
        .best.iterations,
        .best.residual,
        .thickening.map_or_else(String::new, |factor| format!(", and it converged only at {factor:.3} times the viscosity")),
    )]
    #[non_exhaustive]
    NotConverged { best: Progress, thickening: Option<f64> },
    /// Nothing balances a force or a source.
    #[error(
        "there is no steady state: the mean of {field} changes at the rate {rate:.3e} for ever, since nothing balances what drives it"
    )]
    #[non_exhaustive]
    Unbalanced { best: Progress, field: String, rate: f64 },
    /// The watch has stopped it.
    #[error("the steady solver was interrupted after {} iterations", .0.iterations)]
    Interrupted(Progress),
    /// No mode stood out from the others.
    #[error(
        "the least stable mode was not found: several modes are about as stable, near the growth rate {growth_rate:.3e}"
    )]
    #[non_exhaustive]
    NoMode { growth_rate: f64 },
    /// A mode does not fit the flow that it is added to.
    #[error("the mode is that of a flow with another grid or other fields")]
    OtherFlow,
}
