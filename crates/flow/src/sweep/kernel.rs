//! Compiles a kernel for each pack width and kind of spacing, and picks one at run time.

use std::array;

use staggerflow_mesh::internal::stencil::HERE;
use staggerflow_mesh::internal::stencil::{Samples, Spacing};
use staggerflow_mesh::internal::{Pack, PackTask, VectorWidth};
use staggerflow_mesh::{Location, Real};

use super::domain::Layout;
use super::{Buffer, Domain, Row, Slot, Strip};

/// A loop along one row. `run`, and all that it calls on packs, must be `#[inline(always)]`.
pub(crate) trait Kernel<T, const D: usize>: Sized {
    type Output;

    fn run<P: Pack<Scalar = T>>(self, spacing: impl RowSpacing<P, D>, row: Row<D>) -> Self::Output;

    /// Calls `run` with the pack's instructions enabled.
    #[inline(always)]
    fn launch<P: Pack<Scalar = T>>(
        self,
        spacing: impl RowSpacing<P, D>,
        row: Row<D>,
    ) -> Self::Output {
        P::vectorize(
            #[inline(always)]
            move || self.run(spacing, row),
        )
    }
}

/// The geometry along one row.
pub(crate) trait RowSpacing<P, const D: usize>: Copy {
    fn at(&self, slot: Slot<P>) -> impl Spacing<P, D>;

    /// One coordinate of the cell centres.
    fn center(&self, slot: Slot<P>, axis: usize) -> P;
}

/// The geometry of one axis, by stored index.
struct Tables<T> {
    layout: Layout<1>,
    center: Buffer<T>,
    width: Buffer<T>,
    inverse_width: Buffer<T>,
    inverse_gap: Buffer<T>,
}

impl<T: Real> Tables<T> {
    fn new<const D: usize>(domain: &Domain<D>, axis: usize) -> Self {
        let (along, first) = (&domain.grid().axes()[axis], domain.first[axis]);
        let layout = Layout::new::<T>([domain.cells[axis]], None);
        let tabulate = |value: &dyn Fn(isize) -> f64| {
            let table = Buffer::zeros(layout.len);
            let all = layout.row([-1], domain.cells[axis] + 3);
            for (index, entry) in (-1..).zip(table.row(all)) {
                entry.set(T::of(value(index)));
            }
            table
        };
        Self {
            layout,
            center: tabulate(&|i| domain.coordinate(Location::Center, axis, i)),
            width: tabulate(&|i| along.width(first + i)),
            inverse_width: tabulate(&|i| along.width(first + i).recip()),
            inverse_gap: tabulate(&|i| along.gap(first + i).recip()),
        }
    }
}

pub(super) struct Metric<T, const D: usize> {
    tables: [Tables<T>; D],
    /// One over the cell widths, if the grid is uniform.
    uniform: Option<[T; D]>,
    width: VectorWidth,
}

impl<T: Real, const D: usize> Metric<T, D> {
    pub(super) fn new(domain: &Domain<D>, width: VectorWidth) -> Self {
        let axes = domain.grid().axes();
        let is_uniform = axes.iter().all(|axis| axis.is_uniform());
        Self {
            tables: array::from_fn(|axis| Tables::new(domain, axis)),
            uniform: is_uniform.then(|| array::from_fn(|a| T::of(axes[a].width(0).recip()))),
            width,
        }
    }

    #[inline]
    pub(super) fn apply<K: Kernel<T, D>>(&self, kernel: K, row: Row<D>) -> K::Output {
        T::with_packs(self.width, Launch { metric: self, kernel, row })
    }

    fn stretched(&self, row: Row<D>) -> StretchedRow<'_, T, D> {
        StretchedRow {
            metric: self,
            row,
            width: self.along(row, |tables| &tables.width),
            inverse_width: self.along(row, |tables| &tables.inverse_width),
            inverse_gap: self.along(row, |tables| &tables.inverse_gap),
        }
    }

    /// One table of each axis along a row.
    #[inline(always)]
    fn along<'a>(&'a self, row: Row<D>, table: fn(&Tables<T>) -> &Buffer<T>) -> Along<'a, T, D> {
        let mut across = [[T::zero(); 3]; D];
        for axis in 1..D {
            let tables = &self.tables[axis];
            let near = table(tables).row(tables.layout.row([row.start[axis] - 1], 3));
            across[axis] = [near[0].get(), near[1].get(), near[2].get()];
        }
        let x = &self.tables[0];
        Along { x: table(x).strip(x.layout.row([row.start[0]], row.len)), across }
    }
}

struct Launch<'a, T, K, const D: usize> {
    metric: &'a Metric<T, D>,
    kernel: K,
    row: Row<D>,
}

