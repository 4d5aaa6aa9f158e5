//! What is expected, beside what was measured.

use std::fmt::{self, Display};

use super::Table;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Verdict {
    Holds,
    Fails,
    /// It holds, and contradicts the paper in a way that the manual explains.
    Differs,
    /// Nothing is demanded.
    Note,
}

impl Display for Verdict {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Holds => "ok",
            Self::Fails => "FAILS",
            Self::Differs => "differs",
            Self::Note => "note",
        })
    }
}

/// A statement and its verdict. A measurement that is NaN fails every comparison.
#[derive(Debug, Clone)]
#[must_use]
pub(crate) struct Claim {
    subject: String,
    expected: String,
    measured: String,
    verdict: Verdict,
}

impl Claim {
    pub(crate) fn that(
        subject: impl Into<String>,
        holds: bool,
        expected: impl Into<String>,
        measured: impl Into<String>,
    ) -> Self {
        let verdict = if holds { Verdict::Holds } else { Verdict::Fails };
        Self {
            subject: subject.into(),
            expected: expected.into(),
            measured: measured.into(),
            verdict,
        }
    }

    pub(crate) fn at_most(subject: impl Into<String>, measured: f64, limit: f64) -> Self {
        Self::that(subject, measured <= limit, format!("≤ {}", brief(limit)), brief(measured))
    }

    pub(crate) fn at_least(subject: impl Into<String>, measured: f64, limit: f64) -> Self {
        Self::that(subject, measured >= limit, format!("≥ {}", brief(limit)), brief(measured))
    }

    /// The measurement is no further than `margin` from `target`.
    pub(crate) fn near(
        subject: impl Into<String>,
        measured: f64,
        target: f64,
        margin: f64,
    ) -> Self {
        let digits = (1.0 - margin.log10().floor()).max(0.0) as usize;
        let expected = format!("{target} ± {}", brief(margin));
        let holds = (measured - target).abs() <= margin;
        Self::that(subject, holds, expected, format!("{measured:.digits$}"))
    }

    /// The measurement is within so many percent of `target`.
    pub(crate) fn within(
        subject: impl Into<String>,
        measured: f64,
        target: f64,
        percent: f64,
    ) -> Self {
        let off = 100.0 * (measured / target - 1.0);
        let expected = format!("{} ± {percent}%", brief(target));
        Self::that(
            subject,
            off.abs() <= percent,
            expected,
            format!("{} ({off:+.3}%)", brief(measured)),
        )
    }

    /// A measurement of which nothing is demanded.
    pub(crate) fn note(subject: impl Into<String>, measured: f64) -> Self {
        Self { verdict: Verdict::Note, ..Self::that(subject, true, "", brief(measured)) }
    }

    /// Keeps the measurement and drops the demand, unless `condition` is true.
    pub(crate) fn demanded_if(self, condition: bool) -> Self {
        if condition {
            self
        } else {
            Self { verdict: Verdict::Note, expected: String::new(), ..self }
        }
    }

    /// Adds what the paper says, which the expectation puts in numbers.
    pub(crate) fn paper(self, says: impl Display) -> Self {
        let separator = if self.expected.is_empty() { "" } else { "; " };
        Self { expected: format!("{}{separator}paper: {says}", self.expected), ..self }
    }

    /// Adds what the paper says, which the expectation contradicts.
    pub(crate) fn against_paper(self, says: impl Display) -> Self {
        let verdict = if self.verdict == Verdict::Holds { Verdict::Differs } else { self.verdict };
        Self { verdict, ..self.paper(says) }
    }

    pub(crate) fn is_checked(&self) -> bool {
        self.verdict != Verdict::Note
    }

    pub(crate) fn has_failed(&self) -> bool {
        self.verdict == Verdict::Fails
    }

    pub(super) fn tabulate(claims: &[Self]) -> Table {
        let mut table = Table::new(["verdict", "subject", "measured", "expected"]);
        for claim in claims {
            table.row(&[&claim.verdict, &claim.subject, &claim.measured, &claim.expected], &[]);
        }
        table
    }
}

impl Display for Claim {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { subject, expected, measured, verdict } = self;
        f.write_str(format!("{verdict:<7} {subject:<62} {measured:<22} {expected}").trim_end())
    }
}

/// A number to five significant digits, without trailing zeros.
pub(crate) fn brief(value: f64) -> String {
    let rounded: f64 = format!("{value:.4e}").parse().unwrap_or(value);
    let is_plain = rounded == 0.0 || (1e-2..1e6).contains(&rounded.abs());
    if is_plain { rounded.to_string() } else { format!("{rounded:e}") }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_measurement_inside_its_bounds_holds() {
        let failures = |value: f64| {
            let claims = [
                Claim::at_most("", value, 2.1),
                Claim::at_least("", value, 1.9),
                Claim::near("", value, 2.0, 0.1),
                Claim::within("", value, 2.0, 5.0).against_paper("3"),
            ];
            claims.map(|claim| claim.has_failed())
        };
        assert_eq!(failures(2.05), [false; 4]);
        assert_eq!(failures(2.11), [true, false, true, true]);
        assert_eq!(failures(1.89), [false, true, true, true]);
        assert_eq!(failures(f64::NAN), [true; 4]);
    }
}
