//! How many threads will work on a flow.

use std::thread::available_parallelism;

/// Outside a pool, asking rayon would start its global one before the caller configures it.
pub(crate) fn expected_threads() -> usize {
    match rayon::current_thread_index() {
        Some(_) => rayon::current_num_threads(),
        None => available_parallelism().map_or(1, usize::from),
    }
}
