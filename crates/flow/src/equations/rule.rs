//! What one side does to one field: each ghost is an image of a value inside.

use std::sync::Arc;

use staggerflow_engine::raw::{Block, Buffer, Domain, Row};
use staggerflow_mesh::Real;

use super::mixed::Mixed;
use super::table::Values;
use super::{Moment, Table};

/// `target = factor · source + weight · given`, at offsets from the cells that trigger it.
#[derive(Clone, Copy)]
pub(super) struct Image<T> {
    pub(super) target: isize,
    pub(super) source: isize,
    pub(super) factor: T,
    pub(super) weight: T,
}

impl<T: Real> Image<T> {
    #[inline(always)]
    fn of(self, source: T, given: T) -> T {
        // What a sweep computes on a side may be NaN, which a factor of zero would keep.
        (if self.factor == T::zero() { T::zero() } else { self.factor * source })
            + self.weight * given
    }
}

#[derive(Clone)]
pub(super) enum Given<T, const D: usize> {
    /// The images are copies.
    Nothing,
    Table(Arc<Table<T, D>>),
    /// It takes the place of the formula, and reads the cells against the side at this offset.
    Mixed(Arc<Mixed<T, D>>, isize),
}

impl<T, const D: usize> Given<T, D> {
    pub(super) fn table(&self) -> Option<&Table<T, D>> {
        if let Self::Table(table) = self { Some(table) } else { None }
    }
}

pub(super) struct Rule<T, const D: usize> {
    pub(super) field: usize,
    pub(super) is_normal: bool,
    pub(super) given: Given<T, D>,
    pub(super) images: Vec<Image<T>>,
}

impl<T: Real, const D: usize> Rule<T, D> {
    #[inline(always)]
    pub(super) fn apply(
        &self,
        domain: &Domain<D>,
        field: &Buffer<T>,
        cells: Row<D>,
        moment: Moment,
    ) {
        let at =
            |offset: isize| &field.cells()[cells.offset.wrapping_add_signed(offset)..][..cells.len];
        let given = match &self.given {
            Given::Nothing => None,
            Given::Table(table) => Some(table.along(domain, cells, moment)),
            Given::Mixed(mixed, against) => {
                return mixed.fill(domain, field, cells, *against, &self.images, moment);
            }
        };
        for &image in &self.images {
            let pairs = at(image.target).iter().zip(at(image.source));
            match given {
                None => pairs.for_each(|(target, source)| target.set(source.get())),
                Some(Values::Uniform(given)) => {
                    pairs.for_each(|(target, source)| target.set(image.of(source.get(), given)));
                }
                Some(Values::Varying(given, row)) => {
                    for ((target, source), given) in pairs.zip(given.row(row)) {
                        target.set(image.of(source.get(), given.get()));
                    }
                }
            }
        }
    }

    /// Applies it to a block that is one cell wide.
    #[inline(always)]
    pub(super) fn apply_down(
        &self,
        domain: &Domain<D>,
        field: &Buffer<T>,
        column: Block<D>,
        moment: Moment,
    ) {
        let row_by_row = || column.rows().for_each(|row| self.apply(domain, field, row, moment));
        let given = match &self.given {
            Given::Nothing => None,
            Given::Table(table) => match table.along(domain, column.first, moment) {
                Values::Uniform(given) => Some(given),
                Values::Varying(..) => return row_by_row(),
            },
            Given::Mixed(..) => return row_by_row(),
        };
        let cells = field.cells();
        for &image in &self.images {
            let pairs = column.rows().map(|row| {
                let at = |offset: isize| &cells[row.offset.wrapping_add_signed(offset)];
                (at(image.target), at(image.source))
            });
            match given {
                None => pairs.for_each(|(target, source)| target.set(source.get())),
                Some(given) => {
                    pairs.for_each(|(target, source)| target.set(image.of(source.get(), given)));
                }
            }
        }
    }
}
