//! Storage that the threads of a sweep share.
//!
//! Rows of one buffer are written by different threads at once, in a pattern that borrows cannot
//! express. Two rules, kept within this crate, make that sound:
//!
//! - A row's pass touches only what the [module above](super) allows it, and the tiles that run at
//!   one time are further apart than that (`tiles` tests it).
//! - A [`Strip`] is bounds-checked once, for its row and all neighbours, and is then read only
//!   at the [`Slot`]s of that row. Debug builds check every access.
#![allow(unsafe_code)]

use std::cell::Cell;
use std::marker::PhantomData;
use std::slice;
use std::sync::atomic::{AtomicUsize, Ordering};

use staggerflow_mesh::Real;
use staggerflow_mesh::internal::Pack;
use staggerflow_mesh::internal::stencil::Samples;
use staggerflow_mesh::internal::stencil::{HERE, Offset};

use super::Row;
use super::domain::{LINE_BYTES, line};

const PAGE_BYTES: usize = 4096;

/// Values that start on a cache line, and are written through shared references.
pub(crate) struct Buffer<T> {
    _allocation: Vec<T>,
    start: *mut T,
    len: usize,
}

// SAFETY: `start` points into the allocation, which moves with it.
unsafe impl<T: Send> Send for Buffer<T> {}
// SAFETY: no value is written by one thread while another uses it; see the module's first rule.
unsafe impl<T: Send> Sync for Buffer<T> {}

impl<T: Real> Buffer<T> {
    pub(crate) fn zeros(len: usize) -> Self {
        // A sweep reads and writes several buffers at one index. If they all started at one place
        // in a page, they would fight over cache sets, and loads would wait on unrelated stores.
        static CREATED: AtomicUsize = AtomicUsize::new(0);
        let phase = CREATED.fetch_add(1, Ordering::Relaxed) % 64 * 9 * LINE_BYTES;

        let mut allocation = vec![T::zero(); len + PAGE_BYTES / size_of::<T>()];
        let skipped = phase.wrapping_sub(allocation.as_ptr().addr()) % PAGE_BYTES / size_of::<T>();
        let start = allocation.as_mut_ptr().wrapping_add(skipped);
        Self { _allocation: allocation, start, len }
    }

    #[inline(always)]
    pub(crate) fn cells(&self) -> &[Cell<T>] {
        // SAFETY: the range is allocated and initialised, and `Cell<T>` has the layout of `T`.
        unsafe { slice::from_raw_parts(self.start.cast(), self.len) }
    }

    pub(crate) fn as_mut_slice(&mut self) -> &mut [T] {
        // SAFETY: as in `cells`, and the borrow is exclusive.
        unsafe { slice::from_raw_parts_mut(self.start, self.len) }
    }

    /// The values of one row.
    #[inline(always)]
    pub(crate) fn row<const D: usize>(&self, row: Row<D>) -> &[Cell<T>] {
        &self.cells()[row.offset..][..row.len]
    }

    /// Overwrites `len` values from `offset` on with those of another buffer.
    pub(crate) fn copy_from(&self, offset: usize, other: &Self, other_offset: usize, len: usize) {
        let (to, from) = (&self.cells()[offset..][..len], &other.cells()[other_offset..][..len]);
        // SAFETY: both ranges were just checked, and cells may be written through `&`.
        unsafe { std::ptr::copy(from.as_ptr(), to.as_ptr().cast_mut(), len) }
    }

    /// A row and its neighbours, for a kernel.
    #[inline(always)]
    pub(crate) fn strip<const D: usize>(&self, row: Row<D>) -> Strip<'_, T, D> {
        let reach = row.strides.iter().sum::<isize>() as usize;
        assert!(reach <= row.offset && row.offset + row.len + line::<T>() + reach <= self.len);
        let first = self.start.wrapping_add(row.offset);
        Strip { first, len: row.len, strides: row.strides, buffer: PhantomData }
    }
}

