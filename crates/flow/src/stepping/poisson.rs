//! The pressure by Poisson solves: the projection method, and the consistent pressure.

use std::sync::{Arc, Mutex, PoisonError};
use std::{fmt, mem, slice};

use staggerflow_engine::Pack;
use staggerflow_engine::raw::{Block, Buffer, Kernel, Packs, Row, strips};
use staggerflow_mesh::{Grid, Location, Real, Side, for_axes, stencil};
use staggerflow_poisson::{ConjugateGradient, Direct, Laplacian, PoissonError, Solver, Ssor};

use super::PoissonMethod;
use crate::equations::{Equations, Ghosts, Moment, State};
use crate::error::FlowError;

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

impl<T, const D: usize> PoissonChoice<T, D> {
    pub(crate) fn is_direct(&self, grid: &Grid<D>, ranks: usize) -> bool {
        let stretched = grid.axes().iter().filter(|axis| !axis.is_uniform()).count();
        self.own.is_none()
            && (self.method == PoissonMethod::Direct
                || self.method == PoissonMethod::Auto && stretched <= 1 && ranks == 1)
    }
}

pub(crate) struct Poisson<T, const D: usize> {
    choice: PoissonChoice<T, D>,
    ghosts: Ghosts<T, D>,
    /// The projection keeps its solver, and the pressure that belongs to the present velocity.
    /// A closure needs a solver only to start.
    kept: Option<(Workspace<T>, Buffer<T>)>,
}

/// A Poisson solver and its vectors, which have no ghosts.
struct Workspace<T> {
    /// Never locked: the mutex only lets threads share a flow whose solver they do not use.
    solver: Mutex<Box<dyn Solver<T>>>,
    is_iterative: bool,
    rhs: Buffer<T>,
    solution: Buffer<T>,
}

impl<T: Real, const D: usize> Poisson<T, D> {
    pub(crate) fn new(on: &Equations<T, D>, choice: PoissonChoice<T, D>) -> Self {
        Self { choice, ghosts: Ghosts::of_pressure(&on.sweeper.domain, &on.boundaries), kept: None }
    }

    pub(crate) fn is_direct(&self, on: &Equations<T, D>) -> bool {
        let partition = &on.sweeper.domain.partition;
        self.choice.is_direct(partition.grid(), partition.peers().count())
    }

    /// Sets up the solver for good, for the projection.
    pub(crate) fn keep(&mut self, on: &Equations<T, D>) -> Result<(), FlowError> {
        self.kept = Some((self.workspace(on)?, on.sweeper.buffer()));
        Ok(())
    }

    /// The projection's pressure, as [`report`](Self::report) left it.
    pub(crate) fn reported(&self) -> Option<&Buffer<T>> {
        self.kept.as_ref().map(|(_, pressure)| pressure)
    }

    /// Takes a pressure to report, and leaves other values in its place.
    pub(crate) fn report(&mut self, pressure: &mut Buffer<T>) {
        if let Some((_, reported)) = &mut self.kept {
            mem::swap(reported, pressure);
        }
    }

    /// Ends a stage of the projection, whose right-hand side is in the variable of `state`.
    pub(super) fn project(
        &mut self,
        on: &Equations<T, D>,
        state: &[Buffer<T>],
        guess: &Buffer<T>,
        (dt, end): (f64, Moment),
    ) -> Result<(), FlowError> {
        let Some((workspace, _)) = &mut self.kept else {
            unreachable!("the projection keeps its solver")
        };
        workspace.solve(on, &state[D], Some(guess))?;
        self.correct(on, state, &state[D], dt, end);
        Ok(())
    }

    /// Puts the potential of a divergence into the variable of `scratch`: that of `velocity`, or
    /// else that of the scratch's own.
    pub(crate) fn solve(
        &mut self,
        on: &Equations<T, D>,
        velocity: Option<&[Buffer<T>]>,
        scratch: &mut State<T>,
        guess: Option<&Buffer<T>>,
    ) -> Result<(), FlowError> {
        let (velocity, to) = (velocity.unwrap_or(scratch), &scratch[D]);
        on.sweeper.sweep(&[&velocity[..D]], 1, &|_, block| {
            on.sweeper.apply(Divergence { velocity, scale: 1.0, to }, block);
        });
        if let Some((workspace, _)) = &mut self.kept {
            return workspace.solve(on, to, guess);
        }
        // A solver that is needed only now has the memory of the scratch's velocity.
        scratch[..D].fill_with(|| on.sweeper.domain.buffer(0));
        let solved = self.workspace(on).and_then(|mut once| once.solve(on, &scratch[D], None));
        scratch[..D].fill_with(|| on.sweeper.buffer());
        solved
    }

