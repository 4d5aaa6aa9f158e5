//! Measures a closure's error: the part of the velocity that a projection would take away.
//!
//! That part is the gradient of a potential whose Laplacian is the divergence, so long waves make
//! up nearly all of it. The divergence is therefore summed into a small grid, and solved for there.

use std::array;
use std::collections::BTreeSet;
use std::sync::{Mutex, PoisonError};

use staggerflow_engine::raw::{Buffer, Cursor};
use staggerflow_mesh::{Axis, Grid, Location, Real, Side, box_indices};
use staggerflow_poisson::{
    ConjugateGradient, Direct, Laplacian, PoissonError, Solver, VariableLaplacian,
};

use crate::equations::{Equations, kinetic_energy};
use crate::error::FlowError;
use crate::problem::Body;
use crate::threads;

/// The sums that follow each layer's bins: of `P`, `P²`, `|u|²` and `(div u)²`.
const MOMENTS: usize = 4;
/// The conductance of a solid bin. It gives each pocket of fluid a potential.
const SEEPAGE: f64 = 1e-6;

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
    /// Never locked: the mutex only lets threads share a flow.
    solver: Mutex<Box<dyn Solver<f64>>>,
    bins: [usize; D],
    /// The bin of each cell of the whole grid, by axis.
    bin_of: [Vec<usize>; D],
    /// For each bin along the last axis, a layer of bins and then its moments.
    sums: Vec<f64>,
    divergence: Vec<f64>,
    potential: Vec<f64>,
}

impl<const D: usize> Gauge<D> {
    pub(super) fn new<T: Real>(on: &Equations<T, D>) -> Result<Self, FlowError> {
        let fine = on.sweeper.domain.grid().axes();
        let bins: [usize; D] =
            array::from_fn(|a| fine[a].cells().min(if D == 2 { 32 } else { 10 }));
        let mut axes = fine.clone();
        for (axis, bins) in axes.iter_mut().zip(bins) {
            let coarse = Axis::uniform(bins, 0.0, axis.length())?;
            *axis = if axis.is_periodic() { coarse } else { coarse.bounded() };
        }
        let open: Vec<Side> = on.boundaries.outflows().map(|(side, _)| side).collect();
        let laplacian =
            Laplacian::new(&Grid::new(axes)?, &open).map_err(FlowError::PoissonSetup)?;
        let bin_of = array::from_fn(|a| {
            let fraction = |cell| (fine[a].center(cell) - fine[a].faces()[0]) / fine[a].length();
            let bin = |cell| ((fraction(cell) * bins[a] as f64) as usize).min(bins[a] - 1);
            (0..fine[a].cells()).map(bin).collect()
        });
        let count = laplacian.cell_count();
        let solver = solver_around(&laplacian, &solid_bins(on, bins, &bin_of));
        Ok(Self {
            solver: solver.map_err(FlowError::PoissonSetup)?.into(),
            bins,
            bin_of,
            sums: vec![0.0; count + MOMENTS * bins[D - 1]],
            divergence: vec![0.0; count],
            potential: vec![0.0; count],
        })
    }

