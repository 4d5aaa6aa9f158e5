//! Runs passes over a domain, in tiles and on threads.

use std::array;
use std::ops::Range;
use std::sync::Mutex;

use staggerflow_mesh::{Halo, Location, Order, Real, box_indices};

use crate::VectorWidth;
use crate::device::{Assign, Offload};
use crate::halo;
use crate::means;
use crate::metric::{EITHER_HIGH, Metric};
use crate::raw::{Block, Buffer, CellKernel, Cursor, Domain, Kernel, Row};
use crate::threads::{self, MOST_THREADS, Paces};
use crate::tiles::{self, Phase, Tiling};

/// Below this many cells times passes for each thread, handing out work costs more than it saves.
const WORK_PER_THREAD: usize = 16_000;

/// Runs work over a domain.
pub struct Sweeper<T, const D: usize> {
    /// What it sweeps.
    pub domain: Domain<D>,
    metric: Metric<T, D>,
    pub(crate) halo: Mutex<Halo>,
    paces: Paces,
    pub(crate) shares: [[Vec<f64>; 2]; D],
    pub(crate) offload: Option<Box<Offload<T, D>>>,
}

impl<T: Real, const D: usize> Sweeper<T, D> {
    /// A sweeper whose packs are at most this wide.
    pub fn new(domain: Domain<D>, width: VectorWidth) -> Self {
        Self {
            metric: Metric::new(&domain, width),
            halo: halo::with_corners(&domain),
            paces: Paces::new(),
            shares: means::shares(&domain),
            offload: None,
            domain,
        }
    }

    /// Storage for one field, filled with zeros.
    pub fn buffer(&self) -> Buffer<T> {
        self.domain.buffer(self.domain.layout.len)
    }

    /// Runs a kernel over a block, in the widest packs and with the grid's kind of spacing. Its
    /// stencils are of second order, whatever the grid's.
    ///
    /// # Panics
    /// If the kernel reaches further than the domain, as do the next two.
    #[inline]
    pub fn apply<K: Kernel<T, D, REACH>, const REACH: usize>(
        &self,
        kernel: K,
        block: Block<D>,
    ) -> K::Output {
        self.apply_with::<K, REACH, 2>(kernel, block)
    }

    /// Runs a kernel at the grid's order, for stencils that reach half of it. One loop serves both high
    /// orders and any spacing, which saves build time.
    #[inline]
    pub fn apply_near<K, R>(&self, kernel: K, block: Block<D>) -> R
    where
        K: Kernel<T, D, 1, Output = R> + Kernel<T, D, 3, Output = R>,
    {
        match self.domain.order.is_high() {
            false => self.apply_with::<K, 1, 2>(kernel, block),
            true => self.apply_with::<K, 3, EITHER_HIGH>(kernel, block),
        }
    }

    /// Runs a kernel whose stencils have an order's whole [reach](Order::reach), with a loop for each order.
    #[inline]
    pub fn apply_far<K, R>(&self, kernel: K, block: Block<D>) -> R
    where
        K: Kernel<T, D, 1, Output = R> + Kernel<T, D, 3, Output = R> + Kernel<T, D, 5, Output = R>,
    {
        match self.domain.order {
            Order::Second => self.apply_with::<K, 1, 2>(kernel, block),
            Order::Fourth => self.apply_with::<K, 3, 4>(kernel, block),
            _ => self.apply_with::<K, 5, 6>(kernel, block),
        }
    }

    #[inline]
    pub(crate) fn apply_with<K: Kernel<T, D, REACH>, const REACH: usize, const ORDER: usize>(
        &self,
        kernel: K,
        block: Block<D>,
    ) -> K::Output {
        assert!(REACH <= self.domain.reach, "a kernel reaches further than its domain");
        if const { K::RUNS_ON_DEVICES }
            && let Some(offload) = self.in_use()
        {
            return offload.apply::<K, REACH, ORDER>(&self.domain, kernel, block);
        }
        self.metric.apply::<K, REACH, ORDER>(kernel, block)
    }

