//! Columns of a row-major array, lent out as a slice lends out its halves.
#![allow(unsafe_code)]

use std::marker::PhantomData;
use std::slice;

use crate::parallel::Divisible;

/// The same `width` places in every row. It alone can reach them for as long as it lives.
pub(super) struct Strip<'a, T> {
    start: *mut T,
    width: usize,
    row_length: usize,
    rows: usize,
    borrowed: PhantomData<&'a mut [T]>,
}

// SAFETY: a strip is an exclusive borrow of its values, like a `&mut [T]`.
unsafe impl<T: Send> Send for Strip<'_, T> {}

impl<'a, T> Strip<'a, T> {
    /// All columns of the whole rows in `values`.
    pub(super) fn new(values: &'a mut [T], row_length: usize) -> Self {
        let (start, rows) = (values.as_mut_ptr(), values.len() / row_length);
        Self { start, width: row_length, row_length, rows, borrowed: PhantomData }
    }

    #[inline(always)]
    pub(super) fn rows(&mut self) -> impl Iterator<Item = &mut [T]> {
        let (start, width, row_length) = (self.start, self.width, self.row_length);
        // SAFETY: `new` and `split_at` keep the strip within each row of the borrowed slice, so
        // these parts are in bounds and disjoint. They borrow the strip, which none other overlaps.
        let row =
            move |row| unsafe { slice::from_raw_parts_mut(start.add(row * row_length), width) };
        (0..self.rows).map(row)
    }
}

impl<T: Send> Divisible for Strip<'_, T> {
    fn len(&self) -> usize {
        self.width
    }

    fn split_at(self, width: usize) -> (Self, Self) {
        assert!(width <= self.width);
        let rest =
            Self { start: self.start.wrapping_add(width), width: self.width - width, ..self };
        (Self { width, ..self }, rest)
    }
}
