//! Compiles a kernel for each pack width and kind of spacing, and picks one at run time.

use std::{array, slice};

use staggerflow_mesh::stencil::{Factor, Spacing, WideFactor};
use staggerflow_mesh::{Axis, Location, Order, Real};

use crate::buffer::Frozen;
use crate::raw::{Block, Buffer, Domain, Kernel, Packs, Place, Row, Slot};
use crate::{Pack, PackTask, VectorWidth, with_packs};

/// Every [`Factor`], and then the coordinate of the centre.
pub(crate) const COLUMNS: usize = Factor::ALL.len() + 1;
pub(crate) const CENTER: usize = COLUMNS - 1;
const WIDE: usize = WideFactor::COUNT;

/// In place of an order's number: the fourth or the sixth, whichever the grid has.
pub(crate) const EITHER_HIGH: usize = 0;

/// The highest order that a kernel serves if it is compiled for this number.
pub(crate) const fn highest_order(number: usize) -> Order {
    match number {
        2 => Order::Second,
        4 => Order::Fourth,
        _ => Order::Sixth,
    }
}

/// One column at a stored index. The wide factors follow the others.
pub(crate) fn entry<const D: usize>(
    domain: &Domain<D>,
    axis: usize,
    index: isize,
    column: usize,
) -> f64 {
    match Factor::ALL.get(column) {
        Some(&factor) => domain.factor(axis, index, factor),
        None if column == CENTER => domain.coordinate(Location::Center, axis, index),
        None => domain.wide_factor(axis, index, column - COLUMNS),
    }
}

/// Whether an axis's factors are the same at every index.
pub(crate) fn is_uniform(axis: &Axis) -> bool {
    axis.is_uniform() && (axis.is_periodic() || !axis.order().is_high())
}

/// `N` numbers of the geometry at each stored index.
struct Columns<T, const D: usize, const N: usize> {
    by_index: [Vec<[T; N]>; D],
    /// Those of x again: for each pack of a row, a pack of each column. That is one stream for the
    /// prefetcher, where a row for each column would be as many as the fields.
    along_x: Frozen<T>,
}

impl<T: Real, const D: usize, const N: usize> Columns<T, D, N> {
    fn new(
        domain: &Domain<D>,
        lanes: usize,
        counts: [usize; D],
        entry: &dyn Fn(usize, isize, usize) -> f64,
    ) -> Self {
        let by_index: [Vec<[T; N]>; D] = array::from_fn(|axis| {
            let row = |index: isize| array::from_fn(|column| T::of(entry(axis, index, column)));
            (0..counts[axis] as isize).map(row).collect()
        });
        let mut along_x = domain.buffer(counts[0].next_multiple_of(lanes) * N);
        for (cell, entry) in by_index[0].iter().enumerate() {
            let pack = &mut along_x.as_mut_slice()[cell / lanes * lanes * N..];
            (0..N).for_each(|column| pack[column * lanes + cell % lanes] = entry[column]);
        }
        Self { by_index, along_x: along_x.freeze() }
    }

    /// The packs of a row.
    #[inline(always)]
    fn along<P: Pack>(&self, row: Row<D>) -> &[T] {
        &self.along_x.as_slice()[row.start[0] as usize * N..]
            [..row.len.next_multiple_of(P::LANES) * N]
    }

    /// The part of those that is for the pack from one cell of the row on. A check would cost a 3D
    /// kernel registers that it does not have.
    ///
    /// # Safety
    /// `cell` must be a multiple of the lanes, and in the row.
    #[inline(always)]
    #[allow(unsafe_code)]
    unsafe fn of_pack<P: Pack>(along: &[T], cell: usize) -> &[T] {
        // SAFETY: `along` has `N` values for each cell of the row's whole packs.
        unsafe { slice::from_raw_parts(along.as_ptr().add(cell.wrapping_mul(N)), P::LANES * N) }
    }
}

