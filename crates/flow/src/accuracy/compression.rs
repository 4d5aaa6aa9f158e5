//! Measures a closure's error, or a projection's around bodies: the part of the velocity that an exact
//! projection would take away.
//!
//! That part is the gradient of a potential whose Laplacian is the divergence, so long waves make
//! up nearly all of it. The divergence is therefore summed into a small grid, and solved for there.

use staggerflow_engine::raw::Cursor;
use staggerflow_mesh::{Grid, Location, Real, box_indices};

use super::bins::Bins;
use crate::equations::{Equations, State, kinetic_energy};
use crate::error::FlowError;
use crate::problem::Boundaries;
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

    /// The halos of the state must be valid.
    pub(super) fn read<T: Real>(&mut self, on: &Equations<T, D>, state: &State<T, D>) -> Reading {
        let (grid, count) = (on.sweeper.domain.grid(), self.bins.len());
        if let Some(bodies) = on.bodies.as_ref().filter(|_| !self.is_placed) {
            let shut = self.bins.shut(&bodies.passage.now, &on.sweeper.domain);
            self.is_placed = shut.is_ok() && !bodies.passage.is_shifting();
        }
        let layer = count / self.bins.counts[D - 1];
        let mut sums = std::mem::take(&mut self.sums);
        let add = |number: usize, sums: &mut [f64]| self.sum_layer(on, state, number, sums);
        if on.sweeper.threads(1) > 1 {
            threads::for_each_chunk(&mut sums, layer + MOMENTS, &add);
        } else {
            sums.chunks_mut(layer + MOMENTS).zip(0..).for_each(|(sums, number)| add(number, sums));
        }
        on.sweeper.domain.partition.peers().sum(&mut sums);
        sums.iter_mut().for_each(|sum| *sum /= grid.volume());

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

    #[inline(never)]
    fn sum_layer<T: Real>(
        &self,
        on: &Equations<T, D>,
        state: &State<T, D>,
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
        sums.fill(0.0);
        let (bins, moments) = sums.split_at_mut(sums.len() - MOMENTS);
        for start in box_indices(starts) {
            let index = domain.global(start);
            let area: f64 = (1..D).map(|a| axes[a].width(index[a] as isize)).product();
            let bins = &mut bins
                [if D == 2 { 0 } else { self.bins.of_cell[1][index[1]] * self.bins.counts[0] }..];
            for (cell, point) in (index[0]..).zip(Cursor::along(domain, domain.row(start, len))) {
                if on.bodies.as_ref().is_some_and(|bodies| bodies.passage.now.seals(point.index()))
                {
                    continue;
                }
                let divergence = on.divergence(point, state);
                let (energy, variable) =
                    (kinetic_energy(point, state), point.get(state.variable()));
                let pressure =
                    on.model.closure.as_ref().map_or(variable, |c| c.pressure(variable, energy));
                let volume = area * axes[0].width(cell as isize);
                bins[self.bins.of_cell[0][cell]] += volume * divergence;
                let terms = [pressure, pressure * pressure, 2.0 * energy, divergence * divergence];
                moments.iter_mut().zip(terms).for_each(|(sum, term)| *sum += volume * term);
            }
        }
    }
}
