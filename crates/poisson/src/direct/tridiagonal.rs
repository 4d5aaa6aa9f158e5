//! The tridiagonal systems across the planes, solved side by side for a tile of modes.
//!
//! Times its width, the equation of a plane is that of a node in a chain of conductances, with a
//! leak to zero of width × eigenvalue and a source of -width × right-hand side. Eliminating a node
//! hands its leak and source to its neighbours. That takes no subtraction, so the nearly singular
//! systems of the longest waves lose no digits. In a ring each node is also linked to the last, the
//! *hub*. Pivots are recomputed in every solve, since a table of them would be the size of a field.

use std::array;

use staggerflow_mesh::{Axis, Real};

use crate::parallel::vectorized;

/// The modes that are computed together.
const LANES: usize = 16;
/// The cells of a tile whose scratch still fits in a core's own cache.
const TILE_CELLS: usize = 16 << 10;
/// The link to the hub fades along the ring. It is held at this part of the link to the next node,
/// short of the subnormal numbers, which are slow.
const FAINTEST_LINK: f64 = 1e-60;

#[derive(Clone, Copy, Default)]
#[repr(align(64))]
struct Lanes([f64; LANES]);

impl Lanes {
    #[inline(always)]
    fn from_fn(value: impl Fn(usize) -> f64) -> Self {
        Self(array::from_fn(value))
    }
}

#[derive(Clone)]
pub(super) struct Tridiagonal {
    widths: Vec<f64>,
    /// The conductance of each face. At the ends it leads round the ring, or to a fixed side.
    links: Vec<f64>,
    is_ring: bool,
    /// The modes in a plane, and in a tile.
    modes: usize,
    tile_modes: usize,
}

#[derive(Clone)]
pub(super) struct TileScratch {
    eigenvalues: Vec<Lanes>,
    fronts: Vec<Front>,
    /// By plane, then mode: the right-hand side, and in the end the solution.
    values: Vec<Lanes>,
    /// How much of the next node's value, and of the hub's, each node takes.
    from_next: Vec<Lanes>,
    from_hub: Vec<Lanes>,
}

/// What the eliminated nodes have handed to the next one and to the hub.
#[derive(Clone, Copy, Default)]
struct Front {
    leak: Lanes,
    source: Lanes,
    hub_link: Lanes,
    hub_leak: Lanes,
    hub_source: Lanes,
}

impl Tridiagonal {
    pub(super) fn new(axis: &Axis, fixed: [bool; 2], modes: usize) -> Self {
        let (count, is_ring) = (axis.cells(), axis.is_periodic());
        let mut links: Vec<f64> = (0..=count).map(|face| axis.gap(face as isize).recip()).collect();
        if !is_ring {
            links[0] *= if fixed[0] { 2.0 } else { 0.0 };
            links[count] *= if fixed[1] { 2.0 } else { 0.0 };
        }
        // Wide tiles read long runs of memory; many tiles keep threads busy and scratch small.
        let tile_modes = ((TILE_CELLS / count).min(modes / 16) / LANES).max(1) * LANES;
        let widths = (0..count).map(|cell| axis.width(cell as isize)).collect();
        Self { widths, links, is_ring, modes, tile_modes }
    }

    pub(super) fn tile_cells(&self) -> usize {
        self.tile_modes * self.widths.len()
    }

    pub(super) fn scratch(&self) -> TileScratch {
        let (groups, tile) = (self.tile_modes / LANES, self.tile_cells() / LANES);
        TileScratch {
            eigenvalues: vec![Lanes::default(); groups],
            fronts: vec![Front::default(); groups],
            values: vec![Lanes::default(); tile],
            from_next: vec![Lanes::default(); tile],
            from_hub: vec![Lanes::default(); if self.is_ring { tile } else { 0 }],
        }
    }

    /// Solves for one tile's modes of `planes`, and returns whether they were finite. The tile
    /// gets its modes of each plane in turn.
    pub(super) fn solve_tile<T: Real>(
        &self,
        index: usize,
        planes: &[T],
        tile: &mut [T],
        eigenvalue: impl Fn(usize) -> f64,
        scratch: &mut TileScratch,
    ) -> bool {
        let (first, modes) = (index * self.tile_modes, tile.len() / self.widths.len());
        let groups = self.tile_modes / LANES;
        for (start, group) in (0..).step_by(LANES).zip(&mut scratch.eigenvalues) {
            // Spare lanes solve a harmless system.
            *group =
                Lanes::from_fn(
                    |i| if start + i < modes { eigenvalue(first + start + i) } else { 1.0 },
                );
        }
        vectorized(
            #[inline(always)]
            || {
                let rows = scratch.values.chunks_exact_mut(groups);
                for (plane, row) in planes.chunks_exact(self.modes).zip(rows) {
                    load(&plane[first..first + modes], row);
                }
            },
        );
        let is_finite = self.solve(scratch);
        vectorized(
            #[inline(always)]
            || {
                for (part, row) in
                    tile.chunks_exact_mut(modes).zip(scratch.values.chunks_exact(groups))
                {
                    store(row, part);
                }
            },
        );
        is_finite
    }

    /// Fills whole planes, which begin at cell `start`, from all the tiles.
    pub(super) fn collect_planes<T: Real>(&self, start: usize, tiles: &[T], planes: &mut [T]) {
        for (index, tile) in tiles.chunks(self.tile_cells()).enumerate() {
            let (first, modes) = (index * self.tile_modes, tile.len() / self.widths.len());
            let parts = tile[start / self.modes * modes..].chunks_exact(modes);
            for (plane, part) in planes.chunks_exact_mut(self.modes).zip(parts) {
                plane[first..first + modes].copy_from_slice(part);
            }
        }
    }