pub(crate) struct Metric<T, const D: usize> {
    narrow: Columns<T, D, COLUMNS>,
    /// Empty at second order.
    wide: Columns<T, D, WIDE>,
    is_uniform: bool,
    is_sixth: bool,
    width: VectorWidth,
}

impl<T: Real, const D: usize> Metric<T, D> {
    pub(crate) fn new(domain: &Domain<D>, width: VectorWidth) -> Self {
        let (width, is_high) = (width.min(VectorWidth::widest()), domain.order.is_high());
        let lanes = width.bits() / 8 / size_of::<T>();
        let counts = domain.cells.map(|cells| cells + 1);
        let narrow = Columns::new(domain, lanes, counts, &|axis, index, column| {
            entry(domain, axis, index, column)
        });
        let wide = Columns::new(
            domain,
            lanes,
            if is_high { counts } else { [0; D] },
            &|axis, index, column| domain.wide_factor(axis, index, column),
        );
        let is_uniform = domain.grid().axes().iter().all(is_uniform);
        Self { narrow, wide, is_uniform, is_sixth: domain.order == Order::Sixth, width }
    }

    /// `ORDER` is 2, the grid's own, or [`EITHER_HIGH`].
    #[inline]
    pub(crate) fn apply<K: Kernel<T, D, REACH>, const REACH: usize, const ORDER: usize>(
        &self,
        kernel: K,
        block: Block<D>,
    ) -> K::Output {
        with_packs(self.width, Launch::<T, K, D, REACH, ORDER> { metric: self, kernel, block })
    }
}

struct Launch<'a, T, K, const D: usize, const REACH: usize, const ORDER: usize> {
    metric: &'a Metric<T, D>,
    kernel: K,
    block: Block<D>,
}

impl<T: Real, K: Kernel<T, D, REACH>, const D: usize, const REACH: usize, const ORDER: usize>
    PackTask<T> for Launch<'_, T, K, D, REACH, ORDER>
{
    type Output = K::Output;

    #[inline]
    fn run<P: Pack<Scalar = T>>(self) -> K::Output {
        let Self { metric, kernel, block } = self;
        // Few x86 processors lack AVX2, so the general kernel serves them, and saves build time.
        if const {
            !K::READS_SPACING
                || ORDER == EITHER_HIGH
                || cfg!(target_arch = "x86_64") && size_of::<P>() == 16
        } {
            kernel.launch::<P>(BlockPacks::<T, D, false, ORDER> { metric, block })
        } else if metric.is_uniform {
            kernel.launch::<P>(BlockPacks::<T, D, true, ORDER> { metric, block })
        } else {
            kernel.launch::<P>(BlockPacks::<T, D, false, ORDER> { metric, block })
        }
    }
}

/// A block whose kind of spacing is known.
#[derive(Clone, Copy)]
struct BlockPacks<'a, T, const D: usize, const UNIFORM: bool, const ORDER: usize> {
    metric: &'a Metric<T, D>,
    block: Block<D>,
}

impl<
    'a,
    T: Real,
    P: Pack<Scalar = T>,
    const D: usize,
    const REACH: usize,
    const UNIFORM: bool,
    const ORDER: usize,
