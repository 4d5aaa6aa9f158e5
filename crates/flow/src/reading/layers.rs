//! Whether the grid resolves the layers along the bodies.

use staggerflow_mesh::{Location, Real};

use super::Snapshot;
use crate::equations::{Bodies, Motions, is_own_unknown};
use crate::solid::moved;

/// A point whose neighbour is so many times further from the wall is too near it to tell the slope there.
const STEEPEST: f64 = 3.0;

impl<T: Real, const D: usize> Snapshot<'_, T, D> {
    /// For each body, the slip at the second points from its wall as a part of what a straight line through the
    /// first ones gives, and the root mean square of the latter. The halos must be valid.
    pub(crate) fn straightness(&self, bodies: &Bodies<D>) -> Vec<[f64; 2]> {
        let (domain, mut sums) =
            (&self.equations.sweeper.domain, vec![[0.0; 3]; bodies.all().count()]);
        let mut motions = Motions::new(bodies, [self.time]);
        for axis in 0..D {
            let location = Location::Face(axis);
            for &(index, [_, opening]) in &bodies.no_slip[axis].openings {
                let rise = |a: usize| {
                    opening.normal[a].abs() * bodies.masks.frame.extent(location, a, index[a])
                        / opening.depth
                };
                // Continuity bends the velocity towards a wall, however fine the grid.
                let across =
                    (0..D).max_by(|&a, &b| rise(a).total_cmp(&rise(b))).filter(|&a| a != axis);
                let Some(across) = across
                    .filter(|&a| rise(a) < STEEPEST && is_own_unknown(domain, location, index))
                else {
                    continue;
                };
                let (face, by) = (self.cursor(index), opening.normal[across].signum() as isize);
                let mut slip = |steps: isize| {
                    let point = domain.position(location, moved(index, across, steps));
                    face.moved(across, steps).get(&self.state[axis])
                        - motions.velocity(opening.body, point)[axis]
                };
                let straight =
                    slip(0) * opening.depths[across][usize::from(by > 0)] / opening.depth;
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
