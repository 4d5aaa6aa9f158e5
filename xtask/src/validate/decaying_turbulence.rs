//! Comte-Bellot and Corrsin's grid turbulence, under each subgrid model.

use anyhow::Result;
use staggerflow_flow::Spectrum;
use staggerflow_io::pictures::{Chart, Figure, Series};

use crate::analysis::Curve;
use crate::report::{Claim, Report};
use crate::simulation::{Setup, title};
use crate::suite::{Lab, Study};

pub(super) const CASE: Study = Study {
    name: "decaying-turbulence",
    about: "the decay of grid turbulence, with each subgrid model",
    tables: &[TABLE],
    run,
};

const TABLE: &str = "isotropic_comte_bellot_corrsin1971.csv";
/// The model of the built-in case. The others are measured, and held to nothing.
const BUILT_IN: &str = "amd";
const STATIONS: [(f64, &str); 2] = [(0.28, "E_98"), (0.66, "E_171")];

/// The last station up to the shortest waves of the quick form's grid; J. Fluid Mech. 48 (1971) 273, table 3.
const LAST_STATION: [(f64, f64); 10] = [
    (0.15, 49.7),
    (0.2, 92.0),
    (0.25, 120.0),
    (0.3, 125.0),
    (0.4, 98.0),
    (0.5, 81.5),
    (0.7, 60.2),
    (1.0, 39.4),
    (1.5, 24.1),
    (2.0, 16.5),
];

fn run(lab: &Lab, report: &mut Report) -> Result<()> {
    let (cells, mut figure) = (lab.pick(32, 64), Figure::new());
    let mut runs = Vec::new();
    for &subgrid in lab.pick(&[BUILT_IN][..], &["smagorinsky", "wale", "vreman", "amd"]) {
        let setup = Setup::built_in("decaying-turbulence")
            .cells(&[cells; 3])
            .set("turbulence.model", subgrid);
        for model in ["projection", "gpe"] {
            let (_, table) =
                lab.run_to_folder(&setup.clone().model(model).mach(0.05), "spectrum.csv")?;
            runs.push((subgrid, model, table));
        }
    }
    for &(time, column) in &STATIONS[usize::from(lab.quick)..] {
        let measured = Spectrum::new(if lab.quick {
            LAST_STATION.into()
        } else {
            lab.published(TABLE)?.curve("k", column)?
        })?;
        let mut chart = Chart::new("k", "E(k)").title(format!("t = {time}")).log_x().log_y();
        for &(subgrid, model, ref table) in &runs {
            let rows = table.column("time")?.into_iter().zip(table.curve("k", "energy")?);
            // The shells that the grid holds whole.
            let shells: Curve =
                rows.filter(|row| row.0 == time).map(|row| row.1).skip(1).take(cells / 2).collect();
            let energy =
                |of: &dyn Fn(&(f64, f64)) -> f64| shells[0].0 * shells.iter().map(of).sum::<f64>();
            let subject = format!("{subgrid}, {}: resolved energy at t = {time}", title(model));
            report.claim(
                Claim::within(
                    subject,
                    energy(&|shell| shell.1),
                    energy(&|shell| measured.at(shell.0)),
                    lab.pick(20.0, 10.0),
                )
                .demanded_if(subgrid == BUILT_IN),
            );
            if model == "projection" {
                chart = chart.series(Series::new(subgrid, shells));
            }
        }
        figure = figure.chart(
            chart.series(Series::new("experiment", measured.points().to_vec()).markers_only()),
        );
    }
    report.figure("spectra", figure)
}
