//! Numbers from curves.

use rustfft::FftPlanner;
use rustfft::num_complex::Complex;

/// Points `(x, y)` in the order of increasing `x`.
pub(crate) type Curve = Vec<(f64, f64)>;

/// The largest value; NaN if there is none or any is NaN, so that no claim holds by accident.
pub(crate) fn largest(values: impl IntoIterator<Item = f64>) -> f64 {
    let larger = |a: f64, b: f64| if a.is_nan() || a > b { a } else { b };
    values.into_iter().reduce(larger).unwrap_or(f64::NAN)
}

/// The largest value less the smallest.
pub(crate) fn range(values: impl IntoIterator<Item = f64, IntoIter: Clone>) -> f64 {
    let values = values.into_iter();
    largest(values.clone()) + largest(values.map(|value| -value))
}

/// The ordinates of a curve.
pub(crate) fn values(curve: &[(f64, f64)]) -> impl Iterator<Item = f64> + Clone {
    curve.iter().map(|point| point.1)
}

pub(crate) fn peak(curve: &[(f64, f64)]) -> f64 {
    largest(values(curve))
}

pub(crate) fn last(curve: &[(f64, f64)]) -> f64 {
    values(curve).last().unwrap_or(f64::NAN)
}

/// Of evenly spaced samples.
pub(crate) fn mean(curve: &[(f64, f64)]) -> f64 {
    values(curve).sum::<f64>() / curve.len() as f64
}

/// The mean distance between the places where a curve rises through its mean.
pub(crate) fn period(curve: &[(f64, f64)]) -> f64 {
    let level = mean(curve);
    let rises = curve.windows(2).filter(|ends| ends[0].1 < level && ends[1].1 >= level);
    let place =
        |ends: &[(f64, f64)]| interpolate(&[0, 1].map(|end| (ends[end].1, ends[end].0)), level);
    let places: Vec<f64> = rises.map(place).collect();
    range(places.iter().copied()) / (places.len() as f64 - 1.0)
}

/// The part of a curve between two abscissae.
pub(crate) fn between(curve: &[(f64, f64)], from: f64, to: f64) -> Curve {
    curve.iter().copied().filter(|point| (from..=to).contains(&point.0)).collect()
}

/// Linear interpolation, which extends the first and the last piece.
pub(crate) fn interpolate(curve: &[(f64, f64)], x: f64) -> f64 {
    let after = curve.partition_point(|point| point.0 < x).clamp(1, curve.len() - 1);
    let ((x0, y0), (x1, y1)) = (curve[after - 1], curve[after]);
    y0 + (y1 - y0) * (x - x0) / (x1 - x0)
}

/// The largest distance of some points from a curve.
pub(crate) fn largest_gap(points: &[(f64, f64)], curve: &[(f64, f64)]) -> f64 {
    largest(points.iter().map(|&(x, y)| (y - interpolate(curve, x)).abs()))
}

/// The order of convergence of the last two errors, in a series that halves a parameter.
pub(crate) fn order(errors: &[(f64, f64)]) -> f64 {
    errors.last_chunk().map_or(f64::NAN, |[coarse, fine]| (coarse.1 / fine.1).log2())
}

/// The slope of the least-squares line.
pub(crate) fn slope(curve: &[(f64, f64)]) -> f64 {
    let mean = curve.iter().map(|point| point.0).sum::<f64>() / curve.len() as f64;
    let moment: f64 = curve.iter().map(|(x, y)| (x - mean) * y).sum();
    moment / curve.iter().map(|(x, _)| (x - mean).powi(2)).sum::<f64>()
}

/// The period of the strongest Fourier mode of evenly spaced samples.
pub(crate) fn dominant_period(curve: &[(f64, f64)]) -> f64 {
    /// Modes with fewer cycles make up the mean and the trend.
    const FEWEST_CYCLES: usize = 5;
    let mut modes: Vec<Complex<f64>> = values(&curve[1..]).map(Complex::from).collect();
    FftPlanner::new().plan_fft_forward(modes.len()).process(&mut modes);
    let by_strength = |a: &usize, b: &usize| modes[*a].norm().total_cmp(&modes[*b].norm());
    let cycles = (FEWEST_CYCLES..modes.len() / 2).max_by(by_strength);
    cycles.map_or(f64::NAN, |cycles| (curve[modes.len()].0 - curve[0].0) / cycles as f64)
}

#[cfg(test)]
mod tests {
    use std::f64::consts::TAU;

    use super::*;

    #[test]
    fn a_known_signal_gives_back_its_parameters() {
        let signal = |t: f64| 3.0 - 0.5 * t + 0.1 * (TAU * t / 0.08).cos();
        let curve: Curve =
            (0..=500).map(|i| f64::from(i) * 0.004).map(|t| (t, signal(t))).collect();
        assert!((dominant_period(&curve) - 0.08).abs() < 1e-12);
        let wave = Curve::from_iter(curve.iter().map(|&(t, y)| (t, y + 0.5 * t)));
        assert!((period(&wave) - 0.08).abs() < 1e-9 && (mean(&wave) - 3.0).abs() < 1e-3);
        assert!((slope(&curve) + 0.5).abs() < 1e-9);
        assert!(
            (largest_gap(&[(0.02, 2.99), (1.001, signal(1.001) - 0.3)], &curve) - 0.3).abs() < 2e-3
        );
    }

    #[test]
    fn nan_is_never_hidden() {
        for values in [&[f64::NAN, 1.0][..], &[1.0, f64::NAN, 2.0], &[]] {
            assert!(largest(values.iter().copied()).is_nan());
        }
    }
}
