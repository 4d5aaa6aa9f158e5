//! Storage that the threads of a sweep share.
//!
//! Rows of one buffer are written by different threads at once, in a pattern that borrows cannot
//! express. Two rules make that sound, which the maker of a [`Domain`](crate::raw::Domain) promises
//! to keep:
//!
//! - A row's pass touches only what [`raw`](crate::raw) allows it, and the tiles that run at one
//!   time are further apart than that (`tiles` tests it).
//! - A [`Strip`] is bounds-checked once, for its block and all within reach, and is then read only
//!   at the [`Slot`]s of that block.
#![allow(unsafe_code)]

use std::cell::Cell;
use std::marker::PhantomData;
use std::ops::Range;
use std::slice;
use std::sync::OnceLock;

use staggerflow_mesh::Real;
use staggerflow_mesh::stencil::{HERE, Offset, Samples};

use crate::Pack;
use crate::device::Mirror;
use crate::domain::line;
use crate::memory::{Memory, prefetch};
use crate::raw::{Block, Row, per_axis};

/// Values that start on a cache line, and are written through shared references.
pub struct Buffer<T> {
    memory: Memory,
    len: usize,
    /// That of its domain.
    reach: usize,
    /// Its copy on a device, once a kernel there has used it.
    pub(crate) mirror: OnceLock<Mirror>,
    values: PhantomData<T>,
}

// SAFETY: no value is written by one thread while another uses it; see the module's first rule.
unsafe impl<T: Send> Sync for Buffer<T> {}

impl<T: Real> Buffer<T> {
    pub(crate) fn zeros(len: usize, reach: usize) -> Self {
        Self {
            memory: Memory::zeroed(len.saturating_mul(size_of::<T>())),
            len,
            reach,
            mirror: OnceLock::new(),
            values: PhantomData,
        }
    }

    #[inline(always)]
    fn start(&self) -> *mut T {
        self.memory.start().cast()
    }

    /// All values, ghosts and padding included.
    #[inline(always)]
    pub fn cells(&self) -> &[Cell<T>] {
        // SAFETY: the range is allocated, zero bits are a `Real`, and `Cell<T>` has the layout of `T`.
        unsafe { slice::from_raw_parts(self.start().cast(), self.len) }
    }

    /// Nothing may write to the buffer while the slice lives.
    #[inline(always)]
    pub(crate) fn as_slice(&self) -> &[T] {
        // SAFETY: as in `cells`, and by the last of the rules in `raw`.
        unsafe { slice::from_raw_parts(self.start(), self.len) }
    }

    /// The index of one of its values.
    pub(crate) fn index_of(&self, value: *const T) -> usize {
        (value.addr() - self.start().addr()) / size_of::<T>()
    }

    /// All values, for their only user.
    pub fn as_mut_slice(&mut self) -> &mut [T] {
        // SAFETY: as in `cells`, and the borrow is exclusive.
        unsafe { slice::from_raw_parts_mut(self.start(), self.len) }
    }

    /// The values of one row.
    #[inline(always)]
    pub fn row<const D: usize>(&self, row: Row<D>) -> &[Cell<T>] {
        &self.cells()[row.offset..][..row.len]
    }

    /// Sets the values of a block to zero.
    pub fn clear<const D: usize>(&self, block: Block<D>) {
        block.rows().for_each(|row| self.row(row).iter().for_each(|value| value.set(T::zero())));
    }

    /// Overwrites `len` values from `offset` on with those of another buffer.
    pub fn copy_from(&self, offset: usize, other: &Self, other_offset: usize, len: usize) {
        let (to, from) = (&self.cells()[offset..][..len], &other.cells()[other_offset..][..len]);
        // SAFETY: both ranges were just checked, and cells may be written through `&`.
        unsafe { std::ptr::copy(from.as_ptr(), to.as_ptr().cast_mut(), len) }
    }

    /// A block and its neighbours, for a kernel.
    #[inline(always)]
    pub fn strip<const D: usize>(&self, block: Block<D>) -> Strip<'_, T, D> {
        let (Row { offset, strides, .. }, span) = (block.first, block.span());
        let reach = strides.iter().sum::<isize>() as usize * self.reach;
        assert!(reach <= offset && offset + span + line::<T>() + reach <= self.len);
        Strip { first: self.start().wrapping_add(offset), span, strides, buffer: self }
    }
}

/// A buffer that is no longer written.
pub(crate) struct Frozen<T>(Buffer<T>);

impl<T: Real> Buffer<T> {
    pub(crate) fn freeze(self) -> Frozen<T> {
        Frozen(self)
    }
}

impl<T: Real> Frozen<T> {
    #[inline(always)]
    pub(crate) fn as_slice(&self) -> &[T] {
        self.0.as_slice()
    }
}

/// The strips of the first `D` buffers: the velocity of a state.
#[inline(always)]
pub fn strips<T: Real, const D: usize>(
    buffers: &[Buffer<T>],
    block: Block<D>,
) -> [Strip<'_, T, D>; D] {
    per_axis(
        #[inline(always)]
        |axis| buffers[axis].strip(block),
    )
}

/// The strips of up to `N` buffers, of which a kernel may choose one as it runs.
#[derive(Clone, Copy)]
pub struct Strips<'a, T, const D: usize, const N: usize> {
    firsts: [*mut T; N],
    span: usize,
    strides: [isize; D],
    buffers: [Option<&'a Buffer<T>>; N],
}

