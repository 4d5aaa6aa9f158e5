//! Bodies: Taylor-Couette flow, Schäfer and Turek's channel, a cylinder and a sphere in a stream, and a
//! cylinder that swings.

use std::f64::consts::PI;

use anyhow::Result;
use staggerflow_io::pictures::{Chart, Figure, Series};

use crate::analysis::{Curve, between, largest_gap, last, mean, order, peak, period};
use crate::report::{Claim, Report};
use crate::simulation::{Setup, title};
use crate::suite::{Lab, Study};

pub(super) const CASE: Study = Study {
    name: "bodies",
    about: "the forces on cylinders and a sphere, at rest and in motion",
    tables: &[SWINGING],
    run,
};

const SWINGING: &str = "cylinder_oscillating_dutsch1998.csv";

fn run(lab: &Lab, report: &mut Report) -> Result<()> {
    let mut figure = Figure::new().chart(taylor_couette(lab, report)?);
    if !lab.quick {
        for model in ["projection", "gpe"] {
            channel(lab, report, model)?;
            stream(lab, report, model)?;
            sphere(lab, report, model)?;
        }
        figure = figure.chart(swinging(lab, report)?);
    }
    report.figure("bodies", figure)
}

fn taylor_couette(lab: &Lab, report: &mut Report) -> Result<Chart> {
    const INNER: f64 = 0.4;
    const TORQUE: f64 = -4.0 * PI * 0.02 * INNER * INNER / (1.0 - INNER * INNER);
    let setup = Setup::new("taylor-couette", include_str!("../../cases/taylor-couette.toml"));
    let setup = setup.set("time.end", lab.pick(2, 12));
    let mut chart =
        Chart::new("1 / cells", "velocity error").title("Taylor-Couette").log_x().log_y();
    for model in ["projection", "gpe"] {
        let (mut errors, mut torque) = (Curve::new(), f64::NAN);
        for &cells in lab.pick(&[24, 48][..], &[32, 64, 128]) {
            let run = lab.run(&setup.clone().cells(&[cells; 2]).solved_by(model, 0.02))?;
            errors.push((1.0 / cells as f64, run.velocity_error()));
            torque = last(&run.loads[2]);
        }
        let subject = |what: &str| format!("Taylor-Couette, {}: {what}", title(model));
        report
            .claim(Claim::at_least(subject("order"), order(&errors), 1.8).demanded_if(!lab.quick));
        report.claim(Claim::within(subject("torque"), torque, TORQUE, 1.0));
        chart = chart.series(Series::new(title(model), errors));
    }
    Ok(chart)
}

/// The values are the converged ones of Nabh (1998), FeatFlow and John (2004).
fn channel(lab: &Lab, report: &mut Report, model: &str) -> Result<()> {
    let setup = Setup::new("schafer-turek", include_str!("../../cases/schafer-turek.toml"));
    let setup = setup.solved_by(model, 0.05).sample_every(0.002);
    let mut claim = |what: &str, measured: f64, target: f64, percent: f64| {
        let subject = format!("Schäfer-Turek {what}, {}", title(model));
        report.claim(Claim::within(subject, measured, target, percent));
    };

    // The pressure on the wall asks for finer cells than the forces do.
    let fine = setup.clone().set("parameters.across", 64).cells(&[280, 144]);
    let steady =
        lab.run(&fine.set("parameters.peak", 0.3).set("time.end", 10).sample_every(0.02))?;
    // A closure's start still rings.
    let settled = |curve: &Curve| mean(&between(curve, 8.0, 10.0));
    claim("2D-1 drag", 500.0 * settled(&steady.loads[0]), 5.579535, 0.3);
    claim("2D-1 lift", 500.0 * settled(&steady.loads[1]), 0.010619, 5.0);
    let difference = settled(&steady.probes[0]) - settled(&steady.probes[1]);
    claim("2D-1 pressure difference", difference, 0.11752, 1.0);

    let shedding = lab.run(&setup)?;
    let [drag, lift] = [0, 1].map(|axis| between(&shedding.loads[axis], 7.0, 8.0));
    claim("2D-2 largest drag", 20.0 * peak(&drag), 3.2274, 1.0);
    claim("2D-2 largest lift", 20.0 * peak(&lift), 0.9866, 2.0);
    claim("2D-2 Strouhal number", 0.1 / period(&lift), 0.30184, 1.0);

    let pulse = "['4*peak*sin(pi*t/8)*y*(0.41 - y)/0.41^2', 0]";
    let pulsed = lab.run(&setup.set("initial.u", 0).set("boundary.x_low.velocity", pulse))?;
    claim("2D-3 largest drag", 20.0 * peak(&pulsed.loads[0]), 2.950922, 1.0);
    claim("2D-3 largest lift", 20.0 * peak(&pulsed.loads[1]), 0.47795, 2.0);
    Ok(())
}

