//! Values between the grid's points.

use std::array;

use staggerflow_engine::raw::End;
use staggerflow_mesh::{Axis, Location, Real, box_indices};

use super::Snapshot;
use crate::error::FlowError;
use crate::quantity::Quantity;

impl<T: Real, const D: usize> Snapshot<'_, T, D> {
    pub(crate) fn sample(&self, quantity: Quantity, point: [f64; D]) -> Result<f64, FlowError> {
        Ok(self.sample_all(quantity, &[point])?[0])
    }

    pub(crate) fn sample_all(
        &self,
        quantity: Quantity,
        points: &[[f64; D]],
    ) -> Result<Vec<f64>, FlowError> {
        self.require(quantity)?;
        let interpolate = |&point: &[f64; D]| self.interpolate(quantity, point);
        let mut values = points.iter().map(interpolate).collect::<Result<Vec<f64>, _>>()?;
        self.partition().peers().sum(&mut values);
        Ok(values)
    }

    /// The value on the rank that owns the point's cell, and zero on the others.
    fn interpolate(&self, quantity: Quantity, point: [f64; D]) -> Result<f64, FlowError> {
        let (axes, domain) = (self.grid().axes(), &self.equations.sweeper.domain);
        let (given, point) = (point, array::from_fn::<_, D, _>(|a| wrapped(&axes[a], point[a])));
        let mut cell = [0; D];
        for a in 0..D {
            cell[a] =
                cell_of(&axes[a], point[a]).ok_or_else(|| FlowError::Outside(given.to_vec()))?;
        }
        let share = self.partition().share(Location::Center);
        if !(0..D).all(|a| share[a].contains(&cell[a])) {
            return Ok(0.0);
        }

        // The ghosts of the velocity and the scalars give their boundary values exactly. Other
        // quantities are extrapolated to a boundary from the two nearest cells.
        let has_ghosts = matches!(
            quantity,
            Quantity::Velocity(_) | Quantity::Scalar(_) | Quantity::StoredScalar(_)
        );
        let brackets: [[(isize, f64); 2]; D] = array::from_fn(|a| {
            let (axis, cells) = (&axes[a], axes[a].cells() as isize);
            let (own, from_center) = (cell[a] as isize, point[a] - axis.center(cell[a]));
            if quantity.location().is_on_faces(a) {
                let fraction = 0.5 + from_center / axis.width(own);
                return [(own, 1.0 - fraction), (own + 1, fraction)];
            }
            let mut step = if from_center < 0.0 { -1 } else { 1 };
            if !has_ghosts && !axis.is_periodic() && !(0..cells).contains(&(own + step)) {
                step = if cells == 1 { 0 } else { -step };
            }
            let fraction = step as f64 * from_center / axis.gap(own + step.max(0));
            let wraps = !has_ghosts && domain.end(staggerflow_mesh::Side::ALL[2 * a]) == End::Wrap;
            [
                (own, 1.0 - fraction),
                (if wraps { (own + step).rem_euclid(cells) } else { own + step }, fraction),
            ]
        });
        let value = |index: [isize; D]| {
            let mut found = 0.0;
            let row = domain.row(array::from_fn(|a| index[a] - domain.first[a]), 1);
            self.visit(quantity, row, |_, value| found = value);
            found
        };
        let last = self.grid().shape(quantity.location()).map(|count| count as isize - 1);
        let mut sum = 0.0;
        for corner in box_indices::<usize, D>(array::from_fn(|_| 0..2)) {
            let index: [isize; D] = array::from_fn(|a| brackets[a][corner[a]].0);
            let inside: [isize; D] = array::from_fn(|a| {
                if axes[a].is_periodic() { index[a] } else { index[a].clamp(0, last[a]) }
            });
            let beyond = || (0..D).filter(|&a| index[a] != inside[a]);
            let rise = |a: usize| {
                value(array::from_fn(|b| if b == a { index[b] } else { inside[b] })) - value(inside)
            };
            // The ghost beyond a corner obeys only one of its sides, so it is made of theirs.
            let found = match beyond().count() {
                0 | 1 => value(index),
                _ => value(inside) + beyond().map(rise).sum::<f64>(),
            };
            sum += (0..D).map(|a| brackets[a][corner[a]].1).product::<f64>() * found;
        }
        Ok(sum)
    }
}

fn wrapped(axis: &Axis, coordinate: f64) -> f64 {
    match axis.is_periodic() && cell_of(axis, coordinate).is_none() {
        true => axis.faces()[0] + (coordinate - axis.faces()[0]).rem_euclid(axis.length()),
        false => coordinate,
    }
}

/// The cell that holds a coordinate, which may be outside the axis by round-off.
fn cell_of(axis: &Axis, coordinate: f64) -> Option<usize> {
    let (faces, slack) = (axis.faces(), 1e-9 * axis.length());
    let is_inside = (faces[0] - slack..=faces[axis.cells()] + slack).contains(&coordinate);
    is_inside.then(|| faces[1..axis.cells()].partition_point(|&face| face <= coordinate))
}
