//! What a closure sees of a pack of cells.
//!
//! The diffusion and advection of its variables, and the kinetic energy, change the flow only as
//! `Ma²`, and so stay at second order.

use staggerflow_closures::{Cell, Medium};
use staggerflow_engine::Pack;
use staggerflow_engine::raw::{Place, Slot};
use staggerflow_mesh::Location;
use staggerflow_mesh::stencil::{self, Factor, HERE, Samples, SecondOrder};

use super::table::PackValues;

/// Adding to this is no operation, which adding to +0 is not.
pub(super) const NOTHING: f64 = -0.0;

pub(super) struct View<'a, P: Pack, S, M, const D: usize, const R: usize> {
    pub(super) velocity: &'a [S; D],
    pub(super) variable: &'a S,
    pub(super) further: &'a [S],
    pub(super) spacing: &'a M,
    pub(super) slot: Slot<P, R>,
    pub(super) coefficient: PackValues<'a, P::Scalar, D>,
    pub(super) medium: Medium,
    pub(super) time: f64,
}

impl<P: Pack, S: Samples<P>, M: Place<P, D>, const D: usize, const R: usize> Cell
    for View<'_, P, S, M, D, R>
{
    type Value = P;

    #[inline(always)]
    fn medium(&self) -> Medium {
        self.medium
    }

    #[inline(always)]
    fn time(&self) -> f64 {
        self.time
    }

    #[inline(always)]
    fn position(&self, axis: usize) -> P {
        self.spacing.center(axis)
    }

    #[inline(always)]
    fn variable(&self) -> P {
        self.variable.at(HERE)
    }

    #[inline(always)]
    fn coefficient(&self) -> P {
        self.coefficient.load(self.slot)
    }

    #[inline(always)]
    fn divergence(&self) -> P {
        stencil::add_divergence(NOTHING.into(), 1.0.into(), self.spacing, self.velocity)
    }

    #[inline(always)]
    fn compression(&self) -> P {
        let scale = -self.medium.sound_speed() * self.medium.sound_speed();
        stencil::add_divergence(NOTHING.into(), scale.into(), self.spacing, self.velocity)
    }

    #[inline(always)]
    fn laplacian(&self) -> P {
        let variable = self.variable;
        stencil::add_laplacian(
            NOTHING.into(),
            1.0.into(),
            &SecondOrder(self.spacing),
            variable,
            Location::Center,
        )
    }

    #[inline(always)]
    fn advection(&self) -> P {
        let Self { velocity, variable, .. } = *self;
        stencil::add_advection(
            NOTHING.into(),
            1.0.into(),
            &SecondOrder(self.spacing),
            velocity,
            variable,
        )
    }

    #[inline(always)]
    fn kinetic_energy(&self) -> P {
        stencil::kinetic_energy(self.velocity, HERE)
    }

    #[inline(always)]
    fn velocity(&self, axis: usize) -> P {
        if axis >= D {
            return P::from(0.0);
        }
        stencil::interpolate(
            self.spacing,
            &self.velocity[axis],
            Location::Face(axis),
            Location::Center,
        )
    }

    #[inline(always)]
    fn velocity_gradient(&self, component: usize, axis: usize) -> P {
        if component >= D || axis >= D {
            return P::from(0.0);
        }
        stencil::derivative(
            self.spacing,
            &self.velocity[component],
            Location::Face(component),
            Location::Center,
            axis,
        )
    }

    #[inline(always)]
    fn width(&self, axis: usize) -> P {
        self.spacing.get(if axis < D { axis } else { 0 }, Factor::Width)
    }

    #[inline(always)]
    fn further(&self, number: usize) -> P {
        let Some(field) = self.further.get(number) else { return P::from(f64::NAN) };
        field.at(HERE)
    }

    #[inline(always)]
    fn further_laplacian(&self, number: usize) -> P {
        let Some(field) = self.further.get(number) else { return P::from(f64::NAN) };
        stencil::add_laplacian(
            NOTHING.into(),
            1.0.into(),
            &SecondOrder(self.spacing),
            field,
            Location::Center,
        )
    }

    #[inline(always)]
    fn further_advection(&self, number: usize) -> P {
        let Some(field) = self.further.get(number) else { return P::from(f64::NAN) };
        stencil::add_advection(
            NOTHING.into(),
            1.0.into(),
            &SecondOrder(self.spacing),
            self.velocity,
            field,
        )
    }
}
