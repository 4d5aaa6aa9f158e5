//! The steady solver: arrays of spheres, a cylinder, cavities, and the least stable mode of a channel.

use std::f64::consts::PI;

use anyhow::{Context, Result};
use staggerflow_flow::Quantity;
use staggerflow_steady::SteadySolver;

use super::orr_sommerfeld::{CHANNEL, GROWTH_RATE};
use crate::analysis::largest;
use crate::report::{Claim, Report};
use crate::simulation::Setup;
use crate::suite::{Lab, Study};

pub(super) const CASE: Study = Study {
    name: "steady",
    about: "steady flows through spheres, past a cylinder and in cavities, and a least stable mode",
    tables: &[SPHERES, CYLINDER, VORTICES, CUBE],
    run,
};

const SPHERES: &str = "sphere_array_zick_homsy1982.csv";
const CYLINDER: &str = "cylinder_steady.csv";
const VORTICES: &str = "cavity2d_erturk2005_vortices.csv";
const CUBE: &str = "cavity3d_albensoeder2005_re1000.csv";

fn run(lab: &Lab, report: &mut Report) -> Result<()> {
    spheres(lab, report)?;
    if lab.quick {
        return Ok(());
    }
    cylinder(lab, report)?;
    square(lab, report)?;
    cube(lab, report)?;
    channel(report)
}

fn spheres(lab: &Lab, report: &mut Report) -> Result<()> {
    let published =
        if lab.quick { vec![(0.125, 4.292)] } else { lab.published(SPHERES)?.curve("phi", "K")? };
    let setup = Setup::new("sphere-array", include_str!("../../cases/sphere-array.toml"))
        .cells(&[lab.pick(32, 64); 3]);
    for (solid, factor) in published.into_iter().filter(|&(solid, _)| solid >= 0.027) {
        let flow = setup.clone().set("parameters.solid", solid).steady_flow::<3>()?;
        let (speed, radius) = (
            flow.porosity() * flow.mean(Quantity::Velocity(0))?,
            1e-4 * (0.75 * solid / PI).cbrt(),
        );
        let subject = format!("spheres that fill {solid}: drag over Stokes's");
        report.claim(Claim::within(
            subject,
            1e-12 / (6.0 * PI * 1e-6 * radius * speed),
            factor,
            lab.pick(4.0, 1.0),
        ));
    }
    Ok(())
}

/// The sources differ, so each figure is held to the nearest.
fn cylinder(lab: &Lab, report: &mut Report) -> Result<()> {
    let published = lab.published(CYLINDER)?;
    let setup = Setup::new("steady-cylinder", include_str!("../../cases/steady-cylinder.toml"));
    let behind = Vec::from_iter((0..2000).map(|k| [0.6 + 0.005 * f64::from(k), 0.0]));
    for reynolds in [20.0, 40.0, 100.0] {
        let mut flow = setup.clone().set("parameters.re", reynolds).steady_flow::<2>()?;
        let speeds = flow.sample_all(Quantity::Velocity(0), &behind)?;
        let end = speeds.iter().position(|&speed| speed > 0.0).context("the wake has no end")?;
        let (drag, wake) = (4.0 * flow.loads()?[0].force[0], behind[end][0] - 0.5);
        for (what, column, measured, percent) in
            [("drag", "cD", drag, 2.0), ("length of the wake", "wake", wake, 5.0)]
        {
            let sources =
                published.curve("Re", column)?.into_iter().filter(|row| row.0 == reynolds);
            let nearest = sources
                .map(|row| row.1)
                .min_by(|a, b| (a - measured).abs().total_cmp(&(b - measured).abs()));
            let subject = format!("cylinder at Re {reynolds}: {what}");
            let claim =
                Claim::within(subject, measured, nearest.context("no source has it")?, percent);
            // There only Dennis and Chang give a wake, and at Re 40 theirs is 5% longer than the spectral one.
            report.claim(claim.demanded_if(reynolds < 100.0 || column != "wake"));
        }
    }
    Ok(())
}

fn cavity(reynolds: u32, cells: &[usize]) -> Setup {
    let setup = Setup::built_in("cavity")
        .cells(cells)
        .set("fluid.reynolds", reynolds)
        .set("output", "default");
    ["x", "y", "z"][..cells.len()]
        .iter()
        .fold(setup, |setup, axis| setup.set(&format!("grid.stretch.{axis}.tanh"), 1.2))
}

fn square(lab: &Lab, report: &mut Report) -> Result<()> {
    const CELLS: usize = 256;
    let flow = cavity(10_000, &[CELLS; 2]).steady_flow::<2>()?;
    let (speeds, faces) = (flow.field(Quantity::Velocity(0))?, flow.grid().axes()[1].faces());
    let mut least = 0.0_f64;
    for i in 0..CELLS {
        let mut stream_function = 0.0;
        for j in 0..CELLS {
            stream_function += speeds[[i, j]] * (faces[j + 1] - faces[j]);
            least = least.min(stream_function);
        }
    }
    let vortices = lab.published(VORTICES)?.curve("Re", "psi")?;
    let primary = vortices.iter().find(|row| row.0 == 1e4).context("no vortex at Re 10,000")?.1;
    report.claim(Claim::within("cavity at Re 10,000: least stream function", least, primary, 3.0));
    Ok(())
}

fn cube(lab: &Lab, report: &mut Report) -> Result<()> {
    let setup = cavity(1000, &[96; 3])
        .set("boundary.z_low.type", "wall")
        .set("boundary.z_high.type", "wall");
    let flow = setup.set("boundary.y_high.velocity", "[1, 0, 0]").steady_flow::<3>()?;
    for (axis, [along, name]) in [["y", "u"], ["x", "v"]].into_iter().enumerate() {
        let gap = |(place, published): (f64, f64)| {
            let point = std::array::from_fn(|a| if a == 1 - axis { place } else { 0.5 });
            Ok((flow.sample(Quantity::Velocity(axis), point)? - published).abs())
        };
        let gaps = lab
            .published(CUBE)?
            .curve(along, name)?
            .into_iter()
            .map(gap)
            .collect::<Result<Vec<_>>>()?;
        report.claim(Claim::at_most(
            format!("cubic cavity at Re 1000: largest gap in {name}"),
            largest(gaps),
            0.005,
        ));
    }
    Ok(())
}

fn channel(report: &mut Report) -> Result<()> {
    let setup = Setup::new("orr-sommerfeld", CHANNEL)
        .cells(&[32, 128])
        .set("grid.order", 4)
        .set("initial", "default");
    let mode = SteadySolver::new().least_stable_mode(&mut setup.steady_flow::<2>()?)?;
    report.claim(Claim::within(
        "channel at Re 7500: growth rate",
        mode.growth_rate(),
        GROWTH_RATE,
        1.0,
    ));
    report.claim(Claim::within(
        "channel at Re 7500: angular frequency",
        2.0 * PI * mode.frequency(),
        0.249_891_54,
        1.0,
    ));
    Ok(())
}
