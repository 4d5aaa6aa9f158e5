//! The loads on each body: their table, and what follows from it.

use std::collections::BTreeMap;
use std::io;
use std::path::Path;

use serde::{Deserialize, Serialize};
use staggerflow_case::{Case, Reference};
use staggerflow_mesh::stencil::vorticity_components;

use super::means::Column;
use super::signal::Signal;
use super::{AXES, header_and_row};
use crate::any_flow::{AnyFlow, AnyWall};
use crate::error::Result;
use crate::formats::csv;
use crate::pictures::{Chart, Figure, Series};

/// A force that swings by less than this part of its size has no frequency.
const STEADY: f64 = 3e-3;

/// What tells a flow's own frequency from one of the method's.
pub(crate) struct Doubts {
    /// From here on it is the grid's, or a closure's sound.
    pub highest_frequency: f64,
    /// By axis, the cells that the body crosses in unit time.
    pub crossing_rates: Vec<f64>,
}

impl Doubts {
    fn allow(&self, frequency: f64) -> bool {
        // The points that it covers are staggered, so they may change twice in a cell.
        let mut rates = self.crossing_rates.iter().flat_map(|rate| [*rate, 2.0 * rate]);
        frequency < self.highest_frequency
            && rates.all(|rate| (frequency / rate - 1.0).abs() > 0.02)
    }
}

/// What the fluid does to a body. In 2D the torque has one component, and all is for a unit of span.
///
/// The statistics are over the time since `output.average_from`, and are empty without it. The
/// coefficients and the Strouhal number need the body's `reference`.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct BodySummary {
    /// At the end, as are all but the statistics.
    pub force: Vec<f64>,
    /// About its pivot.
    pub torque: Vec<f64>,
    /// By scalar, what passes into the fluid in unit time.
    #[serde(skip_serializing_if = "BTreeMap::is_empty")]
    pub flux: BTreeMap<String, f64>,
    /// Twice the force, over the density, the reference's area and the square of its speed.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub coefficients: Vec<f64>,
    /// The part of the force that the pressure makes.
    pub pressure_force: Vec<f64>,
    /// The rest of it.
    pub viscous_force: Vec<f64>,
    /// The work that the fluid does on it in unit time.
    pub power: f64,
    /// Its volume within the box.
    pub volume: f64,
    /// The area that the fluid touches.
    pub area: f64,
    /// For a group, the number of copies that all these figures are the sums of.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub copies: Option<usize>,
    /// If it is free, the position of its pivot. This and the next three are the means over a group's copies.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub position: Vec<f64>,
    /// The velocity of that.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub velocity: Vec<f64>,
    /// How far it has turned about its axis.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub angle: Option<f64>,
    /// In 2D it has one component.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub angular_velocity: Vec<f64>,
    /// The means, by the name of what they are of: `force`, `torque`, `coefficients`, `power` or `flux_SCALAR`.
    #[serde(skip_serializing_if = "BTreeMap::is_empty")]
    pub mean: BTreeMap<String, Vec<f64>>,
    /// The root mean squares about those.
    #[serde(skip_serializing_if = "BTreeMap::is_empty")]
    pub rms: BTreeMap<String, Vec<f64>>,
    /// The largest values.
    #[serde(skip_serializing_if = "BTreeMap::is_empty")]
    pub max: BTreeMap<String, Vec<f64>>,
    /// That of the component of the force, or of a free body's velocity, that swings most, if it has made two whole and even periods,
    /// and they are the flow's and not those of the grid or of a closure's sound.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub frequency: Option<f64>,
    /// That, times the reference's length, over its speed.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub strouhal: Option<f64>,
}

impl BodySummary {
    /// With one of [`AnyFlow::motions`], unless that is empty.
    pub(crate) fn with_motion(self, motion: &[f64], dimensions: usize) -> Self {
        let Some((linear, [angle, spin @ ..])) = motion.split_at_checked(2 * dimensions) else {
            return self;
        };
        let (position, velocity) = linear.split_at(dimensions);
        Self {
            position: position.into(),
            velocity: velocity.into(),
            angle: Some(*angle),
            angular_velocity: spin.into(),
            ..self
        }
    }

    /// With the figures of the last loads and the walls of its copies.
    pub(crate) fn with_walls(self, loads: &[Vec<f64>], walls: &[AnyWall], is_group: bool) -> Self {
        Self {
            pressure_force: sum(walls.iter().map(|wall| &wall.pressure_force)),
            viscous_force: sum(walls.iter().map(|wall| &wall.viscous_force)),
            power: sum(loads.iter()).last().copied().unwrap_or(0.0),
            volume: walls.iter().map(|wall| wall.volume).sum(),
            area: walls.iter().map(|wall| wall.area).sum(),
            copies: is_group.then_some(walls.len()),
            ..self
        }
    }
}

