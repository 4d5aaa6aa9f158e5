//! Packs on the vectors of `fearless_simd`.
//!
//! A single operation is only `#[inline]`. It is then reduced to one call before it is copied, which the compiler
//! always does with so little. Forced inlining would copy all its layers, and nearly double a kernel's build time.
#![allow(unsafe_code)]

use std::marker::PhantomData;
use std::ops::{Add, Div, Mul, Neg, Sub};
use std::slice;

use fearless_simd::{Bytes, Select, Simd, SimdFloat};
use staggerflow_mesh::{Number, Real};

use super::functions::{self, Binary};
use super::{Pack, PackTask, VectorWidth};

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
use fearless_simd::{Avx2, Sse2 as Baseline};

#[cfg(avx512)]
supported!(fearless_simd::Avx512);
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

/// Runs `task` with packs of the given width, or of the widest available if that is narrower.
pub fn with_packs<T: Real, K: PackTask<T>>(width: VectorWidth, task: K) -> K::Output {
    match width.min(VectorWidth::widest()) {
        #[cfg(avx512)]
        VectorWidth::Bits512 => with_set::<fearless_simd::Avx512, T, K>(task),
        #[cfg(target_arch = "x86_64")]
        VectorWidth::Bits256 => with_set::<Avx2, T, K>(task),
        _ => with_set::<Baseline, T, K>(task),
    }
}

#[inline(always)]
fn with_set<S: Supported, T: Real, K: PackTask<T>>(task: K) -> K::Output {
    if const { size_of::<T>() == size_of::<f32>() } {
        task.run::<Lanes<S, S::f32s, T>>()
    } else {
        task.run::<Lanes<S, S::f64s, T>>()
    }
}

/// The baseline's instructions need no enabling. Its loops could be copied into each caller, and optimised again there.
#[inline(never)]
fn apart<R>(task: impl FnOnce() -> R) -> R {
    task()
}

/// `T` is the vector's own element, though the compiler cannot know it.
#[derive(Clone, Copy)]
struct Lanes<S, V, T>(V, PhantomData<(S, T)>);

impl<S, V, T> Lanes<S, V, T> {
    #[inline(always)]
    fn new(vector: V) -> Self {
        Self(vector, PhantomData)
    }
}

impl<S: Supported, V: SimdFloat<S, Element: Real>, T: Real> From<f64> for Lanes<S, V, T> {
    #[inline]
    fn from(value: f64) -> Self {
        Self::new(V::splat(S::proof(), Real::of(value)))
    }
}

impl<S: Supported, V: SimdFloat<S>, T: Real> Neg for Lanes<S, V, T> {
    type Output = Self;

    #[inline]
    fn neg(self) -> Self {
        Self::new(-self.0)
    }
}

