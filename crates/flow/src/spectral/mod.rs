//! Spectra of the kinetic energy, and the Fourier transforms behind them.

mod transform;

use crate::error::FlowError;

pub(crate) use transform::{Complex, Waves};

/// A wavenumber that is this close to an end of a table is in it, since tables are rounded.
const SLACK: f64 = 1e-3;

/// The kinetic energy for each unit of wavenumber, `E(k)`. A wave of length `λ` has `k = 2π / λ`.
#[derive(Debug, Clone, PartialEq)]
pub struct Spectrum(pub(crate) Vec<(f64, f64)>);

impl Spectrum {
    /// From points `(k, E)` in any order.
    ///
    /// # Errors
    /// If there are fewer than two, a number is negative or not finite, or a wavenumber repeats.
    pub fn new(points: impl IntoIterator<Item = (f64, f64)>) -> Result<Self, FlowError> {
        let mut points = Vec::from_iter(points);
        points.sort_by(|a, b| a.0.total_cmp(&b.0));
        let is_valid = |value: f64| (0.0..f64::INFINITY).contains(&value);
        let cause =
            if let Some((k, energy)) = points.iter().find(|p| !is_valid(p.0) || !is_valid(p.1)) {
                format!("has E = {energy} at k = {k}, and both must be finite and not negative")
            } else if let Some(pair) = points.windows(2).find(|pair| pair[0].0 == pair[1].0) {
                format!("has k = {} twice", pair[0].0)
            } else if points.len() < 2 {
                format!("needs two points or more, each with k and E(k), and has {}", points.len())
            } else {
                return Ok(Self(points));
            };
        Err(FlowError::Spectrum { cause })
    }

    /// Its points, by rising wavenumber.
    pub fn points(&self) -> &[(f64, f64)] {
        &self.0
    }

    /// Between two points it is a power law, or a straight line if either has a zero. Outside them it is zero.
    pub fn at(&self, wavenumber: f64) -> f64 {
        let (first, last) = (self.0[0].0, self.0[self.0.len() - 1].0);
        if !(first * (1.0 - SLACK)..=last * (1.0 + SLACK)).contains(&wavenumber) {
            return 0.0;
        }
        let k = wavenumber.clamp(first, last);
        let above = self.0.partition_point(|point| point.0 < k).max(1);
        let [(low, at_low), (high, at_high)] = [self.0[above - 1], self.0[above]];
        match low.min(at_low).min(at_high) > 0.0 {
            true => at_low * (at_high / at_low).powf((k / low).ln() / (high / low).ln()),
            false => at_low + (at_high - at_low) * (k - low) / (high - low),
        }
    }
}
