//! How far along each axis of the complex plane a scheme is stable.

use crate::order::{TOLERANCE, Tableau};

/// `R(z)`, by which a step multiplies the solution of `y' = λ y` with `z = λ dt`. Like every
/// polynomial here, it is stored from the constant term up.
pub(crate) struct StabilityPolynomial(Vec<f64>);

impl StabilityPolynomial {
    pub(crate) fn of(tableau: &Tableau) -> Self {
        let (mut coefficients, mut rates) = (vec![1.0], vec![1.0; tableau.stages()]);
        for _ in 0..tableau.stages() {
            coefficients.push(tableau.at_end(&rates));
            rates = tableau.at_stages(&rates);
        }
        Self(coefficients)
    }

    /// No consistent polynomial of degree `s` is stable beyond `2 s²` (Markov's inequality).
    fn horizon(&self) -> f64 {
        2.0 * (self.0.len() as f64).powi(2)
    }

    /// Where `R(-x)` first leaves `[-1, 1]`.
    pub(crate) fn real_bound(&self) -> f64 {
        let excess = |direction: f64| {
            let mut terms: Vec<f64> =
                self.0.iter().enumerate().map(|(k, r)| direction * sign(k) * r).collect();
            terms[0] -= 1.0;
            first_rise(&terms, self.horizon())
        };
        excess(1.0).min(excess(-1.0))
    }

    /// Where `|R(iy)|² - 1`, a polynomial in `y²`, first turns positive.
    pub(crate) fn imaginary_bound(&self) -> f64 {
        let r = &self.0;
        let coefficient = |power: usize| {
            let pairs = (0..=2 * power).filter(|&k| k < r.len() && 2 * power - k < r.len());
            let terms = pairs.map(|k| sign(power + k) * r[k] * r[2 * power - k]);
            let (sum, size) = terms.fold((0.0, 0.0), |(sum, size), t| (sum + t, size + t.abs()));
            // The scheme's order makes the first few cancel, and their round-off must not decide.
            if power == 0 || f64::abs(sum) < 10.0 * TOLERANCE * size { 0.0 } else { sum }
        };
        let excess: Vec<f64> = (0..r.len()).map(coefficient).collect();
        first_rise(&excess, self.horizon().powi(2)).sqrt()
    }
}

fn sign(power: usize) -> f64 {
    if power.is_multiple_of(2) { 1.0 } else { -1.0 }
}

fn value(polynomial: &[f64], x: f64) -> f64 {
    polynomial.iter().rev().fold(0.0, |sum, coefficient| sum * x + coefficient)
}

/// The end of the stretch from zero on which a polynomial is not positive. Touching zero within
/// round-off does not end it: schemes with the longest bounds do just that.
fn first_rise(polynomial: &[f64], horizon: f64) -> f64 {
    let polynomial = &polynomial[polynomial.iter().take_while(|&&c| c == 0.0).count()..];
    if polynomial.first().is_none_or(|&first| first > 0.0) {
        return 0.0;
    }
    let round_off: Vec<f64> = polynomial.iter().map(|c| 16.0 * f64::EPSILON * c.abs()).collect();
    monotonic_pieces(polynomial, horizon)
        .windows(2)
        .find(|piece| value(polynomial, piece[1]) > value(&round_off, piece[1]))
        .map_or(horizon, |piece| bisect(piece[0], piece[1], |x| value(polynomial, x) > 0.0))
}

/// Zero, the polynomial's extremes, and the horizon. Unlike sampling, this misses no narrow peak.
fn monotonic_pieces(polynomial: &[f64], horizon: f64) -> Vec<f64> {
    let mut ends = vec![0.0];
    if polynomial.len() > 2 {
        let slope: Vec<f64> = (1..polynomial.len()).map(|k| k as f64 * polynomial[k]).collect();
        let rises = |x| value(&slope, x) > 0.0;
        for piece in monotonic_pieces(&slope, horizon).windows(2) {
            if rises(piece[0]) != rises(piece[1]) {
                ends.push(bisect(piece[0], piece[1], |x| rises(x) == rises(piece[1])));
            }
        }
    }
    ends.push(horizon);
    ends
}

/// The last number before `is_past` turns true.
fn bisect(mut low: f64, mut high: f64, is_past: impl Fn(f64) -> bool) -> f64 {
    loop {
        let middle = 0.5 * (low + high);
        if middle <= low || middle >= high {
            return low;
        }
        *if is_past(middle) { &mut high } else { &mut low } = middle;
    }
}
