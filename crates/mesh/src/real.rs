use std::fmt::{Debug, Display, LowerExp};
use std::iter::Sum;

/// The precision of stored values: `f32` or `f64`.
///
/// Coordinates, times, parameters and sums over a grid are always `f64`.
pub trait Real:
    num_traits::Float
    + num_traits::NumAssign
    + num_traits::FromPrimitive
    + Sum
    + Default
    + Debug
    + Display
    + LowerExp
    + bytemuck::Pod
    + Send
    + Sync
    + sealed::Sealed
{
    /// `"f32"` or `"f64"`.
    const NAME: &'static str;

    /// The nearest value of this precision.
    fn of(value: f64) -> Self;

    /// This value as an `f64`.
    fn as_f64(self) -> f64;
}

mod sealed {
    #[allow(unreachable_pub)]
    pub trait Sealed {}

    impl Sealed for f32 {}
    impl Sealed for f64 {}
}

macro_rules! impl_real {
    ($type:ty) => {
        impl Real for $type {
            const NAME: &'static str = stringify!($type);

            #[inline(always)]
            fn of(value: f64) -> Self {
                value as $type
            }

            #[inline(always)]
            fn as_f64(self) -> f64 {
                self.into()
            }
        }
    };
}
impl_real!(f32);
impl_real!(f64);
