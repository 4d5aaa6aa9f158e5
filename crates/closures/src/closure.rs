use crate::{Cell, Medium, Number, Profile};

/// The most [further variables](Closure::FURTHER_VARIABLES) that a closure may have.
pub const MAX_FURTHER_VARIABLES: usize = 4;

/// An equation for the variable `s` that gives the pressure, stated at one cell.
///
/// Mark the generic methods `#[inline(always)]`: one that is not inlined into the sweep is
/// compiled without the wide vector instructions, and is many times slower. A flow warns of that.
pub trait Closure: Send + Sync + 'static {
    /// How many variables it has besides `s`. They start at zero, and have no gradient across a boundary.
    const FURTHER_VARIABLES: usize = 0;

    /// `ds/dt`.
    fn rate<C: Cell>(&self, cell: &C) -> C::Value;

    /// The rate of change of a further variable.
    #[inline(always)]
    fn further_rate<C: Cell>(&self, _number: usize, _cell: &C) -> C::Value {
        C::Value::from(0.0)
    }

    /// What in these rates limits the time step. With further variables, the diffusivity and the decay
    /// are those of the fastest mode.
    fn limits(&self, medium: &Medium) -> Limits;

    /// The pressure that the momentum equation feels. By default it is `s` itself.
    #[inline(always)]
    fn pressure<V: Number>(&self, variable: V, _kinetic_energy: V) -> V {
        variable
    }

    /// The inverse of [`pressure`](Self::pressure).
    #[inline(always)]
    fn variable<V: Number>(&self, pressure: V, _kinetic_energy: V) -> V {
        pressure
    }

    /// A function of position and time that [`rate`](Self::rate) reads as [`Cell::coefficient`].
    /// The solver tabulates it if it is steady. Without one, the coefficient is zero.
    fn coefficient(&self) -> Option<Profile> {
        None
    }
}

/// The fastest processes in a closure, from which the solver finds a stable step.
///
/// The solver adds convection and viscosity itself, and a closure may advect `s` at the flow's
/// speed without saying so.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
#[must_use]
pub struct Limits {
    /// The speed of pressure waves.
    pub wave_speed: f64,
    /// The factor of `lap s` in `ds/dt`.
    pub diffusivity: f64,
    /// The factor of `-s` in `ds/dt`.
    pub decay: f64,
    /// The factor of `-coefficient · s` in `ds/dt`.
    pub decay_per_coefficient: f64,
}

impl Limits {
    /// Waves of this speed, and nothing else.
    pub fn acoustic(wave_speed: f64) -> Self {
        Self { wave_speed, diffusivity: 0.0, decay: 0.0, decay_per_coefficient: 0.0 }
    }

    /// Declares a term `diffusivity · lap s`.
    pub fn diffusivity(self, diffusivity: f64) -> Self {
        Self { diffusivity, ..self }
    }

    /// Declares a term `-decay · s`.
    pub fn decay(self, decay: f64) -> Self {
        Self { decay, ..self }
    }

    /// Declares a term `-factor · coefficient · s`. The solver finds the largest coefficient, and
    /// refuses a negative one.
    pub fn decay_per_coefficient(self, factor: f64) -> Self {
        Self { decay_per_coefficient: factor, ..self }
    }
}

/// A parameter that a closure cannot work with.
#[derive(Debug, Clone, PartialEq, thiserror::Error)]
#[error("{name} must be {requirement}, not {value}")]
#[non_exhaustive]
pub struct InvalidParameter {
    /// The parameter.
    pub name: &'static str,
    /// What it must be.
    pub requirement: &'static str,
    /// What it was.
    pub value: f64,
}

pub(crate) fn require_not_negative(name: &'static str, value: f64) -> Result<(), InvalidParameter> {
    match (0.0..f64::INFINITY).contains(&value) {
        true => Ok(()),
        false => Err(InvalidParameter { name, requirement: "finite and not negative", value }),
    }
}
