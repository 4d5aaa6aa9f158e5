//! Work on the points of a [`Sparse`] list, stated once for the host and for devices.
//!
//! The host runs a kernel for each point, in `f64`. For a device it runs once, on a point that stands for all. What it asks of that
//! point's entry is then found for every entry, and kept on the device as a column. So a function of an entry must give the same
//! for as long as the list lives, and calls of one function that mean different things must have different *keys*.

use std::cell::Cell;
use std::slice;
use std::sync::OnceLock;

use staggerflow_mesh::stencil::{Samples, Spacing};
use staggerflow_mesh::{Number, Real};

use crate::raw::{Block, Buffer, Cursor, Domain, Mirror, Row, Sparse, Sweeper, Traced};
use crate::sparse::Entry;

/// A place in the fields, with the entry `E` of a list.
pub trait AnyPoint<T, E, const D: usize>: Copy {
    /// The number to compute with.
    type Value: Number;

    /// Some numbers of its entry.
    fn numbers<const N: usize>(self, key: usize, of: impl Fn(&E) -> [f64; N]) -> [Self::Value; N];

    /// Whether something holds of its entry. On a device, whether it holds of any, so what follows must be harmless for the others.
    fn any(self, key: usize, holds: impl Fn(&E) -> bool) -> bool;

    /// Its entry's row of a table that may change from call to call. Without a row they are zero.
    fn looked_up<const N: usize>(
        self,
        key: usize,
        row: impl Fn(&E) -> Option<usize>,
        rows: usize,
        table: impl FnMut(usize) -> [f64; N],
    ) -> [Self::Value; N];

    /// The same place with each of its entries, for a [grouped](PointKernel::IS_GROUPED) kernel. On a device a point with fewer than
    /// others has further ones, whose numbers are zero.
    fn members(self) -> impl Iterator<Item = Self>;

    /// The place that is so many values further in a field, within the domain's reach.
    #[must_use]
    fn moved(self, by: isize) -> Self;

    /// The place that is as many values from the list's point as its entry says. It can be moved on only upward.
    #[must_use]
    fn led(self, key: usize, by: impl Fn(&E) -> isize) -> Self;

    /// Its value in a field.
    fn get(self, field: &Buffer<T>) -> Self::Value;

    /// Sets that, at the list's point.
    fn set(self, field: &Buffer<T>, value: Self::Value);

    /// Adds to that.
    #[inline(always)]
    fn add(self, field: &Buffer<T>, change: Self::Value) {
        self.set(field, self.get(field) + change);
    }

    /// Its neighbourhood in a field, for a stencil.
    fn samples(self, field: &Buffer<T>) -> impl Samples<Self::Value> + Copy;

    /// The geometry at the index that its entry has.
    fn spacing(self, index: impl Fn(&E) -> [isize; D]) -> impl Spacing<Self::Value, D>;

    /// One of some notes. No two points may write the same one, and one without a number is of no use.
    fn note(
        self,
        notes: &Notes,
        key: usize,
        number: impl Fn(&E) -> Option<usize>,
    ) -> impl Note<Self::Value>;

    /// A function that has been compiled for either kind of number.
    fn either(
        values: [Self::Value; 2],
        on_host: impl FnOnce([f64; 2]) -> f64,
        traced: impl FnOnce([Traced<T>; 2]) -> Traced<T>,
    ) -> Self::Value;
}

/// Work on single points. It uses nothing that another point of its list writes.
pub trait PointKernel<T, E, const D: usize> {
    /// Whether a point may have several entries, which it then takes together. Otherwise they write only to notes.
    const IS_GROUPED: bool = false;

    /// The work on one point. It must be `#[inline(always)]`.
    fn run<P: AnyPoint<T, E, D>>(&mut self, point: P);
}

/// Values that kernels on points keep. Those of a device are apart from the host's, and start at zero.
pub struct Notes {
    values: Buffer<f64>,
    pub(crate) mirror: OnceLock<Mirror>,
}

impl Notes {
    /// So many zeros.
    pub fn new<const D: usize>(domain: &Domain<D>, len: usize) -> Self {
        Self { values: domain.buffer(len), mirror: OnceLock::new() }
    }

    /// The host's.
    #[inline(always)]
    pub fn cells(&self) -> &[Cell<f64>] {
        self.values.cells()
    }

    /// Adds to one of those.
    #[inline(always)]
    pub fn add(&self, number: usize, change: f64) {
        self.cells()[number].update(|value| value + change);
    }
}

