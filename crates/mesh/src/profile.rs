use std::fmt;
use std::sync::Arc;

use crate::enclosure::Affine;
use crate::{Enclosure, Interval};

type Function = Arc<dyn Fn([f64; 3], f64) -> f64 + Send + Sync>;

/// A given function of position and time: an initial field, a force, a boundary value.
///
/// The constructor tells what it depends on, so that a solver evaluates it no more often than it
/// must. Positions have three coordinates; z is zero in 2D.
///
/// ```
/// use staggerflow_mesh::Profile;
///
/// let parabola = Profile::steady(|[_, y, _]| 4.0 * y * (1.0 - y));
/// assert_eq!(parabola.at([0.0, 0.5], 7.0), 1.0);
/// assert_eq!(Profile::from(2.0).as_constant(), Some(2.0));
/// ```
#[derive(Clone)]
pub struct Profile {
    function: Function,
    varies_in_space: bool,
    varies_in_time: bool,
    enclosure: Option<Arc<dyn Enclosure>>,
}

impl Profile {
    /// A function of position alone.
    pub fn steady(function: impl Fn([f64; 3]) -> f64 + Send + Sync + 'static) -> Self {
        Self { varies_in_time: false, ..Self::unsteady(move |position, _| function(position)) }
    }

    /// A function of time alone.
    pub fn of_time(function: impl Fn(f64) -> f64 + Send + Sync + 'static) -> Self {
        Self { varies_in_space: false, ..Self::unsteady(move |_, time| function(time)) }
    }

    /// A function of position and time.
    pub fn unsteady(function: impl Fn([f64; 3], f64) -> f64 + Send + Sync + 'static) -> Self {
        let function = Arc::new(function);
        Self { function, varies_in_space: true, varies_in_time: true, enclosure: None }
    }

    /// Adds what is known of its formula. A solver then finds its pulses however short and local
    /// they are, and steps exactly to its jumps. Without that, it has only samples to go by.
    #[must_use]
    pub fn with_enclosure(self, enclosure: impl Enclosure + 'static) -> Self {
        Self { enclosure: Some(Arc::new(enclosure)), ..self }
    }

    /// Tells that it has its peaks and its jumps where another has, from which it was made.
    #[must_use]
    pub fn peaking_as(self, other: &Self) -> Self {
        Self { enclosure: other.mapped_enclosure(1.0, Interval::ALL), ..self }
    }

    /// What is known of its formula.
    pub fn enclosure(&self) -> Option<&dyn Enclosure> {
        self.enclosure.as_deref()
    }

    /// The function `scale · self + offset`.
    #[must_use]
    pub fn affine(&self, scale: f64, offset: f64) -> Self {
        if (scale, offset) == (1.0, 0.0) {
            return self.clone();
        }
        let inner = self.function.clone();
        Self {
            function: Arc::new(move |position, time| inner(position, time) * scale + offset),
            enclosure: self.mapped_enclosure(scale, offset.into()),
            ..*self
        }
    }

    fn mapped_enclosure(&self, scale: f64, offset: Interval) -> Option<Arc<dyn Enclosure>> {
        Some(Arc::new(Affine { inner: self.enclosure.clone()?, scale, offset }))
    }

    /// The value at a position, given by two or three coordinates, and a time.
    #[inline]
    pub fn at<const D: usize>(&self, position: [f64; D], time: f64) -> f64 {
        let coordinate = |axis: usize| position.get(axis).copied().unwrap_or(0.0);
        (self.function)([coordinate(0), coordinate(1), coordinate(2)], time)
    }

    /// The value, if it was made from a number.
    pub fn as_constant(&self) -> Option<f64> {
        (!self.varies_in_space && !self.varies_in_time).then(|| self.at([], 0.0))
    }

    /// Whether it may depend on position.
    pub fn varies_in_space(&self) -> bool {
        self.varies_in_space
    }

    /// Whether it may depend on time.
    pub fn varies_in_time(&self) -> bool {
        self.varies_in_time
    }
}

impl From<f64> for Profile {
    fn from(value: f64) -> Self {
        Self { varies_in_time: false, ..Self::of_time(move |_| value) }
    }
}

impl Default for Profile {
    fn default() -> Self {
        Self::from(0.0)
    }
}

impl fmt::Debug for Profile {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.as_constant() {
            Some(value) => write!(f, "Profile({value})"),
            None => f.write_str("Profile(function)"),
        }
    }
}
