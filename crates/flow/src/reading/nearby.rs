//! Values at and beyond a wall, from polynomials that are fitted to the fluid's side of it alone.

use std::array;

use staggerflow_engine::raw::Cursor;
use staggerflow_mesh::{Location, Real};

use super::Snapshot;
use crate::solid::{Fill, Fit, Geometry, along, dot, norm};

/// A fit takes the cells within so many of its own.
const RADIUS: usize = 2;
pub(super) const SPAN: usize = 2 * RADIUS + 1;
/// A cell's width of wall counts in a fit as so many cells.
const WALL_WEIGHT: f64 = 2.0;

/// A cell near a point.
#[derive(Clone, Copy)]
pub(super) struct Nearby<const D: usize> {
    /// Where it is stored.
    pub(super) index: [isize; D],
    /// From the point to its centre.
    pub(super) offset: [f64; D],
    /// By axis, whether its high face leads to no other of those cells.
    pub(super) is_last: [bool; D],
}

impl<const D: usize> Nearby<D> {
    /// Its distance from the point, in cells of these widths.
    pub(super) fn cells_away(&self, widths: [f64; D]) -> f64 {
        norm::<D>(array::from_fn(|a| self.offset[a] / widths[a]))
    }
}

/// Tells of the offset of each piece of one body's wall in some cells, and of its weight in a fit.
pub(super) fn wall_points<const D: usize>(
    geometry: &Geometry<D>,
    cells: &[Nearby<D>],
    body: usize,
    tell: &mut dyn FnMut([f64; D], f64),
) {
    let Some(first) = cells.first() else { return };
    let section = geometry.frame.volume(first.index).powf(1.0 - (D as f64).recip());
    for near in cells {
        let Fill::Cut(cell) = geometry.cell(near.index) else { continue };
        for piece in cell.pieces.iter().filter(|piece| piece.body == body) {
            tell(along(near.offset, piece.offset, 1.0), WALL_WEIGHT * norm(piece.area) / section);
        }
    }
}

/// The cells around one, as sets with a bit for each.
struct Neighborhood<const D: usize> {
    wet: u128,
    /// By axis, those that are open to the one below.
    open: [u128; D],
}

impl<const D: usize> Neighborhood<D> {
    fn new(geometry: &Geometry<D>, cell: [isize; D]) -> Self {
        let (mut wet, mut open) = (0, [0; D]);
        for bit in 0..SPAN.pow(D as u32) {
            let is_open: [bool; D] = match geometry
                .frame
                .stored(index_of(cell, bit))
                .map(|index| geometry.cell(index))
            {
                Some(Fill::Fluid) => [true; D],
                Some(Fill::Cut(cut)) => array::from_fn(|a| cut.faces[a][0].open > 0.0),
                _ => continue,
            };
            wet |= 1 << bit;
            for a in 0..D {
                open[a] |= u128::from(is_open[a] && place(bit, a) > 0) << bit;
            }
        }
        Self { wet, open: array::from_fn(|a| open[a] & wet << stride(a)) }
    }

    fn joined_to(&self, bit: usize) -> u128 {
        let (mut set, mut last) = (1 << bit, 0);
        while set != std::mem::replace(&mut last, set) {
            for (a, open) in self.open.into_iter().enumerate() {
                set |= set << stride(a) & open | (set & open) >> stride(a);
            }
        }
        set
    }
}

#[inline(always)]
fn stride(axis: usize) -> usize {
    [1, SPAN, SPAN * SPAN][axis]
}

#[inline(always)]
fn place(bit: usize, axis: usize) -> usize {
    bit / stride(axis) % SPAN
}

#[inline(always)]
fn index_of<const D: usize>(cell: [isize; D], bit: usize) -> [isize; D] {
    array::from_fn(|a| cell[a] + place(bit, a) as isize - RADIUS as isize)
}

fn bits(mut set: u128) -> impl Iterator<Item = usize> {
    std::iter::from_fn(move || {
        let bit = (set != 0).then(|| set.trailing_zeros() as usize)?;
        set &= set - 1;
        Some(bit)
    })
}

impl<T: Real, const D: usize> Snapshot<'_, T, D> {
    pub(super) fn geometry(&self) -> Option<&Geometry<D>> {
        self.equations.bodies.as_ref().map(|bodies| &bodies.masks.now)
    }

    pub(super) fn cursor(&self, index: [isize; D]) -> Cursor<'_, D> {
        let domain = &self.equations.sweeper.domain;
        Cursor::new(domain, domain.row(index, 1), 0)
    }

    /// The cells with fluid around a point that lies so far from the centre of one of this rank's. They are those that the
    /// nearest is joined to, so none lies beyond a thin body.
    pub(super) fn fluid_around(
        &self,
        geometry: &Geometry<D>,
        cell: [isize; D],
        offset: [f64; D],
    ) -> Vec<Nearby<D>> {
        let (frame, around) = (&geometry.frame, Neighborhood::new(geometry, cell));
        if around.wet == 0 {
            return Vec::new();
        }
        let centers: [[f64; SPAN]; D] = array::from_fn(|a| {
            let mut centers = [-offset[a]; SPAN];
            for k in 0..RADIUS {
                let step =
                    |by: isize| frame.step(Location::Center, a, cell[a] + by * k as isize, by);
                centers[RADIUS + k + 1] = centers[RADIUS + k] + step(1);
                centers[RADIUS - k - 1] = centers[RADIUS - k] + step(-1);
            }
            centers
        });
        let to_center = |bit: usize| -> [f64; D] { array::from_fn(|a| centers[a][place(bit, a)]) };
        let (own, distance) =
            (SPAN.pow(D as u32) / 2, |bit: usize| dot(to_center(bit), to_center(bit)));
        let nearest = match around.wet >> own & 1 {
            1 => own,
            _ => {
                bits(around.wet).min_by(|&a, &b| distance(a).total_cmp(&distance(b))).unwrap_or(own)
            }
        };
        let joined = around.joined_to(nearest);
        let mut cells = Vec::with_capacity(joined.count_ones() as usize);
        for bit in [nearest].into_iter().chain(bits(joined ^ 1 << nearest)) {
            let is_last = array::from_fn(|a| around.open[a] >> stride(a) >> bit & 1 == 0);
            let near = |index| Nearby { index, offset: to_center(bit), is_last };
            cells.extend(frame.stored(index_of(cell, bit)).map(near));
        }
        cells
    }

    /// Adds a scalar's values in some cells to a fit.
    pub(super) fn add_scalar(
        &self,
        geometry: &Geometry<D>,
        cells: &[Nearby<D>],
        number: usize,
        fit: &mut Fit<D>,
    ) {
        for cell in cells {
            let value = self.cursor(cell.index).get(&self.state.scalars()[number]);
            fit.add(
                along(cell.offset, geometry.shift(cell.index), 1.0),
                geometry.volume(cell.index),
                value,
            );
        }
    }
}