impl<'a, T: Real, const D: usize, const N: usize> Strips<'a, T, D, N> {
    /// One for each number under `count` that has a buffer.
    #[inline(always)]
    pub fn new(
        block: Block<D>,
        count: usize,
        buffer: impl Fn(usize) -> Option<&'a Buffer<T>>,
    ) -> Self {
        let (mut firsts, mut buffers) = ([std::ptr::null_mut(); N], [None; N]);
        for number in 0..count.min(N) {
            if let Some(buffer) = buffer(number) {
                (firsts[number], buffers[number]) = (buffer.strip(block).first, Some(buffer));
            }
        }
        Self { firsts, span: block.span(), strides: block.first.strides, buffers }
    }

    /// The strip of this number, if there is one.
    #[inline(always)]
    pub fn get(&self, number: usize) -> Option<Strip<'a, T, D>> {
        if number >= N {
            return None;
        }
        let buffer = self.buffers[number]?;
        Some(Strip { first: self.firsts[number], span: self.span, strides: self.strides, buffer })
    }
}

/// The place of one pack in a block, from which values up to `REACH` cells away can be read.
#[derive(Clone, Copy)]
pub struct Slot<P, const REACH: usize> {
    index: usize,
    /// The number in its row of the pack's first cell.
    cell: usize,
    pack: PhantomData<P>,
}

impl<const D: usize> Block<D> {
    /// The pack from a cell of one of the rows on. Both must be in the block, though the pack may reach beyond it.
    #[inline(always)]
    pub(crate) fn slot<P: Pack, const R: usize>(self, row: usize, cell: usize) -> Slot<P, R> {
        let index = row.wrapping_mul(self.first.strides[1] as usize).wrapping_add(cell);
        Slot { index: opaque(index), cell, pack: PhantomData }
    }
}

/// An index, hidden from the optimiser. It would otherwise give each of a 3D stencil's two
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
pub struct Strip<'a, T, const D: usize> {
    first: *mut T,
    span: usize,
    strides: [isize; D],
    buffer: &'a Buffer<T>,
}

impl<'a, T: Real, const D: usize> Strip<'a, T, D> {
    /// The neighbourhood of one pack, for a stencil.
    #[inline(always)]
    pub fn around<P, const R: usize>(self, slot: Slot<P, R>) -> Around<'a, T, P, D, R> {
        Around { strip: self, slot }
    }

    /// The pack at a slot.
    #[inline(always)]
    pub fn load<P: Pack<Scalar = T>, const R: usize>(self, slot: Slot<P, R>) -> P {
        self.around(slot).at(HERE)
    }

    /// Asks for the pack that is so many layers further along the last axis, if there is one.
    #[inline(always)]
    pub fn prefetch<P, const R: usize>(self, slot: Slot<P, R>, layers: usize) {
        let ahead = self.first.wrapping_add(layers.wrapping_mul(self.strides[D - 1] as usize));
        prefetch(ahead.wrapping_add(slot.index).addr());
    }

    /// Writes a whole pack. The last of a row may so overwrite the ghosts after it, which the
    /// pass must then fill again.
    #[inline(always)]
    pub fn store<P: Pack<Scalar = T>, const R: usize>(self, slot: Slot<P, R>, value: P) {
        debug_assert!(slot.index < self.span);
        // SAFETY: as in `Around::at`, and the reference ends before any other is made.
        value.store_in(self.buffer, unsafe {
            slice::from_raw_parts_mut(self.first.add(slot.index), P::LANES)
        });
    }
}

/// The values around one pack, as a stencil reads them.
#[derive(Clone, Copy)]
pub struct Around<'a, T, P, const D: usize, const REACH: usize> {
    strip: Strip<'a, T, D>,
    slot: Slot<P, REACH>,
}

impl<T: Real, P: Pack<Scalar = T>, const D: usize, const REACH: usize> Samples<P>
    for Around<'_, T, P, D, REACH>
{
    #[inline]
    fn at(&self, offset: Offset) -> P {
        let Strip { first, span, strides, buffer } = self.strip;
        debug_assert!(self.slot.index < span);
        // A stencil's offsets are constants, so this costs nothing in any build.
        if !offset.is_within(REACH) {
            beyond_reach();
        }
        let mut start = first.wrapping_add(self.slot.index).wrapping_offset(offset.along(0));
        start = start.wrapping_offset(offset.along(1).wrapping_mul(strides[1]));
        if const { D > 2 } {
            start = start.wrapping_offset(offset.along(2).wrapping_mul(strides[D - 1]));
        }
        // SAFETY: `Buffer::strip` checked that the block, a pack beyond it and the domain's reach
        // along every axis are in the buffer, and `Sweeper::apply` that this reach is no longer.
        P::load_in(buffer, unsafe { slice::from_raw_parts(start, P::LANES) })
    }
}

#[cold]
fn beyond_reach() -> ! {
    panic!("a kernel has read beyond the reach that it declares")
}

impl<P: Pack, const REACH: usize> Slot<P, REACH> {
    /// `values` in the lanes that are among these cells of the row, and `filler` in the others.
    #[inline(always)]
    pub fn within(self, cells: &Range<usize>, values: P, filler: P) -> P {
        match [cells.start.saturating_sub(self.cell), cells.end.saturating_sub(self.cell)] {
            [0, end] if end >= P::LANES => values,
            [start, end] => filler.first_lanes_or(start, values.first_lanes_or(end, filler)),
        }
    }

    /// The neighbourhoods of this pack in the components of a velocity.
    #[inline(always)]
    pub fn in_each<'a, const D: usize>(
        self,
        strips: &[Strip<'a, P::Scalar, D>; D],
    ) -> [Around<'a, P::Scalar, P, D, REACH>; D] {
        per_axis(
            #[inline(always)]
            |axis| strips[axis].around(self),
        )
    }
}
