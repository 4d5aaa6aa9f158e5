use std::ops::{Add, Div, Mul, Neg, Sub};

/// What a stencil or a closure computes with: one value, or a SIMD pack of `f32` or `f64`.
///
/// An `f64` may stand on the right of an operator, as in `value * 0.5`. `Self::from(0.5)` puts
/// one in every lane.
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
    + sealed::Sealed
{
    /// `self * factor + addend`, as one instruction where the vector unit has it.
    #[must_use]
    fn mul_add(self, factor: Self, addend: Self) -> Self;

    /// The absolute value.
    #[must_use]
    fn abs(self) -> Self;

    /// The square root.
    #[must_use]
    fn sqrt(self) -> Self;

    /// The smaller value. If either is NaN, the result depends on the processor.
    #[must_use]
    fn min(self, other: Self) -> Self;

    /// The larger value. If either is NaN, the result depends on the processor.
    #[must_use]
    fn max(self, other: Self) -> Self;

    /// Any other function, such as `f64::exp`, applied one lane at a time and so more slowly.
    /// It may also be called on padding lanes, whose values are arbitrary.
    #[must_use]
    fn map(self, function: impl Fn(f64) -> f64) -> Self;
}

pub(crate) mod sealed {
    #[allow(unreachable_pub)]
    pub trait Sealed {}
}

impl sealed::Sealed for f64 {}

impl Number for f64 {
    #[inline(always)]
    fn mul_add(self, factor: Self, addend: Self) -> Self {
        // `f64::mul_add` is a library call in a build without the FMA feature.
        self * factor + addend
    }

    #[inline(always)]
    fn abs(self) -> Self {
        self.abs()
    }

    #[inline(always)]
    fn sqrt(self) -> Self {
        self.sqrt()
    }

    #[inline(always)]
    fn min(self, other: Self) -> Self {
        self.min(other)
    }

    #[inline(always)]
    fn max(self, other: Self) -> Self {
        self.max(other)
    }

    #[inline(always)]
    fn map(self, function: impl Fn(f64) -> f64) -> Self {
        function(self)
    }
}
