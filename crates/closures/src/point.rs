use crate::{Cell, MAX_FURTHER_VARIABLES, Medium, Number};

/// A [`Cell`] of plain numbers: to test a closure, or to call one from a solver of your own.
/// They may be of any [`Number`] type.
#[derive(Debug, Clone, Copy, PartialEq)]
#[must_use]
pub struct Point<V = f64> {
    medium: Medium,
    position: [V; 3],
    time: f64,
    variable: V,
    coefficient: V,
    divergence: V,
    laplacian: V,
    advection: V,
    kinetic_energy: V,
    velocity: [V; 3],
    velocity_gradient: [[V; 3]; 3],
    width: [V; 3],
    /// Each with its Laplacian and its advection.
    further: [[V; 3]; MAX_FURTHER_VARIABLES],
}

impl Point {
    /// A cell of `f64` where everything is zero, but for the medium's widest cell.
    pub fn new(medium: Medium) -> Self {
        Self::zeros(medium)
    }
}

impl<V: Number> Point<V> {
    /// A cell in which all is zero, of any type of number.
    pub fn zeros(medium: Medium) -> Self {
        let zero = V::from(0.0);
        Self {
            medium,
            position: [zero; 3],
            time: 0.0,
            variable: zero,
            coefficient: zero,
            divergence: zero,
            laplacian: zero,
            advection: zero,
            kinetic_energy: zero,
            velocity: [zero; 3],
            velocity_gradient: [[zero; 3]; 3],
            width: [V::from(medium.widths()[1]); 3],
            further: [[zero; 3]; MAX_FURTHER_VARIABLES],
        }
    }

    /// Sets the position.
    pub fn with_position(self, position: [V; 3]) -> Self {
        Self { position, ..self }
    }

    /// Sets the time.
    pub fn with_time(self, time: f64) -> Self {
        Self { time, ..self }
    }

    /// Sets `s`.
    pub fn with_variable(self, variable: V) -> Self {
        Self { variable, ..self }
    }

    /// Sets the closure's coefficient.
    pub fn with_coefficient(self, coefficient: V) -> Self {
        Self { coefficient, ..self }
    }

    /// Sets `div u`.
    pub fn with_divergence(self, divergence: V) -> Self {
        Self { divergence, ..self }
    }

    /// Sets `lap s`.
    pub fn with_laplacian(self, laplacian: V) -> Self {
        Self { laplacian, ..self }
    }

    /// Sets `u · grad s`.
    pub fn with_advection(self, advection: V) -> Self {
        Self { advection, ..self }
    }

    /// Sets `Ek`.
    pub fn with_kinetic_energy(self, kinetic_energy: V) -> Self {
        Self { kinetic_energy, ..self }
    }

    /// Sets the velocity.
    pub fn with_velocity(self, velocity: [V; 3]) -> Self {
        Self { velocity, ..self }
    }

    /// Sets the velocity's gradient, by component and then by axis.
    pub fn with_velocity_gradient(self, velocity_gradient: [[V; 3]; 3]) -> Self {
        Self { velocity_gradient, ..self }
    }

    /// Sets the cell's widths.
    pub fn with_width(self, width: [V; 3]) -> Self {
        Self { width, ..self }
    }

    /// Sets a further variable, its Laplacian and its advection. A number beyond the most is ignored.
    pub fn with_further(mut self, number: usize, value: V, laplacian: V, advection: V) -> Self {
        if let Some(further) = self.further.get_mut(number) {
            *further = [value, laplacian, advection];
        }
        self
    }
}

/// One component of a vector, or zero beyond the third.
pub(crate) fn along<V: Number>(vector: &[V; 3], axis: usize) -> V {
    vector.get(axis).copied().unwrap_or(V::from(0.0))
}

impl<V: Number> Cell for Point<V> {
    type Value = V;

    fn medium(&self) -> Medium {
        self.medium
    }

    fn position(&self, axis: usize) -> V {
        along(&self.position, axis)
    }

    fn time(&self) -> f64 {
        self.time
    }

    fn variable(&self) -> V {
        self.variable
    }

    fn coefficient(&self) -> V {
        self.coefficient
    }

    fn divergence(&self) -> V {
        self.divergence
    }

    fn laplacian(&self) -> V {
        self.laplacian
    }

    fn advection(&self) -> V {
        self.advection
    }

    fn kinetic_energy(&self) -> V {
        self.kinetic_energy
    }

    fn velocity(&self, axis: usize) -> V {
        along(&self.velocity, axis)
    }

    fn velocity_gradient(&self, component: usize, axis: usize) -> V {
        self.velocity_gradient.get(component).map_or(V::from(0.0), |row| along(row, axis))
    }

    fn width(&self, axis: usize) -> V {
        self.width.get(axis).copied().unwrap_or(self.width[0])
    }

    fn further(&self, number: usize) -> V {
        self.further.get(number).map_or(V::from(f64::NAN), |further| further[0])
    }

    fn further_laplacian(&self, number: usize) -> V {
        self.further.get(number).map_or(V::from(f64::NAN), |further| further[1])
    }

    fn further_advection(&self, number: usize) -> V {
        self.further.get(number).map_or(V::from(f64::NAN), |further| further[2])
    }
}
