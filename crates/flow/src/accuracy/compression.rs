//! Measures a closure's error: the part of the velocity that an exact projection
//! would take away.
//!
//! That part is the gradient of a potential whose Laplacian is the divergence, so long waves make
//! up nearly all of it. The divergence is therefore summed into a small grid, and solved for there.

use std::array;

use staggerflow_engine::raw::{AnyCursor, Buffer, Cursor, Integrand, TracedCursor, per_axis};
use staggerflow_mesh::{Grid, Location, Real, box_indices, stencil};

use super::bins::Bins;
use crate::equations::{Equations, Ones, State};
use crate::error::FlowError;
use crate::problem::Boundaries;
use crate::stepping::divergence;
use crate::threads;

/// The sums that follow each layer's bins: of `P`, `P²`, `|u|²` and `(div u)²`.
const MOMENTS: usize = 4;

/// Root mean squares over the box.
#[derive(Debug, Clone, Copy)]
pub(super) struct Reading {
    pub(super) irrotational: f64,
    /// The divergence, but for its short waves.
    pub(super) long_divergence: f64,
    pub(super) speed: f64,
    /// About its mean.
    pub(super) pressure: f64,
}

pub(super) struct Gauge<const D: usize> {
    bins: Bins<D>,
    /// Whether the bins know of the bodies where they are.
    is_placed: bool,
    /// For each bin along the last axis, a layer of bins and then its moments.
    sums: Vec<f64>,
}

impl<const D: usize> Gauge<D> {
    pub(super) fn new(grid: &Grid<D>, boundaries: &Boundaries<D>) -> Result<Self, FlowError> {
        let bins = Bins::new(grid, boundaries)?;
        let sums = vec![0.0; bins.len() + MOMENTS * bins.counts[D - 1]];
        Ok(Self { bins, is_placed: false, sums })
    }

    pub(super) fn read<T: Real>(
        &mut self,
        on: &Equations<T, D>,
        state: &State<T, D>,
        scratch: &State<T, D>,
    ) -> Reading {
        let closure = on.model.closure.as_ref();
        let terms = Terms {
            velocity: state,
            divergence: &scratch[0],
            pressure: closure.map_or(state, |_| scratch).variable(),
            fluid: None,
        };
        on.sweeper.sweep(&[state.velocity()], 1, &|_, block| {
            divergence(on, state, terms.divergence, block);
            closure.into_iter().for_each(|closure| {
                closure.pressure_difference(&on.sweeper, state, None, terms.pressure, block)
            });
        });
        let (grid, count) = (on.sweeper.domain.grid(), self.bins.len());
        if let Some(bodies) = on.bodies.as_ref().filter(|_| !self.is_placed) {
            let shut = self.bins.shut(&bodies.masks.now, &on.sweeper.domain);
            self.is_placed = shut.is_ok() && !bodies.masks.is_shifting();
        }
        let layer = count / self.bins.counts[D - 1];
        let mut sums = std::mem::take(&mut self.sums);
        let add = |number: usize, sums: &mut [f64]| self.sum_layer(on, terms, number, sums);
        sums.fill(0.0);
        if on.sweeper.is_on_device() {
            let fluid = on.bodies.as_ref().map(|bodies| {
                on.sweeper.visit_owned(Ones(&scratch[1]));
                bodies.sealed.clear(&on.sweeper, &scratch[1], on.sweeper.whole());
                &scratch[1]
            });
            // A tile counts for the bin of its middle cell.
            let tile =
                array::from_fn(|a| (grid.cells()[a] / (4 * self.bins.counts[a])).clamp(1, 16));
            let values = |cell: TracedCursor<'_, T, D>| Terms { fluid, ..terms }.at(cell).into();
            on.sweeper.sum_tiles(Location::Center, tile, &values, &mut |tile, parts| {
                let cell =
                    on.sweeper.domain.global(tile.map(|cells| (cells.start + cells.end) / 2));
                let sums = &mut sums[self.bins.of_cell[D - 1][cell[D - 1]] * (layer + MOMENTS)..]
                    [..layer + MOMENTS];
                self.add(sums, cell, 1.0, array::from_fn(|k| parts[k]));
            });
        } else if on.sweeper.threads(1) > 1 {
            threads::for_each_chunk(&mut sums, layer + MOMENTS, &add);
        } else {
            sums.chunks_mut(layer + MOMENTS).zip(0..).for_each(|(sums, number)| add(number, sums));
        }
        on.sweeper.domain.partition.peers().sum(&mut sums);

        let layers = || sums.chunks(layer + MOMENTS);
        let moment = |k: usize| layers().map(|sums| sums[layer + k]).sum::<f64>();
        let binned = || layers().flat_map(|sums| &sums[..layer]);
        let long_waves = self.bins.energy(binned());
        // What the bins miss is at least as long as the shortest wave.
        let spacings = grid.axes().iter().map(|axis| axis.length() / axis.cells() as f64);
        // Bodies have their divergence in the finest cells.
        let finest = on.bodies.as_ref().map_or(f64::INFINITY, |_| on.medium.widths()[0]);
        let short_waves = moment(3) * (0.3 * spacings.fold(finest, f64::min)).powi(2);
        let fluid = on.fluid_share();
        let reading = Reading {
            irrotational: (long_waves.max(short_waves) / fluid).sqrt(),
            long_divergence: (binned().map(|sum| sum * sum).sum::<f64>() * count as f64).sqrt(),
            speed: (moment(2) / fluid).sqrt(),
            pressure: (moment(1) / fluid - (moment(0) / fluid).powi(2)).max(0.0).sqrt(),
        };
        self.sums = sums;
        reading
    }

