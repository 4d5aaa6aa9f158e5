//! How many threads will work on a flow, and how they share work other than sweeps.
//!
//! Rayon's parallel iterators would be compiled at length for each closure, precision and dimension.

use std::thread::available_parallelism;

/// Items may differ much in cost, so each thread has several pieces to trade.
const PIECES_PER_THREAD: usize = 8;

/// Outside a pool, asking rayon would start its global one before the caller configures it.
pub(crate) fn expected_threads() -> usize {
    match rayon::current_thread_index() {
        Some(_) => rayon::current_num_threads(),
        None => available_parallelism().map_or(1, usize::from),
    }
}

/// Calls `work(number, chunk)` for each chunk of this length, in parallel. It allocates nothing.
pub(crate) fn for_each_chunk<V: Send>(
    values: &mut [V],
    len: usize,
    work: &(dyn Fn(usize, &mut [V]) + Sync),
) {
    share(0, values, len, work);
}

fn share<V: Send>(
    first: usize,
    values: &mut [V],
    len: usize,
    work: &(dyn Fn(usize, &mut [V]) + Sync),
) {
    match values.len().div_ceil(len) {
        0 => {}
        1 => work(first, values),
        chunks => {
            let (low, high) = values.split_at_mut(chunks / 2 * len);
            join(&mut || share(first, low, len, work), &mut || {
                share(first + chunks / 2, high, len, work);
            });
        }
    }
}

/// Calls `work` for each number under `count`, in parallel.
pub(crate) fn for_each(count: usize, work: &(dyn Fn(usize) + Sync)) {
    collect::<()>(count, &|number, _| work(number));
}

/// How many of so many items a thread takes at a time.
pub(crate) fn piece_of(count: usize) -> usize {
    count.div_ceil(PIECES_PER_THREAD * rayon::current_num_threads()).max(1)
}

/// All that `find(number, found)` adds for each number under `count`, in order. It runs in parallel.
pub(crate) fn collect<V: Send>(count: usize, find: &(dyn Fn(usize, &mut Vec<V>) + Sync)) -> Vec<V> {
    let each = piece_of(count);
    let mut pieces = Vec::new();
    pieces.resize_with(count.div_ceil(each), Vec::new);
    for_each_chunk(&mut pieces, 1, &|piece, slot| {
        // The slots of several threads share a cache line.
        let mut found = Vec::new();
        (piece * each..count.min((piece + 1) * each)).for_each(|number| find(number, &mut found));
        slot[0] = found;
    });
    let mut all = Vec::with_capacity(pieces.iter().map(Vec::len).sum());
    pieces.into_iter().for_each(|mut found| all.append(&mut found));
    all
}

#[inline(never)]
pub(crate) fn join(first: &mut (dyn FnMut() + Send), second: &mut (dyn FnMut() + Send)) {
    rayon::join(first, second);
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn findings_keep_their_order() {
        for count in [0, 1, 7, 1001] {
            let of = |number: usize| std::iter::repeat_n(number, number % 3);
            let found = collect(count, &|number, found| found.extend(of(number)));
            assert_eq!(found, Vec::from_iter((0..count).flat_map(of)));
        }
    }

    #[test]
    fn each_chunk_has_its_number() {
        let mut values = [0; 11];
        for_each_chunk(&mut values, 4, &|number, chunk| chunk.fill(number + 1));
        assert_eq!(values, [1, 1, 1, 1, 2, 2, 2, 2, 3, 3, 3]);
    }
}
