//! The same equation must give the same numbers, whichever way they are computed.

use std::{array, fmt};

use proptest::prelude::*;
use proptest::test_runner::TestCaseResult;
use staggerflow_closures::Point;
use staggerflow_flow::{Model, VectorWidth};
use staggerflow_mesh::{Field, Grid, Location, MeshError, operators};
use staggerflow_rk::{Integrator, Scheme};

use super::{FEW_STEPS, ROUND_OFF, require};
use crate::subject::PlainClosure;
use crate::trial::{State, Trial};

#[derive(Debug)]
pub(super) struct Values {
    pressure: f64,
    energy: f64,
}

impl Values {
    pub(super) fn any() -> impl Strategy<Value = Self> {
        let hundredths = |count: i32| f64::from(count) / 100.0;
        ((-200..=200).prop_map(hundredths), (0..=200).prop_map(hundredths))
            .prop_map(|(pressure, energy)| Self { pressure, energy })
    }
}

impl fmt::Display for Values {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "pressure {}, kinetic energy {}", self.pressure, self.energy)
    }
}

pub(super) fn round_trip(closure: &dyn PlainClosure, values: &Values) -> TestCaseResult {
    let variable = closure.variable(values.pressure, values.energy);
    let pressure = closure.pressure(variable, values.energy);
    require((pressure - values.pressure).abs() < ROUND_OFF, || {
        format!("the variable is {variable}, which gives back a pressure of {pressure}")
    })
}

pub(super) fn single_precision(
    double: &Model<f64, 2>,
    single: &Model<f32, 2>,
    trial: &Trial<2>,
) -> TestCaseResult {
    let start = trial.noise()?;
    let dt = trial.short_step(double, &start)?;
    let difference = trial.difference(
        &start.after(trial.builder(double).dt(dt), FEW_STEPS)?,
        &start.after(trial.builder(single).dt(dt), FEW_STEPS)?,
    );
    require(difference.size < 2e-5, || format!("f32 differs from f64 by {difference}"))
}

pub(super) fn packs<const D: usize>(
    closure: &dyn PlainClosure,
    model: &Model<f64, D>,
    trial: &Trial<D>,
) -> TestCaseResult {
    let start = trial.noise()?;
    let dt = trial.short_step(model, &start)?;
    let expected = PlainLoop { closure, trial }.advance(&start, dt)?;
    for width in VectorWidth::available() {
        let found = start.after(trial.builder(model).dt(dt).vector_width(width), FEW_STEPS)?;
        let difference = trial.difference(&found, &expected);
        require(difference.size < ROUND_OFF, || {
            format!("{}-bit packs differ from a plain loop by {difference}", width.bits())
        })?;
    }
    Ok(())
}

/// The equations on a periodic grid, one cell at a time. Its vectors hold each velocity component
/// and then the closure's variables, end to end.
struct PlainLoop<'a, const D: usize> {
    closure: &'a dyn PlainClosure,
    trial: &'a Trial<D>,
}

