//! How much surface the bodies have, from a few samples, before anything is stored.

use std::array;
use std::sync::Arc;

use staggerflow_engine::raw::Domain;
use staggerflow_mesh::Location;

use super::frame::Frame;
use super::{Placed, directions, moved};
use crate::problem::{Body, times_in};

const MOST_SAMPLES: usize = 2048;
const MOST_COPIES: usize = 64;
const CELLS_PER_SAMPLE: usize = 16;
/// No grid lines up with their multiples.
const STRIDES: [f64; 3] = [0.819_172_513_396, 0.671_043_606_704, 0.549_700_477_902];

/// About how many faces of this rank's fluid cells meet the bodies, at most, within a period.
pub(crate) fn wet_faces<const D: usize>(
    bodies: &[Body<D>],
    domain: &Domain<D>,
    period: (f64, f64),
) -> f64 {
    let frame = Frame::new(domain);
    let of_body = |body: &Body<D>| {
        let (times, shared) = (if body.is_at_rest() { 1 } else { 5 }, Arc::new(body.clone()));
        let copies = (0..body.count()).step_by(body.count().div_ceil(MOST_COPIES));
        let at = |time: f64| {
            let placed =
                copies.clone().flat_map(|copy| Placed::new(&shared, copy, &frame, time, 0.0));
            placed.map(|placed| sampled(&placed, domain)).sum::<f64>() / copies.len() as f64
        };
        body.count() as f64 * times_in(period, 3).take(times).map(at).fold(0.0, f64::max)
    };
    bodies.iter().map(of_body).sum()
}

fn sampled<const D: usize>(body: &Placed<D>, domain: &Domain<D>) -> f64 {
    let around: [Vec<isize>; D] = array::from_fn(|a| {
        let (axis, [low, high]) = (&domain.grid().axes()[a], body.bounds[a]);
        let center = |cell: isize| domain.coordinate(Location::Center, a, cell);
        let is_near = |&cell: &isize| {
            let (first, last) = (center(cell - 1), center(cell + 1));
            let laps = ((high - first) / axis.length()).floor();
            let shift =
                if axis.is_periodic() && laps.is_finite() { laps * axis.length() } else { 0.0 };
            first + shift <= high && last + shift >= low
        };
        (0..domain.cells[a] as isize).filter(is_near).collect()
    });
    let cells: usize = around.iter().map(Vec::len).product();
    let samples = cells.div_ceil(CELLS_PER_SAMPLE).min(MOST_SAMPLES);
    let of_sample = |sample: usize| {
        let cell = array::from_fn(|a| {
            around[a][((sample as f64 * STRIDES[a]).fract() * around[a].len() as f64) as usize]
        });
        let here = domain.position(Location::Center, cell);
        if body.is_solid(here) {
            return 0;
        }
        let neighbors = directions::<D>()
            .map(|(axis, by)| domain.position(Location::Center, moved(cell, axis, by)));
        neighbors.filter(|&there| body.hit(here, there).is_some()).count()
    };
    (1..=samples).map(of_sample).sum::<usize>() as f64 * cells as f64 / samples.max(1) as f64
}
