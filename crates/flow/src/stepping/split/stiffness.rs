//! How strongly a closure's pressure answers a divergence: the square of its true wave speed.
//!
//! The split takes that term out of the closure's rate, so it must have the very number. `limits`
//! is only a bound, so the closure's own rate is probed.

use std::array;

use staggerflow_closures::Point;
use staggerflow_engine::raw::{Buffer, Cursor, Row};
use staggerflow_mesh::{Location, Profile, Real};

use crate::equations::{self, CompiledClosure, Equations, State, kinetic_energy};
use crate::error::FlowError;
use crate::problem::{Span, lattice, point_at};

/// A stiffness that varies by less than this counts as constant; the split bears 1%.
const CONSTANT: f64 = 1e-3;
/// The pressure counts as linear in the variable if its slope varies by less than this.
const LINEAR: f64 = 0.02;

pub(super) struct Stiffness<T> {
    /// Its greatest value; a bound if it follows the state or the time.
    pub(super) greatest: f64,
    /// Its values, unless it is constant.
    pub(super) field: Option<Buffer<T>>,
    /// `ds/dP`.
    pub(super) compliance: f64,
    /// For each further variable, its answer to a divergence over that of the variable.
    pub(super) followers: Vec<f64>,
    is_unsteady: bool,
    coefficient: Profile,
    /// A small divergence, and a power of two so that the probe of a linear term is exact.
    squeeze: f64,
}

impl<T: Real> Stiffness<T> {
    /// # Errors
    /// If the closure does not carry sound of the kind that the substeps solve for.
    pub(super) fn probe<const D: usize>(
        on: &Equations<T, D>,
        closure: &dyn CompiledClosure<T, D>,
        (speed, (start, end)): (f64, (f64, f64)),
    ) -> Result<Self, FlowError> {
        let (domain, energy) = (&on.sweeper.domain, speed * speed);
        let grid = domain.grid();
        let power_of_two = |value: f64| value.log2().floor().exp2();
        let compliance_at = |pressure: f64, kinetic: f64| {
            let step = power_of_two(energy / 16.0);
            let [low, high] = [-step, step].map(|by| closure.variable(pressure + by, kinetic));
            (high - low) / (2.0 * step)
        };
        let mut stiffness = Self {
            greatest: 0.0,
            field: None,
            compliance: compliance_at(0.0, 0.0),
            followers: Vec::new(),
            is_unsteady: false,
            coefficient: closure.coefficient().unwrap_or_default(),
            squeeze: power_of_two(1e-3 * speed / grid.axes()[0].length()),
        };
        let states = [(energy, 0.0), (-energy, 0.0), (0.0, energy)];
        let is_linear = |&(p, e): &(f64, f64)| {
            (compliance_at(p, e) / stiffness.compliance - 1.0).abs() < LINEAR
        };
        if !states.iter().all(is_linear) {
            let cause = "its pressure is not linear in its variable";
            return Err(FlowError::CannotSplit { cause });
        }

        let at_rest = closure.variable(0.0, 0.0);
        let in_row = |row: Row<D>| {
            let place = |cell: usize| domain.position(Location::Center, row.index(cell));
            let values =
                (0..row.len).map(|i| stiffness.at(on, closure, place(i), start, [at_rest, 0.0]));
            Some(Span::of(values.map(|value| if value.is_finite() { value } else { 0.0 })))
        };
        let join = |a: Option<Span>, b: Option<Span>| a.into_iter().chain(b).reduce(Span::join);
        let own = on.sweeper.reduce_rows(Location::Center, &in_row, join).unwrap_or(Span::EMPTY);
        let mut all = [-own.least, own.greatest];
        domain.partition.peers().max(&mut all);
        let span = Span { least: -all[0], greatest: all[1] };
        if span.least <= 0.0 {
            let cause = "its pressure does not rise under compression everywhere";
            return Err(FlowError::CannotSplit { cause });
        }

        let (center, spacing) = (point_at(grid, None, [0.5; D]), grid.axes()[0].length() / 32.0);
        let calm = stiffness.cell(on, center, start, [at_rest, 0.0]);
        let rise = energy * stiffness.compliance / spacing;
        let shear = [[0.0, speed / spacing, 0.0], [0.3 * speed / spacing, 0.0, 0.0], [0.0; 3]];
        let stirred = [
            calm.with_laplacian(rise / spacing),
            calm.with_advection(rise * speed),
            calm.with_velocity([speed, 0.7 * speed, 0.0]),
            calm.with_velocity_gradient(shear),
            (0..closure.further_variables())
                .fold(calm, |cell, n| cell.with_further(n, energy, rise / spacing, rise * speed)),
        ];
        let answers = stirred.map(|cell| stiffness.answer(closure, cell, stiffness.squeeze));
        let strong = stiffness.answer(closure, calm, 64.0 * stiffness.squeeze);
        let first = stiffness.answer(closure, calm, stiffness.squeeze);
        if !answers.into_iter().chain([strong]).all(|answer| (answer / first - 1.0).abs() < LINEAR)
        {
            let cause = "its wave speed depends on more than the place, the time, the variable and the kinetic energy";
            return Err(FlowError::CannotSplit { cause });
        }

        let times =
            (0..48).map(|k| (start + (end - start) * 1.37_f64.powi(k - 30), [at_rest, 0.0]));
        let trials = times.chain(states.map(|(p, e)| (start, [closure.variable(p, e), e])));
        let is_unsteady = lattice(grid, None, 64).into_iter().any(|point| {
            let first = stiffness.at(on, closure, point, start, [at_rest, 0.0]);
            let differs = |(time, state)| {
                (stiffness.at(on, closure, point, time, state) - first).abs() > CONSTANT * first
            };
            trials.clone().any(differs)
        });
        let places = lattice(grid, None, 64).into_iter();
        let cells: Vec<Point> = places
            .flat_map(|point| trials.clone().map(move |trial| (point, trial)))
            .map(|(point, (time, state))| stiffness.cell(on, point, time, state))
            .chain(stirred)
            .collect();
        for number in 0..closure.further_variables() {
            let ratio = |cell: &Point| {
                let [pressed, eased] = squeezed::<D>(*cell, stiffness.squeeze);
                (closure.further_rate(number, &pressed) - closure.further_rate(number, &eased))
                    / (closure.rate(&pressed) - closure.rate(&eased))
            };
            let first = ratio(&calm);
            if !cells.iter().all(|cell| (ratio(cell) - first).abs() <= LINEAR * first.abs()) {
                let cause = "a further variable does not answer a divergence in one proportion to the pressure";
                return Err(FlowError::CannotSplit { cause });
            }
            stiffness.followers.push(first);
        }
        let declared = closure.limits(&on.medium).wave_speed.powi(2);
        stiffness.greatest = if is_unsteady { declared.max(span.greatest) } else { span.greatest };
        stiffness.is_unsteady = is_unsteady;
        if is_unsteady || span.width() > CONSTANT * span.greatest {
            stiffness.field = Some(on.sweeper.buffer());
            stiffness.tabulate(on, closure, &|_| [at_rest, 0.0], start);
        }
        Ok(stiffness)
    }

