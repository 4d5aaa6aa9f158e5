//! The pressure by Poisson solves: the projection method, and the consistent pressure.

use std::{mem, slice};

use staggerflow_engine::raw::{Block, Buffer};
use staggerflow_mesh::Real;

use super::kernels::{divergence, subtract_gradient};
use super::method::Pressure;
use super::solver::{FieldSolver, PoissonChoice, SolverKind};
use crate::equations::{Equations, Ghosts, Moment, Part, State};
use crate::error::FlowError;

pub(crate) struct Poisson<T, const D: usize> {
    pub(crate) choice: PoissonChoice<T, D>,
    ghosts: Ghosts<T, D>,
    /// The projection keeps it. A closure needs one only to start.
    solver: Option<FieldSolver<T>>,
    /// The projection's pressure, which belongs to the present velocity unless it is stale.
    reported: Option<Buffer<T>>,
    pub(crate) is_stale: bool,
}

impl<T: Real, const D: usize> Poisson<T, D> {
    pub(crate) fn new(
        on: &Equations<T, D>,
        choice: PoissonChoice<T, D>,
        pressure: Pressure,
    ) -> Result<Self, FlowError> {
        let (domain, is_kept) = (&on.sweeper.domain, pressure == Pressure::Projection);
        Ok(Self {
            ghosts: Ghosts::of_pressure(domain, &on.boundaries, domain.order.pairs()),
            solver: is_kept.then(|| FieldSolver::new(on, &choice, true)).transpose()?,
            reported: is_kept.then(|| on.sweeper.buffer()),
            is_stale: false,
            choice,
        })
    }

    /// Frees the solver of a closure's start.
    pub(crate) fn release(&mut self) {
        self.solver.take_if(|_| self.reported.is_none());
    }

    pub(super) fn solver(
        &mut self,
        on: &Equations<T, D>,
    ) -> Result<&mut FieldSolver<T>, FlowError> {
        let make = || FieldSolver::new(on, &self.choice, false);
        let solver = self.solver.take().map_or_else(make, Ok)?;
        Ok(self.solver.insert(solver))
    }

    /// The projection's pressure, as [`report`](Self::report) left it.
    pub(crate) fn reported(&self) -> Option<&Buffer<T>> {
        self.reported.as_ref()
    }

    /// Takes a pressure to report, and leaves other values in its place.
    pub(crate) fn report(&mut self, pressure: &mut Buffer<T>) {
        if let Some(reported) = &mut self.reported {
            mem::swap(reported, pressure);
        }
        self.is_stale = false;
    }

    pub(super) fn needs_guess(&self) -> bool {
        !matches!(self.solver, Some(FieldSolver::Direct(_)))
    }

    /// Puts the potential of a divergence into the variable of `scratch`: that of `velocity`, or
    /// else that of the scratch's own.
    pub(crate) fn solve(
        &mut self,
        on: &Equations<T, D>,
        velocity: Option<&[Buffer<T>]>,
        scratch: &mut State<T, D>,
        guess: Option<&Buffer<T>>,
    ) -> Result<(), FlowError> {
        let (velocity, to) = (velocity.unwrap_or(scratch.velocity()), scratch.variable());
        on.sweeper.sweep(&[&velocity[..D]], 1, &|_, block| {
            divergence(on, velocity, to, block);
        });
        let is_direct =
            || matches!(self.choice.kind_on(&on.sweeper.domain, false), SolverKind::Direct(_));
        if self.reported.is_some() || is_direct() {
            return self.solver(on)?.solve(on, scratch.variable_mut(), guess);
        }
        // Vectors that are needed only now have the memory of the scratch's velocity.
        scratch.velocity_and_variable().0.fill_with(|| on.sweeper.domain.buffer(0));
        let solved = self.solver(on).and_then(|once| once.solve(on, scratch.variable_mut(), None));
        self.release();
        scratch.velocity_and_variable().0.fill_with(|| on.sweeper.buffer());
        solved
    }

    /// Takes `dt` times the gradient of `pressure` from the velocity of `state`.
    pub(crate) fn correct(
        &self,
        on: &Equations<T, D>,
        state: &State<T, D>,
        pressure: &Buffer<T>,
        dt: f64,
        end: Moment,
    ) {
        self.prepare_pressure(on, pressure);
        on.sweeper.sweep(&[], 1, &|_, block| {
            subtract_gradient(on, state, dt, pressure, None, block);
            on.ghosts.fill_part(&on.sweeper, state, Part::Velocity, block, end);
        });
    }

    pub(super) fn fill_ghosts(&self, on: &Equations<T, D>, pressure: &Buffer<T>, block: Block<D>) {
        self.ghosts.fill(&on.sweeper, slice::from_ref(pressure), block, Moment::At(0.0));
    }

    /// Makes the ghosts and the halo of a pressure valid for its gradient.
    pub(crate) fn prepare_pressure(&self, on: &Equations<T, D>, pressure: &Buffer<T>) {
        on.sweeper.sweep(&[slice::from_ref(pressure)], 1, &|_, block| {
            self.fill_ghosts(on, pressure, block)
        });
    }
}
