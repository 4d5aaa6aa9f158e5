//! A small grid over the box, on which the potential of a divergence is cheap to find.

use std::array;
use std::sync::{Mutex, PoisonError};

use staggerflow_engine::raw::Domain;
use staggerflow_mesh::{Axis, Grid, Location, Side, box_indices};
use staggerflow_poisson::{
    ConjugateGradient, Direct, Laplacian, PoissonError, Solver, VariableLaplacian,
};

use crate::error::FlowError;
use crate::problem::Boundaries;
use crate::solid::Geometry;

/// The conductance of a solid bin. It gives each pocket of fluid a potential.
const SEEPAGE: f64 = 1e-6;

pub(super) struct Bins<const D: usize> {
    pub(super) counts: [usize; D],
    /// The bin of each cell of the whole grid, by axis.
    pub(super) of_cell: [Vec<usize>; D],
    laplacian: Laplacian<f64, D>,
    /// Never locked: the mutex only lets threads share a flow.
    solver: Mutex<Box<dyn Solver<f64>>>,
    is_solid: Vec<bool>,
    divergence: Vec<f64>,
    potential: Vec<f64>,
}

impl<const D: usize> Bins<D> {
    pub(super) fn new(grid: &Grid<D>, boundaries: &Boundaries<D>) -> Result<Self, FlowError> {
        let fine = grid.axes();
        let counts: [usize; D] =
            array::from_fn(|a| fine[a].cells().min(if D == 2 { 32 } else { 10 }));
        let mut axes = fine.clone();
        for (axis, count) in axes.iter_mut().zip(counts) {
            let coarse = Axis::uniform(count, 0.0, axis.length())?;
            *axis = if axis.is_periodic() { coarse } else { coarse.bounded() };
        }
        let open: Vec<Side> = boundaries.outflows().map(|(side, _)| side).collect();
        let laplacian =
            Laplacian::new(&Grid::new(axes)?, &open).map_err(FlowError::PoissonSetup)?;
        let of_cell = array::from_fn(|a| {
            let fraction = |cell| (fine[a].center(cell) - fine[a].faces()[0]) / fine[a].length();
            let bin = |cell| ((fraction(cell) * counts[a] as f64) as usize).min(counts[a] - 1);
            (0..fine[a].cells()).map(bin).collect()
        });
        let (direct, all) = (Direct::new(&laplacian), laplacian.cell_count());
        Ok(Self {
            counts,
            of_cell,
            laplacian,
            solver: Mutex::new(Box::new(direct.map_err(FlowError::PoissonSetup)?)),
            is_solid: vec![false; all],
            divergence: vec![0.0; all],
            potential: vec![0.0; all],
        })
    }

    pub(super) fn len(&self) -> usize {
        self.potential.len()
    }

    fn number(&self, bin: [usize; D]) -> usize {
        (0..D).rfold(0, |number, a| number * self.counts[a] + bin[a])
    }

    /// Shuts the bins that bodies fill. An error beside a long body must go all the way round it.
    pub(super) fn shut(
        &mut self,
        geometry: &Geometry<D>,
        domain: &Domain<D>,
    ) -> Result<(), PoissonError> {
        let mut cells = vec![[0.0; 2]; self.len()];
        for cell in box_indices(domain.owned(Location::Center)) {
            let index = domain.global(cell);
            let bin = self.number(array::from_fn(|a| self.of_cell[a][index[a]]));
            cells[bin][usize::from(geometry.solid(cell).is_some())] += 1.0;
        }
        domain.partition.peers().sum(cells.as_flattened_mut());
        let is_solid =
            Vec::from_iter(cells.iter().map(|&[open, sealed]| open == 0.0 && sealed > 0.0));
        if is_solid == self.is_solid {
            return Ok(());
        }
        let operator = VariableLaplacian::new(&self.laplacian, |axis, face| {
            let is_shut = |back: usize| {
                let mut bin = face;
                bin[axis] = face[axis].saturating_sub(back).min(self.counts[axis] - 1);
                is_solid[self.number(bin)]
            };
            if is_shut(0) || is_shut(1) { SEEPAGE } else { 1.0 }
        })?;
        let solver = ConjugateGradient::new(operator, Direct::new(&self.laplacian)?);
        self.solver = Mutex::new(Box::new(solver.tolerance(1e-3).max_iterations(100)));
        self.is_solid = is_solid;
        Ok(())
    }

    /// The mean square gradient of the potential, from each bin's share of the mean divergence.
    pub(super) fn energy<'a>(&mut self, shares: impl Iterator<Item = &'a f64> + Clone) -> f64 {
        let all = self.len() as f64;
        self.divergence
            .iter_mut()
            .zip(shares.clone())
            .for_each(|(mean, share)| *mean = share * all);
        self.potential.fill(0.0);
        let solver = self.solver.get_mut().unwrap_or_else(PoisonError::into_inner);
        match solver.solve(&mut self.divergence, &mut self.potential) {
            // The energy of an unfinished potential is only too low.
            Ok(_) | Err(PoissonError::NotConverged { .. }) => {
                -self.potential.iter().zip(shares).map(|(phi, share)| phi * share).sum::<f64>()
            }
            Err(_) => f64::INFINITY,
        }
    }
}
