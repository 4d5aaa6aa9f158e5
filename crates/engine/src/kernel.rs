//! Compiles a kernel for each pack width and kind of spacing, and picks one at run time.

use std::array;

use staggerflow_mesh::stencil::{Factor, Spacing};
use staggerflow_mesh::{Location, Real};

use crate::buffer::Frozen;
use crate::raw::{Block, Domain, Row, Slot};
use crate::{Pack, PackTask, VectorWidth, with_packs};

/// A loop over one block, which starts on a cache line. `run`, and all that it calls on packs, must
/// be `#[inline(always)]`.
///
/// It reads at most `REACH` cells away along each axis. A read beyond that panics, in every build.
pub trait Kernel<T: Real, const D: usize, const REACH: usize>: Sized {
    /// Its result for a block.
    type Output;
    /// A kernel that does not is compiled for one kind of spacing only.
    const READS_SPACING: bool = true;

    /// The loop.
    fn run<P: Pack<Scalar = T>>(self, packs: impl Packs<P, D, REACH>) -> Self::Output;

    /// Calls `run` with the pack's instructions enabled.
    #[inline(always)]
    fn launch<P: Pack<Scalar = T>>(self, packs: impl Packs<P, D, REACH>) -> Self::Output {
        P::vectorize(
            #[inline(always)]
            move || self.run::<P>(packs),
        )
    }
}

/// The packs that cover a block.
pub trait Packs<P, const D: usize, const REACH: usize>: Copy {
    /// The geometry at one of them.
    type Place: Place<P, D>;

    /// The block.
    fn block(self) -> Block<D>;

    /// Visits them row by row. `visit` must be `#[inline(always)]`.
    fn for_each(self, visit: impl FnMut(Slot<P, REACH>, &Self::Place));
}

/// The geometry at one pack.
pub trait Place<P, const D: usize>: Spacing<P, D> {
    /// One coordinate of the cell centres.
    fn center(&self, axis: usize) -> P;
}

/// Every [`Factor`], and then the coordinate of the centre.
const COLUMNS: usize = Factor::ALL.len() + 1;
const CENTER: usize = COLUMNS - 1;

pub(crate) struct Metric<T, const D: usize> {
    /// The geometry of each axis, by stored index.
    by_index: [Vec<[T; COLUMNS]>; D],
    /// The same for x: for each pack of a row, a pack of each column. That is one stream for the
    /// prefetcher, where a row for each column would be as many as the fields.
    along_x: Frozen<T>,
    is_uniform: bool,
    width: VectorWidth,
}

impl<T: Real, const D: usize> Metric<T, D> {
    pub(crate) fn new(domain: &Domain<D>, width: VectorWidth) -> Self {
        let axes = domain.grid().axes();
        let entry = |axis: usize, index: isize| -> [T; COLUMNS] {
            array::from_fn(|column| match Factor::ALL.get(column) {
                Some(&factor) => T::of(domain.factor(axis, index, factor)),
                None => T::of(domain.coordinate(Location::Center, axis, index)),
            })
        };
        let by_index: [Vec<[T; COLUMNS]>; D] = array::from_fn(|axis| {
            (0..=domain.cells[axis] as isize).map(|i| entry(axis, i)).collect()
        });
        let width = width.min(VectorWidth::widest());
        let lanes = width.bits() / 8 / size_of::<T>();
        let mut along_x = domain.buffer(by_index[0].len().next_multiple_of(lanes) * COLUMNS);
        for (cell, entry) in by_index[0].iter().enumerate() {
            let pack = &mut along_x.as_mut_slice()[cell / lanes * lanes * COLUMNS..];
            (0..COLUMNS).for_each(|column| pack[column * lanes + cell % lanes] = entry[column]);
        }
        let is_uniform = axes.iter().all(|axis| axis.is_uniform());
        Self { by_index, along_x: along_x.freeze(), is_uniform, width }
    }

    #[inline]
    pub(crate) fn apply<K: Kernel<T, D, REACH>, const REACH: usize>(
        &self,
        kernel: K,
        block: Block<D>,
    ) -> K::Output {
        with_packs(self.width, Launch::<T, K, D, REACH> { metric: self, kernel, block })
    }
}

