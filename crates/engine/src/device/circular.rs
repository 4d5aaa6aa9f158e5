//! The sine and the arctangent from Taylor series on a reduced range. No shading language has them in `f64`.

use std::f64::consts::{FRAC_1_PI, FRAC_PI_2};

use staggerflow_mesh::Number;

/// `π` in two parts, of which the first has exact products with small whole numbers.
const PI_HIGH: f64 = 201.0 / 64.0;
const PI_LOW: f64 = 9.676_535_897_932_385e-4;

/// `sin(x + turn π)`.
pub(super) fn sine<V: Number>(x: V, turn: f64) -> V {
    let n = (x * FRAC_1_PI + (turn + 0.5)).floor();
    let r = x - (n - turn) * PI_HIGH - (n - turn) * PI_LOW;
    let series = (1..=11)
        .rev()
        .fold(V::from(1.0), |rest, k| r * r * rest * (-1.0 / f64::from(2 * k * (2 * k + 1))) + 1.0);
    let is_odd = n - (n * 0.5).floor() * 2.0;
    r * series * (is_odd * -2.0 + 1.0)
}

pub(super) fn arctangent<V: Number>(x: V) -> V {
    let one = V::from(1.0);
    let halved = |t: V| t / ((t * t + 1.0).sqrt() + 1.0);
    let t = halved(halved(one.if_less(x.abs(), one / x, x)));
    let series =
        (0..12).rev().fold(V::from(0.0), |rest, k| -(t * t * rest) + f64::from(2 * k + 1).recip());
    let (angle, right) =
        (t * series * 4.0, x.if_less(V::from(0.0), V::from(-FRAC_PI_2), V::from(FRAC_PI_2)));
    one.if_less(x.abs(), right - angle, angle)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn they_agree_with_the_standard_library() {
        for x in (-900..900).map(|k| f64::from(k) * 0.0371).chain([1e-300, -1e-9, 1.0, 1e3]) {
            let errors = [
                sine(x, 0.0) - x.sin(),
                sine(x, 0.5) - x.cos(),
                arctangent(x) - x.atan(),
                arctangent(x * 1e9) - (x * 1e9).atan(),
            ];
            assert!(errors.iter().all(|error| error.abs() < 1e-15), "{x}: {errors:?}");
        }
    }
}