> Packs<P, D, REACH> for BlockPacks<'a, T, D, UNIFORM, ORDER>
{
    type Place = At<'a, T, D, UNIFORM, ORDER>;

    #[inline(always)]
    fn block(self) -> Block<D> {
        self.block
    }

    /// Inlined into a kernel, which then loads only the columns that it uses. Iterator adapters would be
    /// compiled for every kernel, and not inlined in every profile.
    #[inline(always)]
    fn for_each(self, mut visit: impl FnMut(Slot<P, REACH>, &Self::Place)) {
        let (&Metric { ref narrow, ref wide, is_sixth, .. }, block) = (self.metric, self.block);
        let start = block.first.start;
        assert!((start[0] as usize).is_multiple_of(P::LANES));
        let along_x = narrow.along::<P>(block.first);
        let (mut fixed, mut wide_rows) = ([narrow.by_index[0][0]; D], [[].as_slice(); D]);
        fixed[1] = narrow.by_index[1][start[1] as usize];
        fixed[D - 1] = narrow.by_index[D - 1][start[D - 1] as usize];
        let mut row = 0;
        while row < block.count {
            let (y, mut wide_x) = (start[1] as usize + row, [].as_slice());
            if const { UNIFORM } {
                fixed[1][CENTER] = narrow.by_index[1][y][CENTER];
            } else {
                fixed[1] = narrow.by_index[1][y];
            }
            if const { ORDER != 2 && !UNIFORM } {
                wide_rows[D - 1] = &wide.by_index[D - 1][start[D - 1] as usize];
                (wide_rows[1], wide_x) = (&wide.by_index[1][y], wide.along::<P>(block.first));
            }
            let mut cell = 0;
            while cell < block.first.len {
                // SAFETY: `cell` counts whole packs of the row, for which both slices were made.
                #[allow(unsafe_code)]
                let varying = unsafe {
                    if const { ORDER != 2 && !UNIFORM } {
                        wide_rows[0] = Columns::<T, D, WIDE>::of_pack::<P>(wide_x, cell);
                    }
                    Columns::<T, D, COLUMNS>::of_pack::<P>(along_x, cell)
                };
                let mut index = [start[D - 1] as usize; D];
                (index[0], index[1]) = ((start[0] as usize).wrapping_add(cell), y);
                visit(
                    block.slot(row, cell),
                    &At { index, fixed, varying, wide: wide_rows, is_sixth },
                );
                cell = cell.wrapping_add(P::LANES);
            }
            row += 1;
        }
    }
}

/// The geometry varies within a pack along x, and is fixed along the other axes.
struct At<'a, T, const D: usize, const UNIFORM: bool, const ORDER: usize> {
    index: [usize; D],
    fixed: [[T; COLUMNS]; D],
    varying: &'a [T],
    /// Packs for x, and single values for the other axes. Uniform stencils need none.
    wide: [&'a [T]; D],
    is_sixth: bool,
}

impl<T: Real, P: Pack<Scalar = T>, const D: usize, const UNIFORM: bool, const ORDER: usize>
    Place<P, D> for At<'_, T, D, UNIFORM, ORDER>
{
    #[inline(always)]
    fn center(&self, axis: usize) -> P {
        match axis {
            0 => P::load(&self.varying[CENTER * P::LANES..]),
            _ if axis < D => P::splat(self.fixed[axis][CENTER]),
            _ => P::from(0.0),
        }
    }

    #[inline(always)]
    fn along(&self, axis: usize, list: &Buffer<T>) -> P {
        let values = &list.as_slice()[self.index[axis]..];
        if axis == 0 { P::load(values) } else { P::splat(values[0]) }
    }
}

impl<T: Real, P: Pack<Scalar = T>, const D: usize, const UNIFORM: bool, const ORDER: usize>
    Spacing<P, D> for At<'_, T, D, UNIFORM, ORDER>
{
    const UNIFORM: bool = UNIFORM;
    const HIGHEST_ORDER: Order = highest_order(ORDER);

    #[inline(always)]
    fn get(&self, axis: usize, factor: Factor) -> P {
        if UNIFORM || axis > 0 {
            P::splat(self.fixed[axis][factor as usize])
        } else {
            P::load(&self.varying[factor as usize * P::LANES..])
        }
    }

    #[inline(always)]
    fn order(&self) -> Order {
        match const { ORDER == EITHER_HIGH } && !self.is_sixth {
            true => Order::Fourth,
            false => <Self as Spacing<P, D>>::HIGHEST_ORDER,
        }
    }

    #[inline(always)]
    fn wide(&self, axis: usize, factor: WideFactor) -> P {
        match axis {
            0 => P::load(&self.wide[0][factor.column().wrapping_mul(P::LANES)..]),
            _ => P::splat(self.wide[axis][factor.column()]),
        }
    }
}
