use crate::Number;

/// The constants of the fluid.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Medium {
    viscosity: f64,
    sound_speed: f64,
}

impl Medium {
    /// A fluid of this kinematic viscosity and artificial sound speed.
    pub fn new(viscosity: f64, sound_speed: f64) -> Self {
        Self { viscosity, sound_speed }
    }

    /// The kinematic viscosity `ν`.
    #[inline(always)]
    pub fn viscosity(&self) -> f64 {
        self.viscosity
    }

    /// The sound speed `c`: the reference speed over the Mach number.
    #[inline(always)]
    pub fn sound_speed(&self) -> f64 {
        self.sound_speed
    }
}

/// What a closure can know at the centre of a cell, or of a SIMD pack of cells.
///
/// Only what a closure asks for is computed. The solver and [`Point`](crate::Point) implement this
/// trait.
pub trait Cell {
    /// The number to compute with.
    type Value: Number;

    /// The constants of the fluid.
    fn medium(&self) -> Medium;

    /// The time.
    fn time(&self) -> f64;

    /// One coordinate of the centre; zero along an axis that the grid lacks.
    fn position(&self, axis: usize) -> Self::Value;

    /// The evolved variable `s`.
    fn variable(&self) -> Self::Value;

    /// The value of [`Closure::coefficient`](crate::Closure::coefficient) here and now.
    fn coefficient(&self) -> Self::Value;

    /// `div u`.
    fn divergence(&self) -> Self::Value;

    /// `lap s`.
    fn laplacian(&self) -> Self::Value;

    /// `u · grad s`.
    fn advection(&self) -> Self::Value;

    /// `Ek = |u|² / 2`.
    fn kinetic_energy(&self) -> Self::Value;

    /// `-c² div u`, the acoustic term that closures share.
    #[inline(always)]
    fn compression(&self) -> Self::Value {
        let speed = self.medium().sound_speed();
        self.divergence() * -(speed * speed)
    }
}
