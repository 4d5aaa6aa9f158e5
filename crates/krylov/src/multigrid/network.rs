//! One field's equation as a network of conductances, and that network on a coarser grid.
//!
//! Walls, bodies and drags are all *sinks*, which tie a value to zero. So a body that is smaller than a coarse cell still acts there.

use std::array;

use super::stencil::Stencil;
use super::transfer::{Coarsening, Group};
use crate::lattice::Lattice;
use crate::vectors::{map, update};

pub(super) struct Network {
    /// Its number, which tells where it lies.
    field: usize,
    /// Zero for a value that is no unknown.
    masses: Vec<f32>,
    sinks: Vec<f32>,
    /// What a pressure pushes on, or for a scalar its volume.
    pub(super) areas: Vec<f32>,
    /// By axis, to the value before.
    links: Vec<Vec<f32>>,
}

/// A coarsening along one axis.
#[derive(Clone, Copy)]
struct Step<'a> {
    axis: usize,
    fine: &'a Lattice,
    coarse: &'a Lattice,
    groups: &'a [Group],
}

impl Step<'_> {
    /// A coarse field, from the place of each group's first value and the group's number.
    fn gather(&self, value: impl Fn(usize, usize) -> f32 + Sync) -> Vec<f32> {
        let (Self { axis, fine, coarse, groups }, mut field) = (*self, self.coarse.field());
        coarse.for_slabs(&mut field, |slab, part| {
            for mut row in coarse.rows_of(slab) {
                let (to, number) = (
                    &mut part[coarse.layout.at(row) - slab.start..][..coarse.layout.counts[0]],
                    row[axis],
                );
                row[axis] = groups[number].first;
                let (at, values) = (fine.layout.at(row), to.iter_mut().enumerate());
                match axis {
                    0 => values.for_each(|(i, to)| *to = value(at + groups[i].first, i)),
                    _ => values.for_each(|(i, to)| *to = value(at + i, number)),
                }
            }
        });
        field
    }
}

impl Network {
    /// The diffusivities are those of the cells, with their ghosts, and are zero in a cell that takes no part.
    pub(super) fn new(
        on: &Lattice,
        field: usize,
        [masses, sinks, diffusivities]: [&[f32]; 3],
    ) -> Self {
        let strides = on.layout.strides;
        let own = if field < on.dimensions() { strides[field] } else { 0 };
        // Between two cells, or in the one that takes part.
        let mean = |a: f32, b: f32| if a > 0.0 && b > 0.0 { 0.5 * (a + b) } else { a + b };
        let mut at_values = on.field();
        map(&mut at_values[own..], &diffusivities[own..], diffusivities, mean);
        on.fill_ghosts(&mut at_values);
        let links = (0..on.dimensions()).map(|axis| {
            let mut links = on.product(|a, line, index| match on.is_on_faces(field, a) {
                on_faces if a != axis => line.extent(index, on_faces),
                true => line.width(index - 1).recip(),
                false => line.gap(index).recip(),
            });
            let (stride, mut between) = (strides[axis], diffusivities.to_vec());
            if field != axis {
                map(&mut between[..on.layout.len - stride], &at_values[stride..], &at_values, mean);
            }
            update(&mut links[stride..], &between, |link, diffusivity| link * diffusivity);
            links
        });
        let areas =
            on.product(|a, line, i| if on.is_on_faces(field, a) { 1.0 } else { line.width(i) });
        let (masses, sinks) = (masses.to_vec(), sinks.to_vec());
        Self { field, masses, sinks, areas, links: links.collect() }.tidied(on)
    }

    /// Leaves nothing at a value that is no unknown, and fills the ghosts.
    fn tidied(mut self, on: &Lattice) -> Self {
        on.fill_ghosts(&mut self.masses);
        let masses = &self.masses;
        let mask = |values: &mut [f32], masses: &[f32]| {
            update(values, masses, |value, mass| if mass > 0.0 { value } else { 0.0 });
        };
        for (axis, links) in self.links.iter_mut().enumerate() {
            mask(&mut links[on.layout.strides[axis]..], masses);
            if on.lines[axis].is_flat() {
                links.fill(0.0);
            }
        }
        for values in self.links.iter_mut().chain([&mut self.sinks, &mut self.areas]) {
            mask(values, masses);
            on.fill_ghosts(values);
        }
        self
    }

