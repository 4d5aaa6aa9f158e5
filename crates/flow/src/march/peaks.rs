//! The kernels that find the largest values in a row.

use std::array;
use std::ops::Range;

use staggerflow_engine::Pack;
use staggerflow_engine::raw::{Block, Buffer, Kernel, Packs, Row, strips};
use staggerflow_mesh::stencil::{Factor, HERE, Samples, Spacing};
use staggerflow_mesh::{Real, for_axes};

pub(super) fn larger<const N: usize>(a: [f64; N], b: [f64; N]) -> [f64; N] {
    array::from_fn(|i| a[i].max(b[i]))
}

/// A block that starts on a cache line, and the row's cells in it. Beyond a halo, a rank's own
/// cells need not start on one.
pub(super) fn aligned<T, const D: usize>(row: Row<D>) -> (Block<D>, Range<usize>) {
    let aligned = row.aligned::<T>();
    (aligned.into(), aligned.len - row.len..aligned.len)
}

/// The largest convective rate and squared speed; infinite if a value is not finite.
pub(super) struct Peaks<'a, T> {
    pub(super) state: &'a [Buffer<T>],
    pub(super) cells: Range<usize>,
}

impl<T: Real, const D: usize> Kernel<T, D, 0> for Peaks<'_, T> {
    type Output = [f64; 2];

    #[inline(always)]
    fn run<P: Pack<Scalar = T>>(self, packs: impl Packs<P, D, 0>) -> [f64; 2] {
        let block = packs.block();
        let (velocity, variable, zero) =
            (strips(self.state, block), self.state[D].strip(block), P::from(0.0));
        // A maximum may drop a NaN, but a sum of products with zero keeps it.
        let (mut peaks, mut poison) = ([zero; 2], zero);
        packs.for_each(
            #[inline(always)]
            |slot, spacing| {
                let (mut rate, mut squares) = (zero, zero);
                for axis in 0..D {
                    let u = velocity[axis].load_within(slot, &self.cells);
                    rate = u.abs().mul_add(spacing.get(axis, Factor::InverseGap), rate);
                    squares = u.mul_add(u, squares);
                }
                poison = (squares + variable.load_within(slot, &self.cells)).mul_add(zero, poison);
                peaks = [peaks[0].max(rate), peaks[1].max(squares)];
            },
        );
        if largest(poison) == 0.0 {
            [largest(peaks[0]), largest(peaks[1])]
        } else {
            [f64::INFINITY; 2]
        }
    }
}

/// The largest of minus a scalar, of the scalar, and of the sum of its slopes along the axes.
/// The first two are infinite if a value is not finite.
pub(super) struct ScalarPeaks<'a, T> {
    pub(super) field: &'a Buffer<T>,
    /// Any of its values.
    pub(super) first: T,
    pub(super) cells: Range<usize>,
}

impl<T: Real, const D: usize> Kernel<T, D, 1> for ScalarPeaks<'_, T> {
    type Output = [f64; 3];
    // The general spacing serves, which saves build time.
    const READS_SPACING: bool = false;

    #[inline(always)]
    fn run<P: Pack<Scalar = T>>(self, packs: impl Packs<P, D, 1>) -> [f64; 3] {
        let (field, first, zero) =
            (self.field.strip(packs.block()), P::splat(self.first), P::from(0.0));
        let (mut peaks, mut poison) = ([-first, first, zero], zero);
        packs.for_each(
            #[inline(always)]
            |slot, spacing| {
                let (scalar, mut slope) = (field.around(slot), zero);
                for_axes!(axis in D, {
                    let rise = scalar.at(HERE.moved(axis, 1)) - scalar.at(HERE.moved(axis, -1));
                    slope = rise.abs().mul_add(spacing.get(axis, Factor::InverseWidth), slope);
                });
                let value = slot.within(&self.cells, field.load(slot), first);
                let slope = slot.within(&self.cells, slope * 0.5, zero);
                poison = value.mul_add(zero, poison);
                peaks = [peaks[0].max(-value), peaks[1].max(value), peaks[2].max(slope)];
            },
        );
        match largest(poison) {
            0.0 => [largest(peaks[0]), largest(peaks[1]), largest(peaks[2])],
            _ => [f64::INFINITY; 3],
        }
    }
}

/// The largest lane, or infinity if any is NaN.
#[inline(always)]
pub(super) fn largest<P: Pack>(pack: P) -> f64 {
    let mut lanes = [P::Scalar::default(); 16];
    pack.store(&mut lanes);
    let lanes = lanes[..P::LANES].iter().map(|lane| lane.as_f64());
    lanes.fold(f64::NEG_INFINITY, |most, lane| {
        if lane > most {
            lane
        } else if lane.is_nan() {
            f64::INFINITY
        } else {
            most
        }
    })
}
