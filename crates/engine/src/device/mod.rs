//! The back end for devices: it traces each kernel into a graph, and hands that to a device's queue.
//!
//! A kernel is traced at every launch, which takes microseconds. Its numbers, such as the step and whatever a
//! user's code makes of the time, become parameters, so the graph is the same each time and is compiled once.

mod circular;
mod link;
mod place;
mod traced;

use std::any::type_name;
use std::ops::Range;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use staggerflow_graph::{Device, DeviceError, Node, Precision};
use staggerflow_mesh::stencil::WideFactor;
use staggerflow_mesh::{Location, Number, Real};

use crate::metric::{COLUMNS, entry};
use crate::raw::{AnyCursor, Block, Buffer, CellKernel, Domain, Integrand, Kernel, Row, Sweeper};
use link::Link;
use place::{TracedCursor, TracedPacks};
use traced::{Trace, Traced};

pub(crate) use link::Mirror;

/// A device, and what it needs to know of a domain.
pub(crate) struct Offload<T, const D: usize> {
    link: Arc<Link>,
    /// The geometry of each axis, one column after another.
    metric: [Buffer<T>; D],
    /// Those of the sweeper.
    shares: [[Buffer<T>; 2]; D],
    /// Room for the largest layer of cells and their ghosts, with nothing between them.
    slab: Buffer<T>,
    is_in_use: AtomicBool,
}

