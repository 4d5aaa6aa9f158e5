//! What the grid makes of each body at the start, and what is wrong with that.

use std::sync::Arc;

use staggerflow_engine::raw::Domain;
use staggerflow_mesh::{Grid, Location, box_indices};

use super::cover::directions;
use super::{Masks, Placed, moved};
use crate::error::FlowError;
use crate::problem::{Problem, lattice, profile_of, times_in};
use crate::warning::Warning;

/// A body is too thin if more than this part of the points on its surface stand for thin parts.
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
        let (cover, grid, owned) = (&masks.now, domain.grid(), domain.owned(Location::Center));
        let is_owned = |index: &[isize; D]| (0..D).all(|a| owned[a].contains(&index[a]));
        let volume = |cell: [isize; D]| grid.control_volume(Location::Center, domain.global(cell));
        // For each body: sealed volume, wet faces, their area, thin points, and points of its own.
        let mut sums = vec![[0.0; 5]; cover.bodies.len()];
        let mut starts = owned.clone();
        starts[0] = 0..1;
        for start in box_indices(starts) {
            masks.runs(
                Location::Face(0),
                start,
                owned[0].end as usize,
                &|cell| masks.sealed(cell),
                &mut |run, body| {
                    sums[body][0] +=
                        run.map(|x| moved(start, 0, x)).filter(is_owned).map(volume).sum::<f64>();
                },
            );
        }
        for cell in masks.near(Location::Center, 0, 0).into_iter().filter(is_owned) {
            for (axis, by) in directions::<D>().filter(|_| masks.sealed(cell).is_none()) {
                if let Some(body) = cover.owner(Location::Face(axis), moved(cell, axis, by.max(0)))
                {
                    sums[body][1] += 1.0;
                    sums[body][2] +=
                        volume(cell) / masks.frame.extent(Location::Center, axis, cell[axis]);
                }
            }
        }
        for (number, body) in cover.bodies.iter().enumerate() {
            let cells = |slots: &[usize]| {
                Vec::from_iter(slots.iter().map(|&slot| masks.frame.index(slot)).filter(is_owned))
            };
            let is_inside =
                |&cell: &[isize; D]| body.is_solid(masks.frame.position(Location::Center, cell));
            sums[number][3] = cells(&cover.thin[number]).len() as f64;
            sums[number][4] = f64::from(cells(&cover.found[number].near).iter().any(is_inside));
        }
        domain.partition.peers().sum(sums.as_flattened_mut());

        let total = |column: usize| sums.iter().map(|sums| sums[column]).sum::<f64>();
        let mut thin = None;
        for (body, &[sealed, faces, _, thin_points, inside]) in cover.bodies.iter().zip(&sums) {
            if total(0) > (1.0 - 1e-9) * grid.volume() && sealed >= total(0) / sums.len() as f64 {
                return Err(body
                    .body
                    .error(format!("leaves no fluid in the box: {}", extents(body, grid))));
            } else if sealed + faces + inside == 0.0 {
                require_arrival(body, grid, period)?;
            } else if faces > 0.0
                && (sealed == 0.0 && total(1) == faces || thin_points > THIN_SHARE * faces)
            {
                thin.get_or_insert_with(|| Warning::ThinBody { name: body.body.name.clone() });
            }
        }
        warnings.extend(thin);
        let (solid, area) = (total(0), total(2));
        let cell = (grid.volume() / grid.cell_count() as f64).powf((D as f64).recip());
        let width = 4.0 * solid.min(grid.volume() - solid) / area;
        let width = if area > 0.0 { width.max(cell) } else { f64::INFINITY };
        Ok(Self { fluid: 1.0 - solid / grid.volume(), surface: area / grid.volume(), width })
    }
}

/// Refuses a body that covers nothing, unless it is on its way into the box.
fn require_arrival<const D: usize>(
    body: &Placed<D>,
    grid: &Grid<D>,
    period: (f64, f64),
) -> Result<(), FlowError> {
    let is_endless = body.bounds.iter().all(|ends| ends[1] == f64::INFINITY);
    let arrives = |time: f64| {
        Placed::new(&body.body, grid, time, 0.0).is_ok_and(|later| later.may_reach(grid))
    };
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
    Err(body.body.error(cause))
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

/// Takes the given flow through a side away where a body that stays in its place covers that side.
pub(crate) fn keep_inflow_out<const D: usize>(
    setup: &mut Problem<D>,
    grid: &Grid<D>,
) -> Result<(), FlowError> {
    let fixed = setup.bodies.iter().filter(|body| body.is_at_rest());
    let fixed = fixed.map(|body| Placed::new(&body.clone().into(), grid, setup.start, 0.0));
    let fixed: Arc<[Placed<D>]> = fixed.collect::<Result<_, _>>()?;
    if fixed.is_empty() {
        return Ok(());
    }
    let ports: Vec<_> =
        setup.boundaries.normal_velocities().map(|(side, u)| (side, u.clone())).collect();
    for (side, given) in ports.into_iter().filter(|(_, u)| u.as_constant() != Some(0.0)) {
        let (fixed, axis) = (fixed.clone(), &grid.axes()[side.axis()]);
        let inward =
            1e-4 * if side.is_high() { -axis.gap(axis.cells() as isize) } else { axis.gap(0) };
        let is_covered = move |place: &[f64]| {
            let point =
                std::array::from_fn(|a| place[a] + if a == side.axis() { inward } else { 0.0 });
            fixed.iter().any(|body| body.is_solid(point))
        };
        let faces = grid.cell_count() / axis.cells();
        if lattice(grid, Some(side), 4 * faces).iter().any(|point| is_covered(point)) {
            let whole = given.clone();
            let masked = profile_of(true, given.varies_in_time(), move |place, time| {
                if is_covered(&place) { 0.0 } else { given.at(place, time) }
            });
            setup.boundaries.set_normal_velocity(side, masked.peaking_as(&whole));
        }
    }
    Ok(())
}
