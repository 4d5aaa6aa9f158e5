//! Runs stencils on grids: SIMD packs, cache tiles, threads, halos and devices. It knows no physics.
//!
//! A solver for diffusion, by forward Euler steps:
//!
//! ```
//! use staggerflow_engine::{Iteration, Update};
//! use staggerflow_mesh::stencil::{self, HERE, Samples, Spacing};
//! use staggerflow_mesh::{Field, Grid, Location, Number};
//! use std::f64::consts::TAU;
//!
//! /// The diffusivity times the step.
//! struct Diffusion(f64);
//!
//! // It reaches one cell.
//! impl Update<1> for Diffusion {
//!     #[inline(always)]
//!     fn next<V: Number, const D: usize>(&self, at: &impl Spacing<V, D>, old: &impl Samples<V>) -> V {
//!         stencil::add_laplacian(old.at(HERE), V::from(self.0), at, old, Location::Center)
//!     }
//! }
//!
//! let grid = Grid::uniform([67, 41], [1.0, 2.0])?;
//! let wave: Field<f32, 2> = Field::from_fn(&grid, Location::Center, |[x, _]| (TAU * x).sin());
//! let mut heat = Iteration::new(&wave, Diffusion(2e-5));
//! heat.advance(1000);
//!
//! let exact = wave.rms() * (-TAU * TAU * 0.02).exp();
//! assert!((heat.field().rms() / exact - 1.0).abs() < 1e-3);
//! # Ok::<(), staggerflow_mesh::MeshError>(())
//! ```
//!
//! That runs in the widest packs of the processor, on the current rayon pool, and makes many steps
//! in each trip through memory.
#![allow(missing_debug_implementations, reason = "the raw parts are views of whole grids")]

mod block;
mod buffer;
mod cursor;
mod device;
mod domain;
mod flush;
mod halo;
mod iteration;
mod kernel;
mod means;
mod memory;
mod metric;
mod pack;
mod pipeline;
mod point;
mod sparse;
mod sweeper;
mod threads;
mod tiles;

pub use iteration::{Iteration, Update};
pub use pack::{Pack, PackTask, VectorWidth, with_packs};

/// The parts from which the other staggerflow crates are built. They may change in any release.
///
/// Work is a number of *passes* over the grid, each a function of one [`Block`](raw::Block) of rows.
/// [`Sweeper::sweep`](raw::Sweeper::sweep) runs the rows in any order that these rules allow, and
/// no order changes a bit of the result:
///
/// - For each row, a pass reads only what earlier passes left within the domain's reach of it.
/// - It writes only that row, and the ghosts that belong to it.
/// - Outside a sweep, no thread writes a value that another uses.
/// - A [`Strip`](raw::Strip) is used only with the [`Slot`](raw::Slot)s of its own block.
/// - Nothing writes to a buffer while there is a [`view`](raw::Domain::view) of it.
///
/// Threads share buffers on the strength of these rules, which is why
/// [`Domain::new`](raw::Domain::new) is `unsafe`.
#[doc(hidden)]
pub mod raw {
    pub use crate::block::{Block, Row};
    pub use crate::buffer::{Around, Buffer, Slot, Strip, Strips, strips};
    pub use crate::cursor::{AnyCursor, CellKernel, Cursor, Near};
    pub use crate::device::{Link, Mirror, Spots, Traced, TracedCursor};
    pub use crate::domain::{Domain, End, Layout, per_axis};
    pub use crate::flush::{STEPS_PER_FLUSH, faintest};
    pub use crate::kernel::{Kernel, Packs, Place};
    pub use crate::means::Integrand;
    pub use crate::memory::prefetch;
    pub use crate::pack::vectorized;
    pub use crate::pipeline::{Footprint, Groups, Machine, Pipeline};
    pub use crate::point::{AnyPoint, Note, Notes, PointKernel};
    pub use crate::sparse::Sparse;
    pub use crate::sweeper::Sweeper;
    pub use crate::threads::{MOST_THREADS, run_together};
}
