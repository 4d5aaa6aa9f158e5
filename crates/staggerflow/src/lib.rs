//! Unsteady incompressible flow on staggered grids, with local pressure equations or projection.
//!
//! ```
//! use staggerflow::prelude::*;
//!
//! // A square cavity whose lid slides along x.
//! let mut flow: Flow<f64, 2> = Flow::builder(Grid::uniform([16, 16], [1.0, 1.0])?)
//!     .viscosity(0.01)
//!     .model(Gpe::default())
//!     .mach(0.1)
//!     .boundary(Side::XLow, Boundary::wall())
//!     .boundary(Side::XHigh, Boundary::wall())
//!     .boundary(Side::YLow, Boundary::wall())
//!     .boundary(Side::YHigh, Boundary::moving_wall([1.0, 0.0]))
//!     .build()?;
//! flow.advance_to(1.0)?;
//!
//! // What the lid drags along comes back through the middle.
//! assert!(flow.sample(Quantity::Velocity(0), [0.5, 0.5])? < -0.1);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! The [`prelude`] has what most programs need. Each other module is a crate, `staggerflow-NAME`,
//! that can also be used alone.
//!
//! | feature | modules | |
//! |---|---|---|
//! | always | [`mesh`], [`engine`], [`closures`], [`rk`], [`poisson`], [`geometry`], [`graph`], [`flow`], [`steady`] | the solver and its parts |
//! | `io`, the default | `case`, `io` | case files, shape files, results, pictures and checkpoints |
//! | `gpu`, which `io` has | `gpu` | steps on a GPU |
//! | `conformance` | `conformance` | property tests for a closure, a term or an eddy viscosity |
//! | `mpi` | `mpi` | runs across machines; it needs Open MPI or MPICH |
//! | `nalgebra` | | [`rk`] integrates nalgebra vectors, as it does by default when used alone; 2D fields as matrices |
//! | `ndarray` | | fields as arrays |

#[cfg(feature = "io")]
pub use staggerflow_case as case;
pub use staggerflow_closures as closures;
#[cfg(feature = "conformance")]
pub use staggerflow_conformance as conformance;
pub use staggerflow_engine as engine;
pub use staggerflow_flow as flow;
pub use staggerflow_geometry as geometry;
#[cfg(feature = "gpu")]
pub use staggerflow_gpu as gpu;
pub use staggerflow_graph as graph;
#[cfg(feature = "io")]
pub use staggerflow_io as io;
pub use staggerflow_mesh as mesh;
#[cfg(feature = "mpi")]
pub use staggerflow_mpi as mpi;
pub use staggerflow_poisson as poisson;
pub use staggerflow_rk as rk;
pub use staggerflow_steady as steady;

/// What it takes to set up a flow, run it, and write a closure, a term or an eddy viscosity.
pub mod prelude {
    #[cfg(feature = "io")]
    pub use crate::case::Case;
    pub use crate::closures::{
        Acm, Amd, Cell, Closure, Edac, EddyViscosity, Envelope, Gpe, Krlns, Limits, Medium, Parcel,
        Resolved, Sci, Site, Smagorinsky, Term, TermLimits, Viscosity, Vreman, Wale,
    };
    pub use crate::flow::{
        Automatic, Body, Boundary, Conductor, Diffusion, Every, Flow, Freedom, Mechanics, Model,
        Noise, Projection, Quantity, Scalar, Spectrum, SplitExplicit, UntilSteady,
    };
    pub use crate::geometry::{Cuboid, Cylinder, Scan, Shape, Sphere, Surface};
    #[cfg(feature = "gpu")]
    pub use crate::gpu::Gpu;
    #[cfg(feature = "io")]
    pub use crate::io::Run;
    pub use crate::mesh::{Axis, Field, Grid, Location, Number, Order, Profile, Side};
    pub use crate::rk::{Imex, Scheme};
    pub use crate::steady::SteadySolver;
}
