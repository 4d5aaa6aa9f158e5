//! The growth of a Tollmien-Schlichting wave in plane Poiseuille flow.

use anyhow::Result;

use crate::report::{Claim, Report};
use crate::simulation::Setup;
use crate::suite::{Lab, Study};

pub(super) const CASE: Study = Study {
    name: "orr-sommerfeld",
    about: "the unstable wave of a channel at Re 7500, on 32 × 128 cells",
    tables: &[],
    run,
};

/// At wave number 1: Malik, Zang and Hussaini, J. Comput. Phys. 61 (1985) 64.
pub(super) const GROWTH_RATE: f64 = 0.002_234_98;
/// By the first, all other modes have died away.
const TIMES: [f64; 2] = [200.0, 260.0];

pub(super) const CHANNEL: &str = "
    grid = { size = ['2*pi', 2], origin = [0, -1], stretch.y.tanh = 2.3 }
    fluid = { reynolds = 7500, force = ['2/7500', '0'] }
    pressure.model = 'projection'
    boundary = { y_low.type = 'wall', y_high.type = 'wall' }
    initial = { u = '(1 - y^2)*(1 - 4e-6*y*cos(x))', v = '1e-6*(1 - y^2)^2*sin(x)' }
    exact.v = '0'";

fn run(lab: &Lab, report: &mut Report) -> Result<()> {
    let (cells, dt, percent) = lab.pick(([32, 64], 0.025, 5.0), ([32, 128], 0.00625, 1.0));
    for &order in lab.pick(&[4][..], &[2, 4, 6]) {
        let setup = Setup::new("orr-sommerfeld", CHANNEL).cells(&cells).set("time.dt", dt);
        let setup = setup.set("grid.order", order).sample_every(20.0);
        let [early, late] = TIMES.map(|end| lab.run(&setup.clone().set("time.end", end)));
        let rate = (late?.velocity_error() / early?.velocity_error()).ln() / (TIMES[1] - TIMES[0]);
        let claim =
            Claim::within(format!("order {order}: growth rate"), rate, GROWTH_RATE, percent);
        report.claim(claim.demanded_if(order > 2));
    }
    Ok(())
}