/// Entry by entry.
pub(crate) fn sum<'a>(rows: impl Iterator<Item = &'a Vec<f64>>) -> Vec<f64> {
    rows.fold(Vec::new(), |sums, row| {
        row.iter().enumerate().map(|(k, value)| sums.get(k).unwrap_or(&0.0) + value).collect()
    })
}

/// A row for each copy of a group, with its last load, any mean of that, and its motion if it is free.
pub(crate) fn copies_table(
    case: &Case,
    loads: &[Vec<f64>],
    walls: &[AnyWall],
    means: Option<&[Vec<f64>]>,
    motions: Option<&[Vec<f64>]>,
) -> String {
    let of_loads = Vec::from_iter(column_names(case).into_iter().skip(1).chain(["power".into()]));
    let first = ["copy"]
        .iter()
        .chain(&AXES[..case.dimensions()])
        .chain(&["volume", "area"])
        .map(|name| name.to_string());
    let of_means = of_loads.iter().filter(|_| means.is_some()).map(|name| format!("mean_{name}"));
    let of_motions =
        motion_names(case.dimensions()).skip(case.dimensions()).filter(|_| motions.is_some());
    let rows = walls.iter().zip(loads).enumerate().map(|(copy, (wall, load))| {
        let mean = means.map_or(&[][..], |means| &means[copy]);
        let motion = motions.map_or(&[][..], |motions| &motions[copy][case.dimensions()..]);
        csv::row(
            [&[copy as f64][..], &wall.center, &[wall.volume, wall.area], load, mean, motion]
                .concat()
                .into_iter()
                .map(|value| value + 0.0),
        )
    });
    [csv::header(first.chain(of_loads.clone()).chain(of_means).chain(of_motions))]
        .into_iter()
        .chain(rows)
        .collect()
}

fn column_names(case: &Case) -> Vec<String> {
    let mut names = vec!["time".to_owned()];
    names.extend(AXES[..case.dimensions()].iter().map(|axis| format!("force_{axis}")));
    names.extend(vorticity_components(case.dimensions()).map(|a| format!("torque_{}", AXES[a])));
    names.extend(case.scalar_names().map(|name| format!("flux_{name}")));
    names
}

/// Those of one of [`AnyFlow::motions`].
fn motion_names(dimensions: usize) -> impl Iterator<Item = String> {
    let linear = ["position", "velocity"]
        .into_iter()
        .flat_map(move |name| AXES[..dimensions].iter().map(move |axis| format!("{name}_{axis}")));
    linear
        .chain(["angle".into()])
        .chain(vorticity_components(dimensions).map(|a| format!("angular_velocity_{}", AXES[a])))
}

/// The header of a body's table, and the row for one of [`AnyFlow::loads`]. Only a free body has a motion.
pub(crate) fn row(
    case: &Case,
    flow: &dyn AnyFlow,
    load: &[f64],
    motion: &[f64],
) -> Result<(String, String)> {
    let mut names = column_names(case);
    let values = [&[flow.time()], &load[..names.len() - 1], motion].concat();
    names.extend(motion_names(case.dimensions()).take(motion.len()));
    header_and_row(flow, &names, &values)
}

/// A body's table, which alone has the rows from before a restart.
pub(crate) struct History {
    times: Vec<f64>,
    columns: Vec<Vec<f64>>,
    /// Only a free body has them.
    velocities: Vec<Vec<f64>>,
    dimensions: usize,
    reference: Option<Reference>,
    /// The force that a coefficient of one stands for.
    unit: Option<f64>,
}

impl History {
    pub(crate) fn read(
        path: &Path,
        case: &Case,
        is_free: bool,
        reference: Option<Reference>,
    ) -> io::Result<Self> {
        let (loads, axes) = (column_names(case).len(), if is_free { case.dimensions() } else { 0 });
        let mut columns = csv::read(path, loads + 2 * axes)?;
        if columns[0].is_empty() {
            return Err(io::Error::other("it has no rows"));
        } else if columns.iter().flatten().any(|value| value.is_nan()) {
            return Err(io::Error::other("a number is missing from it"));
        }
        let velocities = columns.split_off(loads + axes);
        columns.truncate(loads);
        let unit = reference.map(|of| 0.5 * case.density() * of.speed * of.speed * of.area);
        Ok(Self {
            times: columns.remove(0),
            columns,
            velocities,
            dimensions: case.dimensions(),
            reference,
            unit,
        })
    }

