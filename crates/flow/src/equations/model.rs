//! How the pressure is found.

use std::fmt;
use std::sync::Arc;

use staggerflow_closures::{Closure, Gpe, MAX_FURTHER_VARIABLES, Term};
use staggerflow_mesh::Real;

use super::{
    Role, TermSpec, {CompiledClosure, Pointwise},
};
use crate::problem::Problem;

/// The classical method, to which the closures are compared: a Poisson solve at every
/// Runge-Kutta stage makes the velocity divergence-free.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct Projection;

/// The default model: this closure or the projection, whichever is the fastest way to a right answer.
/// See [`FlowBuilder::fastest`](crate::FlowBuilder::fastest).
#[derive(Debug, Clone, Copy, Default)]
pub struct Automatic(pub Gpe);

/// How the pressure is found: any [`Closure`], [`Projection`], or [`Automatic`].
///
/// Making one from a closure compiles the closure into the sweep, for every vector width.
#[derive(Clone)]
pub struct Model<T, const D: usize> {
    /// The projection has none.
    pub(crate) closure: Option<Arc<dyn CompiledClosure<T, D>>>,
    pub(crate) force: Option<TermSpec<T, D>>,
    pub(crate) is_automatic: bool,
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
    /// The closure of an [`Automatic`] model, with nothing to take its place. Any other stays as it is.
    #[must_use]
    pub fn fixed(self) -> Self {
        Self { is_automatic: false, ..self }
    }

    pub(crate) fn pointwise(&self) -> Option<&dyn Pointwise> {
        Some(&**self.closure.as_ref()?)
    }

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
        Self { closure: Some(Arc::new(closure)), force: None, is_automatic: false }
    }
}

impl<T: Real, const D: usize> From<Automatic> for Model<T, D> {
    #[inline(never)]
    fn from(Automatic(closure): Automatic) -> Self {
        Self { is_automatic: true, ..closure.into() }
    }
}

impl<T, const D: usize> From<Projection> for Model<T, D> {
    fn from(_: Projection) -> Self {
        Self { closure: None, force: None, is_automatic: false }
    }
}

impl<T, const D: usize> fmt::Debug for Model<T, D> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(if self.closure.is_some() { "Model(closure)" } else { "Model(projection)" })
    }
}
