//! A wall bears the force across it, so the pressure has a slope there.
//!
//! A closure has that slope in its ghosts. The Poisson solver's are level, and above second order the
//! first faces inside read them. Without a closure, those get the difference as a force.

use staggerflow_engine::raw::{AnyCursor, Block, Buffer, CellKernel, End};
use staggerflow_mesh::{Real, Side, stencil};

use super::table::Values;
use super::{Equations, Moment, State, Update};
use crate::problem::Scalar;

/// The given force and the buoyancy along a side's axis, on that side.
#[derive(Clone, Copy)]
pub(super) struct SideForce<'a, T, const D: usize> {
    axis: usize,
    given: Option<Values<'a, T, D>>,
    scalars: &'a [Scalar<D>],
    fields: &'a [Buffer<T>],
}

impl<'a, T: Real, const D: usize> SideForce<'a, T, D> {
    /// That beside some cells against the side, if there can be any.
    #[inline(always)]
    pub(super) fn over(
        on: &'a Equations<T, D>,
        y: &'a State<T, D>,
        side: Side,
        cells: Block<D>,
        time: f64,
    ) -> Option<Self> {
        let (axis, scalars, fields) = (side.axis(), &on.scalars[..], y.scalars());
        let faces = cells.moved(axis, side.is_high().into());
        let given = on.force(axis).map(|force| force.over(&on.sweeper, faces, Moment::At(time)));
        (given.is_some() || !scalars.is_empty()).then_some(Self { axis, given, scalars, fields })
    }

    #[inline(always)]
    pub(super) fn at<C: AnyCursor<T, D>>(self, face: C) -> C::Value {
        let mut force = self.given.map_or(0.0.into(), |force| force.at(face));
        for (scalar, field) in self.scalars.iter().zip(self.fields) {
            if scalar.buoyancy[self.axis] != 0.0 {
                force = force
                    + stencil::on_face(&face.samples(field), self.axis)
                        * scalar.buoyancy[self.axis];
            }
        }
        force
    }
}

/// The faces at one distance from a closed side.
pub(super) struct WallSlope {
    side: Side,
    depth: isize,
    /// The gradient that the ghosts' slope gives them, for a force of one.
    share: f64,
}

impl WallSlope {
    pub(super) fn all<T: Real, const D: usize>(on: &Equations<T, D>) -> Vec<Self> {
        let (domain, pairs) = (&on.sweeper.domain, on.sweeper.domain.order.pairs() as isize);
        let bears = |&side: &Side| {
            let is_buoyant = on.scalars.iter().any(|scalar| scalar.buoyancy[side.axis()] != 0.0);
            domain.end(side) == End::Boundary
                && !on.boundaries.is_open(side)
                && (is_buoyant || on.force(side.axis()).is_some())
        };
        let bearing = |side: Side, depth: isize| {
            let axis = &domain.grid().axes()[side.axis()];
            let face = if side.is_high() { axis.cells() as isize - depth } else { depth };
            let rise =
                |cell: isize| axis.distance([axis.mirror(cell, false) as isize, cell], false);
            let terms =
                (1 - pairs..=pairs).map(|i| domain.order.difference(i) * rise(face + i - 1));
            Self { side, depth, share: terms.sum::<f64>() / axis.gap(face) }
        };
        let sides = Side::ALL[..2 * D].iter().copied().filter(bears);
        sides.flat_map(|side| (1..pairs).map(move |depth| bearing(side, depth))).collect()
    }

    pub(super) fn push<T: Real, const D: usize>(
        &self,
        on: &Equations<T, D>,
        stage: &Update,
        [y, z]: [&State<T, D>; 2],
        block: Block<D>,
    ) {
        let (domain, axis) = (&on.sweeper.domain, self.side.axis());
        // A cell has its low face's index.
        let near = domain.inside(self.side, self.depth - isize::from(self.side.is_high()), block);
        let Some([faces, against]) = near else { return };
        if let Some(force) = SideForce::over(on, y, self.side, against, stage.time) {
            let to_side = against.first.start[axis] + isize::from(self.side.is_high())
                - faces.first.start[axis];
            on.sweeper
                .visit(Push { force, to_side, scale: -stage.dt * self.share, to: &z[axis] }, faces);
        }
    }
}

#[derive(Clone, Copy)]
struct Push<'a, T, const D: usize> {
    force: SideForce<'a, T, D>,
    to_side: isize,
    scale: f64,
    to: &'a Buffer<T>,
}

impl<T: Real, const D: usize> CellKernel<T, D> for Push<'_, T, D> {
    #[inline(always)]
    fn run<C: AnyCursor<T, D>>(self, face: C) {
        face.add(self.to, self.force.at(face.moved(self.force.axis, self.to_side)) * self.scale);
    }
}
