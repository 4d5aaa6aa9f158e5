//! The mapping from values to an axis, and its ticks.
//!
//! Plotters' own axes give one tick to any range under 2e-16, as that of a projection's divergence can be.

/// Ranges narrower than this fraction of their magnitude are round-off, and are drawn as constant.
const NARROWEST: f64 = 1e-11;
/// Larger magnitudes would overflow when ranges are subtracted or padded.
const LARGEST: f64 = 1e300;

#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) struct Scale {
    /// The ends, as decimal logarithms on a logarithmic scale.
    low: f64,
    high: f64,
    logarithmic: bool,
}

/// The least and greatest of the finite values, if there are any.
pub(super) fn extremes(values: impl IntoIterator<Item = f64>) -> Option<(f64, f64)> {
    let finite = values.into_iter().filter(|value| value.is_finite());
    finite.map(|value| (value, value)).reduce(|a, b| (a.0.min(b.0), a.1.max(b.1)))
}

impl Scale {
    /// A linear scale between two values, widened if they are as good as equal.
    pub(super) fn linear(low: f64, high: f64) -> Self {
        let [low, high] = [low, high].map(|end| end.clamp(-LARGEST, LARGEST));
        let magnitude = low.abs().max(high.abs());
        let margin = match magnitude {
            _ if magnitude < LARGEST.recip() => 1.0,
            _ if high - low <= NARROWEST * magnitude => 0.1 * magnitude,
            _ => 0.0,
        };
        Self { low: low - margin, high: high + margin, logarithmic: false }
    }

    /// A scale that holds the values, with this fraction of their range to spare at each end.
    pub(super) fn around(values: impl Iterator<Item = f64>, logarithmic: bool, spare: f64) -> Self {
        let placed = values.map(|value| if logarithmic { value.log10() } else { value });
        let (low, high) = extremes(placed).unwrap_or((0.0, 1.0));
        let Self { low, high, .. } = Self::linear(low, high);
        let margin = spare * (high - low);
        Self { low: low - margin, high: high + margin, logarithmic }
    }

    /// Where a value lies, from 0 at the low end to 1 at the high. Not finite if it has no place.
    pub(super) fn fraction(&self, value: f64) -> f64 {
        let placed = if self.logarithmic { value.log10() } else { value };
        (placed - self.low) / (self.high - self.low)
    }

    /// Round values, each as its fraction and its label, that are at least about `spacing` apart
    /// on an axis `length` long. `spacing` is told how many characters the longest label has.
    pub(super) fn ticks(&self, length: f64, spacing: impl Fn(usize) -> f64) -> Vec<(f64, String)> {
        let fits = |ticks: &Vec<(f64, String)>| {
            let least = spacing(ticks.iter().map(|tick| tick.1.len()).max().unwrap_or(0));
            ticks.windows(2).all(|pair| (pair[1].0 - pair[0].0) * length >= least)
        };
        let mut choices = (1..=8).rev().map(|most| self.at_most(most as f64));
        choices.find(fits).unwrap_or_default()
    }

    fn at_most(&self, intervals: f64) -> Vec<(f64, String)> {
        let span = self.high - self.low;
        let values = if !self.logarithmic {
            round_values(self.low, self.high, intervals)
        } else if span < 0.7 {
            round_values(10f64.powf(self.low), 10f64.powf(self.high), intervals)
        } else {
            let digits: &[i64] = if 3.0 * span <= intervals { &[1, 2, 5] } else { &[1] };
            let stride = (span / intervals).ceil() as i32;
            (self.low.floor() as i32..=self.high.ceil() as i32)
                .filter(|exponent| exponent % stride == 0)
                .flat_map(|exponent| digits.iter().map(move |&digit| decimal(digit, exponent)))
                .collect()
        };
        let is_shown = |value: &f64| (-1e-9..=1.0 + 1e-9).contains(&self.fraction(*value));
        let values: Vec<f64> = values.into_iter().filter(is_shown).collect();
        let is_plain = |value: &f64| *value == 0.0 || (1e-3..1e5).contains(&value.abs());
        let plain = values.iter().all(is_plain);
        let label = |v: f64| if plain || v == 0.0 { format!("{v}") } else { format!("{v:e}") };
        values.into_iter().map(|value| (self.fraction(value), label(value))).collect()
    }
}

/// The multiples of 1, 2 or 5 times a power of ten that cover a range.
fn round_values(low: f64, high: f64, intervals: f64) -> Vec<f64> {
    let rough = (high - low) / intervals;
    if !rough.is_normal() {
        return Vec::new();
    }
    let exponent = rough.log10().floor() as i32;
    let digit = [1, 2, 5].into_iter().find(|&d| decimal(d, exponent) >= rough).unwrap_or(10);
    let step = decimal(digit, exponent);
    let multiples = (low / step).floor() as i64..=(high / step).ceil() as i64;
    multiples.map(|multiple| decimal(multiple * digit, exponent)).collect()
}

/// The number nearest to `digits · 10^exponent`, which prints without stray digits.
fn decimal(digits: i64, exponent: i32) -> f64 {
    format!("{digits}e{exponent}").parse().unwrap_or(f64::NAN)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn labels(scale: Scale) -> Vec<String> {
        scale.ticks(400.0, |_| 40.0).into_iter().map(|tick| tick.1).collect()
    }

    #[test]
    fn labels_are_round_and_short() {
        assert_eq!(labels(Scale::linear(0.0, 0.7)).join(" "), "0 0.1 0.2 0.3 0.4 0.5 0.6 0.7");
        assert_eq!(labels(Scale::linear(-3e-9, 5e-9))[..4], ["-3e-9", "-2e-9", "-1e-9", "0"]);
        let decades = Scale::around([0.0, 1e-6, -1.0, 1e-3].into_iter(), true, 0.0);
        assert_eq!(labels(decades), ["1e-6", "1e-5", "1e-4", "1e-3"]);
    }

    #[test]
    fn every_range_gets_distinct_ticks() {
        let ends = [0.0, 5e-324, 1e-200, 1.0, 1.0 + 1e-15, 1.0 + 1e-9, 3.0, 1e200, f64::MAX];
        for (i, &low) in ends.iter().enumerate() {
            for &high in &ends[i..] {
                for scale in [Scale::linear(low, high), Scale::linear(-high, -low)] {
                    let mut labels = labels(scale);
                    let count = labels.len();
                    labels.dedup();
                    assert!(count >= 2 && labels.len() == count, "{low}..{high}: {labels:?}");
                }
            }
        }
    }
}
