//! A closed surface of flat facets.
//!
//! A point is inside if a ray from it crosses the surface an odd number of times. That needs no
//! normals. Where the surface has gaps, rays in several directions vote.

use std::hash::{DefaultHasher, Hash, Hasher};
use std::{array, fmt};

use rstar::{AABB, RTree};

use crate::error::require;
use crate::facet::{Facet, Line};
use crate::vector::{along, is_finite, minus, norm};
use crate::{GeometryError, Shape};

/// So many triangles or segments take about 4 GB while they are sorted.
const MOST_FACETS: usize = 10_000_000;
/// With gaps, a verdict needs this many more votes than the other.
const LEAD: i32 = 4;
const MOST_VOTES: usize = 25;
/// So many lines are sent through a surface with gaps, of which this share may meet one.
const TRIAL_LINES: usize = 4000;
const MOST_GAPS: f64 = 0.06;

/// A closed surface of triangles, or in 2D an outline of segments. Which way they face does not
/// matter, and small gaps are bridged.
#[derive(Clone)]
pub struct Surface<const D: usize> {
    facets: RTree<Facet<D>>,
    corners: [[f64; D]; 2],
    is_watertight: bool,
}

impl Surface<2> {
    /// The polygon through these points. The last is joined to the first.
    ///
    /// # Errors
    /// As [`new`](Self::new).
    pub fn outline(points: &[[f64; 2]]) -> Result<Self, GeometryError> {
        Self::polygon(points)
    }
}

impl<const D: usize> Surface<D> {
    /// The surface of these facets, each given by its corners.
    ///
    /// # Errors
    /// If there are none or over ten million, a coordinate is not finite, or the surface has large holes.
    pub fn new(facets: Vec<[[f64; D]; D]>) -> Result<Self, GeometryError> {
        const { assert!(D == 2 || D == 3, "a shape has two or three dimensions") };
        Self::check_count(facets.len())?;
        require(is_finite(facets.as_flattened().as_flattened()), "every coordinate", "finite")?;
        let facets = without_repeats(facets);
        if facets.len() <= D {
            return Err(GeometryError::Empty);
        }
        let is_watertight = is_watertight(&facets);
        let facets = RTree::bulk_load(facets);
        let envelope: AABB<[f64; D]> = facets.root().envelope();
        let surface = Self { facets, corners: [envelope.lower(), envelope.upper()], is_watertight };
        match if is_watertight { 0.0 } else { surface.share_of_gaps() } {
            share if share > MOST_GAPS => Err(GeometryError::Open { percent: 100.0 * share }),
            _ => Ok(surface),
        }
    }

    pub(crate) fn check_count(facets: usize) -> Result<(), GeometryError> {
        let limit = MOST_FACETS;
        if facets > limit { Err(GeometryError::TooManyFacets { facets, limit }) } else { Ok(()) }
    }

    /// Only for 2D.
    pub(crate) fn polygon(points: &[[f64; D]]) -> Result<Self, GeometryError> {
        let side = |first: usize| array::from_fn(|end| points[(first + end) % points.len()]);
        Self::new((0..points.len()).map(side).collect())
    }

    /// A step in one of many directions that is longer than the surface.
    fn stride(&self, number: usize) -> [f64; D] {
        let direction = scattered::<D>(number, 0).map(|fraction| fraction - 0.5);
        let length = 1.01 * norm(minus(self.corners[1], self.corners[0]));
        direction.map(|part| part * length / norm(direction))
    }

    fn hits(&self, line: Line<D>, slack: f64) -> impl Iterator<Item = f64> {
        let facets = self.facets.locate_with_selection_function(line);
        facets.filter_map(move |facet| facet.hit(&line, slack))
    }

