//! Transposes for AVX2. Its shuffles stay within half a register, so of plain interleaving the
//! compiler makes twice as many.
#![allow(unsafe_code)]

use std::arch::x86_64::{
    __m256, _mm256_permute2f128_ps, _mm256_shuffle_ps, _mm256_unpackhi_ps, _mm256_unpacklo_ps,
};

/// Transposes the first four registers of `f64`, or the first eight of `f32`.
///
/// # Safety
/// The processor has AVX.
#[inline(always)]
pub(super) unsafe fn transpose<T>(rows: &mut [__m256; 16]) {
    let half = 16 / size_of::<T>();
    // SAFETY: by the caller's promise.
    unsafe {
        for first in [0, half] {
            let [a, b] = [rows[first], rows[first + 1]];
            if const { size_of::<T>() == 8 } {
                [rows[first], rows[first + 1]] = pair_up(a, b);
            } else {
                let [c, d] = [rows[first + 2], rows[first + 3]];
                [rows[first], rows[first + 1]] =
                    pair_up(_mm256_unpacklo_ps(a, b), _mm256_unpacklo_ps(c, d));
                [rows[first + 2], rows[first + 3]] =
                    pair_up(_mm256_unpackhi_ps(a, b), _mm256_unpackhi_ps(c, d));
            }
        }
        for row in 0..half {
            let (a, b) = (rows[row], rows[row + half]);
            rows[row] = _mm256_permute2f128_ps::<0x20>(a, b);
            rows[row + half] = _mm256_permute2f128_ps::<0x31>(a, b);
        }
    }
}

/// In each half: the first 64 bits of both, and then the second of both.
#[inline(always)]
unsafe fn pair_up(a: __m256, b: __m256) -> [__m256; 2] {
    // SAFETY: as above.
    unsafe { [_mm256_shuffle_ps::<0x44>(a, b), _mm256_shuffle_ps::<0xee>(a, b)] }
}
