//! A closure, compiled into the sweep and then stripped of its type.

use staggerflow_closures::{Closure, Limits, Medium};
use staggerflow_mesh::internal::Pack;
use staggerflow_mesh::internal::stencil::HERE;
use staggerflow_mesh::internal::stencil::{self, Samples};
use staggerflow_mesh::{Profile, Real, Side};

use super::momentum::{Momentum, Pressure};
use super::{Equations, Moment, Point, Stage};
use crate::sweep::{Buffer, End, Kernel, Row, RowSpacing, Sweeper, strips};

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
        for &side in &Side::ALL[..2 * D] {
            if domain.end(side) == End::Boundary
                && let Some(cells) = domain.against(side, row)
            {
                on.extend_normal_velocity(y, side, cells);
                fill_pressure_ghosts(self, on, y, side, cells, stage.time);
            }
        }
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

/// Applies the boundary condition to `P`, and stores the variable that gives it.
///
/// The kinetic energy needs the next row, so unlike other ghosts these are filled just before
/// they are read. No other row reads them.
#[inline(always)]
fn fill_pressure_ghosts<T: Real, const D: usize>(
    closure: &impl Closure,
    on: &Equations<T, D>,
    y: &[Buffer<T>],
    side: Side,
    cells: Row<D>,
    time: f64,
) {
    let (domain, axis) = (&on.sweeper.domain, side.axis());
    let (outward, face) = if side.is_high() { (1, 1) } else { (-1, 0) };
    let outflow = on.boundaries.outflow_pressure(side);
    let force = on.forces[axis].as_ref();
    let force = force.map(|force| force.along(domain, cells.moved(axis, face), Moment::At(time)));
    for cell in 0..cells.len {
        let inside = Point::new(domain, cells, cell);
        let (velocity, variable) = (inside.velocity(y), inside.around(&y[D]));
        let pressure = Pressure { closure, velocity: &velocity, variable: &variable }.at(HERE);
        let beyond = match outflow {
            Some(fixed) => 2.0 * fixed - pressure,
            None if force.is_none() && on.scalars.is_empty() => pressure,
            None => {
                let mut force = force.map_or(0.0, |force| force.get(cell).as_f64());
                for (scalar, field) in on.scalars.iter().zip(&y[D + 1..]) {
                    let on_face: f64 =
                        stencil::on_face(&inside.moved(axis, face).around(field), axis);
                    force += scalar.buoyancy[axis] * on_face;
                }
                pressure + outward as f64 * inside.gap(axis, face) * force
            }
        };
        let energy = stencil::kinetic_energy(&velocity, HERE.moved(axis, outward));
        inside.moved(axis, outward).set(&y[D], closure.variable(beyond, energy));
    }
}

impl<T: Real, const D: usize> Equations<T, D> {
    /// Fills the ghosts that the momentum equation on an outflow's faces reads.
    pub(super) fn extend_outflows(&self, y: &[Buffer<T>], row: Row<D>) {
        let domain = &self.sweeper.domain;
        for (side, _) in self.boundaries.outflows() {
            if domain.end(side) == End::Boundary
                && let Some(cells) = domain.against(side, row)
            {
                self.extend_normal_velocity(y, side, cells);
            }
        }
    }

    /// Extrapolates the normal velocity linearly to the face beyond a boundary, which makes
    /// convection at an outflow an upwind difference. Where fluid comes back in, that difference
    /// would be downwind and unstable, so the velocity is continued level.
    #[inline(always)]
    fn extend_normal_velocity(&self, y: &[Buffer<T>], side: Side, cells: Row<D>) {
        let axis = side.axis();
        let (outward, face) = if side.is_high() { (1, 1) } else { (-1, 0) };
        let is_open = self.boundaries.outflow_pressure(side).is_some();
        let [before, on, beyond] =
            [face - outward, face, face + outward].map(|by| y[axis].row(cells.moved(axis, by)));
        for ((before, on), beyond) in before.iter().zip(on).zip(beyond) {
            let (before, on) = (before.get(), on.get());
            let flows_back = is_open && (on < T::zero()) == side.is_high();
            beyond.set(if flows_back { on } else { on + on - before });
        }
    }
}
