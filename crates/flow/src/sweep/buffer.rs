//! Storage that the threads of a sweep share.
//!
//! Rows of one buffer are written by different threads at once, in a pattern that borrows cannot
//! express. Two rules, kept within this crate, make that sound:
//!
//! - A row's pass touches only what the [module above](super) allows it, and the tiles that run at
//!   one time are further apart than that (`tiles` tests it).
//! - A [`Strip`] is bounds-checked once, for its block and all neighbours, and is then read only
//!   at the [`Slot`]s of that block. Debug assertions check every access.
#![allow(unsafe_code)]

use std::cell::Cell;
use std::marker::PhantomData;
use std::ops::Range;
use std::slice;

use staggerflow_mesh::Real;
use staggerflow_mesh::internal::Pack;
use staggerflow_mesh::internal::stencil::Samples;
use staggerflow_mesh::internal::stencil::{HERE, Offset};

use super::domain::line;
use super::memory::Memory;
use super::{Block, Row, per_axis};

/// Values that start on a cache line, and are written through shared references.
pub(crate) struct Buffer<T> {
    memory: Memory,
    len: usize,
    values: PhantomData<T>,
}

// SAFETY: no value is written by one thread while another uses it; see the module's first rule.
unsafe impl<T: Send> Sync for Buffer<T> {}

impl<T: Real> Buffer<T> {
    pub(crate) fn zeros(len: usize) -> Self {
        Self {
            memory: Memory::zeroed(len.saturating_mul(size_of::<T>())),
            len,
            values: PhantomData,
        }
    }

    #[inline(always)]
    fn start(&self) -> *mut T {
        self.memory.start().cast()
    }

    #[inline(always)]
    pub(crate) fn cells(&self) -> &[Cell<T>] {
        // SAFETY: the range is allocated, zero bits are a `Real`, and `Cell<T>` has the layout of `T`.
        unsafe { slice::from_raw_parts(self.start().cast(), self.len) }
    }

    pub(crate) fn as_mut_slice(&mut self) -> &mut [T] {
        // SAFETY: as in `cells`, and the borrow is exclusive.
        unsafe { slice::from_raw_parts_mut(self.start(), self.len) }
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

    /// A block and its neighbours, for a kernel.
    #[inline(always)]
    pub(crate) fn strip<const D: usize>(&self, block: Block<D>) -> Strip<'_, T, D> {
        let (Row { offset, strides, .. }, span) = (block.first, block.span());
        let reach = strides.iter().sum::<isize>() as usize;
        assert!(reach <= offset && offset + span + line::<T>() + reach <= self.len);
        Strip { first: self.start().wrapping_add(offset), span, strides, buffer: PhantomData }
    }
}

/// A buffer that is no longer written.
pub(super) struct Frozen<T>(Buffer<T>);

impl<T: Real> Buffer<T> {
    pub(super) fn freeze(self) -> Frozen<T> {
        Frozen(self)
    }
}

impl<T: Real> Frozen<T> {
    #[inline(always)]
    pub(super) fn as_slice(&self) -> &[T] {
        // SAFETY: as in `Buffer::cells`, and nothing else can reach the buffer.
        unsafe { slice::from_raw_parts(self.0.start(), self.0.len) }
    }
}

/// The strips of the first `D` buffers: the velocity of a state.
#[inline(always)]
pub(crate) fn strips<T: Real, const D: usize>(
    buffers: &[Buffer<T>],
    block: Block<D>,
) -> [Strip<'_, T, D>; D] {
    per_axis(
        #[inline(always)]
        |axis| buffers[axis].strip(block),
    )
}

/// The place of one pack in a block.
#[derive(Clone, Copy)]
pub(crate) struct Slot<P> {
    index: usize,
    /// The number in its row of the pack's first cell.
    cell: usize,
    pack: PhantomData<P>,
}

