//! Moves a solid's values with its body: each cell takes the value from where its solid was, and each body keeps its mean.

use std::array;

use staggerflow_mesh::{Location, Real, box_indices};

use super::super::{Bodies, Equations, Motions, value_at};
use super::{Conduction, site_of};
use crate::solid::{Geometry, along, dot, moved};

/// The halo has room for a point so many cells away, with the cells around it.
const FURTHEST: usize = 2;

impl<T: Real, const D: usize> Conduction<T, D> {
    /// Its halo must be valid.
    pub(super) fn carry(&self, on: &Equations<T, D>, bodies: &Bodies<D>, [start, end]: [f64; 2]) {
        let (domain, [before, now]) = (&on.sweeper.domain, bodies.masks.ends());
        let mut motions = Motions::new(bodies, [0.5 * (start + end)]);
        // For each body, its volume and its content before and after, and whether it passes through a side.
        let mut sums = vec![[0.0; 5]; now.bodies.len()];
        for index in box_indices(domain.owned(Location::Center)) {
            let Some(site) = site_of(before, index) else { continue };
            let volume = site.share * before.frame.volume(index);
            sums[site.body][0] += volume;
            sums[site.body][1] += volume * self.value_in(domain, index);
        }
        let carried = Vec::from_iter(self.nodes.all.iter().map(|node| {
            let (body, mut velocity) = (node.site.body, [0.0; D]);
            for _ in 0..3 {
                let found =
                    motions.velocity(body, along(node.place, velocity, 0.5 * (start - end)));
                velocity = array::from_fn(|a| found[a]);
            }
            let value = match velocity == [0.0; D] {
                true => value_at(&self.values, node.offset),
                false => self.value_near(
                    on,
                    before,
                    (body, node.index),
                    along(node.site.shift, velocity, start - end),
                ),
            };
            let is_leaving = (0..D).any(|a| {
                velocity[a] != 0.0
                    && [-1, 1].iter().any(|by| !now.frame.is_in_box(a, node.index[a] + by))
            });
            let volume = node.site.share * now.frame.volume(node.index);
            sums[body][2..]
                .iter_mut()
                .zip([volume, volume * value, is_leaving.into()])
                .for_each(|(sum, term)| *sum += term);
            value
        }));
        domain.partition.peers().sum(sums.as_flattened_mut());
        for (node, value) in self.nodes.all.iter().zip(carried) {
            let [volume, content, new_volume, new_content, leaving] = sums[node.site.body];
            let is_kept = leaving == 0.0 && volume > 0.0 && motions.of(node.site.body).is_some();
            let shift = if is_kept { content / volume - new_content / new_volume } else { 0.0 };
            self.values.cells()[node.offset].set(T::of(value + shift));
        }
    }

    /// That of a body at a point so far from a cell's centre: by parabolas deep inside it, and by a plane along its wall.
    fn value_near(
        &self,
        on: &Equations<T, D>,
        geometry: &Geometry<D>,
        (body, first): (usize, [isize; D]),
        mut offset: [f64; D],
    ) -> f64 {
        let (frame, domain, mut cell) = (&geometry.frame, &on.sweeper.domain, first);
        for axis in (0..FURTHEST).flat_map(|_| 0..D) {
            let by = offset[axis].signum() as isize;
            let step = frame.step(Location::Center, axis, cell[axis], by);
            if let Some(next) =
                frame.stored(moved(cell, axis, by)).filter(|_| offset[axis] / step > 0.5)
            {
                (cell, offset[axis]) = (next, offset[axis] - step);
            }
        }
        let weights: [[f64; 3]; D] = array::from_fn(|a| {
            let places = [-1, 0, 1].map(|by| frame.step(Location::Center, a, cell[a], by));
            array::from_fn(|k| {
                [1, 2]
                    .map(|by| places[(k + by) % 3])
                    .map(|other| (offset[a] - other) / (places[k] - other))
                    .iter()
                    .product()
            })
        });
        let terms = box_indices::<usize, D>(array::from_fn(|_| 0..3)).map(|steps| {
            let there = frame
                .stored(array::from_fn(|a| cell[a] + steps[a] as isize - 1))
                .filter(|&there| geometry.solid(there) == Some(body))?;
            Some(
                (0..D).map(|a| weights[a][steps[a]]).product::<f64>()
                    * self.value_in(domain, there),
            )
        });
        let kept = || self.value_in(domain, first);
        terms
            .sum::<Option<f64>>()
            .or_else(|| self.value_by_wall(on, geometry, (body, cell), offset))
            .unwrap_or_else(kept)
    }

    /// The plane's value, and what the cell's own has beyond the plane. That fades over a cell, so a short way smooths little.
    fn value_by_wall(
        &self,
        on: &Equations<T, D>,
        geometry: &Geometry<D>,
        (body, cell): (usize, [isize; D]),
        offset: [f64; D],
    ) -> Option<f64> {
        let (value, gradient) = self.fit(on, geometry, (body, cell), offset)?;
        let Some(site) = site_of(geometry, cell).filter(|site| site.body == body) else {
            return Some(value);
        };
        let (domain, widths) = (&on.sweeper.domain, geometry.frame.widths(cell));
        let way = along(site.shift, offset, -1.0);
        let own = self.value_in(domain, cell);
        let cells: f64 = (0..D).map(|a| way[a].abs() / widths[a]).sum();
        Some(value + (1.0 - cells).max(0.0) * (own - value - dot(gradient, way)))
    }
}
