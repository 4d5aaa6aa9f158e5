//! The language's rarer functions in terms of those that every number has, for a GPU.
//!
//! Their errors are a few last bits of 1 or of the result, whichever is the larger.

use std::f64::consts::{FRAC_2_SQRT_PI, FRAC_PI_2, LOG2_E, LOG10_E};

use staggerflow_mesh::Number;

#[derive(Debug, Clone, Copy)]
pub(super) enum Composed {
    Sin,
    Cos,
    Tan,
    Asin,
    Acos,
    Atan,
    Sinh,
    Cosh,
    Sech,
    Asinh,
    Acosh,
    Atanh,
    Log2,
    Log10,
    Cbrt,
    Floor,
    Ceil,
    Round,
    Erf,
    Erfc,
    Sign,
    Step,
}

impl Composed {
    pub(super) fn of<V: Number>(self, a: V) -> V {
        let (zero, one) = (V::from(0.0), V::from(1.0));
        // A product with zero passes a NaN on.
        let sign = || a.if_less(zero, -one, zero.if_less(a, one, a * 0.0));
        match self {
            Self::Sin => a.sin(),
            Self::Cos => a.cos(),
            Self::Tan => a.sin() / a.cos(),
            Self::Asin => (a / (((one - a) * (one + a)).sqrt() + 1.0)).atan() * 2.0,
            Self::Acos => -Self::Asin.of(a) + FRAC_PI_2,
            Self::Atan => a.atan(),
            Self::Sinh => a.tanh() * Self::Cosh.of(a),
            Self::Cosh => (a.exp() + (-a).exp()) * 0.5,
            Self::Sech => one / Self::Cosh.of(a),
            Self::Asinh => sign() * (a.abs() + (a * a + 1.0).sqrt()).ln(),
            Self::Acosh => (a + ((a - 1.0) * (a + 1.0)).sqrt()).ln(),
            Self::Atanh => ((one + a) / (one - a)).ln() * 0.5,
            Self::Log2 => a.ln() * LOG2_E,
            Self::Log10 => a.ln() * LOG10_E,
            Self::Cbrt => sign() * a.abs().powf(V::from(1.0 / 3.0)),
            Self::Floor => a.floor(),
            Self::Ceil => -(-a).floor(),
            Self::Round => sign() * (a.abs() + 0.5).floor(),
            Self::Erf => {
                // Beyond 6 it is 1 to the last bit. This series has no negative terms to cancel.
                let x = V::from(6.0).if_less(a.abs(), sign() * 6.0, a);
                let series = (1..=110)
                    .rev()
                    .fold(one, |rest, k| x * x * rest * (2.0 / f64::from(2 * k + 1)) + 1.0);
                x * series * (-(x * x)).exp() * FRAC_2_SQRT_PI
            }
            Self::Erfc => one - Self::Erf.of(a),
            Self::Sign => sign(),
            Self::Step => a.if_less(zero, zero, a * 0.0 + 1.0),
        }
    }
}

#[cfg(test)]
mod tests {
    use crate::expression::functions::{Meaning, NAMES, Unary};

    #[test]
    fn each_is_the_function_of_its_name() {
        for &(name, meaning) in NAMES {
            let Meaning::One(Unary::Other(function, _, composed)) = meaning else { continue };
            for x in (-70..=70).map(|k| f64::from(k) * 0.125).chain([0.377, -0.91, 1e-9, f64::NAN])
            {
                let (found, exact) = (composed.of(x), function(x));
                let is_close = (found - exact).abs() <= 1e-14 * exact.abs().max(1.0);
                assert!(
                    is_close || found == exact || found.is_nan() && exact.is_nan(),
                    "{name}({x}) = {found}, not {exact}"
                );
            }
        }
    }
}