    /// Runs a kernel on each cell of a block, which may start anywhere.
    #[inline(always)]
    pub fn visit(&self, kernel: impl CellKernel<T, D>, block: Block<D>) {
        if let Some(offload) = self.in_use() {
            return offload.visit(&self.domain, kernel, block);
        }
        for row in block.rows() {
            for cell in 0..row.len {
                kernel.run(Cursor::new(&self.domain, row, cell));
            }
        }
    }

    /// Runs a kernel on each cell that this rank owns.
    pub fn visit_owned(&self, kernel: impl CellKernel<T, D> + Sync) {
        match self.in_use() {
            Some(offload) => offload.visit(
                &self.domain,
                kernel,
                Block::of(&self.domain, self.domain.owned(Location::Center)),
            ),
            None => self.for_each_row(Location::Center, &|row| {
                Cursor::along(&self.domain, row).for_each(|cell| kernel.run(cell))
            }),
        }
    }

    /// The [maxima](crate::raw::Packs::maxima) over this rank's cells, of a kernel that is made for some of each row's.
    pub fn maxima<K: Kernel<T, D, REACH, Output = [f64; N]>, const REACH: usize, const N: usize>(
        &self,
        kernel: impl Fn(Range<usize>) -> K + Sync,
    ) -> [f64; N] {
        self.maxima_at(Location::Center, kernel)
    }

    /// Those over its values at any location.
    pub fn maxima_at<
        K: Kernel<T, D, REACH, Output = [f64; N]>,
        const REACH: usize,
        const N: usize,
    >(
        &self,
        location: Location,
        kernel: impl Fn(Range<usize>) -> K + Sync,
    ) -> [f64; N] {
        let in_block =
            |block: Block<D>, lead: usize| Some(self.apply(kernel(lead..block.first.len), block));
        // Beyond a halo, a rank's own cells need not start on a cache line.
        let in_rows = |row: Row<D>, count: usize| {
            let first = row.aligned::<T>();
            in_block(Block { first, count, layers: 1 }, first.len - row.len)
        };
        let larger = |a: Option<[f64; N]>, b| {
            a.into_iter().chain(b).reduce(|a, b| array::from_fn(|k| a[k].max(b[k])))
        };
        let mut owned = self.domain.owned(location);
        if self.is_on_device() {
            return in_block(Block::of(&self.domain, owned), 0).unwrap_or([0.0; N]);
        }
        // In 3D one kernel takes a whole layer, since rows are short there.
        let count = if D == 3 { owned[1].len() } else { 1 };
        owned[1].end -= count.saturating_sub(1) as isize;
        let maxima = self.reduce_rows_in(owned, &|row| in_rows(row, count), larger);
        maxima.unwrap_or([0.0; N])
    }

    /// All that a sweep visits.
    pub fn whole(&self) -> Block<D> {
        Block::of(&self.domain, self.domain.swept.map(|count| 0..count as isize))
    }

    /// Sets the values of a block to zero.
    pub fn clear(&self, field: &Buffer<T>, block: Block<D>) {
        match self.in_use() {
            Some(offload) => offload.visit(&self.domain, Assign(None, field), block),
            None => field.clear(block),
        }
    }

    /// Copies the values of a block from one field to another.
    pub fn copy(&self, [from, to]: [&Buffer<T>; 2], block: Block<D>) {
        match self.in_use() {
            Some(offload) => offload.visit(&self.domain, Assign(Some(from), to), block),
            None => {
                block.rows().for_each(|row| to.copy_from(row.offset, from, row.offset, row.len))
            }
        }
    }

    /// How many passes to fuse into one sweep: a multiple of `unit`, and at most `most`.
    pub(crate) fn passes_per_sweep(&self, unit: usize, fields: usize, most: usize) -> usize {
        let for_threads = |threads: usize| {
            tiles::useful_passes::<T, D>(&self.domain, fields, threads).clamp(unit, most) / unit
                * unit
        };
        let shared = for_threads(self.threads(most));
        if self.threads(shared) > 1 { shared } else { for_threads(1) }
    }

