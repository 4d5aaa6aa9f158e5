use crate::error::{FlowError, Range};

/// Times that differ by less than this fraction are one time.
pub(super) const SAME_TIME: f64 = 1e-9;

/// Whether `time` has come by `now`, give or take rounding.
pub(super) fn has_come(time: f64, now: f64) -> bool {
    time <= now + SAME_TIME * now.abs()
}

/// The multiples of an interval. It keeps no state, so it is right after a restart.
///
/// ```
/// let schedule = staggerflow_flow::Schedule::every(0.1)?;
/// assert_eq!(schedule.next_after(0.2), 0.3); // and not 0.30000000000000004
/// # Ok::<(), staggerflow_flow::FlowError>(())
/// ```
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Schedule {
    /// The interval is their ratio: as written in decimal, if that is short.
    numerator: f64,
    denominator: f64,
}

impl Schedule {
    /// The times 0, `interval`, 2 `interval` and so on.
    ///
    /// # Errors
    /// If the interval is not positive and finite.
    pub fn every(interval: f64) -> Result<Self, FlowError> {
        Range::Positive.check("the interval", interval)?;
        let decimal = (0..16).map(|digits| 10_f64.powi(digits)).find_map(|denominator| {
            let numerator = (interval * denominator).round();
            (numerator / denominator == interval).then_some(Self { numerator, denominator })
        });
        Ok(decimal.unwrap_or(Self { numerator: interval, denominator: 1.0 }))
    }

    /// The first of its times that is later than `time`, and not by rounding alone.
    pub fn next_after(&self, time: f64) -> f64 {
        let nearest = self.nearest(time);
        self.time(if has_come(self.time(nearest), time) { nearest + 1.0 } else { nearest })
    }

    /// Whether `time` is one of its times, give or take rounding.
    pub fn is_due(&self, time: f64) -> bool {
        let nearest = self.time(self.nearest(time));
        has_come(nearest, time) && has_come(time, nearest)
    }

    fn nearest(&self, time: f64) -> f64 {
        (time * self.denominator / self.numerator).round()
    }

    fn time(&self, count: f64) -> f64 {
        count * self.numerator / self.denominator
    }
}
