use std::ops::{Add, Div, Mul, Neg, Sub};

/// What a stencil, a closure or a term computes with: an `f64`, a SIMD pack of `f32` or `f64`, or
/// a type of your own, such as a dual number.
///
/// An `f64` may stand on the right of an operator, as in `value * 0.5`. `Self::from(0.5)` puts
/// one in every lane. A pack also has padding lanes, whose values are arbitrary and are not kept.
pub trait Number:
    Copy
    + From<f64>
    + Neg<Output = Self>
    + Add<Output = Self>
    + Sub<Output = Self>
    + Mul<Output = Self>
    + Div<Output = Self>
    + Add<f64, Output = Self>
    + Sub<f64, Output = Self>
    + Mul<f64, Output = Self>
    + Div<f64, Output = Self>
{
    /// Whether it can [`map`](Self::map). The number that a kernel is traced with for a GPU cannot.
    const CAN_MAP: bool = true;

    /// `then` where `self < other`, and `otherwise` elsewhere, also where either is NaN. It is the
    /// `if` of a pack: both are computed, and the one that is not chosen may be NaN.
    #[must_use]
    fn if_less(self, other: Self, then: Self, otherwise: Self) -> Self;

    /// The square root.
    #[must_use]
    fn sqrt(self) -> Self;

    /// The exponential. A pack's is good to a few last bits, as are its `ln` and `tanh`.
    #[must_use]
    fn exp(self) -> Self;

    /// The natural logarithm.
    #[must_use]
    fn ln(self) -> Self;

    /// The hyperbolic tangent.
    #[must_use]
    fn tanh(self) -> Self;

    /// A power. A pack's has an error of about `|exponent · ln self|` last bits.
    #[must_use]
    fn powf(self, exponent: Self) -> Self;

    /// Any other function, such as `f64::cbrt`, applied one lane at a time and so more slowly. It keeps a kernel off a GPU.
    #[must_use]
    fn map(self, function: impl Fn(f64) -> f64) -> Self;

    /// The sine. It is mapped, as are the next three, but a GPU has all four.
    #[inline(always)]
    #[must_use]
    fn sin(self) -> Self {
        self.map(f64::sin)
    }

    /// The cosine.
    #[inline(always)]
    #[must_use]
    fn cos(self) -> Self {
        self.map(f64::cos)
    }

    /// The arctangent.
    #[inline(always)]
    #[must_use]
    fn atan(self) -> Self {
        self.map(f64::atan)
    }

    /// The greatest whole number that is not above it.
    #[inline(always)]
    #[must_use]
    fn floor(self) -> Self {
        self.map(f64::floor)
    }

    /// `self * factor + addend`, as one instruction where the vector unit has it.
    #[inline(always)]
    #[must_use]
    fn mul_add(self, factor: Self, addend: Self) -> Self {
        self * factor + addend
    }

    /// The absolute value.
    #[inline(always)]
    #[must_use]
    fn abs(self) -> Self {
        self.if_less(Self::from(0.0), -self, self)
    }

    /// The smaller value. If either is NaN, the result depends on the processor.
    #[inline(always)]
    #[must_use]
    fn min(self, other: Self) -> Self {
        self.if_less(other, self, other)
    }

    /// The larger value. If either is NaN, the result depends on the processor.
    #[inline(always)]
    #[must_use]
    fn max(self, other: Self) -> Self {
        self.if_less(other, other, self)
    }
}

macro_rules! as_for_f64 {
    ($($name:ident($($argument:ident)?)),*) => {$(
        #[inline(always)]
        fn $name(self $(, $argument: Self)?) -> Self {
            f64::$name(self $(, $argument)?)
        }
    )*};
}

// `f64::mul_add` is left out: it is a library call in a build without the FMA feature.
impl Number for f64 {
    as_for_f64!(sqrt(), exp(), ln(), tanh(), powf(exponent), abs(), min(other), max(other));

    #[inline(always)]
    fn if_less(self, other: Self, then: Self, otherwise: Self) -> Self {
        if self < other { then } else { otherwise }
    }

    #[inline(always)]
    fn map(self, function: impl Fn(f64) -> f64) -> Self {
        function(self)
    }
}
