//! The shear layer's figures from an independent implementation, digit by digit.

use anyhow::Result;

use super::shear_layer::{Family, MACH, consistent, gpe};
use crate::analysis::{dominant_period, last, peak};
use crate::report::{Claim, Report};
use crate::suite::{Lab, Study};

pub(super) const STUDY: Study = Study {
    name: "shear-layer",
    about: "GPE against an independent implementation, to the last digit given",
    tables: &[],
    run,
};

/// Ma, whether P starts consistent, the energy, the enstrophy, and the largest rms divergence with
/// its last digit.
type Row = (f64, bool, f64, f64, (f64, f64));

/// At 512² and t = 1.
const ROWS: [Row; 5] = [
    (0.02, false, 0.4601751, 105.8339, (6.8e-3, 1e-4)),
    (0.02, true, 0.4601769, 105.8271, (8.0e-4, 1e-5)),
    (0.05, false, 0.4595618, 105.3097, (1.9e-2, 1e-3)),
    (0.05, true, 0.4595887, 105.2758, (5.0e-3, 1e-4)),
    (0.2, false, 0.4507537, 98.1431, (1.1e-1, 1e-2)),
];

fn run(lab: &Lab, report: &mut Report) -> Result<()> {
    let mut family = Family::default();
    let start = lab.run(&gpe(64, MACH).set("time.dt", 1e-4).set("time.end", 0.04))?;
    report.claim(Claim::near("64², 400 steps: energy", last(&start.energy), 0.4751337618, 1e-10));
    report.claim(Claim::near(
        "64², 400 steps: enstrophy",
        last(&start.enstrophy),
        193.6924786,
        1e-7,
    ));
    family.add("64², 400 steps", &start);
    if !lab.quick {
        whole_runs(lab, report, &mut family)?;
    }
    family.tabulate(report)
}

fn whole_runs(lab: &Lab, report: &mut Report, family: &mut Family) -> Result<()> {
    for (mach, is_consistent, energy, enstrophy, (divergence, digit)) in ROWS {
        let (setup, start) = match is_consistent {
            true => (consistent(gpe(512, mach)), "consistent P"),
            false => (gpe(512, mach), "P = 0"),
        };
        let (run, label) = (lab.run(&setup)?, format!("Ma {mach}, {start}"));
        report.claim(Claim::near(format!("{label}: energy"), last(&run.energy), energy, 1e-7));
        report.claim(Claim::near(
            format!("{label}: enstrophy"),
            last(&run.enstrophy),
            enstrophy,
            1e-4,
        ));
        let subject = format!("{label}: largest rms divergence");
        report.claim(Claim::near(subject, peak(&run.divergence), divergence, digit));
        family.add(label, &run);
    }
    for (mach, period) in [(0.02, 7.1e-3), (0.05, 1.75e-2)] {
        let found = dominant_period(&lab.run(&gpe(512, mach))?.divergence);
        report.claim(Claim::near(format!("Ma {mach}, P = 0: period"), found, period, 1e-4));
    }

    // The last digits of an f32 run depend on the order of operations. The margins are twice the
    // distance between the independent implementation's own two precisions.
    let (run, label) = (lab.run(&gpe(512, MACH).set("precision", "f32"))?, "Ma 0.02, P = 0, f32");
    report.claim(Claim::near(format!("{label}: energy"), last(&run.energy), 0.4601734, 3.4e-6));
    report.claim(Claim::near(format!("{label}: enstrophy"), last(&run.enstrophy), 105.8304, 7e-3));
    family.add(label, &run);
    Ok(())
}
