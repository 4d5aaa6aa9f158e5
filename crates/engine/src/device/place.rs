//! The cell that stands for all of a launch, as kernels see it.

use std::ops::Range;

use staggerflow_graph::Node;
use staggerflow_mesh::stencil::{Factor, Offset, Samples, Spacing, WideFactor};
use staggerflow_mesh::{Order, Real};

use super::traced::{self, Traced};
use crate::metric::{CENTER, COLUMNS, EITHER_HIGH, entry, highest_order, is_uniform};
use crate::raw::{AnyCursor, Block, Buffer, Cursor, Domain, Packs, Place, Row, Slot};

/// `ORDER` is 2, or else stands for the grid's.
#[derive(Clone, Copy)]
pub(super) struct TracedPacks<'a, T, const D: usize, const ORDER: usize> {
    pub(super) domain: &'a Domain<D>,
    pub(super) metric: &'a [Buffer<T>; D],
    pub(super) block: Block<D>,
}

impl<T: Real, const D: usize, const ORDER: usize> TracedPacks<'_, T, D, ORDER> {
    /// The values in a list, from this place on, that has one for each index along an axis.
    fn in_list(&self, axis: usize, list: &Buffer<T>, first: usize) -> Traced<T> {
        Traced::read(list, Row::of_list(axis, first).moved_to(self.block.first.start))
    }

    #[inline(never)]
    fn column(&self, axis: usize, column: usize) -> Traced<T> {
        match column != CENTER && is_uniform(&self.domain.grid().axes()[axis]) {
            true => entry(self.domain, axis, 0, column).into(),
            false => self.in_list(axis, &self.metric[axis], column * (self.domain.cells[axis] + 1)),
        }
    }
}

impl<T: Real, const D: usize, const REACH: usize, const ORDER: usize> Packs<Traced<T>, D, REACH>
    for TracedPacks<'_, T, D, ORDER>
{
    type Place = Self;

    fn block(self) -> Block<D> {
        self.block
    }

    fn for_each(self, mut visit: impl FnMut(Slot<Traced<T>, REACH>, &Self)) {
        visit(self.block.slot(0, 0), &self);
        traced::launch();
    }

    /// A device's block has just the cells that count.
    fn maxima<const N: usize>(
        self,
        _: &Range<usize>,
        mut values: impl FnMut(Slot<Traced<T>, REACH>, &Self) -> ([Traced<T>; N], Traced<T>),
    ) -> [f64; N] {
        let (values, witness) = values(self.block.slot(0, 0), &self);
        values.into_iter().for_each(|value| value.feed(Node::Maximum));
        witness.feed(Node::RequireFinite);
        traced::launch().and_then(|maxima| maxima.try_into().ok()).unwrap_or([f64::INFINITY; N])
    }
}

impl<T: Real, const D: usize, const ORDER: usize> Place<Traced<T>, D>
    for TracedPacks<'_, T, D, ORDER>
{
    fn center(&self, axis: usize) -> Traced<T> {
        if axis < D { self.column(axis, CENTER) } else { 0.0.into() }
    }

    fn along(&self, axis: usize, list: &Buffer<T>) -> Traced<T> {
        self.in_list(axis, list, 0)
    }
}

/// The factors of a uniform axis are constants, so the general formulas serve.
impl<T: Real, const D: usize, const ORDER: usize> Spacing<Traced<T>, D>
    for TracedPacks<'_, T, D, ORDER>
{
    const UNIFORM: bool = false;
    const HIGHEST_ORDER: Order = highest_order(ORDER);

    fn get(&self, axis: usize, factor: Factor) -> Traced<T> {
        self.column(axis, factor as usize)
    }

    #[inline(always)]
    fn order(&self) -> Order {
        if const { ORDER == EITHER_HIGH } { self.domain.order } else { Self::HIGHEST_ORDER }
    }

    fn wide(&self, axis: usize, factor: WideFactor) -> Traced<T> {
        self.column(axis, COLUMNS + factor.column())
    }
}

/// The cell that stands for all of a block.
#[derive(Clone, Copy)]
pub struct TracedCursor<'a, T, const D: usize> {
    pub(super) domain: &'a Domain<D>,
    pub(super) metric: &'a [Buffer<T>; D],
    pub(super) cell: Row<D>,
}

impl<T: Real, const D: usize> AnyCursor<T, D> for TracedCursor<'_, T, D> {
    type Value = Traced<T>;

    fn spacing(self) -> impl Spacing<Traced<T>, D> {
        let Self { domain, metric, cell } = self;
        TracedPacks::<T, D, EITHER_HIGH> { domain, metric, block: cell.into() }
    }

    fn moved(self, axis: usize, by: isize) -> Self {
        Self { cell: self.cell.moved(axis, by), ..self }
    }

    fn get(self, field: &Buffer<T>) -> Traced<T> {
        Traced::read(field, self.cell)
    }

    fn get_in(self, buffer: &Buffer<T>, row: Row<D>) -> Traced<T> {
        Traced::read(buffer, row.moved_to(self.cell.start))
    }

    fn set(self, field: &Buffer<T>, value: Traced<T>) {
        value.write(field, self.cell);
    }

    fn add(self, field: &Buffer<T>, change: Traced<T>) {
        self.set(field, self.get(field) + change);
    }

    fn samples(self, field: &Buffer<T>) -> impl Samples<Traced<T>> + Copy {
        TracedSamples(field, self.cell)
    }

    fn gap(self, axis: usize, face: isize) -> f64 {
        Cursor::gap(&Cursor::new(self.domain, self.cell, 0), axis, face)
    }
}

/// Each read is one call, which keeps a traced kernel quick to compile.
#[derive(Clone, Copy)]
struct TracedSamples<'a, T, const D: usize>(&'a Buffer<T>, Row<D>);

impl<T: Real, const D: usize> Samples<Traced<T>> for TracedSamples<'_, T, D> {
    #[inline(never)]
    fn at(&self, offset: Offset) -> Traced<T> {
        Traced::read(self.0, (0..D).fold(self.1, |cell, axis| cell.moved(axis, offset.along(axis))))
    }
}
