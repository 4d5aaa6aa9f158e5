//! The hot loop: momentum and the closure, for one block.

use staggerflow_closures::{Acm, Cell, Closure, Medium};
use staggerflow_engine::Pack;
use staggerflow_mesh::stencil::{
    self, HERE, Offset, Samples, add_convection_along, add_gradient, add_second_derivative,
};
use staggerflow_mesh::{Location, Number, Real, for_axes};

use super::Stage;
use super::table::{PackValues, Values};
use staggerflow_engine::raw::{Buffer, Kernel, Packs, Place, Slot, strips};

/// With `CLOSED` false the closure is not used, and the pressure is left out.
pub(super) struct Momentum<'a, T, C, const D: usize, const CLOSED: bool> {
    pub(super) closure: &'a C,
    pub(super) medium: Medium,
    pub(super) coefficient: Values<'a, T, D>,
    pub(super) stage: &'a Stage,
    pub(super) y: &'a [Buffer<T>],
    pub(super) z: &'a [Buffer<T>],
}

impl<'a, T: Real, const D: usize> Momentum<'a, T, Acm, D, false> {
    pub(super) fn without_pressure(
        medium: Medium,
        stage: &'a Stage,
        y: &'a [Buffer<T>],
        z: &'a [Buffer<T>],
    ) -> Self {
        Self { closure: &Acm, medium, coefficient: Values::Uniform(T::zero()), stage, y, z }
    }
}

impl<T: Real, C: Closure, const D: usize, const CLOSED: bool> Kernel<T, D, 1>
    for Momentum<'_, T, C, D, CLOSED>
{
    type Output = ();

    #[inline(always)]
    fn run<P: Pack<Scalar = T>>(self, packs: impl Packs<P, D, 1>) {
        self.run_with(self.closure, packs);
    }

    /// A task of two references gets them as arguments, which are known not to change. Only then
    /// do the closure's constants leave the loop.
    #[inline(always)]
    fn launch<P: Pack<Scalar = T>>(self, packs: impl Packs<P, D, 1>) {
        let (closure, rest) = (self.closure, &(self, packs));
        P::vectorize(
            #[inline(always)]
            move || rest.0.run_with::<P>(closure, rest.1),
        );
    }
}

impl<T: Real, C: Closure, const D: usize, const CLOSED: bool> Momentum<'_, T, C, D, CLOSED> {
    #[inline(always)]
    fn run_with<P: Pack<Scalar = T>>(&self, closure: &C, packs: impl Packs<P, D, 1>) {
        let block = packs.block();
        let (stage, medium, coefficient) = (*self.stage, self.medium, self.coefficient.over(block));
        let (velocity, variable) = (strips(self.y, block), self.y[D].strip(block));
        let (new_velocity, new_variable) = (strips(self.z, block), self.z[D].strip(block));
        let (has_momentum, unit, dt) = stage.scaled();
        let (unit, diffusion, dt) = (P::from(unit), P::from(dt * medium.viscosity()), P::from(dt));
        packs.for_each(
            #[inline(always)]
            |slot, spacing| {
                let (u, s) = (slot.in_each(&velocity), variable.around(slot));

                // Changes are summed apart from the state, which is then rounded only once.
                let (mut du, mut ds) = ([P::from(0.0); D], P::from(0.0));
                if has_momentum {
                    for_axes!(i in D, {
                        du[i] = u[i].at(HERE) - new_velocity[i].load(slot);
                    });
                    ds = s.at(HERE) - new_variable.load(slot);
                }
                // Axis by axis, since the components then share loads while those are in registers.
                for_axes!(axis in D, {
                    for_axes!(i in D, {
                        let face = Location::Face(i);
                        du[i] = add_second_derivative(du[i], diffusion, spacing, &u[i], face, axis);
                    });
                    for_axes!(i in D, {
                        du[i] = add_convection_along(du[i], -dt, spacing, &u, i, axis);
                    });
                });
                if CLOSED {
                    let pressure = Pressure { closure, velocity: &u, variable: &s };
                    for_axes!(i in D, {
                        du[i] = add_gradient(du[i], -dt, spacing, &pressure, i);
                    });
                    let cell =
                        View { pressure, spacing, slot, coefficient, medium, time: stage.time };
                    ds = closure.rate(&cell).mul_add(dt, ds).mul_add(unit, s.at(HERE));
                }
                for_axes!(i in D, {
                    du[i] = du[i].mul_add(unit, u[i].at(HERE));
                });
                // Stores come last, or the compiler would load every value again after one.
                if CLOSED {
                    new_variable.store(slot, ds);
                }
                for_axes!(i in D, {
                    new_velocity[i].store(slot, du[i]);
                });
            },
        );
    }
}

/// The pressure that a closure makes of the state. It reaches no further than convection does,
/// even when it needs the kinetic energy of the cell before.
pub(super) struct Pressure<'a, C, S, const D: usize> {
    pub(super) closure: &'a C,
    pub(super) velocity: &'a [S; D],
    pub(super) variable: &'a S,
}

impl<V: Number, C: Closure, S: Samples<V>, const D: usize> Samples<V> for Pressure<'_, C, S, D> {
    #[inline(always)]
    fn at(&self, offset: Offset) -> V {
        self.closure
            .pressure(self.variable.at(offset), stencil::kinetic_energy(self.velocity, offset))
    }
}

/// Adding to this is no operation, which adding to +0 is not.
const NOTHING: f64 = -0.0;

/// What a closure sees of a pack of cells.
struct View<'a, P: Pack, C, S, M, const D: usize> {
    pressure: Pressure<'a, C, S, D>,
    spacing: &'a M,

    slot: Slot<P, 1>,
    coefficient: PackValues<'a, P::Scalar, D>,
    medium: Medium,
    time: f64,
}

impl<P: Pack, C, S: Samples<P>, M: Place<P, D>, const D: usize> Cell for View<'_, P, C, S, M, D> {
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
        self.pressure.variable.at(HERE)
    }

    #[inline(always)]
    fn coefficient(&self) -> P {
        self.coefficient.load(self.slot)
    }

    #[inline(always)]
    fn divergence(&self) -> P {
        stencil::add_divergence(NOTHING.into(), 1.0.into(), self.spacing, self.pressure.velocity)
    }

    #[inline(always)]
    fn compression(&self) -> P {
        let scale = -self.medium.sound_speed() * self.medium.sound_speed();
        stencil::add_divergence(NOTHING.into(), scale.into(), self.spacing, self.pressure.velocity)
    }

    #[inline(always)]
    fn laplacian(&self) -> P {
        let variable = self.pressure.variable;
        stencil::add_laplacian(NOTHING.into(), 1.0.into(), self.spacing, variable, Location::Center)
    }

    #[inline(always)]
    fn advection(&self) -> P {
        let Pressure { velocity, variable, .. } = self.pressure;
        stencil::add_advection(NOTHING.into(), 1.0.into(), self.spacing, velocity, variable)
    }

    #[inline(always)]
    fn kinetic_energy(&self) -> P {
        stencil::kinetic_energy(self.pressure.velocity, HERE)
    }
}
