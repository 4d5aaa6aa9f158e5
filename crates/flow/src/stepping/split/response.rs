//! How strongly a closure's pressure answers a divergence: its stiffness, or the square of its true wave speed.
//!
//! The split takes that term out of the closure's rate, so it must have the very number. `limits`
//! is only a bound, so the closure's own rate is probed.

use std::array;
use std::sync::Arc;

use staggerflow_closures::{Medium, Point};
use staggerflow_mesh::{Grid, Profile};

use crate::equations::{self, Pointwise};
use crate::error::FlowError;
use crate::problem::{Problem, lattice, point_at};

/// A stiffness that varies by less than this counts as constant; the split bears 1%.
pub(super) const CONSTANT: f64 = 1e-3;
/// The pressure counts as linear in the variable if its slope varies by less than this.
const LINEAR: f64 = 0.02;
pub(super) const NO_RISE: FlowError =
    FlowError::CannotSplit { cause: "its pressure does not rise under compression everywhere" };

pub(crate) struct Response<const D: usize> {
    pub(super) closure: Arc<dyn Pointwise>,
    medium: Medium,
    grid: Grid<D>,
    coefficient: Profile,
    /// A small divergence, and a power of two so that the probe of a linear term is exact.
    squeeze: f64,
    /// `ds/dP`.
    pub(super) compliance: f64,
    /// For each further variable, its answer to a divergence over that of the variable.
    pub(super) followers: Vec<f64>,
    /// Whether the stiffness follows the state or the time.
    pub(super) is_unsteady: bool,
}

impl<const D: usize> Response<D> {
    /// # Errors
    /// If the closure does not carry sound of the kind that the substeps solve for.
    #[inline(never)]
    pub(crate) fn probe(
        closure: Arc<dyn Pointwise>,
        medium: Medium,
        problem: &Problem<D>,
    ) -> Result<Self, FlowError> {
        let (grid, speed, start) = (&problem.grid, problem.reference_speed, problem.start);
        let (energy, end) = (speed * speed, start + problem.horizon());
        let power_of_two = |value: f64| value.log2().floor().exp2();
        let compliance_at = |pressure: f64, kinetic: f64| {
            let step = power_of_two(energy / 16.0);
            let [low, high] = [-step, step].map(|by| closure.variable(pressure + by, kinetic));
            (high - low) / (2.0 * step)
        };
        let mut response = Self {
            closure: closure.clone(),
            medium,
            grid: grid.clone(),
            coefficient: closure.coefficient().unwrap_or_default(),
            squeeze: power_of_two(1e-3 * speed / grid.axes()[0].length()),
            compliance: compliance_at(0.0, 0.0),
            followers: Vec::new(),
            is_unsteady: false,
        };
        let states = [(energy, 0.0), (-energy, 0.0), (0.0, energy)];
        let is_linear =
            |&(p, e): &(f64, f64)| (compliance_at(p, e) / response.compliance - 1.0).abs() < LINEAR;
        if !states.iter().all(is_linear) {
            let cause = "its pressure is not linear in its variable";
            return Err(FlowError::CannotSplit { cause });
        }

        let at_rest = closure.variable(0.0, 0.0);
        if !lattice(grid, None, 64)
            .into_iter()
            .all(|point| response.at(point, start, [at_rest, 0.0]) > 0.0)
        {
            return Err(NO_RISE);
        }

        let (center, spacing) = (point_at(grid, None, [0.5; D]), grid.axes()[0].length() / 32.0);
        let quiescent = response.cell(center, start, [at_rest, 0.0]);
        let rise = energy * response.compliance / spacing;
        let shear = [[0.0, speed / spacing, 0.0], [0.3 * speed / spacing, 0.0, 0.0], [0.0; 3]];
        let stirred = [
            quiescent.with_laplacian(rise / spacing),
            quiescent.with_advection(rise * speed),
            quiescent.with_velocity([speed, 0.7 * speed, 0.0]),
            quiescent.with_velocity_gradient(shear),
            (0..closure.further_variables()).fold(quiescent, |cell, n| {
                cell.with_further(n, energy, rise / spacing, rise * speed)
            }),
        ];
        let answers = stirred.map(|cell| response.answer(cell, response.squeeze));
        let strong = response.answer(quiescent, 64.0 * response.squeeze);
        let first = response.answer(quiescent, response.squeeze);
        if !answers.into_iter().chain([strong]).all(|answer| (answer / first - 1.0).abs() < LINEAR)
        {
            let cause = "its wave speed depends on more than the place, the time, the variable and the kinetic energy";
            return Err(FlowError::CannotSplit { cause });
        }

        let times =
            (0..48).map(|k| (start + (end - start) * 1.37_f64.powi(k - 30), [at_rest, 0.0]));
        let trials = times.chain(states.map(|(p, e)| (start, [closure.variable(p, e), e])));
        response.is_unsteady = lattice(grid, None, 64).into_iter().any(|point| {
            let first = response.at(point, start, [at_rest, 0.0]);
            let differs =
                |(time, state)| (response.at(point, time, state) - first).abs() > CONSTANT * first;
            trials.clone().any(differs)
        });
        let places = lattice(grid, None, 64).into_iter();
        let cells: Vec<Point> = places
            .flat_map(|point| trials.clone().map(move |trial| (point, trial)))
            .map(|(point, (time, state))| response.cell(point, time, state))
            .chain(stirred)
            .collect();
        for number in 0..closure.further_variables() {
            let ratio = |cell: &Point| {
                let [pressed, eased] = squeezed::<D>(*cell, response.squeeze);
                (closure.further_rate(number, &pressed) - closure.further_rate(number, &eased))
                    / (closure.rate(&pressed) - closure.rate(&eased))
            };
            let first = ratio(&quiescent);
            if !cells.iter().all(|cell| (ratio(cell) - first).abs() <= LINEAR * first.abs()) {
                let cause = "a further variable does not answer a divergence in one proportion to the pressure";
                return Err(FlowError::CannotSplit { cause });
            }
            response.followers.push(first);
        }
        Ok(response)
    }

    /// The stiffness for a variable and a kinetic energy.
    pub(super) fn at(&self, position: [f64; D], time: f64, state: [f64; 2]) -> f64 {
        self.answer(self.cell(position, time, state), self.squeeze)
    }

    #[inline(never)]
    fn cell(&self, position: [f64; D], time: f64, [variable, energy]: [f64; 2]) -> Point {
        let width = |a: usize| {
            let (axis, along) = (&self.grid.axes()[a % D], position[a % D]);
            axis.width(axis.cell_at(along) as isize)
        };
        Point::new(self.medium)
            .with_width(array::from_fn(width))
            .with_position(array::from_fn(|a| position.get(a).copied().unwrap_or(0.0)))
            .with_time(time)
            .with_coefficient(self.coefficient.at(position, time))
            .with_variable(variable)
            .with_kinetic_energy(energy)
    }

    #[inline(never)]
    fn answer(&self, cell: Point, squeeze: f64) -> f64 {
        let [pressed, eased] = squeezed::<D>(cell, squeeze).map(|cell| self.closure.rate(&cell));
        (pressed - eased) / (2.0 * squeeze * self.compliance)
    }
}

/// A cell with a divergence of either sign.
fn squeezed<const D: usize>(cell: Point, divergence: f64) -> [Point; 2] {
    [-divergence, divergence].map(|by| equations::squeezed::<D>(cell, by))
}
