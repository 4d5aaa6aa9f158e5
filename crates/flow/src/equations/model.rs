//! How the pressure is found.

use std::fmt;
use std::sync::Arc;

use staggerflow_closures::{Closure, MAX_FURTHER_VARIABLES, Term};
use staggerflow_mesh::Real;

use super::{CompiledClosure, Role, TermSpec};
use crate::problem::Problem;

/// The classical method, to which the closures are compared: a Poisson solve at every
/// Runge-Kutta stage makes the velocity divergence-free.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct Projection;

/// How the pressure is found: any [`Closure`], or [`Projection`].
///
/// Making one from a closure compiles the closure into the sweep, for every vector width.
#[derive(Clone)]
pub struct Model<T, const D: usize> {
    /// The projection has none.
    pub(crate) closure: Option<Arc<dyn CompiledClosure<T, D>>>,
    pub(crate) force: Option<TermSpec<T, D>>,
}

impl<T: Real, const D: usize> Model<T, D> {
    /// A closure with a force compiled into its loop. It acts as one that is given to
    /// [`force_term`](crate::FlowBuilder::force_term), and is faster, since the two share their loads.
    pub fn with_force(closure: impl Closure + Clone, force: impl Term + Clone) -> Self {
        let mut term = TermSpec::force(force.clone(), Role::Other);
        term.fused = Some(Arc::new((closure.clone(), force)));
        Self { force: Some(term), ..closure.into() }
    }
}

impl<T, const D: usize> Model<T, D> {
    /// The length of the state of a problem.
    pub(crate) fn fields(&self, problem: &Problem<D>) -> usize {
        D + 1
            + problem.scalars.len()
            + self.closure.as_ref().map_or(0, |closure| closure.further_variables())
    }
}

impl<T: Real, C: Closure, const D: usize> From<C> for Model<T, D> {
    fn from(closure: C) -> Self {
        const {
            assert!(
                C::FURTHER_VARIABLES <= MAX_FURTHER_VARIABLES,
                "the closure has too many further variables"
            )
        };
        Self { closure: Some(Arc::new(closure)), force: None }
    }
}

impl<T, const D: usize> From<Projection> for Model<T, D> {
    fn from(_: Projection) -> Self {
        Self { closure: None, force: None }
    }
}

impl<T, const D: usize> fmt::Debug for Model<T, D> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(if self.closure.is_some() { "Model(closure)" } else { "Model(projection)" })
    }
}
