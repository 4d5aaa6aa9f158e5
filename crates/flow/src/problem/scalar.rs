use std::collections::BTreeMap;

use staggerflow_mesh::{Profile, Side};

/// A quantity that the flow carries, such as temperature: `ds/dt + div(u s) = κ lap s`.
///
/// Its total is conserved, a uniform one stays uniform, and a constant added to it changes nothing
/// else. A side that is not named has zero gradient.
#[derive(Debug, Clone)]
#[must_use]
pub struct Scalar<const D: usize> {
    pub(crate) name: String,
    pub(crate) diffusivity: f64,
    pub(crate) initial: Profile,
    pub(crate) buoyancy: [f64; D],
    pub(crate) is_bounded: bool,
    pub(crate) sides: BTreeMap<Side, Fixed>,
}

#[derive(Debug, Clone)]
pub(crate) struct Fixed {
    pub(crate) is_gradient: bool,
    pub(crate) profile: Profile,
}

impl<const D: usize> Scalar<D> {
    /// A passive scalar that starts at zero.
    pub fn new(name: impl Into<String>, diffusivity: f64) -> Self {
        let (initial, sides) = Default::default();
        Self {
            name: name.into(),
            diffusivity,
            initial,
            buoyancy: [0.0; D],
            is_bounded: false,
            sides,
        }
    }

    /// Sets the initial value.
    pub fn initial(self, initial: impl Into<Profile>) -> Self {
        Self { initial: initial.into(), ..self }
    }

    /// Sets the Boussinesq force per unit of the scalar.
    pub fn buoyancy(self, buoyancy: [f64; D]) -> Self {
        Self { buoyancy, ..self }
    }

    /// Limits the transport so that it makes no new extremes, however steep a front is. It stays
    /// second order where the scalar is smooth, and conserves the total as far as the velocity has
    /// no divergence. The default is central differences, which overshoot at fronts.
    pub fn bounded(self, is_bounded: bool) -> Self {
        Self { is_bounded, ..self }
    }

    /// Fixes the value on a side.
    pub fn fixed_value(mut self, side: Side, value: impl Into<Profile>) -> Self {
        self.sides.insert(side, Fixed { is_gradient: false, profile: value.into() });
        self
    }

    /// Fixes the derivative on a side, taken along the axis and not outward.
    pub fn fixed_gradient(mut self, side: Side, gradient: impl Into<Profile>) -> Self {
        self.sides.insert(side, Fixed { is_gradient: true, profile: gradient.into() });
        self
    }

    pub(crate) fn is_buoyant(&self) -> bool {
        self.buoyancy != [0.0; D]
    }

    /// The sides on which its value is given.
    pub(crate) fn value_sides(&self) -> impl Iterator<Item = Side> {
        self.sides.iter().filter(|(_, fixed)| !fixed.is_gradient).map(|(&side, _)| side)
    }
}
