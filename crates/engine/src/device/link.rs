//! The copies of buffers on a device, and its first failure.

use std::ops::Range;
use std::sync::{Arc, Mutex, PoisonError, Weak};

use staggerflow_graph::{Array, DeviceError, Queue};
use staggerflow_mesh::Real;

use crate::raw::Buffer;

/// A large field comes back in pieces of this many values, so that it takes little further memory.
const PIECE: usize = 1 << 22;

/// A device in use. A failure cannot stop a sweep, so it is kept, and all work after it does nothing.
pub struct Link {
    pub(super) name: String,
    queue: Mutex<Result<Box<dyn Queue>, DeviceError>>,
}

/// An array, which goes when this does.
pub struct Mirror {
    array: Array,
    link: Weak<Link>,
}

impl Mirror {
    /// Its number on the device.
    pub fn array(&self) -> Array {
        self.array
    }
}

impl Drop for Mirror {
    fn drop(&mut self) {
        if let Some(link) = self.link.upgrade() {
            link.with(|queue| {
                queue.free(self.array);
                Ok(())
            });
        }
    }
}

impl Link {
    /// A link to a queue, or one that has failed already.
    pub fn new(queue: Result<Box<dyn Queue>, DeviceError>) -> Arc<Self> {
        let name = queue.as_ref().map_or("", |queue| queue.name()).into();
        Arc::new(Self { name, queue: Mutex::new(queue) })
    }

    /// Uses the queue, unless it has failed. A failure takes its place.
    pub fn with<R>(
        &self,
        work: impl FnOnce(&mut dyn Queue) -> Result<R, DeviceError>,
    ) -> Option<R> {
        let mut queue = self.queue.lock().unwrap_or_else(PoisonError::into_inner);
        let outcome = work(&mut **queue.as_mut().ok()?);
        outcome.map_err(|error| *queue = Err(error)).ok()
    }

    /// Makes an array that is freed when it is dropped.
    pub fn keep(
        self: &Arc<Self>,
        make: impl FnOnce(&mut dyn Queue) -> Result<Array, DeviceError>,
    ) -> Option<Mirror> {
        self.with(make).map(|array| Mirror { array, link: Arc::downgrade(self) })
    }

    /// # Errors
    /// The first failure.
    pub fn check(&self) -> Result<(), DeviceError> {
        let queue = self.queue.lock().unwrap_or_else(PoisonError::into_inner);
        queue.as_ref().map(drop).map_err(DeviceError::clone)
    }

    /// A buffer's array, which starts with the host's values.
    pub fn array<T: Real>(self: &Arc<Self>, buffer: &Buffer<T>) -> Option<Array> {
        if buffer.mirror.get().is_none() {
            self.write(buffer, 0..0);
        }
        buffer.mirror.get().map(Mirror::array)
    }

    /// Sends these values of a buffer, or all if it is new to the device.
    pub fn write<T: Real>(self: &Arc<Self>, buffer: &Buffer<T>, mut values: Range<usize>) {
        let all = buffer.as_slice();
        if buffer.mirror.get().is_none() {
            // Memory that the host has never written takes no room there, and need not travel.
            values = 0..all
                .iter()
                .rposition(|value| value.as_f64().to_bits() != 0)
                .map_or(0, |last| last + 1);
            self.keep(|queue| queue.allocate(all.len())).map(|mirror| buffer.mirror.set(mirror));
        }
        if let Some(mirror) = buffer.mirror.get().filter(|_| !values.is_empty()) {
            self.with(|queue| {
                queue.write(mirror.array, values.start, bytemuck::cast_slice(&all[values]))
            });
        }
    }

    /// Brings back all values of a buffer. After a failure they are NaN, so that old ones cannot pass for new.
    pub fn read<T: Real>(&self, buffer: &Buffer<T>) {
        let Some(mirror) = buffer.mirror.get() else { return };
        let mut piece = vec![T::zero(); PIECE.min(buffer.cells().len())];
        let read = self.with(|queue| {
            for (cells, first) in buffer.cells().chunks(PIECE).zip((0..).step_by(PIECE)) {
                queue.read(
                    mirror.array,
                    first,
                    bytemuck::cast_slice_mut(&mut piece[..cells.len()]),
                )?;
                cells.iter().zip(&piece).for_each(|(cell, &value)| refresh(cell, value));
            }
            Ok(())
        });
        if read.is_none() {
            buffer.cells().iter().for_each(|cell| refresh(cell, T::nan()));
        }
    }
}

/// Another thread may be reading a value that it has fetched before, so one that is right is not written again.
#[inline(always)]
pub(super) fn refresh<T: Real>(cell: &std::cell::Cell<T>, value: T) {
    if bytemuck::bytes_of(&cell.get()) != bytemuck::bytes_of(&value) {
        cell.set(value);
    }
}
