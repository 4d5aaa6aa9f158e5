//! Halo exchange and reductions over MPI, for staggerflow.
//!
//! Give [`World`] to a flow's builder or to a run, as their `peers`. All of this crate is behind
//! its feature `mpi`, which needs Open MPI or MPICH, and libclang, to build.
//!
//! ```
//! # #[cfg(feature = "mpi")] {
//! use staggerflow_mesh::{Grid, Location, Partition, Peers};
//!
//! let world = staggerflow_mpi::World::start()?;
//! let partition = Partition::new(&Grid::uniform([101, 67], [1.0, 1.0])?, world.clone(), 3)?;
//!
//! let [columns, rows] = partition.share(Location::Center);
//! let mut cells = [(columns.len() * rows.len()) as f64];
//! world.sum(&mut cells);
//! assert_eq!(cells, [101.0 * 67.0]);
//! # }
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

#[cfg(feature = "mpi")]
mod world;

#[cfg(feature = "mpi")]
pub use world::{MpiError, World};
