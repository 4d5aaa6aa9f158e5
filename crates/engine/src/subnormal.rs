//! Treats subnormal numbers as zero during a sweep.
//!
//! A decaying flow ends up full of them, and many processors are a hundred times slower on each.
#![allow(unsafe_code)]

/// Runs `work` with subnormal inputs and results flushed to zero on this thread.
pub(crate) fn flushing(work: impl FnOnce()) {
    struct Restore(control::Word);
    impl Drop for Restore {
        fn drop(&mut self) {
            control::write(self.0);
        }
    }
    let saved = Restore(control::read());
    control::write(saved.0 | control::FLUSH);
    work();
}

// The compiler assumes the default mode. Here that can only make it fold a subnormal constant
// that the processor would have flushed: no branch on memory safety depends on such a value.

#[cfg(target_arch = "x86_64")]
mod control {
    use std::arch::asm;

    pub(crate) type Word = u32;
    /// Flush-to-zero and denormals-are-zero in MXCSR.
    pub(crate) const FLUSH: Word = 1 << 15 | 1 << 6;

    pub(crate) fn read() -> Word {
        let mut word = 0;
        // SAFETY: stores four bytes into `word`.
        unsafe { asm!("stmxcsr [{}]", in(reg) &raw mut word, options(nostack)) };
        word
    }

    pub(crate) fn write(word: Word) {
        // SAFETY: `word` differs from a value that was read only in the flush bits.
        unsafe { asm!("ldmxcsr [{}]", in(reg) &raw const word, options(nostack)) };
    }
}

#[cfg(target_arch = "aarch64")]
mod control {
    use std::arch::asm;

    pub(crate) type Word = u64;
    /// FZ in FPCR.
    pub(crate) const FLUSH: Word = 1 << 24;

    pub(crate) fn read() -> Word {
        let word;
        // SAFETY: reads a register.
        unsafe { asm!("mrs {}, fpcr", out(reg) word, options(nostack)) };
        word
    }

    pub(crate) fn write(word: Word) {
        // SAFETY: `word` differs from a value that was read only in the flush bit.
        unsafe { asm!("msr fpcr, {}", in(reg) word, options(nostack)) };
    }
}

#[cfg(not(any(target_arch = "x86_64", target_arch = "aarch64")))]
mod control {
    pub(crate) type Word = u8;
    pub(crate) const FLUSH: Word = 0;

    pub(crate) fn read() -> Word {
        0
    }

    pub(crate) fn write(_: Word) {}
}
