//! The split-explicit scheme against `williamson7` and the projection.

use anyhow::Result;
use staggerflow_io::pictures::{Chart, Figure, Series};

use super::cavity;
use crate::analysis::{between, last, peak};
use crate::report::{Claim, Report, Table};
use crate::simulation::{CLOSURES, Setup, title};
use crate::suite::{Lab, Study};

pub(super) const CASE: Study = Study {
    name: "split-explicit",
    about: "acoustic substeps: their accuracy, a long run and a steady state",
    tables: &[],
    run,
};

fn run(lab: &Lab, report: &mut Report) -> Result<()> {
    accuracy(lab, report)?;
    long_run(lab, report)?;
    steady_state(lab, report)
}

fn shear_layer(cells: usize) -> Setup {
    Setup::built_in("shear-layer").cells(&[cells; 2])
}

fn accuracy(lab: &Lab, report: &mut Report) -> Result<()> {
    let setup = shear_layer(lab.pick(48, 256)).sample_every(1.0);
    let projected = lab.run(&setup.clone().model("projection").set("time.dt", 1e-3))?;
    let mut table = Table::new(["model", "williamson7_rms_u", "split_explicit_rms_u"]);
    for model in CLOSURES {
        let distance = |setup: Setup| {
            anyhow::Ok(lab.run(&setup.model(model))?.fields.u.distance(&projected.fields.u))
        };
        let (plain, split) = (distance(setup.clone())?, distance(setup.clone().split_explicit())?);
        let subject = format!("{}: distance from the projection, over williamson7's", title(model));
        report.claim(Claim::at_most(subject, split / plain, 1.5));
        table.row(&[&model], &[plain, split]);
    }
    report.table("accuracy", &table)
}

fn long_run(lab: &Lab, report: &mut Report) -> Result<()> {
    // A coarse grid resolves the flow only with more viscosity.
    let (cells, reynolds) = lab.pick((24, 1e3), (128, 1e4));
    let setup = shear_layer(cells).set("fluid.reynolds", reynolds).set("time.end", 10);
    let projected = lab.run(&setup.clone().model("projection"))?;
    let mut table = Table::new(["model", "time", "kinetic_energy", "divergence_rms"]);
    let mut charts = [Chart::new("t", "kinetic energy"), Chart::new("t", "rms divergence").log_y()];
    for model in CLOSURES {
        let run = lab.run(&setup.clone().model(model).split_explicit())?;
        let subject = |what: &str| format!("{}, shear layer to t = 10: {what}", title(model));
        let (ours, theirs) = (last(&run.energy), last(&projected.energy));
        report.claim(Claim::within(subject("energy against the projection's"), ours, theirs, 1.0));
        let [early, late] =
            [0.0, 5.0].map(|from| peak(&between(&run.divergence, from, from + 5.0)));
        report.claim(Claim::at_most(subject("divergence, late over early"), late / early, 1.0));
        for (&(time, energy), &(_, divergence)) in run.energy.iter().zip(&run.divergence) {
            table.row(&[&model], &[time, energy, divergence]);
        }
        let [energy, divergence] = charts;
        charts = [
            energy.series(Series::new(title(model), run.energy.clone())),
            divergence.series(Series::new(title(model), run.divergence[1..].to_vec())),
        ];
    }
    let [energy, divergence] = charts;
    let energy = energy.series(Series::new("projection", projected.energy.clone()).dashed());
    report.table("long-run", &table)?;
    report.figure("long-run", Figure::new().chart(energy).chart(divergence))
}

/// Both schemes have the same steady states, so only what is left of the transient parts them.
fn steady_state(lab: &Lab, report: &mut Report) -> Result<()> {
    let (reynolds, cells) = lab.pick((100, 12), (1000, 64));
    for model in CLOSURES {
        let setup = cavity::setup(reynolds, cells).model(model);
        let (plain, split) = (lab.run(&setup)?, lab.run(&setup.split_explicit())?);
        let subject = |what: &str| format!("{}, cavity at Re {reynolds}: {what}", title(model));
        let state = if split.is_steady { "steady" } else { "not steady" };
        let measured = format!("{state} at t = {}", split.time);
        report.claim(Claim::that(subject("end state"), split.is_steady, "steady", measured));
        let distance = split.fields.u.distance(&plain.fields.u);
        report.claim(Claim::at_most(
            subject("rms difference in u from williamson7"),
            distance,
            1e-4,
        ));
        report.claim(Claim::note(subject("rms divergence"), last(&split.divergence)));
    }
    Ok(())
}
