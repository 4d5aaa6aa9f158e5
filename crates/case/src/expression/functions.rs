//! The names and operators of the language. All pass a NaN on, so that it is reported, not hidden.

use std::f64::consts::{E, PI};

/// A function of one value. Those with a name of their own have a form for whole packs.
#[derive(Debug, Clone, Copy)]
pub(super) enum Unary {
    Exp,
    Ln,
    Tanh,
    Sqrt,
    Abs,
    Other(fn(f64) -> f64),
}

impl Unary {
    pub(super) fn of(self, a: f64) -> f64 {
        match self {
            Self::Exp => a.exp(),
            Self::Ln => a.ln(),
            Self::Tanh => a.tanh(),
            Self::Sqrt => a.sqrt(),
            Self::Abs => a.abs(),
            Self::Other(function) => function(a),
        }
    }
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum Binary {
    Add,
    Subtract,
    Multiply,
    Divide,
    Power,
    Min,
    Max,
    Atan2,
    Hypot,
    Modulo,
    /// The results if the first is less, equal and greater.
    Compare([f64; 3]),
}

impl Binary {
    pub(super) fn of(self, a: f64, b: f64) -> f64 {
        match self {
            Self::Add => a + b,
            Self::Subtract => a - b,
            Self::Multiply => a * b,
            Self::Divide => a / b,
            _ if a.is_nan() || b.is_nan() => f64::NAN,
            Self::Power if b == 2.0 => a * a,
            Self::Power => a.powf(b),
            Self::Min => a.min(b),
            Self::Max => a.max(b),
            Self::Atan2 => a.atan2(b),
            Self::Hypot => a.hypot(b),
            Self::Modulo => a.rem_euclid(b),
            Self::Compare(results) => results[usize::from(a >= b) + usize::from(a > b)],
        }
    }
}

#[derive(Clone, Copy)]
pub(super) enum Meaning {
    Constant(f64),
    One(Unary),
    Two(Binary),
    If,
}

use Binary::{Add, Compare, Divide, Multiply, Power, Subtract};
use Meaning::{Constant, If, One, Two};
use Unary::Other;

pub(super) const NAMES: &[(&str, Meaning)] = &[
    ("pi", Constant(PI)),
    ("π", Constant(PI)),
    ("e", Constant(E)),
    ("inf", Constant(f64::INFINITY)),
    ("infinity", Constant(f64::INFINITY)),
    ("sin", One(Other(f64::sin))),
    ("cos", One(Other(f64::cos))),
    ("tan", One(Other(f64::tan))),
    ("asin", One(Other(f64::asin))),
    ("acos", One(Other(f64::acos))),
    ("atan", One(Other(f64::atan))),
    ("sinh", One(Other(f64::sinh))),
    ("cosh", One(Other(f64::cosh))),
    ("tanh", One(Unary::Tanh)),
    ("sech", One(Other(|a| a.cosh().recip()))),
    ("asinh", One(Other(f64::asinh))),
    ("acosh", One(Other(f64::acosh))),
    ("atanh", One(Other(f64::atanh))),
    ("exp", One(Unary::Exp)),
    ("log", One(Unary::Ln)),
    ("ln", One(Unary::Ln)),
    ("log2", One(Other(f64::log2))),
    ("log10", One(Other(f64::log10))),
    ("sqrt", One(Unary::Sqrt)),
    ("cbrt", One(Other(f64::cbrt))),
    ("abs", One(Unary::Abs)),
    ("floor", One(Other(f64::floor))),
    ("ceil", One(Other(f64::ceil))),
    ("round", One(Other(f64::round))),
    ("erf", One(Other(libm::erf))),
    ("erfc", One(Other(libm::erfc))),
    ("sign", One(Other(|a| if a == 0.0 { 0.0 } else { a.signum() }))),
    ("step", One(Other(|a| Compare([0.0, 1.0, 1.0]).of(a, 0.0)))),
    ("min", Two(Binary::Min)),
    ("max", Two(Binary::Max)),
    ("atan2", Two(Binary::Atan2)),
    ("hypot", Two(Binary::Hypot)),
    ("mod", Two(Binary::Modulo)),
    ("pow", Two(Power)),
    ("if", If),
];

type Operators = &'static [(&'static str, Binary)];

pub(super) const COMPARISONS: Operators = &[
    ("<=", Compare([1.0, 1.0, 0.0])),
    (">=", Compare([0.0, 1.0, 1.0])),
    ("<", Compare([1.0, 0.0, 0.0])),
    (">", Compare([0.0, 0.0, 1.0])),
];
// With the signs that come along when a formula is copied from a paper.
pub(super) const SUMS: Operators = &[("+", Add), ("-", Subtract), ("−", Subtract), ("–", Subtract)];
pub(super) const PRODUCTS: Operators =
    &[("*", Multiply), ("×", Multiply), ("·", Multiply), ("/", Divide)];
pub(super) const POWERS: Operators = &[("^", Power), ("**", Power)];
