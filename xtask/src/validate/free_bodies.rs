//! Bodies that the flow moves: a released sphere, a cylinder on a spring, a settling sphere, and Jeffery's orbit.

use std::f64::consts::{FRAC_PI_2, PI};

use anyhow::Result;

use crate::report::{Claim, Report};
use crate::simulation::Setup;
use crate::suite::{Lab, Study};

pub(super) const CASE: Study = Study {
    name: "free-bodies",
    about: "added mass, a cylinder on a spring, a settling sphere, and a spheroid in shear",
    tables: &[SPRING, SETTLING],
    run,
};

const SPRING: &str = "cylinder_viv_re150.csv";
const SETTLING: &str = "settling_sphere_tencate2002.csv";

fn run(lab: &Lab, report: &mut Report) -> Result<()> {
    released(report)?;
    if lab.quick {
        return Ok(());
    }
    spring(lab, report)?;
    settling(lab, report)?;
    jeffery(report)
}

fn released(report: &mut Report) -> Result<()> {
    for density in [0.01, 10.0] {
        let setup = Setup::new("released-sphere", include_str!("../../cases/released-sphere.toml"));
        let mut flow = setup.set("bodies.sphere.density", 1000.0 * density).flow::<3>()?;
        flow.advance_to(1e-3)?;
        let subject = format!("a sphere of density {density}: its first acceleration");
        let expected = 9.81 * (1.0 - density) / (density + 0.5);
        report.claim(Claim::within(
            subject,
            flow.body_states()[0].velocity[2] / flow.time(),
            expected,
            2.0,
        ));
    }
    Ok(())
}

/// The sources differ, so each amplitude is held to the nearer.
fn spring(lab: &Lab, report: &mut Report) -> Result<()> {
    let published = lab.published(SPRING)?;
    let [first, second] =
        ["Ahn-Kallinderis", "Borazjani"].map(|source| published.curve("U_red", source));
    for ((reduced, first), (_, second)) in
        first?.into_iter().zip(second?).filter(|((reduced, _), _)| (4.0..=7.0).contains(reduced))
    {
        let (mut flow, mut amplitude) = (
            Setup::built_in("spring").set("parameters.reduced_velocity", reduced).flow::<2>()?,
            0.0_f64,
        );
        flow.advance_to(110.0)?;
        for sample in 1..=400 {
            flow.advance_to(110.0 + 0.05 * f64::from(sample))?;
            amplitude = amplitude.max(flow.body_states()[0].position[1].abs());
        }
        let nearer =
            if (amplitude - first).abs() < (amplitude - second).abs() { first } else { second };
        report.claim(Claim::within(
            format!("a cylinder at a reduced velocity of {reduced}: its amplitude"),
            amplitude,
            nearer,
            5.0,
        ));
    }
    Ok(())
}

fn settling(lab: &Lab, report: &mut Report) -> Result<()> {
    let published = lab.published(SETTLING)?;
    let oils = published.curve("rho_fluid", "mu")?.into_iter().zip(published.curve("Re", "u_max")?);
    for ((density, viscosity), (reynolds, expected)) in oils {
        let setup = Setup::new("settling-sphere", include_str!("../../cases/settling-sphere.toml"));
        let mut flow = setup
            .set("fluid.density", density)
            .set("fluid.dynamic_viscosity", viscosity)
            .flow::<3>()?;
        let (mut speed, mut largest) = (0.0, 0.0_f64);
        while speed >= 0.997 * largest {
            flow.advance_to(flow.time() + 0.02)?;
            speed = -flow.body_states()[0].velocity[2];
            largest = largest.max(speed);
        }
        report.claim(Claim::within(
            format!("a sphere that settles at Re {reynolds}: its largest speed"),
            largest,
            expected,
            4.0,
        ));
    }
    Ok(())
}

/// Half a period lies between two times at which it stands across the stream.
fn jeffery(report: &mut Report) -> Result<()> {
    let (mut flow, mut times) =
        (Setup::new("jeffery", include_str!("../../cases/jeffery.toml")).flow::<3>()?, [0.0; 2]);
    for (time, angle) in times.iter_mut().zip([FRAC_PI_2, -FRAC_PI_2]) {
        while flow.body_states()[0].angle > angle && flow.time() < 20.0 {
            flow.advance_steps(16)?;
        }
        let state = flow.body_states()[0];
        *time = flow.time() - (state.angle - angle) / state.angular_velocity[2];
    }
    report.claim(Claim::within(
        "a spheroid in shear: its period",
        2.0 * (times[1] - times[0]),
        5.0 * PI,
        3.0,
    ));
    Ok(())
}
