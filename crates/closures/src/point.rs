use crate::{Cell, Medium};

/// A [`Cell`] of plain numbers: to test a closure, or to call one from a solver of your own.
#[derive(Debug, Clone, Copy, PartialEq)]
#[must_use]
pub struct Point {
    medium: Medium,
    position: [f64; 3],
    time: f64,
    variable: f64,
    coefficient: f64,
    divergence: f64,
    laplacian: f64,
    advection: f64,
    kinetic_energy: f64,
}

impl Point {
    /// A cell where everything is zero.
    pub fn new(medium: Medium) -> Self {
        Self {
            medium,
            position: [0.0; 3],
            time: 0.0,
            variable: 0.0,
            coefficient: 0.0,
            divergence: 0.0,
            laplacian: 0.0,
            advection: 0.0,
            kinetic_energy: 0.0,
        }
    }

    /// Sets the position.
    pub fn with_position(self, position: [f64; 3]) -> Self {
        Self { position, ..self }
    }

    /// Sets the time.
    pub fn with_time(self, time: f64) -> Self {
        Self { time, ..self }
    }

    /// Sets `s`.
    pub fn with_variable(self, variable: f64) -> Self {
        Self { variable, ..self }
    }

    /// Sets the closure's coefficient.
    pub fn with_coefficient(self, coefficient: f64) -> Self {
        Self { coefficient, ..self }
    }

    /// Sets `div u`.
    pub fn with_divergence(self, divergence: f64) -> Self {
        Self { divergence, ..self }
    }

    /// Sets `lap s`.
    pub fn with_laplacian(self, laplacian: f64) -> Self {
        Self { laplacian, ..self }
    }

    /// Sets `u · grad s`.
    pub fn with_advection(self, advection: f64) -> Self {
        Self { advection, ..self }
    }

    /// Sets `Ek`.
    pub fn with_kinetic_energy(self, kinetic_energy: f64) -> Self {
        Self { kinetic_energy, ..self }
    }
}

impl Cell for Point {
    type Value = f64;

    fn medium(&self) -> Medium {
        self.medium
    }

    fn position(&self, axis: usize) -> f64 {
        self.position.get(axis).copied().unwrap_or(0.0)
    }

    fn time(&self) -> f64 {
        self.time
    }

    fn variable(&self) -> f64 {
        self.variable
    }

    fn coefficient(&self) -> f64 {
        self.coefficient
    }

    fn divergence(&self) -> f64 {
        self.divergence
    }

    fn laplacian(&self) -> f64 {
        self.laplacian
    }

    fn advection(&self) -> f64 {
        self.advection
    }

    fn kinetic_energy(&self) -> f64 {
        self.kinetic_energy
    }
}
