//! The pressure by Poisson solves: the projection method, and the consistent pressure.

use std::{mem, slice};

use staggerflow_engine::raw::{Block, Buffer};
use staggerflow_mesh::Real;
use staggerflow_poisson::DevicePasses;

use super::kernels::{divergence, subtract_gradient};
use super::method::Pressure;
use super::obstructed::{Band, Goal};
use super::solver::{FieldSolver, PoissonChoice, SolverKind, on_device};
use crate::equations::{Bodies, DragStep, Equations, Ghosts, Moment, Part, State};
use crate::error::FlowError;

/// The part of the velocity that the projection may let through the walls of bodies, unless a tolerance is given.
const TOLERANCE_AROUND: f64 = 1e-4;

pub(crate) struct Poisson<T, const D: usize> {
    pub(crate) choice: PoissonChoice<T, D>,
    ghosts: Ghosts<T, D>,
    /// The projection keeps it. A closure needs one only to start.
    solver: Option<FieldSolver<T>>,
    on_device: Option<DevicePasses>,
    /// The projection's pressure, which belongs to the present velocity unless it is stale.
    reported: Option<Buffer<T>>,
    pub(crate) is_stale: bool,
    pub(super) band: Band<D>,
    /// Around bodies: the speed that the tolerance refers to in this batch, and the most that a stage has let through the walls.
    pub(crate) speed: f64,
    pub(crate) worst_leak: f64,
}

impl<T: Real, const D: usize> Poisson<T, D> {
    pub(crate) fn new(
        on: &Equations<T, D>,
        choice: PoissonChoice<T, D>,
        pressure: Pressure,
    ) -> Result<Self, FlowError> {
        let (domain, is_kept) = (&on.sweeper.domain, pressure == Pressure::Projection);
        let depth = if on.bodies.is_some() { domain.reach } else { domain.order.pairs() };
        Ok(Self {
            band: Band::default(),
            speed: 0.0,
            worst_leak: 0.0,
            ghosts: Ghosts::of_pressure(domain, &on.boundaries, depth),
            solver: is_kept.then(|| FieldSolver::new(on, &choice, true)).transpose()?,
            reported: is_kept.then(|| on.sweeper.buffer()),
            on_device: None,
            is_stale: false,
            choice,
        })
    }

    /// Frees the solver of a closure's start.
    pub(crate) fn release(&mut self) {
        if self.reported.is_none() {
            (self.solver, self.on_device, self.band) = Default::default();
        }
    }

    /// Forgets what it has made for the back end that the flow was on.
    pub(crate) fn change_device(&mut self) {
        (self.on_device, self.band) = Default::default();
    }

    /// Replaces a right-hand side by the pressure that it gives, starting from `guess` or zero.
    pub(crate) fn solve_box(
        &mut self,
        on: &Equations<T, D>,
        field: &mut Buffer<T>,
        guess: Option<&Buffer<T>>,
    ) -> Result<(), FlowError> {
        let (sweeper, domain) = (&on.sweeper, &on.sweeper.domain);
        let is_direct = || matches!(self.choice.kind_in_steps(domain, true), SolverKind::Direct(_));
        if let Some(link) = sweeper.link().filter(|_| self.on_device.is_some() || is_direct()) {
            let make = || on_device(on, link, self.solver.as_ref());
            let solver = self.on_device.take().map_or_else(make, Ok)?;
            self.on_device.insert(solver).run(link.array(field), domain.partition.peers());
            return Ok(());
        }
        let make = || FieldSolver::new(on, &self.choice, false);
        let solver = self.solver.take().map_or_else(make, Ok)?;
        let solver = self.solver.insert(solver);
        sweeper.fetch_whole(field);
        let solved = sweeper.on_host(guess, [], || solver.solve(on, field, guess));
        if sweeper.is_on_device() {
            sweeper.publish(field, 0..field.cells().len());
        }
        solved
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

    pub(crate) fn tolerance_around(&self) -> f64 {
        self.choice.tolerance.unwrap_or(TOLERANCE_AROUND).max(4.0 * T::epsilon().as_f64())
    }

    /// Replaces the divergence of a stage around bodies by its potential. It works in the pressure that was last reported.
    pub(super) fn solve_stage(
        &mut self,
        on: &Equations<T, D>,
        around: (&Bodies<D>, DragStep),
        field: &mut Buffer<T>,
    ) -> Result<(), FlowError> {
        let (span, mut spare) =
            (around.1.span, self.reported.take().unwrap_or_else(|| on.sweeper.buffer()));
        let goal = Goal {
            speed: self.tolerance_around() * self.speed / span,
            part: 4.0 * T::epsilon().as_f64(),
            patience: 20,
        };
        let leak = self.solve_around(on, around, goal, [field, &mut spare], None);
        self.reported = Some(spare);
        leak.map(|leak| self.worst_leak = self.worst_leak.max(span * leak.speed))
    }

    pub(crate) fn worst_place(&self, on: &Equations<T, D>) -> Vec<f64> {
        self.band.worst_place(&on.sweeper.domain)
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
        if self.reported.is_some() || on.sweeper.is_on_device() || is_direct() {
            return self.solve_box(on, scratch.variable_mut(), guess);
        }
        // Vectors that are needed only now have the memory of the scratch's velocity.
        scratch.velocity_and_variable().0.fill_with(|| on.sweeper.domain.buffer(0));
        let solved = self.solve_box(on, scratch.variable_mut(), None);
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

    pub(crate) fn fill_ghosts(&self, on: &Equations<T, D>, pressure: &Buffer<T>, block: Block<D>) {
        self.ghosts.fill(&on.sweeper, slice::from_ref(pressure), block, Moment::At(0.0));
    }

    /// Makes the ghosts and the halo of a pressure valid for its gradient.
    pub(crate) fn prepare_pressure(&self, on: &Equations<T, D>, pressure: &Buffer<T>) {
        on.sweeper.sweep(&[slice::from_ref(pressure)], 1, &|_, block| {
            self.fill_ghosts(on, pressure, block)
        });
    }
}
