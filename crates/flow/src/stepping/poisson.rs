//! The pressure by Poisson solves: the projection method, and the consistent pressure.

use std::{mem, slice};

use staggerflow_engine::Pack;
use staggerflow_engine::raw::{Block, Buffer, Kernel, Packs, strips};
use staggerflow_mesh::{Real, for_axes, stencil};

use super::solver::{FieldSolver, PoissonChoice, SolverKind};
use crate::equations::{Equations, Ghosts, Moment, Part, State};
use crate::error::FlowError;

/// The passes of a correction: the ghosts of the pressure, and then its gradient.
pub(super) const CORRECTION_PASSES: usize = 2;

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
    pub(crate) fn new(on: &Equations<T, D>, choice: PoissonChoice<T, D>) -> Self {
        let domain = &on.sweeper.domain;
        let ghosts = Ghosts::of_pressure(domain, &on.boundaries, domain.order.pairs());
        Self { choice, ghosts, solver: None, reported: None, is_stale: false }
    }

    /// Sets up the solver for good, for the projection.
    pub(crate) fn keep(&mut self, on: &Equations<T, D>) -> Result<(), FlowError> {
        self.reported = Some(on.sweeper.buffer());
        self.solver(on).map(drop)
    }

    /// Frees the solver of a closure's start.
    pub(crate) fn release(&mut self) {
        self.solver.take_if(|_| self.reported.is_none());
    }

    pub(super) fn solver(
        &mut self,
        on: &Equations<T, D>,
    ) -> Result<&mut FieldSolver<T>, FlowError> {
        let make = || FieldSolver::new(on, &self.choice, self.reported.is_some());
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

    /// Replaces the right-hand side of a stage by its multiplier.
    pub(super) fn solve_stage(
        &mut self,
        on: &Equations<T, D>,
        rhs: &mut Buffer<T>,
        guess: &Buffer<T>,
    ) -> Result<(), FlowError> {
        self.solver(on)?.solve(on, rhs, Some(guess))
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
            on.sweeper.apply_near(Divergence { velocity, scale: 1.0, to }, block);
        });
        let is_direct =
            || matches!(self.choice.kind_on(&on.sweeper.domain, false), SolverKind::Direct(_));
        if self.reported.is_some() || is_direct() {
            return self.solver(on)?.solve(on, &mut scratch[D], guess);
        }
        // Vectors that are needed only now have the memory of the scratch's velocity.
        scratch[..D].fill_with(|| on.sweeper.domain.buffer(0));
        let solved = self.solver(on).and_then(|once| once.solve(on, &mut scratch[D], None));
        self.release();
        scratch[..D].fill_with(|| on.sweeper.buffer());
        solved
    }

    /// Takes `dt` times the gradient of `pressure` from the velocity of `state`.
    pub(crate) fn correct(
        &self,
        on: &Equations<T, D>,
        state: &[Buffer<T>],
        pressure: &Buffer<T>,
        (dt, end): (f64, Moment),
    ) {
        let (inputs, reach) = ([slice::from_ref(pressure)], on.sweeper.domain.reach);
        on.sweeper.sweep_with_depths(&inputs, &|_| reach, CORRECTION_PASSES, &|pass, block| {
            self.correct_block(on, (state, pressure), (dt, end), pass, block);
        });
    }

    pub(super) fn fill_ghosts(&self, on: &Equations<T, D>, pressure: &Buffer<T>, block: Block<D>) {
        self.ghosts.fill(&on.sweeper.domain, slice::from_ref(pressure), block, Moment::At(0.0));
    }

    /// Makes the ghosts and the halo of a pressure valid for its gradient.
    pub(crate) fn prepare_pressure(&self, on: &Equations<T, D>, pressure: &Buffer<T>) {
        on.sweeper.sweep(&[slice::from_ref(pressure)], 1, &|_, block| {
            self.fill_ghosts(on, pressure, block)
        });
    }

    /// One block of one pass of a correction.
    pub(super) fn correct_block(
        &self,
        on: &Equations<T, D>,
        (state, pressure): (&[Buffer<T>], &Buffer<T>),
        (dt, end): (f64, Moment),
        pass: usize,
        block: Block<D>,
    ) {
        let sweeper = &on.sweeper;
        if pass == 0 {
            self.fill_ghosts(on, pressure, block);
        } else {
            sweeper.apply_near(SubtractGradient { velocity: state, pressure, dt }, block);
            on.ghosts.fill_part(&sweeper.domain, (state, Part::Velocity), block, end);
        }
    }
}

/// The right-hand side for a velocity that was advanced by `dt` without any pressure but that on
/// the outflows.
pub(super) fn right_hand_side<T: Real, const D: usize>(
    on: &Equations<T, D>,
    (velocity, to): (&[Buffer<T>], &Buffer<T>),
    dt: f64,
    block: Block<D>,
) {
    on.sweeper.apply_near(Divergence { velocity, scale: dt.recip(), to }, block);
    if let Some(bodies) = &on.bodies {
        bodies.correct_divergence(velocity, (to, dt.recip()), block);
    }
}

struct Divergence<'a, T> {
    velocity: &'a [Buffer<T>],
    scale: f64,
    to: &'a Buffer<T>,
}

impl<T: Real, const D: usize, const R: usize> Kernel<T, D, R> for Divergence<'_, T> {
    type Output = ();

    #[inline(always)]
    fn run<P: Pack<Scalar = T>>(self, packs: impl Packs<P, D, R>) {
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

impl<T: Real, const D: usize, const R: usize> Kernel<T, D, R> for SubtractGradient<'_, T> {
    type Output = ();

    #[inline(always)]
    fn run<P: Pack<Scalar = T>>(self, packs: impl Packs<P, D, R>) {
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

pub(super) struct AddScaled<'a, T> {
    pub(super) to: &'a Buffer<T>,
    pub(super) scale: f64,
    pub(super) from: &'a Buffer<T>,
}

impl<T: Real, const D: usize> Kernel<T, D, 0> for AddScaled<'_, T> {
    type Output = ();
    const READS_SPACING: bool = false;

    #[inline(always)]
    fn run<P: Pack<Scalar = T>>(self, packs: impl Packs<P, D, 0>) {
        let (to, from, scale) =
            (self.to.strip(packs.block()), self.from.strip(packs.block()), P::from(self.scale));
        packs.for_each(
            #[inline(always)]
            |slot, _| to.store(slot, from.load(slot).mul_add(scale, to.load(slot))),
        );
    }
}
