//! What is read on a body's wall, the force on a body that crosses cells, and heat in bodies.

use std::f64::consts::TAU;

use anyhow::{Context, Result, ensure};
use staggerflow_flow::{Body, Boundary, Conductor, Flow, Projection, Quantity, Scalar};
use staggerflow_geometry::Sphere;
use staggerflow_io::pictures::{Chart, Figure, Series};
use staggerflow_mesh::{Grid, Location, Profile, Side};

use crate::analysis::{Curve, interpolate, largest, order};
use crate::report::{Claim, Report};
use crate::simulation::{Models, Setup};
use crate::suite::{Lab, Study};

pub(super) const CASE: Study = Study {
    name: "walls",
    about: "the pressure and the shear on a cylinder, the force on one that moves, and heat in solids",
    tables: &[BLOCK],
    run,
};

const BLOCK: &str = "conjugate_cavity_house1990.csv";

fn run(lab: &Lab, report: &mut Report) -> Result<()> {
    let mut figure = Figure::new().chart(sphere_in_gradient(lab, report)?);
    if !lab.quick {
        figure = figure.chart(cylinder(report)?).chart(moving_cylinder(report)?);
        block_in_cavity(lab, report)?;
    }
    report.figure("walls", figure)
}

/// Dennis and Chang have the separation at 53.8° from the rear.
fn cylinder(report: &mut Report) -> Result<Chart> {
    let setup = Setup::built_in("cylinder")
        .model("projection")
        .set("parameters.re", 40)
        .set("bodies.cylinder.angle", 0);
    let mut flow = Flow::<f64, 2>::from_case(&setup.case()?)?;
    flow.advance_to(60.0)?;
    let (far, wall) = (flow.side_pressure(Side::XLow)?, flow.walls()?.remove(0));
    let angle = |position: [f64; 2]| position[1].atan2(-position[0]).to_degrees();
    let mut pieces = wall.pieces;
    pieces.sort_by(|a, b| angle(a.position).total_cmp(&angle(b.position)));
    let pressure = Curve::from_iter(
        pieces.iter().map(|piece| (angle(piece.position), 2.0 * (piece.pressure - far))),
    );
    let shear = pieces.iter().map(|piece| {
        (
            angle(piece.position),
            2.0 * (piece.shear[0] * piece.normal[1] - piece.shear[1] * piece.normal[0]),
        )
    });
    let shear = Curve::from_iter(shear.filter(|point| (5.0..175.0).contains(&point.0)));
    report.claim(Claim::within(
        "cylinder at Re 40: Cp at the front",
        interpolate(&pressure, 0.0),
        1.14,
        2.0,
    ));

    let turns = Vec::from_iter(shear.windows(2).filter(|pair| pair[0].1 * pair[1].1 <= 0.0));
    let [[(before, above), (after, below)]] = turns[..] else {
        anyhow::bail!("the shear changes its sign {} times", turns.len())
    };
    let separation = before + (after - before) * above / (above - below);
    report.claim(Claim::at_most(
        format!("separation at {separation:.1}°: degrees from 126"),
        (separation - 126.0).abs(),
        1.5,
    ));
    let roughness =
        largest(shear.windows(5).map(off_the_cubic)) / largest(shear.iter().map(|point| point.1));
    report.claim(Claim::at_most(
        "the shear's furthest from the cubic through its neighbours, over its peak",
        roughness,
        0.01,
    ));
    let upper = pressure.into_iter().filter(|point| point.0 >= 0.0);
    Ok(Chart::new("degrees from the front", "coefficient")
        .title("Cylinder at Re 40")
        .series(Series::new("pressure", upper))
        .series(Series::new("shear", shear)))
}

/// How far the middle one of five points is from the cubic through the others.
fn off_the_cubic(five: &[(f64, f64)]) -> f64 {
    let ((at, value), others) = (five[2], [five[0], five[1], five[3], five[4]]);
    let lagrange = |&(x, y): &(f64, f64)| {
        let rest = others.iter().filter(|other| other.0 != x);
        y * rest.map(|other| (at - other.0) / (x - other.0)).product::<f64>()
    };
    (value - others.iter().map(lagrange).sum::<f64>()).abs()
}

/// The force along x on a cylinder that swings at Re 100 and KC 5, after each step of its second period. One that is held has the
/// fluid swing around it instead, which gives the same force.
fn swinging_force(across: usize, is_held: bool) -> Result<Curve> {
    let (frequency, steps) = (TAU / 5.0, 20 * across);
    let builder =
        Flow::<f64, 2>::builder(Grid::uniform([4 * across; 2], [4.0; 2])?).model(Projection);
    let builder =
        builder.viscosity(0.01).reference_speed(1.0).dt(5.0 / steps as f64).duration(6.25);
    let disc = Body::new("disc", Sphere::new([2.013, 2.007], 0.5)?);
    let mut flow = match is_held {
        true => builder
            .body(disc)
            .force([Profile::of_time(move |t| -frequency * (frequency * t).cos()), 0.0.into()]),
        false => builder.body(disc.position([
            Profile::of_time(move |t| (1.0 - (frequency * t).cos()) / frequency),
            0.0.into(),
        ])),
    }
    .build()?;
    flow.advance_to(1.25)?;
    let sample = |_| {
        flow.advance_steps(1)?;
        Ok((flow.time(), flow.loads()?[0].force[0]))
    };
    (0..steps).map(sample).collect()
}

