//! Property tests, in one call, for any pressure closure. [`TermSuite`] has those of a term, and
//! [`EddySuite`] those of an eddy viscosity.
//!
//! ```no_run
//! use staggerflow_closures::{Cell, Closure, Limits, Medium};
//! use staggerflow_conformance::{Property, Suite};
//!
//! /// Its waves are twice as fast as it says.
//! #[derive(Clone)]
//! struct Hasty;
//!
//! impl Closure for Hasty {
//!     #[inline(always)]
//!     fn rate<C: Cell>(&self, cell: &C) -> C::Value {
//!         cell.compression() * 4.0
//!     }
//!
//!     fn limits(&self, medium: &Medium) -> Limits {
//!         Limits::acoustic(medium.sound_speed())
//!     }
//! }
//!
//! let error = Suite::new(Hasty).check().unwrap_err();
//! assert_eq!(error.failures()[0].property, Property::StepLimit);
//! ```
//!
//! Each [`Property`] is tried in the real solver, on small random grids and flows. The cases are
//! seeded, so a result repeats, and one that fails is shrunk. [`strategies`] has the same grids and
//! fields for tests of your own.

mod eddies;
mod failure;
mod properties;
pub mod strategies;
mod subject;
mod suite;
mod terms;
mod tracing;
mod trial;

pub use eddies::EddySuite;
pub use failure::{Failure, Nonconformance};
pub use properties::Property;
pub use suite::Suite;
pub use terms::TermSuite;
