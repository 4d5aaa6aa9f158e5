//! The description of a flow: what is solved, and not how.

mod balance;
mod body;
mod boundary;
mod bounds;
mod checks;
mod course;
mod datum;
mod drives;
mod free;
mod lattice;
mod scalar;
mod speed;
mod wavenumbers;

pub(crate) use balance::Balance;
pub use body::{Body, Conductor};
pub(crate) use body::{Motion, Thermal, cross};
pub use boundary::Boundary;
pub(crate) use boundary::{Boundaries, Condition};
pub(crate) use bounds::{Bounds, SIGNS, first_level_without_push, side_pushes};
pub(crate) use course::{Course, angular, in_box, in_space, joined, linear};
pub(crate) use datum::{Datums, Hydrostatic};
pub(crate) use drives::{Drive, Drives, times_in};
pub(crate) use free::Figure;
pub use free::{BodyState, Freedom, Mechanics};
pub(crate) use lattice::{
    GOLDEN, Span, face_centers, lattice, longest_side, point_at, profile_of, rate_from, rate_of,
    rate_times, region, region_between,
};
pub use scalar::Scalar;
pub(crate) use scalar::{Fixed, Law};
pub(crate) use wavenumbers::{largest_wavenumber_squared, sound_wavenumber_squared, varying_axes};

use staggerflow_mesh::{Grid, Profile, Side};

use crate::error::Input;
use crate::noise::Noise;
use crate::quantity::Quantity;

#[derive(Debug, Clone)]
pub(crate) struct Problem<const D: usize> {
    pub(crate) grid: Grid<D>,
    /// If it varies by a law, a typical one.
    pub(crate) viscosity: f64,
    pub(crate) has_law: bool,
    pub(crate) density: f64,
    pub(crate) turbulent_prandtl: f64,
    pub(crate) reference_speed: f64,
    pub(crate) start: f64,
    pub(crate) duration: Option<f64>,
    pub(crate) datums: Vec<(Quantity, f64)>,
    /// The ranges of the fields that an edit will bring.
    pub(crate) ranges: Vec<(Quantity, Span)>,
    /// Further functions for the step to follow.
    pub(crate) followed: Vec<Profile>,
    pub(crate) boundaries: Boundaries<D>,
    pub(crate) force: [Profile; D],
    pub(crate) gravity: [f64; D],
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
            has_law: false,
            density: 1.0,
            turbulent_prandtl: 0.7,
            reference_speed: 1.0,
            start: 0.0,
            duration: None,
            datums: Vec::new(),
            ranges: Vec::new(),
            followed: Vec::new(),
            boundaries: Boundaries::default(),
            force: std::array::from_fn(|_| Profile::default()),
            gravity: [0.0; D],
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

    pub(crate) fn expected(&self, quantity: Quantity) -> Option<Span> {
        self.ranges.iter().rfind(|range| range.0 == quantity).map(|range| range.1)
    }

    /// Divides the pressures that are given by the density, as the equations have them.
    pub(crate) fn make_kinematic(&mut self) {
        let kinematic = |pressure: &Profile| pressure.affine(self.density.recip(), 0.0);
        self.pressure = self.pressure.as_ref().map(kinematic);
        for (side, pressure) in self.boundaries.clone().outflows() {
            self.boundaries.set(side, Boundary::outflow(kinematic(pressure)));
        }
        let datums = self.datums.iter_mut().filter(|datum| datum.0 == Quantity::Pressure);
        datums.for_each(|datum| datum.1 /= self.density);
    }

    pub(crate) fn has_free_bodies(&self) -> bool {
        self.bodies.iter().any(|body| body.mechanics.is_some())
    }

    /// Adds gravity to the force. Along a periodic axis, a mean pressure gradient carries the fluid and what the free bodies weigh more.
    pub(crate) fn add_gravity(&mut self) {
        let excess = |body: &Body<D>| {
            Some(body.mechanics.as_ref()?)
                .map(|own| body.count() as f64 * (own.mass() / self.density - own.figure.volume))
        };
        let carried = self.bodies.iter().filter_map(excess).sum::<f64>() / self.grid.volume();
        for a in (0..D).filter(|&a| self.gravity[a] != 0.0) {
            let part = if self.is_periodic(a) { -carried } else { 1.0 };
            self.force[a] = self.force[a].affine(1.0, part * self.gravity[a]);
        }
    }

    pub(crate) fn is_periodic(&self, axis: usize) -> bool {
        self.boundaries.get(Side::ALL[2 * axis]).is_none()
    }

    /// The values that a scalar has on the bodies.
    pub(crate) fn span_on_bodies(&self, drives: &Drives<D>, scalar: &str) -> Span {
        let holders = self.bodies.iter().filter(|body| body.value_of(scalar).is_some());
        let spans =
            holders.map(|body| drives.span(&Input::BodyScalar(body.name.clone(), scalar.into())));
        spans.fold(Span::EMPTY, Span::join)
    }

    /// Roughly how far the bodies' fluxes and sources can move a scalar, either way, if it diffuses over at most this length.
    pub(crate) fn rise_by_bodies(
        &self,
        drives: &Drives<D>,
        scalar: &Scalar<D>,
        length: f64,
    ) -> Span {
        let finest = self
            .grid
            .axes()
            .iter()
            .map(|axis| axis.length() / axis.cells() as f64)
            .fold(length, f64::min);
        let depth = (scalar.diffusivity * drives.horizon).sqrt().max(finest);
        let per_flux = drives.horizon / depth * (length / depth).min(1.0);
        let rise = |body: &Body<D>| {
            let per_supply = match body.thermal(&scalar.name)? {
                Thermal::Value(_) => return None,
                Thermal::Flux(_) => per_flux,
                Thermal::Conducts(own) => {
                    drives.horizon.min(own.capacity * 0.5 * body.radius(length) * per_flux)
                }
            };
            let supply = drives.span(&Input::BodySupply(body.name.clone(), scalar.name.clone()));
            Some(Span::from_ends(supply.ends().map(|end| end * per_supply)))
        };
        self.bodies.iter().filter_map(rise).fold(Span::from_ends([0.0; 2]), Span::join)
    }

    pub(crate) fn duplicate_name(&self) -> Option<String> {
        let names: Vec<&str> = self.scalars.iter().map(|scalar| scalar.name.as_str()).collect();
        (0..names.len()).find(|&i| names[..i].contains(&names[i])).map(|i| names[i].into())
    }

    /// The least of the viscosity and of the diffusivities that an implicit step solves for.
    pub(crate) fn least_diffusivity(&self) -> f64 {
        let staged = self.scalars.iter().filter(|scalar| !scalar.is_monotone());
        staged.map(|scalar| scalar.diffusivity).fold(self.viscosity, f64::min)
    }
}
