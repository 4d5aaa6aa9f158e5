//! Further terms in the momentum equation, or in a scalar's.

use crate::{Number, Profile};

/// The most scalars that one term may read, and the most auxiliary fields of one component.
pub const MAX_TERM_INPUTS: usize = 16;

/// A force per unit mass, or a scalar's source, stated at one place.
///
/// It is added at every stage, and so has the order of the time scheme. Mark [`rate`](Self::rate)
/// `#[inline(always)]`, as for a [`Closure`](crate::Closure).
pub trait Term: Send + Sync + 'static {
    /// What it adds to the rate of change of [`Site::value`].
    fn rate<S: Site>(&self, site: &S) -> S::Value;

    /// A constant by which a component's rate is multiplied. If it is zero, that rate is not computed.
    fn factor(&self, _component: usize) -> f64 {
        1.0
    }

    /// The names of the scalars that it reads, in the order of their numbers at a [`Site`].
    fn scalars(&self) -> Vec<String> {
        Vec::new()
    }

    /// The functions of position and time that a component reads as [`Site::auxiliary`]. The
    /// solver tabulates those that are steady, and its step follows those that are not.
    fn auxiliaries(&self, _component: usize) -> Vec<Profile> {
        Vec::new()
    }

    /// How fast it acts on its own equation, while the state is within `envelope`.
    ///
    /// By default the solver finds out, from the rate at a few states and places. Declare them if
    /// that could miss something, such as a narrow region that is made of [`Site::position`].
    fn limits(&self, _envelope: &Envelope) -> Option<TermLimits> {
        None
    }
}

/// What a term can know where a value lives: on the faces of a velocity component, or at a scalar's
/// cell centres. All else is brought there at the grid's order, and only if it is asked for.
///
/// Along an axis that the grid lacks, values and derivatives are zero. A scalar or an auxiliary field
/// that the term has not named is NaN.
pub trait Site {
    /// The number to compute with.
    type Value: Number;

    /// The velocity component whose rate is asked for; zero for a scalar. A `match` on it costs nothing.
    fn component(&self) -> usize;

    /// The time.
    fn time(&self) -> f64;

    /// One coordinate.
    fn position(&self, axis: usize) -> Self::Value;

    /// That velocity component, or that scalar.
    fn value(&self) -> Self::Value;

    /// Its Laplacian.
    fn laplacian(&self) -> Self::Value;

    /// One component of the velocity.
    fn velocity(&self, axis: usize) -> Self::Value;

    /// The derivative of a velocity component along an axis.
    fn velocity_gradient(&self, component: usize, axis: usize) -> Self::Value;

    /// The derivative of `div u` along the [`component`](Self::component); zero for a scalar.
    fn divergence_gradient(&self) -> Self::Value;

    /// One of the [`Term::scalars`].
    fn scalar(&self, number: usize) -> Self::Value;

    /// A named scalar less the datum that the flow stores it from, which keeps every digit in `f32`.
    fn stored_scalar(&self, number: usize) -> Self::Value;

    /// Its derivative along an axis.
    fn scalar_gradient(&self, number: usize, axis: usize) -> Self::Value;

    /// One of the [`Term::auxiliaries`].
    fn auxiliary(&self, number: usize) -> Self::Value;
}

/// The least and the greatest of what a term may meet in the next step.
#[derive(Debug, Clone, Copy, PartialEq, Default)]
#[non_exhaustive]
pub struct Envelope {
    /// The greatest speed.
    pub speed: f64,
    /// [`Site::value`].
    pub value: [f64; 2],
    /// Each of the [`Term::scalars`].
    pub scalars: [[f64; 2]; MAX_TERM_INPUTS],
    /// Each of the [`Term::auxiliaries`], over all components.
    pub auxiliaries: [[f64; 2]; MAX_TERM_INPUTS],
}

/// Bounds on what a term does to a small disturbance of its own equation's field, with
/// [`Term::factor`] included. The default is nothing.
#[derive(Debug, Clone, Copy, PartialEq, Default)]
#[non_exhaustive]
#[must_use]
pub struct TermLimits {
    /// The rate at which it turns one, in radians, or makes it grow.
    pub frequency: f64,
    /// The rate at which it damps one.
    pub decay: f64,
    /// The factor of second derivatives.
    pub diffusivity: f64,
    /// The factor of first derivatives: the speed at which it carries one along.
    pub speed: f64,
}

impl TermLimits {
    /// Declares the [`frequency`](field@Self::frequency).
    pub fn frequency(self, frequency: f64) -> Self {
        Self { frequency, ..self }
    }

    /// Declares the [`decay`](field@Self::decay).
    pub fn decay(self, decay: f64) -> Self {
        Self { decay, ..self }
    }

    /// Declares the [`diffusivity`](field@Self::diffusivity).
    pub fn diffusivity(self, diffusivity: f64) -> Self {
        Self { diffusivity, ..self }
    }

    /// Declares the [`speed`](field@Self::speed).
    pub fn speed(self, speed: f64) -> Self {
        Self { speed, ..self }
    }
}
