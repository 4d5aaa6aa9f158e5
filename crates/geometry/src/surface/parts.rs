//! Sorts the patches of a surface into solids, cavities and inner walls.

use std::array;

use super::patches::{Origin, Patch, Tile};
use super::{Surface, scattered};
use crate::facet::Line;
use crate::vector::{along, dot, minus, norm, padded};

/// So many lines are sent through a surface with gaps.
const TRIAL_LINES: usize = 4000;
/// A way of reading a surface may leave this many more of them unbalanced than parity does.
const LEEWAY: f64 = 0.01;
/// A patch that is no more open than this may be a solid with small holes.
const NEARLY_CLOSED: f64 = 0.05;
/// The points of a patch that are tried, and the rays from each.
const SAMPLES: usize = 8;
const RAYS: usize = 12;

/// How the patches make up the inside. Part 0 gathers all patches that are no part on their own.
#[derive(Debug, Clone, Default)]
pub(super) struct Parts {
    /// By patch.
    pub(super) numbers: Vec<u32>,
    /// By part. A cavity takes away from the solid that it is in.
    pub(super) is_cavity: Vec<bool>,
    /// Whether the patches of part 0 face one way, so that it has a winding number and not only a parity.
    pub(super) is_rest_oriented: bool,
}

impl Parts {
    fn new(patches: &[Patch], is_apart: impl Fn(&Patch) -> bool, is_rest_oriented: bool) -> Self {
        let mut count = 0;
        let number = |patch: &Patch| {
            count += u32::from(is_apart(patch));
            if is_apart(patch) { count } else { 0 }
        };
        let numbers = patches.iter().map(number).collect();
        Self { numbers, is_cavity: vec![false; count as usize + 1], is_rest_oriented }
    }
}

impl<const D: usize> Surface<D> {
    /// The parts that wind around the start of a line that ends outside all of them.
    pub(super) fn parts_around(&self, parts: &Parts, line: Line<D>) -> Vec<u32> {
        let mut windings: Vec<(u32, i32)> = Vec::new();
        for (tile, _) in self.hits(line, 0.0) {
            let Some(part) = tile.patch.map(|patch| parts.numbers[patch as usize]) else {
                continue;
            };
            let turn = if line.leaves(&tile.facet) { 1 } else { -1 };
            match windings.iter_mut().find(|(other, _)| *other == part) {
                Some((_, winding)) => *winding += turn,
                None => windings.push((part, turn)),
            }
        }
        let is_around = |&(part, winding): &(u32, i32)| match part > 0 || parts.is_rest_oriented {
            true => winding != 0,
            false => winding % 2 != 0,
        };
        windings.into_iter().filter(is_around).map(|(part, _)| part).collect()
    }

    /// Of the lines that meet the surface, those that do not leave a part as often as they enter it.
    fn share_of_gaps(&self, parts: &Parts) -> f64 {
        let (mut met, mut lost, [low, high]) = (0.0_f64, 0.0, self.corners);
        for number in 0..TRIAL_LINES {
            let (fractions, step) = (scattered::<D>(number, D), self.stride(number));
            let through = array::from_fn(|a| low[a] + fractions[a] * (high[a] - low[a]));
            let line = Line::new(along(through, step, -1.0), step.map(|part| 2.0 * part));
            met += f64::from(self.hits(line, 0.0).any(|(tile, _)| tile.origin != Origin::Cap));
            lost += f64::from(!self.parts_around(parts, line).is_empty());
        }
        lost / met.max(1.0)
    }