/// One of some [`Notes`].
pub trait Note<V: Number>: Copy {
    /// Its value.
    fn get(self) -> V;

    /// Sets that.
    fn set(self, value: V);

    /// Adds to that.
    #[inline(always)]
    fn add(self, change: V) {
        self.set(self.get() + change);
    }
}

impl Note<f64> for Option<&Cell<f64>> {
    #[inline(always)]
    fn get(self) -> f64 {
        self.map_or(0.0, Cell::get)
    }

    #[inline(always)]
    fn set(self, value: f64) {
        self.into_iter().for_each(|cell| cell.set(value));
    }
}

struct HostPoint<'a, E, const D: usize> {
    domain: &'a Domain<D>,
    entry: &'a Entry<E>,
    all: &'a [Entry<E>],
    offset: usize,
}

impl<E, const D: usize> Copy for HostPoint<'_, E, D> {}

impl<E, const D: usize> Clone for HostPoint<'_, E, D> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<T: Real, E, const D: usize> AnyPoint<T, E, D> for HostPoint<'_, E, D> {
    type Value = f64;

    #[inline(always)]
    fn numbers<const N: usize>(self, _: usize, of: impl Fn(&E) -> [f64; N]) -> [f64; N] {
        of(&self.entry.value)
    }

    #[inline(always)]
    fn any(self, _: usize, holds: impl Fn(&E) -> bool) -> bool {
        holds(&self.entry.value)
    }

    #[inline(always)]
    fn looked_up<const N: usize>(
        self,
        _: usize,
        row: impl Fn(&E) -> Option<usize>,
        _: usize,
        table: impl FnMut(usize) -> [f64; N],
    ) -> [f64; N] {
        row(&self.entry.value).map_or([0.0; N], table)
    }

    #[inline(always)]
    fn members(self) -> impl Iterator<Item = Self> {
        self.all.iter().map(move |entry| Self { entry, all: slice::from_ref(entry), ..self })
    }

    #[inline(always)]
    fn moved(self, by: isize) -> Self {
        Self { offset: self.offset.wrapping_add_signed(by), ..self }
    }

    #[inline(always)]
    fn led(self, _: usize, by: impl Fn(&E) -> isize) -> Self {
        Self { offset: self.entry.offset().wrapping_add_signed(by(&self.entry.value)), ..self }
    }

    #[inline(always)]
    fn get(self, field: &Buffer<T>) -> f64 {
        field.cells()[self.offset].get().as_f64()
    }

    #[inline(always)]
    fn set(self, field: &Buffer<T>, value: f64) {
        field.cells()[self.offset].set(T::of(value));
    }

    #[inline(always)]
    fn samples(self, field: &Buffer<T>) -> impl Samples<f64> + Copy {
        let cell =
            Row { start: [0; D], len: 1, offset: self.offset, strides: self.domain.layout.strides };
        crate::raw::Near { buffer: field, cell }
    }

    #[inline(always)]
    fn spacing(self, index: impl Fn(&E) -> [isize; D]) -> impl Spacing<f64, D> {
        Cursor::new(self.domain, self.domain.row(index(&self.entry.value), 1), 0)
    }

    #[inline(always)]
    fn note(self, notes: &Notes, _: usize, number: impl Fn(&E) -> Option<usize>) -> impl Note<f64> {
        number(&self.entry.value).map(|number| &notes.cells()[number])
    }

    #[inline(always)]
    fn either(
        values: [f64; 2],
        on_host: impl FnOnce([f64; 2]) -> f64,
        _: impl FnOnce([Traced<T>; 2]) -> Traced<T>,
    ) -> f64 {
        on_host(values)
    }
}

impl<T: Real, const D: usize> Sweeper<T, D> {
    /// Runs a kernel on the points of a list that lie in a block.
    #[inline(always)]
    pub fn visit_points<E, K: PointKernel<T, E, D>>(
        &self,
        list: &Sparse<E>,
        mut kernel: K,
        block: Block<D>,
    ) {
        if list.entries.is_empty() {
            return;
        }
        let domain = &self.domain;
        if let Some(offload) = self.in_use() {
            return offload.visit_points(domain, list, &mut kernel, block);
        }
        for layer in 0..block.layers as isize {
            list.each_in(
                block.moved(D - 1, layer),
                K::IS_GROUPED,
                #[inline(always)]
                |all| {
                    kernel.run(HostPoint { domain, entry: &all[0], all, offset: all[0].offset() })
                },
            );
        }
    }
}
