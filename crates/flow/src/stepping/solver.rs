//! Which Poisson solver a flow has, and how a field gets to it.

use std::fmt;
use std::sync::{Arc, Mutex, PoisonError};

use staggerflow_engine::raw::{Buffer, Domain, Row};
use staggerflow_mesh::{Grid, Location, Real, Side};
use staggerflow_poisson::{ConjugateGradient, Direct, Laplacian, PoissonError, Solver, Ssor};

use super::PoissonMethod;
use crate::equations::Equations;
use crate::error::FlowError;
use crate::problem::Boundaries;

type MakeSolver<T, const D: usize> =
    dyn Fn(&Laplacian<T, D>) -> Result<Box<dyn Solver<T>>, PoissonError> + Send + Sync;

#[derive(Clone)]
pub(crate) struct PoissonChoice<T, const D: usize> {
    /// A user's solver, which takes the place of the method.
    pub(crate) own: Option<Arc<MakeSolver<T, D>>>,
    pub(crate) method: PoissonMethod,
    pub(crate) tolerance: f64,
}

impl<T, const D: usize> fmt::Debug for PoissonChoice<T, D> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.own {
            Some(_) => f.write_str("Own"),
            None => write!(f, "{:?} to {:e}", self.method, self.tolerance),
        }
    }
}

impl<T: Real, const D: usize> PoissonChoice<T, D> {
    pub(crate) fn is_direct(&self, grid: &Grid<D>) -> bool {
        let applies = || Laplacian::<T, D>::new(grid, &[]).is_ok_and(|on| Direct::applies_to(&on));
        self.own.is_none()
            && (self.method == PoissonMethod::Direct
                || self.method == PoissonMethod::Auto && applies())
    }

    /// The multiplications for each cell in the direct solver's dense transforms, if it is the solver.
    pub(crate) fn dense_work(&self, grid: &Grid<D>) -> Option<f64> {
        let laplacian = Laplacian::<T, D>::new(grid, &[]).ok().filter(|_| self.is_direct(grid))?;
        let entries = Direct::dense_entries(&laplacian).ok()?;
        Some((0..D).map(|a| entries[a] as f64 / grid.cells()[a] as f64).sum())
    }

    /// The most memory that the solver takes, in fields and in further bytes.
    pub(crate) fn memory(
        &self,
        domain: &Domain<D>,
        boundaries: &Boundaries<D>,
    ) -> Result<(usize, usize), FlowError> {
        if !self.is_direct(domain.grid()) {
            return Ok((4, 0));
        }
        let entries = Direct::dense_entries(&laplacian::<T, D>(domain, boundaries)?)
            .map_err(FlowError::PoissonSetup)?;
        let (all, most) = (entries.iter().sum::<usize>(), entries.into_iter().max().unwrap_or(0));
        Ok((0, 2 * all * size_of::<T>() + 5 * most * size_of::<f64>()))
    }
}

fn laplacian<T: Real, const D: usize>(
    domain: &Domain<D>,
    boundaries: &Boundaries<D>,
) -> Result<Laplacian<T, D>, FlowError> {
    let fixed: Vec<Side> = boundaries.outflows().map(|(side, _)| side).collect();
    Laplacian::distributed(&domain.partition, &fixed).map_err(FlowError::PoissonSetup)
}

pub(super) enum FieldSolver<T> {
    /// It works in the field itself.
    Direct(Box<Direct<T>>),
    /// Any other has two vectors without ghosts.
    Packed {
        /// Never locked: the mutex only lets threads share a flow whose solver they do not use.
        solver: Mutex<Box<dyn Solver<T>>>,
        rhs: Buffer<T>,
        solution: Buffer<T>,
    },
}

impl<T: Real> FieldSolver<T> {
    pub(super) fn new<const D: usize>(
        on: &Equations<T, D>,
        choice: &PoissonChoice<T, D>,
    ) -> Result<Self, FlowError> {
        let domain = &on.sweeper.domain;
        let laplacian = laplacian(domain, &on.boundaries)?;
        let cells = laplacian.cell_count();
        let solver: Box<dyn Solver<T>> = if let Some(make) = &choice.own {
            make(&laplacian).map_err(FlowError::PoissonSetup)?
        } else if choice.is_direct(domain.grid()) {
            return Ok(Self::Direct(
                Direct::new(&laplacian).map_err(FlowError::PoissonSetup)?.into(),
            ));
        } else {
            let preconditioner = Ssor::new(&laplacian);
            Box::new(ConjugateGradient::new(laplacian, preconditioner).tolerance(choice.tolerance))
        };
        Ok(Self::Packed {
            solver: solver.into(),
            rhs: domain.buffer(cells),
            solution: domain.buffer(cells),
        })
    }

    /// Replaces a right-hand side by the pressure that it gives, starting from `guess` or zero.
    pub(super) fn solve<const D: usize>(
        &mut self,
        on: &Equations<T, D>,
        field: &mut Buffer<T>,
        guess: Option<&Buffer<T>>,
    ) -> Result<(), FlowError> {
        let owned = on.sweeper.domain.owned(Location::Center);
        let (solver, rhs, solution) = match self {
            Self::Direct(direct) => {
                let first = on.sweeper.domain.row(owned.map(|range| range.start), 1);
                let values = &mut field.as_mut_slice()[first.offset..];
                let strides = first.strides.map(isize::unsigned_abs);
                return direct.solve_in_place(values, &strides).map_err(FlowError::Poisson);
            }
            Self::Packed { solver, rhs, solution } => (solver, rhs, solution),
        };
        let packed = |row: Row<D>| {
            let within = |axis: usize| (row.start[axis] - owned[axis].start) as usize;
            (0..D).rev().fold(0, |offset, axis| offset * owned[axis].len() + within(axis))
        };
        if guess.is_none() {
            solution.as_mut_slice().fill(T::zero());
        }
        on.sweeper.for_each_row(Location::Center, &|row| {
            rhs.copy_from(packed(row), field, row.offset, row.len);
            if let Some(guess) = guess {
                solution.copy_from(packed(row), guess, row.offset, row.len);
            }
        });
        let solver = solver.get_mut().unwrap_or_else(PoisonError::into_inner);
        solver.solve(rhs.as_mut_slice(), solution.as_mut_slice()).map_err(FlowError::Poisson)?;
        on.sweeper.for_each_row(Location::Center, &|row| {
            field.copy_from(row.offset, solution, packed(row), row.len);
        });
        Ok(())
    }
}