/// The values are Dennis and Chang's at Re 40, and Qu et al.'s in a box of this size.
fn stream(lab: &Lab, report: &mut Report, model: &str) -> Result<()> {
    let mut claim = |what: &str, measured: f64, target: f64, percent: f64| {
        report.claim(Claim::within(format!("{what}, {}", title(model)), measured, target, percent));
    };
    let cylinder = Setup::built_in("cylinder").solved_by(model, 0.08).sample_every(0.1);
    let slow = cylinder.clone().set("parameters.re", 40).set("bodies.cylinder.angle", 0);
    let drag = between(&lab.run(&slow)?.loads[0], 60.0, 100.0);
    claim("cylinder at Re 40, drag", 2.0 * mean(&drag), 1.522, 2.0);

    let fine = cylinder
        .cells(&[480, 192])
        .set("grid.stretch.x.width", 0.03125)
        .set("grid.stretch.y.width", 0.03125);
    let shedding = lab.run(&fine)?;
    let [drag, lift] = [0, 1].map(|axis| between(&shedding.loads[axis], 63.5, 100.0));
    claim("cylinder at Re 100, drag", 2.0 * mean(&drag), 1.326, 2.0);
    claim("cylinder at Re 100, Strouhal number", period(&lift).recip(), 0.166, 2.0);
    Ok(())
}

/// The value is Johnson and Patel's.
fn sphere(lab: &Lab, report: &mut Report, model: &str) -> Result<()> {
    let (case, file) = (
        include_str!("../../cases/sphere.toml"),
        std::path::absolute(report.folder.join("sphere.stl"))?,
    );
    std::fs::write(&file, sphere_stl())?;
    let from_file =
        case.replace("sphere = { radius = 0.5 }", &format!("file = {file:?}\nscale = 0.001"));
    for (name, text) in [("sphere", case), ("STL sphere", &from_file)] {
        let drag =
            between(&lab.run(&Setup::new(name, text).solved_by(model, 0.08))?.loads[0], 13.0, 16.0);
        let subject = format!("{name} at Re 100, drag, {}", title(model));
        report.claim(Claim::within(subject, 32.0 / PI * mean(&drag), 1.087, 3.0));
    }
    Ok(())
}

/// In millimetres, by 48 parallels and 96 meridians.
fn sphere_stl() -> String {
    let vertex = |[parallel, meridian]: [u32; 2]| {
        let [(ring, z), (y, x)] =
            [parallel, meridian % 96].map(|steps| (PI * f64::from(steps) / 48.0).sin_cos());
        format!("vertex {:.4} {:.4} {:.4}\n", 500.0 * ring * x, 500.0 * ring * y, 500.0 * z)
    };
    let patches = (0..48).flat_map(|i| (0..96).map(move |j| (i, j)));
    let facets = patches
        .flat_map(|(i, j)| [[i + 1, j], [i, j + 1]].map(|third| [[i, j], third, [i + 1, j + 1]]));
    let text = |facet: [[u32; 2]; 3]| {
        format!("facet normal 0 0 0\nouter loop\n{}endloop\nendfacet\n", facet.map(vertex).concat())
    };
    format!("solid sphere\n{}endsolid sphere\n", String::from_iter(facets.map(text)))
}

fn swinging(lab: &Lab, report: &mut Report) -> Result<Chart> {
    let published = lab.published(SWINGING)?.curve("t_over_T", "F")?;
    let setup =
        Setup::new("oscillating-cylinder", include_str!("../../cases/oscillating-cylinder.toml"));
    let mut chart = Chart::new("t over the period", "force").title("Swinging cylinder");
    for model in ["projection", "gpe"] {
        let run = lab.run(&setup.clone().solved_by(model, 0.03).sample_every(0.025))?;
        let in_periods = |&(time, force): &(f64, f64)| (time / 5.0 - 3.0, force);
        let force: Curve = between(&run.loads[0], 15.0, 20.0).iter().map(in_periods).collect();
        let subject = format!("swinging cylinder, {}: gap over the peak", title(model));
        report.claim(Claim::at_most(
            subject,
            largest_gap(&published, &force) / peak(&published),
            0.05,
        ));
        chart = chart.series(Series::new(title(model), force));
    }
    Ok(chart.series(Series::new("Dütsch et al.", published).dashed()))
}
