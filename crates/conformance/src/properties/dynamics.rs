//! What only many steps can show.

use std::ops::RangeInclusive;

use proptest::prelude::*;
use proptest::test_runner::TestCaseResult;
use staggerflow_flow::{Flow, FlowBuilder, FlowError, Model, Projection, Quantity};
use staggerflow_mesh::{Axis, Field};

use super::require;
use crate::strategies;
use crate::subject::PlainClosure;
use crate::trial::{State, Trial};

/// Small enough to stay linear, and far above round-off.
const DISTURBANCE: f64 = 1e-6;
const STABLE_STEPS: u64 = 200;
/// A stable disturbance may grow this much for a while, as its parts trade energy.
const TRANSIENT_GROWTH: f64 = 10.0;

/// The solver's estimate is sharp only on a uniform periodic grid that holds the shortest wave,
/// which takes an even number of cells.
pub(super) fn sharp_trials<const D: usize>(
    pairs: RangeInclusive<usize>,
) -> impl Strategy<Value = Trial<D>> {
    Trial::any(strategies::uniform_axis(pairs).prop_filter_map("too many cells", |axis| {
        Axis::uniform(2 * axis.cells(), axis.faces()[0], axis.length()).ok()
    }))
}

pub(super) fn step_limit<const D: usize>(
    closure: &dyn PlainClosure,
    model: &Model<f64, D>,
    trial: &Trial<D>,
) -> TestCaseResult {
    let (noise, wave_speed) = (trial.noise()?, closure.limits(&trial.medium()).wave_speed);
    // The root of the acoustic energy, which sound waves conserve.
    let separation = |a: &State<D>, b: &State<D>| {
        let pressure = distance(&a.pressure, &b.pressure) / wave_speed;
        velocity_distance(a, b).hypot(pressure)
    };
    for (name, stream) in [("rest", [0.0; 3]), ("a uniform stream", [0.6, -0.5, 0.4])] {
        let [calm, disturbed] = [0.0, DISTURBANCE].map(|size| {
            State::from_fn(&trial.grid, |quantity, index| match quantity {
                Quantity::Velocity(axis) => stream[axis] + size * noise.velocity[axis][index],
                _ => size * wave_speed * noise.pressure[index],
            })
        });
        let limit = disturbed.start(trial.builder(model))?.step_limit();
        let end = |start: &State<D>| start.after(trial.builder(model).dt(limit.dt), STABLE_STEPS);
        let growth = match end(&calm).and_then(|calm| Ok(separation(&calm, &end(&disturbed)?))) {
            Err(FlowError::BlowUp { .. }) => f64::INFINITY,
            outcome => outcome? / separation(&calm, &disturbed),
        };
        require(growth < TRANSIENT_GROWTH, || {
            let (dt, cause) = (limit.dt, limit.cause);
            let fate = match growth.is_finite() {
                true => format!("grows {growth:.0} times"),
                false => "blows up".to_owned(),
            };
            format!("at dt = {dt:.3e}, the limit set by {cause}, a disturbance of {name} {fate}")
        })?;
    }
    Ok(())
}

pub(super) const MACH: f64 = 0.02;
/// The distance falls as the Mach number or its square, so a quarter of it must give under a half.
pub(super) const LOWER_MACH: f64 = MACH / 4.0;
/// Sound makes the distance swing, so the largest of several is taken.
const LOOKS: usize = 8;
/// Below this, the distance is the error of the projection's own steps.
pub(super) const NO_DISTANCE: f64 = 1e-6;
const MOST_STEPS: f64 = 1e5;

pub(super) fn low_mach_trials<const D: usize>(
    cells: RangeInclusive<usize>,
) -> impl Strategy<Value = Trial<D>> {
    Trial::any(strategies::axis(cells)).prop_map(|trial| Trial {
        viscosity: 0.01,
        mach: MACH,
        ..trial
    })
}

pub(super) fn incompressible_limit<const D: usize>(
    model: &Model<f64, D>,
    trial: &Trial<D>,
) -> TestCaseResult {
    let start = trial.eddies()?;
    // The fluid crosses about one cell, which is the size of its eddies.
    let end = trial.narrowest_cell();

    let projection = trial.builder(&Projection.into()).dt(end / (8 * LOOKS) as f64);
    let incompressible = history(start.start(projection)?, end)?;
    let distance_at = |mach: f64| {
        let flow = with_consistent_pressure(&start, trial.builder(model).mach(mach))?;
        let steps = end / flow.dt();
        require(steps < MOST_STEPS, || {
            format!("the closure is too stiff to try: Mach {mach} would take {steps:.0} steps")
        })?;
        let states = history(flow, end).map_err(|error| match error {
            // The solver's guess at the cause supposes that the closure is sound.
            FlowError::BlowUp { .. } => TestCaseError::fail(format!("Mach {mach} blows up")),
            other => other.into(),
        })?;
        Ok::<_, TestCaseError>(farthest(&states, &incompressible))
    };
    let (far, near) = (distance_at(MACH)?, distance_at(LOWER_MACH)?);
    require(near < (far / 2.0).max(NO_DISTANCE), || {
        format!(
            "the velocity differs from the projection's by {far:.1e} at Mach {MACH}, and still by \
             {near:.1e} at Mach {LOWER_MACH}"
        )
    })
}

pub(super) fn with_consistent_pressure<const D: usize>(
    state: &State<D>,
    builder: FlowBuilder<f64, D>,
) -> Result<Flow<f64, D>, FlowError> {
    let mut flow = state.start(builder)?;
    let mut edit = flow.edit();
    edit.make_pressure_consistent();
    edit.finish()?;
    Ok(flow)
}

pub(super) fn history<const D: usize>(
    mut flow: Flow<f64, D>,
    end: f64,
) -> Result<Vec<State<D>>, FlowError> {
    let look = |count: usize| {
        flow.advance_to(end * count as f64 / LOOKS as f64)?;
        State::of(&flow)
    };
    (1..=LOOKS).map(look).collect()
}

/// The largest distance between the velocities of two histories.
pub(super) fn farthest<const D: usize>(a: &[State<D>], b: &[State<D>]) -> f64 {
    a.iter().zip(b).map(|(a, b)| velocity_distance(a, b)).fold(0.0, f64::max)
}

fn velocity_distance<const D: usize>(a: &State<D>, b: &State<D>) -> f64 {
    a.velocity.iter().zip(&b.velocity).map(|(a, b)| distance(a, b)).fold(0.0, f64::hypot)
}

/// The root mean square of the difference.
fn distance<const D: usize>(a: &Field<f64, D>, b: &Field<f64, D>) -> f64 {
    let mut difference = a.clone();
    b.iter().for_each(|(index, value)| difference[index] -= value);
    difference.rms()
}
