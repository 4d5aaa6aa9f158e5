//! How the pressure is found.

use std::fmt;
use std::sync::Arc;

use staggerflow_closures::Closure;
use staggerflow_mesh::Real;

use super::CompiledClosure;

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
}

impl<T: Real, C: Closure, const D: usize> From<C> for Model<T, D> {
    fn from(closure: C) -> Self {
        Self { closure: Some(Arc::new(closure)) }
    }
}

impl<T, const D: usize> From<Projection> for Model<T, D> {
    fn from(_: Projection) -> Self {
        Self { closure: None }
    }
}

impl<T, const D: usize> fmt::Debug for Model<T, D> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(if self.closure.is_some() { "Model(closure)" } else { "Model(projection)" })
    }
}
