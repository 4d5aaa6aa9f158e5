//! Section 4.3: the Mach number, and the initial pressure.

use anyhow::Result;
use staggerflow_io::pictures::Figure;

use super::shear_layer::{DIVERGENCE, ENERGY, ENSTROPHY, Family, MACH, PRESSURE, VORTICITY};
use super::shear_layer::{consistent, gpe, projection};
use crate::analysis::{dominant_period, last, peak};
use crate::report::{Claim, Report};
use crate::suite::{Lab, Study};

pub(super) const STUDY: Study = Study {
    name: "mach",
    about: "Mach numbers from 0.2 to 0.002, and the consistent initial pressure",
    tables: &[],
    run,
};

/// The largest Mach number that the paper recommends.
const SMALL: f64 = 0.05;

fn run(lab: &Lab, report: &mut Report) -> Result<()> {
    let cells = lab.pick(64, 512);
    let mut family = Family::default();
    for mach in [0.2, 0.1, 0.05, 0.025, 0.02, 0.002] {
        let (cells, label) = match mach < MACH {
            true => (cells / 2, format!("Ma {mach}, {}²", cells / 2)),
            false => (cells, format!("Ma {mach}")),
        };
        let run = lab.run(&gpe(cells, mach))?;
        let subject = format!("{label}: largest rms divergence / Ma");
        let claim = Claim::near(subject, peak(&run.divergence) / mach, 0.3, 0.1);
        report.claim(claim.demanded_if(mach <= SMALL).paper(0.3));

        let incompressible = lab.run(&projection("cg-ssor", cells))?;
        let change = 100.0 * (last(&run.energy) / last(&incompressible.energy) - 1.0).abs();
        let subject = format!("{label}: energy from the projection's, %");
        if mach <= SMALL {
            report.claim(Claim::at_most(subject, change, 0.25).paper("accurate up to Ma 0.05"));
            let subject = format!("{label}: period of the rms divergence");
            let claim = Claim::within(subject, dominant_period(&run.divergence), 0.35 * mach, 5.0);
            report.claim(claim.paper("0.35 Ma"));
        } else if mach < 0.2 {
            report.claim(Claim::note(subject, change));
        } else {
            report.claim(Claim::at_least(subject, change, 1.0).paper("Ma 0.2 is too large"));
        }
        family.add(label, &run);
    }
    family.tabulate(report)?;
    let figure = Figure::new()
        .chart(family.chart(ENERGY))
        .chart(family.chart(ENSTROPHY))
        .chart(family.divergence_envelope().log_y())
        .chart(family.zoom(DIVERGENCE, 0.95, 1.0).log_y())
        .chart(family.chart(PRESSURE))
        .chart(family.chart(VORTICITY));
    report.figure("curves", figure)?;
    report.figure("divergence", family.divergence_maps()?)?;
    initial_pressure(lab, report, cells)
}

fn initial_pressure(lab: &Lab, report: &mut Report, cells: usize) -> Result<()> {
    let mut figure = Figure::new();
    for mach in [MACH, SMALL] {
        let (ringing, calm) =
            (lab.run(&gpe(cells, mach))?, lab.run(&consistent(gpe(cells, mach)))?);
        let subject = format!("Ma {mach}: largest rms divergence, P = 0 over consistent P");
        let claim =
            Claim::at_least(subject, peak(&ringing.divergence) / peak(&calm.divergence), 2.0);
        report.claim(claim.against_paper("it does not state the initial P"));
        let mut family = Family::default();
        family.add("from P = 0", &ringing);
        family.add("from the consistent P", &calm);
        figure = figure.chart(family.chart(DIVERGENCE).title(format!("Ma {mach}, {cells}²")));
    }
    report.figure("initial-pressure", figure)
}