impl<T: Real, const D: usize> Offload<T, D> {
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
        let _trace = self.trace(type_name::<K>(), block);
        kernel.run::<Traced<T>>(TracedPacks::<T, D, ORDER> { domain, metric: &self.metric, block })
    }

    #[inline(never)]
    pub(crate) fn visit<K: CellKernel<T, D>>(
        &self,
        domain: &Domain<D>,
        kernel: K,
        block: Block<D>,
    ) {
        let _trace = self.trace(type_name::<K>(), block);
        kernel.run(TracedCursor { domain, cell: block.first });
        traced::launch();
    }

    /// Each value's part of its mean in each tile, unless the device has failed.
    #[inline(never)]
    pub(crate) fn integrate<I: Integrand<T, D, N>, const N: usize>(
        &self,
        domain: &Domain<D>,
        integrand: I,
        location: Location,
        tile: [usize; D],
    ) -> Option<Vec<f64>> {
        let block = Block::of(domain, domain.owned(Location::Center));
        let trace = self.trace(type_name::<I>(), block);
        trace.set_tile(std::array::from_fn(|axis| tile.get(axis).map_or(1, |&cells| cells as u32)));
        let along = |a: usize| {
            Traced::read(
                &self.shares[a][usize::from(location.is_on_faces(a))],
                Row::<D>::of_list(a, 0),
            )
        };
        let share = (1..D).fold(along(0), |share, axis| share * along(axis));
        for value in integrand.at(TracedCursor { domain, cell: block.first }) {
            (value * share).feed(Node::Sum);
        }
        traced::launch()
    }

    /// Copies a block of a field to or from the slab, on the device. Returns the slab's layout.
    fn pack(&self, field: &Buffer<T>, block: Block<D>, is_outward: bool) -> Row<D> {
        let extent = [1, block.first.len, block.first.len * block.count];
        let packed = Row {
            offset: 0,
            strides: std::array::from_fn(|axis| extent[axis] as isize),
            ..block.first
        };
        let mut ends = [(field, block.first), (&self.slab, packed)];
        ends.rotate_left(usize::from(!is_outward));
        let _trace = self.trace("that copies a side", block);
        Traced::read(ends[0].0, ends[0].1).write(ends[1].0, ends[1].1);
        traced::launch();
        packed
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

/// A sweeper with a device is in one of two modes. On the host, all is as without it. On the device, kernels work on
/// copies of their buffers, which are made when they are first used, and the host's values grow stale.
impl<T: Real, const D: usize> Sweeper<T, D> {
    /// Opens a device, and stays on the host. A buffer that one device has used cannot serve another.
    ///
    /// # Errors
    /// If the device cannot be opened.
    pub fn attach(&mut self, device: &dyn Device) -> Result<(), DeviceError> {
        let precision =
            if size_of::<T>() == size_of::<f32>() { Precision::F32 } else { Precision::F64 };
        let (link, domain) = (Link::new(device.open(precision)?), &self.domain);
        let columns = COLUMNS + if domain.order.is_high() { WideFactor::COUNT } else { 0 };
        let metric = std::array::from_fn(|axis| {
            let count = domain.cells[axis] + 1;
            let mut values = domain.buffer(columns * count);
            for (place, value) in values.as_mut_slice().iter_mut().enumerate() {
                *value = T::of(entry(domain, axis, (place % count) as isize, place / count));
            }
            values
        });
        let shares = self.shares.each_ref().map(|lists| {
            lists.each_ref().map(|list| {
                let values = domain.buffer(list.len());
                values.cells().iter().zip(list).for_each(|(cell, &share)| cell.set(T::of(share)));
                values
            })
        });
        let extent = domain.cells.map(|cells| cells + 2 * domain.reach + 1);
        let side = extent.iter().product::<usize>() / extent.into_iter().min().unwrap_or(1);
        let slab = domain.buffer(side);
        self.offload =
            Some(Box::new(Offload { link, metric, shares, slab, is_in_use: false.into() }));
        Ok(())
    }

    /// Gives up the device, with all that is on it.
    pub fn detach(&mut self) {
        self.offload = None;
    }

    /// The name of its device.
    pub fn device(&self) -> Option<&str> {
        self.offload.as_ref().map(|offload| offload.link.name.as_str())
    }

    /// A failure cannot stop a sweep. All work after it does nothing, and every maximum is infinite.
    ///
    /// # Errors
    /// The first one that the device has had.
    pub fn check_device(&self) -> Result<(), DeviceError> {
        self.offload.as_ref().map_or(Ok(()), |offload| offload.link.check())
    }

    #[inline(always)]
    pub(crate) fn in_use(&self) -> Option<&Offload<T, D>> {
        self.offload.as_deref().filter(|offload| offload.is_in_use.load(Ordering::Relaxed))
    }

    /// Whether kernels now run on the device.
    #[inline(always)]
    pub fn is_on_device(&self) -> bool {
        self.in_use().is_some()
    }

    /// Moves to the device, with the host's values of these fields. Returns whether it has moved.
    pub fn to_device<'a>(&self, fields: impl IntoIterator<Item = &'a Buffer<T>>) -> bool {
        let Some(offload) = self.offload.as_ref().filter(|_| !self.is_on_device()) else {
            return false;
        };
        fields.into_iter().for_each(|field| offload.link.write(field, 0..field.cells().len()));
        offload.is_in_use.store(true, Ordering::Relaxed);
        true
    }

    /// Moves to the host, with the device's values of these fields.
    pub fn to_host<'a>(&self, fields: impl IntoIterator<Item = &'a Buffer<T>>) {
        if let Some(offload) = self.in_use() {
            fields.into_iter().for_each(|field| offload.link.read(field, 0..field.cells().len()));
            offload.is_in_use.store(false, Ordering::Relaxed);
        }
    }

    /// Tells that the host has written these values of a table.
    #[inline]
    pub fn publish(&self, table: &Buffer<T>, values: Range<usize>) {
        if let Some(offload) = self.offload.as_ref().filter(|_| table.mirror.get().is_some()) {
            offload.link.write(table, values);
        }
    }

    /// Brings the host's values of a block up to date. Along some axis it is one cell thick.
    pub fn fetch(&self, field: &Buffer<T>, block: Block<D>) {
        if let Some(offload) = self.in_use() {
            let packed = offload.pack(field, block, true);
            offload.link.read(&offload.slab, 0..block.first.len * block.count * block.layers);
            for row in block.all_rows() {
                field.copy_from(
                    row.offset,
                    &offload.slab,
                    packed.moved_to(row.start).offset,
                    row.len,
                );
            }
        }
    }

    /// The reverse of that.
    pub fn send(&self, field: &Buffer<T>, block: Block<D>) {
        if let Some(offload) = self.in_use() {
            for (number, row) in block.all_rows().enumerate() {
                offload.slab.copy_from(number * row.len, field, row.offset, row.len);
            }
            offload.link.write(&offload.slab, 0..block.first.len * block.count * block.layers);
            offload.pack(field, block, false);
        }
    }
}
