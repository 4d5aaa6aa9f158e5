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
    is_quadratic: bool,
    per_width: [f64; D],
}

impl<const D: usize> Fit<D> {
    const QUADRATIC: usize = (D + 1) * (D + 2) / 2;

    pub(crate) fn new(widths: [f64; D], is_quadratic: bool) -> Self {
        let (rows, per_width) = ([[0.0; MOST_TERMS + 1]; MOST_TERMS], widths.map(f64::recip));
        Self { rows, is_quadratic, per_width }
    }

    /// The terms at a point, and how much it counts for its distance.
    #[inline(always)]
    fn terms_at(&self, offset: [f64; D]) -> ([f64; MOST_TERMS], f64) {
        let steps: [f64; D] = array::from_fn(|a| offset[a] * self.per_width[a]);
        let (mut terms, mut next) = ([1.0; MOST_TERMS], D + 1);
        terms[1..=D].copy_from_slice(&steps);
        for a in 0..D {
            for b in a..D {
                terms[next] = steps[a] * steps[b];
                next += 1;
            }
        }
        match self.is_quadratic {
            true => (terms, (1.0 - dot(steps, steps) / FURTHEST.powi(2)).max(0.0).powi(4)),
            false => (terms, (-dot(steps, steps)).exp()),
        }
    }

    pub(crate) fn add(&mut self, offset: [f64; D], weight: f64, value: f64) {
        let (terms, nearness) = self.terms_at(offset);
        let (rows, weight) = (&mut self.rows, weight * nearness);
        match self.is_quadratic {
            true => add_point(rows, &terms[..Self::QUADRATIC], weight, value),
            false => add_point(rows, &terms[..D + 1], weight, value),
        }
    }

    /// Holds the gradient back, as if the points were spread further by this variance, in cells, with no change in their values.
    pub(crate) fn stiffen(&mut self, variance: f64) {
        (1..=D).for_each(|k| self.rows[k][k] += variance * self.rows[0][0]);
    }

    /// The value and the gradient at the point, unless there was nothing to fit.
    pub(crate) fn solve(mut self) -> Option<(f64, [f64; D])> {
        let parts = self.coefficients()?;
        Some((parts[0], array::from_fn(|a| parts[1 + a] * self.per_width[a])))
    }

    /// From the offset and the weight of a point that was added, its value's share of the fit's value, or of its slope along a direction.
    pub(crate) fn shares(mut self, direction: Option<[f64; D]>) -> impl Fn([f64; D], f64) -> f64 {
        // The equations are symmetric, so what is wanted of their solution can stand as their right-hand side.
        self.rows.iter_mut().for_each(|row| row[MOST_TERMS] = 0.0);
        match direction {
            None => self.rows[0][MOST_TERMS] = 1.0,
            Some(way) => {
                (0..D).for_each(|a| self.rows[1 + a][MOST_TERMS] = way[a] * self.per_width[a])
            }
        }
        let parts = self.coefficients().unwrap_or_default();
        move |offset, weight| {
            let (terms, nearness) = self.terms_at(offset);
            weight * nearness * (0..Self::QUADRATIC).map(|k| terms[k] * parts[k]).sum::<f64>()
        }
    }

    fn coefficients(&mut self) -> Option<[f64; MOST_TERMS]> {
        let count = if self.is_quadratic { Self::QUADRATIC } else { D + 1 };
        let (total, rows) = (Some(self.rows[0][0]).filter(|&total| total > 0.0)?, &mut self.rows);
        for k in (1..count).rev() {
            rows[k][k] += total * if k > D { 100.0 * RIDGE } else { RIDGE };
            let pivot = rows[k];
            for row in &mut rows[..k] {
                let part = row[k] / pivot[k];
                row.iter_mut().zip(pivot).for_each(|(entry, above)| *entry -= part * above);
            }
        }
        let mut parts = [0.0; MOST_TERMS];
        for k in 0..count {
            parts[k] = (rows[k][MOST_TERMS] - (0..k).map(|j| rows[k][j] * parts[j]).sum::<f64>())
                / rows[k][k];
        }
        Some(parts)
    }
}

/// It is inlined, so that its loops have a known length.
#[inline(always)]
fn add_point(rows: &mut [[f64; MOST_TERMS + 1]], terms: &[f64], weight: f64, value: f64) {
    for (row, term) in rows.iter_mut().zip(terms) {
        for (entry, other) in row.iter_mut().zip(terms) {
            *entry += weight * term * other;
        }
        row[MOST_TERMS] += weight * term * value;
    }
}