    /// On the next grid. Parallel paths are joined before those in series, so that one which is blocked does not block the others.
    pub(super) fn coarsened(self, fine: &Lattice, coarsening: &Coarsening) -> Self {
        let mut axes = Vec::from_iter(0..fine.dimensions());
        axes.sort_by_key(|&axis| axis == self.field);
        let join = |(network, fine): (Self, Lattice), &axis: &usize| {
            let coarse = fine.with_line(axis, coarsening.coarse.lines[axis].clone());
            (network.joined_along(axis, [&fine, &coarse], coarsening), coarse)
        };
        axes.iter().fold((self, fine.clone()), join).0
    }

    fn joined_along(
        &self,
        axis: usize,
        [fine, coarse]: [&Lattice; 2],
        coarsening: &Coarsening,
    ) -> Self {
        let (on_faces, stride) = (fine.is_on_faces(self.field, axis), fine.layout.strides[axis]);
        let groups = &coarsening.groups[axis];
        let step = Step { axis, fine, coarse, groups };
        let sum = |values: &[f32], at: usize, number: usize| {
            let [before, after] = groups[number].shares(on_faces);
            before * values[at - stride] + values[at] + after * values[at + stride]
        };
        let along = &self.links[axis];
        let series = |at: usize, number: usize| match (on_faces, groups[number].before > 0.0) {
            (true, true) if along[at] > 0.0 => {
                along[at] * along[at - stride] / (along[at] + along[at - stride])
            }
            (true, _) => along[at],
            (false, _) => along[at] * groups[number].nearness,
        };
        let links = self.links.iter().enumerate().map(|(other, links)| match other == axis {
            true => step.gather(series),
            false => step.gather(|at, number| sum(links, at, number)),
        });
        let masses = step.gather(|at, number| {
            if on_faces && self.masses[at] == 0.0 { 0.0 } else { sum(&self.masses, at, number) }
        });
        let sinks = step.gather(|at, number| match !on_faces && groups[number].after > 0.0 {
            true => self.sink_of_pair([at, at + stride], along[at + stride]),
            false => sum(&self.sinks, at, number),
        });
        let areas =
            step.gather(
                |at, number| if on_faces { self.areas[at] } else { sum(&self.areas, at, number) },
            );
        Self { field: self.field, masses, sinks, areas, links: links.collect() }.tidied(coarse)
    }

    /// What two values that are pushed alike resist with. Where one has all of the sink, the link between them is in series with it.
    fn sink_of_pair(&self, pair: [usize; 2], link: f32) -> f32 {
        let [[s, t], [a, b]] =
            [&self.sinks, &self.areas].map(|all| pair.map(|at| f64::from(all[at])));
        // With half of the link, a plane wall keeps its place.
        let (link, share) = (0.5 * f64::from(link), a / (a + b));
        let [first, second] = [s.max(0.0), t.max(0.0)];
        let compliance = share.powi(2) * second + (1.0 - share).powi(2) * first + link;
        match a * b > 0.0 && compliance > 0.0 {
            true => {
                ((first * second + link * (first + second)) / compliance + s.min(0.0) + t.min(0.0))
                    as f32
            }
            false => (s + t) as f32,
        }
    }

    /// With the flow through each face, and a rate of decay. Convection is central where that leaves every coupling positive, and
    /// elsewhere as little upwind as does so: Spalding's hybrid scheme.
    pub(super) fn stencil(&self, on: &Lattice, flows: &[Vec<f32>], shift: f32) -> Stencil {
        let (strides, len) = (on.layout.strides, on.layout.len);
        let own = if self.field < on.dimensions() { strides[self.field] } else { 0 };
        let couplings: [[Vec<f32>; 2]; 3] = array::from_fn(|axis| {
            let (Some(flows), Some(links)) = (flows.get(axis), self.links.get(axis)) else {
                return Default::default();
            };
            let (mut through, mut couplings) = (on.field(), [on.field(), on.field()]);
            if on.lines[axis].is_flat() {
                return couplings;
            }
            map(&mut through[own..], &flows[own..], flows, |here, before| 0.5 * (here + before));
            on.fill_ghosts(&mut through);
            let hybrid = |link: f32, inflow: f32| (link + 0.5 * inflow).max(inflow).max(0.0);
            map(&mut couplings[0], links, &through, hybrid);
            let (stride, high) = (strides[axis], &mut couplings[1]);
            map(&mut high[..len - stride], &links[stride..], &through[stride..], |link, out| {
                hybrid(link, -out)
            });
            couplings
        });
        let mut leaks = on.field();
        map(&mut leaks, &self.sinks, &self.masses, |sink, mass| {
            if mass > 0.0 { sink.max(0.0) + shift * mass } else { f32::INFINITY }
        });
        Stencil::new(on, couplings, leaks)
    }
}
