//! Fluids whose viscosity varies.

use crate::{MAX_TERM_INPUTS, Number, Profile};

/// A fluid's own kinematic viscosity, stated at one place. The stress is twice that times the rate of strain `S`.
///
/// Mark [`viscosity`](Self::viscosity) `#[inline(always)]`, as for a [`Closure`](crate::Closure).
///
/// ```
/// use staggerflow_closures::{Number, Parcel, Sample, Viscosity};
///
/// struct PowerLaw {
///     consistency: f64,
///     exponent: f64,
/// }
///
/// impl Viscosity for PowerLaw {
///     #[inline(always)]
///     fn viscosity<P: Parcel>(&self, at: &P) -> P::Value {
///         at.shear_rate().powf((self.exponent - 1.0).into()) * self.consistency
///     }
/// }
///
/// let paint = PowerLaw { consistency: 3.0, exponent: 0.5 };
/// assert_eq!(paint.viscosity(&Sample::new(4.0)), 1.5);
/// ```
pub trait Viscosity: Send + Sync + 'static {
    /// It must be finite and not negative wherever there is fluid.
    fn viscosity<P: Parcel>(&self, at: &P) -> P::Value;

    /// The names of the scalars that it reads, in the order of their numbers at a [`Parcel`].
    fn scalars(&self) -> Vec<String> {
        Vec::new()
    }

    /// The functions of position that it reads as [`Parcel::auxiliary`]. The solver tabulates them.
    fn auxiliaries(&self) -> Vec<Profile> {
        Vec::new()
    }
}

/// What a [`Viscosity`] can know of the fluid at one place. A scalar or an auxiliary field that it has not named is NaN.
pub trait Parcel {
    /// The number to compute with.
    type Value: Number;

    /// `sqrt(2 S:S)`, which is `|du/dy|` in a plain shear. The solver keeps it above a small floor, and so never gives zero.
    fn shear_rate(&self) -> Self::Value;

    /// One coordinate. Along an axis that the grid lacks it is zero.
    fn position(&self, axis: usize) -> Self::Value;

    /// One of the [`Viscosity::scalars`].
    fn scalar(&self, number: usize) -> Self::Value;

    /// One of the [`Viscosity::auxiliaries`].
    fn auxiliary(&self, number: usize) -> Self::Value;
}

/// A [`Parcel`] of given values, to try a viscosity on.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
#[allow(missing_docs, reason = "they are those of the trait")]
pub struct Sample<V = f64> {
    pub shear_rate: V,
    pub position: [V; 3],
    pub scalars: [V; MAX_TERM_INPUTS],
    pub auxiliaries: [V; MAX_TERM_INPUTS],
}

impl<V: Number> Sample<V> {
    /// At the origin, with no scalars or auxiliary fields yet.
    pub fn new(shear_rate: V) -> Self {
        let unnamed = [f64::NAN.into(); MAX_TERM_INPUTS];
        Self { shear_rate, position: [0.0.into(); 3], scalars: unnamed, auxiliaries: unnamed }
    }
}

impl<V: Number> Parcel for Sample<V> {
    type Value = V;

    #[inline(always)]
    fn shear_rate(&self) -> V {
        self.shear_rate
    }

    #[inline(always)]
    fn position(&self, axis: usize) -> V {
        self.position.get(axis).copied().unwrap_or(0.0.into())
    }

    #[inline(always)]
    fn scalar(&self, number: usize) -> V {
        self.scalars.get(number).copied().unwrap_or(f64::NAN.into())
    }

    #[inline(always)]
    fn auxiliary(&self, number: usize) -> V {
        self.auxiliaries.get(number).copied().unwrap_or(f64::NAN.into())
    }
}
