use std::ops::{Add, Div, Mul, Neg, Sub};

use crate::Number;

/// All numbers between two ends. As a [`Number`], it bounds what a formula can yield over a range
/// of its inputs, to round-off. The bound may be wider than the truth, and is never narrower.
///
/// ```
/// use staggerflow_mesh::{Interval, Number};
///
/// let rate = (Interval::new(-1.0, 2.0).abs() + 1.0) * -0.5;
/// assert_eq!(rate, Interval::new(-1.5, -0.5));
/// ```
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Interval {
    least: f64,
    greatest: f64,
}

impl Interval {
    /// Every number. It stands for a result of which nothing is known.
    pub const ALL: Self = Self { least: f64::NEG_INFINITY, greatest: f64::INFINITY };

    /// From its ends in either order. If one is NaN, it is [`ALL`](Self::ALL).
    pub fn new(first: f64, second: f64) -> Self {
        match first.is_nan() || second.is_nan() {
            true => Self::ALL,
            false => Self { least: first.min(second), greatest: first.max(second) },
        }
    }

    /// The lower end.
    pub fn least(self) -> f64 {
        self.least
    }

    /// The upper end.
    pub fn greatest(self) -> f64 {
        self.greatest
    }

    /// The number halfway between its ends.
    pub fn middle(self) -> f64 {
        0.5 * self.least + 0.5 * self.greatest
    }

    /// Whether it holds one number only.
    pub fn is_point(self) -> bool {
        self.least == self.greatest
    }

    /// Whether a number is in it.
    pub fn contains(self, value: f64) -> bool {
        self.least <= value && value <= self.greatest
    }

    /// The narrowest interval that holds both.
    #[must_use]
    pub fn hull(self, other: Self) -> Self {
        Self { least: self.least.min(other.least), greatest: self.greatest.max(other.greatest) }
    }

    /// The lower and the upper half, unless no number lies between its ends.
    pub fn halves(self) -> Option<[Self; 2]> {
        let middle = self.middle();
        (self.least < middle && middle < self.greatest)
            .then_some([Self { greatest: middle, ..self }, Self { least: middle, ..self }])
    }

    /// The values of a function that only rises or only falls on it.
    #[must_use]
    pub fn monotonic(self, function: impl Fn(f64) -> f64) -> Self {
        Self::new(function(self.least), function(self.greatest))
    }

    /// The values of a function that is monotonic in each argument.
    fn corners(self, other: Self, function: impl Fn(f64, f64) -> f64) -> Self {
        let at = |end: f64| other.monotonic(|value| function(end, value));
        at(self.least).hull(at(self.greatest))
    }

    /// A function with no value below zero is never evaluated there by a run that goes on.
    fn not_negative(self) -> Self {
        self.max(0.0.into())
    }
}

impl From<f64> for Interval {
    fn from(value: f64) -> Self {
        Self::new(value, value)
    }
}

impl Neg for Interval {
    type Output = Self;

    fn neg(self) -> Self {
        Self { least: -self.greatest, greatest: -self.least }
    }
}

impl<V: Into<Self>> Add<V> for Interval {
    type Output = Self;

    fn add(self, other: V) -> Self {
        let other = other.into();
        Self::new(self.least + other.least, self.greatest + other.greatest)
    }
}

impl<V: Into<Self>> Sub<V> for Interval {
    type Output = Self;

    fn sub(self, other: V) -> Self {
        self + -other.into()
    }
}

impl<V: Into<Self>> Mul<V> for Interval {
    type Output = Self;

    fn mul(self, other: V) -> Self {
        // An infinite end stands for large finite numbers, which zero cancels.
        self.corners(other.into(), |a, b| if a == 0.0 || b == 0.0 { 0.0 } else { a * b })
    }
}

impl<V: Into<Self>> Div<V> for Interval {
    type Output = Self;

    fn div(self, other: V) -> Self {
        match other.into() {
            other if !other.contains(0.0) => self.corners(other, |a, b| a / b),
            other if other.least == 0.0 => self * Self::new(other.greatest.recip(), f64::INFINITY),
            _ => self * Self::ALL,
        }
    }
}

impl Number for Interval {
    fn if_less(self, other: Self, then: Self, otherwise: Self) -> Self {
        match (self.least < other.greatest, self.greatest >= other.least) {
            (true, true) => then.hull(otherwise),
            (true, false) => then,
            (false, _) => otherwise,
        }
    }

    fn sqrt(self) -> Self {
        self.not_negative().monotonic(f64::sqrt)
    }

    fn exp(self) -> Self {
        self.monotonic(f64::exp)
    }

    fn ln(self) -> Self {
        self.not_negative().monotonic(f64::ln)
    }

    fn tanh(self) -> Self {
        self.monotonic(f64::tanh)
    }

    fn powf(self, exponent: Self) -> Self {
        let power = exponent.least;
        match exponent.is_point() {
            true if power % 2.0 == 0.0 => self.abs().monotonic(|base| base.powf(power)),
            true if power.fract() != 0.0 => self.not_negative().monotonic(|base| base.powf(power)),
            true if power > 0.0 || !self.contains(0.0) => self.monotonic(|base| base.powf(power)),
            false if self.least >= 0.0 => self.corners(exponent, f64::powf),
            _ => Self::ALL,
        }
    }

    /// Nothing is known of such a function between two points.
    fn map(self, function: impl Fn(f64) -> f64) -> Self {
        if self.is_point() { function(self.least).into() } else { Self::ALL }
    }

    fn abs(self) -> Self {
        let ends = self.monotonic(f64::abs);
        if self.contains(0.0) { ends.hull(0.0.into()) } else { ends }
    }

    fn min(self, other: Self) -> Self {
        Self { least: self.least.min(other.least), greatest: self.greatest.min(other.greatest) }
    }

    fn max(self, other: Self) -> Self {
        -(-self).min(-other)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn formulas<V: Number>(a: V, b: V) -> [V; 9] {
        [
            a * b - a,
            a / b,
            a.powf(3.0.into()) + b.powf((-2.0).into()),
            a.powf((-1.0).into()),
            a.powf(b),
            a.sqrt() * b.ln(),
            a.if_less(b, a.exp(), b.tanh()),
            a.abs().min(b).max(-a),
            a.map(f64::sin),
        ]
    }

    #[test]
    fn every_value_of_a_formula_lies_within_its_bound() {
        let ends = [-2.0, -0.7, 0.0, 0.3, 1.0, 2.5];
        let all = Vec::from_iter(ends.iter().flat_map(|&a| ends.map(|b| Interval::new(a, b))));
        let points = |of: Interval| [of.least, of.middle(), of.greatest];
        for (&a, &b) in all.iter().flat_map(|a| all.iter().map(move |b| (a, b))) {
            for (x, y) in points(a).into_iter().flat_map(|x| points(b).map(|y| (x, y))) {
                for (bound, value) in formulas(a, b).into_iter().zip(formulas(x, y)) {
                    assert!(!value.is_finite() || bound.contains(value), "{a:?} {b:?}: {value}");
                }
            }
        }
    }

    #[test]
    fn zero_cancels_what_is_unknown() {
        assert_eq!(Interval::ALL * 0.0, 0.0.into());
    }
}
