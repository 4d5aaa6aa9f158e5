//! What keeps a central scalar within its bounds: a limit on the value that each face carries.
//!
//! A face may take out of a cell only so much more than the cell's own value as the cell is far from
//! a bound (Zhang and Shu, 2010). A cell on a bound then cannot pass it. Where the limit is not
//! met, nothing is added, and the scheme is the central one to the last bit.

use staggerflow_engine::Pack;
use staggerflow_engine::raw::{AnyCursor, Block, Buffer, CellKernel, End, Kernel, Packs, strips};
use staggerflow_mesh::stencil::{Factor, HERE, Samples, Spacing};
use staggerflow_mesh::{Number, Real, Side, for_axes};

use super::{Equations, Update};
use crate::problem::Span;

/// A straight profile that ends on a bound at a wall needs 1. More leaves room for it to bend.
const STEEPEST: f64 = 2.0;

/// What the limit adds to the flux through a face, between the values below and above it.
#[inline(always)]
pub(super) fn added_flux<V: Number>(
    velocity: V,
    [below, above]: [V; 2],
    [least, greatest]: [V; 2],
) -> V {
    let upwind = velocity.if_less(V::from(0.0), above, below);
    let central = (below + above) * 0.5 - upwind;
    velocity * (within(central, upwind, [least, greatest]) - central)
}

/// The rise from the upwind cell's value to a face's, as far as that cell's bounds allow it.
#[inline(always)]
fn within<V: Number>(rise: V, upwind: V, [least, greatest]: [V; 2]) -> V {
    let zero = V::from(0.0);
    rise.min((upwind - least).max(zero) * STEEPEST).max((upwind - greatest).min(zero) * STEEPEST)
}

/// The limited value on a face in which the cell above has this weight.
#[inline(always)]
pub(super) fn limited_face<V: Number>(
    velocity: V,
    [below, above]: [V; 2],
    upper: V,
    bounds: [V; 2],
) -> V {
    let upwind = velocity.if_less(V::from(0.0), above, below);
    upwind + within(below + upper * (above - below) - upwind, upwind, bounds)
}

/// Adds it to one block of a stage of the scalar that is field number `field`.
pub(super) fn limit<T: Real, const D: usize>(
    on: &Equations<T, D>,
    stage: &Update,
    field: usize,
    bounds: Span,
    floor: f64,
    [y, z]: [&[Buffer<T>]; 2],
    block: Block<D>,
) {
    let (domain, bounds) = (&on.sweeper.domain, [bounds.least, bounds.greatest]);
    let limit = Limit { dt: stage.dt, bounds, floor, field, y, z };
    on.sweeper.apply(limit, block);
    // A side carries the value that it is given. Its ghost is no cell, and may be out of bounds.
    let is_crossed =
        |&&side: &&Side| domain.end(side) == End::Boundary && on.is_crossed[side as usize];
    for &side in Side::ALL[..2 * D].iter().filter(is_crossed) {
        if let Some(cells) = domain.against(side, block) {
            let per_width =
                domain.factor(side.axis(), cells.first.start[side.axis()], Factor::InverseWidth);
            on.sweeper.visit(Unlimit { limit, side, per_width }, cells);
        }
    }
}

/// Takes back what the limit has added to the flux through a side.
#[derive(Clone, Copy)]
struct Unlimit<'a, T> {
    limit: Limit<'a, T>,
    side: Side,
    per_width: f64,
}

impl<T: Real, const D: usize> CellKernel<T, D> for Unlimit<'_, T> {
    #[inline(always)]
    fn run<C: AnyCursor<T, D>>(self, cell: C) {
        let (Limit { dt, bounds, field, y, z, .. }, side) = (self.limit, self.side);
        let (axis, high) = (side.axis(), isize::from(side.is_high()));
        let face = cell.moved(axis, high);
        let values = [face.moved(axis, -1).get(&y[field]), face.get(&y[field])];
        let flux = added_flux(face.get(&y[axis]), values, bounds.map(Into::into));
        cell.add(&z[field], flux * ((2 * high - 1) as f64 * dt) * self.per_width);
    }
}

#[derive(Clone, Copy)]
struct Limit<'a, T> {
    dt: f64,
    bounds: [f64; 2],
    /// Smaller results are stored as zero, as they are without the limit.
    floor: f64,
    field: usize,
    y: &'a [Buffer<T>],
    z: &'a [Buffer<T>],
}

impl<T: Real, const D: usize> Kernel<T, D, 1> for Limit<'_, T> {
    type Output = ();
    // The general spacing serves, which saves build time.
    const READS_SPACING: bool = false;

    #[inline(always)]
    fn run<P: Pack<Scalar = T>>(self, packs: impl Packs<P, D, 1>) {
        let block = packs.block();
        let velocity = strips(self.y, block);
        let (old, new) = (self.y[self.field].strip(block), self.z[self.field].strip(block));
        let (dt, bounds) = (P::from(self.dt), [P::from(self.bounds[0]), P::from(self.bounds[1])]);
        packs.for_each(
            #[inline(always)]
            |slot, spacing| {
                let (scalar, here, u) =
                    (old.around(slot), old.load(slot), slot.in_each::<D>(&velocity));
                let mut rate = P::from(0.0);
                for_axes!(axis in D, {
                    let (down, up) = (HERE.moved(axis, -1), HERE.moved(axis, 1));
                    let gained = added_flux(u[axis].at(HERE), [scalar.at(down), here], bounds);
                    let lost = added_flux(u[axis].at(up), [here, scalar.at(up)], bounds);
                    rate = (gained - lost).mul_add(spacing.get(axis, Factor::InverseWidth), rate);
                });
                let value = rate.mul_add(dt, new.load(slot));
                new.store(slot, value.abs().if_less(self.floor.into(), P::from(0.0), value));
            },
        );
    }
}
