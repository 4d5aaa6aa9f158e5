//! Joins facets along their edges into patches, and turns those of each patch one way.

use std::array;
use std::hash::{DefaultHasher, Hash, Hasher};

use crate::facet::Facet;
use crate::vector::{along, dot, minus, norm, padded};

/// A facet, and what is known of it.
#[derive(Debug, Clone, Copy)]
pub(super) struct Tile<const D: usize> {
    pub(super) facet: Facet<D>,
    /// The number of its patch, unless it bounds nothing.
    pub(super) patch: Option<u32>,
    pub(super) origin: Origin,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum Origin {
    Given,
    /// It was given facing both ways.
    TwoSided,
    /// It closes a hole on a side of the box.
    Cap,
}

#[derive(Debug, Clone, Default)]
pub(super) struct Patch {
    /// The places of its tiles.
    pub(super) tiles: Vec<u32>,
    pub(super) is_closed: bool,
    /// The size of the sum of its tiles' areas as vectors, over that of their sizes. It is small if its holes are.
    pub(super) openness: f64,
    /// If nearly all its tiles were given facing one way, whether that is outward.
    pub(super) faced_outward: Option<bool>,
}

/// Each facet once, and none without extent.
pub(super) fn tiles<const D: usize>(facets: Vec<[[f64; D]; D]>) -> Vec<Tile<D>> {
    let mut sorted: Vec<_> = facets.into_iter().map(|corners| Facet(corners).sorted()).collect();
    sorted.retain(|(corners, _)| corners.is_sorted_by(|a, b| a < b));
    sorted.sort_unstable();
    sorted.dedup();
    let tile = |sides: &[([[u64; D]; D], bool)]| {
        let facet = Facet(sides[0].0.map(|bits| bits.map(f64::from_bits)));
        let origin = if sides.len() == 2 { Origin::TwoSided } else { Origin::Given };
        Tile { facet: if sides[0].1 { facet.turned() } else { facet }, patch: Some(0), origin }
    };
    sorted.chunk_by(|a, b| a.0 == b.0).map(tile).collect()
}

/// One edge of a tile, which in 2D is an end.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Edge {
    key: u64,
    tile: u32,
    /// The corner that it begins at.
    corner: u8,
    /// Tiles that face one way run through the edge that they share in opposite senses.
    is_rising: bool,
}

/// Those of the tiles that have a patch, with the equal ones together.
pub(super) fn edges<const D: usize>(tiles: &[Tile<D>]) -> Vec<Edge> {
    let mut edges = Vec::with_capacity(D * tiles.len());
    for (tile, number) in tiles.iter().zip(0..).filter(|(tile, _)| tile.patch.is_some()) {
        for corner in 0..D {
            let [from, to] =
                [corner, (corner + D - 2) % D].map(|at| tile.facet.0[at].map(f64::to_bits));
            let mut hasher = DefaultHasher::new();
            (from.min(to), from.max(to)).hash(&mut hasher);
            let is_rising = if D == 2 { corner == 0 } else { from < to };
            edges.push(Edge {
                key: hasher.finish(),
                tile: number,
                corner: corner as u8,
                is_rising,
            });
        }
    }
    edges.sort_unstable();
    edges
}

/// The edges that an odd number of tiles have.
pub(super) fn rim(edges: &[Edge]) -> impl Iterator<Item = Edge> {
    edges.chunk_by(|a, b| a.key == b.key).filter(|same| same.len() % 2 == 1).map(|same| same[0])
}