    /// The halos of the state must be valid.
    pub(super) fn read<T: Real>(&mut self, on: &Equations<T, D>, state: &[Buffer<T>]) -> Reading {
        let (grid, count) = (on.sweeper.domain.grid(), self.divergence.len());
        let layer = count / self.bins[D - 1];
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
        self.divergence.iter_mut().zip(binned()).for_each(|(mean, sum)| *mean = sum * count as f64);
        let solver = self.solver.get_mut().unwrap_or_else(PoisonError::into_inner);
        self.potential.fill(0.0);
        let long_waves = match solver.solve(&mut self.divergence, &mut self.potential) {
            // The energy of an unfinished potential is only too low.
            Ok(_) | Err(PoissonError::NotConverged { .. }) => {
                -self.potential.iter().zip(binned()).map(|(phi, div)| phi * div).sum::<f64>()
            }
            Err(_) => f64::INFINITY,
        };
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
        state: &[Buffer<T>],
        layer: usize,
        sums: &mut [f64],
    ) {
        let domain = &on.sweeper.domain;
        let (axes, mut starts) = (domain.grid().axes(), domain.owned(Location::Center));
        let [first, end] = [layer, layer + 1].map(|layer| {
            self.bin_of[D - 1].partition_point(|&bin| bin < layer) as isize - domain.first[D - 1]
        });
        starts[D - 1] = first.max(starts[D - 1].start)..end.min(starts[D - 1].end);
        let len = starts[0].len();
        starts[0].end = starts[0].start + 1;
        sums.fill(0.0);
        let (bins, moments) = sums.split_at_mut(sums.len() - MOMENTS);
        for start in box_indices(starts) {
            let index = domain.global(start);
            let area: f64 = (1..D).map(|a| axes[a].width(index[a] as isize)).product();
            let bins =
                &mut bins[if D == 2 { 0 } else { self.bin_of[1][index[1]] * self.bins[0] }..];
            for (cell, point) in (index[0]..).zip(Cursor::along(domain, domain.row(start, len))) {
                if on.bodies.as_ref().is_some_and(|bodies| bodies.passage.now.seals(point.index()))
                {
                    continue;
                }
                let divergence = on.divergence(point, state);
                let (energy, variable) = (kinetic_energy(point, state), point.get(&state[D]));
                let pressure =
                    on.model.closure.as_ref().map_or(variable, |c| c.pressure(variable, energy));
                let volume = area * axes[0].width(cell as isize);
                bins[self.bin_of[0][cell]] += volume * divergence;
                let terms = [pressure, pressure * pressure, 2.0 * energy, divergence * divergence];
                moments.iter_mut().zip(terms).for_each(|(sum, term)| *sum += volume * term);
            }
        }
    }
}

/// The bins that bodies at rest fill. A closure's error must go round them, and a projection's leak goes through.
fn solid_bins<T: Real, const D: usize>(
    on: &Equations<T, D>,
    bins: [usize; D],
    bin_of: &[Vec<usize>; D],
) -> BTreeSet<[usize; D]> {
    let bodies = on.bodies.as_ref().filter(|bodies| bodies.all().all(Body::is_at_rest));
    let Some(bodies) = bodies.filter(|_| on.model.closure.is_some()) else {
        return BTreeSet::new();
    };
    let (domain, mut cells) = (&on.sweeper.domain, vec![[0.0; 2]; bins.iter().product()]);
    for cell in box_indices(domain.owned(Location::Center)) {
        let index = domain.global(cell);
        let bin = (0..D).rfold(0, |bin, a| bin * bins[a] + bin_of[a][index[a]]);
        cells[bin][usize::from(bodies.passage.now.seals(cell))] += 1.0;
    }
    domain.partition.peers().sum(cells.as_flattened_mut());
    let all = box_indices(bins.map(|bins| 0..bins)).zip(cells);
    all.filter(|&(_, [fluid, sealed])| fluid == 0.0 && sealed > 0.0).map(|(bin, _)| bin).collect()
}

fn solver_around<const D: usize>(
    laplacian: &Laplacian<f64, D>,
    solid: &BTreeSet<[usize; D]>,
) -> Result<Box<dyn Solver<f64>>, PoissonError> {
    let direct = Direct::new(laplacian)?;
    if solid.is_empty() {
        return Ok(Box::new(direct));
    }
    let operator = VariableLaplacian::new(laplacian, |axis, above| {
        let mut below = above;
        below[axis] = above[axis].wrapping_sub(1);
        if solid.contains(&below) || solid.contains(&above) { SEEPAGE } else { 1.0 }
    })?;
    Ok(Box::new(ConjugateGradient::new(operator, direct).tolerance(1e-3).max_iterations(100)))
}