fn moving_cylinder(report: &mut Report) -> Result<Chart> {
    let (truth, mut errors) = (swinging_force(120, true)?, Curve::new());
    let swing = largest(truth.iter().map(|point| point.1.abs()));
    for across in [15, 30, 60] {
        let force = swinging_force(across, false)?;
        let gaps = Vec::from_iter(
            force.iter().map(|&(time, force)| (force - interpolate(&truth, time)) / swing),
        );
        errors.push((
            1.0 / across as f64,
            gaps.iter().copied().fold(0.0, f64::hypot) / (gaps.len() as f64).sqrt(),
        ));
        // What is left when the mean over a twentieth of the period is taken away.
        let ripples = gaps
            .windows(across + 1)
            .map(|gaps| (gaps[across / 2] - gaps.iter().sum::<f64>() / gaps.len() as f64).abs());
        let subject =
            format!("swinging cylinder, {across} cells across: ripple over the amplitude");
        report.claim(Claim::at_most(subject, largest(ripples), 0.01).demanded_if(across >= 30));
    }
    report.claim(Claim::at_least("swinging cylinder: order of the force", order(&errors), 1.8));
    Ok(Chart::new("1 / cells across", "error of the force")
        .title("Swinging cylinder")
        .log_x()
        .log_y()
        .series(Series::new("", errors)))
}

fn block_in_cavity(lab: &Lab, report: &mut Report) -> Result<()> {
    let table = lab.published(BLOCK)?;
    for ((rayleigh, ratio), nusselt) in
        table.curve("Ra", "k_ratio")?.into_iter().zip(table.column("Nu")?)
    {
        let setup =
            Setup::new("conducting-block", include_str!("../../cases/conducting-block.toml"));
        let run = lab.run(
            &setup
                .model("projection")
                .set("parameters.ratio", ratio)
                .set("parameters.gravity", rayleigh / 1e5),
        )?;
        let label = format!("conducting block, Ra {rayleigh:e}, ratio {ratio}");
        ensure!(run.is_steady, "{label}: the flow does not become steady");
        report.claim(Claim::within(
            format!("{label}: Nusselt number"),
            run.scalar_flux[0] * 0.71e5_f64.sqrt(),
            nusselt,
            1.0,
        ));
    }
    Ok(())
}

/// The error is the root mean square over the fluid and the cells that the sphere fills.
fn sphere_in_gradient(lab: &Lab, report: &mut Report) -> Result<Chart> {
    const RADIUS: f64 = 0.42;
    const CENTER: [f64; 3] = [0.513, 0.493, 0.504];
    let mut chart = Chart::new("1 / cells", "error of the temperature")
        .title("Sphere in a gradient")
        .log_x()
        .log_y();
    for &ratio in lab.pick(&[5.0][..], &[1e-3, 0.2, 5.0, 1e4]) {
        let exact = move |point: [f64; 3]| {
            let arm = [0, 1, 2].map(|a| point[a] - CENTER[a]);
            let nearness = (RADIUS / arm.into_iter().fold(0.0, f64::hypot)).min(1.0);
            (0.6 * arm[0] + 0.48 * arm[1] + 0.64 * arm[2])
                * (1.0 + (1.0 - ratio) / (2.0 + ratio) * nearness.powi(3))
        };
        let error_on = |&cells: &usize| -> Result<(f64, f64)> {
            let (given, sides) = (Profile::steady(exact), Side::ALL.into_iter());
            let heat = sides
                .clone()
                .fold(Scalar::new("T", 1.0), |heat, side| heat.fixed_value(side, given.clone()));
            let sphere = Body::new("sphere", Sphere::new(CENTER, RADIUS)?)
                .conducts("T", Conductor::new(ratio.max(1.0)).capacity(ratio.min(1.0)));
            let builder = Flow::<f64, 3>::builder(Grid::uniform([cells; 3], [1.0; 3])?)
                .model(Projection)
                .reference_speed(0.01);
            let builder =
                sides.fold(builder, |builder, side| builder.boundary(side, Boundary::wall()));
            let mut flow = builder.scalar(heat.initial(given.clone())).body(sphere).build()?;
            // The slowest error dies away by e⁴ in this time.
            flow.advance_to(0.075)?;
            let (values, solid) = (flow.field(Quantity::Scalar(0))?, flow.field(Quantity::Solid)?);
            let inside = values.iter().filter(|&(cell, _)| solid[cell] == 1.0);
            let inside = inside
                .map(|(cell, value)| value - exact(flow.grid().position(Location::Center, cell)))
                .reduce(f64::hypot);
            let inside = inside.context("the sphere fills no cell")? / (cells as f64).powf(1.5);
            Ok((1.0 / cells as f64, inside.hypot(flow.error_l2(Quantity::Scalar(0), &given)?)))
        };
        let errors =
            lab.pick(&[11, 22][..], &[32, 48]).iter().map(error_on).collect::<Result<Curve>>()?;
        let claim = Claim::at_least(
            format!("sphere of conductivity {ratio:e}: order of the temperature"),
            order(&errors) / (errors[0].0 / errors[1].0).log2(),
            lab.pick(1.5, 1.8),
        );
        report.claim(claim);
        chart = chart.series(Series::new(format!("{ratio:e}"), errors));
    }
    Ok(chart)
}
