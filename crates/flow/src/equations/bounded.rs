//! The transport of a bounded scalar: upwind, with Koren's limiter, in forward Euler steps.
//!
//! The value on a face depends on the two cells upwind of it, and a pass reaches only one. So a
//! first pass stores each cell's rise from neighbour to neighbour, which gives away the far cell.
//!
//! The grid's order changes only the velocity on a face, so that the scalar is still conserved.

use std::slice;

use staggerflow_engine::Pack;
use staggerflow_engine::raw::{
    AnyCursor, Block, Buffer, CellKernel, Domain, End, Kernel, Packs, Sweeper, strips,
};
use staggerflow_mesh::stencil::{self, Factor, HERE, Samples, SecondOrder, Spacing};
use staggerflow_mesh::{Location, Number, Real, Side, for_axes};

use super::immersed::{Base, Carried, Transfer};
use super::{Bodies, Equations, Ghosts, Moment, scalar_field};
use crate::problem::Scalar;

pub(crate) struct Bounded<T, const D: usize> {
    /// Its number in the state.
    pub(crate) field: usize,
    pub(crate) diffusivity: f64,
    ghosts: Ghosts<T, D>,
    rise_ghosts: Ghosts<T, D>,
}

/// What becomes of a step from `from`.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Outcome {
    /// Its result is stored.
    Result,
    /// The mean of its result and what is there is stored: the second half of Heun's method.
    Mean,
    /// Its rate of change is stored.
    Rate,
}

/// One forward Euler step. The halos of the velocity must be valid.
#[derive(Clone, Copy)]
pub(crate) struct Euler<'a, T> {
    pub(crate) velocity: &'a [Buffer<T>],
    /// The time of that velocity.
    pub(crate) time: f64,
    /// Scratch space, a field for each axis.
    pub(crate) rises: &'a [Buffer<T>],
    pub(crate) from: &'a Buffer<T>,
    pub(crate) to: &'a Buffer<T>,
    pub(crate) dt: f64,
    pub(crate) outcome: Outcome,
}

impl<T: Real, const D: usize> Bounded<T, D> {
    pub(super) fn new(domain: &Domain<D>, scalar: &Scalar<D>, field: usize) -> Self {
        let (ghosts, rise_ghosts) = (Ghosts::of_scalar(domain, scalar), Ghosts::level(domain, D));
        Self { field, diffusivity: scalar.diffusivity, ghosts, rise_ghosts }
    }

    pub(crate) fn fill_ghosts(&self, sweeper: &Sweeper<T, D>, values: &Buffer<T>, time: f64) {
        let values = slice::from_ref(values);
        sweeper
            .sweep(&[], 1, &|_, block| self.ghosts.fill(sweeper, values, block, Moment::At(time)));
    }

    /// Makes a step, whose result has the boundary values of the time `end`.
    pub(crate) fn step(&self, on: &Equations<T, D>, euler: Euler<'_, T>, end: f64) {
        let (sweeper, domain, Euler { rises, from, to, .. }) =
            (&on.sweeper, &on.sweeper.domain, euler);
        sweeper.sweep(&[slice::from_ref(from)], 2, &|pass, block| {
            if pass == 0 {
                sweeper.apply(Rises { from, rises }, block);
                self.rise_ghosts.fill(sweeper, rises, block, Moment::At(end));
            } else {
                for &side in
                    Side::ALL[..2 * D].iter().filter(|&&side| domain.end(side) == End::Boundary)
                {
                    domain
                        .against(side, block)
                        .into_iter()
                        .for_each(|cells| sweeper.visit(GhostRise { euler, side }, cells));
                }
                let eddies =
                    on.eddies.as_ref().map(|eddies| (&eddies.viscosity, eddies.per_prandtl));
                on.bodies.iter().for_each(|bodies| self.keep(sweeper, bodies, euler, block));
                sweeper.apply_near(Limited { euler, diffusivity: self.diffusivity, eddies }, block);
                on.bodies.iter().for_each(|bodies| self.correct(on, bodies, (euler, end), block));
                self.ghosts.fill(sweeper, slice::from_ref(to), block, Moment::At(end));
            }
        });
    }

    fn keep(
        &self,
        sweeper: &Sweeper<T, D>,
        bodies: &Bodies<D>,
        Euler { from, to, outcome, .. }: Euler<'_, T>,
        block: Block<D>,
    ) {
        let base = match outcome {
            Outcome::Result => Base::Input(None),
            Outcome::Mean => Base::Mean,
            Outcome::Rate => Base::Zero,
        };
        bodies.keep_scalar(sweeper, self.field - scalar_field::<D>(0), base, [from, to], block);
    }

    /// Puts the cells along the walls right, in a step that ends at a time.
    fn correct(
        &self,
        on: &Equations<T, D>,
        bodies: &Bodies<D>,
        (euler, end): (Euler<'_, T>, f64),
        block: Block<D>,
    ) {
        let (Euler { velocity, time, rises, from, to, outcome, .. }, number) =
            (euler, self.field - scalar_field::<D>(0));
        let (dt, share) = match outcome {
            Outcome::Result => (euler.dt, 0.5 * euler.dt),
            Outcome::Mean => (0.5 * euler.dt, 0.5 * euler.dt),
            Outcome::Rate => (1.0, 0.0),
        };
        let bounded = (outcome != Outcome::Rate).then_some(euler.dt);
        let step = Transfer {
            velocity,
            time,
            from,
            to,
            carried: Carried::Upwind(rises),
            dt,
            diffusivity: self.diffusivity,
            share,
            range: on.spreads[number].1,
            bounded,
        };
        bodies.transfer(on, number, &step, block);
        if outcome != Outcome::Rate {
            let start = if outcome == Outcome::Result { end - dt } else { end };
            bodies.exchange_of(number).hold(
                &on.sweeper,
                bodies.drag_step([start, end], dt, share),
                to,
                None,
                block,
            );
            bodies.sealed.fill(&on.sweeper, [from, to], block);
        }
    }
}

/// Gives the ghosts at boundaries the rise that makes fluid enter with the side's own value.
#[derive(Clone, Copy)]
struct GhostRise<'a, T> {
    euler: Euler<'a, T>,
    side: Side,
}

