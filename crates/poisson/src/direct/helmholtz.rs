use std::fmt;
use std::sync::Arc;

use staggerflow_engine::raw::Link;
use staggerflow_mesh::{Location, Partition, Real};

use super::plan::Plan;
use super::{DevicePasses, Direct};
use crate::{Laplacian, PoissonError};

/// The [`Direct`] solver for `lap v - shift · v = b`, as an implicit step of diffusion needs. The shift may change from solve to solve at no cost.
///
/// ```
/// use staggerflow_mesh::{Grid, Location};
/// use staggerflow_poisson::{Helmholtz, Laplacian};
///
/// let laplacian = Laplacian::new(&Grid::uniform([11, 7], [1.0, 1.0])?, &[])?;
/// let mut values = vec![-6.0_f64; 77];
/// Helmholtz::new(&laplacian, Location::Center)?.solve_in_place(3.0, &mut values, &[1, 11])?;
/// assert!(values.iter().all(|value| (value - 2.0).abs() < 1e-12));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone)]
pub struct Helmholtz<T>(Direct<T>);

impl<T: Real> Helmholtz<T> {
    /// For values at the centres, or on the low faces of the cells across an axis. If that axis is bounded, the values on its first and its
    /// last face are zero, whichever of its sides are fixed. On a shared grid, all ranks call it together.
    ///
    /// # Errors
    /// As [`Direct::new`]. Faces need second order, and no other axis that is stretched may then have over 4096 cells.
    #[inline(never)]
    pub fn new<const D: usize>(
        laplacian: &Laplacian<T, D>,
        location: Location,
    ) -> Result<Self, PoissonError> {
        Ok(Self(Direct::of(laplacian, Plan::new(laplacian, Some(location))?)))
    }

    /// As [`Direct::solve_in_place`].
    ///
    /// # Errors
    /// As that, or if the shift is not positive and finite.
    pub fn solve_in_place(
        &mut self,
        shift: f64,
        values: &mut [T],
        strides: &[usize],
    ) -> Result<(), PoissonError> {
        if !(shift > 0.0 && shift.is_finite()) {
            return Err(PoissonError::InvalidShift { shift });
        }
        self.0.shift = shift;
        self.0.solve_in_place(values, strides)
    }

    /// Plans its solve for a device.
    #[doc(hidden)]
    pub fn on_device<const D: usize>(
        &self,
        link: &Arc<Link>,
        partition: &Partition<D>,
        storage: (Location, usize, [usize; D]),
    ) -> DevicePasses {
        self.0.on_device(link, partition, storage)
    }
}

impl<T> fmt::Debug for Helmholtz<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Helmholtz").field(&self.0).finish()
    }
}
