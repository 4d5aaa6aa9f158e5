//! The three-dimensional Taylor-Green vortex at Re 1600.

use anyhow::Result;
use staggerflow_io::pictures::{Chart, Figure, Series};

use crate::analysis::{Curve, between, interpolate, largest, last, peak};
use crate::report::{Claim, Report, Table};
use crate::simulation::Setup;
use crate::suite::{Lab, Study};

pub(super) const CASE: Study = Study {
    name: "taylor-green-3d",
    about: "transition to turbulence at Re 1600, on 256³",
    tables: &[SPECTRAL],
    run,
};

const SPECTRAL: &str = "tgv3d_re1600_spectral512.csv";

fn run(lab: &Lab, report: &mut Report) -> Result<()> {
    let (cells, end) = lab.pick((48, 2.0), (256, 10.0));
    let setup = Setup::built_in("taylor-green-3d").cells(&[cells; 3]).set("time.end", end);
    let setup = setup.set("precision", "f32").mach(0.1).split_explicit().sample_every(0.2);
    let (run, viscosity) = (lab.run(&setup)?, setup.case()?.viscosity());
    let dissipation: Curve =
        run.enstrophy.iter().map(|&(t, value)| (t, viscosity * value)).collect();
    let mut table = Table::new(["time", "kinetic_energy", "dissipation"]);
    for (&(time, energy), &(_, dissipation)) in run.energy.iter().zip(&dissipation) {
        table.row(&[], &[time, energy, dissipation]);
    }
    report.table("history", &table)?;

    if lab.quick {
        // The 512³ spectral solution of the 1st International Workshop on High-Order CFD Methods
        // (2012), case C3.5. The energy has hardly changed yet, so its loss is compared.
        let loss = 0.125 - last(&run.energy);
        report.claim(Claim::within("energy lost by t = 2", loss, 0.125 - 0.12391676584, 5.0));
        report.claim(Claim::within("dissipation at t = 2", last(&dissipation), 7.0756353e-4, 5.0));
        return Ok(());
    }

    let spectral = lab.published(SPECTRAL)?;
    let column = |name: &str| anyhow::Ok(between(&spectral.curve("t", name)?, 0.0, end));
    let (their_energy, their_dissipation) = (column("kinetic_energy")?, column("dissipation")?);
    let errors =
        run.energy.iter().map(|&(t, ours)| (ours / interpolate(&their_energy, t) - 1.0).abs());
    report.claim(Claim::at_most("kinetic energy: largest error, %", 100.0 * largest(errors), 2.0));
    // The two differ by what the scheme dissipates and by the work of compression.
    let rate = |pair: &[(f64, f64)]| {
        ((pair[0].0 + pair[1].0) / 2.0, (pair[0].1 - pair[1].1) / (pair[1].0 - pair[0].0))
    };
    let decay: Curve = run.energy.windows(2).map(rate).collect();
    for (name, ours) in [("viscosity × enstrophy", &dissipation), ("-dE/dt", &decay)] {
        let subject = format!("peak dissipation, as {name}");
        report.claim(Claim::within(subject, peak(ours), peak(&their_dissipation), 5.0));
    }

    let chart = |name: &str, theirs: Curve, ours: &Curve| {
        let chart = Chart::new("t", name).series(Series::new("spectral, 512³", theirs));
        chart.series(Series::new(format!("GPE, {cells}³"), ours.clone()).markers_only())
    };
    let figure = Figure::new()
        .title("Taylor-Green vortex, Re 1600")
        .chart(chart("kinetic energy", their_energy, &run.energy))
        .chart(chart("dissipation", their_dissipation, &dissipation));
    report.figure("history", figure)
}
