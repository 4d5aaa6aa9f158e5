//! The back end for devices: it traces each kernel into a graph, and hands that to a device's queue.
//!
//! A kernel is traced at every launch, which takes microseconds. Its numbers, such as the step and whatever a
//! user's code makes of the time, become parameters, so the graph is the same each time and is compiled once.

mod circular;
mod link;
mod place;
mod points;
mod residence;
mod traced;
mod transfer;

use std::any::type_name;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, PoisonError};

use staggerflow_graph::Node;
use staggerflow_mesh::stencil::WideFactor;
use staggerflow_mesh::{Location, Number, Real};

use crate::metric::{COLUMNS, entry};
use crate::raw::{AnyCursor, Block, Buffer, CellKernel, Domain, Kernel, Row};
use place::TracedPacks;
use traced::Trace;

pub use link::{Link, Mirror};
pub use place::TracedCursor;
pub(crate) use points::Columns;
pub use traced::Traced;
pub use transfer::Spots;

/// A device, and what it needs to know of a domain.
pub(crate) struct Offload<T, const D: usize> {
    link: Arc<Link>,
    /// The geometry of each axis, one column after another.
    metric: [Buffer<T>; D],
    /// Those of the sweeper, in average cells, which keeps their products in the range of `f32`.
    shares: [[Buffer<T>; 2]; D],
    /// What parts of fields pass through, and its length. Whoever writes the host's values holds its lock.
    staging: Mutex<Option<(Mirror, usize)>>,
    is_in_use: AtomicBool,
    is_shown: AtomicBool,
    /// The blocks that the host has been shown, by their offsets and extents.
    shown_blocks: Mutex<Vec<(usize, [u32; 3])>>,
}

impl<T: Real, const D: usize> Offload<T, D> {
    fn new(link: Arc<Link>, domain: &Domain<D>, shares: &[[Vec<f64>; 2]; D]) -> Self {
        let table = |len: usize, value: &dyn Fn(usize) -> f64| {
            let values = domain.buffer(len);
            values.cells().iter().zip(0..).for_each(|(cell, place)| cell.set(T::of(value(place))));
            values
        };
        let columns = COLUMNS + if domain.order.is_high() { WideFactor::COUNT } else { 0 };
        let metric = std::array::from_fn(|axis| {
            let count = domain.cells[axis] + 1;
            table(columns * count, &|place| {
                entry(domain, axis, (place % count) as isize, place / count)
            })
        });
        let shares = std::array::from_fn(|axis| {
            let cells = domain.grid().cells()[axis] as f64;
            shares[axis].each_ref().map(|list| table(list.len(), &|place| list[place] * cells))
        });
        let (staging, is_in_use, is_shown, shown_blocks) = Default::default();
        Self { link, metric, shares, staging, is_in_use, is_shown, shown_blocks }
    }

    pub(crate) fn submit(&self) {
        self.link.with(|queue| queue.submit());
    }

    fn cursor<'a>(&'a self, domain: &'a Domain<D>, block: Block<D>) -> TracedCursor<'a, T, D> {
        TracedCursor { domain, metric: &self.metric, cell: block.first }
    }

    /// Starts to trace a kernel after which the host's values may be stale.
    fn change(&self, kernel: &'static str, block: Block<D>) -> Trace {
        self.outdate();
        self.trace(kernel, block)
    }

    pub(crate) fn outdate(&self) {
        self.is_shown.store(false, Ordering::Relaxed);
        self.shown_blocks.lock().unwrap_or_else(PoisonError::into_inner).clear();
    }

    fn trace(&self, kernel: &'static str, block: Block<D>) -> Trace {
        Trace::start(&self.link, kernel, block)
    }

    #[inline(never)]
    pub(crate) fn apply<K: Kernel<T, D, REACH>, const REACH: usize, const ORDER: usize>(
        &self,
        domain: &Domain<D>,
        kernel: K,
        block: Block<D>,
    ) -> K::Output {
        let _trace = self.change(type_name::<K>(), block);
        kernel.run::<Traced<T>>(TracedPacks::<T, D, ORDER> { domain, metric: &self.metric, block })
    }

    #[inline(never)]
    pub(crate) fn visit<K: CellKernel<T, D>>(
        &self,
        domain: &Domain<D>,
        kernel: K,
        block: Block<D>,
    ) {
        let _trace = self.change(type_name::<K>(), block);
        kernel.run(self.cursor(domain, block));
        traced::launch();
    }

    /// The number of some values, and the sums of each in each tile unless the device has failed. A cell counts by its volume.
    #[inline(never)]
    pub(crate) fn integrate(
        &self,
        domain: &Domain<D>,
        values: &dyn Fn(TracedCursor<'_, T, D>) -> Vec<Traced<T>>,
        location: Location,
        tile: [usize; D],
    ) -> (usize, Option<Vec<f64>>) {
        let block = Block::of(domain, domain.owned(location));
        let trace = self.trace("that sums", block);
        trace.set_tile(std::array::from_fn(|axis| tile.get(axis).map_or(1, |&cells| cells as u32)));
        let along = |a: usize| {
            Traced::read(
                &self.shares[a][usize::from(location.is_on_faces(a))],
                Row::<D>::of_list(a, 0),
            )
        };
        let (share, values) = (
            (1..D).fold(along(0), |share, axis| share * along(axis)),
            values(self.cursor(domain, block)),
        );
        values.iter().for_each(|&value| (value * share).feed(Node::Sum));
        (values.len(), traced::launch())
    }

    #[inline(never)]
    pub(crate) fn trace_owned(&self, domain: &Domain<D>, work: &dyn Fn(TracedCursor<'_, T, D>)) {
        let block = Block::of(domain, domain.owned(Location::Center));
        let _trace = self.trace("that reads the state", block);
        work(self.cursor(domain, block));
        traced::launch();
    }
}

/// Sets values that are smaller than a floor to zero.
#[derive(Clone, Copy)]
pub(crate) struct Flush<'a, T>(pub(crate) &'a Buffer<T>, pub(crate) f64);

impl<T: Real, const D: usize> CellKernel<T, D> for Flush<'_, T> {
    #[inline(always)]
    fn run<C: AnyCursor<T, D>>(self, cell: C) {
        let value = cell.get(self.0);
        cell.set(self.0, value.abs().if_less(self.1.into(), 0.0.into(), value));
    }
}

/// Copies one field to another, or else sets that to zero.
#[derive(Clone, Copy)]
pub(crate) struct Assign<'a, T>(pub(crate) Option<&'a Buffer<T>>, pub(crate) &'a Buffer<T>);

impl<T: Real, const D: usize> CellKernel<T, D> for Assign<'_, T> {
    #[inline(always)]
    fn run<C: AnyCursor<T, D>>(self, cell: C) {
        cell.set(self.1, self.0.map_or(0.0.into(), |from| cell.get(from)));
    }
}
