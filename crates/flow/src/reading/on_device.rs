//! Reading a state that is on a device, without bringing all of it to the host.
//!
//! The device sums what its cells give. The rows that pass a body are fetched, and the host reads those as it always does.

use std::array;
use std::ops::Range;

use staggerflow_engine::raw::{AnyCursor, Block, Buffer, Traced, TracedCursor, per_axis};
use staggerflow_mesh::{Location, Real, Side, box_indices, stencil};

use super::nearby::SPAN;
use super::{READING_DEPTH, Snapshot};
use crate::equations::scalar_field;
use crate::quantity::Quantity;

/// The cells of a tile along each axis but one, in 2D and in 3D. The host's rows are whole tiles.
const fn tile_side(dimensions: usize) -> usize {
    if dimensions == 2 { 64 } else { 16 }
}

/// The indices that a tile has in a rank's box.
pub(super) type Tile<const D: usize> = [Range<isize>; D];

impl<'a, T: Real, const D: usize> Snapshot<'a, T, D> {
    /// All that a reader may look at.
    pub(crate) fn fields(&self) -> impl Iterator<Item = &'a Buffer<T>> + use<'a, T, D> {
        let on = self.equations;
        let solved = on.model.closure.is_none().then_some(self.solved_pressure);
        self.state.iter().chain(on.eddies.iter().map(|eddies| &eddies.viscosity)).chain(solved)
    }

    /// The same state, all of which the host then has.
    pub(crate) fn whole(&self) -> Self {
        self.equations.sweeper.show(self.fields());
        Self { is_shared: false, ..*self }
    }

    /// The furthest that a reader looks from a cell.
    fn margin(&self) -> usize {
        READING_DEPTH * self.equations.sweeper.domain.reach + self.geometry().map_or(0, |_| SPAN)
    }

    /// Gives the host all that it reads for some cells.
    fn fetch(&self, cells: Tile<D>) {
        let (sweeper, margin) = (&self.equations.sweeper, self.margin() as isize);
        let stored = sweeper.domain.stored();
        let widened = array::from_fn(|a| match cells[a].start - margin..cells[a].end + margin {
            wide if sweeper.domain.wraps(a)
                && (wide.start < 0 || wide.end > sweeper.domain.cells[a] as isize) =>
            {
                stored[a].clone()
            }
            wide => wide.start.max(stored[a].start)..wide.end.min(stored[a].end),
        });
        if self.is_shared && !cells.iter().any(Range::is_empty) {
            sweeper.show_block(&Vec::from_iter(self.fields()), Block::of(&sweeper.domain, widened));
        }
    }

    /// Gives it all that it reads around some single cells.
    pub(super) fn fetch_around(&self, cells: &mut dyn Iterator<Item = [isize; D]>) {
        let sweeper = &self.equations.sweeper;
        if sweeper.is_away() {
            let reach = sweeper.domain.reach + sweeper.domain.order.pairs() + 1;
            sweeper.fetch_at(&Vec::from_iter(self.fields()), &sweeper.spots(cells, reach));
            self.host_rows(Location::Center);
        }
    }

    /// Gives it all that it reads along a side.
    pub(super) fn fetch_side(&self, side: Side) {
        let mut cells = self.equations.sweeper.domain.owned(Location::Center);
        let across = &mut cells[side.axis()];
        *across = if side.is_high() {
            across.end - 1..across.end
        } else {
            across.start..across.start + 1
        };
        self.fetch(cells);
        self.host_rows(Location::Center);
    }

    /// The values at a location that the host is to sum, which it then has.
    pub(crate) fn host_rows(&self, location: Location) -> Tile<D> {
        let (domain, side) = (&self.equations.sweeper.domain, tile_side(D) as isize);
        let (owned, margin) = (domain.owned(location), self.margin() as isize);
        if !self.is_shared {
            return owned;
        }
        let Some(passing) =
            self.equations.bodies.as_ref().and_then(|bodies| bodies.passing_rows(domain))
        else {
            return array::from_fn(|_| 0..0);
        };
        let rows: Tile<D> = array::from_fn(|a| {
            let aligned = |index: isize| {
                (owned[a].start + (index - owned[a].start).div_euclid(side) * side)
                    .clamp(owned[a].start, owned[a].end)
            };
            let wide = passing[a].start - margin..passing[a].end + margin;
            match a == 0 || domain.wraps(a) && (wide.start < 0 || wide.end > owned[a].end) {
                true => owned[a].clone(),
                false => aligned(wide.start)..aligned(wide.end + side - 1),
            }
        });
        self.fetch(rows.clone());
        rows
    }

