//! An outflow conserves mass, and lets vortices leave.

use anyhow::{Result, ensure};
use staggerflow_io::pictures::{Chart, Figure, Series};

use super::refinement::Refinement;
use crate::analysis::{Curve, interpolate, last};
use crate::report::{Claim, Report, Table};
use crate::simulation::{MODELS, Setup, title};
use crate::suite::{Lab, Study};

pub(super) const CASE: Study = Study {
    name: "outflow",
    about: "the mass balance of a channel, and a vortex that leaves it",
    tables: &[],
    run,
};

fn run(lab: &Lab, report: &mut Report) -> Result<()> {
    let figure = Figure::new().chart(mass_balance(lab, report)?).chart(vortex(lab, report)?);
    report.figure("outflow", figure)
}

fn mass_balance(lab: &Lab, report: &mut Report) -> Result<Chart> {
    let channel = Setup::built_in("channel").mach(0.05).cells(lab.pick(&[16, 8], &[32, 16]));
    let channel = channel.set("time.steady", 1e-9).set("time.end", 600);
    let imbalance = |model: &str, mach: f64| {
        let run = lab.run(&channel.clone().model(model).mach(mach))?;
        ensure!(run.is_steady, "the channel does not become steady with {model} at Ma {mach}");
        Ok((mach, run.imbalance()))
    };
    for model in ["acm", "projection"] {
        let subject = format!("channel, {}: net flux over the inflow", title(model));
        report.claim(Claim::at_most(subject, imbalance(model, 0.1)?.1, 1e-8));
    }
    let runs = (&["gpe", "edac", "krlns", "sci"][..], &[0.1, 0.05, 0.025][..]);
    Refinement::measure("channel", ["Ma", "net flux"], runs, imbalance)?.report(report)
}

fn vortex(lab: &Lab, report: &mut Report) -> Result<Chart> {
    const STREAM_ENERGY: f64 = 0.5;
    let setup = Setup::new("leaving-vortex", include_str!("../../cases/leaving-vortex.toml"));
    let setup = setup.cells(lab.pick(&[64, 32], &[128, 64]));
    let mut table = Table::new(["model", "time", "enstrophy_over_initial"]);
    let mut chart =
        Chart::new("t", "enstrophy over its initial value").title("leaving vortex").log_y();
    for model in MODELS {
        let run = lab.run(&setup.clone().model(model))?;
        let left: Curve =
            run.enstrophy.iter().map(|&(t, now)| (t, now / run.enstrophy[0].1)).collect();
        let subject = |what: &str| format!("vortex, {}: {what}", title(model));
        report.claim(Claim::at_least(
            subject("enstrophy left before it exits"),
            interpolate(&left, 0.5),
            0.9,
        ));
        let energy_left = 0.5 * run.velocity_error().powi(2) / (run.energy[0].1 - STREAM_ENERGY);
        report.claim(Claim::at_most(subject("its energy left afterwards"), energy_left, 0.01));
        // On the quick form's coarse grid a sawtooth is reflected, with a tenth of the enstrophy.
        let claim = Claim::at_most(subject("enstrophy left afterwards"), last(&left), 0.01);
        report.claim(claim.demanded_if(!lab.quick));
        left.iter().for_each(|&(time, left)| table.row(&[&model], &[time, left]));
        chart = chart.series(Series::new(title(model), left));
    }
    report.table("vortex", &table)?;
    Ok(chart)
}
