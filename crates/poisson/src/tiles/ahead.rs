//! Fetches the next batch into the cache, a line at a time, while this one is computed.

use staggerflow_engine::raw::prefetch;

const LINE_BYTES: usize = 64;

/// Runs of memory at equal distances. It never reads them, so any addresses will do.
#[derive(Clone, Copy, Default)]
pub(crate) struct Ahead {
    run: usize,
    /// The bytes of this run that have been asked for.
    done: usize,
    run_bytes: usize,
    stride_bytes: usize,
    runs: usize,
}

impl Ahead {
    pub(crate) fn new<T>(first: *const T, runs: usize, length: usize, stride: usize) -> Self {
        let [run_bytes, stride_bytes] = [length, stride].map(|values| values * size_of::<T>());
        Self { run: first.addr(), done: 0, run_bytes, stride_bytes, runs }
    }

    /// Asks for as much as a row of a tile holds.
    #[inline(always)]
    pub(crate) fn fetch<P>(&mut self) {
        if self.runs > 0 {
            for _ in 0..size_of::<[P; 2]>().div_ceil(LINE_BYTES) {
                prefetch(self.run.wrapping_add(self.done));
                self.done = self.done.wrapping_add(LINE_BYTES);
            }
            if self.done >= self.run_bytes {
                (self.run, self.done) = (self.run.wrapping_add(self.stride_bytes), 0);
                self.runs -= 1;
            }
        }
    }
}