macro_rules! operator {
    ($trait:ident, $method:ident) => {
        impl<S: Supported, V: SimdFloat<S>, T: Real> $trait for Lanes<S, V, T> {
            type Output = Self;

            #[inline]
            fn $method(self, other: Self) -> Self {
                Self::new(<V as $trait>::$method(self.0, other.0))
            }
        }

        impl<S: Supported, V: SimdFloat<S, Element: Real>, T: Real> $trait<f64> for Lanes<S, V, T> {
            type Output = Self;

            #[inline]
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

impl<S: Supported, V: SimdFloat<S, Element: Real>, T: Real> Number for Lanes<S, V, T> {
    #[inline]
    fn mul_add(self, factor: Self, addend: Self) -> Self {
        Self::new(self.0.mul_add(factor.0, addend.0))
    }

    #[inline]
    fn abs(self) -> Self {
        Self::new(self.0.abs())
    }

    #[inline]
    fn sqrt(self) -> Self {
        Self::new(self.0.sqrt())
    }

    #[inline]
    fn min(self, other: Self) -> Self {
        Self::new(self.0.min(other.0))
    }

    #[inline]
    fn max(self, other: Self) -> Self {
        Self::new(self.0.max(other.0))
    }

    #[inline]
    fn if_less(self, other: Self, then: Self, otherwise: Self) -> Self {
        Self::new(self.0.simd_lt(other.0).select(then.0, otherwise.0))
    }

    #[inline(always)]
    fn exp(self) -> Self {
        functions::exp(self)
    }

    #[inline(always)]
    fn ln(self) -> Self {
        functions::ln(self)
    }

    #[inline(always)]
    fn tanh(self) -> Self {
        functions::tanh(self)
    }

    #[inline(always)]
    fn powf(self, exponent: Self) -> Self {
        functions::powf(self, exponent)
    }

    #[inline(always)]
    fn map(mut self, function: impl Fn(f64) -> f64) -> Self {
        for lane in self.0.as_mut_slice() {
            *lane = Real::of(function(lane.as_f64()));
        }
        self
    }
}

impl<S: Supported, V: SimdFloat<S, Element: Real>, T: Real> Pack for Lanes<S, V, T> {
    type Scalar = T;
    const LANES: usize = V::LEN;

    #[inline(always)]
    fn vectorize<R>(task: impl FnOnce() -> R) -> R {
        if const { size_of::<Self>() == 16 } { apart(task) } else { S::proof().vectorize(task) }
    }

    #[inline]
    fn splat(value: T) -> Self {
        Self::new(V::splat(S::proof(), bytemuck::cast(value)))
    }

    #[inline]
    fn load(values: &[T]) -> Self {
        // SAFETY: a pack is nothing but its lanes, which `with_set` makes of `T`, and the length is checked.
        unsafe { values[..V::LEN].as_ptr().cast::<Self>().read_unaligned() }
    }

    #[inline]
    fn store(self, values: &mut [T]) {
        // SAFETY: `T` and the element are one type, as in `load`.
        self.0.store_slice(unsafe {
            slice::from_raw_parts_mut(values[..V::LEN].as_mut_ptr().cast(), V::LEN)
        });
    }

    #[inline(always)]
    fn first_lanes_or(self, count: usize, other: Self) -> Self {
        let lanes: [T; 16] = std::array::from_fn(|lane| Real::of(lane as f64));
        Self::load(&lanes).if_less(Self::from(count as f64), self, other)
    }

    #[inline(always)]
    fn transpose(square: &mut [Self; 16]) {
        #[cfg(target_arch = "x86_64")]
        if const { size_of::<Self>() == 32 } {
            // SAFETY: only AVX2 has packs of this size, and they are nothing but their lanes.
            return unsafe { super::squares::transpose::<T>(&mut *square.as_mut_ptr().cast()) };
        }
        for _ in 0..const { V::LEN.ilog2() } {
            let before = *square;
            for i in 0..V::LEN / 2 {
                let (lower, upper) = before[i].0.interleave(before[i + V::LEN / 2].0);
                (square[2 * i], square[2 * i + 1]) = (Self::new(lower), Self::new(upper));
            }
        }
    }

    #[inline(always)]
    fn packs_in(values: &mut [T]) -> &mut [Self] {
        const { assert!(size_of::<Self>() == V::LEN * size_of::<V::Element>()) };
        // SAFETY: a vector is its lanes and a proof of no size, and any bits are a lane.
        unsafe { values.align_to_mut().1 }
    }
}

impl<S: Supported, V: SimdFloat<S, Element: Real>, T: Real> Binary for Lanes<S, V, T> {
    type Float = T;

    #[inline(always)]
    fn nearest(self) -> Self {
        (self + 1.5 * whole::<Self>()) - 1.5 * whole::<Self>()
    }

    #[inline(always)]
    fn two_to(self) -> Self {
        let biased = self + (whole::<Self>() + f64::from(Self::BIAS));
        Self::new((biased.0.bitcast::<V::Bits>() << Self::DIGITS).bitcast())
    }

    #[inline(always)]
    fn exponent(self) -> Self {
        let bits = self.0.bitcast::<V::Bits>() >> Self::DIGITS;
        let biased =
            Self::new((bits | Self::from(whole::<Self>()).0.bitcast::<V::Bits>()).bitcast());
        biased - (whole::<Self>() + f64::from(Self::BIAS))
    }
}

/// From here up, the last bit is worth one.
#[inline(always)]
fn whole<V: Binary>() -> f64 {
    (1_u64 << V::DIGITS) as f64
}
