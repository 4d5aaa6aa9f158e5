//! Section 4.3: the Prandtl number.

use anyhow::Result;
use staggerflow_io::pictures::Figure;

use super::shear_layer::{
    ALIKE, DIVERGENCE, ENERGY, ENSTROPHY, Family, MACH, PRESSURE, VORTICITY, closure, gpe,
};
use crate::analysis::{between, last, peak, range, values};
use crate::report::{Claim, Report};
use crate::simulation::Setup;
use crate::suite::{Lab, Study};

pub(super) const STUDY: Study =
    Study { name: "prandtl", about: "Prandtl numbers from 0.001 to infinity", tables: &[], run };

/// Two of the runs are those of other studies. The rest take half the time in f32.
fn setup(cells: usize, prandtl: f64) -> Setup {
    match prandtl {
        1.0 => gpe(cells, MACH),
        f64::INFINITY => closure("acm", cells, MACH),
        _ => closure("gpe", cells, MACH).set("pressure.prandtl", prandtl).set("precision", "f32"),
    }
}

fn run(lab: &Lab, report: &mut Report) -> Result<()> {
    let cells = lab.pick(64, 512);
    let (mut family, mut moderate) = (Family::default(), Family::default());
    let (mut swings, mut peaks) = (Vec::new(), Vec::new());
    for prandtl in [0.001, 0.01, 0.1, 1.0, 10.0, f64::INFINITY] {
        let run = lab.run(&setup(cells, prandtl))?;
        // Sound makes the rms divergence swing within this time; the vortices hardly move.
        let ending = between(&run.divergence, 0.99, 1.0);
        swings.push(range(values(&ending)));
        peaks.push(peak(&ending));
        let label =
            format!("Pr {}", if prandtl.is_finite() { prandtl.to_string() } else { "∞".into() });
        report
            .claim(Claim::note(format!("{label}: rms divergence near t = 1, peak"), peak(&ending)));
        report.claim(Claim::note(format!("{label}: its swing"), range(values(&ending))));
        if prandtl >= 0.1 {
            moderate.add(&label, &run);
        }
        family.add(label, &run);
    }

    // The paper compares these two from Pr 0.1 up. Below, the diffusion of P drains some energy.
    let spreads = |runs: &Family| {
        [
            runs.percent_spread(|run| last(&run.energy)),
            runs.percent_spread(|run| last(&run.enstrophy)),
        ]
    };
    for (i, name) in ["energy", "enstrophy"].into_iter().enumerate() {
        let subject = |range: &str| format!("{name} at t = 1: spread over {range}, %");
        report.claim(
            Claim::at_most(subject("Pr ≥ 0.1"), spreads(&moderate)[i], 0.1).paper("no effect"),
        );
        report.claim(Claim::note(subject("every Pr"), spreads(&family)[i]));
    }
    let (smallest, standard) = (lab.run(&setup(cells, 0.001))?, lab.run(&setup(cells, 1.0))?);
    for (view, margin) in [(PRESSURE, 5.0), (VORTICITY, ALIKE)] {
        let subject = format!("{} on y = 0.25: Pr 0.001 from Pr 1, % of its range", view.name);
        let claim = Claim::at_most(subject, view.percent_gap(&smallest, &standard), margin);
        report.claim(claim.paper("almost no effect"));
    }
    let yes_or_no = |holds: bool| if holds { "yes" } else { "no" };
    let is_damped = swings[..4].is_sorted();
    let claim =
        Claim::that("below Pr 1, the swing falls with Pr", is_damped, "yes", yes_or_no(is_damped));
    report.claim(claim.paper("a small Pr damps sound"));
    let claim = Claim::at_most("swing at Pr 0.001 over that at Pr 1", swings[0] / swings[3], 0.05);
    report.claim(claim.paper("sound is gone by t = 1"));
    let claim = Claim::at_least("peak at Pr 0.001 over that at Pr 0.01", peaks[0] / peaks[1], 1.0);
    report.claim(claim.paper("a smaller Pr need not give less divergence"));

    family.tabulate(report)?;
    let figure = Figure::new()
        .chart(family.chart(ENERGY))
        .chart(family.chart(ENSTROPHY))
        .chart(family.divergence_envelope())
        .chart(family.zoom(DIVERGENCE, 0.98, 1.0))
        .chart(family.chart(PRESSURE))
        .chart(family.chart(VORTICITY));
    report.figure("curves", figure)?;
    report.figure("divergence", family.divergence_maps()?)
}
