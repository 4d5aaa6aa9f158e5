//! Laminar flows with exact solutions.

use anyhow::Result;
use staggerflow_io::pictures::Figure;

use super::refinement::Refinement;
use crate::report::Report;
use crate::simulation::{MODELS, Setup};
use crate::suite::{Lab, Study};

pub(super) const CASE: Study = Study {
    name: "laminar",
    about: "Poiseuille, Couette, an oscillating wall and Kovasznay, for every model",
    tables: &[],
    run,
};

/// The cells of a grid, at a resolution.
type Cells = fn(usize) -> [usize; 2];

fn run(lab: &Lab, report: &mut Report) -> Result<()> {
    let across: Cells = |n| [n, 3];
    let flows: [(Setup, Cells); 5] = [
        (Setup::new("poiseuille", include_str!("../../cases/poiseuille.toml")), across),
        (Setup::built_in("channel"), |n| [n, n]),
        (Setup::new("couette", include_str!("../../cases/couette.toml")), across),
        (Setup::new("oscillating-wall", include_str!("../../cases/oscillating-wall.toml")), across),
        (Setup::new("kovasznay", include_str!("../../cases/kovasznay.toml")), |n| [n * 3 / 2, n]),
    ];
    let (levels, mut figure) = (lab.pick(&[16, 32][..], &[8, 16, 32]), Figure::new());
    for (setup, cells) in flows {
        // A closure also errs by order Ma², so the Mach number is refined with the grid.
        let error = |model: &str, n: usize| {
            let setup = setup.clone().model(model).cells(&cells(n)).mach(0.8 / n as f64);
            Ok((n as f64, lab.run(&setup)?.velocity_error()))
        };
        let axes = ["cells across", "velocity error"];
        let refinement = Refinement::measure(setup.name(), axes, (&MODELS, levels), error)?;
        figure = figure.chart(refinement.report(report)?);
    }
    report.figure("errors", figure)
}
