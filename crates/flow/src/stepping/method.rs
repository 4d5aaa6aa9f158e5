//! The choices of numerical method.

use staggerflow_rk::Scheme;

/// Advances sound waves by small, cheap substeps, and all else at the convective step.
///
/// It is Wicker and Skamarock's three-stage split, and second order in time. The projection has no
/// sound waves, and takes this to mean [`Scheme::williamson7`].
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct SplitExplicit;

/// How time advances: by any Runge-Kutta [`Scheme`], or by [`SplitExplicit`].
#[derive(Debug, Clone, Default, PartialEq)]
pub struct TimeScheme {
    /// Under the split, the scheme whose stability its slow terms share.
    pub(crate) scheme: Scheme,
    pub(crate) is_split: bool,
}

/// How diffusion advances, of the velocity and of the scalars.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Diffusion {
    /// Implicitly in the steps where that pays, under the projection and the default scheme.
    #[default]
    Auto,
    /// By the stages of the time scheme, whose step it then limits.
    Explicit,
    /// Implicitly in every step, which then follows accuracy. It needs the projection.
    Implicit,
}

/// How the pressure advances.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Pressure {
    /// By a closure's equation, in the stages of the velocity.
    Local,
    /// By a closure's equation, whose sound takes substeps.
    Split,
    /// By a Poisson solve in each stage.
    Projection,
}

impl From<Scheme> for TimeScheme {
    fn from(scheme: Scheme) -> Self {
        Self { scheme, is_split: false }
    }
}

impl From<SplitExplicit> for TimeScheme {
    fn from(_: SplitExplicit) -> Self {
        Self { scheme: Scheme::williamson7(), is_split: true }
    }
}

/// The solver for the projection and for the consistent initial pressure.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum PoissonMethod {
    /// The fastest: [`Direct`](Self::Direct), or multigrid for a 2D grid in one process whose axes
    /// are both stretched and very long. [`CgSsor`](Self::CgSsor) serves where neither can.
    #[default]
    Auto,
    /// Conjugate gradients with SSOR: the paper's baseline.
    CgSsor,
    /// Transforms along each axis, on any ranks, unless two stretched axes have over 4096 cells.
    Direct,
}