    /// Runs `passes` passes of `work(pass, block)`. The halos of `inputs` are fetched meanwhile;
    /// afterwards that of a field which was written is not valid.
    pub fn sweep(
        &self,
        inputs: &[&[Buffer<T>]],
        passes: usize,
        work: &(dyn Fn(usize, Block<D>) + Sync),
    ) {
        self.sweep_with_depths(inputs, &|_| passes * self.domain.reach, passes, work);
    }

    /// A sweep whose results need the halo of each input only to a lesser `depth(input)`.
    pub(crate) fn sweep_with_depths(
        &self,
        inputs: &[&[Buffer<T>]],
        depth: &dyn Fn(usize) -> usize,
        passes: usize,
        work: &(dyn Fn(usize, Block<D>) + Sync),
    ) {
        if self.is_on_device() {
            return self.sweep_on_device(inputs, depth, passes, work);
        }
        let threads = self.threads(passes);
        let shares = self.paces.shares(threads);
        let tiling = Tiling::new::<T>(&self.domain, passes, &shares[..threads]);
        let run = |phase: Phase| {
            let piece = |piece: usize| tiling.run(phase, piece, work);
            let timed = |band: usize| self.paces.time(band, tiling.band_work(band), || piece(band));
            match phase {
                _ if threads == 1 => (0..tiling.pieces(phase)).for_each(piece),
                Phase::Interior => threads::run_together(tiling.pieces(phase), &timed),
                _ => threads::run_together(tiling.pieces(phase), &piece),
            }
        };
        self.exchange(inputs, depth, &mut || run(Phase::Interior));
        run(Phase::Rims);
        run(Phase::Seams);
    }

    /// Makes the halos of `fields` valid to this depth.
    pub fn fetch_halos(&self, fields: &[Buffer<T>], depth: usize) {
        self.exchange(&[fields], &|_| depth, &mut || ());
    }

    /// Combines `map` over the rows that this rank owns, in an order that only the grid decides.
    ///
    /// # Panics
    /// If the host's values are stale.
    pub fn reduce_rows<R: Send + Default>(
        &self,
        location: Location,
        map: &(dyn Fn(Row<D>) -> R + Sync),
        combine: fn(R, R) -> R,
    ) -> R {
        assert!(!self.is_away(), "the host's values are stale");
        self.reduce_rows_in(self.domain.owned(location), map, combine)
    }

    /// Does so over the rows of a box, which the caller has seen to.
    pub fn reduce_rows_in<R: Send + Default>(
        &self,
        owned: [Range<isize>; D],
        map: &(dyn Fn(Row<D>) -> R + Sync),
        combine: fn(R, R) -> R,
    ) -> R {
        if owned.iter().any(Range::is_empty) {
            return R::default();
        }
        let layer = |layer: usize| {
            let mut starts = owned.clone();
            starts[0].end = starts[0].start + 1;
            starts[D - 1] = layer as isize..layer as isize + 1;
            let rows = box_indices(starts).map(|start| self.domain.row(start, owned[0].len()));
            rows.map(map).reduce(combine).unwrap_or_default()
        };
        let layers = owned[D - 1].start as usize..owned[D - 1].end as usize;
        let serial_below = if self.threads(1) > 1 { 8 } else { usize::MAX };
        threads::reduce(layers, serial_below, &layer, &combine)
    }

    /// Visits the rows that this rank owns, in parallel.
    pub fn for_each_row(&self, location: Location, visit: &(dyn Fn(Row<D>) + Sync)) {
        self.reduce_rows(location, visit, |(), ()| ());
    }

    /// The threads that are worth using for a sweep of this many passes.
    pub fn threads(&self, passes: usize) -> usize {
        match self.domain.cells.iter().product::<usize>() * passes / WORK_PER_THREAD {
            0 | 1 => 1,
            worthwhile => worthwhile.min(rayon::current_num_threads()).min(MOST_THREADS),
        }
    }
}
