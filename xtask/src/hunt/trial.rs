//! Runs a drawn case, and measures the distance between two runs of it.

use std::ops::ControlFlow;

use anyhow::Result;
use staggerflow_case::{Case, Precision};
use staggerflow_flow::{Choices, Flow, Observer, ObserverError, Progress, Quantity, Stop, Warning};
use staggerflow_mesh::{Axis, Real};

use super::draw::{Draw, Units};
use crate::simulation::Models;

/// The fields are compared at this many times.
const LOOKS: usize = 4;
/// The reference takes at least this many steps between them, and this many for an automatic one.
const FINE_STEPS: f64 = 150.0;
const FINE_SHARE: f64 = 4.0;
/// It crosses a blip in this many.
const BLIP_STEPS: u32 = 200;

/// One field in the draw's own units and order of axes: each value with the root of its volume.
type Values = Vec<(f64, f64)>;

pub(super) struct Outcome {
    /// At each look, the velocity, the scalar, the pressure and the force on a body.
    looks: Vec<[Values; 4]>,
    pub(super) warnings: Vec<Warning>,
    pub(super) choices: Choices,
    pub(super) steps: u64,
    /// The speed at which the fluid would cross a cell in each step of a reference for this run.
    pub(super) fine_speed: f64,
}

#[derive(Clone, Copy)]
pub(super) enum Steps {
    /// As a user's program would take them. The run is given up if it would take more than this.
    Automatic { most_steps: f64 },
    /// Those of a reference, times this.
    Fine(f64),
    /// Automatic ones, but for many across a blip.
    OverBlip,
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
            let (stop, count) = (
                end.min(start + longest),
                more * (FINE_STEPS * longest / span).max(FINE_SHARE).ceil(),
            );
            for left in (0..count as u32).rev() {
                flow.advance_to(stop - (stop - start) * f64::from(left) / count)?;
            }
        }
        if let (Steps::OverBlip, Some([first, last])) = (steps, draw.blip_times(units)) {
            let stops = (0..=BLIP_STEPS)
                .map(|step| first + (last - first) * f64::from(step) / f64::from(BLIP_STEPS));
            for stop in stops.filter(|stop| (end - span..end).contains(stop)) {
                flow.advance_to(stop)?;
            }
        }
        let most = if let Steps::Automatic { most_steps } = steps { most_steps } else { f64::MAX };
        if flow.run(end, &mut [&mut Budget(most)])? == Stop::Interrupted {
            return Ok(None);
        }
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
        let mut pressure =
            values(&flow, Quantity::Pressure, units, (dynamic, 0.0), &Vec::from_iter(weight))?;
        // A cell that a body reaches into has no pressure of the fluid's.
        let solid = values(&flow, Quantity::Solid, units, (1.0, 0.0), &[])?;
        pressure
            .iter_mut()
            .zip(solid)
            .for_each(|(cell, solid)| cell.1 *= f64::from(solid.0 == 0.0));
        let level = if draw.is_closed() { mean(&pressure) } else { 0.0 };
        pressure.iter_mut().for_each(|cell| cell.0 -= level);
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
    let fine_steps = (FINE_SHARE * flow.steps() as f64).max(FINE_STEPS * LOOKS as f64);
    let cells = flow.grid().axes().iter().filter(|axis| axis.cells() > 1);
    let width = cells.map(|axis| axis.length() / axis.cells() as f64).fold(f64::MAX, f64::min);
    let (warnings, fine_speed) = (flow.warnings().into(), width * fine_steps / case.end());
    Ok(Some(Outcome { looks, warnings, choices: flow.choices(), steps: flow.steps(), fine_speed }))
}

/// Interrupts a run after so many steps.
struct Budget(f64);

impl<T: Real, const D: usize> Observer<T, D> for Budget {
    fn next_time(&self, _: f64) -> f64 {
        f64::INFINITY
    }

    fn observe(&mut self, _: &mut Flow<T, D>) -> Result<ControlFlow<()>, ObserverError> {
        Ok(ControlFlow::Continue(()))
    }

    fn poll(&mut self, progress: &Progress<'_>) -> ControlFlow<()> {
        if progress.steps as f64 > self.0 {
            ControlFlow::Break(())
        } else {
            ControlFlow::Continue(())
        }
    }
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
    pub(super) fn distance_of_loads(&self, reference: &Self) -> [f64; 2] {
        let scale =
            |look: &[Values; 4]| size(&look[2], mean(&look[2])).max(size(&look[0], 0.0).powi(2));
        let pressure = reference.looks.iter().map(scale).fold(0.02, f64::max);
        [2, 3].map(|field| self.gap(reference, field) / pressure)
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

fn mean(values: &Values) -> f64 {
    let volume: f64 = values.iter().map(|(_, weight)| weight * weight).sum();
    values.iter().map(|(value, weight)| value * weight * weight).sum::<f64>() / volume
}

fn size(values: &Values, about: f64) -> f64 {
    values.iter().map(|(value, weight)| (value - about) * weight).fold(0.0, f64::hypot)
}

/// A NaN is the worst of all.
fn worse(most: f64, next: f64) -> f64 {
    if next <= most { most } else { next.min(f64::MAX) }
}
