use std::array;

use crate::vector::{along, minus, norm};

/// A line is halved this many times in the search for a crossing, which finds a plate of 1/4096 of its length.
const HALVINGS: u32 = 12;
/// Between its samples, a function is taken to be at most this much steeper than they show.
const STEEPER: f64 = 1.5;
/// A normal is found from the function's values this part of a line's length around its crossing.
const AROUND: f64 = 1e-3;

/// A region of the plane or of space. Only [`distance`](Self::distance) is required, and any
/// `Fn([f64; D]) -> f64` is a shape. The other methods make it faster to place on a grid.
pub trait Shape<const D: usize>: Send + Sync + 'static {
    /// Negative inside and positive outside. It need not be a true distance.
    fn distance(&self, point: [f64; D]) -> f64;

    /// Whether a point is inside, or on the surface.
    fn contains(&self, point: [f64; D]) -> bool {
        self.distance(point) <= 0.0
    }

    /// The least and the greatest coordinate along each axis. By default they are infinite.
    fn bounds(&self) -> [[f64; 2]; D] {
        [[f64::NEG_INFINITY, f64::INFINITY]; D]
    }

    /// Whether the surface may come within `radius` of a point, if the shape can tell. `Some(false)`
    /// must be sure.
    fn is_near(&self, _point: [f64; D], _radius: f64) -> Option<bool> {
        None
    }

    /// The fraction of the way at which a short straight line first meets the surface, if it does.
    fn crossing(&self, from: [f64; D], to: [f64; D]) -> Option<f64> {
        let (first, step) = (self.distance(from), minus(to, from));
        if first == 0.0 {
            return Some(0.0);
        }
        let clearance = |fraction: f64| first.signum() * self.distance(along(from, step, fraction));
        first_zero(&clearance, [(0.0, first.abs()), (1.0, clearance(1.0))], HALVINGS)
    }

    /// That fraction, and a normal of the surface there, of any length and to either side. By default it is the
    /// gradient of the [`distance`](Self::distance).
    fn hit(&self, from: [f64; D], to: [f64; D]) -> Option<(f64, [f64; D])> {
        let (fraction, step) = (self.crossing(from, to)?, minus(to, from));
        let point = along(from, step, fraction);
        let rise = |axis: usize| {
            let offset = array::from_fn(|a| f64::from(a == axis) * AROUND * norm(step));
            self.distance(along(point, offset, 1.0)) - self.distance(along(point, offset, -1.0))
        };
        Some((fraction, array::from_fn(rise)))
    }
}

impl<F: Fn([f64; D]) -> f64 + Send + Sync + 'static, const D: usize> Shape<D> for F {
    fn distance(&self, point: [f64; D]) -> f64 {
        self(point)
    }
}

/// The first zero of a function between two places, each with its value. The first value is positive.
fn first_zero(
    function: &dyn Fn(f64) -> f64,
    [low, high]: [(f64, f64); 2],
    halvings: u32,
) -> Option<f64> {
    if halvings == 0 {
        return (high.1 <= 0.0).then(|| low.0 + (high.0 - low.0) * low.1 / (low.1 - high.1));
    }
    let place = 0.5 * (low.0 + high.0);
    let middle = (place, function(place));
    let fall = STEEPER * (low.1 - middle.1).abs().max((high.1 - middle.1).abs());
    [[low, middle], [middle, high]]
        .into_iter()
        .filter(|[low, high]| high.1 <= 0.0 || low.1 + high.1 <= fall)
        .find_map(|half| first_zero(function, half, halvings - 1))
}
