//! A closure, compiled into the sweep and then stripped of its type.

use staggerflow_closures::{Closure, Limits, Medium};
use staggerflow_mesh::internal::Pack;
use staggerflow_mesh::internal::stencil::HERE;
use staggerflow_mesh::internal::stencil::Samples;
use staggerflow_mesh::{Profile, Real};

use super::momentum::{Momentum, Pressure};
use super::{Equations, Moment, Stage, late_ghosts};
use crate::sweep::{Buffer, Kernel, Row, RowSpacing, Sweeper, strips};

/// All that depends on the closure's type. A sweep calls it once for each row.
pub(crate) trait CompiledClosure<T, const D: usize>: Send + Sync {
    fn stage(
        &self,
        on: &Equations<T, D>,
        stage: &Stage,
        y: &[Buffer<T>],
        z: &[Buffer<T>],
        row: Row<D>,
    );
    /// Writes the pressure of the first state less that of the second.
    fn pressure_difference(
        &self,
        sweeper: &Sweeper<T, D>,
        states: [&[Buffer<T>]; 2],
        to: &Buffer<T>,
        row: Row<D>,
    );
    fn pressure(&self, variable: f64, kinetic_energy: f64) -> f64;
    fn variable(&self, pressure: f64, kinetic_energy: f64) -> f64;
    fn limits(&self, medium: &Medium) -> Limits;
    fn coefficient(&self) -> Option<Profile>;
}

impl<T: Real, C: Closure, const D: usize> CompiledClosure<T, D> for C {
    fn stage(
        &self,
        on: &Equations<T, D>,
        stage: &Stage,
        y: &[Buffer<T>],
        z: &[Buffer<T>],
        row: Row<D>,
    ) {
        let domain = &on.sweeper.domain;
        late_ghosts::fill_pressure(self, on, y, row, stage.time);
        let coefficient = on.coefficient.along(domain, row, Moment::At(stage.time));
        let kernel: Momentum<'_, T, C, D, true> =
            Momentum { closure: self, medium: on.medium, coefficient, stage, y, z };
        on.sweeper.apply(kernel, row);
    }

    fn pressure_difference(
        &self,
        sweeper: &Sweeper<T, D>,
        states: [&[Buffer<T>]; 2],
        to: &Buffer<T>,
        row: Row<D>,
    ) {
        sweeper.apply(PressureDifference { closure: self, states, to }, row);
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
}

struct PressureDifference<'a, T, C> {
    closure: &'a C,
    states: [&'a [Buffer<T>]; 2],
    to: &'a Buffer<T>,
}

impl<T: Real, C: Closure, const D: usize> Kernel<T, D> for PressureDifference<'_, T, C> {
    type Output = ();
    const READS_SPACING: bool = false;

    #[inline(always)]
    fn run<P: Pack<Scalar = T>>(self, _: impl RowSpacing<P, D>, row: Row<D>) {
        let Self { closure, states: [first, second], to } = self;
        let (first_u, first_s, to) = (strips(first, row), first[D].strip(row), to.strip(row));
        let (second_u, second_s) = (strips(second, row), second[D].strip(row));
        for slot in row.slots::<P>() {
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
            to.store(slot, first.at(HERE) - second.at(HERE));
        }
    }
}