/// The strips of the first `D` buffers: the velocity of a state.
#[inline(always)]
pub(crate) fn strips<T: Real, const D: usize>(
    buffers: &[Buffer<T>],
    row: Row<D>,
) -> [Strip<'_, T, D>; D] {
    let mut strips = [buffers[0].strip(row); D];
    for axis in 1..D {
        strips[axis] = buffers[axis].strip(row);
    }
    strips
}

/// The place of one pack in a row.
pub(crate) struct Slot<P> {
    index: usize,
    pack: PhantomData<P>,
}

impl<P> Clone for Slot<P> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<P> Copy for Slot<P> {}

impl<const D: usize> Row<D> {
    /// The packs that cover the row. The last may reach beyond it.
    #[inline(always)]
    pub(crate) fn slots<P: Pack>(self) -> impl Iterator<Item = Slot<P>> {
        let slot = |pack: usize| Slot { index: pack * P::LANES, pack: PhantomData };
        (0..self.len.div_ceil(P::LANES)).map(slot)
    }
}

/// One row of a buffer, with the rows around it.
#[derive(Clone, Copy)]
pub(crate) struct Strip<'a, T, const D: usize> {
    first: *mut T,
    len: usize,
    strides: [isize; D],
    buffer: PhantomData<&'a Buffer<T>>,
}

impl<'a, T: Real, const D: usize> Strip<'a, T, D> {
    /// The neighbourhood of one pack, for a stencil.
    #[inline(always)]
    pub(crate) fn around<P>(self, slot: Slot<P>) -> Around<'a, T, P, D> {
        Around { strip: self, slot }
    }

    #[inline(always)]
    pub(crate) fn load<P: Pack<Scalar = T>>(self, slot: Slot<P>) -> P {
        self.around(slot).at(HERE)
    }

    /// `inside` for the lanes of a pack that are in the row, and `beyond` for the rest.
    #[inline(always)]
    pub(crate) fn within<P: Pack<Scalar = T>>(self, slot: Slot<P>, inside: P, beyond: P) -> P {
        if slot.index + P::LANES <= self.len {
            inside
        } else {
            mark_cold();
            inside.first_lanes_or(self.len - slot.index, beyond)
        }
    }

    /// Writes the lanes of a pack that are in the row.
    #[inline(always)]
    pub(crate) fn store<P: Pack<Scalar = T>>(self, slot: Slot<P>, value: P) {
        let value = self.within(slot, value, self.load(slot));
        // SAFETY: as in `Around::at`, and the reference ends before any other is made.
        value.store(unsafe { slice::from_raw_parts_mut(self.first.add(slot.index), P::LANES) });
    }
}

#[cold]
#[inline(always)]
fn mark_cold() {}

#[derive(Clone, Copy)]
pub(crate) struct Around<'a, T, P, const D: usize> {
    strip: Strip<'a, T, D>,
    slot: Slot<P>,
}

impl<T: Real, P: Pack<Scalar = T>, const D: usize> Samples<P> for Around<'_, T, P, D> {
    #[inline(always)]
    fn at(&self, offset: Offset) -> P {
        let Strip { first, len, strides, .. } = self.strip;
        debug_assert!(self.slot.index < len && (0..D).all(|axis| offset.along(axis).abs() <= 1));
        let mut start = first.wrapping_add(self.slot.index).wrapping_offset(offset.along(0));
        if const { D > 1 } {
            start = start.wrapping_offset(offset.along(1).wrapping_mul(strides[1 % D]));
        }
        if const { D > 2 } {
            start = start.wrapping_offset(offset.along(2).wrapping_mul(strides[2 % D]));
        }
        // SAFETY: `Buffer::strip` checked that the row, a pack beyond it and one step along every
        // axis are in the buffer.
        P::load(unsafe { slice::from_raw_parts(start, P::LANES) })
    }
}

impl<P: Pack> Slot<P> {
    /// The neighbourhoods of this pack in the components of a velocity.
    #[inline(always)]
    pub(crate) fn in_each<'a, const D: usize>(
        self,
        strips: &[Strip<'a, P::Scalar, D>; D],
    ) -> [Around<'a, P::Scalar, P, D>; D] {
        let mut each = [strips[0].around(self); D];
        for axis in 1..D {
            each[axis] = strips[axis].around(self);
        }
        each
    }
}