    /// `each_step` has the statistics of all steps, unless the run began without them.
    pub(crate) fn summary(
        &self,
        scalars: &[&str],
        average_from: Option<f64>,
        each_step: Option<&[Column]>,
        doubts: &Doubts,
    ) -> BodySummary {
        let force = 0..self.dimensions;
        let torque = force.end..force.end + vorticity_components(self.dimensions).len();
        let unit = self.unit;
        let last = |column: usize| self.columns[column][self.times.len() - 1];
        let mut summary = BodySummary {
            force: force.clone().map(last).collect(),
            torque: torque.clone().map(last).collect(),
            flux: scalars.iter().map(|&name| name.into()).zip((torque.end..).map(last)).collect(),
            coefficients: unit
                .iter()
                .flat_map(|by| force.clone().map(move |a| last(a) / by))
                .collect(),
            ..BodySummary::default()
        };
        let first = average_from.map_or(usize::MAX, |start| {
            self.times.partition_point(|&time| time < start * (1.0 - 1e-9))
        });
        if first >= self.times.len() - 1 {
            return summary;
        }
        let signal = |column: usize| Signal {
            times: &self.times[first..],
            values: &self.columns[column][first..],
        };
        let figures = Vec::from_iter((0..self.columns.len()).map(|column| {
            let rows = signal(column);
            match each_step.map(|columns| columns[column].whole) {
                Some(all) => [all.mean, all.variance.sqrt(), all.max.max(rows.peak())],
                None => [rows.mean(), rows.rms(), rows.peak()],
            }
        }));
        let fluxes = scalars.iter().zip(torque.end..);
        let groups = [("force".into(), force.clone(), 1.0), ("torque".into(), torque, 1.0)]
            .into_iter()
            .chain(unit.map(|by| ("coefficients".into(), force.clone(), by)))
            .chain(fluxes.map(|(name, column)| (format!("flux_{name}"), column..column + 1, 1.0)));
        for (name, columns, by) in groups {
            let tables = [&mut summary.mean, &mut summary.rms, &mut summary.max];
            for (kind, table) in tables.into_iter().enumerate() {
                table
                    .insert(name.clone(), columns.clone().map(|c| figures[c][kind] / by).collect());
            }
        }

        if let Some(power) =
            each_step.and_then(|columns| columns.get(self.columns.len())).map(|column| column.whole)
        {
            for (table, figure) in [
                (&mut summary.mean, power.mean),
                (&mut summary.rms, power.variance.sqrt()),
                (&mut summary.max, power.max),
            ] {
                table.insert("power".into(), vec![figure]);
            }
        }

        let size = figures[force.clone()].iter().map(|figure| figure[0]).fold(0.0, f64::hypot);
        // Rows can show a ripple that is too fast for them as a slow swing, and the steps cannot.
        let swing = |a: usize| each_step.map_or(figures[a][1], |all| all[a].slow.variance.sqrt());
        let of_force = force
            .max_by(|&a, &b| swing(a).total_cmp(&swing(b)))
            .filter(|&a| swing(a) > (STEADY * size).max(0.5 * figures[a][1]))
            .map(signal);
        summary.frequency = self
            .swinging_velocity(first)
            .or(of_force)
            .and_then(|signal| signal.frequency())
            .filter(|&frequency| doubts.allow(frequency));
        summary.strouhal = summary
            .frequency
            .zip(self.reference)
            .map(|(frequency, of)| frequency * of.length / of.speed);
        summary
    }

    /// The component that swings most from a row on. In resonance the force along it is small, and mostly overtones.
    fn swinging_velocity(&self, first: usize) -> Option<Signal<'_>> {
        let all = self
            .velocities
            .iter()
            .map(|values| Signal { times: &self.times[first..], values: &values[first..] });
        let speed = all.clone().map(|signal| signal.mean()).fold(0.0, f64::hypot);
        all.max_by(|a, b| a.rms().total_cmp(&b.rms()))
            .filter(|signal| signal.rms() > STEADY * speed)
    }

    /// A chart for each component of the force. The first moments of a sudden start would flatten the rest.
    pub(crate) fn figure(&self) -> Figure {
        let first = self.times.len() / 50;
        let chart = |axis: usize| {
            let (name, unit) = self.unit.map_or(("force", 1.0), |unit| ("coefficient", unit));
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
