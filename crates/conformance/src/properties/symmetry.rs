//! What a closure must not tell apart: one place, or one axis, from another.

use proptest::test_runner::TestCaseResult;
use staggerflow_flow::{Model, Quantity};
use staggerflow_mesh::Grid;

use super::{FEW_STEPS, ROUND_OFF, require};
use crate::trial::{State, Trial};

pub(super) fn rest<const D: usize>(model: &Model<f64, D>, trial: &Trial<D>) -> TestCaseResult {
    let rest = State::from_fn(&trial.grid, |_, _| 0.0);
    let dt = trial.short_step(model, &rest)?;
    let end = rest.after(trial.builder(model).dt(dt), FEW_STEPS)?;
    // A pressure that drifts evenly moves nothing.
    let motion = trial.difference(&State { pressure: rest.pressure.clone(), ..end }, &rest);
    require(motion.size < 1e-13, || format!("the fluid starts to move, by {motion}"))
}

pub(super) fn shift<const D: usize>(model: &Model<f64, D>, trial: &Trial<D>) -> TestCaseResult {
    for (axis, cells) in trial.grid.cells().into_iter().enumerate() {
        let by = 1 + usize::from(trial.seed) % (cells - 1);
        let name = format!("a shift of {by} along {}", ["x", "y", "z"][axis]);
        commutes(model, trial, &trial.grid, &name, &|state, quantity, mut index| {
            index[axis] = (index[axis] + by) % cells;
            state.field(quantity)[index]
        })?;
    }
    Ok(())
}

pub(super) fn swap<const D: usize>(model: &Model<f64, D>, trial: &Trial<D>) -> TestCaseResult {
    // Swaps of neighbours make up every order of the axes.
    for (a, name) in (0..D - 1).zip(["swapping x and y", "swapping y and z"]) {
        let mut axes = trial.grid.axes().clone();
        axes.swap(a, a + 1);
        commutes(model, trial, &Grid::new(axes)?, name, &|state, quantity, mut index| {
            index.swap(a, a + 1);
            let source = match quantity {
                Quantity::Velocity(axis) if axis == a => Quantity::Velocity(a + 1),
                Quantity::Velocity(axis) if axis == a + 1 => Quantity::Velocity(a),
                other => other,
            };
            state.field(source)[index]
        })?;
    }
    Ok(())
}

/// A value of a state's image under a symmetry.
type Image<'a, const D: usize> = &'a dyn Fn(&State<D>, Quantity, [usize; D]) -> f64;

fn commutes<const D: usize>(
    model: &Model<f64, D>,
    trial: &Trial<D>,
    image_grid: &Grid<D>,
    name: &str,
    image: Image<'_, D>,
) -> TestCaseResult {
    let moved = |state: &State<D>| State::from_fn(image_grid, |q, index| image(state, q, index));
    let (start, moved_trial) = (trial.noise()?, Trial { grid: image_grid.clone(), ..*trial });
    let dt = trial.short_step(model, &start)?;
    let stepped_first = moved(&start.after(trial.builder(model).dt(dt), FEW_STEPS)?);
    let moved_first = moved(&start).after(moved_trial.builder(model).dt(dt), FEW_STEPS)?;
    let difference = trial.difference(&stepped_first, &moved_first);
    require(difference.size < ROUND_OFF, || format!("{name} changes the result by {difference}"))
}
