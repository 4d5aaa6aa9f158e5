//! The tridiagonal systems across the planes, solved side by side for a tile of modes.
//!
//! Times its width, the equation of a plane is that of a node in a chain of conductances, with a
//! leak to zero of width × eigenvalue and a source of -width × right-hand side. Eliminating a node
//! hands its leak and source to its neighbours. That takes no subtraction, so the nearly singular
//! systems of the longest waves lose no digits. In a ring each node is also linked to the last, the
//! *hub*. Pivots are recomputed in every solve, since a table of them would be the size of a field.

use std::array;

use staggerflow_mesh::{Axis, Real};

use super::strip::Strip;
use crate::parallel::{Divisible, vectorized};

/// The modes that are computed together: enough to keep the divider busy.
const LANES: usize = 32;
/// The cells of a tile that still fits in a core's own cache.
const TILE_CELLS: usize = 32 << 10;
/// The link to the hub fades along the ring. It is held at this part of the link to the next node,
/// short of the subnormal numbers, which are slow.
const FAINTEST_LINK: f64 = 1e-60;

/// A value for each mode of a group.
#[derive(Clone, Copy)]
#[repr(align(64))]
struct Lanes([f64; LANES]);

#[derive(Clone)]
pub(super) struct Tridiagonal {
    widths: Vec<f64>,
    /// The conductance of each face. At the ends it leads round the ring, or to a fixed side.
    links: Vec<f64>,
    is_ring: bool,
    /// The groups of modes in a tile.
    groups: usize,
}

#[derive(Clone)]
pub(super) struct TileScratch {
    /// By group, then node: the right-hand side, and in the end the solution.
    values: Vec<Lanes>,
    /// How much of the next node's value, and of the hub's, each node takes.
    shares: Vec<[Lanes; 2]>,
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
        let groups = ((TILE_CELLS / count).min(modes / 16) / LANES).max(1);
        let widths = (0..count).map(|cell| axis.width(cell as isize)).collect();
        Self { widths, links, is_ring, groups }
    }

    pub(super) fn tile_modes(&self) -> usize {
        self.groups * LANES
    }

    pub(super) fn scratch(&self) -> TileScratch {
        let (nodes, zeros) = (self.widths.len(), Lanes([0.0; LANES]));
        TileScratch { values: vec![zeros; self.groups * nodes], shares: vec![[zeros; 2]; nodes] }
    }

    /// Solves in place for some modes of all planes, and returns whether they were finite.
    pub(super) fn solve_tile<T: Real>(
        &self,
        mut tile: Strip<'_, T>,
        eigenvalue: impl Fn(usize) -> f64,
        TileScratch { values, shares }: &mut TileScratch,
    ) -> bool {
        let (nodes, modes) = (self.widths.len(), tile.len());
        vectorized(
            #[inline(always)]
            || {
                for (node, row) in tile.rows().enumerate() {
                    load(row, &mut values[node..], nodes);
                }
            },
        );
        let mut is_finite = true;
        for (first, group) in (0..modes).step_by(LANES).zip(values.chunks_exact_mut(nodes)) {
            // Spare lanes solve a harmless system.
            let lane = |i: usize| if first + i < modes { eigenvalue(first + i) } else { 1.0 };
            is_finite &= self.solve_group(&array::from_fn(lane), group, shares);
        }
        vectorized(
            #[inline(always)]
            || {
                for (node, row) in tile.rows().enumerate() {
                    store(&values[node..], nodes, row);
                }
            },
        );
        is_finite
    }

    fn solve_group(
        &self,
        eigenvalues: &[f64; LANES],
        values: &mut [Lanes],
        shares: &mut [[Lanes; 2]],
    ) -> bool {
        let has_no_leak = self.is_ring || self.links[0] + self.links[self.widths.len()] == 0.0;
        let is_singular = has_no_leak && eigenvalues[0] == 0.0;
        if is_singular {
            self.remove_mean_of_first_mode(values);
        }
        vectorized(
            #[inline(always)]
            || {
                if self.is_ring {
                    self.eliminate::<true>(*eigenvalues, values, shares);
                    substitute::<true>(values, shares);
                } else {
                    self.eliminate::<false>(*eigenvalues, values, shares);
                    substitute::<false>(values, shares);
                }
            },
        );
        if is_singular {
            self.remove_mean_of_first_mode(values);
        }
        // Every source has reached the first node.
        values[0].0.iter().all(|value| value.is_finite())
    }

    fn remove_mean_of_first_mode(&self, values: &mut [Lanes]) {
        let weighted = values.iter().zip(&self.widths).map(|(value, width)| value.0[0] * width);
        let mean = weighted.sum::<f64>() / self.widths.iter().sum::<f64>();
        values.iter_mut().for_each(|value| value.0[0] -= mean);
    }

    /// Eliminates all nodes but the last, and solves for that.
    #[inline(always)]
    fn eliminate<const RING: bool>(
        &self,
        eigenvalues: [f64; LANES],
        values: &mut [Lanes],
        shares: &mut [[Lanes; 2]],
    ) {
        // What the eliminated nodes have handed to the next one and to the hub.
        let [mut leak, mut source, mut hub_link, mut hub_leak, mut hub_source] = [[0.0; LANES]; 5];
        *if RING { &mut hub_link } else { &mut leak } = [self.links[0]; LANES];

        let last = self.widths.len() - 1;
        for node in 0..last {
            let (width, link, mut value) =
                (self.widths[node], self.links[node + 1], values[node].0);
            let [mut from_next, mut from_hub] = [[0.0; LANES]; 2];
            for i in 0..LANES {
                let own_leak = leak[i] + width * eigenvalues[i];
                let own_source = source[i] - width * value[i];
                let inverse = (own_leak + if RING { link + hub_link[i] } else { link }).recip();
                (value[i], from_next[i]) = (own_source * inverse, link * inverse);
                (leak[i], source[i]) = (link * own_leak * inverse, link * value[i]);
                if RING {
                    from_hub[i] = hub_link[i] * inverse;
                    hub_link[i] = link * (from_hub[i] + FAINTEST_LINK);
                    hub_leak[i] += from_hub[i] * own_leak;
                    hub_source[i] += from_hub[i] * own_source;
                }
            }
            (values[node].0, shares[node][0].0) = (value, from_next);
            if RING {
                shares[node][1].0 = from_hub;
            }
        }

        let (width, end_leak) = (self.widths[last], if RING { 0.0 } else { self.links[last + 1] });
        for (i, value) in values[last].0.iter_mut().enumerate() {
            let leak = leak[i] + hub_leak[i] + width * eigenvalues[i] + end_leak;
            let source = source[i] + hub_source[i] - width * *value;
            // With no leak at all any value will do, and the source is round-off or NaN.
            *value = source * if leak > 0.0 { leak.recip() } else { 0.0 };
        }
    }
}