impl<const D: usize> Block<D> {
    /// The packs that cover one of the rows. The last may reach beyond it.
    #[inline(always)]
    pub(super) fn slots<P: Pack>(self, row: usize) -> impl Iterator<Item = Slot<P>> {
        assert!(row < self.count);
        let start = row * self.first.strides[1] as usize;
        (0..self.first.len.div_ceil(P::LANES)).map(move |pack| {
            let cell = pack.wrapping_mul(P::LANES);
            Slot { index: opaque(start.wrapping_add(cell)), cell, pack: PhantomData }
        })
    }
}

/// The same number, hidden from the optimiser. It would otherwise give each of a 3D stencil's two
/// dozen rows a counter of its own, and keep most of those in memory.
#[inline(always)]
fn opaque(mut index: usize) -> usize {
    #[cfg(any(target_arch = "x86_64", target_arch = "aarch64"))]
    // SAFETY: there are no instructions.
    unsafe {
        std::arch::asm!("/* {} */", inout(reg) index, options(pure, nomem, nostack, preserves_flags));
    }
    index
}

/// One block of a buffer, with the rows around it.
#[derive(Clone, Copy)]
pub(crate) struct Strip<'a, T, const D: usize> {
    first: *mut T,
    span: usize,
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

    /// A pack, with zeros in the lanes that are not among these cells of the row.
    #[inline(always)]
    pub(crate) fn load_within<P: Pack<Scalar = T>>(self, slot: Slot<P>, cells: &Range<usize>) -> P {
        slot.within(cells, self.load(slot), P::from(0.0))
    }

    /// Writes a whole pack. The last of a row may so overwrite the ghosts after it, which the
    /// pass must then fill again.
    #[inline(always)]
    pub(crate) fn store<P: Pack<Scalar = T>>(self, slot: Slot<P>, value: P) {
        debug_assert!(slot.index < self.span);
        // SAFETY: as in `Around::at`, and the reference ends before any other is made.
        value.store(unsafe { slice::from_raw_parts_mut(self.first.add(slot.index), P::LANES) });
    }
}

#[derive(Clone, Copy)]
pub(crate) struct Around<'a, T, P, const D: usize> {
    strip: Strip<'a, T, D>,
    slot: Slot<P>,
}

impl<T: Real, P: Pack<Scalar = T>, const D: usize> Samples<P> for Around<'_, T, P, D> {
    #[inline(always)]
    fn at(&self, offset: Offset) -> P {
        let Strip { first, span, strides, .. } = self.strip;
        debug_assert!(self.slot.index < span && (0..D).all(|axis| offset.along(axis).abs() <= 1));
        let mut start = first.wrapping_add(self.slot.index).wrapping_offset(offset.along(0));
        start = start.wrapping_offset(offset.along(1).wrapping_mul(strides[1]));
        if const { D > 2 } {
            start = start.wrapping_offset(offset.along(2).wrapping_mul(strides[D - 1]));
        }
        // SAFETY: `Buffer::strip` checked that the block, a pack beyond it and one step along every
        // axis are in the buffer.
        P::load(unsafe { slice::from_raw_parts(start, P::LANES) })
    }
}

impl<P: Pack> Slot<P> {
    /// `values` in the lanes that are among these cells of the row, and `filler` in the others.
    #[inline(always)]
    pub(crate) fn within(self, cells: &Range<usize>, values: P, filler: P) -> P {
        match [cells.start, cells.end].map(|cell| cell.saturating_sub(self.cell)) {
            [0, end] if end >= P::LANES => values,
            [start, end] => filler.first_lanes_or(start, values.first_lanes_or(end, filler)),
        }
    }

    /// The neighbourhoods of this pack in the components of a velocity.
    #[inline(always)]
    pub(crate) fn in_each<'a, const D: usize>(
        self,
        strips: &[Strip<'a, P::Scalar, D>; D],
    ) -> [Around<'a, P::Scalar, P, D>; D] {
        per_axis(
            #[inline(always)]
            |axis| strips[axis].around(self),
        )
    }
}
