//! Runs a drawn case, and measures the distance between two runs of it.

use anyhow::Result;
use staggerflow_case::{Case, Precision};
use staggerflow_flow::{Choices, Flow, Quantity, Warning};
use staggerflow_mesh::{Axis, Real};

use super::draw::{Draw, Units};
use crate::simulation::Models;

/// The fields are compared at this many times.
const LOOKS: usize = 4;
/// The reference takes at least this many steps between them, and this many for an automatic one.
const FINE_STEPS: f64 = 150.0;
const FINE_SHARE: f64 = 4.0;
/// It crosses a blip in this many parts, each of those steps.
const BLIP_PARTS: f64 = 50.0;

/// One field in the draw's own units and order of axes: each value with the root of its volume.
type Values = Vec<(f64, f64)>;

pub(super) struct Outcome {
    /// At each look, the velocity, the scalar, the pressure and the force on a body.
    looks: Vec<[Values; 4]>,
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

pub(super) fn run(case: &Case, units: (&Draw, &Units), steps: Steps) -> Result<Option<Outcome>> {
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
    (draw, units): (&Draw, &Units),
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
            let limit = match draw.blip_times(units) {
                Some([first, _]) if start < first => first,
                Some([first, last]) if start < last => {
                    last.min(start + (last - first) / BLIP_PARTS)
                }
                _ => end,
            };
            let (stop, count) = (
                end.min(start + longest).min(limit),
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
                &[],
            )?);
        }
        let has_scalar = flow.scalar_names().next().is_some();
        let scalar =
            has_scalar.then(|| values(&flow, Quantity::Scalar(0), units, units.scalar, &[]));
        let scalar = scalar.transpose()?.unwrap_or_default();
        let dynamic = units.density * units.speed.powi(2);
        let weight = draw.weight(units).into_iter().map(|weight| weight * units.density / dynamic);
        let pressure =
            values(&flow, Quantity::Pressure, units, (dynamic, 0.0), &Vec::from_iter(weight))?;
        // A rod faces the fluid with about a third of a cross-section.
        let (axes, loads) = (flow.grid().axes().clone(), flow.loads()?);
        let force = loads.iter().flat_map(|load| {
            let area =
                |a: usize| axes.iter().map(Axis::length).product::<f64>() / axes[a].length() / 3.0;
            (0..D)
                .map(|a| (a + units.turn) % D)
                .map(move |a| (load.force[a] / (dynamic * area(a)), 1.0))
        });
        looks.push([velocity, scalar, pressure, force.collect()]);
    }
    Ok(Some(Outcome { looks, warnings: flow.warnings().into(), choices: flow.choices() }))
}

/// They are taken less a zero, and less what a slope adds to that.
fn values<T: Real, const D: usize>(
    flow: &Flow<T, D>,
    quantity: Quantity,
    units: &Units,
    (unit, zero): (f64, f64),
    slope: &[f64],
) -> Result<Values> {
    let (grid, location) = (flow.grid(), quantity.location());
    let mut all = Vec::new();
    flow.gather(quantity, &mut |values| all.extend_from_slice(values))?;
    let mut placed: Vec<_> = grid
        .indices(location)
        .zip(all)
        .map(|(mut index, value)| {
            let weight = (grid.control_volume(location, index) / grid.volume()).sqrt();
            let rise: f64 =
                slope.iter().zip(grid.position(location, index)).map(|(a, b)| a * b).sum();
            index.rotate_left(units.turn);
            (index, (value / unit - zero - rise, weight))
        })
        .collect();
    placed.sort_by_key(|&(index, _)| index);
    Ok(placed.into_iter().map(|(_, value)| value).collect())
}

impl Outcome {
    /// The largest root mean square difference at any look: of the velocity, over the reference's
    /// largest root mean square, and of the scalar, whose range is 1.
    pub(super) fn distance(&self, reference: &Self) -> f64 {
        // A flow that is meant to have a speed of 1 and all but stands still has no 2% to miss.
        let speed = reference.looks.iter().map(|look| size(&look[0], 0.0)).fold(0.02, f64::max);
        worse(self.gap(reference, 0) / speed, self.gap(reference, 1))
    }

    /// The same of the pressure and the force, over the reference's largest pressure about its mean
    /// or the square of its speed.
    pub(super) fn distance_of_loads(&self, reference: &Self) -> f64 {
        let scale = |look: &[Values; 4]| {
            let mean = look[2].iter().map(|(value, weight)| value * weight * weight).sum();
            size(&look[2], mean).max(size(&look[0], 0.0).powi(2))
        };
        let pressure = reference.looks.iter().map(scale).fold(0.02, f64::max);
        worse(self.gap(reference, 2), self.gap(reference, 3)) / pressure
    }

    fn gap(&self, reference: &Self, field: usize) -> f64 {
        let at_look = |(own, other): (&[Values; 4], &[Values; 4])| {
            own[field]
                .iter()
                .zip(&other[field])
                .map(|(a, b)| (a.0 - b.0) * b.1)
                .fold(0.0, f64::hypot)
        };
        self.looks.iter().zip(&reference.looks).map(at_look).fold(0.0, worse)
    }
}

fn size(values: &Values, about: f64) -> f64 {
    values.iter().map(|(value, weight)| (value - about) * weight).fold(0.0, f64::hypot)
}

/// A NaN is the worst of all.
fn worse(most: f64, next: f64) -> f64 {
    if next <= most { most } else { next.min(f64::MAX) }
}
