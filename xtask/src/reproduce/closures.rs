//! Section 4.2: the closures against the projection.

use anyhow::Result;
use staggerflow_io::pictures::Figure;

use super::shear_layer::{Family, MACH, PRESSURE, VORTICITY, closure, gpe, projection};
use crate::report::{Claim, Report, Table, brief};
use crate::simulation::{CLOSURES, title};
use crate::suite::{Lab, Study};

pub(super) const STUDY: Study = Study {
    name: "closures",
    about: "five closures against the CG+SSOR projection, at 256² and 512²",
    tables: &[],
    run,
};

fn run(lab: &Lab, report: &mut Report) -> Result<()> {
    let grids = lab.pick([32, 64], [256, 512]);
    let baselines =
        [lab.run(&projection("cg-ssor", grids[0]))?, lab.run(&projection("cg-ssor", grids[1]))?];
    let direct = lab.run(&projection("direct", grids[0]))?;
    let subject = format!("{}²: rms difference in u, direct solver from CG+SSOR", grids[0]);
    report.claim(Claim::at_most(subject, direct.fields.u.distance(&baselines[0].fields.u), 1e-8));

    let header = [
        "cells",
        "model",
        "rms_u",
        "rms_p",
        "rms_vorticity",
        "line_p_percent",
        "line_vorticity_percent",
    ];
    let (mut table, mut all) = (Table::new(header), Family::default());
    for (cells, baseline) in grids.into_iter().zip(&baselines) {
        let mut family = Family::default();
        let standard = lab.run(&gpe(cells, MACH))?;
        for model in CLOSURES {
            let run = if model == "gpe" {
                standard.clone()
            } else {
                lab.run(&closure(model, cells, MACH))?
            };
            let label = format!("{cells}², {}", title(model));
            let (ours, theirs) = (&run.fields, &baseline.fields);
            let gaps = [PRESSURE, VORTICITY].map(|view| view.percent_gap(&run, baseline));
            let distances = [
                ours.u.distance(&theirs.u),
                ours.pressure.distance(&theirs.pressure),
                ours.vorticity.distance(&theirs.vorticity),
            ];
            table.row(&[&cells, &model], &[&distances[..], &gaps].concat());

            for (view, gap) in [PRESSURE, VORTICITY].into_iter().zip(gaps) {
                let of_mesh = view.percent_gap(&baselines[0], &baselines[1]);
                let subject = format!("{label}: {} on y = 0.25 from the projection, %", view.name);
                report.claim(
                    Claim::at_most(subject, gap, of_mesh).paper("less than the grids differ"),
                );
                if matches!(model, "acm" | "edac") {
                    let subject = format!("{label}: {} on y = 0.25 from GPE, %", view.name);
                    let claim = Claim::at_most(subject, view.percent_gap(&run, &standard), 1.0);
                    report.claim(claim.paper("not distinguishable"));
                }
            }
            family.add(title(model), &run);
            all.add(label, &run);
        }
        family.add("projection", baseline);
        all.add(format!("{cells}², projection"), baseline);
        let charts =
            [PRESSURE, VORTICITY].map(|view| [family.chart(view), family.zoom(view, 0.2, 0.3)]);
        let figure = Figure::new().title(format!("{cells}², Ma {}", brief(MACH)));
        report.figure(
            &format!("profiles-{cells}"),
            charts.into_iter().flatten().fold(figure, Figure::chart),
        )?;
    }
    report.table("differences", &table)?;
    all.tabulate(report)
}
