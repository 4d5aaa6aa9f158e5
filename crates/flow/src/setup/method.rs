//! The choices of numerical method.

use std::fmt;
use std::sync::Arc;

use staggerflow_closures::Closure;
use staggerflow_mesh::{Grid, Real};
use staggerflow_rk::Scheme;

use crate::equations::CompiledClosure;

/// The classical method, to which the closures are compared: a Poisson solve at every
/// Runge-Kutta stage makes the velocity divergence-free.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct Projection;

/// How the pressure is found: any [`Closure`], or [`Projection`].
///
/// Making one from a closure compiles the closure into the sweep, for every vector width.
#[derive(Clone)]
pub struct Model<T, const D: usize>(pub(crate) Option<Arc<dyn CompiledClosure<T, D>>>);

impl<T: Real, C: Closure, const D: usize> From<C> for Model<T, D> {
    fn from(closure: C) -> Self {
        Self(Some(Arc::new(closure)))
    }
}

impl<T, const D: usize> From<Projection> for Model<T, D> {
    fn from(_: Projection) -> Self {
        Self(None)
    }
}

impl<T, const D: usize> fmt::Debug for Model<T, D> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(if self.0.is_some() { "Model(closure)" } else { "Model(projection)" })
    }
}

/// Advances sound waves by small, cheap substeps, and all else at the convective step.
///
/// It is Wicker and Skamarock's three-stage split, and second order in time. [`Projection`] has no
/// sound waves, and takes this to mean [`Scheme::williamson7`].
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct SplitExplicit;

/// How time advances: by any Runge-Kutta [`Scheme`], or by [`SplitExplicit`].
#[derive(Debug, Clone, Default, PartialEq)]
pub struct TimeScheme {
    /// Under the split, the scheme whose stability its slow terms share.
    pub(crate) scheme: Scheme,
    pub(crate) stepping: Stepping,
}

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub(crate) enum Stepping {
    #[default]
    RungeKutta,
    Split,
}

/// What the user has left to the solver.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Wishes {
    pub(crate) mach: Option<f64>,
    pub(crate) has_scheme: bool,
    pub(crate) seeks_fastest: bool,
}

impl From<Scheme> for TimeScheme {
    fn from(scheme: Scheme) -> Self {
        Self { scheme, stepping: Stepping::RungeKutta }
    }
}

impl From<SplitExplicit> for TimeScheme {
    fn from(_: SplitExplicit) -> Self {
        Self { scheme: Scheme::williamson7(), stepping: Stepping::Split }
    }
}

/// The solver for the projection and for the consistent initial pressure.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum PoissonMethod {
    /// [`Direct`](Self::Direct) where it applies, and otherwise [`CgSsor`](Self::CgSsor).
    #[default]
    Auto,
    /// Conjugate gradients with SSOR, on any grid and any number of ranks.
    CgSsor,
    /// Fast transforms, on one rank and with at most one stretched axis.
    Direct,
}

impl PoissonMethod {
    pub(crate) fn is_direct<const D: usize>(self, grid: &Grid<D>, ranks: usize) -> bool {
        let stretched = grid.axes().iter().filter(|axis| !axis.is_uniform()).count();
        self == Self::Direct || self == Self::Auto && stretched <= 1 && ranks == 1
    }
}
