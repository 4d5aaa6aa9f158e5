//! A closure, compiled into the sweep and then stripped of its type.

use staggerflow_closures::inlining::is_closure_inlined;
use staggerflow_closures::{Closure, Gpe, Limits, Medium, Point};
use staggerflow_engine::Pack;
use staggerflow_engine::raw::{Block, Buffer, Kernel, Packs, Sweeper, Traced, strips};
use staggerflow_mesh::stencil::{HERE, Samples};
use staggerflow_mesh::{Profile, Real};

use super::momentum::{Momentum, Pressure};
use super::{Equations, Moment, State, Update, late_ghosts};

/// What a closure says of one point, and of itself, whatever its type.
pub(crate) trait Pointwise: Send + Sync {
    fn rate(&self, cell: &Point) -> f64;
    fn further_variables(&self) -> usize;
    fn further_rate(&self, number: usize, cell: &Point) -> f64;
    /// The name of its type, if it is not sure to be inlined.
    fn not_inlined(&self, medium: Medium) -> Option<&'static str>;
    fn pressure(&self, variable: f64, kinetic_energy: f64) -> f64;
    fn variable(&self, pressure: f64, kinetic_energy: f64) -> f64;
    fn limits(&self, medium: &Medium) -> Limits;
    fn coefficient(&self) -> Option<Profile>;
    fn as_gpe(&self) -> Option<Gpe>;
}

impl<C: Closure> Pointwise for C {
    fn rate(&self, cell: &Point) -> f64 {
        Closure::rate(self, cell)
    }

    fn further_variables(&self) -> usize {
        C::FURTHER_VARIABLES
    }

    fn further_rate(&self, number: usize, cell: &Point) -> f64 {
        Closure::further_rate(self, number, cell)
    }

    fn not_inlined(&self, medium: Medium) -> Option<&'static str> {
        (!is_closure_inlined(self, medium)).then(std::any::type_name::<C>)
    }

    fn pressure(&self, variable: f64, kinetic_energy: f64) -> f64 {
        Closure::pressure(self, variable, kinetic_energy)
    }

    fn variable(&self, pressure: f64, kinetic_energy: f64) -> f64 {
        Closure::variable(self, pressure, kinetic_energy)
    }

    fn limits(&self, medium: &Medium) -> Limits {
        Closure::limits(self, medium)
    }

    fn coefficient(&self) -> Option<Profile> {
        Closure::coefficient(self)
    }

    fn as_gpe(&self) -> Option<Gpe> {
        (self as &dyn std::any::Any).downcast_ref().copied()
    }
}

/// The loops that depend on the closure's type. A sweep calls one for each block.
pub(crate) trait CompiledClosure<T, const D: usize>: Pointwise {
    fn stage(
        &self,
        on: &Equations<T, D>,
        stage: &Update,
        y: &State<T, D>,
        z: &State<T, D>,
        block: Block<D>,
    );
    /// [`Pointwise::pressure`], in a kernel that is traced.
    fn traced_pressure(&self, variable: Traced<T>, kinetic_energy: Traced<T>) -> Traced<T>;
    /// Writes the pressure of a state, less that of any other.
    fn pressure_difference(
        &self,
        sweeper: &Sweeper<T, D>,
        state: &State<T, D>,
        less: Option<&State<T, D>>,
        to: &Buffer<T>,
        block: Block<D>,
    );
}

impl<T: Real, C: Closure, const D: usize> CompiledClosure<T, D> for C {
    #[inline(never)]
    fn stage(
        &self,
        on: &Equations<T, D>,
        stage: &Update,
        y: &State<T, D>,
        z: &State<T, D>,
        block: Block<D>,
    ) {
        on.sweeper.apply_near(prepare(self, on, stage, [y, z], block), block);
    }

    fn traced_pressure(&self, variable: Traced<T>, kinetic_energy: Traced<T>) -> Traced<T> {
        Closure::pressure(self, variable, kinetic_energy)
    }

    #[inline(never)]
    fn pressure_difference(
        &self,
        sweeper: &Sweeper<T, D>,
        state: &State<T, D>,
        less: Option<&State<T, D>>,
        to: &Buffer<T>,
        block: Block<D>,
    ) {
        sweeper.apply(PressureDifference { closure: self, state, less, to }, block);
    }
}

/// Fills the ghosts of the pressure beside a block, and returns its kernel.
#[inline(always)]
pub(super) fn prepare<'a, T: Real, C: Closure, const D: usize>(
    closure: &'a C,
    on: &'a Equations<T, D>,
    stage: &'a Update,
    [y, z]: [&'a State<T, D>; 2],
    block: Block<D>,
) -> Momentum<'a, T, C, D> {
    late_ghosts::fill_pressure(closure, on, y, block, stage.time);
    let coefficient = on.coefficient.over(&on.sweeper, block, Moment::At(stage.time));
    Momentum {
        closure,
        medium: on.medium,
        viscosity: on.uniform_viscosity(),
        coefficient,
        stage,
        y,
        z,
        lead: 0,
    }
}

struct PressureDifference<'a, T, C, const D: usize> {
    closure: &'a C,
    state: &'a State<T, D>,
    less: Option<&'a State<T, D>>,
    to: &'a Buffer<T>,
}

impl<T: Real, C: Closure, const D: usize> Kernel<T, D, 1> for PressureDifference<'_, T, C, D> {
    type Output = ();
    const READS_SPACING: bool = false;

    #[inline(always)]
    fn run<P: Pack<Scalar = T>>(self, packs: impl Packs<P, D, 1>) {
        let block = packs.block();
        let Self { closure, state: first, less, to } = self;
        let second = less.unwrap_or(first);
        let (first_u, first_s, to) =
            (strips(first, block), first.variable().strip(block), to.strip(block));
        let (second_u, second_s) = (strips(second, block), second.variable().strip(block));
        packs.for_each(
            #[inline(always)]
            |slot, _| {
                let first = Pressure {
                    closure,
                    velocity: &slot.in_each(&first_u),
                    variable: &first_s.around(slot),
                };
                let second = Pressure {
                    closure,
                    velocity: &slot.in_each(&second_u),
                    variable: &second_s.around(slot),
                };
                to.store(
                    slot,
                    if less.is_some() { first.at(HERE) - second.at(HERE) } else { first.at(HERE) },
                );
            },
        );
    }
}
