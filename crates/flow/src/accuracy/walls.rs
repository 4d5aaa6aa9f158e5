//! Whether the grid reaches into the viscous layers on the walls, as a subgrid model needs it to.

use staggerflow_mesh::{Real, Side};

use super::Monitor;
use crate::problem::Boundary;
use crate::warning::Warning;

/// With the first centre at this many wall units, its cell ends beyond the viscous sublayer.
const FARTHEST: f64 = 3.0;

impl<T: Real, const D: usize> Monitor<'_, T, D> {
    pub(super) fn check_walls(&mut self) {
        let on = &self.march.equations;
        let is_wall = |side: &&Side| {
            on.eddy_viscosity().is_some()
                && on.boundaries.get(**side).is_some_and(Boundary::is_wall)
        };
        let height = |&side: &Side| {
            let (axis, viscosity) = (&self.march.grid().axes()[side.axis()], on.medium.viscosity());
            let first =
                0.5 * axis.width(if side.is_high() { axis.cells() as isize - 1 } else { 0 });
            let shear = self
                .march
                .snapshot()
                .wall_shear(side)
                .map_or(0.0, |shear| shear.into_iter().fold(0.0, f64::hypot));
            (if viscosity > 0.0 { first * shear.sqrt() / viscosity } else { f64::INFINITY }, side)
        };
        let worst = Side::ALL.iter().filter(is_wall).map(height).max_by(|a, b| a.0.total_cmp(&b.0));
        if let Some((wall_units, side)) = worst.filter(|worst| worst.0 > FARTHEST) {
            self.march.warnings.add(Warning::UnresolvedWall { side, wall_units });
        }
    }
}
