//! Values at and beyond a wall, from polynomials that are fitted to the fluid's side of it alone.

use std::array;

use staggerflow_engine::raw::Cursor;
use staggerflow_mesh::{Location, Real, box_indices};

use super::Snapshot;
use crate::solid::{Fit, Geometry, along, directions, dot, moved};

/// A fit takes the cells within so many of its own.
const RADIUS: isize = 2;

/// A cell near a point.
#[derive(Clone, Copy)]
pub(super) struct Nearby<const D: usize> {
    /// Where it is stored.
    pub(super) index: [isize; D],
    /// From the point to its centre.
    pub(super) offset: [f64; D],
}

impl<T: Real, const D: usize> Snapshot<'_, T, D> {
    pub(super) fn geometry(&self) -> Option<&Geometry<D>> {
        self.equations.bodies.as_ref().map(|bodies| &bodies.masks.now)
    }

    pub(super) fn cursor(&self, index: [isize; D]) -> Cursor<'_, D> {
        let domain = &self.equations.sweeper.domain;
        Cursor::new(domain, domain.row(index, 1), 0)
    }

    /// The cells with fluid around a point that lies so far from the centre of one of this rank's. They are those that the
    /// nearest is joined to, so none lies beyond a thin body.
    pub(super) fn fluid_around(
        &self,
        geometry: &Geometry<D>,
        cell: [isize; D],
        offset: [f64; D],
    ) -> Vec<Nearby<D>> {
        const SPAN: usize = 2 * RADIUS as usize + 1;
        let frame = &geometry.frame;
        let centers: [[f64; SPAN]; D] = array::from_fn(|a| {
            array::from_fn(|k| {
                let by = (k as isize - RADIUS).signum();
                let steps = (0..(k as isize - RADIUS).abs())
                    .map(|step| frame.step(Location::Center, a, cell[a] + by * step, by));
                steps.sum::<f64>() - offset[a]
            })
        });
        let to_center = |steps: [isize; D]| -> [f64; D] {
            array::from_fn(|a| centers[a][(steps[a] + RADIUS) as usize])
        };
        let index = |steps: [isize; D]| -> [isize; D] { array::from_fn(|a| cell[a] + steps[a]) };
        let is_wet = |steps: &[isize; D]| {
            frame.stored(index(*steps)).is_some_and(|cell| geometry.solid(cell).is_none())
        };
        let distance = |steps: &[isize; D]| dot(to_center(*steps), to_center(*steps));
        let nearest = Some([0; D]).filter(is_wet).or_else(|| {
            let all = box_indices::<isize, D>(array::from_fn(|_| -RADIUS..RADIUS + 1));
            all.filter(is_wet).min_by(|a, b| distance(a).total_cmp(&distance(b)))
        });
        let number = |steps: [isize; D]| {
            steps.iter().fold(0, |number, step| number * SPAN + (step + RADIUS) as usize)
        };
        let (mut found, mut next) = (Vec::from_iter(nearest), 0);
        let mut seen = nearest.map_or(0, |steps| 1_u128 << number(steps));
        while let Some(&steps) = found.get(next) {
            for (axis, by) in directions::<D>().filter(|&(a, by)| (steps[a] + by).abs() <= RADIUS) {
                let (there, face) = (moved(steps, axis, by), moved(index(steps), axis, by.max(0)));
                if seen >> number(there) & 1 == 0
                    && geometry.open(axis, face) > 0.0
                    && is_wet(&there)
                {
                    seen |= 1 << number(there);
                    found.push(there);
                }
            }
            next += 1;
        }
        found
            .into_iter()
            .filter_map(|steps| {
                Some(Nearby { index: frame.stored(index(steps))?, offset: to_center(steps) })
            })
            .collect()
    }

    /// The pressure less its datum at the point that these cells are around. A small cell's means little.
    pub(super) fn fitted_pressure(
        &self,
        geometry: &Geometry<D>,
        cells: &[Nearby<D>],
        is_quadratic: bool,
    ) -> Option<f64> {
        let mut fit = Fit::new(geometry.frame.widths(cells.first()?.index), is_quadratic);
        for cell in cells {
            fit.add(
                cell.offset,
                geometry.volume(cell.index).powi(2),
                self.stored_pressure(self.cursor(cell.index)),
            );
        }
        fit.solve().map(|(value, _)| value)
    }

    /// Adds a scalar's values in some cells to a fit.
    pub(super) fn add_scalar(
        &self,
        geometry: &Geometry<D>,
        cells: &[Nearby<D>],
        number: usize,
        fit: &mut Fit<D>,
    ) {
        for cell in cells {
            let value = self.cursor(cell.index).get(&self.state.scalars()[number]);
            fit.add(
                along(cell.offset, geometry.shift(cell.index), 1.0),
                geometry.volume(cell.index),
                value,
            );
        }
    }
}
