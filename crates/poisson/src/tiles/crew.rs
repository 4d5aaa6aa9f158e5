//! Threads that each own some scratch space, and share out the batches of a pass.

use std::iter;
use std::num::NonZero;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Mutex, PoisonError};
use std::thread::available_parallelism;

use staggerflow_engine::Pack;
use staggerflow_engine::raw::{MOST_THREADS, run_together};
use staggerflow_mesh::Real;

use super::lines::MOST_LANES;
use crate::parallel::{is_small, threads_for};

#[derive(Clone)]
pub(crate) struct Scratch<T>(Vec<T>);

impl<T: Real> Scratch<T> {
    /// Its values, from the first that starts a cache line.
    pub(crate) fn values(&mut self) -> &mut [T] {
        let skipped = self.0.as_ptr().addr().wrapping_neg() % 64 / size_of::<T>();
        &mut self.0[skipped..]
    }

    /// The scratch space as rows of a tile.
    #[inline]
    pub(crate) fn rows<P: Pack<Scalar = T>>(&mut self) -> &mut [[P; 2]] {
        P::packs_in(self.values()).as_chunks_mut().0
    }
}

#[repr(align(128))]
struct Member<T> {
    scratch: Mutex<Scratch<T>>,
    /// How many items of its part have been taken.
    taken: AtomicUsize,
}

#[derive(Clone)]
pub(crate) struct Crew<T> {
    members: Vec<Member<T>>,
    cells: usize,
    room: usize,
}

impl<T: Real> Crew<T> {
    /// For a box of this many cells, with room for this many values each.
    pub(crate) fn new(cells: usize, values: usize) -> Self {
        let cores =
            if is_small(cells) { 1 } else { available_parallelism().map_or(1, NonZero::get) };
        // Outside a pool, asking rayon would start its global one before the caller configures it.
        let expected = rayon::current_thread_index().map_or(cores, |_| threads_for(cells));
        let room = values + MOST_LANES;
        let member = |number| Member {
            scratch: Scratch(vec![T::zero(); if number < expected { room } else { 0 }]).into(),
            taken: 0.into(),
        };
        Self { members: (0..cores.min(MOST_THREADS)).map(member).collect(), cells, room }
    }

    /// Does each item once. A thread begins with its own part of them, which it may still have in
    /// its cache, and then helps the others.
    pub(crate) fn share(&self, items: usize, work: &(dyn Fn(usize, &mut Scratch<T>) + Sync)) {
        let threads = threads_for(self.cells).min(self.members.len()).min(items);
        let members = &self.members[..threads];
        members.iter().for_each(|member| member.taken.store(0, Relaxed));
        run_together(threads, &|own| {
            let mut scratch = members[own].scratch.lock().unwrap_or_else(PoisonError::into_inner);
            // It grows only in a larger pool than the one that made the crew.
            scratch.0.resize(self.room, T::zero());
            for part in (own..threads).chain(0..own) {
                let (first, end) = (items * part / threads, items * (part + 1) / threads);
                let next = || first + members[part].taken.fetch_add(1, Relaxed);
                for item in iter::repeat_with(next).take_while(|&item| item < end) {
                    work(item, &mut scratch);
                }
            }
        });
    }
}

impl<T: Clone> Clone for Member<T> {
    fn clone(&self) -> Self {
        let scratch = self.scratch.lock().unwrap_or_else(PoisonError::into_inner).clone();
        Self { scratch: scratch.into(), taken: 0.into() }
    }
}
