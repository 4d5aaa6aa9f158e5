//! The history, probes and lines, as CSV.

use std::array;

use staggerflow_case::Line;
use staggerflow_flow::{Flow, Quantity};
use staggerflow_mesh::Real;

use super::{AXES, finite, named_fields};
use crate::formats::csv;
use crate::run::Result;

/// The header, and the row for now.
pub(crate) fn history<T: Real, const D: usize>(flow: &Flow<T, D>) -> Result<(String, String)> {
    let means = flow.diagnostics();
    let mut columns = vec![
        ("time".to_owned(), flow.time()),
        ("kinetic_energy".into(), means.kinetic_energy),
        ("enstrophy".into(), means.enstrophy),
        ("divergence_rms".into(), means.divergence_rms),
        ("steps".into(), flow.steps() as f64),
    ];
    for (number, name) in flow.scalar_names().enumerate() {
        columns.push((format!("mean_{name}"), flow.mean(Quantity::Scalar(number))?));
    }
    let values = columns.iter().map(|(name, value)| finite(flow, name, *value));
    let row = csv::row(values.collect::<Result<Vec<f64>>>()?);
    Ok((csv::header(columns.iter().map(|column| &column.0)), row))
}

/// The header, and the row for now.
pub(crate) fn probes<T: Real, const D: usize>(
    flow: &Flow<T, D>,
    probes: &[Vec<f64>],
) -> Result<(String, String)> {
    let points: Vec<[f64; D]> = probes.iter().map(|probe| array::from_fn(|a| probe[a])).collect();
    let fields = sample(flow, &points)?;
    let (mut names, mut values) = (vec!["time".to_owned()], vec![flow.time()]);
    for probe in 0..points.len() {
        names.extend(fields.iter().map(|(name, _)| format!("{name}_{probe}")));
        values.extend(fields.iter().map(|(_, samples)| samples[probe]));
    }
    Ok((csv::header(names), csv::row(values)))
}

/// A whole table.
pub(crate) fn line<T: Real, const D: usize>(flow: &Flow<T, D>, line: &Line) -> Result<String> {
    let points = line.positions::<D>();
    let fields = sample(flow, &points)?;
    let places = ["distance"].into_iter().chain(AXES.into_iter().take(D));
    let mut table = csv::header(places.chain(fields.iter().map(|(name, _)| name.as_str())));
    for (index, point) in points.iter().enumerate() {
        let distance = (0..D).map(|a| point[a] - points[0][a]).fold(0.0, f64::hypot);
        let values = fields.iter().map(|(_, samples)| samples[index]);
        table += &csv::row([distance].into_iter().chain(*point).chain(values));
    }
    Ok(table)
}

fn sample<T: Real, const D: usize>(
    flow: &Flow<T, D>,
    points: &[[f64; D]],
) -> Result<Vec<(String, Vec<f64>)>> {
    let fields = named_fields(flow).into_iter();
    fields.map(|(name, quantity)| Ok((name, flow.sample_all(quantity, points)?))).collect()
}
