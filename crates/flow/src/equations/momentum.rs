//! The hot loop: momentum and the closure, for one block.

use staggerflow_closures::{Cell, Closure, MAX_FURTHER_VARIABLES, Medium};
use staggerflow_engine::Pack;
use staggerflow_engine::raw::{Around, Block, Kernel, Packs, Place, Slot, Strip, per_axis, strips};
use staggerflow_mesh::stencil::{
    self, HERE, Offset, Samples, add_convection_along, add_gradient, add_second_derivative,
};
use staggerflow_mesh::{Location, Number, Real, for_axes};

use super::cell::View;
use super::table::Values;
use super::{Equations, State, Update};

/// `for n in 0..count`, unrolled as `for_axes!` is.
macro_rules! for_further {
    ($n:ident in $count:expr, $body:block) => {
        for_further!($n in $count, $body, 0 1 2 3)
    };
    ($n:ident in $count:expr, $body:block, $($each:literal)*) => {{$(
        if const { $count > $each } {
            let $n: usize = $each;
            $body
        }
    )*}};
}

/// What the pressure adds to a stage: a closure, or [`NoPressure`].
pub(super) trait PressurePart {
    /// Whether the variable is advanced.
    const IS_EVOLVED: bool;
    const FURTHER: usize = 0;

    /// Adds the pressure's force to `du`, and returns the variable's rate.
    fn act<P: Pack, S: Samples<P>, M: Place<P, D>, const D: usize, const R: usize>(
        &self,
        cell: &View<'_, P, S, M, D, R>,
        du: &mut [P; D],
        dt: P,
    ) -> P;

    #[inline(always)]
    fn further_rate<C: Cell>(&self, _number: usize, _cell: &C) -> C::Value {
        C::Value::from(0.0)
    }
}

/// For the projection, which adds its pressure afterwards.
pub(super) struct NoPressure;

impl PressurePart for NoPressure {
    const IS_EVOLVED: bool = false;

    #[inline(always)]
    fn act<P: Pack, S: Samples<P>, M: Place<P, D>, const D: usize, const R: usize>(
        &self,
        _: &View<'_, P, S, M, D, R>,
        _: &mut [P; D],
        _: P,
    ) -> P {
        P::from(0.0)
    }
}

impl<C: Closure> PressurePart for C {
    const IS_EVOLVED: bool = true;
    const FURTHER: usize = C::FURTHER_VARIABLES;

    #[inline(always)]
    fn further_rate<L: Cell>(&self, number: usize, cell: &L) -> L::Value {
        Closure::further_rate(self, number, cell)
    }

    #[inline(always)]
    fn act<P: Pack, S: Samples<P>, M: Place<P, D>, const D: usize, const R: usize>(
        &self,
        cell: &View<'_, P, S, M, D, R>,
        du: &mut [P; D],
        dt: P,
    ) -> P {
        let pressure = Pressure { closure: self, velocity: cell.velocity, variable: cell.variable };
        for_axes!(i in D, {
            du[i] = add_gradient(du[i], -dt, cell.spacing, &pressure, i);
        });
        self.rate(cell)
    }
}

/// Above second order, a closure adds its part to what the kernel without one has left.
pub(super) struct Momentum<'a, T, C, const D: usize> {
    pub(super) closure: &'a C,
    pub(super) medium: Medium,
    /// The factor of the Laplacian.
    pub(super) viscosity: f64,
    pub(super) coefficient: Values<'a, T, D>,
    pub(super) stage: &'a Update,
    pub(super) y: &'a State<T, D>,
    pub(super) z: &'a State<T, D>,
    /// The number of passes by which the projection's correction is ahead.
    pub(super) lead: usize,
}

impl<'a, T: Real, const D: usize> Momentum<'a, T, NoPressure, D> {
    pub(super) fn without_pressure(
        on: &Equations<T, D>,
        stage: &'a Update,
        y: &'a State<T, D>,
        z: &'a State<T, D>,
    ) -> Self {
        Self {
            closure: &NoPressure,
            medium: on.medium,
            viscosity: on.uniform_viscosity(),
            coefficient: Values::Uniform(T::zero()),
            stage,
            y,
            z,
            lead: 1,
        }
    }
}

impl<T: Real, C: PressurePart, const D: usize, const R: usize> Kernel<T, D, R>
    for Momentum<'_, T, C, D>
{
    type Output = ();

    #[inline(always)]
    fn run<P: Pack<Scalar = T>>(self, packs: impl Packs<P, D, R>) {
        self.run_with(self.closure, |_, _, _, _| (), packs);
    }

    /// A task of two references gets them as arguments, which are known not to change. Only then
    /// do the closure's constants leave the loop.
    #[inline(always)]
    fn launch<P: Pack<Scalar = T>>(self, packs: impl Packs<P, D, R>) {
        let (closure, rest) = (self.closure, &(self, packs));
        P::vectorize(
            #[inline(always)]
            move || rest.0.run_with::<P, _, R>(closure, |_, _, _, _| (), rest.1),
        );
    }
}

