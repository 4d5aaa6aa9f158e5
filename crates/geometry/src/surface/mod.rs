//! A closed surface of flat facets.
//!
//! The facets are joined into patches and turned one way. A point is inside a patch that winds around it,
//! which a ray shows, and inside the surface if it is inside any solid. Where there are gaps, rays in
//! several directions vote.

mod knots;
mod parts;
mod patches;
mod tree;

use std::sync::Arc;
use std::{array, fmt};

use crate::error::require;
use crate::facet::Line;
use crate::vector::{along, is_finite, minus, norm};
use crate::{GeometryError, Shape};
use parts::Parts;
use patches::{Origin, Patch, Tile};
use tree::Tree;

/// So many triangles or segments take about 4 GB while they are sorted.
const MOST_FACETS: usize = 10_000_000;
/// With gaps, a verdict needs this many more votes than the other.
const LEAD: i32 = 4;
const MOST_VOTES: usize = 25;
/// Of the lines through a surface, this share may meet a gap.
const MOST_GAPS: f64 = 0.06;

/// A closed surface of triangles, or in 2D an outline of segments.
///
/// Solids that overlap or touch make one, and small gaps are bridged. Which way the facets face does
/// not matter, but for one case: a surface that lies wholly in another is a cavity, unless both face outward.
#[derive(Clone)]
pub struct Surface<const D: usize> {
    /// Clones share it.
    tree: Arc<Tree<D>>,
    parts: Parts,
    corners: [[f64; D]; 2],
    is_watertight: bool,
    /// Whether every facet parts the inside from the outside.
    is_plain: bool,
}

impl Surface<2> {
    /// The polygon through these points. The last is joined to the first.
    ///
    /// # Errors
    /// If it crosses itself, or as [`new`](Self::new).
    pub fn outline(points: &[[f64; 2]]) -> Result<Self, GeometryError> {
        Self::polygons(&[points.to_vec()])
    }
}

impl<const D: usize> Surface<D> {
    /// The surface of these facets, each given by its corners.
    ///
    /// # Errors
    /// If there are none or over ten million, a coordinate is not finite, or the surface has large holes.
    pub fn new(facets: Vec<[[f64; D]; D]>) -> Result<Self, GeometryError> {
        Self::within(facets, &|_| 0)
    }

    /// A surface in a box, whose sides close any hole with its rim on or beyond them. `sides` gives a
    /// bit for each side that a point is on or beyond.
    ///
    /// # Errors
    /// As [`new`](Self::new).
    pub fn within(
        facets: Vec<[[f64; D]; D]>,
        sides: &dyn Fn([f64; D]) -> u8,
    ) -> Result<Self, GeometryError> {
        const { assert!(D == 2 || D == 3, "a shape has two or three dimensions") };
        Self::check_count(facets.len())?;
        require(is_finite(facets.as_flattened().as_flattened()), "every coordinate", "finite")?;
        let mut tiles = patches::tiles(facets);
        if tiles.len() <= D {
            return Err(GeometryError::Empty);
        }
        let (mut surface, mut patches, mut gaps) = Self::assemble(&mut tiles, sides);
        if gaps > 0.0 {
            let is_inner = |patch: &&Patch| surface.is_inner_wall(patch, &tiles);
            let inner =
                Vec::from_iter(patches.iter().filter(is_inner).flat_map(|p| p.tiles.clone()));
            if !inner.is_empty() && inner.len() < tiles.len() {
                let mut outer = tiles.clone();
                inner.into_iter().for_each(|tile| outer[tile as usize].patch = None);
                let without = Self::assemble(&mut outer, sides);
                if without.2 < 0.5 * gaps {
                    (tiles, (surface, patches, gaps)) = (outer, without);
                }
            }
        }
        if gaps > MOST_GAPS {
            return Err(GeometryError::Open { percent: 100.0 * gaps.min(1.0) });
        }
        if patches.len() > 1 {
            surface.find_cavities(&patches, &tiles);
        }
        Ok(surface)
    }