    /// The finest parts that leave no more gaps than the whole has, and the share of those.
    pub(super) fn finest_parts(&self, patches: &[Patch]) -> (Parts, f64) {
        let coarsest = Parts::new(patches, |patch| patch.is_closed, false);
        if patches.iter().all(|patch| patch.is_closed) {
            return (coarsest, 0.0);
        }
        let least = self.share_of_gaps(&coarsest);
        let ways = [(NEARLY_CLOSED, true), (NEARLY_CLOSED, false), (0.0, true)].into_iter();
        let mut finer = ways.map(|(most, is_oriented)| {
            let parts =
                Parts::new(patches, |patch| patch.is_closed || patch.openness < most, is_oriented);
            let gaps = self.share_of_gaps(&parts);
            (parts, gaps)
        });
        // A surface without any gap must stay so, since a single ray decides there.
        let leeway = if self.is_watertight { 0.0 } else { LEEWAY };
        finer.find(|(_, gaps)| *gaps <= least + leeway).unwrap_or((coarsest, least))
    }

    /// Whether a patch parts two rooms of one solid, or two solids that touch: no ray gets out from either of its sides.
    pub(super) fn is_inner_wall(&self, patch: &Patch, tiles: &[Tile<D>]) -> bool {
        let is_two_sided = |&tile: &u32| tiles[tile as usize].origin == Origin::TwoSided;
        let is_hidden = |tile: &Tile<D>| {
            let normal = tile.facet.normal();
            (0..2 * RAYS).all(|number| {
                let step =
                    self.stride(number / 2).map(|part| if number % 2 == 0 { part } else { -part });
                let is_grazing = dot(padded(step), normal).abs() < 0.05 * norm(step) * norm(normal);
                let line = Line::new(along(tile.facet.center(), step, 1e-7), step);
                is_grazing || self.hits(line, 0.0).next().is_some()
            })
        };
        !patch.is_closed
            && (patch.openness >= NEARLY_CLOSED && patch.tiles.iter().all(is_two_sided)
                || samples(patch, tiles).all(is_hidden))
    }

    /// Marks each part that lies wholly in an odd number of others, unless it was given facing as they do.
    pub(super) fn find_cavities(&mut self, patches: &[Patch], tiles: &[Tile<D>]) {
        let mut facing = vec![None; self.parts.is_cavity.len()];
        for (patch, &part) in patches.iter().zip(&self.parts.numbers).filter(|(_, part)| **part > 0)
        {
            facing[part as usize] = patch.faced_outward;
        }
        for (patch, part) in
            patches.iter().zip(self.parts.numbers.clone()).filter(|(_, part)| *part > 0)
        {
            let corners = || patch.tiles.iter().flat_map(|&tile| tiles[tile as usize].facet.0);
            let furthest = (0..2 * D).filter_map(|end| {
                let reach =
                    |corner: &[f64; D]| corner[end / 2] * if end % 2 == 0 { 1.0 } else { -1.0 };
                corners().max_by(|a, b| reach(a).total_cmp(&reach(b)))
            });
            let mut around: Option<Vec<u32>> = None;
            let centers = samples(patch, tiles).map(|tile| tile.facet.center());
            for (point, number) in centers.chain(furthest).zip(0..) {
                // A ray may slip through a hole, so the better of two counts.
                let rays = [0, 1].map(|second| Line::new(point, self.stride(2 * number + second)));
                let here = rays.map(|ray| self.parts_around(&self.parts, ray)).concat();
                let around = around.get_or_insert_with(|| here.clone());
                around.retain(|other| *other != part && here.contains(other));
                if around.is_empty() {
                    break;
                }
            }
            let mut around = around.unwrap_or_default();
            around.sort_unstable();
            around.dedup();
            let own = patch.faced_outward;
            let is_alike =
                own.is_some() && around.iter().all(|&other| facing[other as usize] == own);
            self.parts.is_cavity[part as usize] = around.len() % 2 == 1 && !is_alike;
        }
    }

    pub(super) fn diagonal(&self) -> f64 {
        norm(minus(self.corners[1], self.corners[0]))
    }
}

fn samples<'a, const D: usize>(
    patch: &'a Patch,
    tiles: &'a [Tile<D>],
) -> impl Iterator<Item = &'a Tile<D>> {
    let every = patch.tiles.len().div_ceil(SAMPLES);
    patch.tiles.iter().step_by(every).map(|&tile| &tiles[tile as usize])
}
