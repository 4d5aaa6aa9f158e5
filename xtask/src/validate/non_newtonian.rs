//! Fluids whose viscosity varies, against exact solutions.

use anyhow::{Context, Result};
use staggerflow_io::pictures::{Chart, Figure, Series};

use crate::analysis::{Curve, order};
use crate::report::{Claim, Report};
use crate::simulation::Setup;
use crate::suite::{Lab, Study};

pub(super) const CASE: Study = Study {
    name: "viscosity",
    about: "power laws in a pipe, and Couette flow with a viscosity that falls 100 times with heat",
    tables: &[],
    run,
};

const PIPE: &str = "
    parameters.n = 1
    grid = { size = [0.1, 2.4, 2.4], origin = [0, -1.213, -1.19] }
    fluid = { viscosity = 'shear_rate^(n - 1)', force = [2, 0, 0] }
    steady = {}
    bodies.pipe = { cylinder = { axis = [1, 0, 0], radius = 1 }, inverted = true }
    exact.u = 'n/(n + 1)*(1 - min(hypot(y, z), 1)^(1 + 1/n))'";

/// It has a third axis so that one kind of run serves both.
const COUETTE: &str = "
    fluid.viscosity = '100^(-T)'
    steady = {}
    boundary = { y_low.type = 'wall', y_high = { type = 'wall', velocity = [1, 0, 0] } }
    scalars.T = { diffusivity = 1, boundary = { y_low.value = 0, y_high.value = 1 } }
    exact.u = '(100^y - 1)/99'";

fn run(lab: &Lab, report: &mut Report) -> Result<()> {
    let pipe = |exponent: f64| Setup::new("pipe", PIPE).set("parameters.n", exponent);
    let mut chart = Chart::new("1 / cells", "velocity error").log_x().log_y();
    for (name, setup) in [
        ("pipe, exponent 0.3", pipe(0.3)),
        ("pipe, exponent 1.7", pipe(1.7)),
        ("heated Couette flow", Setup::new("couette", COUETTE)),
    ] {
        let mut errors = Curve::new();
        for &cells in lab.pick(&[32, 64][..], &[32, 64, 128]) {
            let setup = setup.clone().cells(&[
                1,
                cells,
                if setup.name() == "pipe" { cells + 1 } else { 3 },
            ]);
            let (summary, _) =
                lab.run_to_folder(&setup.set("output.pictures", "[]"), "residual.csv")?;
            errors.push((1.0 / cells as f64, *summary.error_l2.get("u").context("no error")?));
        }
        report.claim(Claim::at_least(format!("{name}: order"), order(&errors), 1.8));
        chart = chart.series(Series::new(name, errors));
    }
    report.figure("errors", Figure::new().chart(chart))
}
