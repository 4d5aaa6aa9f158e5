//! Which Poisson solver a flow has, and how a field gets to it.

use std::fmt;
use std::sync::{Arc, Mutex, PoisonError};

use staggerflow_engine::raw::{Buffer, Domain, Link, Row};
use staggerflow_mesh::{Grid, Location, Real, Side};
use staggerflow_poisson::{
    ConjugateGradient, DevicePasses, Direct, Laplacian, Multigrid, PoissonError, Solver, Ssor,
};

use super::PoissonMethod;
use crate::equations::Equations;
use crate::error::FlowError;
use crate::problem::Boundaries;
use crate::threads::expected_threads;

/// That of an iterative solver, unless one is given.
const TOLERANCE: f64 = 1e-12;

type MakeSolver<T, const D: usize> =
    dyn Fn(&Laplacian<T, D>) -> Result<Box<dyn Solver<T>>, PoissonError> + Send + Sync;

#[derive(Clone)]
pub(crate) struct PoissonChoice<T, const D: usize> {
    /// A user's solver, which takes the place of the method.
    pub(crate) own: Option<Arc<MakeSolver<T, D>>>,
    pub(crate) method: PoissonMethod,
    pub(crate) tolerance: Option<f64>,
}

impl<T, const D: usize> fmt::Debug for PoissonChoice<T, D> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.own {
            Some(_) => f.write_str("Own"),
            None => write!(f, "{:?} to {:e}", self.method, self.tolerance.unwrap_or(TOLERANCE)),
        }
    }
}

/// The solver that a choice comes to.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum SolverKind {
    /// With this many multiplications of each cell in its dense transforms.
    Direct(f64),
    Multigrid,
    /// CG+SSOR, or a user's.
    Other,
}

/// Multigrid is the faster above this many dense multiplications. For the two solves of a
/// closure's start it is above half as many, since the eigenvectors must first be found.
const MOST_DENSE_WORK: f64 = 1024.0;

/// About what the direct solver holds for each cell of the longest axis, for its tables and for each thread.
const SCRATCH_BYTES: usize = 640;

impl<T: Real, const D: usize> PoissonChoice<T, D> {
    /// For the projection if `is_kept`, and otherwise for a closure's start.
    pub(crate) fn kind(&self, grid: &Grid<D>, ranks: usize, is_kept: bool) -> SolverKind {
        let work = dense_work::<T, D>(grid);
        let most = if is_kept { MOST_DENSE_WORK } else { 0.5 * MOST_DENSE_WORK };
        match self.method {
            _ if self.own.is_some() => SolverKind::Other,
            PoissonMethod::Direct => SolverKind::Direct(work),
            PoissonMethod::Auto if D == 2 && ranks == 1 && work > most => SolverKind::Multigrid,
            PoissonMethod::Auto if work.is_finite() => SolverKind::Direct(work),
            _ => SolverKind::Other,
        }
    }

    pub(crate) fn kind_on(&self, domain: &Domain<D>, is_kept: bool) -> SolverKind {
        self.kind(domain.grid(), domain.partition.peers().count(), is_kept)
    }

    /// That of the projection's steps. Only the direct solver runs on a device, so there it is the automatic choice wherever it applies.
    pub(crate) fn kind_in_steps(&self, domain: &Domain<D>, is_on_device: bool) -> SolverKind {
        match self.kind_on(domain, true) {
            SolverKind::Multigrid if is_on_device => Some(dense_work::<T, D>(domain.grid()))
                .filter(|work| work.is_finite())
                .map_or(SolverKind::Multigrid, SolverKind::Direct),
            kind => kind,
        }
    }

    /// The most memory that the solver takes, in fields and in further bytes.
    pub(crate) fn memory(
        &self,
        domain: &Domain<D>,
        boundaries: &Boundaries<D>,
        is_kept: bool,
    ) -> Result<(usize, usize), FlowError> {
        match self.kind_on(domain, is_kept) {
            SolverKind::Multigrid => return Ok((8, 0)),
            SolverKind::Other => return Ok((4, 0)),
            SolverKind::Direct(_) => {}
        }
        let entries = Direct::dense_entries(&laplacian::<T, D>(domain, boundaries)?)
            .map_err(FlowError::PoissonSetup)?;
        let (all, most) = (entries.iter().sum::<usize>(), entries.into_iter().max().unwrap_or(0));
        let longest = domain.grid().cells().into_iter().max().unwrap_or(0);
        let scratch = SCRATCH_BYTES * longest * (1 + expected_threads());
        Ok((0, 2 * all * size_of::<T>() + scratch + 5 * most * size_of::<f64>()))
    }
}

/// The multiplications of each cell in the direct solver's dense transforms. They are infinite if it does not apply.
fn dense_work<T: Real, const D: usize>(grid: &Grid<D>) -> f64 {
    let entries = Laplacian::<T, D>::new(grid, &[]).and_then(|on| Direct::dense_entries(&on));
    entries.map_or(f64::INFINITY, |entries| {
        entries
            .iter()
            .zip(grid.cells())
            .map(|(&entries, cells)| entries as f64 / cells as f64)
            .sum()
    })
}

fn laplacian<T: Real, const D: usize>(
    domain: &Domain<D>,
    boundaries: &Boundaries<D>,
) -> Result<Laplacian<T, D>, FlowError> {
    let fixed: Vec<Side> = boundaries.outflows().map(|(side, _)| side).collect();
    Laplacian::distributed(&domain.partition, &fixed).map_err(FlowError::PoissonSetup)
}

/// The direct solver on a device. It shares the plan of the host's, if that is one.
pub(super) fn on_device<T: Real, const D: usize>(
    on: &Equations<T, D>,
    link: &Arc<Link>,
    host: Option<&FieldSolver<T>>,
) -> Result<DevicePasses, FlowError> {
    let domain = &on.sweeper.domain;
    let plan = |direct: &Direct<T>| {
        direct.on_device(link, &domain.partition, domain.storage(Location::Center))
    };
    match host {
        Some(FieldSolver::Direct(direct)) => Ok(plan(direct)),
        _ => Ok(plan(
            &Direct::new(&laplacian(domain, &on.boundaries)?).map_err(FlowError::PoissonSetup)?,
        )),
    }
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
        is_kept: bool,
    ) -> Result<Self, FlowError> {
        let domain = &on.sweeper.domain;
        let laplacian = laplacian(domain, &on.boundaries)?;
        let cells = laplacian.cell_count();
        let (tolerance, refused) = (choice.tolerance.unwrap_or(TOLERANCE), FlowError::PoissonSetup);
        let solver: Box<dyn Solver<T>> = match (choice.kind_on(domain, is_kept), &choice.own) {
            (_, Some(make)) => make(&laplacian).map_err(refused)?,
            (SolverKind::Direct(_), _) => {
                return Ok(Self::Direct(Direct::new(&laplacian).map_err(refused)?.into()));
            }
            (SolverKind::Multigrid, _) if const { D == 2 } => {
                let cycle = Multigrid::new(&laplacian).map_err(refused)?;
                Box::new(ConjugateGradient::new(laplacian, cycle).tolerance(tolerance))
            }
            _ => {
                let preconditioner = Ssor::new(&laplacian);
                Box::new(ConjugateGradient::new(laplacian, preconditioner).tolerance(tolerance))
            }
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
