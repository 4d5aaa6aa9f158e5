//! Whether the grid resolves the layers along the bodies.

use staggerflow_engine::raw::Cursor;
use staggerflow_mesh::{Location, Real};

use super::Snapshot;
use crate::equations::{Bodies, is_own_unknown};
use crate::solid::moved;

/// A point that is less open is too near its wall to tell the slope there.
const LEAST_OPEN: f64 = 0.3;

impl<T: Real, const D: usize> Snapshot<'_, T, D> {
    /// For each body, the slip at the second points from its wall as a part of what a straight line through the
    /// first ones gives, and the root mean square of the latter. The halos must be valid.
    pub(crate) fn straightness(&self, bodies: &Bodies<D>) -> Vec<[f64; 2]> {
        let (domain, mut sums) =
            (&self.equations.sweeper.domain, vec![[0.0; 3]; bodies.all().count()]);
        for axis in 0..D {
            let location = Location::Face(axis);
            for &(index, _, opening) in
                bodies.held(axis).into_iter().flat_map(|held| &held.openings)
            {
                if opening.open < LEAST_OPEN || !is_own_unknown(domain, location, index) {
                    continue;
                }
                let rise = |a: usize| {
                    opening.steepness[a].abs() * bodies.masks.frame.extent(location, a, index[a])
                };
                // Continuity bends the velocity towards a wall, however fine the grid.
                let Some(across) =
                    (0..D).max_by(|&a, &b| rise(a).total_cmp(&rise(b))).filter(|&a| a != axis)
                else {
                    continue;
                };
                let face = Cursor::new(domain, domain.row(index, 1), 0);
                let by = opening.steepness[across].signum() as isize;
                let slip = |steps: isize| {
                    let point = domain.position(location, moved(index, across, steps));
                    face.moved(across, steps).get(&self.state[axis])
                        - bodies.value(axis, opening.body, point, self.time)
                };
                let straight = slip(0) * (1.0 + rise(across));
                let is_clear = !bodies.masks.is_touched(location, moved(index, across, by));
                for (sum, term) in sums[opening.body].iter_mut().zip([
                    slip(by) * straight,
                    straight * straight,
                    1.0,
                ]) {
                    *sum += f64::from(is_clear) * term;
                }
            }
        }
        self.partition().peers().sum(sums.as_flattened_mut());
        sums.into_iter()
            .map(|[product, square, count]| [product / square, (square / count).sqrt()])
            .collect()
    }
}
