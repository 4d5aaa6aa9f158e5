//! Hands work to the current rayon pool, without allocating.

use std::ops::Range;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicU32, AtomicUsize};
use std::time::{Duration, Instant};

/// The most threads that share a sweep.
pub const MOST_THREADS: usize = 256;
/// How long a thread that is done stays awake for the others.
const PATIENCE: Duration = Duration::from_millis(2);

/// Runs pieces of about equal length, which another such round will follow at once. Thread `n`
/// gets piece `n` if it is free, and so finds it in its cache from the round before.
///
/// # Panics
/// If there is more than one piece over [`MOST_THREADS`].
pub fn run_together(pieces: usize, work: &(dyn Fn(usize) + Sync)) {
    // One more seam than bands lies between two cuts.
    let taken = [const { AtomicBool::new(false) }; MOST_THREADS + 1];
    let (started, finished) = (AtomicUsize::new(0), AtomicUsize::new(0));
    let take_one = |_: usize| {
        let own = rayon::current_thread_index().unwrap_or(0);
        let mut choices = (own..own + pieces).map(|piece| piece % pieces);
        started.fetch_add(1, Relaxed);
        choices.find(|&piece| !taken[piece].swap(true, Relaxed)).map(work);
        finished.fetch_add(1, Relaxed);

        // Rayon would put this thread to sleep, and waking it takes longer than a seam.
        let since = Instant::now();
        let others_work = || started.load(Relaxed) == pieces && finished.load(Relaxed) < pieces;
        while others_work() && since.elapsed() < PATIENCE {
            std::thread::yield_now();
        }
    };
    reduce(0..pieces, 1, &take_one, &|(), ()| ());
}

/// How fast each thread has been of late. Cores differ, by design or by what else runs on them,
/// and a sweep ends soonest if each band is as thick as its thread is fast.
pub(crate) struct Paces([AtomicU32; MOST_THREADS]);

impl Paces {
    pub(crate) fn new() -> Self {
        Self([const { AtomicU32::new(0) }; MOST_THREADS])
    }

    /// The relative speeds of the first `count` threads.
    pub(crate) fn shares(&self, count: usize) -> [f32; MOST_THREADS] {
        let mut shares = [1.0; MOST_THREADS];
        let pace = |thread: usize| f32::from_bits(self.0[thread].load(Relaxed));
        let fastest = (0..count).map(pace).fold(0.0, f32::max);
        for thread in (0..count).filter(|&thread| pace(thread) > 0.0) {
            shares[thread] = (pace(thread) / fastest).max(0.4);
        }
        shares
    }

    /// Runs this many rows' worth of a thread's work, and notes how fast that went.
    pub(crate) fn time(&self, thread: usize, rows: usize, work: impl FnOnce()) {
        let started = Instant::now();
        work();
        let latest = rows as f32 / started.elapsed().as_secs_f32().max(1e-9);
        let earlier = f32::from_bits(self.0[thread].load(Relaxed));
        self.0[thread].store((0.5 * (earlier + latest)).to_bits(), Relaxed);
    }
}

/// Combines `map` over a range by halving it, which allocates nothing and fixes the order of sums.
/// Ranges of up to `serial` items stay on one thread.
pub(crate) fn reduce<R: Send + Default>(
    range: Range<usize>,
    serial: usize,
    map: &(dyn Fn(usize) -> R + Sync),
    combine: &(dyn Fn(R, R) -> R + Sync),
) -> R {
    let middle = range.start + range.len() / 2;
    let low = || reduce(range.start..middle, serial, map, combine);
    let high = || reduce(middle..range.end, serial, map, combine);
    match range.len() {
        0 => R::default(),
        1 => map(range.start),
        count if count <= serial => combine(low(), high()),
        _ => {
            let (mut first, mut second) = (R::default(), R::default());
            join(&mut || first = low(), &mut || second = high());
            combine(first, second)
        }
    }
}

/// Rayon's is large, and would be compiled for every result.
fn join(first: &mut (dyn FnMut() + Send), second: &mut (dyn FnMut() + Send)) {
    rayon::join(first, second);
}
