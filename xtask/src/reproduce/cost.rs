//! Section 4.2: the time that each model takes to advance the same developed flow.
//!
//! Nothing here is cached, and the machine should be otherwise idle.

use anyhow::Result;
use staggerflow_flow::{Flow, Quantity};

use super::shear_layer::{MACH, closure, projection};
use crate::report::{Claim, Report, Table};
use crate::simulation::{CLOSURES, Models, Setup, title};
use crate::suite::{Lab, Study};

pub(super) const STUDY: Study = Study {
    name: "cost",
    about: "the time of each closure, of CG+SSOR and of the direct projection",
    tables: &[],
    run,
};

/// By this time the layers have rolled up.
const DEVELOPED: f64 = 0.6;

fn run(lab: &Lab, report: &mut Report) -> Result<()> {
    let mut table = Table::new(["cells", "model", "dt", "seconds_per_unit_time"]);
    for cells in lab.pick(&[64][..], &[256, 512]).iter().copied() {
        let mut developed = Flow::from_case(&projection("direct", cells).case()?)?;
        developed.advance_to(DEVELOPED)?;
        let mut time = |label: &str, setup: Setup, steps: u64| -> Result<f64> {
            let (dt, seconds) = cost(&setup, &developed, steps)?;
            table.row(&[&cells, &label], &[dt, seconds]);
            Ok(seconds)
        };
        let iterative = time("cg-ssor", projection("cg-ssor", cells), 4)?;
        let direct = time("direct", projection("direct", cells), 16)?;
        let mut fastest = iterative;
        for model in CLOSURES {
            let seconds = time(model, closure(model, cells, MACH), 320)?;
            fastest = fastest.min(seconds);
            let subject = format!("{cells}², {}: times faster than CG+SSOR", title(model));
            // On a small grid CG converges at once, and a quick run must not fail on a busy machine.
            let claim =
                Claim::at_least(subject, iterative / seconds, 1.0).demanded_if(cells == 512);
            let papers = [("gpe", 1.3), ("acm", 1.5), ("edac", 1.2)];
            report.claim(match papers.into_iter().find(|(name, _)| *name == model) {
                Some((_, ratio)) => claim.paper(ratio),
                None => claim,
            });
        }
        let subject = format!("{cells}², direct projection: times faster than the best of those");
        let claim = Claim::at_least(subject, fastest / direct, 1.0).demanded_if(!lab.quick);
        report.claim(claim.against_paper("it compares with CG+SSOR only"));
        time("gpe split-explicit", closure("gpe", cells, MACH).split_explicit(), 16)?;
    }
    report.table("cost", &table)
}

/// The automatic step, and the seconds for a unit of simulated time: the best of three spans of so
/// many steps, of which the first also warms up.
fn cost(setup: &Setup, start: &Flow<f64, 2>, steps: u64) -> Result<(f64, f64)> {
    let mut flow = Flow::<f64, 2>::from_case(&setup.clone().set("initial.p", 0).case()?)?;
    let mut edit = flow.edit();
    for quantity in [Quantity::Velocity(0), Quantity::Velocity(1), Quantity::Pressure] {
        start
            .field(quantity)?
            .iter()
            .try_for_each(|(cell, value)| edit.set(quantity, cell, value))?;
    }
    edit.finish()?;
    let mut best = f64::INFINITY;
    for _ in 0..3 {
        let (time, spent) = (flow.time(), flow.stepping_time());
        flow.advance_steps(steps)?;
        best = best.min((flow.stepping_time() - spent).as_secs_f64() / (flow.time() - time));
    }
    Ok((flow.dt(), best))
}