    /// Tells `take` of each other tile, with its parts of the means over the box of some values. A tile is one cell `thin` along an axis.
    pub(super) fn device_tiles(
        &self,
        (location, thin): (Location, usize),
        values: &dyn Fn(TracedCursor<'_, T, D>) -> Vec<Traced<T>>,
        take: &mut dyn FnMut(Tile<D>, &[f64]),
    ) {
        if !self.is_shared {
            return;
        }
        let (rows, tile) = (
            self.host_rows(location),
            array::from_fn(|a| if a == thin { 1 } else { tile_side(D) }),
        );
        self.equations.sweeper.sum_tiles(location, tile, values, &mut |tile, parts| {
            if !(0..D).all(|a| rows[a].contains(&tile[a].start)) {
                take(tile, parts);
            }
        });
    }

    /// The sums of their parts, over this rank.
    pub(super) fn device_means<const N: usize>(
        &self,
        location: Location,
        values: &dyn Fn(TracedCursor<'_, T, D>) -> [Traced<T>; N],
    ) -> [f64; N] {
        let mut sums = [0.0; N];
        self.device_tiles((location, 0), &|cell| values(cell).into(), &mut |_, parts| {
            (0..N).for_each(|k| sums[k] += parts[k])
        });
        sums
    }

    /// Whether [`traced`](Self::traced) serves for a quantity's mean.
    pub(super) fn is_summed_there(&self, quantity: Quantity) -> bool {
        use Quantity::*;
        matches!(
            quantity,
            Velocity(_)
                | CellVelocity(_)
                | Vorticity(_)
                | Divergence
                | KineticEnergy
                | Scalar(_)
                | StoredScalar(_)
        )
    }

    /// One of those quantities, or the pressure, as [`read_stored`](Self::read_stored) gives it away from bodies, but less its datum.
    #[inline(never)]
    pub(super) fn traced(&self, quantity: Quantity, cell: TracedCursor<'_, T, D>) -> Traced<T> {
        let (spacing, velocity): (_, [_; D]) =
            (cell.spacing(), per_axis(|a| cell.samples(&self.state[a])));
        match (quantity, &self.equations.model.closure) {
            (Quantity::Pressure, Some(closure)) => {
                let energy = stencil::kinetic_energy(&velocity, stencil::HERE);
                closure.traced_pressure(cell.get(self.state.variable()), energy)
                    * self.datums.density
            }
            (Quantity::Pressure, None) => cell.get(self.solved_pressure) * self.datums.density,
            (Quantity::CellVelocity(axis), _) => stencil::on_face_at_order(
                &spacing,
                &cell.moved(axis, 1).samples(&self.state[axis]),
                axis,
            ),
            (Quantity::Vorticity(axis), _) => stencil::vorticity(&spacing, &velocity, axis),
            (Quantity::Divergence, _) => {
                stencil::add_divergence(0.0.into(), 1.0.into(), &spacing, &velocity)
            }
            (Quantity::KineticEnergy, _) => {
                stencil::centered_kinetic_energy::<_, _, D>(&spacing, &velocity)
            }
            _ => cell.get(&self.state[self.field_of(quantity).unwrap_or(scalar_field::<D>(0))]),
        }
    }

    /// The volume of a tile over that of the box, and its middle.
    pub(super) fn measure_tile(&self, tile: &Tile<D>) -> (f64, [f64; D]) {
        let first = self.equations.sweeper.domain.first;
        let along: [[f64; 2]; D] = array::from_fn(|a| {
            let (axis, cells) =
                (&self.grid().axes()[a], tile[a].clone().map(|cell| first[a] + cell));
            let length: f64 = cells.clone().map(|cell| axis.width(cell)).sum();
            [
                length / axis.length(),
                cells.map(|cell| axis.width(cell) * axis.center(cell as usize)).sum::<f64>()
                    / length,
            ]
        });
        (along.iter().map(|[share, _]| share).product(), along.map(|[_, middle]| middle))
    }
}

/// The first indices of the rows of a box.
pub(super) fn row_starts<const D: usize>(mut rows: Tile<D>) -> impl Iterator<Item = [isize; D]> {
    rows[0].end = rows[0].end.min(rows[0].start + 1);
    box_indices(rows)
}
