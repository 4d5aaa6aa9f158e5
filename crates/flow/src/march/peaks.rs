//! The kernels that find the largest values in a state. All are infinite if a value is not finite.

use std::ops::Range;

use crate::equations::State;
use staggerflow_engine::Pack;
use staggerflow_engine::raw::{Buffer, Kernel, Packs, strips};
use staggerflow_mesh::stencil::{Factor, HERE, Samples, Spacing};
use staggerflow_mesh::{Real, for_axes};

/// The largest convective rate and squared speed.
pub(super) struct Peaks<'a, T, const D: usize> {
    pub(super) state: &'a State<T, D>,
    pub(super) cells: Range<usize>,
}

impl<T: Real, const D: usize> Kernel<T, D, 0> for Peaks<'_, T, D> {
    type Output = [f64; 2];

    #[inline(always)]
    fn run<P: Pack<Scalar = T>>(self, packs: impl Packs<P, D, 0>) -> [f64; 2] {
        let (velocity, variable) =
            (strips::<T, D>(self.state, packs.block()), self.state.variable().strip(packs.block()));
        packs.maxima(
            &self.cells,
            #[inline(always)]
            |slot, spacing| {
                let (mut rate, mut squares) = (P::from(0.0), P::from(0.0));
                for axis in 0..D {
                    let u = velocity[axis].load(slot);
                    rate = u.abs().mul_add(spacing.get(axis, Factor::InverseGap), rate);
                    squares = u.mul_add(u, squares);
                }
                ([rate, squares], squares + variable.load(slot))
            },
        )
    }
}

/// The largest of minus a scalar, of the scalar, and of the sum of its slopes along the axes.
pub(super) struct ScalarPeaks<'a, T> {
    pub(super) field: &'a Buffer<T>,
    pub(super) cells: Range<usize>,
}

impl<T: Real, const D: usize> Kernel<T, D, 1> for ScalarPeaks<'_, T> {
    type Output = [f64; 3];
    // The general spacing serves, which saves build time.
    const READS_SPACING: bool = false;

    #[inline(always)]
    fn run<P: Pack<Scalar = T>>(self, packs: impl Packs<P, D, 1>) -> [f64; 3] {
        let field = self.field.strip(packs.block());
        packs.maxima(
            &self.cells,
            #[inline(always)]
            |slot, spacing| {
                let (scalar, value, mut slope) =
                    (field.around(slot), field.load(slot), P::from(0.0));
                for_axes!(axis in D, {
                    let rise = scalar.at(HERE.moved(axis, 1)) - scalar.at(HERE.moved(axis, -1));
                    slope = rise.abs().mul_add(spacing.get(axis, Factor::InverseWidth), slope);
                });
                ([-value, value, slope * 0.5], value)
            },
        )
    }
}

/// The largest size of a field's values.
pub(super) struct Largest<'a, T> {
    pub(super) field: &'a Buffer<T>,
    pub(super) cells: Range<usize>,
}

impl<T: Real, const D: usize> Kernel<T, D, 0> for Largest<'_, T> {
    type Output = [f64; 1];
    const READS_SPACING: bool = false;

    #[inline(always)]
    fn run<P: Pack<Scalar = T>>(self, packs: impl Packs<P, D, 0>) -> [f64; 1] {
        let field = self.field.strip(packs.block());
        packs.maxima(
            &self.cells,
            #[inline(always)]
            |slot, _| ([field.load(slot).abs()], field.load(slot)),
        )
    }
}

/// The largest of minus a scalar and of the scalar, in the cells that hold any.
pub(super) struct FluidPeaks<'a, T> {
    pub(super) values: &'a Buffer<T>,
    pub(super) capacities: &'a Buffer<T>,
    pub(super) cells: Range<usize>,
}

impl<T: Real, const D: usize> Kernel<T, D, 0> for FluidPeaks<'_, T> {
    type Output = [f64; 2];
    const READS_SPACING: bool = false;

    #[inline(always)]
    fn run<P: Pack<Scalar = T>>(self, packs: impl Packs<P, D, 0>) -> [f64; 2] {
        let (values, capacities) =
            (self.values.strip(packs.block()), self.capacities.strip(packs.block()));
        let (zero, lowest) = (P::from(0.0), P::splat(T::min_value()));
        packs.maxima(
            &self.cells,
            #[inline(always)]
            |slot, _| {
                let (value, capacity) = (values.load(slot), capacities.load(slot));
                (
                    [zero.if_less(capacity, -value, lowest), zero.if_less(capacity, value, lowest)],
                    zero,
                )
            },
        )
    }
}
