//! The description of a flow: what is solved, and not how.

mod balance;
mod body;
mod boundary;
mod checks;
mod datum;
mod drives;
mod lattice;
mod scalar;

pub(crate) use balance::Balance;
pub use body::Body;
pub(crate) use body::{Motion, cross};
pub use boundary::Boundary;
pub(crate) use boundary::{Boundaries, Condition};
pub(crate) use datum::Datums;
pub(crate) use drives::{Drive, Drives, times_in};
pub(crate) use lattice::{GOLDEN, Span, lattice, longest_side, point_at, profile_of, rate_of};
pub use scalar::Scalar;
pub(crate) use scalar::{Fixed, Law};

use staggerflow_mesh::{Grid, Profile};

use crate::noise::Noise;
use crate::quantity::Quantity;

#[derive(Debug, Clone)]
pub(crate) struct Problem<const D: usize> {
    pub(crate) grid: Grid<D>,
    pub(crate) viscosity: f64,
    pub(crate) turbulent_prandtl: f64,
    pub(crate) reference_speed: f64,
    pub(crate) start: f64,
    pub(crate) duration: Option<f64>,
    pub(crate) datums: Vec<(Quantity, f64)>,
    pub(crate) boundaries: Boundaries<D>,
    pub(crate) force: [Profile; D],
    pub(crate) bulk_velocity: Vec<(usize, f64)>,
    pub(crate) bulk_viscosity: f64,
    /// Its rate, and the velocity that it draws the fluid to.
    pub(crate) sponge: Option<(Profile, [Profile; D])>,
    pub(crate) scalars: Vec<Scalar<D>>,
    pub(crate) bodies: Vec<Body<D>>,
    pub(crate) velocity: [Profile; D],
    pub(crate) noise: Vec<Noise>,
    pub(crate) pressure: Option<Profile>,
}

impl<const D: usize> Problem<D> {
    /// An inviscid fluid at rest in a periodic box.
    pub(crate) fn new(grid: Grid<D>) -> Self {
        Self {
            grid,
            viscosity: 0.0,
            turbulent_prandtl: 0.7,
            reference_speed: 1.0,
            start: 0.0,
            duration: None,
            datums: Vec::new(),
            boundaries: Boundaries::default(),
            force: std::array::from_fn(|_| Profile::default()),
            bulk_velocity: Vec::new(),
            bulk_viscosity: 0.0,
            sponge: None,
            scalars: Vec::new(),
            bodies: Vec::new(),
            velocity: std::array::from_fn(|_| Profile::default()),
            noise: Vec::new(),
            pressure: None,
        }
    }

    /// The time in which the reference speed crosses the box.
    pub(crate) fn crossing(&self) -> f64 {
        longest_side(&self.grid) / self.reference_speed
    }

    /// For how long the run is expected to last.
    pub(crate) fn horizon(&self) -> f64 {
        self.duration.unwrap_or(10.0 * self.crossing())
    }

    pub(crate) fn duplicate_name(&self) -> Option<String> {
        let names: Vec<&str> = self.scalars.iter().map(|scalar| scalar.name.as_str()).collect();
        (0..names.len()).find(|&i| names[..i].contains(&names[i])).map(|i| names[i].into())
    }
}
