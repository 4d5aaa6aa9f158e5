//! Profiles, spectra and the dissipation: their tables and their charts.

use std::collections::BTreeMap;
use std::io;
use std::path::Path;

use staggerflow_flow::Profiles;

use super::{AXES, COMPONENTS, finite};
use crate::any_flow::AnyFlow;
use crate::error::Result;
use crate::formats::csv;
use crate::pictures::{Chart, Figure, Series};

const MOST_SPECTRA: usize = 6;
/// What is this far below the peak of a spectrum is left out of its chart.
const FAINTEST: f64 = 1e-10;

/// The header, and the row for now.
pub(crate) fn dissipation(flow: &dyn AnyFlow) -> Result<(String, String)> {
    let rates = flow.dissipation();
    let [resolved, modelled] =
        [rates.resolved, rates.modelled].map(|rate| finite(flow, "dissipation", rate));
    Ok((
        csv::header(["time", "resolved", "modelled"]),
        csv::row([flow.time(), resolved?, modelled?]),
    ))
}

/// The header, and the rows for now.
pub(crate) fn spectrum(flow: &dyn AnyFlow) -> Result<(String, String)> {
    let row = |&(k, energy): &(f64, f64)| {
        Ok(csv::row([flow.time(), k, finite(flow, "spectrum", energy)?]))
    };
    let rows = flow.spectrum()?.points().iter().map(row).collect::<Result<_>>()?;
    Ok((csv::header(["time", "k", "energy"]), rows))
}

/// The profiles of now, blended into those that have this memory if there are any.
pub(crate) fn blended(
    flow: &dyn AnyFlow,
    axis: usize,
    memory: &[f64],
    share: f64,
) -> Result<Profiles> {
    let now = flow.profiles(axis)?;
    now.memory().iter().try_for_each(|&value| finite(flow, "profile", value).map(drop))?;
    let Some(mut mean) = now.clone().remembering(memory) else { return Ok(now) };
    mean.blend(&now, share)?;
    Ok(mean)
}

pub(crate) fn profile_table(profiles: &Profiles) -> String {
    let columns = profiles.columns();
    let row = |layer: usize| csv::row(columns.iter().map(|column| column.1[layer] + 0.0));
    csv::header(columns.iter().map(|column| &column.0))
        + &String::from_iter((0..columns[0].1.len()).map(row))
}

/// What `summary.json` has of them.
pub(crate) fn figures(
    flow: &dyn AnyFlow,
    profiles: Option<&Profiles>,
) -> Result<BTreeMap<String, f64>> {
    let rates = flow.dissipation();
    let all = [
        ("dissipation", Some(rates.resolved)),
        ("modelled_dissipation", Some(rates.modelled)),
        ("friction_velocity", profiles.and_then(Profiles::friction_velocity)),
        ("re_tau", profiles.and_then(Profiles::friction_reynolds)),
    ];
    let known = all.into_iter().filter_map(|(name, value)| Some((name, value?)));
    known.map(|(name, value)| Ok((name.to_owned(), finite(flow, name, value)?))).collect()
}

pub(crate) fn profile_chart(profiles: &Profiles, axis: usize) -> Figure {
    let columns = profiles.columns();
    let find = |name: &str| columns.iter().find(|column| column.0 == name).map(|column| &column.1);
    // Columns that are zero throughout, as those of an absent model are, would only crowd the legend.
    let chart = |(x, title): (&str, &str), is_shown: &dyn Fn(&str) -> bool| {
        let shown = columns
            .iter()
            .filter(|(name, values)| is_shown(name) && values.iter().any(|&value| value != 0.0));
        shown.fold(Chart::new(x, title), |chart, (name, values)| {
            let series = Series::new(
                name,
                find(x).into_iter().flatten().copied().zip(values.iter().copied()),
            );
            chart.series(if name.starts_with("modelled") { series.dashed() } else { series })
        })
    };
    let (x, x_plus) = (AXES[axis], format!("{}_plus", AXES[axis]));
    let is_of =
        |name: &str, pattern: &str| COMPONENTS.iter().any(|u| name == pattern.replace('?', u));
    let is_shear = |name: &str| {
        let pair = name
            .strip_prefix("stress_")
            .or(name.strip_prefix("modelled_"))
            .filter(|pair| pair.len() == 2);
        pair.is_some_and(|pair| pair.matches(COMPONENTS[axis]).count() == 1)
    };
    let mut figure =
        Figure::new().chart(chart((x, "mean velocity"), &|name| is_of(name, "mean_?")));
    if find(&x_plus).is_some() {
        figure = figure
            .chart(
                chart((&x_plus, "mean velocity in wall units"), &|name| is_of(name, "?_plus"))
                    .log_x(),
            )
            .chart(
                chart((&x_plus, "stresses in wall units"), &|name| is_of(name, "??_plus")).log_x(),
            );
    }
    figure = figure
        .chart(chart((x, "normal stresses"), &|name| is_of(name, "stress_??")))
        .chart(chart((x, "shear stresses"), &is_shear))
        .chart(chart((x, "dissipation"), &|name| {
            ["dissipation", "modelled_dissipation"].contains(&name)
        }));
    for scalar in columns.iter().filter_map(|(name, _)| name.strip_prefix("variance_")) {
        figure =
            figure.chart(chart((x, scalar), &|name| name.strip_prefix("mean_") == Some(scalar)));
    }
    figure
}

/// From the table, which alone has the rows from before a restart.
pub(crate) fn dissipation_chart(path: &Path) -> io::Result<Figure> {
    let columns = csv::read(path, 3)?;
    let (times, resolved, modelled) = (&columns[0], &columns[1], &columns[2]);
    let series = |name: &str, rate: &dyn Fn(usize) -> f64| {
        Series::new(name, (0..times.len()).map(|row| (times[row], rate(row))))
    };
    let chart = Chart::new("time", "dissipation").series(series("resolved", &|row| resolved[row]));
    Ok(Figure::new().chart(match modelled.iter().any(|&rate| rate != 0.0) {
        true => chart
            .series(series("modelled", &|row| modelled[row]))
            .series(series("both", &|row| resolved[row] + modelled[row])),
        false => chart,
    }))
}

/// Likewise, at a few times from the first to the last.
pub(crate) fn spectrum_chart(path: &Path) -> io::Result<Figure> {
    let rows: Vec<[f64; 3]> = {
        let columns = csv::read(path, 3)?;
        (0..columns[0].len()).map(|row| [0, 1, 2].map(|column| columns[column][row])).collect()
    };
    let all = Vec::from_iter(rows.chunk_by(|a, b| a[0] == b[0]));
    let least =
        FAINTEST * rows.iter().filter(|row| row[1] > 0.0).map(|row| row[2]).fold(0.0, f64::max);
    let count = all.len().min(MOST_SPECTRA);
    let series = |number: usize| {
        let rows = all[number * (all.len() - 1) / (count - 1).max(1)];
        let points = rows.iter().filter(|row| row[2] > least).map(|row| (row[1], row[2]));
        Series::new(format!("t = {}", super::plots::rounded(rows[0][0])), points)
    };
    Ok(Figure::new()
        .chart((0..count).map(series).fold(Chart::new("k", "E(k)").log_x().log_y(), Chart::series)))
}
