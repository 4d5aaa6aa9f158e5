//! A closure must serve beyond the periodic box and the plain scheme.

use std::array;
use std::f64::consts::PI;

use proptest::test_runner::TestCaseResult;
use staggerflow_flow::{Boundary, FlowBuilder, Model, Projection, SplitExplicit};
use staggerflow_mesh::{Profile, Side};

use super::dynamics::{LOWER_MACH, MACH, NO_DISTANCE, farthest, history, with_consistent_pressure};
use super::require;
use crate::trial::Trial;

/// The split may be this many times as far from the projection as the plain scheme, and this
/// much further for its own longer steps.
const SPLIT_FACTOR: f64 = 3.0;
const SPLIT_STEPS_ERROR: f64 = 0.005;
const ATMOSPHERE: f64 = 1000.0;

pub(super) fn split<const D: usize>(model: &Model<f64, D>, trial: &Trial<D>) -> TestCaseResult {
    let start = trial.eddies()?;
    // Some dozens of the split's steps, in which an unstable wave has time to show.
    let end = 4.0 * trial.narrowest_cell();
    let run =
        |builder: FlowBuilder<f64, D>| history(with_consistent_pressure(&start, builder)?, end);
    let exact = run(trial.builder(&Projection.into()).dt(end / 256.0))?;
    let plain = farthest(&run(trial.builder(model))?, &exact);
    let split = farthest(&run(trial.builder(model).scheme(SplitExplicit))?, &exact);
    require(split < SPLIT_FACTOR * plain + SPLIT_STEPS_ERROR, || {
        format!(
            "the velocity differs from the projection's by {split:.1e} under the split, and by {plain:.1e} without"
        )
    })
}

/// The trial's grid as a duct along x, with a sliding wall and a frictionless one along y.
pub(super) fn boundaries<const D: usize>(
    model: &Model<f64, D>,
    trial: &Trial<D>,
) -> TestCaseResult {
    let (across, end) = (&trial.grid.axes()[1], 2.0 * trial.narrowest_cell());
    let (floor, height) = (across.faces()[0], across.length());
    let stream =
        Profile::steady(move |[_, y, _]| 0.5 + 0.5 * (0.5 * PI * (y - floor) / height).sin());
    let along =
        |speed: Profile| array::from_fn(|a| if a == 0 { speed.clone() } else { 0.0.into() });
    let run = |builder: FlowBuilder<f64, D>, outlet: f64| {
        let mut flow = builder
            .velocity(along(stream.clone()))
            .boundary(Side::XLow, Boundary::inflow(along(stream.clone())))
            .boundary(Side::XHigh, Boundary::outflow(outlet))
            .boundary(Side::YLow, Boundary::moving_wall(along(0.4.into())))
            .boundary(Side::YHigh, Boundary::slip())
            .build()?;
        let mut edit = flow.edit();
        edit.make_consistent();
        edit.finish()?;
        history(flow, end)
    };
    let exact = run(trial.builder(&Projection.into()).dt(end / 128.0), 0.0)?;
    let plain = run(trial.builder(model), 0.0)?;
    let (far, near) = (
        farthest(&plain, &exact),
        farthest(&run(trial.builder(model).mach(LOWER_MACH), 0.0)?, &exact),
    );
    require(near < (far / 2.0).max(10.0 * NO_DISTANCE), || {
        format!(
            "in a duct, the velocity differs from the projection's by {far:.1e} at Mach {MACH}, and \
             still by {near:.1e} at Mach {LOWER_MACH}"
        )
    })?;
    let change = farthest(&run(trial.builder(model), ATMOSPHERE)?, &plain);
    require(change < NO_DISTANCE, || {
        format!("a pressure of {ATMOSPHERE} on the outflow changes the velocity by {change:.1e}")
    })
}
