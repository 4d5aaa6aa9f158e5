//! The statistics of the loads on the bodies, gathered at every step so that no period can hide
//! between samples.

use std::f64::consts::TAU;

use serde::{Deserialize, Serialize};

/// Those of one value in time, from its mean over each step.
#[derive(Debug, Clone, Copy, Default, Serialize, Deserialize)]
pub(crate) struct Moments {
    pub mean: f64,
    pub variance: f64,
    pub max: f64,
    last: f64,
}

impl Moments {
    fn starting_at(value: f64) -> Self {
        Self { mean: value, variance: 0.0, max: value, last: value }
    }

    /// Adds a step of this length to so long a past. The update is Welford's.
    fn add(&mut self, value: f64, (past, step): (f64, f64)) {
        let (share, deviation) = (step / (past + step), value - self.mean);
        self.variance = (1.0 - share) * (self.variance + share * deviation * deviation);
        self.mean += share * deviation;
        (self.max, self.last) = (self.max.max(value), value);
    }
}

/// One column of a body's table.
#[derive(Debug, Clone, Copy, Default, Serialize, Deserialize)]
pub(crate) struct Column {
    pub whole: Moments,
    /// What is left of it after two low-pass filters, and between them.
    pub slow: Moments,
    halfway: f64,
}

/// This is part of the checkpoint format.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub(crate) struct LoadMeans {
    start: f64,
    time: f64,
    /// A shorter period than this is the grid's and not the flow's.
    pub shortest_period: f64,
    /// By body. There are none before the first step's start.
    pub bodies: Vec<Vec<Column>>,
    /// The means of each copy, if there are groups.
    #[serde(default)]
    pub copies: Vec<Vec<f64>>,
}

impl LoadMeans {
    pub(crate) fn new(time: f64, loads: &[Vec<f64>]) -> Self {
        let column = |&value: &f64| {
            let whole = Moments::starting_at(value);
            Column { whole, slow: whole, halfway: value }
        };
        let bodies = loads.iter().map(|load| load.iter().map(column).collect()).collect();
        Self { start: time, time, shortest_period: 0.0, bodies, copies: Vec::new() }
    }

    /// Adds the means over the step that has ended at this time.
    pub(crate) fn add(&mut self, time: f64, loads: &[Vec<f64>], copies: &[Vec<f64>]) {
        let times @ (_, step) = (self.time - self.start, time - self.time);
        let pull = -(-TAU * step / self.shortest_period).exp_m1();
        self.copies.extend_from_slice(&copies[self.copies.len().min(copies.len())..]);
        for (mean, value) in self.copies.iter_mut().flatten().zip(copies.iter().flatten()) {
            *mean += step / (time - self.start) * (value - *mean);
        }
        for (column, &value) in self
            .bodies
            .iter_mut()
            .zip(loads)
            .flat_map(|(columns, load)| columns.iter_mut().zip(load))
        {
            column.halfway += pull * (value - column.halfway);
            let slow = column.slow.last + pull * (column.halfway - column.slow.last);
            column.whole.add(value, times);
            column.slow.add(slow, times);
        }
        self.time = time;
    }
}

#[cfg(test)]
mod tests {
    use approx::assert_relative_eq;

    use super::*;

    #[test]
    fn a_fast_ripple_counts_in_the_whole_and_not_in_the_slow_part() {
        let signal = |t: f64| vec![vec![3.0 + (TAU * t).sin(), 3.0 + (TAU * 83.0 * t).sin()]];
        let mut means = LoadMeans { shortest_period: 0.1, ..LoadMeans::new(2.0, &signal(2.0)) };
        for step in 1..=5000 {
            let time = 2.0 + 1e-3 * f64::from(step) + 2e-4 * (0.2 * TAU * f64::from(step)).sin();
            means.add(time, &signal(time), &[]);
        }
        let [wave, ripple] = means.bodies[0][..] else { panic!() };
        for column in [wave, ripple] {
            assert_relative_eq!(column.whole.mean, 3.0, max_relative = 1e-4);
            assert_relative_eq!(column.whole.variance, 0.5, max_relative = 1e-3);
            assert_relative_eq!(column.whole.max, 4.0, max_relative = 1e-3);
        }
        assert!(wave.slow.variance > 0.48 && ripple.slow.variance < 1e-3);
    }
}
