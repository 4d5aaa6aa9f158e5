//! The copies of buffers on a device, and its first failure.

use std::ops::Range;
use std::sync::{Arc, Mutex, PoisonError, Weak};

use staggerflow_graph::{Array, DeviceError, Queue};
use staggerflow_mesh::Real;

use crate::raw::Buffer;

/// A large field comes back in pieces of this many values, so that it takes little further memory.
const PIECE: usize = 1 << 22;

pub(super) struct Link {
    pub(super) name: String,
    queue: Mutex<Result<Box<dyn Queue>, DeviceError>>,
}

/// A buffer's array, which goes when the buffer does.
pub(crate) struct Mirror {
    array: Array,
    link: Weak<Link>,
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
    pub(super) fn new(queue: Box<dyn Queue>) -> Arc<Self> {
        Arc::new(Self { name: queue.name().into(), queue: Mutex::new(Ok(queue)) })
    }

    /// Uses the queue, unless it has failed. A failure takes its place.
    pub(super) fn with<R>(
        &self,
        work: impl FnOnce(&mut dyn Queue) -> Result<R, DeviceError>,
    ) -> Option<R> {
        let mut queue = self.queue.lock().unwrap_or_else(PoisonError::into_inner);
        let outcome = work(&mut **queue.as_mut().ok()?);
        outcome.map_err(|error| *queue = Err(error)).ok()
    }

    pub(super) fn check(&self) -> Result<(), DeviceError> {
        let queue = self.queue.lock().unwrap_or_else(PoisonError::into_inner);
        queue.as_ref().map(drop).map_err(DeviceError::clone)
    }

    /// A buffer's array, which starts with the host's values.
    pub(super) fn array<T: Real>(self: &Arc<Self>, buffer: &Buffer<T>) -> Option<Array> {
        if buffer.mirror.get().is_none() {
            self.write(buffer, 0..0);
        }
        buffer.mirror.get().map(|mirror| mirror.array)
    }

    pub(super) fn write<T: Real>(self: &Arc<Self>, buffer: &Buffer<T>, mut values: Range<usize>) {
        let all = buffer.as_slice();
        self.with(|queue| {
            let array = match buffer.mirror.get() {
                Some(mirror) => mirror.array,
                None => {
                    values = 0..all.len();
                    let array = queue.allocate(all.len())?;
                    buffer.mirror.get_or_init(|| Mirror { array, link: Arc::downgrade(self) }).array
                }
            };
            queue.write(array, values.start, bytemuck::cast_slice(&all[values]))
        });
    }

    pub(super) fn read<T: Real>(&self, buffer: &Buffer<T>, values: Range<usize>) {
        let Some(mirror) = buffer.mirror.get() else { return };
        let mut piece = vec![T::zero(); PIECE.min(values.len())];
        self.with(|queue| {
            for (cells, first) in
                buffer.cells()[values.clone()].chunks(PIECE).zip(values.step_by(PIECE))
            {
                queue.read(
                    mirror.array,
                    first,
                    bytemuck::cast_slice_mut(&mut piece[..cells.len()]),
                )?;
                cells.iter().zip(&piece).for_each(|(cell, &value)| cell.set(value));
            }
            Ok(())
        });
    }
}