    fn workspace(&self, equations: &Equations<T, D>) -> Result<Workspace<T>, FlowError> {
        let partition = &equations.sweeper.domain.partition;
        let fixed: Vec<Side> = equations.boundaries.outflows().map(|(side, _)| side).collect();
        let laplacian =
            Laplacian::distributed(partition, &fixed).map_err(FlowError::PoissonSetup)?;
        let is_iterative = !self.is_direct(equations);
        let solver: Box<dyn Solver<T>> = if let Some(make) = &self.choice.own {
            make(&laplacian).map_err(FlowError::PoissonSetup)?
        } else if is_iterative {
            let preconditioner = Ssor::new(&laplacian);
            Box::new(
                ConjugateGradient::new(laplacian, preconditioner).tolerance(self.choice.tolerance),
            )
        } else {
            Box::new(Direct::new(&laplacian).map_err(FlowError::PoissonSetup)?)
        };
        let cells = partition.share(Location::Center).iter().map(ExactSizeIterator::len).product();
        Ok(Workspace {
            solver: solver.into(),
            is_iterative,
            rhs: equations.sweeper.domain.buffer(cells),
            solution: equations.sweeper.domain.buffer(cells),
        })
    }

    /// Takes `dt` times the gradient of `pressure` from the velocity of `state`.
    pub(crate) fn correct(
        &self,
        on: &Equations<T, D>,
        state: &[Buffer<T>],
        pressure: &Buffer<T>,
        dt: f64,
        end: Moment,
    ) {
        let (sweeper, pressures) = (&on.sweeper, slice::from_ref(pressure));
        sweeper.sweep(&[pressures], 2, &|pass, block| {
            if pass == 0 {
                self.ghosts.fill(&sweeper.domain, pressures, block, Moment::At(0.0));
            } else {
                sweeper.apply(SubtractGradient { velocity: state, pressure, dt }, block);
                on.ghosts.fill(&sweeper.domain, state, block, end);
            }
        });
    }
}

impl<T: Real> Workspace<T> {
    /// Replaces a right-hand side by the pressure that it gives, starting from `guess` or zero.
    fn solve<const D: usize>(
        &mut self,
        on: &Equations<T, D>,
        field: &Buffer<T>,
        guess: Option<&Buffer<T>>,
    ) -> Result<(), FlowError> {
        let owned = on.sweeper.domain.owned(Location::Center);
        let packed = |row: Row<D>| {
            let within = |axis: usize| (row.start[axis] - owned[axis].start) as usize;
            (0..D).rev().fold(0, |offset, axis| offset * owned[axis].len() + within(axis))
        };
        if guess.is_none() {
            self.solution.as_mut_slice().fill(T::zero());
        }
        let Self { rhs, solution, is_iterative, .. } = &*self;
        on.sweeper.for_each_row(Location::Center, &|row| {
            rhs.copy_from(packed(row), field, row.offset, row.len);
            if let Some(guess) = guess.filter(|_| *is_iterative) {
                solution.copy_from(packed(row), guess, row.offset, row.len);
            }
        });
        let (rhs, solution) = (self.rhs.as_mut_slice(), self.solution.as_mut_slice());
        let solver = self.solver.get_mut().unwrap_or_else(PoisonError::into_inner);
        solver.solve(rhs, solution).map_err(FlowError::Poisson)?;
        let solution = &self.solution;
        on.sweeper.for_each_row(Location::Center, &|row| {
            field.copy_from(row.offset, solution, packed(row), row.len);
        });
        Ok(())
    }
}

/// Sets the pressure slot of `state` to the right-hand side for its velocity, which was advanced
/// by `dt` without any pressure but that on the outflows.
pub(super) fn right_hand_side<T: Real, const D: usize>(
    on: &Equations<T, D>,
    state: &[Buffer<T>],
    dt: f64,
    block: Block<D>,
) {
    on.sweeper.apply(Divergence { velocity: state, scale: dt.recip(), to: &state[D] }, block);
}

struct Divergence<'a, T> {
    velocity: &'a [Buffer<T>],
    scale: f64,
    to: &'a Buffer<T>,
}

impl<T: Real, const D: usize> Kernel<T, D, 1> for Divergence<'_, T> {
    type Output = ();

    #[inline(always)]
    fn run<P: Pack<Scalar = T>>(self, packs: impl Packs<P, D, 1>) {
        let block = packs.block();
        let (velocity, to, scale) =
            (strips(self.velocity, block), self.to.strip(block), P::from(self.scale));
        packs.for_each(
            #[inline(always)]
            |slot, spacing| {
                let velocity = slot.in_each(&velocity);
                to.store(slot, stencil::add_divergence(0.0.into(), scale, spacing, &velocity));
            },
        );
    }
}

pub(super) struct SubtractGradient<'a, T> {
    pub(super) velocity: &'a [Buffer<T>],
    pub(super) pressure: &'a Buffer<T>,
    pub(super) dt: f64,
}

impl<T: Real, const D: usize> Kernel<T, D, 1> for SubtractGradient<'_, T> {
    type Output = ();

    #[inline(always)]
    fn run<P: Pack<Scalar = T>>(self, packs: impl Packs<P, D, 1>) {
        let block = packs.block();
        let (velocity, pressure) = (strips(self.velocity, block), self.pressure.strip(block));
        let scale = P::from(-self.dt);
        packs.for_each(
            #[inline(always)]
            |slot, spacing| {
                let pressure = pressure.around(slot);
                for_axes!(axis in D, {
                    let old = velocity[axis].load(slot);
                    velocity[axis]
                        .store(slot, stencil::add_gradient(old, scale, spacing, &pressure, axis));
                });
            },
        );
    }
}
