//! SIMD packs, and the choice of their width at run time.

pub(crate) mod functions;
mod lanes;
#[cfg(target_arch = "x86_64")]
mod squares;

use staggerflow_mesh::{Number, Real};

use crate::raw::Buffer;

pub use lanes::with_packs;

/// The vector registers that a sweep computes in.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
pub enum VectorWidth {
    /// SSE2, NEON, or the portable fallback.
    Bits128,
    /// AVX2 with FMA.
    Bits256,
    /// AVX-512, as on Ice Lake, Zen 4 and later.
    Bits512,
}

impl VectorWidth {
    /// The widest that this processor has.
    #[inline]
    pub fn widest() -> Self {
        #[cfg(target_arch = "x86_64")]
        match fearless_simd::Level::new() {
            level if cfg!(avx512) && level.as_avx512().is_some() => return Self::Bits512,
            level if level.as_avx2().is_some() => return Self::Bits256,
            _ => {}
        }
        Self::Bits128
    }

    /// All that this processor has, narrowest first.
    pub fn available() -> impl Iterator<Item = Self> {
        let all = [Self::Bits128, Self::Bits256, Self::Bits512];
        all.into_iter().filter(|&width| width <= Self::widest())
    }

    /// The bits in a register.
    pub fn bits(self) -> usize {
        128 << self as usize
    }
}

/// Consecutive values of a row, held in one register.
pub trait Pack: Number + 'static {
    /// The precision of a lane.
    type Scalar: Real;
    /// The number of lanes.
    const LANES: usize;

    /// Runs `task`, which must be inlined, with this pack's instructions enabled.
    fn vectorize<R>(task: impl FnOnce() -> R) -> R;

    /// One value in every lane.
    fn splat(value: Self::Scalar) -> Self;

    /// The first `LANES` values of a slice.
    fn load(values: &[Self::Scalar]) -> Self;

    /// Overwrites the first `LANES` values of a slice.
    fn store(self, values: &mut [Self::Scalar]);

    /// The first `count` lanes of `self`, and the rest of `other`.
    #[must_use]
    fn first_lanes_or(self, count: usize, other: Self) -> Self;

    /// Makes the lanes of the first `LANES` packs trade places with the packs.
    fn transpose(square: &mut [Self; 16]);

    /// The whole packs in a slice, from its first value that is aligned for one.
    fn packs_in(values: &mut [Self::Scalar]) -> &mut [Self];

    /// `load` of a part of a field. A number that traces a kernel notes which part.
    #[doc(hidden)]
    #[inline]
    fn load_in(_field: &Buffer<Self::Scalar>, values: &[Self::Scalar]) -> Self {
        Self::load(values)
    }

    /// `store` to a part of a field.
    #[doc(hidden)]
    #[inline]
    fn store_in(self, _field: &Buffer<Self::Scalar>, values: &mut [Self::Scalar]) {
        self.store(values);
    }
}

/// Work that can be compiled for any pack of `T`.
pub trait PackTask<T> {
    /// Its result.
    type Output;

    /// Does the work. Hot loops go inside [`Pack::vectorize`].
    fn run<P: Pack<Scalar = T>>(self) -> Self::Output;
}

/// Runs `task`, which must be inlined, with the widest vector instructions enabled. The compiler
/// neither fuses nor reorders arithmetic, so every width gives the same result.
#[inline(always)]
pub fn vectorized<R>(task: impl FnOnce() -> R) -> R {
    struct Task<F>(F);

    impl<R, F: FnOnce() -> R> PackTask<f64> for Task<F> {
        type Output = R;

        #[inline(always)]
        fn run<P: Pack>(self) -> R {
            P::vectorize(self.0)
        }
    }
    with_packs(VectorWidth::widest(), Task(task))
}
