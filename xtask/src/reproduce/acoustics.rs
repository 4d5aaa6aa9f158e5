//! Section 4.3: the plane sound wave of GPE.

use std::f64::consts::TAU;

use anyhow::Result;
use staggerflow_io::pictures::{Chart, Figure, Series};

use crate::analysis::{Curve, slope};
use crate::report::{Claim, Report, Table};
use crate::simulation::{Record, Setup};
use crate::suite::{Lab, Study};

pub(super) const STUDY: Study = Study {
    name: "acoustic-wave",
    about: "the frequency and damping of a plane wave, against the paper's formulas",
    tables: &[],
    run,
};

fn run(lab: &Lab, report: &mut Report) -> Result<()> {
    let base = Setup::built_in("acoustic-wave").set("output.probes", "[[0.25, 0.5], [0.5, 0.5]]");
    let case = base.case()?;
    let (k, viscosity, mach) = (TAU, case.viscosity(), case.mach());
    let header = ["prandtl", "frequency", "formula_frequency", "damping", "formula_damping"];
    let (mut table, mut rows) = (Table::new(header), Vec::new());
    for prandtl in [0.001, 0.01, 0.1, 1.0, 10.0, f64::INFINITY] {
        let lag = 0.5 * (viscosity / prandtl - viscosity) * k;
        let frequency = k * (mach.powi(-2) - lag * lag).sqrt();
        let damping = 0.5 * (viscosity / prandtl + viscosity) * k * k;

        let end = if prandtl < 0.01 { 0.02 } else { 0.2 };
        let u = format!("1e-3*{mach}^2*({}*cos(2*pi*x) - ({lag})*sin(2*pi*x))", frequency / k);
        // At the automatic step, the scheme itself would add 0.5% to the weakest damping.
        let dt = f64::min(2e-5, 2e-3 * prandtl);
        let setup = base.clone().set("pressure.prandtl", prandtl).set("initial.u", u);
        let run =
            lab.run(&setup.set("time.dt", dt).set("time.end", end).sample_every(end / 200.0))?;

        let (our_frequency, our_damping) = fit(&run);
        let claim =
            Claim::within(format!("Pr {prandtl}: frequency"), our_frequency, frequency, 1.0);
        report.claim(claim.paper("its formula"));
        let claim = Claim::within(format!("Pr {prandtl}: damping"), our_damping, damping, 1.0);
        report.claim(claim.paper("its formula"));
        let row = [prandtl, our_frequency, frequency, our_damping, damping];
        table.row(&[], &row);
        rows.push(row);
    }
    let chart = |name: &str, column: usize| {
        let points = |column: usize| rows.iter().map(move |row| (row[0], row[column]));
        let chart =
            Chart::new("Pr", name).log_x().series(Series::new("formula", points(column + 1)));
        chart.series(Series::new("measured", points(column)).markers_only())
    };
    report.table("waves", &table)?;
    report.figure(
        "waves",
        Figure::new().chart(chart("frequency", 1)).chart(chart("damping", 3).log_y()),
    )
}

/// The frequency and the damping. Two probes a quarter wave apart hear the cosine and the sine of
/// the phase.
fn fit(run: &Record) -> (f64, f64) {
    let (mut phases, mut decays, mut phase) = (Curve::new(), Curve::new(), 0.0);
    for (&(time, cosine), &(_, sine)) in run.probes[0].iter().zip(&run.probes[1]) {
        phase += (sine.atan2(cosine) - phase).rem_euclid(TAU);
        phases.push((time, phase));
        decays.push((time, -cosine.hypot(sine).ln()));
    }
    (slope(&phases), slope(&decays))
}
