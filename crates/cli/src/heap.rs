//! The allocator under `ulimit -v`.

/// Under a limit on addresses, has glibc keep one heap and return large blocks. It would otherwise reserve 64 MB for
/// each thread, at moments that no check can foresee.
pub(crate) fn fit_to_limit() {
    #[cfg(all(target_os = "linux", target_env = "gnu"))]
    #[allow(unsafe_code)]
    // SAFETY: `getrlimit` writes only to `limit`, and `mallopt` takes plain numbers under the heap's own lock.
    unsafe {
        let mut limit = libc::rlimit { rlim_cur: libc::RLIM_INFINITY, rlim_max: 0 };
        libc::getrlimit(libc::RLIMIT_AS, &raw mut limit);
        if limit.rlim_cur != libc::RLIM_INFINITY {
            libc::mallopt(libc::M_ARENA_MAX, 1);
            libc::mallopt(libc::M_MMAP_THRESHOLD, 128 << 10);
        }
    }
}
