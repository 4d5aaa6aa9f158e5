//! The statistics of values at uneven times.

/// It has two values or more.
#[derive(Clone, Copy)]
pub(super) struct Signal<'a> {
    pub(super) times: &'a [f64],
    pub(super) values: &'a [f64],
}

impl Signal<'_> {
    /// By the trapezoidal rule.
    fn mean_of(&self, function: impl Fn(f64) -> f64) -> f64 {
        let parts = self.times.windows(2).zip(self.values.windows(2));
        let integral: f64 =
            parts.map(|(t, v)| 0.5 * (t[1] - t[0]) * (function(v[0]) + function(v[1]))).sum();
        integral / (self.times[self.times.len() - 1] - self.times[0])
    }

    pub(super) fn mean(&self) -> f64 {
        self.mean_of(|value| value)
    }

    /// About the mean.
    pub(super) fn rms(&self) -> f64 {
        let mean = self.mean();
        self.mean_of(|value| (value - mean).powi(2)).sqrt()
    }

    /// The top of the parabola through the largest value and its neighbours, if those are about equally far.
    pub(super) fn peak(&self) -> f64 {
        let (t, v) = (self.times, self.values);
        let top = (0..v.len()).max_by(|&a, &b| v[a].total_cmp(&v[b])).unwrap_or(0);
        if top == 0 || top + 1 == v.len() {
            return v[top];
        }
        let (before, after) = (t[top] - t[top - 1], t[top + 1] - t[top]);
        let (rise, fall) = ((v[top] - v[top - 1]) / before, (v[top] - v[top + 1]) / after);
        let (bend, slope) =
            ((rise + fall) / (before + after), (rise * after - fall * before) / (before + after));
        let is_even = (0.3..3.0).contains(&(before / after));
        v[top] + if is_even && bend > 0.0 { slope * slope / (4.0 * bend) } else { 0.0 }
    }

    /// From the times at which it rises through its mean, each after it has been well below.
    /// Noise does so too, but not at even intervals.
    pub(super) fn frequency(&self) -> Option<f64> {
        let (mean, margin) = (self.mean(), 0.5 * self.rms());
        let (mut rises, mut was_low) = (Vec::new(), false);
        for (t, v) in self.times.windows(2).zip(self.values.windows(2)) {
            was_low |= v[0] < mean - margin;
            if was_low && v[1] >= mean {
                rises.push(t[0] + (t[1] - t[0]) * (mean - v[0]) / (v[1] - v[0]));
                was_low = false;
            }
        }
        let [first, _, .., last] = rises[..] else { return None };
        let mut periods = Vec::from_iter(rises.windows(2).map(|pair| pair[1] - pair[0]));
        periods.sort_by(f64::total_cmp);
        let median = periods[periods.len() / 2];
        let even = periods.iter().filter(|&&period| (period / median - 1.0).abs() < 0.25).count();
        (3 * even >= 2 * periods.len()).then(|| periods.len() as f64 / (last - first))
    }
}

#[cfg(test)]
mod tests {
    use std::f64::consts::TAU;

    use approx::assert_relative_eq;

    use super::*;

    #[test]
    fn a_rippled_sine_at_uneven_times_gives_its_own_figures() {
        let times = Vec::from_iter(
            (0..=200).map(|k| 0.05 * f64::from(k) + 0.01 * (0.3 * TAU * f64::from(k)).sin()),
        );
        let wave = |ripple: f64| {
            Vec::from_iter(
                times
                    .iter()
                    .map(|t| 3.0 + 2.0 * (0.7 * TAU * t).sin() + ripple * (5.6 * TAU * t).sin()),
            )
        };
        let signal = Signal { times: &times, values: &wave(0.0) };
        assert_relative_eq!(signal.mean(), 3.0, max_relative = 1e-4);
        assert_relative_eq!(signal.rms(), 2.0_f64.sqrt(), max_relative = 1e-3);
        assert_relative_eq!(signal.peak(), 5.0, max_relative = 2e-5);
        assert_relative_eq!(
            Signal { values: &wave(0.3), ..signal }.frequency().unwrap(),
            0.7,
            max_relative = 5e-3
        );
        assert_eq!(Signal { values: &times, ..signal }.frequency(), None);
    }
}
