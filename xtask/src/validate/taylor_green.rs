//! The three-dimensional Taylor-Green vortex at Re 1600.

use anyhow::Result;
use staggerflow_io::pictures::{Chart, Figure, Series};

use crate::analysis::{Curve, between, interpolate, largest, last, peak};
use crate::report::{Claim, Report, Table};
use crate::simulation::{Setup, title};
use crate::suite::{Lab, Study};

pub(super) const CASE: Study = Study {
    name: "taylor-green-3d",
    about: "transition to turbulence at Re 1600, at second and sixth order",
    tables: &[SPECTRAL],
    run,
};

const SPECTRAL: &str = "tgv3d_re1600_spectral512.csv";
const END: f64 = 10.0;
/// The model, the order, the cells along an axis, and the percent by which the peak may be off.
const RUNS: [(&str, usize, usize, f64); 3] =
    [("projection", 6, 192, 2.0), ("projection", 2, 256, 5.0), ("gpe", 2, 256, 5.0)];

struct History {
    energy: Curve,
    /// The viscosity times the enstrophy.
    dissipation: Curve,
}

fn simulate(lab: &Lab, model: &str, (order, cells): (usize, usize), end: f64) -> Result<History> {
    let setup =
        Setup::built_in("taylor-green-3d").mach(0.05).cells(&[cells; 3]).set("time.end", end);
    let setup = setup.set("grid.order", order);
    let setup = setup.set("precision", "f32").model(model).split_explicit().sample_every(0.1);
    let (run, viscosity) = (lab.run(&setup)?, setup.case()?.viscosity());
    let dissipation = run.enstrophy.iter().map(|&(t, value)| (t, viscosity * value)).collect();
    Ok(History { energy: run.energy.clone(), dissipation })
}

fn run(lab: &Lab, report: &mut Report) -> Result<()> {
    if lab.quick { early(lab, report) } else { whole(lab, report) }
}

/// The figures are from the 512³ spectral solution of the 1st International Workshop on High-Order
/// CFD Methods (2012), case C3.5. The energy has hardly changed yet, so its loss is compared.
fn early(lab: &Lab, report: &mut Report) -> Result<()> {
    let History { energy, dissipation } = simulate(lab, "gpe", (2, 48), 2.0)?;
    let loss = 0.125 - last(&energy);
    report.claim(Claim::within("energy lost by t = 2", loss, 0.125 - 0.12391676584, 5.0));
    report.claim(Claim::within("dissipation at t = 2", last(&dissipation), 7.0756353e-4, 5.0));
    Ok(())
}

fn whole(lab: &Lab, report: &mut Report) -> Result<()> {
    let table = lab.published(SPECTRAL)?;
    let column = |name: &str| anyhow::Ok(between(&table.curve("t", name)?, 0.0, END));
    let spectral =
        History { energy: column("kinetic_energy")?, dissipation: column("dissipation")? };
    let chart = |name: &str, curve: &Curve| {
        Chart::new("t", name).series(Series::new("spectral, 512³", curve.clone()))
    };
    let mut energies = chart("kinetic energy", &spectral.energy);
    let mut dissipations = chart("dissipation", &spectral.dissipation);
    let mut table = Table::new(["model", "order", "time", "kinetic_energy", "dissipation"]);
    for (model, order, cells, percent) in RUNS {
        let ours = simulate(lab, model, (order, cells), END)?;
        let name = format!("{}, order {order}, {cells}³", title(model));
        compare(report, (&name, percent), &ours, &spectral);
        for (&(time, energy), &(_, dissipation)) in ours.energy.iter().zip(&ours.dissipation) {
            table.row(&[&model, &order], &[time, energy, dissipation]);
        }
        let series = |curve: Curve| {
            let series = Series::new(&name, curve);
            if model == "gpe" { series.dashed() } else { series }
        };
        energies = energies.series(series(ours.energy));
        dissipations = dissipations.series(series(ours.dissipation));
    }
    report.table("history", &table)?;
    let figure = Figure::new().title("Taylor-Green vortex, Re 1600");
    report.figure("history", figure.chart(energies).chart(dissipations))
}

fn compare(report: &mut Report, (model, percent): (&str, f64), ours: &History, spectral: &History) {
    let error = |&(t, energy): &(f64, f64)| (energy / interpolate(&spectral.energy, t) - 1.0).abs();
    let subject = format!("{model}: largest error of the kinetic energy, %");
    report.claim(Claim::at_most(subject, 100.0 * largest(ours.energy.iter().map(error)), 2.0));
    // The two differ by what the scheme dissipates and by the work of compression.
    let rate = |pair: &[(f64, f64)]| {
        ((pair[0].0 + pair[1].0) / 2.0, (pair[0].1 - pair[1].1) / (pair[1].0 - pair[0].0))
    };
    let decay: Curve = ours.energy.windows(2).map(rate).collect();
    for (name, curve) in [("viscosity × enstrophy", &ours.dissipation), ("-dE/dt", &decay)] {
        let subject = format!("{model}: peak dissipation, as {name}");
        report.claim(Claim::within(subject, peak(curve), peak(&spectral.dissipation), percent));
    }
}
