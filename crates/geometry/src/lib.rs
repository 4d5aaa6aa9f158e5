//! Shapes for the bodies in a flow: primitives, functions, and surfaces from files.
//!
//! ```
//! use staggerflow_geometry::{Shape, Sphere, Surface};
//!
//! let disc = Sphere::new([0.0, 0.0], 0.5)?;
//! assert!(disc.contains([0.3, 0.3]));
//!
//! // Any function that is negative inside is a shape.
//! let ellipse = |[x, y]: [f64; 2]| x * x + 4.0 * y * y - 1.0;
//! assert!((ellipse.crossing([0.0, 2.0], [0.0, 0.0]).unwrap() - 0.75).abs() < 1e-6);
//!
//! let wedge = Surface::outline(&[[0.0, 0.0], [2.0, -0.5], [2.0, 0.5]])?;
//! assert_eq!(wedge.bounds(), [[0.0, 2.0], [-0.5, 0.5]]);
//! # Ok::<(), staggerflow_geometry::GeometryError>(())
//! ```
//!
//! The feature `files`, which is on by default, reads STL, OBJ, airfoil and `.npy` files.

mod error;
mod facet;
#[cfg(feature = "files")]
mod files;
mod primitives;
mod scan;
mod shape;
mod surface;
mod vector;

pub use error::GeometryError;
pub use primitives::{Cuboid, Cylinder, Sphere};
pub use scan::{Beyond, Scan};
pub use shape::Shape;
pub use surface::Surface;
