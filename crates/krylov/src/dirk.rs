//! A step of a diagonally implicit Runge-Kutta scheme, in which the velocity, the pressure and the scalars are solved for together.

use staggerflow_mesh::Real;

use crate::vectors::{map, update};
use crate::{Lattice, Newton, Residual, System};

/// A stage is solved to this part of its change, or to that of the fields' sizes.
const OF_CHANGE: f64 = 1e-4;
const OF_SIZE: f64 = 1e-12;
const MOST_ITERATIONS: usize = 30;

/// What a step has found.
pub struct Stages<T> {
    /// The state of each, of which the last is the step's result.
    pub states: Vec<Vec<T>>,
    /// By field, the largest difference between the last stage's change and the first's, each for the whole step.
    pub bends: Vec<f64>,
}

/// Steps from a flow's state at a time, by the rows of a stiffly accurate scheme. There is no result if a stage does not converge.
#[inline(never)]
pub fn implicit_step<T: Real>(
    flow: &mut dyn Residual<T>,
    lattice: Lattice,
    rows: &[Vec<f64>],
    [time, dt]: [f64; 2],
) -> Option<Stages<T>> {
    let mut system = System::new(flow, lattice, false);
    let (mut newton, first) = (Newton::new(&system), system.state.clone());
    let (mut states, mut changes, mut fitted_to) = (Vec::new(), Vec::<Vec<T>>::new(), None);
    for row in rows {
        let (&diagonal, earlier) = row.split_last()?;
        system.base.clone_from(&first);
        for (change, &weight) in changes.iter().zip(earlier) {
            update(&mut system.base, change, |value, change| value + T::of(weight) * change);
        }
        if let Some(last) = changes.last() {
            let pressure = system.state[system.span(system.pressure())].to_vec();
            map(&mut system.state, &system.base, last, |base, change| {
                base + T::of(diagonal) * change
            });
            let span = system.span(system.pressure());
            system.state[span].copy_from_slice(&pressure);
        }
        system.flow.set_time(time + dt * row.iter().sum::<f64>());
        let is_fitted =
            solve(&mut system, &mut newton, (diagonal * dt).recip(), fitted_to == Some(diagonal))?;
        fitted_to = is_fitted.then_some(diagonal);
        let mut change = first.clone();
        map(&mut change, &system.state, &system.base, |value, base| {
            (value - base) * T::of(diagonal.recip())
        });
        changes.push(change);
        states.push(system.state.clone());
    }
    let mut bend = changes.last()?.clone();
    update(&mut bend, &changes[0], |last, first| last - first);
    Some(Stages { bends: system.largest(&bend), states })
}

/// Returns whether the preconditioner still fits.
fn solve<T: Real, F: Residual<T> + ?Sized>(
    system: &mut System<'_, T, F>,
    newton: &mut Newton,
    shift: f64,
    mut is_fitted: bool,
) -> Option<bool> {
    // The first residual is no measure of the change, since a poor guess of the pressure can make it far larger.
    let tolerance_of = |system: &System<'_, T, F>| {
        (OF_CHANGE * system.distance_from_base()).max(OF_SIZE).max(T::epsilon().as_f64())
    };
    for iteration in 0..MOST_ITERATIONS {
        match is_fitted {
            true => system.follow_state(),
            false => system.linearize(1.0, shift, &mut newton.residual),
        }
        if is_fitted && iteration == 0 {
            system.own_residual(&mut newton.residual);
        }
        let residual = system.size_of(&newton.residual);
        let tolerance = tolerance_of(system);
        if residual <= tolerance || residual.is_infinite() {
            return residual.is_finite().then_some(true);
        }
        let step = newton.step(system, tolerance, &mut |_| false)?;
        if step.residuals[1] <= tolerance_of(system) || newton.is_rounding(system, &step) {
            return Some(step.is_fitted);
        }
        is_fitted = step.is_fitted;
    }
    None
}
