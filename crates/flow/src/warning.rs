//! What is doubtful about a run, and how it is told.

use std::fmt;

use staggerflow_mesh::Side;

use crate::error::Input;
use crate::limiter::Limiter;

/// Something doubtful about a run, which goes on all the same.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
#[allow(missing_docs, reason = "the messages explain the fields")]
pub enum Warning {
    /// The given step is over the stability estimate.
    LargeStep { dt: f64, limit: f64, cause: Limiter },
    /// The real speed is over 0.15 of the sound speed.
    HighMach { speed: f64, sound_speed: f64 },
    /// The closure's measured error is over 1% of the velocity. This is the worst so far, with a
    /// Mach number that should do.
    #[non_exhaustive]
    Compressible { error: f64, time: f64, mach: f64 },
    /// The initial velocity changed by over 20% when it was made consistent.
    #[non_exhaustive]
    InconsistentStart { change: f64 },
    /// A scalar has left the range of its initial and boundary values, by over 1% of that range.
    #[non_exhaustive]
    ScalarOutOfBounds { name: String, value: f64, least: f64, greatest: f64, time: f64 },
    /// The given step cannot follow a force or a boundary value.
    #[non_exhaustive]
    UnresolvedForcing { what: Input, dt: f64, time: f64 },
    /// The faces of a side miss much of the flow that is given through it.
    #[non_exhaustive]
    UnresolvedBoundary { side: Side, caught: f64 },
    /// The steps change the fields by so little that rounding loses part of it.
    #[non_exhaustive]
    Rounding { error: f64, dt: f64 },
    /// Two scalars have one name.
    #[non_exhaustive]
    DuplicateScalar { name: String },
    /// A closure, a term or an eddy viscosity, of this type, computes in a function that is not `#[inline(always)]`.
    #[non_exhaustive]
    NotInlined { name: &'static str },
    /// Much of a body is thinner than a cell.
    #[non_exhaustive]
    ThinBody { name: String },
    /// At the end of a run, the boundary layer on a body is about a cell thick or less.
    #[non_exhaustive]
    ThinLayer { name: String },
    /// At the end of a run, a closure's sound may be over 5% of the force on the bodies.
    #[non_exhaustive]
    Ringing { error: f64 },
    /// Moving bodies squeeze fluid that has no way out, which then passes through their walls.
    #[non_exhaustive]
    TrappedFluid { position: Vec<f64>, time: f64 },
    /// At the end of a run with a subgrid model, the cells on a wall are thicker than its viscous sublayer.
    #[non_exhaustive]
    UnresolvedWall { side: Side, wall_units: f64 },
    /// Free bodies have left through an open side, and are removed. This is the last of so many.
    #[non_exhaustive]
    BodyLeft { name: String, time: f64, count: usize },
    /// A small disturbance of a steady state grows. The frequency is in cycles.
    Unstable { growth_rate: f64, frequency: f64 },
}

impl Warning {
    /// A name for the variant that programs can rely on, as in `summary.json`.
    pub fn kind(&self) -> &'static str {
        match self {
            Self::LargeStep { .. } => "large_step",
            Self::HighMach { .. } => "high_mach",
            Self::Compressible { .. } => "compressibility",
            Self::InconsistentStart { .. } => "inconsistent_start",
            Self::ScalarOutOfBounds { .. } => "scalar_bounds",
            Self::UnresolvedForcing { .. } => "unresolved_forcing",
            Self::UnresolvedBoundary { .. } => "unresolved_boundary",
            Self::Rounding { .. } => "rounding",
            Self::DuplicateScalar { .. } => "duplicate_scalar",
            Self::NotInlined { .. } => "not_inlined",
            Self::ThinBody { .. } => "thin_body",
            Self::ThinLayer { .. } => "thin_layer",
            Self::Ringing { .. } => "ringing",
            Self::TrappedFluid { .. } => "trapped_fluid",
            Self::UnresolvedWall { .. } => "unresolved_wall",
            Self::Unstable { .. } => "unstable",
            Self::BodyLeft { .. } => "body_left",
        }
    }
}

/// Those of a run so far: one of each kind, oldest first.
#[derive(Debug, Default)]
pub(crate) struct Warnings(pub(crate) Vec<Warning>);

impl Warnings {
    /// Adds a warning, or replaces the one of its kind.
    pub(crate) fn add(&mut self, warning: Warning) {
        match self.0.iter_mut().find(|known| known.kind() == warning.kind()) {
            Some(known) => *known = warning,
            None => self.0.push(warning),
        }
    }

