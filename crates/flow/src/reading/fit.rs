//! The pressure at a point by a body, from the cells on the fluid's side alone.

use std::array;

use staggerflow_engine::raw::End;
use staggerflow_mesh::{Location, Real, Side, box_indices};

use super::Snapshot;
use crate::quantity::Quantity;

/// It keeps the fit level along a direction in which the cells do not spread.
const RIDGE: f64 = 1e-6;

impl<T: Real, const D: usize> Snapshot<'_, T, D> {
    /// The plane that fits the nearby cells best, at a point in this cell of the whole grid. There is
    /// none unless the solid and the fluid are both near.
    pub(super) fn pressure_by_body(&self, cell: [usize; D], point: [f64; D]) -> Option<f64> {
        let (domain, axes) = (&self.equations.sweeper.domain, self.grid().axes());
        let (cover, own) = (&self.equations.bodies.as_ref()?.masks.now, domain.local(cell));
        let around = |steps: isize| box_indices(own.map(|own| own - steps..own + steps + 1));
        around(domain.order.pairs() as isize)
            .find(|&index| cover.covers(Location::Center, index))?;

        // The normal equations, with the slopes first and the right-hand side last.
        let mut rows = [[0.0; 5]; 4];
        for index in around(2).filter(|&index| !cover.covers(Location::Center, index)) {
            let global = |a: usize| domain.first[a] + index[a];
            let center: [f64; D] = array::from_fn(|a| axes[a].coordinate(global(a), false));
            let is_inside = (0..D).all(|a| {
                axes[a].is_periodic() || (0..axes[a].cells() as isize).contains(&global(a))
            });
            let steps: [f64; D] =
                array::from_fn(|a| (center[a] - point[a]) / axes[a].width(cell[a] as isize));
            let distance = steps.into_iter().fold(0.0, f64::hypot);
            // A cell on the far side of a thin body meets its surface long before the point.
            if !is_inside
                || cover.crossing(center, point).is_some_and(|way| (1.0 - way) * distance > 0.5)
            {
                continue;
            }
            let stored = array::from_fn(|a| match domain.end(Side::ALL[2 * a]) {
                End::Wrap => index[a].rem_euclid(axes[a].cells() as isize),
                _ => index[a],
            });
            let mut terms: [f64; 5] =
                array::from_fn(|k| steps.get(k).copied().unwrap_or(f64::from(k == 3)));
            terms[4] = self.value(Quantity::Pressure, stored);
            for (row, factor) in rows.iter_mut().zip(terms) {
                row.iter_mut()
                    .zip(terms)
                    .for_each(|(sum, term)| *sum += (-distance * distance).exp() * factor * term);
            }
        }
        let total = Some(rows[3][3]).filter(|&total| total > 0.0)?;
        for slope in 0..3 {
            rows[slope][slope] += RIDGE * total;
            let pivot = rows[slope];
            for row in &mut rows[slope + 1..] {
                let factor = row[slope] / pivot[slope];
                row.iter_mut().zip(pivot).for_each(|(entry, above)| *entry -= factor * above);
            }
        }
        Some(rows[3][4] / rows[3][3])
    }
}
