use crate::closure::require_not_negative;
use crate::{Cell, Closure, InvalidParameter, Limits, Medium, Number, Profile};

/// Chorin's artificial compressibility method: `dP/dt = -c² div u`.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct Acm;

impl Closure for Acm {
    #[inline(always)]
    fn rate<C: Cell>(&self, cell: &C) -> C::Value {
        cell.compression()
    }

    fn limits(&self, medium: &Medium) -> Limits {
        Limits::acoustic(medium.sound_speed())
    }
}

/// Toutant's general pressure equation: `dP/dt = -c² div u + (ν / Pr) lap P`.
///
/// The default has `Pr = 1`.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Gpe {
    inverse_prandtl: f64,
}

impl Gpe {
    /// The equation at this Prandtl number. At infinity it is [`Acm`].
    ///
    /// # Errors
    /// If `prandtl` is not positive.
    pub fn new(prandtl: f64) -> Result<Self, InvalidParameter> {
        if prandtl > 0.0 && prandtl.recip().is_finite() {
            Ok(Self { inverse_prandtl: prandtl.recip() })
        } else {
            Err(InvalidParameter { name: "prandtl", requirement: "positive", value: prandtl })
        }
    }

    #[inline(always)]
    fn diffusivity(&self, medium: &Medium) -> f64 {
        medium.viscosity() * self.inverse_prandtl
    }
}

impl Default for Gpe {
    fn default() -> Self {
        Self { inverse_prandtl: 1.0 }
    }
}

impl Closure for Gpe {
    #[inline(always)]
    fn rate<C: Cell>(&self, cell: &C) -> C::Value {
        cell.laplacian().mul_add(self.diffusivity(&cell.medium()).into(), cell.compression())
    }

    fn limits(&self, medium: &Medium) -> Limits {
        Limits::acoustic(medium.sound_speed()).diffusivity(self.diffusivity(medium))
    }
}

/// Clausen's entropically damped artificial compressibility: [`Gpe`] less `u · grad P`.
///
/// The default has `Pr = 1`.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct Edac(Gpe);

impl Edac {
    /// The equation at this Prandtl number.
    ///
    /// # Errors
    /// If `prandtl` is not positive.
    pub fn new(prandtl: f64) -> Result<Self, InvalidParameter> {
        Gpe::new(prandtl).map(Self)
    }
}

impl Closure for Edac {
    #[inline(always)]
    fn rate<C: Cell>(&self, cell: &C) -> C::Value {
        self.0.rate(cell) - cell.advection()
    }

    fn limits(&self, medium: &Medium) -> Limits {
        self.0.limits(medium)
    }
}

/// The kinetically reduced local Navier-Stokes equations: [`Gpe`] for `G = P - Ek`.
///
/// It conserves the mean of `G`, so the mean of `P` drifts. The default has `Pr = 1`.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct Krlns(Gpe);

impl Krlns {
    /// The equation at this Prandtl number.
    ///
    /// # Errors
    /// If `prandtl` is not positive.
    pub fn new(prandtl: f64) -> Result<Self, InvalidParameter> {
        Gpe::new(prandtl).map(Self)
    }
}

impl Closure for Krlns {
    #[inline(always)]
    fn rate<C: Cell>(&self, cell: &C) -> C::Value {
        self.0.rate(cell)
    }

    fn limits(&self, medium: &Medium) -> Limits {
        self.0.limits(medium)
    }

    #[inline(always)]
    fn pressure<V: Number>(&self, variable: V, kinetic_energy: V) -> V {
        variable + kinetic_energy
    }

    #[inline(always)]
    fn variable<V: Number>(&self, pressure: V, kinetic_energy: V) -> V {
        pressure - kinetic_energy
    }
}

/// Ohwada and Asinari's suppression of checkerboard instability: `dP/dt = -c² div u - γ P`.
///
/// The default has `γ = 1`.
#[derive(Debug, Clone)]
pub struct Sci {
    damping: Profile,
}

impl Sci {
    /// The equation with this `γ`: a number, or a function of position and time.
    ///
    /// # Errors
    /// If it is a number that is negative or not finite. The solver checks a function's values.
    pub fn new(damping: impl Into<Profile>) -> Result<Self, InvalidParameter> {
        let damping = damping.into();
        if let Some(value) = damping.as_constant() {
            require_not_negative("damping", value)?;
        }
        Ok(Self { damping })
    }
}

impl Default for Sci {
    fn default() -> Self {
        Self { damping: 1.0.into() }
    }
}

impl Closure for Sci {
    #[inline(always)]
    fn rate<C: Cell>(&self, cell: &C) -> C::Value {
        cell.compression() - cell.coefficient() * cell.variable()
    }

    fn limits(&self, medium: &Medium) -> Limits {
        Limits::acoustic(medium.sound_speed()).decay_per_coefficient(1.0)
    }

    fn coefficient(&self) -> Option<Profile> {
        Some(self.damping.clone())
    }
}