    pub(crate) fn has(&self, kind: &str) -> bool {
        self.0.iter().any(|warning| warning.kind() == kind)
    }
}

/// To this many digits, without trailing zeros.
fn short(value: f64, digits: usize) -> String {
    let rounded: f64 = format!("{value:.0$e}", digits - 1).parse().unwrap_or(value);
    format!("{rounded:?}").trim_end_matches(".0").into()
}

impl fmt::Display for Warning {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let percent = |fraction: &f64| short(100.0 * fraction, 2);
        match self {
            Self::LargeStep { dt, limit, cause } => write!(
                f,
                "dt = {dt:.3e} is over the stability estimate of {limit:.3e}, set by {cause}; \
                 lower dt or leave it out"
            ),
            Self::HighMach { speed, sound_speed } => write!(
                f,
                "the flow reaches a speed of {speed:.3}, a real Mach number of {:.3}; above 0.15 \
                 it is noticeably compressible: lower mach, or raise reference_speed to the real \
                 speed",
                speed / sound_speed
            ),
            Self::Compressible { error, time, mach } => write!(
                f,
                "the closure's compressibility makes an error of about {}% in the velocity at \
                 t = {}: lower mach to {} or less, or use the projection",
                percent(error),
                short(*time, 4),
                short(*mach, 2)
            ),
            Self::InconsistentStart { change } => write!(
                f,
                "the initial velocity has a divergence or disagrees with the boundaries, and \
                 changed by {}% when it was made consistent; with a given initial pressure it is \
                 taken as it is",
                percent(change)
            ),
            Self::ScalarOutOfBounds { name, value, least, greatest, time } => write!(
                f,
                "the scalar {name} reaches {} at t = {}, outside the bounds of its initial and \
                 boundary values, {} to {}: refine the grid, or leave out bounded = false",
                short(*value, 6),
                short(*time, 4),
                short(*least, 6),
                short(*greatest, 6)
            ),
            Self::UnresolvedForcing { what, dt, time } => write!(
                f,
                "dt = {dt:.3e} is too long to follow {what} at t = {}: lower dt or leave it out",
                short(*time, 4)
            ),
            Self::UnresolvedBoundary { side, caught } => write!(
                f,
                "the grid catches {}% of the flow that is given through {side}, so the flow rates \
                 are wrong: refine the grid there",
                percent(caught)
            ),
            Self::Rounding { error, dt } => write!(
                f,
                "steps of {dt:.3e} change the fields by only their last bits, and rounding may \
                 cost {}% or more: use f64 precision, or longer steps by split-explicit or the \
                 projection",
                percent(error)
            ),
            Self::NotInlined { name } => write!(
                f,
                "{name} may run twenty times slower than it could: mark its generic methods, and \
                 every function or closure that they compute in, #[inline(always)]"
            ),
            Self::ThinBody { name } => write!(
                f,
                "the body {name} is thinner than a cell in many places; nothing passes through it, \
                 but it is a cell thick there and its forces are rough: refine the grid around it"
            ),
            Self::ThinLayer { name } => write!(
                f,
                "the boundary layer on the body {name} is no thicker than a cell or so, and its \
                 forces may be far off: refine the grid around it"
            ),
            Self::Ringing { error } => write!(
                f,
                "the closure's sound may shake the forces on the bodies by {}%, though not their \
                 means: start more gently, add a sponge or a bulk viscosity, or use the projection",
                percent(error)
            ),
            Self::TrappedFluid { position, time } => write!(
                f,
                "at t = {} a body squeezes fluid near {:?} that has no way out, so some is lost, and the \
                 forces are not to be trusted: leave a gap of a cell or more",
                short(*time, 4),
                Vec::from_iter(position.iter().map(|&part| part as f32))
            ),
            Self::UnresolvedWall { side, wall_units } => write!(
                f,
                "the first cell centre is {} wall units from {side}, and there is no wall model, so \
                 the friction may be far off: stretch the grid until that is about one",
                short(*wall_units, 2)
            ),
            Self::Unstable { growth_rate, frequency } => write!(
                f,
                "the steady state is unstable, so a real flow would leave it: a disturbance grows \
                 at the rate {}, with the frequency {}; march in time to see what comes of it",
                short(*growth_rate, 3),
                short(*frequency, 3)
            ),
            Self::BodyLeft { name, time, count } => write!(
                f,
                "the body {name} has left the box at t = {}, and is removed; {count} so far",
                short(*time, 4)
            ),
            Self::DuplicateScalar { name } => write!(
                f,
                "two scalars are named {name}, so nothing that goes by name can tell them apart"
            ),
        }
    }
}
