//! The order in which a sweep visits rows: time-skewed tiles.
//!
//! A tile runs all passes before the next tile starts, so its data stays in cache. Its edges move
//! by one reach each pass, which keeps every dependency inside it or in a tile before it, and no row
//! is computed twice. Along the last axis, with passes going up:
//!
//! ```text
//!  \      /\      /\      /    seams, in parallel, once
//!   \    /  \    /  \    /     the bands beside them are done
//!    \  /band\  /band\  /
//! ```
//!
//! Inside a tile the passes follow each other one reach apart, as a wavefront. The other axes are
//! cut into chains of leaning tiles, which one thread runs in turn. Cells that depend on a halo
//! form rims, which wait for the exchange.

use std::array;
use std::ops::Range;

use staggerflow_mesh::{Location, Side, box_indices};

use crate::domain::line;
use crate::raw::{Block, Domain, End};

/// The longest row of a tile.
const ROW_BYTES: usize = 8 << 10;
/// A 2D sweep of up to this many passes waits on memory. Long rows then go one at a time, and twice
/// as long, which suits the prefetcher.
const FEW_PASSES: usize = 4;
/// One field's share of one layer of a 3D tile.
const LAYER_BYTES: usize = 48 << 10;
/// The rows in flight in a 2D wavefront should fit a second-level cache.
const WAVEFRONT_BYTES: usize = 300 << 10;
/// One field's share of a block of a 2D grid.
const BLOCK_BYTES: usize = 32 << 10;
/// Even where they then fit only the last-level cache, this many passes share a trip through memory.
const LEAST_PASSES_2D: usize = 12;
const PASSES_3D: usize = 9;

