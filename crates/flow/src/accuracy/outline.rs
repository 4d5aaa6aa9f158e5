//! What the estimates read of a flow. It has no precision, so they are compiled half as often.

use staggerflow_mesh::{Grid, Real};

use super::Monitor;
use crate::march::{Bounds, TermRates};
use crate::problem::{Boundaries, Drives, Scalar};

#[derive(Clone, Copy)]
pub(super) struct Outline<'a, const D: usize> {
    pub(super) grid: &'a Grid<D>,
    pub(super) boundaries: &'a Boundaries<D>,
    pub(super) scalars: &'a [Scalar<D>],
    pub(super) bounds: &'a [Bounds],
    pub(super) drives: &'a Drives<D>,
    pub(super) viscosity: f64,
    pub(super) terms: TermRates,
    pub(super) has_bodies: bool,
    pub(super) was_moving: bool,
}

impl<T: Real, const D: usize> Monitor<'_, T, D> {
    pub(super) fn outline(&self) -> Outline<'_, D> {
        let on = &self.march.equations;
        Outline {
            grid: self.march.grid(),
            boundaries: &on.boundaries,
            scalars: &on.scalars,
            bounds: &self.march.bounds,
            drives: &self.march.drives,
            viscosity: on.medium.viscosity(),
            terms: self.march.extremes.terms,
            has_bodies: on.bodies.is_some(),
            was_moving: self.watch.was_moving,
        }
    }
}
