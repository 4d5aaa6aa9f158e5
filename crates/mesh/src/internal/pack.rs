//! SIMD packs, and the choice of their width at run time.
#![allow(unsafe_code)]

use std::marker::PhantomData;
use std::ops::{Add, Div, Mul, Neg, Sub};

use fearless_simd::{Select, Simd, SimdFloat};

use crate::{Number, Real};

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
            level if level.as_avx512().is_some() => return Self::Bits512,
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
}

/// Work that can be compiled for any pack of `T`.
pub trait PackTask<T> {
    /// Its result.
    type Output;

    /// Does the work. Hot loops go inside [`Pack::vectorize`].
    fn run<P: Pack<Scalar = T>>(self) -> Self::Output;
}

/// The part of [`Real`] that picks a pack.
pub trait Packable: Sized {
    /// Runs `task` with packs of the given width, or of the widest available if that is narrower.
    fn with_packs<K: PackTask<Self>>(width: VectorWidth, task: K) -> K::Output;
}

/// An instruction set whose proof of support can be made from nothing, so that packs need not
/// carry one around.
trait Supported: Simd {
    fn proof() -> Self;
}

macro_rules! supported {
    ($set:ty) => {
        impl Supported for $set {
            #[inline(always)]
            fn proof() -> Self {
                // SAFETY: `Lanes` is private, and only `with_packs` names an instance of it,
                // after checking that the processor has the instruction set.
                unsafe { <$set>::assume_supported() }
            }
        }
    };
}

#[cfg(not(any(target_arch = "x86_64", target_arch = "aarch64")))]
use fearless_simd::Fallback as Baseline;
#[cfg(target_arch = "aarch64")]
use fearless_simd::Neon as Baseline;
#[cfg(target_arch = "x86_64")]
use fearless_simd::{Avx2, Avx512, Sse2 as Baseline};

#[cfg(target_arch = "x86_64")]
supported!(Avx512);
#[cfg(target_arch = "x86_64")]
supported!(Avx2);
#[cfg(any(target_arch = "x86_64", target_arch = "aarch64"))]
supported!(Baseline);
#[cfg(not(any(target_arch = "x86_64", target_arch = "aarch64")))]
impl Supported for Baseline {
    fn proof() -> Self {
        Self::new()
    }
}

macro_rules! packable {
    ($scalar:ty, $native:ident) => {
        impl Packable for $scalar {
            fn with_packs<K: PackTask<Self>>(width: VectorWidth, task: K) -> K::Output {
                match width.min(VectorWidth::widest()) {
                    #[cfg(target_arch = "x86_64")]
                    VectorWidth::Bits512 => task.run::<Lanes<Avx512, <Avx512 as Simd>::$native>>(),
                    #[cfg(target_arch = "x86_64")]
                    VectorWidth::Bits256 => task.run::<Lanes<Avx2, <Avx2 as Simd>::$native>>(),
                    _ => task.run::<Lanes<Baseline, <Baseline as Simd>::$native>>(),
                }
            }
        }
    };
}
packable!(f32, f32s);
packable!(f64, f64s);

#[derive(Clone, Copy)]
struct Lanes<S, V>(V, PhantomData<S>);

impl<S, V> Lanes<S, V> {
    #[inline(always)]
    fn new(vector: V) -> Self {
        Self(vector, PhantomData)
    }
}

impl<S: Supported, V: SimdFloat<S, Element: Real>> From<f64> for Lanes<S, V> {
    #[inline(always)]
    fn from(value: f64) -> Self {
        Self::splat(Real::of(value))
    }
}

impl<S: Supported, V: SimdFloat<S>> Neg for Lanes<S, V> {
    type Output = Self;

    #[inline(always)]
    fn neg(self) -> Self {
        Self::new(-self.0)
    }
}

macro_rules! operator {
    ($trait:ident, $method:ident) => {
        impl<S: Supported, V: SimdFloat<S>> $trait for Lanes<S, V> {
            type Output = Self;

            #[inline(always)]
            fn $method(self, other: Self) -> Self {
                Self::new(<V as $trait>::$method(self.0, other.0))
            }
        }

        impl<S: Supported, V: SimdFloat<S, Element: Real>> $trait<f64> for Lanes<S, V> {
            type Output = Self;

            #[inline(always)]
            fn $method(self, other: f64) -> Self {
                self.$method(Self::from(other))
            }
        }
    };
}
operator!(Add, add);
operator!(Sub, sub);
operator!(Mul, mul);
operator!(Div, div);

impl<S, V> crate::number::sealed::Sealed for Lanes<S, V> {}

impl<S: Supported, V: SimdFloat<S, Element: Real>> Number for Lanes<S, V> {
    #[inline(always)]
    fn mul_add(self, factor: Self, addend: Self) -> Self {
        Self::new(self.0.mul_add(factor.0, addend.0))
    }

    #[inline(always)]
    fn abs(self) -> Self {
        Self::new(self.0.abs())
    }

    #[inline(always)]
    fn sqrt(self) -> Self {
        Self::new(self.0.sqrt())
    }

    #[inline(always)]
    fn min(self, other: Self) -> Self {
        Self::new(self.0.min(other.0))
    }

    #[inline(always)]
    fn max(self, other: Self) -> Self {
        Self::new(self.0.max(other.0))
    }

    #[inline(always)]
    fn map(mut self, function: impl Fn(f64) -> f64) -> Self {
        for lane in self.0.as_mut_slice() {
            *lane = Real::of(function(lane.as_f64()));
        }
        self
    }
}

impl<S: Supported, V: SimdFloat<S, Element: Real>> Pack for Lanes<S, V> {
    type Scalar = V::Element;
    const LANES: usize = V::LEN;

    #[inline(always)]
    fn vectorize<R>(task: impl FnOnce() -> R) -> R {
        S::proof().vectorize(task)
    }

    #[inline(always)]
    fn splat(value: V::Element) -> Self {
        Self::new(V::splat(S::proof(), value))
    }

    #[inline(always)]
    fn load(values: &[V::Element]) -> Self {
        Self::new(V::from_slice(S::proof(), &values[..V::LEN]))
    }

    #[inline(always)]
    fn store(self, values: &mut [V::Element]) {
        self.0.store_slice(&mut values[..V::LEN]);
    }

    #[inline(always)]
    fn first_lanes_or(self, count: usize, other: Self) -> Self {
        let lanes: [V::Element; 16] = std::array::from_fn(|lane| Real::of(lane as f64));
        let chosen = Self::load(&lanes).0.simd_lt(Self::from(count as f64).0);
        Self::new(chosen.select(self.0, other.0))
    }
}