    /// Of the lines that meet the surface, those that do so an odd number of times.
    fn share_of_gaps(&self) -> f64 {
        let (mut met, mut odd, [low, high]) = (0.0_f64, 0.0, self.corners);
        for number in 0..TRIAL_LINES {
            let (fractions, step) = (scattered::<D>(number, D), self.stride(number));
            let through = array::from_fn(|a| low[a] + fractions[a] * (high[a] - low[a]));
            let line = Line::new(along(through, step, -1.0), step.map(|part| 2.0 * part));
            let hits = self.hits(line, 0.0).count();
            (met, odd) = (met + f64::from(hits > 0), odd + (hits % 2) as f64);
        }
        odd / met.max(1.0)
    }
}

impl<const D: usize> Shape<D> for Surface<D> {
    /// -1 or 1.
    fn distance(&self, point: [f64; D]) -> f64 {
        if (0..D).any(|a| !(self.corners[0][a]..=self.corners[1][a]).contains(&point[a])) {
            return 1.0;
        }
        let mut lead = 0;
        for number in 0..MOST_VOTES {
            let hits = self.hits(Line::new(point, self.stride(number)), 0.0).count();
            lead += if hits % 2 == 1 { -1 } else { 1 };
            if self.is_watertight || i32::abs(lead) == LEAD {
                break;
            }
        }
        f64::from(lead.signum())
    }

    fn bounds(&self) -> [[f64; 2]; D] {
        array::from_fn(|a| self.corners.map(|corner| corner[a]))
    }

    fn is_near(&self, point: [f64; D], radius: f64) -> Option<bool> {
        let around = AABB::from_corners(point.map(|x| x - radius), point.map(|x| x + radius));
        let mut facets = self.facets.locate_in_envelope_intersecting(around);
        Some(facets.any(|facet| facet.is_level_with(point, radius)))
    }

    fn crossing(&self, from: [f64; D], to: [f64; D]) -> Option<f64> {
        // A grid's lines often run through edges, and must not slip between two facets.
        self.hits(Line::new(from, minus(to, from)), 1e-9).reduce(f64::min)
    }
}

impl<const D: usize> fmt::Debug for Surface<D> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut fields = f.debug_struct("Surface");
        fields.field("facets", &self.facets.size()).field("bounds", &self.bounds()).finish()
    }
}

/// Fractions that no mesh lines up with, from the roots of the primes that follow `skipped` others.
fn scattered<const D: usize>(number: usize, skipped: usize) -> [f64; D] {
    let primes = [2.0, 3.0, 5.0, 7.0, 11.0, 13.0_f64];
    array::from_fn(|a| ((number + 1) as f64 * primes[skipped + a].sqrt()).fract())
}

/// A facet that is there twice would cancel itself. That is right for the wall between two solids,
/// whose copies face opposite ways, unless the whole surface was saved with both its sides.
fn without_repeats<const D: usize>(facets: Vec<[[f64; D]; D]>) -> Vec<Facet<D>> {
    let mut sorted: Vec<_> = facets.into_iter().map(|corners| Facet(corners).sorted()).collect();
    sorted.retain(|(corners, _)| corners.is_sorted_by(|a, b| a < b));
    sorted.sort_unstable();
    sorted.dedup();
    if sorted.chunk_by(|a, b| a.0 == b.0).all(|sides| sides.len() == 2) {
        sorted.dedup_by_key(|(corners, _)| *corners);
    }
    sorted.iter().map(|(corners, _)| Facet(corners.map(|bits| bits.map(f64::from_bits)))).collect()
}

/// Whether each edge belongs to an even number of facets, so that their hashes cancel. The corners
/// of each are in rising order.
fn is_watertight<const D: usize>(facets: &[Facet<D>]) -> bool {
    let of_edge = |facet: &Facet<D>, opposite: usize| {
        let mut hasher = DefaultHasher::new();
        for corner in (0..D).filter(|&corner| corner != opposite) {
            facet.0[corner].map(f64::to_bits).hash(&mut hasher);
        }
        hasher.finish()
    };
    let edges = facets.iter().flat_map(|facet| (0..D).map(move |corner| of_edge(facet, corner)));
    edges.fold(0, |sum, hash| sum ^ hash) == 0
}
