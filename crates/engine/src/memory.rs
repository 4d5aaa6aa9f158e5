//! Zeroed memory, placed to suit the caches.
#![allow(unsafe_code)]

use std::alloc::{self, Layout};
use std::sync::atomic::{AtomicUsize, Ordering};

use crate::domain::LINE_BYTES;

const PAGE_BYTES: usize = 4 << 10;
const HUGE_PAGE_BYTES: usize = 2 << 20;
/// Addresses this far apart share a set of a typical second-level cache.
const CACHE_WAY_BYTES: usize = 128 << 10;

pub(crate) struct Memory {
    allocation: *mut u8,
    layout: Layout,
    start: *mut u8,
}

// SAFETY: it owns its allocation.
unsafe impl Send for Memory {}

impl Memory {
    /// At least `bytes`, from the start of a cache line.
    pub(crate) fn zeroed(bytes: usize) -> Self {
        // A sweep reads and writes several blocks at one offset. If they all started at one place
        // in a page, they would fight over cache sets, and loads would wait on unrelated stores:
        // that halves the speed.
        static CREATED: AtomicUsize = AtomicUsize::new(0);
        let is_huge = bytes >= HUGE_PAGE_BYTES;
        let (page, period) =
            if is_huge { (HUGE_PAGE_BYTES, CACHE_WAY_BYTES) } else { (PAGE_BYTES, PAGE_BYTES) };
        let stagger = 13 * PAGE_BYTES + 9 * LINE_BYTES;
        let skipped = CREATED.fetch_add(1, Ordering::Relaxed).wrapping_mul(stagger) % period;

        let layout = Layout::from_size_align(bytes.saturating_add(skipped).max(1), page);
        let layout = layout.expect("a grid's limits keep its fields within the address space");
        // SAFETY: the size is not zero.
        let allocation = unsafe { alloc::alloc(layout) };
        if allocation.is_null() {
            alloc::handle_alloc_error(layout);
        }
        #[cfg(target_os = "linux")]
        if is_huge {
            // SAFETY: the range is ours, and the advice changes no content. It may be ignored.
            unsafe {
                libc::madvise(allocation.cast(), layout.size() / page * page, libc::MADV_HUGEPAGE)
            };
        }
        // SAFETY: the range is the allocation.
        unsafe { allocation.write_bytes(0, layout.size()) };
        Self { allocation, layout, start: allocation.wrapping_add(skipped) }
    }

    #[inline(always)]
    pub(crate) fn start(&self) -> *mut u8 {
        self.start
    }
}

impl Drop for Memory {
    fn drop(&mut self) {
        // SAFETY: `zeroed` allocated it with this layout.
        unsafe { alloc::dealloc(self.allocation, self.layout) }
    }
}

/// Asks for the line at an address to be brought into the second-level cache. Any address will do.
#[inline(always)]
pub fn prefetch(_address: usize) {
    #[cfg(target_arch = "x86_64")]
    // SAFETY: every x86-64 processor has the instruction, and it cannot fault.
    unsafe {
        use std::arch::x86_64::{_MM_HINT_T1, _mm_prefetch};
        _mm_prefetch::<_MM_HINT_T1>(std::ptr::without_provenance(_address));
    }
}
