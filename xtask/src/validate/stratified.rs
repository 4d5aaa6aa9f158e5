//! A stably stratified fluid stays at rest.

use anyhow::Result;
use staggerflow_io::pictures::Figure;

use super::refinement::Refinement;
use crate::analysis::{between, peak};
use crate::report::{Claim, Report};
use crate::simulation::{Setup, title};
use crate::suite::{Lab, Study};

pub(super) const CASE: Study =
    Study { name: "stratified", about: "a stably stratified fluid at rest", tables: &[], run };

fn run(lab: &Lab, report: &mut Report) -> Result<()> {
    let setup = Setup::new("stratified", include_str!("../../cases/stratified.toml"));
    let setup = setup.cells(lab.pick(&[5, 7], &[23, 31]));
    // By t = 5 the sound of the start has faded.
    let speed = |model: &str, mach: f64| {
        let run = lab.run(&setup.clone().model(model).mach(mach))?;
        anyhow::Ok((mach, (2.0 * peak(&between(&run.energy, 5.0, run.time))).sqrt()))
    };
    for model in ["acm", "projection"] {
        let subject = format!("stratified, {}: rms speed", title(model));
        report.claim(Claim::at_most(subject, speed(model, 0.05)?.1, 1e-13));
    }
    let runs = (&["gpe", "edac", "krlns", "sci"][..], &[0.1, 0.05, 0.025][..]);
    let chart =
        Refinement::measure("stratified", ["Ma", "rms speed"], runs, speed)?.report(report)?;
    report.figure("speed", Figure::new().chart(chart))
}