    /// Adds the terms of a part of the box to the sums of its layer.
    #[inline(always)]
    fn add(
        &self,
        sums: &mut [f64],
        cell: [usize; D],
        share: f64,
        [divergence, terms @ ..]: [f64; 1 + MOMENTS],
    ) {
        let (bins, moments) = sums.split_at_mut(sums.len() - MOMENTS);
        let row = if D == 2 { 0 } else { self.bins.of_cell[1][cell[1]] * self.bins.counts[0] };
        bins[row + self.bins.of_cell[0][cell[0]]] += share * divergence;
        moments.iter_mut().zip(terms).for_each(|(sum, term)| *sum += share * term);
    }

    #[inline(never)]
    fn sum_layer<T: Real>(
        &self,
        on: &Equations<T, D>,
        terms: Terms<'_, T>,
        layer: usize,
        sums: &mut [f64],
    ) {
        let domain = &on.sweeper.domain;
        let (axes, mut starts) = (domain.grid().axes(), domain.owned(Location::Center));
        let [first, end] = [layer, layer + 1].map(|layer| {
            self.bins.of_cell[D - 1].partition_point(|&bin| bin < layer) as isize
                - domain.first[D - 1]
        });
        starts[D - 1] = first.max(starts[D - 1].start)..end.min(starts[D - 1].end);
        let len = starts[0].len();
        starts[0].end = starts[0].start + 1;
        for start in box_indices(starts) {
            let area: f64 = (1..D).map(|a| axes[a].width(start[a] + domain.first[a])).product();
            let section = area / domain.grid().volume();
            for cell in Cursor::along(domain, domain.row(start, len)) {
                if on
                    .bodies
                    .as_ref()
                    .is_none_or(|bodies| bodies.masks.now.solid(cell.index()).is_none())
                {
                    let index = domain.global(cell.index());
                    self.add(
                        sums,
                        index,
                        section * axes[0].width(index[0] as isize),
                        terms.at(cell),
                    );
                }
            }
        }
    }
}

/// The divergence, and then the terms of the moments.
#[derive(Clone, Copy)]
struct Terms<'a, T> {
    velocity: &'a [Buffer<T>],
    divergence: &'a Buffer<T>,
    pressure: &'a Buffer<T>,
    /// One in the cells that count, if not all do.
    fluid: Option<&'a Buffer<T>>,
}

impl<T: Real, const D: usize> Integrand<T, D, { 1 + MOMENTS }> for Terms<'_, T> {
    #[inline(always)]
    fn at<C: AnyCursor<T, D>>(self, cell: C) -> [C::Value; 1 + MOMENTS] {
        let (divergence, pressure) = (cell.get(self.divergence), cell.get(self.pressure));
        let energy = stencil::kinetic_energy(
            &per_axis::<_, D>(|a| cell.samples(&self.velocity[a])),
            stencil::HERE,
        );
        let terms =
            [divergence, pressure, pressure * pressure, energy * 2.0, divergence * divergence];
        self.fluid.map_or(terms, |fluid| terms.map(|term| term * cell.get(fluid)))
    }
}
