//! Values between the grid's points.

use std::array;

use staggerflow_engine::raw::End;
use staggerflow_mesh::{Axis, Location, Real, Side, box_indices};

use super::Snapshot;
use crate::error::FlowError;
use crate::quantity::Quantity;
use crate::solid::Geometry;

impl<T: Real, const D: usize> Snapshot<'_, T, D> {
    pub(crate) fn sample(&self, quantity: Quantity, point: [f64; D]) -> Result<f64, FlowError> {
        Ok(self.sample_all(quantity, &[point])?[0])
    }

    #[inline(never)]
    pub(crate) fn sample_all(
        &self,
        quantity: Quantity,
        points: &[[f64; D]],
    ) -> Result<Vec<f64>, FlowError> {
        self.require(quantity)?;
        let (axes, domain) = (self.grid().axes(), &self.equations.sweeper.domain);
        let cell = |point: &[f64; D]| {
            domain.local(array::from_fn(|a| {
                cell_of(&axes[a], wrapped(&axes[a], point[a])).unwrap_or(0)
            }))
        };
        self.fetch_around(&mut points.iter().map(cell).filter(|&cell| domain.owns(cell)));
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

        let (own, pairs) = (domain.local(cell), domain.order.pairs() as isize);
        let is_by_body = |geometry: &&Geometry<D>| {
            box_indices(own.map(|own| own - pairs..own + pairs + 1))
                .any(|index| geometry.volume(index) < 0.5)
        };
        if let Some(geometry) = self.geometry().filter(is_by_body) {
            let offset = array::from_fn(|a| point[a] - axes[a].center(cell[a]));
            let continued = |scalar: Option<usize>| self.continued(geometry, scalar, own, offset);
            match quantity {
                Quantity::Pressure => {
                    return Ok(
                        self.datums.density * (continued(None) + self.datums.pressure.at(&point))
                    );
                }
                Quantity::Scalar(number) => {
                    return Ok(continued(Some(number)) + self.datums.scalars[number]);
                }
                _ => {}
            }
        }

        // The ghosts of the velocity and the scalars give their boundary values exactly. Other
        // quantities are extrapolated to a boundary from the two nearest cells.
        let has_ghosts = matches!(
            quantity,
            Quantity::Velocity(_) | Quantity::Scalar(_) | Quantity::StoredScalar(_)
        );
        let brackets: [Vec<(isize, f64)>; D] = array::from_fn(|a| {
            let (axis, cells) = (&axes[a], axes[a].cells() as isize);
            let wraps = !has_ghosts && domain.end(Side::ALL[2 * a]) == End::Wrap;
            let stored = |index: isize| if wraps { index.rem_euclid(cells) } else { index };
            if axis.order().is_high() {
                let on_faces = quantity.location().is_on_faces(a);
                let weights = lagrange(axis, cell[a], point[a], on_faces, has_ghosts).into_iter();
                return weights.map(|(index, weight)| (stored(index), weight)).collect();
            }
            let (own, from_center) = (cell[a] as isize, point[a] - axis.center(cell[a]));
            if quantity.location().is_on_faces(a) {
                let fraction = 0.5 + from_center / axis.width(own);
                return vec![(own, 1.0 - fraction), (own + 1, fraction)];
            }
            let mut step = if from_center < 0.0 { -1 } else { 1 };
            if !has_ghosts && !axis.is_periodic() && !(0..cells).contains(&(own + step)) {
                step = if cells == 1 { 0 } else { -step };
            }
            let fraction = step as f64 * from_center / axis.gap(own + step.max(0));
            vec![(own, 1.0 - fraction), (stored(own + step), fraction)]
        });
        let value = |index: [isize; D]| {
            self.value(quantity, array::from_fn(|a| index[a] - domain.first[a]))
        };
        let last = self.grid().shape(quantity.location()).map(|count| count as isize - 1);
        let mut sum = 0.0;
        for corner in box_indices::<usize, D>(array::from_fn(|a| 0..brackets[a].len())) {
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

/// The weights of the polynomial through as many faces or centres as the order, around a coordinate in
/// a cell. It reads no mirror images, but where there are ghosts, a side's value is one of its nodes.
fn lagrange(
    axis: &Axis,
    cell: usize,
    coordinate: f64,
    on_faces: bool,
    has_ghosts: bool,
) -> Vec<(isize, f64)> {
    let (count, cells) = (axis.order() as isize, axis.cells() as isize);
    let below = cell as isize - isize::from(!on_faces && coordinate < axis.center(cell));
    let mut first = below + 1 - count / 2;
    if !axis.is_periodic() {
        let [low, high] = [!on_faces && has_ghosts, on_faces || has_ghosts].map(isize::from);
        first = first.clamp(-low, cells + high - count);
    }
    let is_side = |node: isize| !axis.is_periodic() && !on_faces && !(0..cells).contains(&node);
    let place = |node: isize| {
        axis.coordinate(if is_side(node) { node.max(0) } else { node }, on_faces || is_side(node))
    };
    let mut weights = Vec::new();
    for node in first..first + count {
        let others = (first..first + count).filter(|&other| other != node).map(place);
        let weight: f64 =
            others.map(|other| (coordinate - other) / (place(node) - other)).product();
        match is_side(node) {
            true => weights.extend([node, node.clamp(0, cells - 1)].map(|i| (i, 0.5 * weight))),
            false => weights.push((node, weight)),
        }
    }
    weights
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
    is_inside.then(|| axis.cell_at(coordinate))
}
