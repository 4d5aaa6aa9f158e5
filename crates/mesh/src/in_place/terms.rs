//! Each stencil, bound to the fields that it reads.

use super::walk::Place;
use crate::{Location, Real, View, stencil};

pub(super) trait Term<const D: usize> {
    /// `scale` times its value. `axis` is the component, if it has any.
    fn at(&self, place: impl Place<D>, scale: f64, axis: usize) -> f64;
}

pub(super) struct Convection<'a, T, const D: usize>(pub(super) [View<'a, T, D>; D]);

impl<T: Real, const D: usize> Term<D> for Convection<'_, T, D> {
    #[inline(always)]
    fn at(&self, place: impl Place<D>, scale: f64, axis: usize) -> f64 {
        stencil::add_convection(0.0, scale, &place, &place.velocity(&self.0), axis)
    }
}

pub(super) struct Viscous<'a, T, const D: usize>(pub(super) [View<'a, T, D>; D]);

impl<T: Real, const D: usize> Term<D> for Viscous<'_, T, D> {
    #[inline(always)]
    fn at(&self, place: impl Place<D>, scale: f64, axis: usize) -> f64 {
        let own = place.around(&self.0[axis], Location::Face(axis));
        stencil::add_laplacian(0.0, scale, &place, &own, Location::Face(axis))
    }
}

pub(super) struct Gradient<'a, T, const D: usize>(pub(super) View<'a, T, D>);

impl<T: Real, const D: usize> Term<D> for Gradient<'_, T, D> {
    #[inline(always)]
    fn at(&self, place: impl Place<D>, scale: f64, axis: usize) -> f64 {
        stencil::add_gradient(0.0, scale, &place, &place.around(&self.0, Location::Center), axis)
    }
}

pub(super) struct Divergence<'a, T, const D: usize>(pub(super) [View<'a, T, D>; D]);

impl<T: Real, const D: usize> Term<D> for Divergence<'_, T, D> {
    #[inline(always)]
    fn at(&self, place: impl Place<D>, scale: f64, _: usize) -> f64 {
        stencil::add_divergence(0.0, scale, &place, &place.velocity(&self.0))
    }
}

pub(super) struct Laplacian<'a, T, const D: usize>(pub(super) View<'a, T, D>);

impl<T: Real, const D: usize> Term<D> for Laplacian<'_, T, D> {
    #[inline(always)]
    fn at(&self, place: impl Place<D>, scale: f64, _: usize) -> f64 {
        stencil::add_laplacian(
            0.0,
            scale,
            &place,
            &place.around(&self.0, Location::Center),
            Location::Center,
        )
    }
}

pub(super) struct Advection<'a, T, const D: usize>(
    pub(super) [View<'a, T, D>; D],
    pub(super) View<'a, T, D>,
);

impl<T: Real, const D: usize> Term<D> for Advection<'_, T, D> {
    #[inline(always)]
    fn at(&self, place: impl Place<D>, scale: f64, _: usize) -> f64 {
        let (velocity, field) = (place.velocity(&self.0), place.around(&self.1, Location::Center));
        stencil::add_advection(0.0, scale, &place, &velocity, &field)
    }
}
