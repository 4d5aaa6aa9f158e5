use crate::Number;

/// The constants of the fluid and its grid.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Medium {
    viscosity: f64,
    sound_speed: f64,
    widths: [f64; 2],
}

impl Medium {
    /// A fluid of this kinematic viscosity and artificial sound speed.
    pub fn new(viscosity: f64, sound_speed: f64) -> Self {
        Self { viscosity, sound_speed, widths: [1.0; 2] }
    }

    /// This medium on a grid with these narrowest and widest cells. They are 1 by default.
    #[must_use]
    pub fn with_widths(self, narrowest: f64, widest: f64) -> Self {
        Self { widths: [narrowest, widest], ..self }
    }

    /// The least and the greatest [`Cell::width`] in the grid, for a closure's limits.
    #[inline(always)]
    pub fn widths(&self) -> [f64; 2] {
        self.widths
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
/// trait. In an implementation of your own, what you leave out is NaN.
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

    /// One component of the velocity; zero along an axis that the grid lacks.
    #[inline(always)]
    fn velocity(&self, _axis: usize) -> Self::Value {
        Self::Value::from(f64::NAN)
    }

    /// The derivative of a velocity component along an axis; zero if the grid lacks either.
    #[inline(always)]
    fn velocity_gradient(&self, _component: usize, _axis: usize) -> Self::Value {
        Self::Value::from(f64::NAN)
    }

    /// The cell's width; along an axis that the grid lacks, that along x.
    #[inline(always)]
    fn width(&self, _axis: usize) -> Self::Value {
        Self::Value::from(f64::NAN)
    }

    /// One of the closure's [further variables](crate::Closure::FURTHER_VARIABLES), `m`.
    #[inline(always)]
    fn further(&self, _number: usize) -> Self::Value {
        Self::Value::from(f64::NAN)
    }

    /// `lap m`.
    #[inline(always)]
    fn further_laplacian(&self, _number: usize) -> Self::Value {
        Self::Value::from(f64::NAN)
    }

    /// `u · grad m`.
    #[inline(always)]
    fn further_advection(&self, _number: usize) -> Self::Value {
        Self::Value::from(f64::NAN)
    }

    /// `-c² div u`, the acoustic term that closures share.
    #[inline(always)]
    fn compression(&self) -> Self::Value {
        let speed = self.medium().sound_speed();
        self.divergence() * -(speed * speed)
    }
}
