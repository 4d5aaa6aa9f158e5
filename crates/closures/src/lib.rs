//! Local pressure equations for incompressible flow.
//!
//! A [`Closure`] replaces the constraint `div u = 0` by an equation for a variable `s` that gives
//! the pressure `P`. With sound speed `c`, viscosity `ν` and `κ = ν / Pr`:
//!
//! | closure | `ds/dt` | `P` |
//! |---|---|---|
//! | [`Gpe`] | `-c² div u + κ lap s` | `s` |
//! | [`Acm`] | `-c² div u` | `s` |
//! | [`Edac`] | `-c² div u + κ lap s - u · grad s` | `s` |
//! | [`Krlns`] | `-c² div u + κ lap s` | `s + Ek` |
//! | [`Sci`] | `-c² div u - γ s` | `s` |
//!
//! One of your own is written as these are, and is compiled into the same vectorised sweep:
//!
//! ```
//! use staggerflow_closures::{Cell, Closure, Limits, Medium, Point};
//!
//! /// Pressure diffuses at a rate that does not depend on the viscosity.
//! struct Diffusive(f64);
//!
//! impl Closure for Diffusive {
//!     #[inline(always)]
//!     fn rate<C: Cell>(&self, cell: &C) -> C::Value {
//!         cell.compression() + cell.laplacian() * self.0
//!     }
//!
//!     fn limits(&self, medium: &Medium) -> Limits {
//!         Limits::acoustic(medium.sound_speed()).diffusivity(self.0)
//!     }
//! }
//!
//! let cell = Point::new(Medium::new(0.01, 10.0)).with_divergence(0.5).with_laplacian(4.0);
//! assert_eq!(Diffusive(0.25).rate(&cell), -49.0);
//! ```
//!
//! A [`Term`] is written in the same way, and adds a force or a source. So is an [`EddyViscosity`], which
//! stands for the turbulence that the grid does not resolve: [`Smagorinsky`], [`Wale`], [`Vreman`] or [`Amd`].
//! A [`Viscosity`] is the fluid's own, where that varies.

mod cell;
mod closure;
mod eddy;
pub mod inlining;
mod models;
mod point;
mod spot;
mod subgrid;
mod term;
mod viscosity;

pub use cell::{Cell, Medium};
pub use closure::{Closure, InvalidParameter, Limits, MAX_FURTHER_VARIABLES};
pub use eddy::{EddyViscosity, Resolved};
pub use models::{Acm, Edac, Gpe, Krlns, Sci};
pub use point::Point;
pub use spot::Spot;
pub use staggerflow_mesh::{Number, Profile};
pub use subgrid::{Amd, Smagorinsky, Vreman, Wale};
pub use term::{Envelope, MAX_TERM_INPUTS, Site, Term, TermLimits};
pub use viscosity::{Parcel, Sample, Viscosity};
