//! Finds where an outline crosses itself.

use rstar::RTree;
use rstar::RTreeObject;
use rstar::primitives::{GeomWithData, Line};

use crate::GeometryError;
use crate::vector::{along, minus};

/// The two sides of a measured airfoil often cross at its trailing edge, around less than this part of its area.
const SLIGHT: f64 = 0.01;

fn cross(a: [f64; 2], b: [f64; 2]) -> f64 {
    a[0] * b[1] - a[1] * b[0]
}

/// The points must be finite.
pub(super) fn require_none(points: &[[f64; 2]]) -> Result<(), GeometryError> {
    let at = |index: usize| minus(points[index % points.len()], points[0]);
    // Twice the area that is swept up to each point.
    let mut swept = vec![0.0];
    (0..points.len()).for_each(|i| swept.push(swept[i] + cross(at(i), at(i + 1))));
    let sides = (0..points.len()).map(|i| GeomWithData::new(Line::new(at(i), at(i + 1)), i));
    let sides = RTree::bulk_load(sides.collect());
    for first in &sides {
        let near = sides.locate_in_envelope_intersecting(first.envelope());
        for (i, j) in near.map(|second| (first.data, second.data)).filter(|(i, j)| i + 1 < *j) {
            let (own, other, offset) =
                (minus(at(i + 1), at(i)), minus(at(j + 1), at(j)), minus(at(j), at(i)));
            let fractions = [other, own].map(|side| cross(offset, side) / cross(own, other));
            if !fractions.iter().all(|fraction| (0.0..=1.0).contains(fraction)) {
                continue;
            }
            let point = along(at(i), own, fractions[0]);
            let lobe = cross(point, at(i + 1)) + swept[j] - swept[i + 1] + cross(at(j), point);
            let rest = swept[points.len()] - lobe;
            // It may touch itself, as where a slit leads to a hole, and there the lobes are of opposite senses too.
            let is_through = fractions.iter().all(|fraction| (1e-9..1.0 - 1e-9).contains(fraction));
            let is_large = lobe.abs().min(rest.abs()) > SLIGHT * lobe.abs().max(rest.abs());
            if is_large
                && (is_through
                    || lobe * rest < 0.0 && !is_nested(points, [i, j], lobe.abs() < rest.abs()))
            {
                return Err(GeometryError::CrossesItself { point: along(points[0], point, 1.0) });
            }
        }
    }
    Ok(())
}

/// Whether the smaller lobe lies within the bounds of the larger. The first has the points after side `i` up to side `j`.
fn is_nested(points: &[[f64; 2]], [i, j]: [usize; 2], is_first_smaller: bool) -> bool {
    let bounds = |is_first: bool| {
        let own = points.iter().enumerate().filter(|(at, _)| (i + 1..=j).contains(at) == is_first);
        rstar::AABB::from_points(own.map(|(_, point)| point))
    };
    rstar::Envelope::contains_envelope(&bounds(!is_first_smaller), &bounds(is_first_smaller))
}
