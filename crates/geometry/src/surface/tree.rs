//! A tree of oriented boxes, after Gottschalk, Lin and Manocha (1996).
//!
//! CAD programs make long thin facets, whose boxes along the axes would all overlap.

use std::array;
use std::ops::Range;

use super::patches::Tile;
use crate::facet::Line;
use crate::vector::{along, dot, minus};

const TILES_PER_LEAF: usize = 4;
/// So many of a box's tiles decide its directions.
const SAMPLES: usize = 32;
const JACOBI_SWEEPS: usize = 3;
/// The tiles are halved at each level.
const MOST_LEVELS: usize = 32;

#[derive(Debug, Clone)]
pub(super) struct Bounds<const D: usize> {
    axes: [[f64; D]; D],
    /// Along each of those, the least and the greatest coordinate.
    ends: [[f64; 2]; D],
}

impl<const D: usize> Bounds<D> {
    fn around(tiles: &[Tile<D>]) -> Self {
        let axes = principal_axes(tiles);
        let mut ends = [[f64::INFINITY, f64::NEG_INFINITY]; D];
        for &corner in tiles.iter().flat_map(|tile| &tile.facet.0) {
            for (axis, [low, high]) in axes.iter().zip(&mut ends) {
                let at = dot(*axis, corner);
                (*low, *high) =
                    (if at < *low { at } else { *low }, if at > *high { at } else { *high });
            }
        }
        // A flat box would be missed by rounding.
        let size = ends.iter().map(|[low, high]| high - low).fold(0.0, f64::max);
        let far = ends.as_flattened().iter().map(|end| end.abs()).fold(0.0, f64::max);
        let slack = 1e-8 * size + 1e-14 * far;
        Self { axes, ends: ends.map(|[low, high]| [low - slack, high + slack]) }
    }

    #[inline]
    pub(super) fn meets(&self, line: &Line<D>) -> bool {
        let (mut enters, mut leaves) = (-1e-9, 1.0 + 1e-9);
        for (&axis, ends) in self.axes.iter().zip(self.ends) {
            let (from, per_step) = (dot(axis, line.from), dot(axis, line.step).recip());
            let [low, high] = ends.map(|end| (end - from) * per_step);
            let (near, far) = if low < high { (low, high) } else { (high, low) };
            enters = if near > enters { near } else { enters };
            leaves = if far < leaves { far } else { leaves };
        }
        enters <= leaves
    }

    #[inline]
    pub(super) fn is_within(&self, point: [f64; D], radius: f64) -> bool {
        let beyond: [f64; D] = array::from_fn(|a| {
            let (at, [low, high]) = (dot(self.axes[a], point), self.ends[a]);
            if at < low {
                low - at
            } else if at > high {
                at - high
            } else {
                0.0
            }
        });
        dot(beyond, beyond) <= radius * radius
    }
}

/// The eigenvectors of the corners' covariance, by Jacobi's rotations.
fn principal_axes<const D: usize>(tiles: &[Tile<D>]) -> [[f64; D]; D] {
    let corners =
        || tiles.iter().step_by(tiles.len().div_ceil(SAMPLES)).flat_map(|tile| tile.facet.0);
    let share = (corners().count() as f64).recip();
    let mean = corners().fold([0.0; D], |sum, corner| along(sum, corner, share));
    let mut covariance = [[0.0; D]; D];
    for offset in corners().map(|corner| minus(corner, mean)) {
        (0..D).for_each(|a| covariance[a] = along(covariance[a], offset, offset[a]));
    }
    let mut axes: [[f64; D]; D] = array::from_fn(|a| array::from_fn(|b| f64::from(a == b)));
    let pairs = (0..D).flat_map(|a| (a + 1..D).map(move |b| (a, b)));
    for (a, b) in (0..JACOBI_SWEEPS).flat_map(|_| pairs.clone()) {
        let product = |a: usize, b: usize| dot(axes[a], covariance.map(|row| dot(row, axes[b])));
        let cotangent = 0.5 * (product(a, a) - product(b, b)) / product(a, b);
        let tangent = cotangent.signum() / (cotangent.abs() + (1.0 + cotangent * cotangent).sqrt());
        if tangent.is_normal() {
            let scale = (1.0 + tangent * tangent).sqrt().recip();
            let turned = [along(axes[a], axes[b], tangent), along(axes[b], axes[a], -tangent)];
            [axes[a], axes[b]] = turned.map(|axis| axis.map(|part| scale * part));
        }
    }
    axes
}

#[derive(Debug, Clone)]
struct Node<const D: usize> {
    bounds: Bounds<D>,
    tiles: Range<u32>,
    /// The place of its second child, or zero for a leaf. The first comes next after it.
    second: u32,
}

#[derive(Debug, Clone)]
pub(super) struct Tree<const D: usize> {
    pub(super) tiles: Vec<Tile<D>>,
    nodes: Vec<Node<D>>,
}

impl<const D: usize> Tree<D> {
    /// There must be some.
    pub(super) fn new(tiles: Vec<Tile<D>>) -> Self {
        let mut tree = Self { tiles, nodes: Vec::new() };
        tree.grow(0..tree.tiles.len());
        tree
    }

    fn grow(&mut self, range: Range<usize>) {
        let (tiles, place) = (&mut self.tiles[range.clone()], self.nodes.len());
        let bounds = Bounds::around(tiles);
        let axes = bounds.axes;
        self.nodes.push(Node { bounds, tiles: range.start as u32..range.end as u32, second: 0 });
        if tiles.len() <= TILES_PER_LEAF {
            return;
        }
        let spread = |axis: &[f64; D]| {
            let centers = tiles.iter().step_by(tiles.len().div_ceil(SAMPLES));
            let centers = centers.map(|tile| dot(*axis, tile.facet.center()));
            centers.clone().fold(f64::MIN, f64::max) - centers.fold(f64::MAX, f64::min)
        };
        let spreads = axes.each_ref().map(spread);
        let widest =
            axes[(0..D).fold(0, |best, a| if spreads[a] > spreads[best] { a } else { best })];
        let (half, key) = (tiles.len() / 2, |tile: &Tile<D>| dot(widest, tile.facet.center()));
        tiles.select_nth_unstable_by(half, |a, b| key(a).total_cmp(&key(b)));
        self.grow(range.start..range.start + half);
        self.nodes[place].second = self.nodes.len() as u32;
        self.grow(range.start + half..range.end);
    }

    /// The tiles of the leaves that pass a test, as all the boxes around them do.
    #[inline]
    pub(super) fn select(
        &self,
        test: impl Fn(&Bounds<D>) -> bool,
    ) -> impl Iterator<Item = &Tile<D>> {
        let (mut waiting, mut count) = ([0_u32; MOST_LEVELS], 1_usize);
        let next_leaf = move || loop {
            count = count.checked_sub(1)?;
            let (place, node) = (waiting[count], &self.nodes[waiting[count] as usize]);
            if !test(&node.bounds) {
                continue;
            } else if node.second == 0 {
                return Some(&self.tiles[node.tiles.start as usize..node.tiles.end as usize]);
            }
            (waiting[count], waiting[count + 1]) = (node.second, place + 1);
            count += 2;
        };
        std::iter::from_fn(next_leaf).flatten()
    }
}
