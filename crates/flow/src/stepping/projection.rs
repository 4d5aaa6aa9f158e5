//! The pressure by Poisson solves: the projection method, and the consistent pressure.

use std::sync::{Mutex, PoisonError};
use std::{mem, slice};

use staggerflow_engine::Pack;
use staggerflow_engine::raw::Cursor;
use staggerflow_mesh::stencil;
use staggerflow_mesh::{Location, Partition, Real, Side, for_axes};
use staggerflow_poisson::{ConjugateGradient, Direct, Laplacian, Solver, Ssor};

use super::Method;
use super::clock::Batch;
use super::runge_kutta::stage;
use crate::equations::{Equations, Ghosts, Moment};
use crate::{Flow, FlowError, PoissonMethod, Quantity};
use staggerflow_engine::raw::{Block, Buffer, Kernel, Packs, Row, strips};

pub(crate) struct PressureSolver<T, const D: usize> {
    method: PoissonMethod,
    tolerance: f64,
    ghosts: Ghosts<T, D>,
}

/// A Poisson solver and its vectors, which have no ghosts.
pub(crate) struct Workspace<T> {
    /// Never locked: the mutex only lets threads share a flow whose solver they do not use.
    solver: Mutex<Box<dyn Solver<T>>>,
    is_iterative: bool,
    rhs: Buffer<T>,
    solution: Buffer<T>,
}

impl<T: Real, const D: usize> PressureSolver<T, D> {
    pub(crate) fn new(equations: &Equations<T, D>, method: PoissonMethod, tolerance: f64) -> Self {
        let ghosts = Ghosts::of_pressure(&equations.sweeper.domain, &equations.boundaries);
        Self { method, tolerance, ghosts }
    }

    pub(crate) fn is_direct(&self, partition: &Partition<D>) -> bool {
        self.method.is_direct(partition.grid(), partition.peers().count())
    }

    pub(crate) fn workspace(&self, equations: &Equations<T, D>) -> Result<Workspace<T>, FlowError> {
        let partition = &equations.sweeper.domain.partition;
        let fixed: Vec<Side> = equations.boundaries.outflows().map(|(side, _)| side).collect();
        let laplacian =
            Laplacian::distributed(partition, &fixed).map_err(FlowError::PoissonSetup)?;
        let is_iterative = !self.is_direct(partition);
        let solver: Box<dyn Solver<T>> = if is_iterative {
            let preconditioner = Ssor::new(&laplacian);
            Box::new(ConjugateGradient::new(laplacian, preconditioner).tolerance(self.tolerance))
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
    fn correct(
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
fn right_hand_side<T: Real, const D: usize>(
    on: &Equations<T, D>,
    state: &[Buffer<T>],
    dt: f64,
    block: Block<D>,
) {
    on.sweeper.apply(Divergence { velocity: state, scale: dt.recip(), to: &state[D] }, block);
}

impl<T: Real, const D: usize> Flow<T, D> {
    /// Projects after every stage. The state's pressure is the last multiplier: the next guess.
    pub(super) fn step_projection(&mut self, batch: &Batch) -> Result<(), FlowError> {
        let Self { equations: on, method: Method::Projection(workspace), state, spare, .. } = self
        else {
            unreachable!("only a projection has a workspace");
        };
        for index in 0..batch.steps as usize * self.scheme.stages() {
            let stage = stage(&self.scheme, batch, index);
            if index > 0 && on.outlets.iter().any(|outlet| outlet.follows_scalars()) {
                on.review_outlets(state, stage.time);
            }
            // The halo is computed too, for which its cells of both registers are needed.
            on.sweeper.sweep(&[state, spare], 2, &|pass, block| match pass {
                0 => on.stage(&stage, state, spare, block),
                _ => right_hand_side(on, spare, stage.dt, block),
            });
            mem::swap(state, spare);
            workspace.solve(on, &state[D], Some(&spare[D]))?;
            self.solver.correct(on, state, &state[D], stage.dt, stage.end);
        }
        Ok(())
    }

    /// Puts the pressure that keeps the divergence from changing into the spare register.
    pub(crate) fn solve_consistent_pressure(&mut self) -> Result<(), FlowError> {
        let instant = self.instant();
        let Self { equations: on, state, spare, .. } = self;
        on.rates(state, spare, instant, false);
        on.sweeper.sweep(&[&spare[..D]], 1, &|_, block| right_hand_side(on, spare, 1.0, block));
        self.solve_spare(true)
    }

    /// Takes the divergence out of the velocity. Returns the root mean square of the change.
    pub(super) fn project_velocity(&mut self) -> Result<f64, FlowError> {
        let Self { equations: on, state, spare, .. } = &*self;
        on.sweeper.sweep(&[&state[..D]], 1, &|_, block| {
            on.sweeper.apply(Divergence { velocity: state, scale: 1.0, to: &spare[D] }, block);
        });
        self.solve_spare(false)?;
        // The square of the potential's gradient sums to minus its product with the divergence.
        let Self { equations: on, state, spare, .. } = &*self;
        let square = self.volume_mean(Quantity::Divergence, |divergence, index| {
            -divergence
                * Cursor::new(&on.sweeper.domain, on.sweeper.domain.row(index, 1), 0).get(&spare[D])
        });
        self.solver.correct(on, state, &spare[D], 1.0, Moment::At(self.time()));
        Ok(square.abs().sqrt())
    }

    /// Replaces the right-hand side in the spare register's pressure by its solution.
    fn solve_spare(&mut self, is_pressure: bool) -> Result<(), FlowError> {
        let Self { equations: on, state, spare, .. } = self;
        if let Method::Projection(workspace) = &mut self.method {
            return workspace.solve(on, &spare[D], is_pressure.then_some(&state[D]));
        }
        // A closure keeps no workspace, and lends it the spare velocity's memory.
        spare[..D].fill_with(|| on.sweeper.domain.buffer(0));
        let solved = self.solver.workspace(on).and_then(|mut w| w.solve(on, &spare[D], None));
        spare[..D].fill_with(|| on.sweeper.buffer());
        solved
    }

    /// The time, and a step in which the given functions hardly change.
    fn instant(&self) -> (f64, f64) {
        let longest = self.rates().motion_dt();
        (self.time(), 1e-4 * self.drives.resolving_step(self.time(), longest, 0))
    }

    /// Puts the rates of change of the velocity and the scalars into the spare register.
    #[inline(never)]
    pub(crate) fn compute_rates(&mut self) {
        let (on, (time, step)) = (&self.equations, self.instant());
        self.compute_bounded_rates();
        on.rates(&self.state, &self.spare, (time, step), on.model.0.is_some());
        if on.model.0.is_none() {
            self.solver.correct(
                on,
                &self.spare,
                &self.spare[D],
                1.0,
                Moment::RateAt { time, step },
            );
        }
    }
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
