//! Polynomials through scattered values, by weighted least squares.

use std::array;

use super::dot;

/// It keeps a fit level along a direction in which its points do not spread.
const RIDGE: f64 = 1e-6;
/// A parabola's weights fall to nothing so many cells away, so that it varies smoothly along a wall.
const FURTHEST: f64 = 3.0;
const MOST_TERMS: usize = 10;

/// One around a point, of the first or the second degree. Values count less the more cells away they are.
pub(crate) struct Fit<const D: usize> {
    /// The normal equations, with the right-hand side last.
    rows: [[f64; MOST_TERMS + 1]; MOST_TERMS],
    terms: usize,
    per_width: [f64; D],
}

impl<const D: usize> Fit<D> {
    const QUADRATIC: usize = (D + 1) * (D + 2) / 2;

    pub(crate) fn new(widths: [f64; D], is_quadratic: bool) -> Self {
        let terms = if is_quadratic { Self::QUADRATIC } else { D + 1 };
        Self { rows: [[0.0; MOST_TERMS + 1]; MOST_TERMS], terms, per_width: widths.map(f64::recip) }
    }

    pub(crate) fn add(&mut self, offset: [f64; D], weight: f64, value: f64) {
        let steps: [f64; D] = array::from_fn(|a| offset[a] * self.per_width[a]);
        let square = dot(steps, steps);
        if self.terms == D + 1 {
            self.add_terms(D + 1, steps, weight * (-square).exp(), value);
        } else if square < FURTHEST.powi(2) {
            let nearness = 1.0 - square / FURTHEST.powi(2);
            self.add_terms(Self::QUADRATIC, steps, weight * nearness.powi(4), value);
        }
    }

    /// It is inlined, so that its loops have a known length.
    #[inline(always)]
    fn add_terms(&mut self, terms: usize, steps: [f64; D], weight: f64, value: f64) {
        let (mut basis, mut next) = ([1.0; MOST_TERMS], D + 1);
        basis[1..=D].copy_from_slice(&steps);
        for a in 0..D {
            for b in a..D {
                basis[next] = steps[a] * steps[b];
                next += 1;
            }
        }
        for (k, row) in self.rows[..terms].iter_mut().enumerate() {
            let weight = weight * basis[k];
            // Whole rows run on vectors, though only the lower half is read.
            for j in 0..terms {
                row[j] += weight * basis[j];
            }
            row[MOST_TERMS] += weight * value;
        }
    }

    /// Holds the gradient back, as if the points were spread further by this variance, in cells, with no change in their values.
    pub(crate) fn stiffen(&mut self, variance: f64) {
        (1..=D).for_each(|k| self.rows[k][k] += variance * self.rows[0][0]);
    }

    /// The value and the gradient at the point, unless there was nothing to fit.
    pub(crate) fn solve(mut self) -> Option<(f64, [f64; D])> {
        if self.terms == D + 1 {
            self.solve_terms(D + 1)
        } else {
            self.solve_terms(Self::QUADRATIC)
        }
    }

    #[inline(always)]
    fn solve_terms(&mut self, terms: usize) -> Option<(f64, [f64; D])> {
        let (total, rows) = (Some(self.rows[0][0]).filter(|&total| total > 0.0)?, &mut self.rows);
        for k in (1..terms).rev() {
            rows[k][k] += total * if k > D { 100.0 * RIDGE } else { RIDGE };
            let pivot = rows[k];
            for j in 0..k {
                let part = pivot[j] / pivot[k];
                for column in 0..terms {
                    rows[j][column] -= part * pivot[column];
                }
                rows[j][MOST_TERMS] -= part * pivot[MOST_TERMS];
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
