//! What the grid makes of each body at the start, and what is wrong with that.

use staggerflow_engine::raw::Domain;
use staggerflow_mesh::{Grid, Location, box_indices};

use super::frame::Frame;
use super::{Geometry, Masks, Placed, directions, moved, norm};
use crate::error::FlowError;
use crate::problem::times_in;
use crate::warning::Warning;

/// A body is too thin if more than this part of the cells on its wall have fluid right behind it.
const THIN_SHARE: f64 = 0.15;

#[derive(Debug, Clone, Copy)]
pub(crate) struct Census {
    /// The part of the box that is fluid.
    pub(crate) fluid: f64,
    /// The wetted area over the volume of the box.
    pub(crate) surface: f64,
    /// The width of a typical body, or of the gaps between them if that is less.
    pub(crate) width: f64,
}

impl Census {
    /// # Errors
    /// If a body is not seen within `period`, or no fluid is left.
    pub(crate) fn take<const D: usize>(
        masks: &Masks<D>,
        domain: &Domain<D>,
        period: (f64, f64),
        warnings: &mut Vec<Warning>,
    ) -> Result<Self, FlowError> {
        let (geometry, grid) = (&masks.now, domain.grid());
        let mut sums = Vec::from_iter(
            masks.sizes(domain).into_iter().map(|[volume, area]| [volume, area, 0.0, 0.0]),
        );
        let mut counts = vec![[0.0; 2]; sums.len()];
        for (index, cell) in geometry.cut_cells().filter(|&(index, _)| domain.owns(index)) {
            counts[cell.body][0] += 1.0;
            counts[cell.body][1] += f64::from(geometry.is_thin(index, cell.normal));
        }
        domain.partition.peers().sum(counts.as_flattened_mut());
        sums.iter_mut().zip(counts).for_each(|(sums, counts)| sums[2..].copy_from_slice(&counts));

        let [solid, area] = [0, 1].map(|column| sums.iter().map(|sums| sums[column]).sum::<f64>());
        let mut thin = None;
        for (body, &[volume, wall, cells, thin_cells]) in geometry.bodies.iter().zip(&sums) {
            if solid > (1.0 - 1e-9) * grid.volume() && volume >= solid / sums.len() as f64 {
                return Err(
                    body.error(format!("leaves no fluid in the box: {}", extents(body, grid)))
                );
            } else if volume + wall == 0.0 {
                let mut is_buried = [f64::from(geometry.buries(body))];
                domain.partition.peers().max(&mut is_buried);
                if is_buried[0] == 0.0 {
                    require_arrival(body, &masks.frame, period)?;
                }
            } else if thin_cells > THIN_SHARE * cells {
                thin.get_or_insert_with(|| Warning::ThinBody { name: body.body.name.clone() });
            }
        }
        warnings.extend(thin);
        let cell = (grid.volume() / grid.cell_count() as f64).powf((D as f64).recip());
        let width = 4.0 * solid.min(grid.volume() - solid) / area;
        let width = if area > 0.0 { width.max(cell) } else { f64::INFINITY };
        Ok(Self { fluid: 1.0 - solid / grid.volume(), surface: area / grid.volume(), width })
    }
}

impl<const D: usize> Masks<D> {
    /// For each body, its volume within the box and its wetted area, now. All ranks must call it.
    pub(crate) fn sizes(&self, domain: &Domain<D>) -> Vec<[f64; 2]> {
        let (geometry, mut starts) = (&self.now, domain.owned(Location::Center));
        let (mut sums, len) = (vec![[0.0; 2]; geometry.bodies.len()], starts[0].len());
        starts[0].end = starts[0].start + 1;
        for start in box_indices(starts) {
            for index in geometry.touched(start, len).map(|x| moved(start, 0, x as isize)) {
                if let Some(body) = geometry.solid(index) {
                    sums[body][0] += self.frame.volume(index);
                }
            }
        }
        for (index, cell) in geometry.cut_cells().filter(|&(index, _)| domain.owns(index)) {
            sums[cell.body][0] += (1.0 - cell.volume) * self.frame.volume(index);
            cell.pieces.iter().for_each(|piece| sums[piece.body][1] += norm(piece.area));
        }
        domain.partition.peers().sum(sums.as_flattened_mut());
        sums
    }
}

impl<const D: usize> Geometry<D> {
    /// Whether there is fluid right behind the wall in a cell, which has this normal.
    fn is_thin(&self, index: [isize; D], normal: [f64; D]) -> bool {
        let behind = directions::<D>()
            .max_by(|a, b| (-normal[a.0] * a.1 as f64).total_cmp(&(-normal[b.0] * b.1 as f64)));
        behind.is_some_and(|(axis, by)| {
            let next = moved(index, axis, by);
            let is_parted = self.closer(axis, moved(index, axis, by.max(0))).is_some();
            is_parted
                && self.frame.is_in_box(axis, next[axis])
                && self.volume(index) + self.volume(next) > 1.0
        })
    }

    /// Whether a body that has no cell lies within others.
    fn buries(&self, body: &Placed<D>) -> bool {
        let solid = (0..self.marks.len()).filter(|&slot| self.marks[slot].body().is_some());
        solid
            .map(|slot| self.frame.position(Location::Center, self.frame.index(slot)))
            .any(|center| body.is_solid(center))
    }
}

/// Refuses a body that covers nothing, unless it is on its way into the box.
fn require_arrival<const D: usize>(
    body: &Placed<D>,
    frame: &Frame<D>,
    period: (f64, f64),
) -> Result<(), FlowError> {
    let grid = &frame.grid;
    let is_endless = body.bounds.iter().all(|ends| ends[1] == f64::INFINITY);
    let arrives = |time: f64| body.at(frame, time, 0.0).is_ok_and(|later| later.may_reach(grid));
    let is_outside = is_endless || !body.may_reach(grid);
    let cause = match is_outside {
        true if !body.body.is_at_rest() && times_in(period, 256).any(arrives) => return Ok(()),
        _ if body.body.is_inverted => {
            "holds the whole box inside it, and so has no wall there".into()
        }
        _ if is_endless => {
            "covers no point of the grid: it is outside the box, or smaller than a cell".into()
        }
        true => format!("lies wholly outside the box: {}", extents(body, grid)),
        false => format!(
            "falls between the points of the grid, which cannot see it: {}",
            extents(body, grid)
        ),
    };
    Err(body.error(cause))
}

fn extents<const D: usize>(body: &Placed<D>, grid: &Grid<D>) -> String {
    let own = body.bounds.map(|ends| ends.map(|end| end as f32));
    let of_box =
        grid.axes().each_ref().map(|axis| [0, axis.cells()].map(|face| axis.faces()[face] as f32));
    format!(
        "it spans {own:?}, and the box {of_box:?}; check its position, and its scale, which is 0.001 \
         for a file in millimetres"
    )
}
