use std::collections::BTreeMap;
use std::fmt;
use std::sync::Arc;

use staggerflow_mesh::{Profile, Side};

/// A quantity that the flow carries, such as temperature: `ds/dt + div(u s) = κ lap s`.
///
/// Its total is conserved, a uniform one stays uniform, and a constant added to it changes nothing
/// else. It stays within the bounds that its initial values, its sides and its sources set. A side
/// that is not named has zero gradient.
#[derive(Debug, Clone)]
#[must_use]
pub struct Scalar<const D: usize> {
    pub(crate) name: String,
    pub(crate) diffusivity: f64,
    pub(crate) initial: Profile,
    pub(crate) buoyancy: [f64; D],
    pub(crate) specific_heat: Option<f64>,
    /// None for the default, which is limited only at its physical bounds.
    is_bounded: Option<bool>,
    pub(crate) sides: BTreeMap<Side, Fixed>,
}

/// What a side does to a scalar.
#[derive(Debug, Clone, Default)]
pub(crate) struct Fixed {
    pub(crate) value: Option<Profile>,
    /// If there is one, the value holds only where this is positive.
    pub(crate) region: Option<Profile>,
    /// Elsewhere the gradient is the sum of these two.
    pub(crate) gradient: Profile,
    pub(crate) law: Option<Law>,
}

impl Fixed {
    pub(crate) fn is_mixed(&self) -> bool {
        self.region.is_some() || self.law.is_some()
    }
}

/// A function of a scalar's value, the position and the time.
#[derive(Clone)]
pub(crate) struct Law(pub(crate) Arc<dyn Fn(f64, [f64; 3], f64) -> f64 + Send + Sync>);

impl fmt::Debug for Law {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Law")
    }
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
            specific_heat: None,
            is_bounded: None,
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

    /// Makes it a temperature. Its fluxes are then reported as heat: times this and the fluid's density.
    pub fn specific_heat(self, specific_heat: f64) -> Self {
        Self { specific_heat: Some(specific_heat), ..self }
    }

    /// Chooses another transport than the default, which is central and limited only at the scalar's
    /// physical bounds.
    ///
    /// With `true` it is upwind, and makes no new extremes even between those bounds. That flattens
    /// smooth peaks, and conserves the total as far as the velocity has no divergence. With `false` it
    /// is central and not limited at all, and overshoots at fronts.
    pub fn bounded(self, is_bounded: bool) -> Self {
        Self { is_bounded: Some(is_bounded), ..self }
    }

    /// Fixes the value on a side.
    pub fn fixed_value(mut self, side: Side, value: impl Into<Profile>) -> Self {
        self.sides.insert(side, Fixed { value: Some(value.into()), ..Fixed::default() });
        self
    }

    /// Fixes the value on the part of a side where `region` is positive at the centre of a face. The
    /// rest keeps the side's gradient, whether that is given before or after.
    pub fn fixed_value_where(
        mut self,
        side: Side,
        value: impl Into<Profile>,
        region: Profile,
    ) -> Self {
        let fixed = self.sides.entry(side).or_default();
        (fixed.value, fixed.region) = (Some(value.into()), Some(region));
        self
    }

    /// Fixes the derivative on a side, taken along the axis and not outward.
    pub fn fixed_gradient(self, side: Side, gradient: impl Into<Profile>) -> Self {
        self.with_gradient(side, gradient.into(), None)
    }

    /// Makes that derivative a function of the scalar's value on the side, the position and the time,
    /// as for cooling by convection or radiation. It is solved for at every stage.
    pub fn gradient_law(
        self,
        side: Side,
        law: impl Fn(f64, [f64; 3], f64) -> f64 + Send + Sync + 'static,
    ) -> Self {
        self.with_gradient(side, Profile::default(), Some(Law(Arc::new(law))))
    }

    fn with_gradient(mut self, side: Side, gradient: Profile, law: Option<Law>) -> Self {
        let fixed = self.sides.entry(side).or_default();
        fixed.value.take_if(|_| fixed.region.is_none());
        (fixed.gradient, fixed.law) = (gradient, law);
        self
    }

    /// Whether it is carried upwind, in steps of its own.
    pub(crate) fn is_monotone(&self) -> bool {
        self.is_bounded == Some(true)
    }

    /// Whether it is carried by central differences that are limited at its bounds.
    pub(crate) fn is_limited(&self) -> bool {
        self.is_bounded.is_none()
    }

    /// What its fluxes are multiplied by when they are reported.
    pub(crate) fn capacity(&self, density: f64) -> f64 {
        self.specific_heat.map_or(1.0, |specific_heat| density * specific_heat)
    }

    /// The size of the force per unit of the scalar.
    pub(crate) fn buoyancy_strength(&self) -> f64 {
        self.buoyancy.into_iter().fold(0.0, f64::hypot)
    }

    pub(crate) fn is_buoyant(&self) -> bool {
        self.buoyancy != [0.0; D]
    }

    /// The sides whose flux follows its value, which is stiffest if that value is given.
    pub(crate) fn stiff_sides(&self) -> impl Iterator<Item = Side> {
        self.sides
            .iter()
            .filter(|(_, fixed)| fixed.value.is_some() || fixed.is_mixed())
            .map(|(&side, _)| side)
    }

    /// The sides on which its value is given, at least in part.
    pub(crate) fn value_sides(&self) -> impl Iterator<Item = Side> {
        self.sides.iter().filter(|(_, fixed)| fixed.value.is_some()).map(|(&side, _)| side)
    }
}
