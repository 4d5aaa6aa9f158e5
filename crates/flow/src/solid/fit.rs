//! Polynomials through scattered values, by weighted least squares.

use std::array;

use super::dot;

/// It keeps a fit level along a direction in which its points do not spread.
const RIDGE: f64 = 1e-6;
/// A parabola leaves out the values that are more cells away.
const FURTHEST: f64 = 2.8;
const MOST_TERMS: usize = 10;

/// One around a point, of the first or the second degree. Values count less the more cells away they are.
pub(crate) struct Fit<const D: usize> {
    /// The normal equations, with the right-hand side last.
    rows: [[f64; MOST_TERMS + 1]; MOST_TERMS],
    terms: usize,
    per_width: [f64; D],
}

impl<const D: usize> Fit<D> {
    pub(crate) fn new(widths: [f64; D], is_quadratic: bool) -> Self {
        let terms = if is_quadratic { (D + 1) * (D + 2) / 2 } else { D + 1 };
        Self { rows: [[0.0; MOST_TERMS + 1]; MOST_TERMS], terms, per_width: widths.map(f64::recip) }
    }

    pub(crate) fn add(&mut self, offset: [f64; D], weight: f64, value: f64) {
        let steps: [f64; D] = array::from_fn(|a| offset[a] * self.per_width[a]);
        if dot(steps, steps) > FURTHEST * FURTHEST && self.rows[0][0] > 0.0 && self.terms > D + 1 {
            return;
        }
        let products = (0..D).flat_map(|a| (a..D).map(move |b| steps[a] * steps[b]));
        let mut basis = [0.0; MOST_TERMS];
        basis
            .iter_mut()
            .zip([1.0].into_iter().chain(steps).chain(products))
            .for_each(|(term, part)| *term = part);
        // A parabola needs points that lie further out.
        let weight =
            weight * (-dot(steps, steps) * if self.terms > D + 1 { 0.5 } else { 1.0 }).exp();
        for (k, row) in self.rows[..self.terms].iter_mut().enumerate() {
            (0..=k).for_each(|j| row[j] += weight * basis[k] * basis[j]);
            row[MOST_TERMS] += weight * basis[k] * value;
        }
    }

    /// Holds the gradient back, as if the points were spread further by this variance, in cells, with no change in their values.
    pub(crate) fn stiffen(&mut self, variance: f64) {
        (1..=D).for_each(|k| self.rows[k][k] += variance * self.rows[0][0]);
    }

    /// The value and the gradient at the point, unless there was nothing to fit.
    pub(crate) fn solve(mut self) -> Option<(f64, [f64; D])> {
        let (total, terms, rows) =
            (Some(self.rows[0][0]).filter(|&total| total > 0.0)?, self.terms, &mut self.rows);
        for k in (1..terms).rev() {
            rows[k][k] += total * if k > D { 100.0 * RIDGE } else { RIDGE };
            let pivot = rows[k];
            for j in 0..k {
                (0..=j)
                    .chain([MOST_TERMS])
                    .for_each(|column| rows[j][column] -= pivot[j] / pivot[k] * pivot[column]);
            }
        }
        let mut parts = [0.0; 4];
        for k in 0..=D {
            parts[k] = (rows[k][MOST_TERMS] - (0..k).map(|j| rows[k][j] * parts[j]).sum::<f64>())
                / rows[k][k];
        }
        Some((parts[0], array::from_fn(|a| parts[1 + a] * self.per_width[a])))
    }
}
