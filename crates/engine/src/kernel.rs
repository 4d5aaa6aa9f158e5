//! What a loop over a block is, and what it is given.

use staggerflow_mesh::Real;
use staggerflow_mesh::stencil::Spacing;

use crate::Pack;
use crate::raw::{Block, Slot};

/// A loop over one block, which starts on a cache line. `run`, and all that it calls on packs, must
/// be `#[inline(always)]`.
///
/// It reads at most `REACH` cells away along each axis. A read beyond that panics, in every build.
pub trait Kernel<T: Real, const D: usize, const REACH: usize>: Sized {
    /// Its result for a block.
    type Output;
    /// A kernel that does not is compiled for one kind of spacing only.
    const READS_SPACING: bool = true;

    /// The loop.
    fn run<P: Pack<Scalar = T>>(self, packs: impl Packs<P, D, REACH>) -> Self::Output;

    /// Calls `run` with the pack's instructions enabled.
    #[inline(always)]
    fn launch<P: Pack<Scalar = T>>(self, packs: impl Packs<P, D, REACH>) -> Self::Output {
        P::vectorize(
            #[inline(always)]
            move || self.run::<P>(packs),
        )
    }
}

/// The packs that cover a block.
pub trait Packs<P, const D: usize, const REACH: usize>: Copy {
    /// The geometry at one of them.
    type Place: Place<P, D>;

    /// The block.
    fn block(self) -> Block<D>;

    /// Visits them row by row. `visit` must be `#[inline(always)]`.
    fn for_each(self, visit: impl FnMut(Slot<P, REACH>, &Self::Place));
}

/// The geometry at one pack.
pub trait Place<P, const D: usize>: Spacing<P, D> {
    /// One coordinate of the cell centres.
    fn center(&self, axis: usize) -> P;
}