    /// Returns the patches too, and the share of gaps.
    fn assemble(
        tiles: &mut Vec<Tile<D>>,
        sides: &dyn Fn([f64; D]) -> u8,
    ) -> (Self, Vec<Patch>, f64) {
        let mut edges = patches::edges(tiles);
        let caps = patches::caps(tiles, &edges, sides);
        if !caps.is_empty() {
            tiles.extend(caps);
            edges = patches::edges(tiles);
        }
        let is_watertight = patches::rim(&edges).next().is_none();
        let patches = patches::join(tiles, &edges);
        drop(edges);
        let is_plain = patches.len() == 1
            && tiles.iter().all(|tile| tile.patch.is_some() && tile.origin != Origin::Cap);
        let points = || tiles.iter().flat_map(|tile| tile.facet.0);
        let corners = [f64::min, f64::max]
            .map(|end| array::from_fn(|a| points().map(|point| point[a]).fold(f64::NAN, end)));
        let tree = Arc::new(Tree::new(tiles.clone()));
        let surface = Self { tree, parts: Parts::default(), corners, is_watertight, is_plain };
        let (parts, gaps) = surface.finest_parts(&patches);
        (Self { parts, ..surface }, patches, gaps)
    }

    pub(crate) fn check_count(facets: usize) -> Result<(), GeometryError> {
        let limit = MOST_FACETS;
        if facets > limit { Err(GeometryError::TooManyFacets { facets, limit }) } else { Ok(()) }
    }

    /// Only for 2D.
    pub(crate) fn polygons(loops: &[Vec<[f64; 2]>]) -> Result<Self, GeometryError> {
        let mut sides = Vec::new();
        Self::check_count(loops.iter().map(Vec::len).sum())?;
        for points in loops {
            require(is_finite(points.as_flattened()), "every coordinate", "finite")?;
            knots::require_none(points)?;
            let corner = |index: usize| array::from_fn(|a| points[index % points.len()][a]);
            sides.extend((0..points.len()).map(|first| array::from_fn(|end| corner(first + end))));
        }
        Self::new(sides)
    }

    #[cfg(feature = "files")]
    pub(crate) fn is_watertight(&self) -> bool {
        self.is_watertight
    }

    /// A step in one of many directions that is longer than the surface.
    fn stride(&self, number: usize) -> [f64; D] {
        let direction = scattered::<D>(number, 0).map(|fraction| fraction - 0.5);
        direction.map(|part| part * 1.01 * self.diagonal() / norm(direction))
    }

    fn hits(&self, line: Line<D>, slack: f64) -> impl Iterator<Item = (&Tile<D>, f64)> {
        let tiles = self.tree.select(move |bounds| bounds.meets(&line));
        tiles.filter_map(move |tile| Some((tile, tile.facet.hit(&line, slack)?)))
    }

    /// Whether a tile is a wall at a point of it, and not buried in the union of the solids.
    fn is_wall(&self, tile: &Tile<D>, point: [f64; D]) -> bool {
        let normal = tile.facet.normal();
        let across = array::from_fn(|a| 1e-6 * self.diagonal() * normal[a] / norm(normal));
        match [-1.0, 1.0].map(|side| self.contains(along(point, across, side))) {
            [true, true] => false,
            [false, false] => tile.origin != Origin::Cap,
            _ => true,
        }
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
            let around = self.parts_around(&self.parts, Line::new(point, self.stride(number)));
            let cavities =
                around.iter().filter(|&&part| self.parts.is_cavity[part as usize]).count();
            lead += if around.len() > 2 * cavities { -1 } else { 1 };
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
        let mut tiles = self.tree.select(|bounds| bounds.is_within(point, radius));
        Some(tiles.any(|tile| tile.facet.is_level_with(point, radius)))
    }

    fn crossing(&self, from: [f64; D], to: [f64; D]) -> Option<f64> {
        self.hit(from, to).map(|(fraction, _)| fraction)
    }

    fn hit(&self, from: [f64; D], to: [f64; D]) -> Option<(f64, [f64; D])> {
        let step = minus(to, from);
        // A grid's lines often run through edges, and must not slip between two facets.
        self.hits(Line::new(from, step), 1e-9)
            .filter(|&(tile, at)| self.is_plain || self.is_wall(tile, along(from, step, at)))
            .min_by(|a, b| a.1.total_cmp(&b.1))
            .map(|(tile, at)| {
                let normal = tile.facet.normal();
                (at, array::from_fn(|a| normal[a]))
            })
    }
}

impl<const D: usize> fmt::Debug for Surface<D> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut fields = f.debug_struct("Surface");
        fields.field("facets", &self.tree.tiles.len()).field("bounds", &self.bounds()).finish()
    }
}

/// Fractions that no mesh lines up with, from the roots of the primes that follow `skipped` others.
fn scattered<const D: usize>(number: usize, skipped: usize) -> [f64; D] {
    let primes = [2.0, 3.0, 5.0, 7.0, 11.0, 13.0_f64];
    array::from_fn(|a| ((number + 1) as f64 * primes[skipped + a].sqrt()).fract())
}
