//! The names and operators of the language. All pass a NaN on, so that it is reported, not hidden.

use std::f64::consts::{E, PI};

use super::term::{Binary, Unary};

#[derive(Clone, Copy)]
pub(super) enum Meaning {
    Constant(f64),
    One(Unary),
    Two(Binary),
    If,
}

use Meaning::{Constant, If, One, Two};

pub(super) const NAMES: &[(&str, Meaning)] = &[
    ("pi", Constant(PI)),
    ("π", Constant(PI)),
    ("e", Constant(E)),
    ("inf", Constant(f64::INFINITY)),
    ("infinity", Constant(f64::INFINITY)),
    ("sin", One(f64::sin)),
    ("cos", One(f64::cos)),
    ("tan", One(f64::tan)),
    ("asin", One(f64::asin)),
    ("acos", One(f64::acos)),
    ("atan", One(f64::atan)),
    ("sinh", One(f64::sinh)),
    ("cosh", One(f64::cosh)),
    ("tanh", One(f64::tanh)),
    ("sech", One(|a| a.cosh().recip())),
    ("asinh", One(f64::asinh)),
    ("acosh", One(f64::acosh)),
    ("atanh", One(f64::atanh)),
    ("exp", One(f64::exp)),
    ("log", One(f64::ln)),
    ("ln", One(f64::ln)),
    ("log2", One(f64::log2)),
    ("log10", One(f64::log10)),
    ("sqrt", One(f64::sqrt)),
    ("cbrt", One(f64::cbrt)),
    ("abs", One(f64::abs)),
    ("floor", One(f64::floor)),
    ("ceil", One(f64::ceil)),
    ("round", One(f64::round)),
    ("erf", One(libm::erf)),
    ("erfc", One(libm::erfc)),
    ("sign", One(|a| if a == 0.0 { 0.0 } else { a.signum() })),
    ("step", One(|a| truth(a >= 0.0, a, 0.0))),
    ("min", Two(|a, b| unless_nan(a.min(b), a, b))),
    ("max", Two(|a, b| unless_nan(a.max(b), a, b))),
    ("atan2", Two(f64::atan2)),
    ("hypot", Two(|a, b| unless_nan(a.hypot(b), a, b))),
    ("mod", Two(f64::rem_euclid)),
    ("pow", Two(power)),
    ("if", If),
];

type Operators = &'static [(&'static str, Binary)];

pub(super) const COMPARISONS: Operators = &[
    ("<=", |a, b| truth(a <= b, a, b)),
    (">=", |a, b| truth(a >= b, a, b)),
    ("<", |a, b| truth(a < b, a, b)),
    (">", |a, b| truth(a > b, a, b)),
];
// With the signs that come along when a formula is copied from a paper.
pub(super) const SUMS: Operators =
    &[("+", |a, b| a + b), ("-", |a, b| a - b), ("−", |a, b| a - b), ("–", |a, b| a - b)];
pub(super) const PRODUCTS: Operators =
    &[("*", |a, b| a * b), ("×", |a, b| a * b), ("·", |a, b| a * b), ("/", |a, b| a / b)];
pub(super) const POWERS: Operators = &[("^", power), ("**", power)];

fn power(base: f64, exponent: f64) -> f64 {
    if exponent == 2.0 { base * base } else { unless_nan(base.powf(exponent), base, exponent) }
}

fn truth(holds: bool, a: f64, b: f64) -> f64 {
    unless_nan(f64::from(holds), a, b)
}

fn unless_nan(result: f64, a: f64, b: f64) -> f64 {
    if a.is_nan() || b.is_nan() { f64::NAN } else { result }
}
