//! The loads on each body: their table, and what follows from it.

use std::collections::BTreeMap;
use std::io;
use std::path::Path;

use serde::{Deserialize, Serialize};
use staggerflow_case::{Case, Reference};
use staggerflow_mesh::stencil::vorticity_components;

use super::signal::Signal;
use super::{AXES, header_and_row};
use crate::any_flow::AnyFlow;
use crate::formats::csv;
use crate::pictures::{Chart, Figure, Series};
use crate::run::Result;

/// A force that swings by less than this part of its size has no frequency.
const STEADY: f64 = 3e-3;

/// What the fluid does to a body. In 2D the torque has one component, and all is for a unit of span.
///
/// The statistics are over the time since `output.average_from`, and are empty without it. The
/// coefficients and the Strouhal number need the body's `reference`.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct BodySummary {
    /// At the end, as are the next three.
    pub force: Vec<f64>,
    /// About its pivot.
    pub torque: Vec<f64>,
    /// By scalar, what passes into the fluid in unit time.
    #[serde(skip_serializing_if = "BTreeMap::is_empty")]
    pub flux: BTreeMap<String, f64>,
    /// Twice the force, over the reference's area and the square of its speed.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub coefficients: Vec<f64>,
    /// The means, by the name of what they are of: `force`, `torque`, `coefficients` or `flux_SCALAR`.
    #[serde(skip_serializing_if = "BTreeMap::is_empty")]
    pub mean: BTreeMap<String, Vec<f64>>,
    /// The root mean squares about those.
    #[serde(skip_serializing_if = "BTreeMap::is_empty")]
    pub rms: BTreeMap<String, Vec<f64>>,
    /// The largest values.
    #[serde(skip_serializing_if = "BTreeMap::is_empty")]
    pub max: BTreeMap<String, Vec<f64>>,
    /// That of the component of the force that swings most, if it has made two whole periods.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub frequency: Option<f64>,
    /// That, times the reference's length, over its speed.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub strouhal: Option<f64>,
}

fn per_coefficient(reference: Reference) -> f64 {
    0.5 * reference.speed * reference.speed * reference.area
}

fn column_names(case: &Case) -> Vec<String> {
    let mut names = vec!["time".to_owned()];
    names.extend(AXES[..case.dimensions()].iter().map(|axis| format!("force_{axis}")));
    names.extend(vorticity_components(case.dimensions()).map(|a| format!("torque_{}", AXES[a])));
    names.extend(case.scalar_names().map(|name| format!("flux_{name}")));
    names
}

/// The header of a body's table, and the row for one of [`AnyFlow::loads`].
pub(crate) fn row(case: &Case, flow: &dyn AnyFlow, load: &[f64]) -> Result<(String, String)> {
    header_and_row(flow, &column_names(case), &[&[flow.time()], load].concat())
}

/// A body's table, which alone has the rows from before a restart.
pub(crate) struct History {
    times: Vec<f64>,
    columns: Vec<Vec<f64>>,
    dimensions: usize,
    reference: Option<Reference>,
}

impl History {
    pub(crate) fn read(path: &Path, case: &Case, reference: Option<Reference>) -> io::Result<Self> {
        let mut columns = csv::read(path, column_names(case).len())?;
        if columns[0].is_empty() {
            return Err(io::Error::other("it has no rows"));
        } else if columns.iter().flatten().any(|value| value.is_nan()) {
            return Err(io::Error::other("a number is missing from it"));
        }
        Ok(Self { times: columns.remove(0), columns, dimensions: case.dimensions(), reference })
    }

    pub(crate) fn summary(&self, scalars: &[&str], average_from: Option<f64>) -> BodySummary {
        let (force, rest) = self.columns.split_at(self.dimensions);
        let (torque, fluxes) = rest.split_at(vorticity_components(self.dimensions).len());
        let last = |columns: &[Vec<f64>]| {
            Vec::from_iter(columns.iter().map(|column| column[column.len() - 1]))
        };
        let scaled = |by: f64| {
            Vec::from_iter(
                force.iter().map(|column| Vec::from_iter(column.iter().map(|value| value / by))),
            )
        };
        let coefficients = self.reference.map(per_coefficient).map(scaled).unwrap_or_default();
        let mut summary = BodySummary {
            force: last(force),
            torque: last(torque),
            flux: scalars.iter().map(|&name| name.into()).zip(last(fluxes)).collect(),
            coefficients: last(&coefficients),
            ..BodySummary::default()
        };
        let first = average_from.map_or(usize::MAX, |start| {
            self.times.partition_point(|&time| time < start * (1.0 - 1e-9))
        });
        if first >= self.times.len() - 1 {
            return summary;
        }
        let signals = |columns| {
            Vec::from_iter(
                <[Vec<f64>]>::iter(columns)
                    .map(|column| Signal { times: &self.times[first..], values: &column[first..] }),
            )
        };
        let named = [("force", force), ("torque", torque), ("coefficients", &coefficients)]
            .map(|(name, columns)| (name.to_owned(), columns));
        let of_scalars = scalars.iter().map(|name| format!("flux_{name}")).zip(fluxes.chunks(1));
        for (name, columns) in
            named.into_iter().chain(of_scalars).filter(|(_, columns)| !columns.is_empty())
        {
            summary.mean.insert(name.clone(), signals(columns).iter().map(Signal::mean).collect());
            summary.rms.insert(name.clone(), signals(columns).iter().map(Signal::rms).collect());
            summary.max.insert(name, signals(columns).iter().map(Signal::peak).collect());
        }
        let size = signals(force).iter().map(Signal::mean).fold(0.0, f64::hypot);
        let liveliest = signals(force).into_iter().max_by(|a, b| a.rms().total_cmp(&b.rms()));
        summary.frequency = liveliest
            .filter(|signal| signal.rms() > STEADY * size)
            .and_then(|signal| signal.frequency());
        summary.strouhal = summary
            .frequency
            .zip(self.reference)
            .map(|(frequency, of)| frequency * of.length / of.speed);
        summary
    }

    /// A chart for each component of the force. The first moments of a sudden start would flatten the rest.
    pub(crate) fn figure(&self) -> Figure {
        let first = self.times.len() / 50;
        let chart = |axis: usize| {
            let (name, unit) =
                self.reference.map_or(("force", 1.0), |of| ("coefficient", per_coefficient(of)));
            let points = self
                .times
                .iter()
                .zip(&self.columns[axis])
                .skip(first)
                .map(|(&time, force)| (time, force / unit));
            Chart::new("time", format!("{name} along {}", AXES[axis]))
                .series(Series::new("", points))
        };
        (0..self.dimensions).map(chart).fold(Figure::new().columns(1), Figure::chart)
    }
}
