//! Arithmetic on whole fields, value by value.

use std::ops::{Add, AddAssign, Mul, MulAssign, Neg, Sub, SubAssign};

use crate::{Field, Real, Velocity};

macro_rules! arithmetic {
    ($type:ident, $place:expr) => {
        impl<T: Real, const D: usize> $type<T, D> {
            /// Sets every value.
            pub fn fill(&mut self, value: f64) {
                self.as_mut_slice().fill(T::of(value));
            }

            /// Adds a multiple of another. So do `+`, `-`, `+=` and `-=`, and none allocates.
            ///
            /// # Panics
            /// If the other's values lie elsewhere, as matrices do whose shapes differ.
            #[track_caller]
            pub fn add_scaled(&mut self, scale: f64, other: &Self) {
                let is_alike = self.grid() == other.grid() && $place(&*self) == $place(other);
                assert!(is_alike, "the fields are on different grids or locations");
                let (scale, pairs) = (T::of(scale), self.as_mut_slice().iter_mut().zip(other.as_slice()));
                pairs.for_each(|(own, &other)| *own += scale * other);
            }
        }

        arithmetic!($type, Add add, AddAssign add_assign, 1.0);
        arithmetic!($type, Sub sub, SubAssign sub_assign, -1.0);

        impl<T: Real, const D: usize> MulAssign<f64> for $type<T, D> {
            fn mul_assign(&mut self, factor: f64) {
                self.as_mut_slice().iter_mut().for_each(|value| *value *= T::of(factor));
            }
        }

        impl<T: Real, const D: usize> Mul<f64> for $type<T, D> {
            type Output = Self;

            fn mul(mut self, factor: f64) -> Self {
                self *= factor;
                self
            }
        }

        impl<T: Real, const D: usize> Neg for $type<T, D> {
            type Output = Self;

            fn neg(self) -> Self {
                self * -1.0
            }
        }

        impl<T: Real, const D: usize> staggerflow_rk::State for $type<T, D> {
            type Scalar = T;

            fn values_mut(&mut self) -> &mut [T] {
                self.as_mut_slice()
            }
        }
    };
    ($type:ident, $trait:ident $name:ident, $assign:ident $assign_name:ident, $sign:expr) => {
        impl<T: Real, const D: usize> $assign<&Self> for $type<T, D> {
            #[track_caller]
            fn $assign_name(&mut self, other: &Self) {
                self.add_scaled($sign, other);
            }
        }

        impl<T: Real, const D: usize> $trait<&Self> for $type<T, D> {
            type Output = Self;

            #[track_caller]
            fn $name(mut self, other: &Self) -> Self {
                self.add_scaled($sign, other);
                self
            }
        }
    };
}
arithmetic!(Field, Field::location);
arithmetic!(Velocity, |_| 0);
