//! The names and operators of the language. All pass a NaN on, so that it is reported, not hidden.

use std::f64::consts::{E, FRAC_PI_2, PI, TAU};

use staggerflow_mesh::{Interval, Number};

use super::composed::Composed;

/// A function of one value. Those with a name of their own have a form for whole packs.
#[derive(Debug, Clone, Copy)]
pub(super) enum Unary {
    Exp,
    Ln,
    Tanh,
    Sqrt,
    Abs,
    Other(fn(f64) -> f64, Graph, Composed),
}

/// The shape of a function, which gives its range over an interval.
#[derive(Debug, Clone, Copy)]
pub(super) enum Graph {
    Monotonic,
    /// Monotonic, and constant between jumps.
    Steps,
    /// Monotonic in the size of its argument.
    Even,
    /// A cosine with a crest here.
    Wave(f64),
    Tangent,
}

pub(super) const FLOOR: Unary = Other(f64::floor, Steps, Composed::Floor);
pub(super) const SIGN: Unary =
    Other(|a| if a == 0.0 { 0.0 } else { a.signum() }, Steps, Composed::Sign);

impl Unary {
    pub(super) fn of(self, a: f64) -> f64 {
        match self {
            Self::Exp => a.exp(),
            Self::Ln => a.ln(),
            Self::Tanh => a.tanh(),
            Self::Sqrt => a.sqrt(),
            Self::Abs => a.abs(),
            Self::Other(function, ..) => function(a),
        }
    }

    pub(super) fn has_steps(self) -> bool {
        matches!(self, Self::Other(_, Steps, _))
    }

    pub(super) fn range(self, a: Interval) -> Interval {
        let meets = |point: f64, period: f64| {
            ((a.least() - point) / period).ceil() <= ((a.greatest() - point) / period).floor()
        };
        match self {
            Self::Exp => a.exp(),
            Self::Ln => a.ln(),
            Self::Tanh => a.tanh(),
            Self::Sqrt => a.sqrt(),
            Self::Abs => a.abs(),
            Self::Other(_, Tangent, _) if meets(FRAC_PI_2, PI) => Interval::ALL,
            Self::Other(function, Monotonic | Steps | Tangent, _) => a.monotonic(function),
            Self::Other(function, Even, _) => a.abs().monotonic(function),
            Self::Other(function, Wave(crest), _) => {
                let ends = a.monotonic(function);
                Interval::new(
                    if meets(crest + PI, TAU) { -1.0 } else { ends.least() },
                    if meets(crest, TAU) { 1.0 } else { ends.greatest() },
                )
            }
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

    pub(super) fn range(self, a: Interval, b: Interval) -> Interval {
        match self {
            _ if a.is_point() && b.is_point() => self.of(a.least(), b.least()).into(),
            Self::Add => a + b,
            Self::Subtract => a - b,
            Self::Multiply => a * b,
            Self::Divide => a / b,
            Self::Power if b == 2.0.into() => a.abs() * a.abs(),
            Self::Power => a.powf(b),
            Self::Min => a.min(b),
            Self::Max => a.max(b),
            Self::Hypot => {
                let (a, b) = (a.abs(), b.abs());
                Interval::new(a.least().hypot(b.least()), a.greatest().hypot(b.greatest()))
            }
            Self::Atan2 if a.contains(0.0) && b.least() <= 0.0 => Interval::new(-PI, PI),
            Self::Atan2 => {
                let at = |x: f64| a.monotonic(|y| y.atan2(x));
                at(b.least()).hull(at(b.greatest()))
            }
            Self::Modulo if b.is_point() && FLOOR.range(a / b.abs()).is_point() => {
                a.monotonic(|a| self.of(a, b.least()))
            }
            Self::Modulo => b.abs().hull(0.0.into()),
            Self::Compare(_) => {
                let [low, high] = [(a.least(), b.greatest()), (a.greatest(), b.least())];
                Interval::new(self.of(low.0, low.1), self.of(high.0, high.1))
            }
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
use Graph::{Even, Monotonic, Steps, Tangent, Wave};
use Meaning::{Constant, If, One, Two};
use Unary::Other;

pub(super) const NAMES: &[(&str, Meaning)] = &[
    ("pi", Constant(PI)),
    ("π", Constant(PI)),
    ("e", Constant(E)),
    ("inf", Constant(f64::INFINITY)),
    ("infinity", Constant(f64::INFINITY)),
    ("sin", One(Other(f64::sin, Wave(FRAC_PI_2), Composed::Sin))),
    ("cos", One(Other(f64::cos, Wave(0.0), Composed::Cos))),
    ("tan", One(Other(f64::tan, Tangent, Composed::Tan))),
    ("asin", One(Other(f64::asin, Monotonic, Composed::Asin))),
    ("acos", One(Other(f64::acos, Monotonic, Composed::Acos))),
    ("atan", One(Other(f64::atan, Monotonic, Composed::Atan))),
    ("sinh", One(Other(f64::sinh, Monotonic, Composed::Sinh))),
    ("cosh", One(Other(f64::cosh, Even, Composed::Cosh))),
    ("tanh", One(Unary::Tanh)),
    ("sech", One(Other(|a| a.cosh().recip(), Even, Composed::Sech))),
    ("asinh", One(Other(f64::asinh, Monotonic, Composed::Asinh))),
    ("acosh", One(Other(f64::acosh, Monotonic, Composed::Acosh))),
    ("atanh", One(Other(f64::atanh, Monotonic, Composed::Atanh))),
    ("exp", One(Unary::Exp)),
    ("log", One(Unary::Ln)),
    ("ln", One(Unary::Ln)),
    ("log2", One(Other(f64::log2, Monotonic, Composed::Log2))),
    ("log10", One(Other(f64::log10, Monotonic, Composed::Log10))),
    ("sqrt", One(Unary::Sqrt)),
    ("cbrt", One(Other(f64::cbrt, Monotonic, Composed::Cbrt))),
    ("abs", One(Unary::Abs)),
    ("floor", One(FLOOR)),
    ("ceil", One(Other(f64::ceil, Steps, Composed::Ceil))),
    ("round", One(Other(f64::round, Steps, Composed::Round))),
    ("erf", One(Other(libm::erf, Monotonic, Composed::Erf))),
    ("erfc", One(Other(libm::erfc, Monotonic, Composed::Erfc))),
    ("sign", One(SIGN)),
    ("step", One(Other(|a| Compare([0.0, 1.0, 1.0]).of(a, 0.0), Steps, Composed::Step))),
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
