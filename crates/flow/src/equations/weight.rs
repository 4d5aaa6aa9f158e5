//! A wall bears the force across it, so the pressure has a slope there.
//!
//! A closure has that slope in its ghosts. The Poisson solver's are level, and above second order the
//! first faces inside read them. Without a closure, those get the difference as a force.

use staggerflow_engine::raw::{Block, Buffer, Cursor, End, Row};
use staggerflow_mesh::{Real, Side, stencil};

use super::{Equations, Moment, Update};

/// The given force and the buoyancy along a side's axis, on that side, for each of a row of cells
/// against it.
#[inline(always)]
pub(super) fn force_on_side<'a, T: Real, const D: usize>(
    on: &'a Equations<T, D>,
    y: &'a [Buffer<T>],
    (side, row): (Side, Row<D>),
    time: f64,
) -> Option<impl Fn(usize) -> f64 + 'a> {
    let (domain, axis, scalars) = (&on.sweeper.domain, side.axis(), &y[D + 1..on.first_further()]);
    let faces = row.moved(axis, side.is_high().into());
    let given = on.force(axis).map(|force| force.along(domain, faces, Moment::At(time)));
    (given.is_some() || !scalars.is_empty()).then_some(
        #[inline(always)]
        move |cell: usize| {
            let mut force = given.map_or(0.0, |force| force.get(cell).as_f64());
            for (scalar, field) in on.scalars.iter().zip(scalars) {
                let face = Cursor::new(domain, faces, cell);
                force += scalar.buoyancy[axis] * stencil::on_face::<f64>(&face.around(field), axis);
            }
            force
        },
    )
}

/// The faces at one distance from a closed side.
pub(super) struct Bearing {
    side: Side,
    depth: isize,
    /// The gradient that the ghosts' slope gives them, for a force of one.
    share: f64,
}

impl Bearing {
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
        [y, z]: [&[Buffer<T>]; 2],
        block: Block<D>,
    ) {
        let (domain, axis) = (&on.sweeper.domain, self.side.axis());
        // A cell has its low face's index.
        let near = domain.inside(self.side, self.depth - isize::from(self.side.is_high()), block);
        for (row, against) in
            near.into_iter().flat_map(|[faces, against]| faces.rows().zip(against.rows()))
        {
            let Some(force) = force_on_side(on, y, (self.side, against), stage.time) else {
                continue;
            };
            for (cell, face) in Cursor::along(domain, row).enumerate() {
                face.add(&z[axis], -stage.dt * self.share * force(cell));
            }
        }
    }
}
