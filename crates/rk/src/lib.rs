//! Explicit Runge-Kutta schemes for any state, in low-storage (2N) or Butcher form, and implicit-explicit ones.
//!
//! ```
//! use staggerflow_rk::{Integrator, Scheme};
//! use std::f64::consts::PI;
//!
//! // Half a period of x'' = -x, as position and velocity.
//! let mut state = [1.0_f64, 0.0];
//! let mut integrator = Integrator::new(Scheme::carpenter_kennedy());
//! integrator.integrate(&mut state, 0.0..PI, 100, |_time, y, rate| rate.add_each([y[1], -y[0]]));
//! assert!((state[0] + 1.0).abs() < 1e-8);
//! ```
//!
//! A [`Scheme`] holds coefficients, and the order and stability bounds that follow from them.
//! An [`Integrator`] advances a slice, `Vec` or array of `f32` or `f64`, your own [`State`], or a
//! slice of numbers of your own.
//! An [`Imex`] scheme takes a stiff part implicitly.
//! The default feature `nalgebra` adds that crate's vectors and matrices.

mod imex;
mod integrator;
mod order;
mod scheme;
mod stability;
mod state;

pub use imex::Imex;
pub use integrator::{Integrator, Rate};
pub use scheme::{Scheme, SchemeError};
pub use state::State;