impl<T: Real, C: PressurePart, const D: usize> Momentum<'_, T, C, D> {
    /// Wide stencils share few loads, and together they would not fit the registers.
    #[inline(always)]
    fn move_each_component<P: Pack<Scalar = T>, const R: usize>(&self, packs: impl Packs<P, D, R>) {
        let (velocity, (has_carry, unit, dt)) =
            (strips(self.y, packs.block()), self.stage.scaled());
        let (unit, diffusion) = (P::from(unit), P::from(dt * self.viscosity));
        for_axes!(i in D, {
            let new = self.z[i].strip(packs.block());
            packs.for_each(
                #[inline(always)]
                |slot, spacing| {
                    let (u, old) = (slot.in_each(&velocity), velocity[i].load(slot));
                    let mut du = if has_carry { old - new.load(slot) } else { P::from(0.0) };
                    for_axes!(axis in D, {
                        du = add_second_derivative(du, diffusion, spacing, &u[i], Location::Face(i), axis);
                        du = add_convection_along(du, P::from(-dt), spacing, &u, i, axis);
                    });
                    new.store(slot, du.mul_add(unit, old));
                },
            );
        });
    }

    /// `force` may add to the velocity.
    #[inline(always)]
    pub(super) fn run_with<P: Pack<Scalar = T>, K: Packs<P, D, R>, const R: usize>(
        &self,
        closure: &C,
        force: impl Fn(&mut [P; D], &[Around<'_, T, P, D, R>; D], &K::Place, Slot<P, R>),
        packs: K,
    ) {
        if const { R > 1 && !C::IS_EVOLVED } {
            return self.move_each_component(packs);
        }
        let block = packs.block();
        let (stage, medium, coefficient) = (*self.stage, self.medium, self.coefficient.over(block));
        let (velocity, variable) = (strips(self.y, block), self.y.variable().strip(block));
        let (new_velocity, new_variable) = (strips(self.z, block), self.z.variable().strip(block));
        // Places beyond the closure's further variables are never used, and so cost nothing.
        let [further, new_further] =
            [further_strips::<T, C, D>(self.y, block), further_strips::<T, C, D>(self.z, block)];
        let (has_carry, unit, dt) = stage.scaled();
        let (unit, diffusion, dt) = (P::from(unit), P::from(dt * self.viscosity), P::from(dt));
        let ahead = self.lead + if D == 2 { block.count } else { 1 };
        packs.for_each(
            #[inline(always)]
            |slot, spacing| {
                let (u, s) = (slot.in_each(&velocity), variable.around(slot));
                // The projection's next correction has no arithmetic to hide its own wait for memory.
                if !C::IS_EVOLVED {
                    new_variable.prefetch(slot, ahead);
                    for_axes!(i in D, { velocity[i].prefetch(slot, ahead) });
                }

                // Changes are summed apart from the state, which is then rounded only once.
                let (mut du, mut ds) = ([P::from(0.0); D], P::from(0.0));
                if has_carry {
                    if const { R == 1 } {
                        for_axes!(i in D, {
                            du[i] = u[i].at(HERE) - new_velocity[i].load(slot);
                        });
                    }
                    ds = s.at(HERE) - new_variable.load(slot);
                }
                // A force joins the old velocity, since the chain of sums below is long enough.
                let mut old = [P::from(0.0); D];
                if const { R == 1 } {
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
                    for_axes!(i in D, {
                        old[i] = u[i].at(HERE);
                    });
                } else {
                    for_axes!(i in D, {
                        old[i] = new_velocity[i].load(slot);
                    });
                }
                force(&mut old, &u, spacing, slot);
                let mut dm = [P::from(0.0); MAX_FURTHER_VARIABLES];
                if C::IS_EVOLVED {
                    let around: [_; MAX_FURTHER_VARIABLES] = per_axis(
                        #[inline(always)]
                        |n| further[n].around(slot),
                    );
                    let cell = View {
                        further: &around[..C::FURTHER],
                        velocity: &u,
                        variable: &s,
                        spacing,
                        slot,
                        coefficient,
                        medium,
                        time: stage.time,
                    };
                    ds = closure.act(&cell, &mut du, dt).mul_add(dt, ds).mul_add(unit, s.at(HERE));
                    for_further!(n in C::FURTHER, {
                        let here = further[n].load(slot);
                        if has_carry {
                            dm[n] = here - new_further[n].load(slot);
                        }
                        let rate = closure.further_rate(n, &cell);
                        dm[n] = rate.mul_add(dt, dm[n]).mul_add(unit, here);
                    });
                }
                for_axes!(i in D, {
                    du[i] = du[i].mul_add(unit, old[i]);
                });
                // Stores come last, or the compiler would load every value again after one.
                if C::IS_EVOLVED {
                    new_variable.store(slot, ds);
                    for_further!(n in C::FURTHER, {
                        new_further[n].store(slot, dm[n]);
                    });
                }
                for_axes!(i in D, {
                    new_velocity[i].store(slot, du[i]);
                });
            },
        );
    }
}

#[inline(always)]
fn further_strips<T: Real, C: PressurePart, const D: usize>(
    state: &State<T, D>,
    block: Block<D>,
) -> [Strip<'_, T, D>; MAX_FURTHER_VARIABLES] {
    per_axis(
        #[inline(always)]
        |n| if n < C::FURTHER { &state.further()[n] } else { state.variable() }.strip(block),
    )
}

/// The pressure that a closure makes of the state. Its gradient reaches no further than the
/// divergence does, even when it needs the kinetic energy of the cell before.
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