impl<T: Real, const D: usize> CellKernel<T, D> for GhostRise<'_, T> {
    #[inline(always)]
    fn run<C: AnyCursor<T, D>>(self, cell: C) {
        let (axis, outward) = (self.side.axis(), if self.side.is_high() { 1 } else { -1 });
        let ghost = cell.moved(axis, outward);
        let rise = ghost.get(self.euler.from) - cell.get(self.euler.from);
        ghost.set(&self.euler.rises[axis], rise * (2 * outward) as f64);
    }
}

struct Rises<'a, T> {
    from: &'a Buffer<T>,
    rises: &'a [Buffer<T>],
}

impl<T: Real, const D: usize> Kernel<T, D, 1> for Rises<'_, T> {
    type Output = ();
    const READS_SPACING: bool = false;

    #[inline(always)]
    fn run<P: Pack<Scalar = T>>(self, packs: impl Packs<P, D, 1>) {
        let block = packs.block();
        let (from, rises) = (self.from.strip(block), strips(self.rises, block));
        packs.for_each(
            #[inline(always)]
            |slot, _| {
                let scalar = from.around(slot);
                for_axes!(axis in D, {
                    let rise = scalar.at(HERE.moved(axis, 1)) - scalar.at(HERE.moved(axis, -1));
                    rises[axis].store(slot, rise);
                });
            },
        );
    }
}

/// From a cell's value to that on its face, given the differences behind the cell and across
/// that face. It is third order where they are alike, and never over either.
#[inline(always)]
pub(super) fn to_face<V: Number>(behind: V, across: V) -> V {
    let (smooth, zero) = ((behind + across + across) * (1.0 / 6.0), V::from(0.0));
    behind.min(across).min(smooth).max(zero) + behind.max(across).max(smooth).min(zero)
}

struct Limited<'a, T> {
    euler: Euler<'a, T>,
    diffusivity: f64,
    /// The eddy viscosity, and the diffusivity for a unit of it.
    eddies: Option<(&'a Buffer<T>, f64)>,
}

impl<T: Real, const D: usize, const R: usize> Kernel<T, D, R> for Limited<'_, T> {
    type Output = ();
    // The general spacing serves, which saves build time.
    const READS_SPACING: bool = false;

    #[inline(always)]
    fn run<P: Pack<Scalar = T>>(self, packs: impl Packs<P, D, R>) {
        let (block, Euler { dt, outcome, .. }) = (packs.block(), self.euler);
        let (velocity, rises) =
            (strips(self.euler.velocity, block), strips(self.euler.rises, block));
        let (from, to) = (self.euler.from.strip(block), self.euler.to.strip(block));
        let (diffusivity, zero) = (P::from(self.diffusivity), P::from(0.0));
        let eddies = self.eddies.map(|(viscosity, scale)| (viscosity.strip(block), scale));
        packs.for_each(
            #[inline(always)]
            |slot, spacing| {
                let (scalar, here) = (from.around(slot), from.load(slot));
                let mut rate = stencil::add_laplacian(
                    zero,
                    diffusivity,
                    &SecondOrder(spacing),
                    &scalar,
                    Location::Center,
                );
                if let Some((viscosity, scale)) = eddies {
                    let fields = (&viscosity.around(slot), &scalar);
                    rate = stencil::add_variable_diffusion(rate, scale.into(), spacing, fields);
                }
                let (mut least, mut greatest) = (here, here);
                for_axes!(axis in D, {
                    let (down, up) = (HERE.moved(axis, -1), HERE.moved(axis, 1));
                    let (below, above) = (scalar.at(down), scalar.at(up));
                    let (low, high, rise) = (here - below, above - here, rises[axis].around(slot));
                    let u = velocity[axis].around(slot);
                    let u_low = stencil::flux_velocity(spacing, &u, HERE, axis);
                    let u_high = stencil::flux_velocity(spacing, &u, up, axis);
                    // Each face carries its value less this cell's, so a divergence does no harm.
                    let gained = u_low.max(zero) * (to_face(rise.at(down) - low, low) - low)
                        - u_low.min(zero) * to_face(high, low);
                    let lost = u_high.max(zero) * to_face(low, high)
                        + u_high.min(zero) * (high - to_face(rise.at(up) - high, high));
                    rate = (gained - lost).mul_add(spacing.get(axis, Factor::InverseWidth), rate);
                    least = least.min(below).min(above);
                    greatest = greatest.max(below).max(above);
                });
                // The step is short enough to stay in this range, but for round-off.
                let result = rate.mul_add(dt.into(), here).max(least).min(greatest);
                let stored = match outcome {
                    Outcome::Result => result,
                    Outcome::Mean => (result + to.load(slot)) * 0.5,
                    Outcome::Rate => rate,
                };
                to.store(slot, stored);
            },
        );
    }
}