struct Launch<'a, T, K, const D: usize, const REACH: usize> {
    metric: &'a Metric<T, D>,
    kernel: K,
    block: Block<D>,
}

impl<T: Real, K: Kernel<T, D, REACH>, const D: usize, const REACH: usize> PackTask<T>
    for Launch<'_, T, K, D, REACH>
{
    type Output = K::Output;

    #[inline]
    fn run<P: Pack<Scalar = T>>(self) -> K::Output {
        let Self { metric, kernel, block } = self;
        // Few x86 processors lack AVX2, so the general kernel serves them, and saves build time.
        if const { !K::READS_SPACING || cfg!(target_arch = "x86_64") && size_of::<P>() == 16 } {
            kernel.launch::<P>(BlockPacks::<T, D, false> { metric, block })
        } else if metric.is_uniform {
            kernel.launch::<P>(BlockPacks::<T, D, true> { metric, block })
        } else {
            kernel.launch::<P>(BlockPacks::<T, D, false> { metric, block })
        }
    }
}

/// A block whose kind of spacing is known.
#[derive(Clone, Copy)]
struct BlockPacks<'a, T, const D: usize, const UNIFORM: bool> {
    metric: &'a Metric<T, D>,
    block: Block<D>,
}

impl<'a, T: Real, P: Pack<Scalar = T>, const D: usize, const REACH: usize, const UNIFORM: bool>
    Packs<P, D, REACH> for BlockPacks<'a, T, D, UNIFORM>
{
    type Place = At<'a, T, D, UNIFORM>;

    #[inline(always)]
    fn block(self) -> Block<D> {
        self.block
    }

    /// Inlined into a kernel, which then loads only the columns that it uses.
    #[inline(always)]
    fn for_each(self, mut visit: impl FnMut(Slot<P, REACH>, &Self::Place)) {
        let (Metric { by_index, along_x, .. }, block) = (self.metric, self.block);
        let Row { start, len, .. } = block.first;
        let first = start[0] as usize;
        assert!(first.is_multiple_of(P::LANES));
        let along_x =
            &along_x.as_slice()[first * COLUMNS..][..len.next_multiple_of(P::LANES) * COLUMNS];
        let mut fixed = [by_index[0][0]; D];
        for axis in 1..D {
            fixed[axis] = by_index[axis][start[axis] as usize];
        }
        for (row, of_row) in by_index[1][start[1] as usize..][..block.count].iter().enumerate() {
            if UNIFORM {
                fixed[1][CENTER] = of_row[CENTER];
            } else {
                fixed[1] = *of_row;
            }
            let columns = along_x.chunks_exact(P::LANES * COLUMNS);
            for (slot, varying) in block.slots::<P, REACH>(row).zip(columns) {
                visit(slot, &At { fixed, varying });
            }
        }
    }
}

/// The geometry varies within a pack along x, and is fixed along the other axes.
struct At<'a, T, const D: usize, const UNIFORM: bool> {
    fixed: [[T; COLUMNS]; D],
    varying: &'a [T],
}

impl<T: Real, P: Pack<Scalar = T>, const D: usize, const UNIFORM: bool> Place<P, D>
    for At<'_, T, D, UNIFORM>
{
    #[inline(always)]
    fn center(&self, axis: usize) -> P {
        match axis {
            0 => P::load(&self.varying[CENTER * P::LANES..]),
            _ if axis < D => P::splat(self.fixed[axis][CENTER]),
            _ => P::from(0.0),
        }
    }
}

impl<T: Real, P: Pack<Scalar = T>, const D: usize, const UNIFORM: bool> Spacing<P, D>
    for At<'_, T, D, UNIFORM>
{
    const UNIFORM: bool = UNIFORM;

    #[inline(always)]
    fn get(&self, axis: usize, factor: Factor) -> P {
        if UNIFORM || axis > 0 {
            P::splat(self.fixed[axis][factor as usize])
        } else {
            P::load(&self.varying[factor as usize * P::LANES..])
        }
    }
}