impl<T: Real, K: Kernel<T, D>, const D: usize> PackTask<T> for Launch<'_, T, K, D> {
    type Output = K::Output;

    #[inline]
    fn run<P: Pack<Scalar = T>>(self) -> K::Output {
        let Self { metric, kernel, row } = self;
        // Few x86 processors lack AVX2, so the general kernel serves them, and saves build time.
        if const { cfg!(target_arch = "x86_64") && size_of::<P>() == 16 } {
            kernel.launch::<P>(metric.stretched(row), row)
        } else if let Some(inverse_widths) = metric.uniform {
            kernel.launch::<P>(UniformRow { metric, row, inverse_widths }, row)
        } else {
            kernel.launch::<P>(metric.stretched(row), row)
        }
    }
}

/// A geometric quantity along a row: it varies with x, and is fixed across the other axes.
#[derive(Clone, Copy)]
struct Along<'a, T, const D: usize> {
    x: Strip<'a, T, 1>,
    across: [[T; 3]; D],
}

impl<T: Real, const D: usize> Along<'_, T, D> {
    #[inline(always)]
    fn get<P: Pack<Scalar = T>>(&self, slot: Slot<P>, axis: usize, offset: isize) -> P {
        match axis {
            0 => self.x.around(slot).at(HERE.moved(0, offset)),
            _ => P::splat(self.across[axis][(offset + 1) as usize]),
        }
    }
}

#[inline(always)]
fn center<P: Pack, const D: usize>(
    metric: &Metric<P::Scalar, D>,
    row: Row<D>,
    slot: Slot<P>,
    axis: usize,
) -> P {
    if axis < D {
        metric.along(row, |tables| &tables.center).get(slot, axis, 0)
    } else {
        0.0.into()
    }
}

#[derive(Clone, Copy)]
struct UniformRow<'a, T, const D: usize> {
    metric: &'a Metric<T, D>,
    row: Row<D>,
    inverse_widths: [T; D],
}

impl<T: Real, P: Pack<Scalar = T>, const D: usize> RowSpacing<P, D> for UniformRow<'_, T, D> {
    #[inline(always)]
    fn at(&self, _: Slot<P>) -> impl Spacing<P, D> {
        Uniform(self.inverse_widths)
    }

    #[inline(always)]
    fn center(&self, slot: Slot<P>, axis: usize) -> P {
        center(self.metric, self.row, slot, axis)
    }
}

struct Uniform<T, const D: usize>([T; D]);

impl<T: Real, P: Pack<Scalar = T>, const D: usize> Spacing<P, D> for Uniform<T, D> {
    const UNIFORM: bool = true;

    #[inline(always)]
    fn width(&self, axis: usize, _: isize) -> P {
        P::splat(self.0[axis].recip())
    }

    #[inline(always)]
    fn inverse_width(&self, axis: usize, _: isize) -> P {
        P::splat(self.0[axis])
    }

    #[inline(always)]
    fn inverse_gap(&self, axis: usize, _: isize) -> P {
        P::splat(self.0[axis])
    }
}

#[derive(Clone, Copy)]
struct StretchedRow<'a, T, const D: usize> {
    metric: &'a Metric<T, D>,
    row: Row<D>,
    width: Along<'a, T, D>,
    inverse_width: Along<'a, T, D>,
    inverse_gap: Along<'a, T, D>,
}

impl<T: Real, P: Pack<Scalar = T>, const D: usize> RowSpacing<P, D> for StretchedRow<'_, T, D> {
    #[inline(always)]
    fn at(&self, slot: Slot<P>) -> impl Spacing<P, D> {
        Stretched { row: self, slot }
    }

    #[inline(always)]
    fn center(&self, slot: Slot<P>, axis: usize) -> P {
        center(self.metric, self.row, slot, axis)
    }
}

struct Stretched<'a, T, P, const D: usize> {
    row: &'a StretchedRow<'a, T, D>,
    slot: Slot<P>,
}

impl<T: Real, P: Pack<Scalar = T>, const D: usize> Spacing<P, D> for Stretched<'_, T, P, D> {
    const UNIFORM: bool = false;

    #[inline(always)]
    fn width(&self, axis: usize, cell: isize) -> P {
        self.row.width.get(self.slot, axis, cell)
    }

    #[inline(always)]
    fn inverse_width(&self, axis: usize, cell: isize) -> P {
        self.row.inverse_width.get(self.slot, axis, cell)
    }

    #[inline(always)]
    fn inverse_gap(&self, axis: usize, face: isize) -> P {
        self.row.inverse_gap.get(self.slot, axis, face)
    }
}
