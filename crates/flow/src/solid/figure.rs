//! Measures a free body, from its cut cells on a fine grid of its own.

use std::array;
use std::sync::Arc;

use nalgebra::{Matrix3, Vector3};
use staggerflow_mesh::{Axis, Grid, Location};

use super::frame::Frame;
use super::{Fill, Geometry, Placed, along};
use crate::problem::{Body, Figure, in_box, in_space, joined};

/// Across the body, in 2D and in 3D. A ball's volume is then right to 0.1%.
const CELLS: [usize; 2] = [400, 56];
const MARGIN: f64 = 0.03;
const SAMPLES: [usize; 2] = [48, 160];

/// Its cut cells in a box of its scaled shape's coordinates.
fn cut<const D: usize>(body: &Body<D>, ends: [[f64; 2]; D], cells: usize) -> Option<Geometry<D>> {
    let axes =
        ends.map(|[low, high]| Axis::uniform(cells, low, high - low).map(Axis::bounded).ok());
    let frame = Arc::new(Frame::whole(
        Grid::new(axes.into_iter().collect::<Option<Vec<_>>>()?.try_into().ok()?).ok()?,
    ));
    Some(Geometry::new(&frame, Placed::all(&[body.unplaced()], &frame, 0.0).ok()?))
}

/// Gives a free body its figure, and its centroid as its pivot unless it has one. One that cannot be measured has no volume.
pub(crate) fn measure<const D: usize>(body: &mut Body<D>, grid: &Grid<D>) {
    let Some(figure) = body.mechanics.is_some().then(|| figure_of(body, grid)).flatten() else {
        return;
    };
    if let Some(own) = &mut body.mechanics {
        own.figure = figure.into();
    }
}

fn figure_of<const D: usize>(body: &mut Body<D>, grid: &Grid<D>) -> Option<Figure> {
    // A shape that does not know its bounds is sought in the box, where its first copy is.
    let room: [[f64; 2]; D] = array::from_fn(|a| {
        let (axis, shift) = (
            &grid.axes()[a],
            body.position[a].at([], 0.0)
                + body.copies.iter().flat_map(|all| all.first()).map(|by| by[a]).sum::<f64>(),
        );
        [0, axis.cells()].map(|face| axis.faces()[face] - shift)
    });
    let own = body.shape.bounds().map(|ends| ends.map(|end| body.scale * end));
    let is_known = own.map(|[low, high]| (high - low).is_finite());
    let widened =
        |[low, high]: [f64; 2]| [low - MARGIN * (high - low), high + MARGIN * (high - low)];
    let (mut ends, mut is_endless) =
        (array::from_fn(|a| if is_known[a] { widened(own[a]) } else { room[a] }), [false; 3]);
    if is_known.contains(&false) {
        let rough = cut(body, ends, 2 * CELLS[D - 2])?;
        for a in (0..D).filter(|&a| !is_known[a]) {
            let (cells, faces) = (
                || rough.cut_cells().map(|(index, _)| index[a] as usize),
                rough.frame.grid.axes()[a].faces(),
            );
            let found = [faces[cells().min()?], faces[cells().max()? + 1]];
            is_endless[a] = found == [faces[0], faces[faces.len() - 1]];
            ends[a] = if is_endless[a] { found } else { widened(found) };
        }
    }
    let geometry = cut(body, ends, CELLS[D - 2])?;

    let (middle, widths) = (
        in_space(&ends.map(|[low, high]| 0.5 * (low + high))),
        in_space(&geometry.frame.widths([0; D])),
    );
    let (mut volume, mut first, mut second) = (0.0, Vector3::zeros(), Matrix3::zeros());
    for index in
        geometry.frame.grid.indices(Location::Center).map(|index| index.map(|i| i as isize))
    {
        let (solid, shift) = match geometry.cell(index) {
            Fill::Fluid => continue,
            Fill::Solid(_) => (1.0, Vector3::zeros()),
            Fill::Cut(cell) => (1.0 - cell.volume, -cell.volume * in_space(&cell.centroid)),
        };
        let (center, whole) = (
            in_space(&geometry.frame.position(Location::Center, index)) - middle,
            geometry.frame.volume(index),
        );
        volume += whole * solid;
        first += whole * (solid * center + shift);
        let own = Matrix3::from_diagonal(&widths.map(|width| width * width / 12.0));
        second += whole
            * (solid * (center * center.transpose() + own)
                + center * shift.transpose()
                + shift * center.transpose());
    }
    let centroid = Some(first / volume).filter(|_| volume > 0.0)?;
    let spread = second / volume - centroid * centroid.transpose();
    // Rounding must not take a symmetric body's pivot off its middle.
    let centroid = middle
        + centroid
            .zip_map(&widths, |part, width| if part.abs() < 1e-3 * width { 0.0 } else { part });
    if !body.has_pivot {
        body.pivot = in_box(centroid);
    }
    let (pivot, inertia) = (in_space(&body.pivot), Matrix3::identity() * spread.trace() - spread);
    let bounds =
        (0..D).map(|a| if is_known[a] || is_endless[a] { own[a] } else { ends[a] }).collect();
    let mut figure = Figure {
        bounds,
        volume,
        centroid: centroid - pivot,
        inertia,
        is_endless,
        ..Figure::default()
    };
    add_wall(&mut figure, &geometry, pivot);
    Some(figure)
}

fn add_wall<const D: usize>(figure: &mut Figure, geometry: &Geometry<D>, pivot: Vector3<f64>) {
    let mut points = Vec::new();
    for (index, cell) in geometry.cut_cells() {
        let from_pivot = |offset| {
            in_space(&along(geometry.frame.position(Location::Center, index), offset, 1.0)) - pivot
        };
        for piece in &cell.pieces {
            let (arm, area) = (from_pivot(piece.offset), in_space(&piece.area));
            let form = |way: Vector3<f64>| {
                let speed = joined(way, arm.cross(&way));
                area.norm() * speed * speed.transpose()
            };
            figure.area += area.norm();
            figure.pushed += area.try_normalize(0.0).map(form).unwrap_or_default();
            (0..3).for_each(|axis| figure.dragged += form(Vector3::ith(axis, 1.0)));
            points.extend(piece.corners.iter().map(|&corner| from_pivot(corner)));
        }
    }
    figure.radius = points.iter().map(Vector3::norm).fold(0.0, f64::max);
    // Each is the point that is furthest from all before it.
    let mut gaps =
        Vec::from_iter(points.iter().map(|point| 2.0 * (point - figure.centroid).norm()));
    for _ in 0..SAMPLES[D - 2] {
        let Some((&next, &gap)) = points.iter().zip(&gaps).max_by(|a, b| a.1.total_cmp(b.1)) else {
            return;
        };
        figure.samples.push(next);
        figure.spacing = gap;
        gaps.iter_mut().zip(&points).for_each(|(gap, point)| *gap = gap.min((point - next).norm()));
    }
}
