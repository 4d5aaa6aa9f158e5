//! Runs a drawn case, and measures the distance between two runs of it.

use anyhow::Result;
use staggerflow_case::{Case, Precision};
use staggerflow_flow::{Choices, Flow, Quantity, Warning};
use staggerflow_mesh::Real;

use super::draw::Units;
use crate::simulation::Models;

/// The fields are compared at this many times.
const LOOKS: usize = 4;
/// The reference takes at least this many steps between them, and this many for an automatic one.
const FINE_STEPS: f64 = 150.0;
const FINE_SHARE: f64 = 4.0;

/// One field in the draw's own units and order of axes: each value with the root of its volume.
type Values = Vec<(f64, f64)>;

pub(super) struct Outcome {
    /// At each look, the velocity and the scalar.
    looks: Vec<[Values; 2]>,
    pub(super) warnings: Vec<Warning>,
    pub(super) choices: Choices,
}

#[derive(Clone, Copy)]
pub(super) enum Steps {
    /// As a user's program would take them. The run is given up if it would take more than this.
    Automatic { most_steps: f64 },
    /// Those of a reference, times this.
    Fine(f64),
}

pub(super) fn run(case: &Case, units: &Units, steps: Steps) -> Result<Option<Outcome>> {
    match (case.precision(), case.dimensions()) {
        (Precision::F64, 2) => follow(case, Flow::<f64, 2>::from_case(case)?, units, steps),
        (Precision::F32, 2) => follow(case, Flow::<f32, 2>::from_case(case)?, units, steps),
        (Precision::F64, _) => follow(case, Flow::<f64, 3>::from_case(case)?, units, steps),
        (Precision::F32, _) => follow(case, Flow::<f32, 3>::from_case(case)?, units, steps),
    }
}

fn follow<T: Real, const D: usize>(
    case: &Case,
    mut flow: Flow<T, D>,
    units: &Units,
    steps: Steps,
) -> Result<Option<Outcome>> {
    if let Steps::Automatic { most_steps } = steps {
        let cost = case.end() / flow.dt();
        if cost * if flow.choices().is_split { 5.0 } else { 1.0 } > most_steps {
            return Ok(None);
        }
    }
    let (span, mut looks) = (case.end() / LOOKS as f64, Vec::new());
    for look in 1..=LOOKS {
        let end = span * look as f64;
        while let Steps::Fine(more) = steps
            && flow.time() < end
        {
            let (start, longest) = (flow.time(), flow.step_limit().automatic_dt.min(span / 10.0));
            let (stop, count) = (
                end.min(start + longest),
                more * (FINE_STEPS * longest / span).max(FINE_SHARE).ceil(),
            );
            for left in (0..count as u32).rev() {
                flow.advance_to(stop - (stop - start) * f64::from(left) / count)?;
            }
        }
        flow.run(end, &mut [])?;
        let mut velocity = Values::new();
        for axis in 0..D {
            velocity.extend(values(
                &flow,
                Quantity::Velocity((axis + units.turn) % D),
                units,
                (units.speed, 0.0),
            )?);
        }
        let has_scalar = flow.scalar_names().next().is_some();
        let scalar = has_scalar.then(|| values(&flow, Quantity::Scalar(0), units, units.scalar));
        looks.push([velocity, scalar.transpose()?.unwrap_or_default()]);
    }
    Ok(Some(Outcome { looks, warnings: flow.warnings().into(), choices: flow.choices() }))
}

fn values<T: Real, const D: usize>(
    flow: &Flow<T, D>,
    quantity: Quantity,
    units: &Units,
    (unit, zero): (f64, f64),
) -> Result<Values> {
    let (grid, location) = (flow.grid(), quantity.location());
    let mut all = Vec::new();
    flow.gather(quantity, &mut |values| all.extend_from_slice(values))?;
    let mut placed: Vec<_> = grid
        .indices(location)
        .zip(all)
        .map(|(mut index, value)| {
            let weight = (grid.control_volume(location, index) / grid.volume()).sqrt();
            index.rotate_left(units.turn);
            (index, (value / unit - zero, weight))
        })
        .collect();
    placed.sort_by_key(|&(index, _)| index);
    Ok(placed.into_iter().map(|(_, value)| value).collect())
}

impl Outcome {
    /// The largest root mean square difference at any look: of the velocity, over the reference's
    /// largest root mean square, and of the scalar, whose range is 1.
    pub(super) fn distance(&self, reference: &Self) -> f64 {
        let norm = |values: &mut dyn Iterator<Item = f64>| values.fold(0.0, f64::hypot);
        let sizes =
            reference.looks.iter().map(|look| norm(&mut look[0].iter().map(|(u, w)| u * w)));
        // A flow that is meant to have a speed of 1 and all but stands still has no 2% to miss.
        let units = [sizes.fold(0.02, f64::max), 1.0];
        let pairs = self
            .looks
            .iter()
            .zip(&reference.looks)
            .flat_map(|(a, b)| (0..2).map(move |k| (&a[k], &b[k], units[k])));
        let distances = pairs
            .map(|(a, b, unit)| norm(&mut a.iter().zip(b).map(|(a, b)| (a.0 - b.0) * b.1)) / unit);
        distances.fold(0.0, |most, next| if next <= most { most } else { next.min(f64::MAX) })
    }
}
