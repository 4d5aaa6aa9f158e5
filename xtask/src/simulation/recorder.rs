//! Runs a case and fills its record.

use std::array;

use anyhow::Result;
use staggerflow_case::{Case, Line, Precision};
use staggerflow_flow::{Flow, FlowError, Quantity};
use staggerflow_mesh::{Real, Side};

use super::record::Readings;
use super::{Models, Plane, Record};
use crate::analysis::Curve;

/// Following sound takes thousands of samples of the divergence. Energy and enstrophy need fewer.
const MOST_ENERGY_SAMPLES: usize = 200;

/// The record of a case, or `None` if it blows up.
pub(super) fn simulate(case: &Case) -> Result<Option<Record>> {
    let outcome = match (case.precision(), case.dimensions()) {
        (Precision::F64, 2) => record(case, Flow::<f64, 2>::from_case(case)?),
        (Precision::F32, 2) => record(case, Flow::<f32, 2>::from_case(case)?),
        (Precision::F64, _) => record(case, Flow::<f64, 3>::from_case(case)?),
        (Precision::F32, _) => record(case, Flow::<f32, 3>::from_case(case)?),
    };
    match outcome {
        Err(FlowError::BlowUp { .. }) => Ok(None),
        other => Ok(Some(other?)),
    }
}

fn record<T: Real, const D: usize>(case: &Case, mut flow: Flow<T, D>) -> Result<Record, FlowError> {
    let mut record = follow(case, &mut flow)?;
    for (axis, exact) in (0..D).filter_map(|axis| Some((axis, case.exact_velocity(axis)?))) {
        record.velocity_errors.push(flow.error_l2(Quantity::Velocity(axis), &exact)?);
    }
    let pressure_error = case.exact_pressure().map(|p| flow.error_l2(Quantity::Pressure, &p));
    record.pressure_error = pressure_error.transpose()?;
    for (index, &side) in Side::ALL[..2 * D].iter().enumerate() {
        if flow.boundary(side).is_some() {
            record.outflow[index] = flow.outflow_rate(side)?;
            if flow.scalar_names().next().is_some() {
                record.scalar_flux[index] = flow.scalar_flux(side, 0)?;
            }
        }
    }
    if D == 2 {
        record.fields = read(&flow, |quantity, offset| plane(&flow, quantity, offset))?;
        for line in case.output().lines() {
            let readings = read(&flow, |quantity, offset| profile(&flow, line, quantity, offset))?;
            record.lines.insert(line.name().into(), readings);
        }
    }
    Ok(record)
}

/// Advances to the end or to a steady state, and keeps the histories.
fn follow<T: Real, const D: usize>(
    case: &Case,
    flow: &mut Flow<T, D>,
) -> Result<Record, FlowError> {
    let probes = case.output().probes();
    let probes: Vec<[f64; D]> = probes.iter().map(|probe| array::from_fn(|a| probe[a])).collect();
    let mut record = Record { probes: vec![Vec::new(); probes.len()], ..Record::default() };
    let span = case.end() - case.start();
    let samples = (span / case.output().history_every()).round().max(1.0) as usize;
    for sample in 0..=samples {
        let time = case.start() + span * sample as f64 / samples as f64;
        flow.advance_to(time)?;
        record.time = time;
        if let Some(steady) = case.steady().filter(|_| sample > 0) {
            record.is_steady = flow.rate_of_change()? < steady.tolerance();
        }
        record.divergence.push((time, flow.divergence_rms()));
        let pressures = flow.sample_all(Quantity::Pressure, &probes)?;
        record.probes.iter_mut().zip(pressures).for_each(|(history, p)| history.push((time, p)));
        if let Some(load) = flow.loads()?.first() {
            let values = [load.force[0], load.force[1], load.torque[2]];
            record
                .loads
                .iter_mut()
                .zip(values)
                .for_each(|(history, value)| history.push((time, value)));
        }
        let is_last = sample == samples || record.is_steady;
        if is_last || sample % samples.div_ceil(MOST_ENERGY_SAMPLES) == 0 {
            record.energy.push((time, flow.kinetic_energy()));
            record.enstrophy.push((time, flow.enstrophy()));
        }
        if is_last {
            break;
        }
    }
    Ok(record)
}

/// Calls `reading(quantity, offset)` for each quantity, with the offset to take from it.
fn read<T: Real, const D: usize, V>(
    flow: &Flow<T, D>,
    reading: impl Fn(Quantity, f64) -> Result<V, FlowError>,
) -> Result<Readings<V>, FlowError> {
    Ok(Readings {
        u: reading(Quantity::Velocity(0), 0.0)?,
        v: reading(Quantity::Velocity(1), 0.0)?,
        energy: reading(Quantity::KineticEnergy, 0.0)?,
        pressure: reading(Quantity::Pressure, flow.mean(Quantity::Pressure)?)?,
        vorticity: reading(Quantity::Vorticity(2), 0.0)?,
        divergence: reading(Quantity::Divergence, 0.0)?,
    })
}

fn plane<T: Real, const D: usize>(
    flow: &Flow<T, D>,
    quantity: Quantity,
    offset: f64,
) -> Result<Plane, FlowError> {
    let centered = match quantity {
        Quantity::Velocity(axis) => Quantity::CellVelocity(axis),
        Quantity::Vorticity(axis) => Quantity::CellVorticity(axis),
        other => other,
    };
    let mut values = Vec::new();
    flow.gather(centered, &mut |rows| values.extend(rows.iter().map(|value| value - offset)))?;
    Ok(Plane { faces: array::from_fn(|a| flow.grid().axes()[a].faces().to_vec()), values })
}

/// A quantity against the fraction of the way along a line.
fn profile<T: Real, const D: usize>(
    flow: &Flow<T, D>,
    line: &Line,
    quantity: Quantity,
    offset: f64,
) -> Result<Curve, FlowError> {
    let points = line.positions::<D>();
    let values = flow.sample_all(quantity, &points)?.into_iter().enumerate();
    Ok(values.map(|(i, value)| (i as f64 / (points.len() - 1) as f64, value - offset)).collect())
}