#[inline(always)]
fn substitute<const RING: bool>(values: &mut [Lanes], shares: &[[Lanes; 2]]) {
    let last = values.len() - 1;
    let (hub, mut next) = (values[last].0, values[last].0);
    for (value, [from_next, from_hub]) in values[..last].iter_mut().zip(&shares[..last]).rev() {
        for i in 0..LANES {
            let own = if RING { value.0[i] + from_hub.0[i] * hub[i] } else { value.0[i] };
            next[i] = own + from_next.0[i] * next[i];
        }
        value.0 = next;
    }
}

/// Spreads one row of a tile over groups that lie `stride` apart.
#[inline(always)]
fn load<T: Real>(row: &[T], groups: &mut [Lanes], stride: usize) {
    let (whole, rest) = row.as_chunks::<LANES>();
    for (group, values) in whole.iter().enumerate() {
        convert(values, &mut groups[group * stride].0);
    }
    if !rest.is_empty() {
        groups[whole.len() * stride].0 =
            array::from_fn(|i| rest.get(i).map_or(0.0, |v| v.as_f64()));
    }
}

#[inline(always)]
fn store<T: Real>(groups: &[Lanes], stride: usize, row: &mut [T]) {
    let (whole, rest) = row.as_chunks_mut::<LANES>();
    for (group, values) in whole.iter_mut().enumerate() {
        convert(&groups[group * stride].0, values);
    }
    for (i, value) in rest.iter_mut().enumerate() {
        *value = T::of(groups[whole.len() * stride].0[i]);
    }
}

#[inline(always)]
fn convert<A: Real, B: Real>(from: &[A; LANES], to: &mut [B; LANES]) {
    let from = *from;
    for i in 0..LANES {
        to[i] = B::of(from[i].as_f64());
    }
}