    fn solve(&self, scratch: &mut TileScratch) -> bool {
        let has_no_leak = self.is_ring || self.links[0] + self.links[self.widths.len()] == 0.0;
        let is_singular = has_no_leak && scratch.eigenvalues[0].0[0] == 0.0;
        if is_singular {
            self.remove_mean_of_first_mode(&mut scratch.values);
        }
        vectorized(
            #[inline(always)]
            || {
                if self.is_ring {
                    self.eliminate::<true>(scratch);
                    self.substitute::<true>(scratch);
                } else {
                    self.eliminate::<false>(scratch);
                    self.substitute::<false>(scratch);
                }
            },
        );
        if is_singular {
            self.remove_mean_of_first_mode(&mut scratch.values);
        }
        // Every source has reached the first node.
        scratch.values[..scratch.fronts.len()].iter().flat_map(|group| group.0).all(f64::is_finite)
    }

    fn remove_mean_of_first_mode(&self, values: &mut [Lanes]) {
        let groups = self.tile_modes / LANES;
        let weighted = values.iter().step_by(groups).zip(&self.widths).map(|(v, w)| v.0[0] * w);
        let mean = weighted.sum::<f64>() / self.widths.iter().sum::<f64>();
        values.iter_mut().step_by(groups).for_each(|value| value.0[0] -= mean);
    }

    /// Eliminates all nodes but the last, and solves for that.
    #[inline(always)]
    fn eliminate<const RING: bool>(&self, scratch: &mut TileScratch) {
        let TileScratch { eigenvalues, fronts, values, from_next, from_hub } = scratch;
        let (groups, last) = (fronts.len(), self.widths.len() - 1);
        let mut start = Front::default();
        *if RING { &mut start.hub_link } else { &mut start.leak } = Lanes([self.links[0]; LANES]);
        fronts.fill(start);

        for node in 0..last {
            let (width, link) = (self.widths[node], self.links[node + 1]);
            for (group, (front, eigenvalue)) in fronts.iter_mut().zip(&*eigenvalues).enumerate() {
                let at = node * groups + group;
                let (rhs, old) = (values[at].0, *front);
                let hub_link = old.hub_link.0;
                let leak = Lanes::from_fn(|i| old.leak.0[i] + width * eigenvalue.0[i]).0;
                let source = Lanes::from_fn(|i| old.source.0[i] - width * rhs[i]).0;
                let links = |i: usize| if RING { link + hub_link[i] } else { link };
                let inverse = Lanes::from_fn(|i| (leak[i] + links(i)).recip()).0;
                let next = Lanes::from_fn(|i| link * inverse[i]);
                values[at] = Lanes::from_fn(|i| source[i] * inverse[i]);
                from_next[at] = next;
                front.leak = Lanes::from_fn(|i| next.0[i] * leak[i]);
                front.source = Lanes::from_fn(|i| next.0[i] * source[i]);
                if RING {
                    let hub = Lanes::from_fn(|i| hub_link[i] * inverse[i]);
                    from_hub[at] = hub;
                    front.hub_link = Lanes::from_fn(|i| link * (hub.0[i] + FAINTEST_LINK));
                    front.hub_leak = Lanes::from_fn(|i| old.hub_leak.0[i] + hub.0[i] * leak[i]);
                    front.hub_source =
                        Lanes::from_fn(|i| old.hub_source.0[i] + hub.0[i] * source[i]);
                }
            }
        }

        let (width, end_leak) = (self.widths[last], if RING { 0.0 } else { self.links[last + 1] });
        for ((value, front), eigenvalue) in
            values[last * groups..].iter_mut().zip(fronts).zip(eigenvalues)
        {
            *value = Lanes::from_fn(|i| {
                let leak =
                    front.leak.0[i] + front.hub_leak.0[i] + width * eigenvalue.0[i] + end_leak;
                let source = front.source.0[i] + front.hub_source.0[i] - width * value.0[i];
                // With no leak at all any value will do, and the source is round-off or NaN.
                source * if leak > 0.0 { leak.recip() } else { 0.0 }
            });
        }
    }

    #[inline(always)]
    fn substitute<const RING: bool>(&self, scratch: &mut TileScratch) {
        let TileScratch { fronts, values, from_next, from_hub, .. } = scratch;
        let (groups, last) = (fronts.len(), self.widths.len() - 1);
        for node in (0..last).rev() {
            for group in 0..groups {
                let at = node * groups + group;
                let mut value = values[at];
                if RING {
                    let (part, hub) = (from_hub[at].0, values[last * groups + group].0);
                    value = Lanes::from_fn(|i| value.0[i] + part[i] * hub[i]);
                }
                let (part, next) = (from_next[at].0, values[at + groups].0);
                values[at] = Lanes::from_fn(|i| value.0[i] + part[i] * next[i]);
            }
        }
    }
}

#[inline(always)]
fn load<T: Real>(values: &[T], row: &mut [Lanes]) {
    let (whole, rest) = values.as_chunks::<LANES>();
    for (group, values) in row.iter_mut().zip(whole) {
        *group = Lanes::from_fn(|i| values[i].as_f64());
    }
    if let Some((partial, spare)) = row[whole.len()..].split_first_mut() {
        *partial = Lanes::from_fn(|i| rest.get(i).map_or(0.0, |value| value.as_f64()));
        spare.fill(Lanes::default());
    }
}

#[inline(always)]
fn store<T: Real>(row: &[Lanes], values: &mut [T]) {
    let (whole, rest) = values.as_chunks_mut::<LANES>();
    for (values, group) in whole.iter_mut().zip(row) {
        *values = array::from_fn(|i| T::of(group.0[i]));
    }
    for (i, value) in rest.iter_mut().enumerate() {
        *value = T::of(row[whole.len()].0[i]);
    }
}
