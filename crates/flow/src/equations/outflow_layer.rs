//! A value that is given where the fluid leaves holds only in a layer of thickness `κ / u`.
//!
//! If that is under half a cell, the value's ghost would send wiggles through the whole box. The
//! field is then continued linearly from inside instead. A ghost's part in a stage passes through
//! zero at just that cell Peclet number of 2, so the change is continuous, and is made afterwards.

use staggerflow_engine::raw::{AnyCursor, Block, Buffer, CellKernel, Cursor, End};
use staggerflow_mesh::stencil::Factor;
use staggerflow_mesh::{Number, Real, Side};

use super::outlets::outflows;
use super::{Equations, Update, scalar_field};

/// A central scalar or a velocity along a side, with a value given on that side.
#[derive(Debug, Clone, Copy)]
pub(crate) struct OutflowLayer {
    side: Side,
    field: usize,
    diffusivity: f64,
}

impl OutflowLayer {
    /// Those on the sides that fluid can cross.
    pub(super) fn all<T: Real, const D: usize>(on: &Equations<T, D>) -> Vec<Self> {
        let mut all = Vec::new();
        for (side, _) in on.boundaries.iter().filter(|&(side, _)| on.boundaries.is_crossed(side)) {
            let along = (0..D).filter(|&a| a != side.axis() && on.boundaries.has_friction(side));
            all.extend(along.map(|field| Self { side, field, diffusivity: on.medium.viscosity() }));
            for (scalar, field) in on.scalars.iter().zip(scalar_field::<D>(0)..) {
                if !scalar.is_monotone() && scalar.value_sides().any(|other| other == side) {
                    all.push(Self { side, field, diffusivity: scalar.diffusivity });
                }
            }
        }
        all
    }

    pub(crate) fn is_of(&self, side: Side, field: usize) -> bool {
        (self.side, self.field) == (side, field)
    }

    /// The flux into a cell against the side, beyond the one that the ghost gives.
    #[inline(always)]
    pub(crate) fn extra_flux<T: Real, C: AnyCursor<T, D>, const D: usize>(
        &self,
        y: &[Buffer<T>],
        cell: C,
    ) -> C::Value {
        let (axis, face) = (self.side.axis(), isize::from(self.side.is_high()));
        let (outward, on_side) = (2 * face - 1, cell.moved(axis, face));
        let beside = if self.field < D { on_side.moved(self.field, -1) } else { on_side };
        let leaving = (on_side.get(&y[axis]) + beside.get(&y[axis])) * (0.5 * outward as f64);
        let (excess, zero) =
            (leaving * 0.5 - self.diffusivity / cell.gap(axis, face), C::Value::from(0.0));
        let [before, here, ghost] =
            [-outward, 0, outward].map(|by| cell.moved(axis, by).get(&y[self.field]));
        let stretch = cell.gap(axis, face) / cell.gap(axis, 1 - face);
        zero.if_less(excess, excess * (ghost - here - (here - before) * stretch), zero)
    }

    pub(super) fn correct<T: Real, const D: usize>(
        &self,
        on: &Equations<T, D>,
        stage: &Update,
        [y, z]: [&[Buffer<T>]; 2],
        block: Block<D>,
    ) {
        let (domain, side) = (&on.sweeper.domain, self.side);
        let matters = |&cells: &Block<D>| {
            let width = Cursor::gap(
                &Cursor::new(domain, cells.first, 0),
                side.axis(),
                side.is_high().into(),
            );
            domain.end(side) == End::Boundary
                && outflows(&on.sweeper, y, side, cells).greatest > 2.0 * self.diffusivity / width
        };
        let (axis, order) = (side.axis(), domain.order);
        // Each cell whose convection reads a ghost has its share.
        for depth in 0..order.reach() as isize {
            let near = domain.inside(side, depth, block);
            let Some([cells, against]) = near.filter(|[_, against]| matters(against)) else {
                continue;
            };
            let share: f64 = ((depth + 3) / 2..=3).map(|pair| order.difference(pair)).sum();
            let width = domain.factor(axis, cells.first.start[axis], Factor::Width);
            let to_side = against.first.start[axis] - cells.first.start[axis];
            on.sweeper.visit(
                Correct { leaving: self, y, z, to_side, scale: stage.dt * share / width },
                cells,
            );
        }
    }
}

#[derive(Clone, Copy)]
struct Correct<'a, T> {
    leaving: &'a OutflowLayer,
    y: &'a [Buffer<T>],
    z: &'a [Buffer<T>],
    to_side: isize,
    scale: f64,
}

impl<T: Real, const D: usize> CellKernel<T, D> for Correct<'_, T> {
    #[inline(always)]
    fn run<C: AnyCursor<T, D>>(self, cell: C) {
        let flux =
            self.leaving.extra_flux(self.y, cell.moved(self.leaving.side.axis(), self.to_side));
        cell.add(&self.z[self.leaving.field], flux * self.scale);
    }
}
