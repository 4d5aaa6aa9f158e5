//! The discrete operators, each stated once: pointwise, for any dimension, spacing,
//! [`Order`](crate::Order) and [`Number`](crate::Number).
//!
//! On a uniform grid at second order they are those of Toutant (2018), section 2. On a stretched one
//! the convecting velocity is weighted by face area and the convected one is not, which keeps
//! convection skew-symmetric.
//!
//! Most take the form `sum + scale * operator`. A sweep's scale and a uniform spacing then merge
//! into one constant outside its loop.

mod derived;
mod pairs;
mod spacing;
mod stress;
mod terms;

pub use derived::{
    centered_kinetic_energy, derivative, divergence_gradient, flux_velocity, interpolate,
    kinetic_energy, on_face, on_face_at_order, vorticity, vorticity_components,
};
pub use spacing::{Factor, SecondOrder, Spacing, WideFactor};
pub use stress::{
    add_stress_divergence, add_variable_diffusion, around_edge, shear_rate, strain_squared,
};
pub use terms::{
    add_advection, add_convection, add_convection_along, add_divergence, add_gradient,
    add_laplacian, add_second_derivative, add_transport, add_wave_operator,
};

/// A field's values around the cell being computed.
pub trait Samples<V> {
    /// The value that belongs to the cell at this offset.
    fn at(&self, offset: Offset) -> V;
}

/// Steps from the cell being computed, at most 63 along each axis.
///
/// They are packed in one integer because the compiler folds those early and cheaply, which it
/// does not with arrays.
#[derive(Debug, Clone, Copy)]
pub struct Offset(isize);

/// The cell being computed.
pub const HERE: Offset = Offset(0x80 * EACH_AXIS);
const EACH_AXIS: isize = 0x01_0101;

impl Offset {
    /// This offset, moved along one axis.
    #[inline(always)]
    #[must_use]
    pub fn moved(self, axis: usize, by: isize) -> Self {
        Self(self.0.wrapping_add(by.wrapping_shl(8_u32.wrapping_mul(axis as u32))))
    }

    /// The steps along one axis.
    #[inline(always)]
    pub fn along(self, axis: usize) -> isize {
        (self.0.wrapping_shr(8_u32.wrapping_mul(axis as u32)) & 0xff).wrapping_sub(0x80)
    }

    /// Whether it is at most `reach` steps along each axis.
    #[inline(always)]
    pub fn is_within(self, reach: usize) -> bool {
        // An axis's top bit is set where its steps are not negative.
        let margin = EACH_AXIS.wrapping_mul(reach as isize);
        let (raised, lowered) =
            (self.0.wrapping_add(margin), self.0.wrapping_sub(margin).wrapping_sub(EACH_AXIS));
        raised & !lowered & HERE.0 == HERE.0
    }
}

/// `for axis in 0..D`, unrolled: the compiler gives up on a loop the size of a 3D stencil, and
/// then computes addresses at run time.
#[macro_export]
macro_rules! for_axes {
    ($axis:ident in $dimensions:expr, $body:block) => {{
        {
            let $axis: usize = 0;
            $body
        }
        {
            let $axis: usize = 1;
            $body
        }
        if const { $dimensions > 2 } {
            let $axis: usize = $dimensions - 1;
            $body
        }
    }};
}
