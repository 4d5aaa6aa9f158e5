//! Threads and vector instructions, used so that neither changes a bit of any result.

use std::array;
use std::ops::Range;

use staggerflow_engine::raw::vectorized;

/// Work on this many cells is over before another thread could take it.
const SERIAL_CELLS: usize = 12 << 10;

pub(crate) fn is_small(cells: usize) -> bool {
    cells <= SERIAL_CELLS
}

/// The threads to use. Small work does not so much as start the pool.
pub(crate) fn threads_for(cells: usize) -> usize {
    if is_small(cells) { 1 } else { rayon::current_num_threads() }
}

/// Runs both tasks, side by side if their `cells` are worth it.
pub(crate) fn join<A: Send, B: Send>(
    cells: usize,
    first: impl FnOnce() -> A + Send,
    second: impl FnOnce() -> B + Send,
) -> (A, B) {
    let (mut first, mut second) = (Once::new(first), Once::new(second));
    join_erased(cells, &mut || first.run(), &mut || second.run());
    (first.result(), second.result())
}

/// Rayon's join is large, and would be compiled for every task.
fn join_erased(cells: usize, first: Erased<'_>, second: Erased<'_>) {
    if threads_for(cells) > 1 {
        rayon::join(first, second);
    } else {
        first();
        second();
    }
}

/// Moves `task` onto a thread of the pool, so that its joins need not put this one to sleep.
pub(crate) fn in_pool<R: Send>(cells: usize, task: impl FnOnce() -> R + Send) -> R {
    let mut task = Once::new(task);
    in_pool_erased(cells, &mut || task.run());
    task.result()
}

fn in_pool_erased(cells: usize, task: Erased<'_>) {
    if threads_for(cells) > 1 { rayon::scope(|_| task()) } else { task() }
}

type Erased<'a> = &'a mut (dyn FnMut() + Send);

/// A task that can be run through a reference, and then its result.
struct Once<F, R>(Option<F>, Option<R>);

impl<R, F: FnOnce() -> R> Once<F, R> {
    fn new(task: F) -> Self {
        Self(Some(task), None)
    }

    fn run(&mut self) {
        self.1 = self.0.take().map(|task| task());
    }

    fn result(self) -> R {
        self.1.expect("the task has run")
    }
}

/// Calls `work`, which must be inlined, with the cells of each row and that part of each output.
/// What it returns is added up in a tree whose shape depends only on the sizes.
pub(crate) fn over_rows<T: Send, const N: usize, const SUMS: usize>(
    cells: Range<usize>,
    row_length: usize,
    mut outputs: [&mut [T]; N],
    work: impl Fn(Range<usize>, [&mut [T]; N]) -> [f64; SUMS] + Sync + Copy,
) -> [f64; SUMS] {
    let add = |left: [f64; SUMS], right: [f64; SUMS]| array::from_fn(|i| left[i] + right[i]);
    let half = cells.len().div_ceil(row_length) / 2 * row_length;
    if is_small(cells.len()) || half == 0 {
        return vectorized(
            #[inline(always)]
            || {
                let mut sums = [0.0; SUMS];
                for start in cells.clone().step_by(row_length) {
                    let row = start..cells.end.min(start + row_length);
                    let parts = take_fronts(&mut outputs, row.len());
                    sums = add(sums, work(row, parts));
                }
                sums
            },
        );
    }
    let (fronts, middle) = (take_fronts(&mut outputs, half), cells.start + half);
    let (left, right) = join(
        cells.len(),
        || over_rows(cells.start..middle, row_length, fronts, work),
        || over_rows(middle..cells.end, row_length, outputs, work),
    );
    add(left, right)
}

#[inline(always)]
fn take_fronts<'a, T, const N: usize>(
    slices: &mut [&'a mut [T]; N],
    length: usize,
) -> [&'a mut [T]; N] {
    array::from_fn(|i| {
        let front;
        (front, slices[i]) = std::mem::take(&mut slices[i]).split_at_mut(length);
        front
    })
}

pub(crate) fn copy<T: Copy + Send + Sync>(from: &[T], to: &mut [T]) {
    let (cells, half) = (from.len(), from.len() / 2);
    if cells <= 16 * SERIAL_CELLS {
        return to.copy_from_slice(from);
    }
    let (front, back) = to.split_at_mut(half);
    join(cells, || copy(&from[..half], front), || copy(&from[half..], back));
}
