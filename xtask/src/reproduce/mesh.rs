//! Section 4.1: the shear layer on finer and finer grids.

use anyhow::Result;
use staggerflow_io::pictures::Figure;

use super::shear_layer::{
    ALIKE, DIVERGENCE, ENERGY, ENSTROPHY, Family, MACH, PRESSURE, U, V, VORTICITY, gpe,
};
use crate::analysis::{last, peak};
use crate::report::{Claim, Report};
use crate::simulation::{Record, Setup};
use crate::suite::{Lab, Study};

pub(super) const STUDY: Study =
    Study { name: "mesh", about: "the shear layer from 64² to 1024²", tables: &[], run };

/// The two finest grids take half the time in f32, whose error is far below theirs.
fn setup(cells: usize) -> Setup {
    gpe(cells, MACH).set("precision", if cells > 512 { "f32" } else { "f64" })
}

fn run(lab: &Lab, report: &mut Report) -> Result<()> {
    let grids = lab.pick(&[64, 128, 256][..], &[64, 128, 256, 384, 512, 768, 1024]);
    let (mut family, mut coarse) = (Family::default(), Family::default());
    for &cells in grids {
        let run = lab.run(&setup(cells))?;
        let (subject, count) = (format!("{cells}²: vortices"), vortices(&run, cells));
        report.claim(if cells <= 128 {
            Claim::at_least(subject, count as f64, 3.0).paper("spurious ones appear")
        } else {
            Claim::that(subject, count == 2, "2", count.to_string()).paper("no spurious one")
        });
        family.add(format!("{cells}²"), &run);
        if cells <= 256 {
            coarse.add(format!("{cells}²"), &run);
        }
    }
    let spread = family.percent_spread(|run| peak(&run.divergence));
    let claim = Claim::at_most("largest rms divergence: spread over the grids, %", spread, ALIKE);
    report.claim(claim.paper("it does not depend on the grid"));

    if !lab.quick {
        let [coarse, enough, finest] = [256, 512, 1024].map(|cells| lab.run(&setup(cells)));
        let (coarse, enough, finest) = (coarse?, enough?, finest?);
        for (view, margin) in [(U, 5.0), (V, 5.0), (PRESSURE, 5.0), (VORTICITY, ALIKE)] {
            let subject =
                |cells| format!("{} on y = 0.25: {cells}² from 1024², % of its range", view.name);
            report.claim(Claim::note(subject(256), view.percent_gap(&coarse, &finest)));
            let claim = Claim::at_most(subject(512), view.percent_gap(&enough, &finest), margin);
            report.claim(claim.paper("512² is accurate enough"));
        }
        let subject = "energy at t = 1: 256² against 1024²";
        let claim = Claim::within(subject, last(&coarse.energy), last(&finest.energy), 0.1);
        report.claim(claim.paper("by the energy, 256² seems enough"));
    }

    family.tabulate(report)?;
    let histories = Figure::new()
        .chart(family.chart(ENERGY))
        .chart(family.chart(ENSTROPHY))
        .chart(family.divergence_envelope())
        .chart(family.zoom(DIVERGENCE, 0.98, 1.0));
    report.figure("histories", histories)?;
    report.figure("profiles", family.profiles())?;
    report.figure("vorticity", family.vorticity_maps()?)?;
    report.figure("spurious", coarse.vorticity_maps()?)?;
    report.figure("divergence", family.divergence_maps()?)
}

/// Counts the rotating cells whose pressure is the lowest within a sixteenth of the box.
fn vortices(run: &Record, cells: usize) -> usize {
    /// An eighth of the layers' initial vorticity.
    const ROTATING: f64 = 10.0;
    let (pressure, reach) = (&run.fields.pressure.values, cells / 16);
    let around = |center: usize| (0..=2 * reach).map(move |k| (center + cells + k - reach) % cells);
    let is_core = |&cell: &usize| {
        let is_no_lower = |other: usize| (pressure[other], other) >= (pressure[cell], cell);
        run.fields.vorticity.values[cell].abs() > ROTATING
            && around(cell / cells)
                .all(|j| around(cell % cells).all(|i| is_no_lower(j * cells + i)))
    };
    (0..pressure.len()).filter(is_core).count()
}