    /// Its value at an offset in a buffer.
    #[inline]
    pub(super) fn at_offset(&self, offset: usize) -> f64 {
        self.field.as_ref().map_or(self.greatest, |field| equations::value_at(field, offset))
    }

    /// Brings a stiffness that follows the state or the time up to date.
    pub(super) fn follow<const D: usize>(
        &self,
        on: &Equations<T, D>,
        closure: &dyn CompiledClosure<T, D>,
        state: &State<T, D>,
        time: f64,
    ) {
        if self.is_unsteady {
            on.fetch_halos(state.velocity(), 1);
            self.tabulate(
                on,
                closure,
                &|cell| [cell.get(state.variable()), kinetic_energy(cell, state)],
                time,
            );
        }
    }

    fn tabulate<const D: usize>(
        &self,
        on: &Equations<T, D>,
        closure: &dyn CompiledClosure<T, D>,
        state: &(dyn Fn(Cursor<'_, D>) -> [f64; 2] + Sync),
        time: f64,
    ) {
        let (domain, field) = (&on.sweeper.domain, self.field.as_slice());
        on.sweeper.for_each_row(Location::Center, &|row| {
            for (index, cell) in Cursor::along(domain, row).enumerate() {
                let position = domain.position(Location::Center, row.index(index));
                cell.set(&field[0], self.at(on, closure, position, time, state(cell)));
            }
        });
        on.fetch_halos(field, domain.halo);
    }

    fn at<const D: usize>(
        &self,
        on: &Equations<T, D>,
        closure: &dyn CompiledClosure<T, D>,
        position: [f64; D],
        time: f64,
        state: [f64; 2],
    ) -> f64 {
        self.answer(closure, self.cell(on, position, time, state), self.squeeze)
    }

    #[inline(never)]
    fn cell<const D: usize>(
        &self,
        on: &Equations<T, D>,
        position: [f64; D],
        time: f64,
        [variable, energy]: [f64; 2],
    ) -> Point {
        let width = |a: usize| {
            let (axis, along) = (&on.sweeper.domain.grid().axes()[a % D], position[a % D]);
            axis.width(axis.faces()[1..axis.cells()].partition_point(|&face| face <= along) as isize)
        };
        Point::new(on.medium)
            .with_width(array::from_fn(width))
            .with_position(array::from_fn(|a| position.get(a).copied().unwrap_or(0.0)))
            .with_time(time)
            .with_coefficient(self.coefficient.at(position, time))
            .with_variable(variable)
            .with_kinetic_energy(energy)
    }

    #[inline(never)]
    fn answer<const D: usize>(
        &self,
        closure: &dyn CompiledClosure<T, D>,
        cell: Point,
        squeeze: f64,
    ) -> f64 {
        let [pressed, eased] = squeezed::<D>(cell, squeeze).map(|cell| closure.rate(&cell));
        (pressed - eased) / (2.0 * squeeze * self.compliance)
    }
}

/// A cell with a divergence of either sign.
fn squeezed<const D: usize>(cell: Point, divergence: f64) -> [Point; 2] {
    [-divergence, divergence].map(|by| equations::squeezed::<D>(cell, by))
}
