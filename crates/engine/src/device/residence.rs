//! Where a sweeper's work is done, and who has the values.
//!
//! On the host, all is as without a device. On the device, kernels work on copies of their buffers, which are made when they are
//! first used, and the host's values grow stale until they are *shown* to it.

use std::ops::Range;
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};
use std::sync::{Arc, PoisonError};

use staggerflow_graph::{Device, DeviceError, Fuser, Layout, Precision, Queue};
use staggerflow_mesh::Real;

use super::traced::three;
use super::{Link, Offload};
use crate::raw::{Block, Buffer, Sweeper};

impl<T: Real, const D: usize> Sweeper<T, D> {
    /// Opens a device, and stays on the host. A buffer that one device has used cannot serve another. All ranks must call it.
    ///
    /// # Errors
    /// If some rank cannot open its device.
    pub fn attach(&mut self, device: &dyn Device) -> Result<(), DeviceError> {
        let precision =
            if size_of::<T>() == size_of::<f32>() { Precision::F32 } else { Precision::F64 };
        let domain = &self.domain;
        let layout = Layout {
            first: domain.row([-(domain.reach as isize); D], 1).offset as u32,
            strides: three(domain.layout.strides),
            cells: std::array::from_fn(|axis| {
                domain.cells.get(axis).map_or(1, |&cells| cells as u32)
            }),
        };
        let queue = device.open_for(domain.partition.peers().rank(), precision);
        let link =
            Link::new(queue.map(|queue| Box::new(Fuser::new(queue, layout)) as Box<dyn Queue>));
        self.offload = Some(Box::new(Offload::new(link, domain, &self.shares)));
        self.check_device().inspect_err(|_| self.detach())
    }

    /// Gives up the device, with all that is on it.
    pub fn detach(&mut self) {
        self.offload = None;
    }

    /// The name of its device.
    pub fn device(&self) -> Option<&str> {
        self.offload.as_ref().map(|offload| offload.link.name.as_str())
    }

    /// After a failure all work does nothing, and every maximum is infinite. All ranks must call it.
    ///
    /// # Errors
    /// The first one that this rank's device has had, or else another rank's.
    pub fn check_device(&self) -> Result<(), DeviceError> {
        let Some(Offload { link, .. }) = self.offload.as_deref() else { return Ok(()) };
        let (own, peers) = (link.check(), self.domain.partition.peers());
        match (peers.first_problem(own.as_ref().err().map(DeviceError::to_string)), own) {
            (Some(cause), Ok(())) => {
                Err(DeviceError::Failed { device: "another rank's device".into(), cause })
            }
            (_, own) => own,
        }
    }

    #[inline(always)]
    pub(crate) fn in_use(&self) -> Option<&Offload<T, D>> {
        self.offload.as_deref().filter(|offload| offload.is_in_use.load(Relaxed))
    }

    pub(crate) fn away(&self) -> Option<&Offload<T, D>> {
        self.in_use().filter(|offload| !offload.is_shown.load(Acquire))
    }

    /// The link to the device, if kernels now run there.
    pub fn link(&self) -> Option<&Arc<Link>> {
        self.in_use().map(|offload| &offload.link)
    }

    /// Whether they do.
    #[inline(always)]
    pub fn is_on_device(&self) -> bool {
        self.in_use().is_some()
    }

    /// Whether the host's values are stale.
    pub fn is_away(&self) -> bool {
        self.away().is_some()
    }

    /// Moves to the device, with the host's values of these fields. Returns whether it has moved.
    pub fn to_device<'a>(&self, fields: impl IntoIterator<Item = &'a Buffer<T>>) -> bool {
        let Some(offload) = self.offload.as_ref().filter(|_| !self.is_on_device()) else {
            return false;
        };
        fields.into_iter().for_each(|field| offload.link.write(field, 0..field.cells().len()));
        offload.outdate();
        offload.is_in_use.store(true, Relaxed);
        true
    }

    /// Gives the host the device's values of these fields to read, unless it has them. Several threads may call it at once.
    #[inline]
    pub fn show<'a>(&self, fields: impl IntoIterator<Item = &'a Buffer<T>>) {
        let Some(offload) = self.away() else { return };
        let _alone = offload.staging.lock().unwrap_or_else(PoisonError::into_inner);
        if self.is_away() {
            fields.into_iter().for_each(|field| offload.link.read(field));
            offload.is_shown.store(true, Release);
        }
    }

    /// Does so for one block of them.
    pub fn show_block(&self, fields: &[&Buffer<T>], block: Block<D>) {
        let Some(offload) = self.away() else { return };
        let (mut shown, name) = (
            offload.shown_blocks.lock().unwrap_or_else(PoisonError::into_inner),
            (block.first.offset, block.extent()),
        );
        if !shown.contains(&name) {
            fields.iter().for_each(|&field| self.fetch(&[(field, block)]));
            shown.push(name);
        }
    }

    /// Moves to the host, with the device's values of these fields.
    pub fn to_host<'a>(&self, fields: impl IntoIterator<Item = &'a Buffer<T>>) {
        self.show(fields);
        self.offload.iter().for_each(|offload| offload.is_in_use.store(false, Relaxed));
    }

    /// Gives the host the device's values of any one field.
    pub fn fetch_whole(&self, field: &Buffer<T>) {
        self.link().into_iter().for_each(|link| link.read(field));
    }

    /// Does some work that only the host can, for which whole fields go there and back.
    pub fn on_host<'a, R>(
        &self,
        reads: impl IntoIterator<Item = &'a Buffer<T>>,
        writes: impl IntoIterator<Item = &'a Buffer<T>>,
        work: impl FnOnce() -> R,
    ) -> R {
        let Some(offload) = self.in_use() else { return work() };
        reads.into_iter().for_each(|field| offload.link.read(field));
        offload.is_in_use.store(false, Relaxed);
        let result = work();
        offload.is_in_use.store(true, Relaxed);
        writes.into_iter().for_each(|field| self.publish(field, 0..field.cells().len()));
        result
    }

    /// Tells that the host has written these values of a table.
    #[inline]
    pub fn publish(&self, table: &Buffer<T>, values: Range<usize>) {
        if let Some(offload) = self.offload.as_ref().filter(|_| table.mirror.get().is_some()) {
            offload.link.write(table, values);
        }
    }
}
