//! The history, probes and lines, as CSV.

use staggerflow_case::Line;
use staggerflow_flow::Quantity;

use super::{AXES, header_and_row, named_fields};
use crate::any_flow::{AnyFlow, resized};
use crate::error::Result;
use crate::formats::csv;

/// The header, and the row for now.
pub(crate) fn history(flow: &dyn AnyFlow) -> Result<(String, String)> {
    let means = flow.diagnostics();
    let mut names = Vec::from(
        ["time", "kinetic_energy", "enstrophy", "divergence_rms", "steps"].map(String::from),
    );
    let mut values = vec![
        flow.time(),
        means.kinetic_energy,
        means.enstrophy,
        means.divergence_rms,
        flow.steps() as f64,
    ];
    for (number, name) in flow.scalar_names().into_iter().enumerate() {
        names.push(format!("mean_{name}"));
        values.push(flow.mean(Quantity::Scalar(number))?);
    }
    header_and_row(flow, &names, &values)
}

/// The header, and the row for now.
pub(crate) fn probes(flow: &dyn AnyFlow, probes: &[Vec<f64>]) -> Result<(String, String)> {
    let points: Vec<[f64; 3]> = probes.iter().map(|probe| resized(probe, 0.0)).collect();
    let fields = sample(flow, &points)?;
    let (mut names, mut values) = (vec!["time".to_owned()], vec![flow.time()]);
    for probe in 0..points.len() {
        names.extend(fields.iter().map(|(name, _)| format!("{name}_{probe}")));
        values.extend(fields.iter().map(|(_, samples)| samples[probe]));
    }
    Ok((csv::header(names), csv::row(values)))
}

/// A whole table.
pub(crate) fn line(flow: &dyn AnyFlow, line: &Line) -> Result<String> {
    let (points, dimensions) = (line.positions::<3>(), flow.dimensions());
    let fields = sample(flow, &points)?;
    let places = ["distance"].into_iter().chain(AXES.into_iter().take(dimensions));
    let mut table = csv::header(places.chain(fields.iter().map(|(name, _)| name.as_str())));
    for (index, point) in points.iter().enumerate() {
        let distance = (0..dimensions).map(|a| point[a] - points[0][a]).fold(0.0, f64::hypot);
        let values = fields.iter().map(|(_, samples)| samples[index]);
        table += &csv::row(
            [distance].into_iter().chain(point[..dimensions].iter().copied()).chain(values),
        );
    }
    Ok(table)
}

fn sample(flow: &dyn AnyFlow, points: &[[f64; 3]]) -> Result<Vec<(String, Vec<f64>)>> {
    let fields = named_fields(flow).into_iter();
    fields.map(|(name, quantity)| Ok((name, flow.sample_all(quantity, points)?))).collect()
}
