//! Where a scalar meets the walls.
//!
//! A cut cell's value lies off its centre, along the wall's normal, at the distance of its fluid's centroid. That shift would
//! spoil the difference across a face, unless the cell beyond takes a share of the wall's flux itself. With those shares a
//! linear field is exact, all weights are positive, and the areas add up to the wall's.

use staggerflow_mesh::Location;

use crate::solid::{CutCell, Fill, Geometry, along, directions, dot, moved, norm};

/// A part of the wall in a cut cell, with the cell that its flux goes to.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Contact<const D: usize> {
    /// The cut cell, and from there to the one that is fed.
    pub(crate) cell: [isize; D],
    pub(crate) step: Option<(usize, isize)>,
    pub(crate) body: usize,
    pub(crate) area: f64,
    /// Of the fed cell's value from the wall.
    pub(crate) distance: f64,
    /// From the cut cell's centre to the foot of that value on the wall.
    pub(crate) foot: [f64; D],
    pub(crate) normal: [f64; D],
}

impl<const D: usize> Contact<D> {
    pub(crate) fn fed(&self) -> [isize; D] {
        self.step.map_or(self.cell, |(axis, by)| moved(self.cell, axis, by))
    }
}

/// Those of a cut cell.
pub(crate) fn contacts_of<const D: usize>(
    geometry: &Geometry<D>,
    index: [isize; D],
    cell: &CutCell<D>,
) -> Vec<Contact<D>> {
    let (frame, wall) =
        (&geometry.frame, cell.pieces.iter().map(|piece| norm(piece.area)).sum::<f64>());
    let (widths, size, mut to) =
        (frame.widths(index), frame.volume(index), Vec::with_capacity(2 * D));
    // Around a corner the centroid may lie on the plane of a piece, though the fluid does not.
    let least =
        0.25 * (cell.volume * size / wall).min(widths.into_iter().fold(f64::INFINITY, f64::min));
    for piece in &cell.pieces {
        let (area, body) = (norm(piece.area), piece.body);
        let normal = piece.area.map(|part| part / area);
        let distance = dot(normal, along(cell.centroid, piece.offset, -1.0)).max(least);
        let foot = along([0.0; D], normal, dot(normal, piece.offset));
        to.push(Contact { cell: index, step: None, body, area, distance, foot, normal });
    }
    let largest = (0..to.len()).max_by(|&a, &b| to[a].area.total_cmp(&to[b].area));
    let Some(largest) = largest.filter(|_| norm(cell.normal) > 0.9) else { return to };
    let (own, shift, shared) = (to[largest], dot(cell.normal, cell.centroid), to.len());
    for (axis, by) in directions::<D>().filter(|&(a, by)| frame.is_in_box(a, index[a] + by)) {
        let (next, step) =
            (moved(index, axis, by), frame.step(Location::Center, axis, index[axis], by));
        let (conductance, open) =
            (geometry.conductance(index, axis, by), cell.faces[axis][usize::from(by > 0)].open);
        let (volume, centroid) = match geometry.cell(next) {
            Fill::Cut(other) => (other.volume, other.centroid),
            _ => (1.0, [0.0; D]),
        };
        let throttled = if cell.volume < volume {
            (open - conductance) * (own.normal[axis] * step).max(0.0)
        } else {
            0.0
        };
        let area = (conductance * shift + throttled) * size / (widths[axis] * step.abs());
        if area > 1e-9 * wall {
            let center: [f64; D] = std::array::from_fn(|a| if a == axis { step } else { 0.0 });
            let level = dot(own.normal, along(center, own.foot, -1.0));
            let distance = (level + dot(own.normal, centroid))
                .max(0.1 * volume * own.distance.max(volume * widths[axis]));
            to.push(Contact {
                step: Some((axis, by)),
                area,
                distance,
                foot: along(center, own.normal, -level),
                ..own
            });
        }
    }
    let given: f64 = to[shared..].iter().map(|contact| contact.area).sum();
    to[shared..].iter_mut().for_each(|contact| contact.area *= (own.area / given).min(1.0));
    to[largest].area = (own.area - given).max(0.0);
    to
}
