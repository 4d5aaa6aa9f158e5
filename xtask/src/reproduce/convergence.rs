//! Section 3: errors against two exact solutions.

use anyhow::Result;
use staggerflow_io::pictures::{Chart, Figure, Series};

use crate::analysis::{last, order};
use crate::report::{Claim, Report, Table};
use crate::simulation::{MODELS, Setup, title};
use crate::suite::{Lab, Study};

pub(super) const STUDY: Study = Study {
    name: "convergence",
    about: "Taylor-Green vortices and the traveling wave, 16² to 128²",
    tables: &[],
    run,
};

/// For each of `MODELS`, for u and then P: the rate from 64² to 128², and the error at 128².
type Expected = [[(Option<f64>, Option<f64>); 2]; 6];

const TAYLOR_GREEN: Expected = [
    [(Some(2.00), Some(7.3290e-6)), (Some(1.87), Some(6.6913e-6))],
    [(Some(1.42), Some(1.2443e-5)), (Some(0.57), Some(9.6215e-6))],
    [(Some(1.2), Some(1.4074e-5)), (Some(0.1), Some(6.7593e-4))],
    [(Some(2.02), Some(7.0555e-6)), (None, None)],
    [(Some(1.79), Some(8.8702e-6)), (Some(1.48), Some(7.6129e-6))],
    [(Some(2.00), Some(7.3248e-6)), (Some(2.00), Some(1.2181e-4))],
];

const TRAVELING_WAVE: Expected = [
    [(Some(1.96), Some(1.6664e-4)), (Some(0.85), Some(1.5125e-5))],
    [(Some(1.94), Some(1.6937e-4)), (Some(1.95), Some(2.6001e-5))],
    [(Some(2.00), Some(1.5996e-4)), (Some(2.00), Some(2.9554e-5))],
    [(Some(1.94), Some(1.7031e-4)), (Some(2.02), None)],
    [(Some(1.96), Some(1.6762e-4)), (Some(0.42), Some(1.3039e-5))],
    [(Some(2.00), Some(1.6110e-4)), (Some(2.00), Some(4.5510e-5))],
];

const IN_THE_PAPER: [&str; 3] = ["gpe", "acm", "edac"];

fn setup(case: &'static str, model: &str, cells: usize) -> Setup {
    let dt = if model == "projection" { 1e-3 } else { 1e-4 };
    Setup::built_in(case).cells(&[cells; 2]).model(model).set("time.dt", dt).sample_every(0.1)
}

fn run(lab: &Lab, report: &mut Report) -> Result<()> {
    let mut table = Table::new(["case", "model", "cells", "error_u", "error_p"]);
    let mut figure = Figure::new();
    for (case, expected) in [("taylor-green", TAYLOR_GREEN), ("traveling-wave", TRAVELING_WAVE)] {
        let mut curves = [Vec::new(), Vec::new()];
        for (model, expected) in MODELS.into_iter().zip(expected) {
            let mut errors = [Vec::new(), Vec::new()];
            for &cells in lab.pick(&[64, 128][..], &[16, 32, 64, 128]) {
                let record = lab.run(&setup(case, model, cells))?;
                let found = [record.velocity_errors[0], record.pressure_error.unwrap_or(f64::NAN)];
                table.row(&[&case, &model, &cells], &found);
                (0..2).for_each(|i| errors[i].push((cells as f64, found[i])));
            }
            for (i, (errors, (rate, error))) in errors.into_iter().zip(expected).enumerate() {
                let subject = |what| format!("{case}, {}: {what} {}", title(model), ["u", "P"][i]);
                report.claim(match rate {
                    Some(rate) if IN_THE_PAPER.contains(&model) => {
                        Claim::near(subject("rate of"), order(&errors), rate, 0.02).paper(rate)
                    }
                    Some(rate) => Claim::near(subject("rate of"), order(&errors), rate, 0.02),
                    None => Claim::note(subject("rate of"), order(&errors)),
                });
                if let Some(error) = error {
                    report.claim(Claim::within(
                        subject("128² error in"),
                        last(&errors),
                        error,
                        0.1,
                    ));
                }
                curves[i].push(Series::new(title(model), errors).markers());
            }
        }
        for (series, label) in curves.into_iter().zip(["rms error in u", "rms error in P"]) {
            let chart = Chart::new("cells a side", label).title(case).log_x().log_y();
            figure = figure.chart(series.into_iter().fold(chart, Chart::series));
        }
    }

    let as_printed = "1/3 + 2/3*cos(2*pi*(x - t))*sin(2*pi*(y - t))*exp(-8*pi^2*t/100)";
    let record = lab.run(&setup("traveling-wave", "gpe", 64).set("exact.u", as_printed))?;
    let subject = "traveling-wave: error in u against a wave of speed 1";
    let claim = Claim::near(subject, record.velocity_errors[0], 0.055, 0.001);
    report.claim(claim.against_paper("that wave is exact"));

    report.table("errors", &table)?;
    report.figure("errors", figure)
}
