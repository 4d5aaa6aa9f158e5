//! What a loop over a block is, and what it is given.

use std::ops::Range;

use staggerflow_mesh::Real;
use staggerflow_mesh::stencil::Spacing;

use crate::Pack;
use crate::raw::{Block, Buffer, Slot};

/// A loop over one block, which starts on a cache line. `run`, and all that it calls on packs, must
/// be `#[inline(always)]`.
///
/// It reads at most `REACH` cells away along each axis. A read beyond that panics, in every build.
pub trait Kernel<T: Real, const D: usize, const REACH: usize>: Sized {
    /// Its result for a block.
    type Output;
    /// A kernel that does not is compiled for one kind of spacing only.
    const READS_SPACING: bool = true;
    /// A kernel that does not is never traced, and may hand its packs' lanes to the host.
    const RUNS_ON_DEVICES: bool = true;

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
pub trait Packs<P: Pack, const D: usize, const REACH: usize>: Copy {
    /// The geometry at one of them.
    type Place: Place<P, D>;

    /// The block.
    fn block(self) -> Block<D>;

    /// Visits them row by row. `visit` must be `#[inline(always)]`.
    fn for_each(self, visit: impl FnMut(Slot<P, REACH>, &Self::Place));

    /// The greatest of each of `N` values, over these cells of each row. All are infinite if the value
    /// that comes with them is not finite in some cell.
    #[inline(always)]
    fn maxima<const N: usize>(
        self,
        cells: &Range<usize>,
        mut values: impl FnMut(Slot<P, REACH>, &Self::Place) -> ([P; N], P),
    ) -> [f64; N] {
        let (zero, lowest) = (P::from(0.0), P::from(f64::NEG_INFINITY));
        // A maximum may drop a NaN, but a sum of products with zero keeps it.
        let (mut maxima, mut poison) = ([lowest; N], zero);
        self.for_each(
            #[inline(always)]
            |slot, place| {
                let (values, witness) = values(slot, place);
                poison = slot.within(cells, witness, zero).mul_add(zero, poison);
                for k in 0..N {
                    maxima[k] = maxima[k].max(slot.within(cells, values[k], lowest));
                }
            },
        );
        let mut result = [f64::INFINITY; N];
        for k in 0..if largest(poison) == 0.0 { N } else { 0 } {
            result[k] = largest(maxima[k]);
        }
        result
    }
}

/// The geometry at one pack.
pub trait Place<P: Pack, const D: usize>: Spacing<P, D> {
    /// One coordinate of the cell centres.
    fn center(&self, axis: usize) -> P;

    /// Its values in a list that has one for each stored index along an axis, and room for a pack beyond those.
    fn along(&self, axis: usize, list: &Buffer<P::Scalar>) -> P;
}

/// The largest lane, or infinity if any is NaN.
#[inline(always)]
fn largest<P: Pack>(pack: P) -> f64 {
    let mut lanes = [P::Scalar::default(); 16];
    pack.store(&mut lanes);
    let lanes = lanes[..P::LANES].iter().map(|lane| lane.as_f64());
    lanes.fold(
        f64::NEG_INFINITY,
        |most, lane| if lane.is_nan() { f64::INFINITY } else { most.max(lane) },
    )
}