/// The most passes that are worth fusing over this many fields.
pub(crate) fn useful_passes<T, const D: usize>(
    domain: &Domain<D>,
    fields: usize,
    threads: usize,
) -> usize {
    let row_bytes = (domain.cells[0] * size_of::<T>()).min(ROW_BYTES);
    let in_cache = if D == 2 {
        (WAVEFRONT_BYTES / (row_bytes * fields)).max(LEAST_PASSES_2D)
    } else {
        PASSES_3D
    };
    // Seams are small tiles, and a bounded axis has one fewer than it has threads. All ranks must
    // agree, so they go by their halo.
    let layers = domain.cells[D - 1] / threads;
    match domain.halo {
        // Wide stencils would leave a small grid too few passes. A ring has a seam for every thread.
        0 if D == 2 && domain.reach > 1 && domain.end(Side::YLow) == End::Wrap => {
            in_cache.min(layers / 3) / domain.reach
        }
        0 => in_cache.min(layers / 8) / domain.reach,
        halo => halo,
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Phase {
    /// The bands, as far as they need no halo.
    Interior,
    /// The rest of the bands.
    Rims,
    /// What the bands left between them and beside the last axis's cuts.
    Seams,
}

/// Where a tile begins or ends at the first pass, and how far that moves with each later one.
#[derive(Debug, Clone, Copy)]
struct Edge {
    at: isize,
    slope: isize,
}

const fn edge(at: isize, slope: isize) -> Edge {
    Edge { at, slope }
}

fn range([low, high]: [Edge; 2], pass: usize) -> Range<isize> {
    low.at + low.slope * pass as isize..high.at + high.slope * pass as isize
}

/// One axis, in units of rows or, along x, of cache lines.
#[derive(Debug, Clone, Copy)]
struct Cuts<'a> {
    units: isize,
    /// The units that a pass reaches.
    reach: isize,
    wraps: bool,
    /// The edges of all that is computed.
    outer: [Edge; 2],
    /// The edges of what needs no halo.
    inner: [Edge; 2],
    /// The tiles or bands between the inner edges; zero if there is no room for any.
    count: usize,
    has_halo: bool,
    /// No tile is thinner than this, or it would shrink to nothing, or let two seams touch.
    thinnest: usize,
    /// The relative thickness of the tiles; without any, they are equal.
    shares: &'a [f32],
}

impl<'a> Cuts<'a> {
    fn new<const D: usize>(
        domain: &Domain<D>,
        axis: usize,
        unit: usize,
        passes: usize,
        wanted: usize,
        shares: &'a [f32],
    ) -> Self {
        let units = domain.swept[axis].div_ceil(unit) as isize;
        let ends = [0, 1].map(|high| domain.end(Side::ALL[2 * axis + high]));
        let Range { start, end } = domain.owned(Location::Center)[axis];
        let (unit, reach) = (unit as isize, domain.reach.div_ceil(unit) as isize);
        let lead = (passes as isize - 1) * reach;
        let mut outer = [edge(0, 0), edge(units, 0)];
        let mut inner = outer;
        if ends[0] == End::Cut {
            inner[0] = edge((start + unit - 1) / unit + reach, reach);
            outer[0] = if unit == 1 { edge(start - lead, reach) } else { outer[0] };
        }
        if ends[1] == End::Cut {
            inner[1] = edge(end / unit - reach, -reach);
            outer[1] = if unit == 1 { edge(end + lead, -reach) } else { outer[1] };
        }
        let thinnest = (2 * passes + 4) * reach as usize;
        let room = (inner[1].at - inner[0].at).max(0) as usize / thinnest;
        let has_halo = ends.contains(&End::Cut);
        let count = if has_halo { wanted.min(room) } else { wanted.min(room).max(1) };
        Self {
            units,
            reach,
            wraps: ends[0] == End::Wrap,
            outer,
            inner,
            count,
            has_halo,
            thinnest,
            shares,
        }
    }

    /// The place between tile `index - 1` and tile `index`.
    fn divide(&self, index: usize) -> isize {
        let [low, high] = self.inner;
        let weight = |tiles: usize| match self.shares.get(..self.count) {
            Some(shares) => shares[..tiles].iter().map(|&share| f64::from(share)).sum(),
            None => tiles as f64,
        };
        let slack = high.at - low.at - (self.count * self.thinnest) as isize;
        let share_of_slack = slack as f64 * (weight(index) / weight(self.count));
        low.at + (index * self.thinnest) as isize + share_of_slack as isize
    }

    /// The tiles of a chain: the inner ones, then the rims.
    fn links(&self) -> usize {
        self.count + if self.has_halo { 1 + usize::from(self.count > 0) } else { 0 }
    }

    fn link(&self, index: usize) -> [Edge; 2] {
        let [mut low, mut high] = self.inner;
        if self.wraps && self.count > 1 {
            // The last tile reaches around to finish what the first had to leave. That includes
            // the first cells, whose copies after the last are overwritten by the last pack.
            (low, high) = (self.rising(0), self.rising(self.units));
        }
        match index.checked_sub(self.count) {
            None if index + 1 == self.count => [self.after(index, low), high],
            None => [self.after(index, low), edge(self.divide(index + 1), -self.reach)],
            Some(_) if self.count == 0 => self.outer,
            Some(0) => [self.outer[0], low],
            Some(_) => [high, self.outer[1]],
        }
    }

    fn after(&self, index: usize, first: Edge) -> Edge {
        if index == 0 { first } else { edge(self.divide(index), -self.reach) }
    }

    /// The edge that moves up from one reach above a place.
    fn rising(&self, place: isize) -> Edge {
        edge(place + self.reach, self.reach)
    }

    /// The edge that moves down from one reach below a place.
    fn falling(&self, place: isize) -> Edge {
        edge(place - self.reach, -self.reach)
    }

    /// Bands keep a reach clear of each divide, so that they touch no memory in common.
    fn band(&self, index: usize) -> [Edge; 2] {
        if self.wraps && self.count == 1 {
            return [edge(0, self.reach), edge(self.units, self.reach)];
        }
        let (is_first, is_last) =
            (index == 0 && !self.wraps, index + 1 == self.count && !self.wraps);
        [
            if is_first { self.inner[0] } else { self.rising(self.divide(index)) },
            if is_last { self.inner[1] } else { self.falling(self.divide(index + 1)) },
        ]
    }

    fn inner_seams(&self) -> usize {
        if self.wraps && self.count > 1 { self.count } else { self.count.saturating_sub(1) }
    }

    fn seams(&self) -> usize {
        self.inner_seams() + self.links() - self.count
    }

    fn seam(&self, index: usize) -> [Edge; 2] {
        match index.checked_sub(self.inner_seams()) {
            None => [self.falling(self.divide(index + 1)), self.rising(self.divide(index + 1))],
            Some(rim) => self.link(self.count + rim),
        }
    }

    #[inline]
    fn wrap(&self, index: isize) -> isize {
        if index < self.units { index } else { index % self.units }
    }
}

pub(crate) struct Tiling<'a, const D: usize> {
    domain: &'a Domain<D>,
    passes: usize,
    line: isize,
    /// The layers that a pass takes in turn.
    front: usize,
    axes: [Cuts<'a>; D],
}

impl<'a, const D: usize> Tiling<'a, D> {
    /// There is a band for each of `shares`, if they fit.
    pub(crate) fn new<T>(domain: &'a Domain<D>, passes: usize, shares: &'a [f32]) -> Self {
        let row_bytes = domain.cells[0] * size_of::<T>();
        let streams = D == 2 && passes <= FEW_PASSES && row_bytes > ROW_BYTES;
        let wanted = array::from_fn(|axis| match axis {
            _ if axis == D - 1 => shares.len(),
            0 if streams => row_bytes.div_ceil(2 * ROW_BYTES),
            0 => row_bytes.div_ceil(ROW_BYTES),
            _ => (domain.cells[axis] * row_bytes.min(ROW_BYTES)).div_ceil(LAYER_BYTES),
        });
        let front = if D == 2 && !streams { BLOCK_BYTES / row_bytes.min(ROW_BYTES) } else { 1 };
        Self { front, ..Self::with_counts(domain, passes, line::<T>(), wanted, shares) }
    }

    fn with_counts(
        domain: &'a Domain<D>,
        passes: usize,
        line: usize,
        wanted: [usize; D],
        shares: &'a [f32],
    ) -> Self {
        let cuts = |a: usize| {
            Cuts::new(
                domain,
                a,
                if a == 0 { line } else { 1 },
                passes,
                wanted[a],
                if a == D - 1 { shares } else { &[] },
            )
        };
        Self { domain, passes, line: line as isize, front: 1, axes: array::from_fn(cuts) }
    }

    /// The pieces of a phase, which may run in parallel.
    pub(crate) fn pieces(&self, phase: Phase) -> usize {
        match phase {
            Phase::Rims if self.axes[..D - 1].iter().all(|cuts| !cuts.has_halo) => 0,
            Phase::Interior | Phase::Rims => self.axes[D - 1].count,
            Phase::Seams => self.axes[D - 1].seams(),
        }
    }

    /// The layers of a band, summed over the passes.
    pub(crate) fn band_work(&self, band: usize) -> usize {
        let edges = self.axes[D - 1].band(band);
        (range(edges, 0).len() + range(edges, self.passes - 1).len()) * self.passes / 2
    }

    pub(crate) fn run(&self, phase: Phase, piece: usize, work: &dyn Fn(usize, Block<D>)) {
        let last = &self.axes[D - 1];
        let layers = if phase == Phase::Seams { last.seam(piece) } else { last.band(piece) };
        let chains = array::from_fn(|a| 0..if a < D - 1 { self.axes[a].links() } else { 1 });
        for links in box_indices::<usize, D>(chains) {
            let is_rim = (0..D - 1).any(|a| links[a] >= self.axes[a].count);
            if phase == Phase::Seams || is_rim == (phase == Phase::Rims) {
                let edges = |a: usize| if a < D - 1 { self.axes[a].link(links[a]) } else { layers };
                self.run_tile(array::from_fn(edges), work);
            }
        }
    }

    fn run_tile(&self, tile: [[Edge; 2]; D], work: &dyn Fn(usize, Block<D>)) {
        let (layers, last_pass) = (tile[D - 1], self.passes - 1);
        let lag = self.axes[D - 1].reach;
        let end = range(layers, last_pass).end.max(layers[1].at) + last_pass as isize * lag;
        let stride = self.front;
        for front in (layers[0].at..end).step_by(stride) {
            for pass in 0..self.passes {
                let (first, within) = (front - pass as isize * lag, range(layers, pass));
                let layers = first.max(within.start)..within.end.min(first + stride as isize);
                let (lines, work) = (range(tile[0], pass), |block| work(pass, block));
                if D == 2 {
                    self.run_blocks(lines, layers, 0, work);
                } else if !layers.is_empty() {
                    let layer = self.axes[D - 1].wrap(layers.start);
                    self.run_blocks(lines, range(tile[1], pass), layer, work);
                }
            }
        }
    }

    /// A rectangle of one layer along z is several blocks if it wraps around.
    #[inline(always)]
    fn run_blocks(
        &self,
        lines: Range<isize>,
        mut rows: Range<isize>,
        layer: isize,
        work: impl Fn(Block<D>),
    ) {
        let (units, mut start) = (self.axes[0].units, [layer; D]);
        while !rows.is_empty() {
            start[1] = self.axes[1].wrap(rows.start);
            let count = rows.len().min((self.axes[1].units - start[1]) as usize);
            for lines in [lines.start..lines.end.min(units), 0..lines.end - units] {
                if !lines.is_empty() {
                    start[0] = lines.start * self.line;
                    let end = (lines.end * self.line).min(self.domain.swept[0] as isize);
                    work(Block {
                        first: self.domain.row(start, (end - start[0]) as usize),
                        count,
                        layers: 1,
                    });
                }
            }
            rows.start += count as isize;
        }
    }
}

#[cfg(test)]
mod tests;
