//! The lid-driven cavity.

use anyhow::{Result, ensure};
use staggerflow_io::pictures::{Chart, Figure, Series};

use crate::analysis::{Curve, interpolate, largest, largest_gap};
use crate::report::{Claim, Report, Table};
use crate::simulation::{MODELS, Setup, title};
use crate::suite::{Lab, Study};

pub(super) const CASE: Study = Study {
    name: "cavity",
    about: "the lid-driven cavity at Re 100 and Re 1000",
    tables: &[GHIA[0], GHIA[1], BOTELLA[0], BOTELLA[1]],
    run,
};

const GHIA: [&str; 2] = ["cavity2d_ghia1982_u.csv", "cavity2d_ghia1982_v.csv"];
const BOTELLA: [&str; 2] =
    ["cavity2d_botella1998_re1000_vertical.csv", "cavity2d_botella1998_re1000_horizontal.csv"];

/// Published values of u along x = 0.5 and of v along y = 0.5, and how to meet them.
struct Benchmark {
    source: &'static str,
    reynolds: u32,
    order: usize,
    velocities: [Curve; 2],
    margin: f64,
    models: &'static [&'static str],
    setup: Setup,
}

pub(super) fn setup(reynolds: u32, cells: usize) -> Setup {
    let setup = Setup::built_in("cavity").mach(0.1).cells(&[cells; 2]).cross(0.5, cells);
    setup.set("fluid.reynolds", reynolds).sample_every(1.0)
}

fn ghia(lab: &Lab) -> Result<Benchmark> {
    let velocities = if lab.quick {
        // Ghia, Ghia and Shin, J. Comput. Phys. 48 (1982) 387.
        [vec![(0.4531, -0.21090), (0.8516, 0.23151)], vec![(0.2344, 0.17527), (0.8047, -0.24533)]]
    } else {
        [lab.published(GHIA[0])?.curve("y", "Re100")?, lab.published(GHIA[1])?.curve("x", "Re100")?]
    };
    let setup = lab.pick(setup(100, 24), setup(100, 64).mach(0.05));
    Ok(Benchmark {
        source: "Ghia et al.",
        reynolds: 100,
        order: 2,
        velocities,
        margin: 0.01,
        models: &MODELS,
        setup,
    })
}

fn botella(lab: &Lab) -> Result<Benchmark> {
    let (velocities, setup) = if lab.quick {
        // Botella and Peyret, Computers & Fluids 27 (1998) 421.
        let extrema = [vec![(0.1717, -0.3885698)], vec![(0.1578, 0.3769447), (0.9092, -0.5270771)]];
        (extrema, setup(1000, 64).set("time.steady", 1e-3))
    } else {
        let [u, v] = BOTELLA.map(|file| lab.published(file));
        ([u?.curve("y", "u")?, v?.curve("x", "v")?], setup(1000, 256))
    };
    Ok(Benchmark {
        source: "Botella and Peyret",
        reynolds: 1000,
        order: 2,
        velocities,
        // The same demand of a second-order method, on a quarter of the cells a side.
        margin: lab.pick(16.0, 1.0) * 0.004,
        models: &["gpe", "projection"],
        setup: setup.split_explicit(),
    })
}

/// As close as second order comes on 256², with a quarter of the cells. The walls need the stretching.
fn botella_at_fourth_order(lab: &Lab) -> Result<Benchmark> {
    let second = botella(lab)?;
    let setup = second.setup.clone().cells(&[lab.pick(32, 128); 2]).set("grid.order", 4);
    let setup = setup.set("grid.stretch", "{ x.tanh = 1.2, y.tanh = 1.2 }");
    let models = &["projection"];
    Ok(Benchmark { order: 4, margin: lab.pick(16.0, 1.0) * 0.0023, models, setup, ..second })
}

fn run(lab: &Lab, report: &mut Report) -> Result<()> {
    for benchmark in [ghia(lab)?, botella(lab)?, botella_at_fourth_order(lab)?] {
        let Benchmark { source, reynolds, order, velocities, margin, models, setup } = benchmark;
        let mut table = Table::new(["model", "component", "position", "value", "published"]);
        let mut series = [Vec::new(), Vec::new()];
        for &model in models {
            let run = lab.run(&setup.clone().model(model))?;
            ensure!(
                run.is_steady,
                "the cavity at Re {reynolds} does not become steady with {model}"
            );
            let ours = [&run.lines["vertical"].u, &run.lines["horizontal"].v];
            let gap = largest((0..2).map(|i| largest_gap(&velocities[i], ours[i])));
            let subject =
                format!("Re {reynolds}, order {order}, {}: largest gap to {source}", title(model));
            report.claim(Claim::at_most(subject, gap, margin));
            for (i, name) in ["u", "v"].iter().enumerate() {
                for &(position, published) in &velocities[i] {
                    table.row(
                        &[&model, name],
                        &[position, interpolate(ours[i], position), published],
                    );
                }
                let curve = Series::new(title(model), ours[i].clone());
                series[i].push(if model == "projection" { curve.dashed() } else { curve });
            }
        }
        let mut figure = Figure::new().title(format!("Lid-driven cavity, Re {reynolds}"));
        let charts = [Chart::new("y, at x = 0.5", "u"), Chart::new("x, at y = 0.5", "v")];
        for ((chart, series), published) in charts.into_iter().zip(series).zip(velocities) {
            let chart = series.into_iter().fold(chart, Chart::series);
            figure = figure.chart(chart.series(Series::new(source, published).markers_only()));
        }
        let name = format!("re{reynolds}{}", if order > 2 { "-order4" } else { "" });
        report.table(&name, &table)?;
        report.figure(&name, figure)?;
    }
    Ok(())
}
