//! Stencils at single cells, in `f64`: for boundaries and diagnostics.

use staggerflow_mesh::stencil::{Factor, HERE, Offset, Samples, Spacing, WideFactor};
use staggerflow_mesh::{Number, Order, Real};

use crate::raw::{Buffer, Domain, Row, per_axis};

/// One cell of a rank's box. As a [`Spacing`], it is of the grid's order.
#[derive(Clone, Copy)]
pub struct Cursor<'a, const D: usize> {
    domain: &'a Domain<D>,
    cell: Row<D>,
}

impl<'a, const D: usize> Cursor<'a, D> {
    /// The `cell`th of a row.
    #[inline(always)]
    pub fn new(domain: &'a Domain<D>, row: Row<D>, cell: usize) -> Self {
        Self { domain, cell: row.moved(0, cell as isize) }
    }

    /// The cells of a row.
    #[inline(always)]
    pub fn along(domain: &'a Domain<D>, row: Row<D>) -> impl Iterator<Item = Self> {
        (0..row.len).map(move |cell| Self::new(domain, row, cell))
    }

    /// Its index in the rank's box.
    #[inline(always)]
    pub fn index(self) -> [isize; D] {
        self.cell.start
    }

    /// The cell this many steps away along an axis.
    #[inline(always)]
    pub fn moved(self, axis: usize, by: isize) -> Self {
        Self { cell: self.cell.moved(axis, by), ..self }
    }

    /// Its neighbourhood in a buffer, for a stencil.
    #[inline(always)]
    pub fn around<T>(self, buffer: &'a Buffer<T>) -> Near<'a, T, D> {
        Near { buffer, cell: self.cell }
    }

    /// Its neighbourhood in each of the first `D` buffers.
    #[inline(always)]
    pub fn in_each<T: Real>(self, state: &'a [Buffer<T>]) -> [Near<'a, T, D>; D] {
        per_axis(|axis| self.around(&state[axis]))
    }

    /// Its value in a buffer.
    #[inline(always)]
    pub fn get<T: Real>(self, buffer: &Buffer<T>) -> f64 {
        Near { buffer, cell: self.cell }.at(HERE)
    }

    /// Sets that value.
    #[inline(always)]
    pub fn set<T: Real>(self, buffer: &Buffer<T>, value: f64) {
        buffer.cells()[self.cell.offset].set(T::of(value));
    }

    /// Adds to that value.
    #[inline(always)]
    pub fn add<T: Real>(self, buffer: &Buffer<T>, change: f64) {
        // Adding zero could change the sign of a zero, in some blocks and not in others.
        if change != 0.0 {
            self.set(buffer, self.get(buffer) + change);
        }
    }

    /// The [`gap`](staggerflow_mesh::Axis::gap) of a face, counted from this cell.
    #[inline(always)]
    pub fn gap(&self, axis: usize, face: isize) -> f64 {
        self.domain.grid().axes()[axis].gap(self.domain.first[axis] + self.cell.start[axis] + face)
    }
}

impl<const D: usize> Spacing<f64, D> for Cursor<'_, D> {
    const UNIFORM: bool = false;
    const HIGHEST_ORDER: Order = Order::Sixth;

    #[inline(always)]
    fn order(&self) -> Order {
        self.domain.order
    }

    #[inline(always)]
    fn wide(&self, axis: usize, factor: WideFactor) -> f64 {
        self.domain.wide_factor(axis, self.cell.start[axis], factor.column())
    }

    #[inline(always)]
    fn get(&self, axis: usize, factor: Factor) -> f64 {
        self.domain.factor(axis, self.cell.start[axis], factor)
    }
}

/// The values around one cell, as a stencil reads them.
#[derive(Clone, Copy)]
pub struct Near<'a, T, const D: usize> {
    pub(crate) buffer: &'a Buffer<T>,
    pub(crate) cell: Row<D>,
}

impl<T: Real, const D: usize> Samples<f64> for Near<'_, T, D> {
    #[inline(always)]
    fn at(&self, offset: Offset) -> f64 {
        let cell = (0..D).fold(self.cell, |cell, axis| cell.moved(axis, offset.along(axis)));
        // A read that cannot panic is dropped when a closure does not use it.
        self.buffer.cells().get(cell.offset).map_or(f64::NAN, |value| value.get().as_f64())
    }
}

/// One cell, on the host or on a device. What is stated for it runs on either.
pub trait AnyCursor<T, const D: usize>: Copy {
    /// The number to compute with.
    type Value: Number;

    /// The geometry there, of the grid's order.
    fn spacing(self) -> impl Spacing<Self::Value, D>;

    /// The cell this many steps away along an axis.
    #[must_use]
    fn moved(self, axis: usize, by: isize) -> Self;

    /// Its value in a field.
    fn get(self, field: &Buffer<T>) -> Self::Value;

    /// Its value in a buffer of another layout, which is that of a row.
    fn get_in(self, buffer: &Buffer<T>, row: Row<D>) -> Self::Value;

    /// Sets its value in a field.
    fn set(self, field: &Buffer<T>, value: Self::Value);

    /// Adds to that value.
    fn add(self, field: &Buffer<T>, change: Self::Value);

    /// As [`Cursor::gap`], along an axis on which the block is one cell thick.
    fn gap(self, axis: usize, face: isize) -> f64;

    /// Its neighbourhood in a field, for a stencil.
    fn samples(self, field: &Buffer<T>) -> impl Samples<Self::Value> + Copy;
}

/// Work on single cells, such as those against a side. On the host it computes in `f64`.
pub trait CellKernel<T, const D: usize>: Copy {
    /// The work on one cell. It must be `#[inline(always)]`, and use nothing that another cell of the block writes.
    fn run<C: AnyCursor<T, D>>(self, cell: C);
}

impl<T: Real, const D: usize> AnyCursor<T, D> for Cursor<'_, D> {
    type Value = f64;

    #[inline(always)]
    fn spacing(self) -> impl Spacing<f64, D> {
        self
    }

    #[inline(always)]
    fn moved(self, axis: usize, by: isize) -> Self {
        Self::moved(self, axis, by)
    }

    #[inline(always)]
    fn get(self, field: &Buffer<T>) -> f64 {
        Self::get(self, field)
    }

    #[inline(always)]
    fn get_in(self, buffer: &Buffer<T>, row: Row<D>) -> f64 {
        Self::get(Self { cell: row.moved_to(self.cell.start), ..self }, buffer)
    }

    #[inline(always)]
    fn set(self, field: &Buffer<T>, value: f64) {
        Self::set(self, field, value);
    }

    #[inline(always)]
    fn add(self, field: &Buffer<T>, change: f64) {
        Self::add(self, field, change);
    }

    #[inline(always)]
    fn samples(self, field: &Buffer<T>) -> impl Samples<f64> + Copy {
        Near { buffer: field, cell: self.cell }
    }

    #[inline(always)]
    fn gap(self, axis: usize, face: isize) -> f64 {
        Self::gap(&self, axis, face)
    }
}
