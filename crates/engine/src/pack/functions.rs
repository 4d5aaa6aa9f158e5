//! `exp`, `ln`, `tanh` and `powf` without a branch, from series on a reduced range.
//!
//! The SIMD crates that have these choose their instructions when they are compiled, and not at
//! run time.

use std::f64::consts::{LN_2, LOG2_E, SQRT_2};

use staggerflow_mesh::Number;

/// A binary float, whose exponent can be read and set.
pub(crate) trait Binary: Number {
    /// `f32` or `f64`.
    type Float;

    /// The bits of the fraction, and the offset of the exponent above them.
    const DIGITS: u32 = if size_of::<Self::Float>() == size_of::<f32>() { 23 } else { 52 };
    const BIAS: u32 = if size_of::<Self::Float>() == size_of::<f32>() { 127 } else { 1023 };

    /// A nearest whole number, if that is under `2^(DIGITS - 1)` in size.
    fn nearest(self) -> Self;
    /// Two to a whole power within the normal range.
    fn two_to(self) -> Self;
    /// The greatest whole power of two that a positive, normal number reaches.
    fn exponent(self) -> Self;
}

/// `ln 2` in two parts, of which the first has a product with any exponent that is exact.
const LN_2_HIGH: f64 = 355.0 / 512.0;
const LN_2_LOW: f64 = -2.121_944_400_546_905_8e-4;

/// `n` and `e^r - 1`, for `x = n ln 2 + r`.
#[inline(always)]
fn reduced<V: Binary>(x: V) -> (V, V) {
    const INVERSE_FACTORIALS: [f64; 14] = {
        let (mut terms, mut k) = ([1.0; 14], 2);
        while k < terms.len() {
            terms[k] = terms[k - 1] / k as f64;
            k += 1;
        }
        terms
    };
    let n = (x * LOG2_E).nearest();
    let r = n.mul_add(V::from(-LN_2_LOW), n.mul_add(V::from(-LN_2_HIGH), x));
    let mut k = if V::DIGITS > 23 { 13 } else { 7 };
    let mut series = V::from(INVERSE_FACTORIALS[k]);
    while k > 2 {
        k -= 1;
        series = series.mul_add(r, V::from(INVERSE_FACTORIALS[k]));
    }
    (n, (r * r).mul_add(series, r))
}

/// Unlike `min` and `max`, it keeps a NaN on every processor.
#[inline(always)]
fn clamped<V: Number>(x: V, size: f64) -> V {
    let (low, high) = (V::from(-size), V::from(size));
    x.if_less(low, low, high.if_less(x, high, x))
}

#[inline(always)]
pub(crate) fn exp<V: Binary>(x: V) -> V {
    let (n, rest) = reduced(clamped(x, f64::from(V::BIAS + V::DIGITS + 2) * LN_2));
    // In two factors, so that the product overflows and underflows as it should.
    let half = (n * 0.5).nearest();
    (rest + 1.0) * half.two_to() * (n - half).two_to()
}

#[inline(always)]
pub(crate) fn tanh<V: Binary>(x: V) -> V {
    let (n, rest) = reduced(clamped(x + x, 44.0));
    let scale = n.two_to();
    let less_one = rest.mul_add(scale, scale - 1.0);
    less_one / (less_one + 2.0)
}

#[inline(always)]
pub(crate) fn ln<V: Binary>(x: V) -> V {
    let (zero, infinity) = (V::from(0.0), V::from(f64::INFINITY));
    // Small numbers are scaled up and large ones down, which keeps all that follows normal.
    let shift =
        x.if_less(V::from(1e-30), V::from(64.0), V::from(1e30).if_less(x, V::from(-64.0), zero));
    let scaled = x * shift.two_to();
    let n = (scaled * SQRT_2).exponent();
    let fraction = scaled * (-n).two_to();
    let (n, s) = (n - shift, (fraction - 1.0) / (fraction + 1.0));

    // ln fraction = 2 atanh s
    let (mut series, mut k) = (zero, if V::DIGITS > 23 { 10 } else { 4 });
    while k > 0 {
        series = (series + 2.0 / f64::from(2 * k + 1)) * (s * s);
        k -= 1;
    }
    let regular = n.mul_add(V::from(LN_2_HIGH), series.mul_add(s, n * LN_2_LOW) + (s + s));
    let not_positive = x.if_less(zero, V::from(f64::NAN), x - infinity);
    zero.if_less(x, x.if_less(infinity, regular, x), not_positive)
}

#[inline(always)]
pub(crate) fn powf<V: Binary>(base: V, exponent: V) -> V {
    let (zero, one) = (V::from(0.0), V::from(1.0));
    let size = exp(exponent * ln(base.abs()));
    // The sign of a negative base's power, which only a whole exponent gives it.
    let odd = (exponent - (exponent * 0.5).nearest() * 2.0).abs();
    let sign = zero.if_less(odd * (odd - one).abs(), V::from(f64::NAN), one - (odd + odd));
    let power = base.if_less(zero, sign * size, size);
    // Anything to the power of zero is one.
    exponent.abs().if_less(V::from(1e-37), one, power)
}
