//! The fits of the pressure and the velocity at a wall, as weighted sums that hold for any state.
//!
//! Time averages read them at almost every step, which on a small grid would cost as much as the step. So a few are kept.

use std::array;
use std::collections::HashMap;
use std::sync::OnceLock;

use staggerflow_mesh::{Location, Real, box_indices};

use super::Snapshot;
use super::nearby::{Nearby, SPAN, wall_points};
use crate::solid::{Aperture, Fit, Geometry, Piece, along, moved, norm};

/// The most that the cut cells and the cells around each may number, for their gauges to be kept. They then take about 10 MB.
const MOST_KEPT: usize = 100_000;

/// Stored points, each with its weight.
type Gauge<const D: usize> = Vec<([isize; D], f64)>;

/// The slope of one component of the velocity along a wall's normal.
pub(super) struct Slope<const D: usize> {
    pub(super) faces: Gauge<D>,
    /// The sum of the weights, and their moment about the piece, which give the part of a rigid motion in it.
    pub(super) total: f64,
    pub(super) moment: [f64; D],
}

pub(super) struct PieceGauges<const D: usize> {
    pub(super) pressure: Gauge<D>,
    pub(super) slopes: [Slope<D>; D],
}

/// The pressure at a point with fluid nearby, and the distance in cells to the nearest centre of that.
pub(super) type Inward<const D: usize> = (Gauge<D>, f64);

/// Those of bodies that stay in place, from their first use on.
#[derive(Default)]
pub(crate) struct Gauges<const D: usize> {
    pieces: OnceLock<HashMap<[isize; D], Vec<PieceGauges<D>>>>,
    centers: OnceLock<HashMap<[isize; D], Inward<D>>>,
}

impl<T: Real, const D: usize> Snapshot<'_, T, D> {
    fn keeps_gauges(&self, geometry: &Geometry<D>) -> bool {
        geometry.cut_count() * SPAN.pow(D as u32) <= MOST_KEPT
            && self.equations.bodies.as_ref().is_some_and(|bodies| !bodies.masks.is_shifting())
    }

    /// The pressure less its datum.
    pub(super) fn gauged_pressure(&self, gauge: &Gauge<D>) -> f64 {
        gauge.iter().map(|&(cell, weight)| weight * self.stored_pressure(self.cursor(cell))).sum()
    }

    /// Those of the pieces of one of this rank's cut cells, if they are kept.
    pub(super) fn kept_for_pieces(
        &self,
        geometry: &Geometry<D>,
        cell: [isize; D],
    ) -> Option<&[PieceGauges<D>]> {
        let domain = &self.equations.sweeper.domain;
        let find = || {
            let own = geometry.cut_cells().filter(|&(index, _)| domain.owns(index));
            let of = |index, piece| self.piece_gauges(geometry, index, piece);
            own.map(|(index, cell)| (index, cell.pieces.iter().map(|p| of(index, p)).collect()))
                .collect()
        };
        let kept = self.keeps_gauges(geometry).then(|| self.gauges.pieces.get_or_init(find))?;
        kept.get(&cell).map(Vec::as_slice)
    }

    pub(super) fn piece_gauges(
        &self,
        geometry: &Geometry<D>,
        cell: [isize; D],
        piece: &Piece<D>,
    ) -> PieceGauges<D> {
        let cells = self.fluid_around(geometry, cell, piece.offset);
        let widths = geometry.frame.widths(cell);
        PieceGauges {
            pressure: pressure_gauge(geometry, &cells, Fit::new(widths, true)),
            slopes: array::from_fn(|a| slope(geometry, &cells, piece, a, Fit::new(widths, true))),
        }
    }

    /// The plane through the pressure around a point so far from the centre of one of this rank's cells: its value there, and the
    /// distance to the fluid.
    pub(super) fn pressure_inward(
        &self,
        geometry: &Geometry<D>,
        cell: [isize; D],
        offset: [f64; D],
    ) -> Option<(f64, f64)> {
        let inward = |cell: [isize; D]| {
            let (cells, widths) =
                (self.fluid_around(geometry, cell, offset), geometry.frame.widths(cell));
            let distance = cells.first()?.cells_away(widths);
            Some((pressure_gauge(geometry, &cells, Fit::new(widths, false)), distance))
        };
        let read = |(gauge, distance): &Inward<D>| (self.gauged_pressure(gauge), *distance);
        let domain = &self.equations.sweeper.domain;
        let is_listed = |cell: &[isize; D]| domain.owns(*cell) && geometry.volume(*cell) < 0.5;
        if offset != [0.0; D] || !self.keeps_gauges(geometry) || !is_listed(&cell) {
            return inward(cell).as_ref().map(read);
        }
        let find = || {
            let cells = box_indices(domain.owned(Location::Center)).filter(is_listed);
            cells.filter_map(|cell| Some((cell, inward(cell)?))).collect()
        };
        self.gauges.centers.get_or_init(find).get(&cell).map(read)
    }
}

/// The pressure at the point that these cells are around. A small cell's means little.
fn pressure_gauge<const D: usize>(
    geometry: &Geometry<D>,
    cells: &[Nearby<D>],
    mut fit: Fit<D>,
) -> Gauge<D> {
    let weight = |cell: &Nearby<D>| geometry.volume(cell.index).powi(2);
    cells.iter().for_each(|cell| fit.add(cell.offset, weight(cell), 0.0));
    let share = fit.shares(None);
    cells.iter().map(|cell| (cell.index, share(cell.offset, weight(cell)))).collect()
}

/// The slip against the body is nothing on the wall.
fn slope<const D: usize>(
    geometry: &Geometry<D>,
    cells: &[Nearby<D>],
    piece: &Piece<D>,
    axis: usize,
    mut fit: Fit<D>,
) -> Slope<D> {
    let mut found = Vec::with_capacity(2 * cells.len());
    for near in cells {
        let width = geometry.frame.extent(Location::Center, axis, near.index[axis]);
        for high in 0..1 + isize::from(near.is_last[axis]) {
            let (face, mut center) = (moved(near.index, axis, high), near.offset);
            let (open, centroid) = match geometry.face(axis, face) {
                Aperture::Whole => (1.0, [0.0; D]),
                Aperture::Cut(face) if face.body == piece.body => (face.open, face.centroid),
                _ => continue,
            };
            center[axis] += (high as f64 - 0.5) * width;
            let offset = along(center, centroid, 1.0);
            fit.add(offset, open * open, 0.0);
            found.push((face, center, offset, open));
        }
    }
    wall_points(geometry, cells, piece.body, &mut |offset, weight| fit.add(offset, weight, 0.0));
    let share = fit.shares(Some(piece.area.map(|part| part / norm(piece.area))));
    let mut slope = Slope { faces: Vec::with_capacity(found.len()), total: 0.0, moment: [0.0; D] };
    for (face, center, offset, open) in found {
        // It counts by the square of its open part, and holds that part of the slip.
        let weight = share(offset, open * open) / open;
        slope.faces.push((face, weight));
        (slope.total, slope.moment) = (slope.total + weight, along(slope.moment, center, weight));
    }
    slope
}