impl<const D: usize> PlainLoop<'_, D> {
    fn advance(&self, start: &State<D>, dt: f64) -> Result<State<D>, MeshError> {
        let variable =
            convert(&start.velocity, &start.pressure, |p, e| self.closure.variable(p, e))?;
        let fields = start.velocity.iter().chain([&variable]);
        let mut values: Vec<f64> = fields.flat_map(Field::as_slice).copied().collect();
        values
            .resize((D + 1 + self.closure.further_variables()) * self.trial.grid.cell_count(), 0.0);

        let (span, mut outcome) = (0.0..FEW_STEPS as f64 * dt, Ok(()));
        let mut integrator = Integrator::new(Scheme::default());
        integrator.integrate(
            &mut values,
            span,
            FEW_STEPS as usize,
            |time, values, rate| match self.rates(time, values) {
                Ok(rates) => rate.add_each(rates),
                Err(error) => outcome = Err(error),
            },
        );
        outcome?;

        let (velocity, variable) = split(&self.trial.grid, &values);
        let pressure = convert(&velocity, &variable, |s, e| self.closure.pressure(s, e))?;
        Ok(State { velocity, pressure })
    }

    fn rates(&self, time: f64, values: &[f64]) -> Result<Vec<f64>, MeshError> {
        let Self { closure, trial } = *self;
        let (u, s) = split(&trial.grid, values);
        let gradient = operators::gradient(&convert(&u, &s, |s, e| closure.pressure(s, e))?)?;
        let convection = operators::convection(&u)?;
        let mut rates = Vec::with_capacity(values.len());
        for a in 0..D {
            for (i, laplacian) in operators::laplacian(&u[a]).iter() {
                rates.push(trial.viscosity * laplacian - convection[a][i] - gradient[a][i]);
            }
        }

        let (divergence, laplacian) = (operators::divergence(&u)?, operators::laplacian(&s));
        let (advection, energy) = (operators::advection(&u, &s)?, operators::kinetic_energy(&u)?);
        let further = (0..closure.further_variables()).map(|number| {
            let field = part(&trial.grid, values, D + 1 + number, Location::Center);
            Ok([operators::laplacian(&field), operators::advection(&u, &field)?, field])
        });
        let further = further.collect::<Result<Vec<_>, MeshError>>()?;
        let (coefficient, mut cells) = (closure.coefficient(), Vec::new());
        for (i, variable) in s.iter() {
            let center = trial.grid.position(Location::Center, i);
            let cell = Point::new(trial.medium())
                .with_position(array::from_fn(|a| center.get(a).copied().unwrap_or(0.0)))
                .with_time(time)
                .with_variable(variable)
                .with_coefficient(coefficient.at(center, time))
                .with_divergence(divergence[i])
                .with_laplacian(laplacian[i])
                .with_advection(advection[i])
                .with_kinetic_energy(energy[i]);
            let mut cell = with_motion(cell, &u, i);
            for (number, [laplacian, advection, field]) in further.iter().enumerate() {
                cell = cell.with_further(number, field[i], laplacian[i], advection[i]);
            }
            cells.push(cell);
        }
        rates.extend(cells.iter().map(|cell| closure.rate(cell)));
        for number in 0..further.len() {
            rates.extend(cells.iter().map(|cell| closure.further_rate(number, cell)));
        }
        Ok(rates)
    }
}

/// Sets the widths, the velocity and its gradient at a cell of a periodic grid.
fn with_motion<const D: usize>(cell: Point, u: &[Field<f64, D>; D], index: [usize; D]) -> Point {
    let axes = u[0].grid().axes();
    let moved = |mut index: [usize; D], a: usize, by: isize| {
        index[a] = (index[a] as isize + by).rem_euclid(axes[a].cells() as isize) as usize;
        index
    };
    let mean = |i: usize, at: [usize; D]| 0.5 * (u[i][at] + u[i][moved(at, i, 1)]);
    let width = |a: usize| axes[a].width(index[a] as isize);
    let slope = |i: usize, a: usize| match i.max(a) {
        last if last >= D => 0.0,
        _ if i == a => (u[i][moved(index, a, 1)] - u[i][index]) / width(a),
        _ => {
            let [below, here, above] = [-1, 0, 1].map(|by| mean(i, moved(index, a, by)));
            let [low, high] = [0, 1].map(|face| axes[a].gap(index[a] as isize + face));
            0.5 * ((here - below) / low + (above - here) / high)
        }
    };
    cell.with_width(array::from_fn(|a| width(a % D)))
        .with_velocity(array::from_fn(|i| if i < D { mean(i, index) } else { 0.0 }))
        .with_velocity_gradient(array::from_fn(|i| array::from_fn(|a| slope(i, a))))
}

fn part<const D: usize>(
    grid: &Grid<D>,
    values: &[f64],
    number: usize,
    location: Location,
) -> Field<f64, D> {
    let (mut field, cells) = (Field::zeros(grid, location), grid.cell_count());
    field.as_mut_slice().copy_from_slice(&values[number * cells..][..cells]);
    field
}

fn split<const D: usize>(grid: &Grid<D>, values: &[f64]) -> ([Field<f64, D>; D], Field<f64, D>) {
    (
        array::from_fn(|a| part(grid, values, a, Location::Face(a))),
        part(grid, values, D, Location::Center),
    )
}

/// A function of each value and of the kinetic energy at its cell.
fn convert<const D: usize>(
    velocity: &[Field<f64, D>; D],
    field: &Field<f64, D>,
    function: impl Fn(f64, f64) -> f64,
) -> Result<Field<f64, D>, MeshError> {
    let mut result = operators::kinetic_energy(velocity)?;
    field.iter().for_each(|(index, value)| result[index] = function(value, result[index]));
    Ok(result)
}