/// Triangles that close the holes whose rims lie on or beyond a side of the box. `sides` has a bit
/// for each side that a point does so for. They fan out from one point, and so cancel outside a hole.
pub(super) fn caps<const D: usize>(
    tiles: &[Tile<D>],
    edges: &[Edge],
    sides: &dyn Fn([f64; D]) -> u8,
) -> Vec<Tile<D>> {
    let mut by_side = [const { Vec::new() }; 8];
    for edge in rim(edges).filter(|_| D == 3) {
        let ends =
            [0, 1].map(|by| tiles[edge.tile as usize].facet.0[(usize::from(edge.corner) + by) % D]);
        let side = (sides(ends[0]) & sides(ends[1])).trailing_zeros() as usize;
        by_side.get_mut(side).into_iter().for_each(|rim| rim.push(ends));
    }
    let mut caps = Vec::new();
    for rim in &by_side {
        // Where a hole goes on to the next side, the two fans then meet.
        let apex = rim.as_flattened().iter().max_by_key(|&&point| sides(point).count_ones());
        for (&[from, to], &apex) in rim.iter().zip(apex.into_iter().cycle()) {
            let facet = Facet(array::from_fn(|corner| [to, from, apex][corner]));
            let cap = Tile { facet, patch: Some(0), origin: Origin::Cap };
            caps.extend((apex != from && apex != to).then_some(cap));
        }
    }
    caps
}

/// Numbers the patches. Tiles are joined where exactly two meet, and each patch faces as most of its area was given.
pub(super) fn join<const D: usize>(tiles: &mut [Tile<D>], edges: &[Edge]) -> Vec<Patch> {
    let mut neighbors = vec![[None; D]; tiles.len()];
    for same in edges.chunk_by(|a, b| a.key == b.key) {
        if let &[a, b] = same {
            for (own, other) in [(a, b), (b, a)] {
                neighbors[own.tile as usize][usize::from(own.corner)] =
                    Some((other.tile, a.is_rising == b.is_rising));
            }
        }
    }
    let (mut patches, mut is_turned) = (Vec::new(), vec![None; tiles.len()]);
    for first in 0..tiles.len() {
        if tiles[first].patch.is_none() || is_turned[first].is_some() {
            continue;
        }
        is_turned[first] = Some(false);
        let (mut members, mut next) = (vec![first as u32], 0);
        while let Some(&tile) = members.get(next) {
            for (other, disagrees) in neighbors[tile as usize].into_iter().flatten() {
                if is_turned[other as usize].is_none() {
                    is_turned[other as usize] =
                        is_turned[tile as usize].map(|own| own != disagrees);
                    members.push(other);
                }
            }
            next += 1;
        }
        patches.push(orient(tiles, members, patches.len() as u32, &is_turned));
    }
    // The edges of a closed patch cancel.
    let mut sums = vec![0_u64; patches.len()];
    for edge in edges {
        let sum = &mut sums[tiles[edge.tile as usize].patch.unwrap_or(0) as usize];
        let is_rising = Some(edge.is_rising) != is_turned[edge.tile as usize];
        *sum = if is_rising { sum.wrapping_add(edge.key) } else { sum.wrapping_sub(edge.key) };
    }
    patches.iter_mut().zip(sums).for_each(|(patch, sum)| patch.is_closed = sum == 0);
    patches
}

fn orient<const D: usize>(
    tiles: &mut [Tile<D>],
    members: Vec<u32>,
    number: u32,
    is_turned: &[Option<bool>],
) -> Patch {
    let origin = tiles[members[0] as usize].facet.0[0];
    let (mut area, mut agreement, mut volume, mut sum) = (0.0, 0.0, 0.0, [0.0; 3]);
    for &member in &members {
        let Tile { facet, .. } = tiles[member as usize];
        let sign = if is_turned[member as usize] == Some(true) { -1.0 } else { 1.0 };
        let normal = facet.normal();
        (area, agreement) = (area + norm(normal), agreement + sign * norm(normal));
        volume += sign * dot(normal, padded(minus(facet.0[0], origin)));
        sum = along(sum, normal, sign);
    }
    for &member in &members {
        let tile = &mut tiles[member as usize];
        if is_turned[member as usize] != Some(agreement < 0.0) {
            tile.facet = tile.facet.turned();
        }
        tile.patch = Some(number);
    }
    // The sense of an outline means nothing.
    let is_clear = D == 3 && agreement.abs() > 0.9 * area;
    Patch {
        tiles: members,
        is_closed: false,
        openness: norm(sum) / area,
        faced_outward: is_clear.then_some(volume * agreement > 0.0),
    }
}
