use num_traits::{Float, FromPrimitive};

/// Values that an [`Integrator`](crate::Integrator) can advance.
///
/// ```
/// use staggerflow_rk::{Integrator, Scheme, State};
///
/// struct Tank {
///     leak: f64,
///     level: f64,
/// }
///
/// impl State for Tank {
///     type Scalar = f64;
///
///     fn values_mut(&mut self) -> &mut [f64] {
///         std::slice::from_mut(&mut self.level)
///     }
/// }
///
/// let mut tank = Tank { leak: 0.5, level: 1.0 };
/// Integrator::new(Scheme::default())
///     .integrate(&mut tank, 0.0..2.0, 100, |_, tank, rate| rate.add(0, -tank.leak * tank.level));
/// assert!((tank.level - (-1.0_f64).exp()).abs() < 1e-7);
/// ```
pub trait State {
    /// The type of a value, such as `f32` or `f64`.
    type Scalar: Float + FromPrimitive;

    /// The values that evolve, always in the same order.
    fn values_mut(&mut self) -> &mut [Self::Scalar];
}

impl<T: Float + FromPrimitive> State for [T] {
    type Scalar = T;

    fn values_mut(&mut self) -> &mut [T] {
        self
    }
}

impl<T: Float + FromPrimitive, const N: usize> State for [T; N] {
    type Scalar = T;

    fn values_mut(&mut self) -> &mut [T] {
        self
    }
}

impl<T: Float + FromPrimitive> State for Vec<T> {
    type Scalar = T;

    fn values_mut(&mut self) -> &mut [T] {
        self
    }
}

/// A matrix's values are counted column by column.
#[cfg(feature = "nalgebra")]
impl<T, R, C, S> State for nalgebra::Matrix<T, R, C, S>
where
    T: Float + FromPrimitive,
    R: nalgebra::Dim,
    C: nalgebra::Dim,
    S: nalgebra::RawStorageMut<T, R, C> + nalgebra::IsContiguous,
{
    type Scalar = T;

    fn values_mut(&mut self) -> &mut [T] {
        self.as_mut_slice()
    }
}
