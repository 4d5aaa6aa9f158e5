//! Fourth and sixth order: the fall of the error, and the energy of inviscid flow.

use std::f64::consts::TAU;

use anyhow::Result;
use staggerflow_io::pictures::{Chart, Figure, Series};

use crate::analysis::{Curve, last, order};
use crate::report::{Claim, Report, Table};
use crate::simulation::Setup;
use crate::suite::{Lab, Study};

pub(super) const CASE: Study = Study {
    name: "orders",
    about: "fourth and sixth order, on exact periodic flows and in a closed box without viscosity",
    tables: &[],
    run,
};

const AXES: [&str; 3] = ["x", "y", "z"];
/// Each order, and the least that is to be observed.
const ORDERS: [(usize, f64); 2] = [(4, 3.8), (6, 5.7)];
/// Taylor and Green's vortices, and an ABC flow. Both drift, so that convection is not a gradient.
const FLOWS: [&[&str]; 2] = [
    &["0.4 + sin(X)*cos(Y)*exp(-0.04*t)", "-0.7 - cos(X)*sin(Y)*exp(-0.04*t)"],
    &[
        "0.4 + (sin(Z) + 0.3*cos(Y))*exp(-0.02*t)",
        "-0.7 + (0.6*sin(X) + cos(Z))*exp(-0.02*t)",
        "0.3 + (0.3*sin(Y) + 0.6*cos(X))*exp(-0.02*t)",
    ],
];

fn run(lab: &Lab, report: &mut Report) -> Result<()> {
    let mut table = Table::new(["flow", "order", "cells along x", "velocity error"]);
    let mut figure = Figure::new();
    for (flow, bend) in FLOWS.into_iter().flat_map(|flow| [(flow, 0.0), (flow, 0.25)]) {
        let name = format!("{}D, {}", flow.len(), if bend > 0.0 { "stretched" } else { "uniform" });
        let mut chart = Chart::new("cells along x", "velocity error").title(&name).log_x().log_y();
        let levels = lab.pick(&[2, 4][..], if flow.len() == 2 { &[2, 4, 8] } else { &[1, 2, 4] });
        for (number, least) in ORDERS {
            let error = |&level: &usize| {
                let setup = periodic(flow, level, bend).set("grid.order", number);
                let run = lab.run(&setup.set("time.end", lab.pick(0.01, 0.5)))?;
                Ok((13.0 * level as f64, run.velocity_error()))
            };
            let errors: Curve = levels.iter().map(error).collect::<Result<_>>()?;
            let subject = format!("{name}, order {number}: observed order");
            report.claim(Claim::at_least(subject, order(&errors), least));
            errors.iter().for_each(|&(cells, error)| table.row(&[&name, &number], &[cells, error]));
            chart = chart.series(Series::new(format!("order {number}"), errors).markers());
        }
        figure = figure.chart(chart);
    }
    report.table("errors", &table)?;
    report.figure("errors", figure.columns(2))?;
    ORDERS.iter().try_for_each(|&(number, _)| inviscid(lab, report, number))
}

fn periodic(flow: &[&str], level: usize, bend: f64) -> Setup {
    let mut text = String::from("fluid.viscosity = 0.02\n");
    for (a, (component, name)) in flow.iter().zip(["u", "v", "w"]).enumerate() {
        let drifting = component.replace('X', "x - 0.4*t").replace('Y', "y + 0.7*t");
        let exact = drifting.replace('Z', "z - 0.3*t");
        text += &format!("initial.{name} = '{exact}'\nexact.{name} = '{exact}'\n");
        let cells = level * [13, 17, 15][a];
        let along = (0..=cells).map(|face| TAU * face as f64 / cells as f64);
        let faces = Vec::from_iter(along.map(|at| at + bend * (at + a as f64).sin()));
        if bend > 0.0 {
            text += &format!("grid.stretch.{}.faces = {faces:?}\n", AXES[a]);
        }
    }
    let setup = Setup::new("periodic", text).cells(&[13, 17, 15].map(|n| n * level)[..flow.len()]);
    let setup = setup.set("grid.size", format!("{:?}", &[TAU; 3][..flow.len()]));
    setup.model("projection").set("time.scheme", "rk4").set("time.dt", 2.5e-3).sample_every(0.5)
}

/// What is lost of the energy must fall with the step, as fast as RK4's error does.
fn inviscid(lab: &Lab, report: &mut Report, number: usize) -> Result<()> {
    let text = "grid = { cells = [37, 29], size = [1.3, 0.9], stretch = { x.tanh = 1.1, y.tanh = 0.7 } }
        fluid.viscosity = 0
        initial = { u = 'sin(5*x + 2*y)*cos(7*y)', v = 'cos(9*x*y + 1)' }
        boundary = { x_low.type = 'wall', x_high.type = 'wall', y_low.type = 'wall', y_high.type = 'slip' }";
    let base = Setup::new("inviscid", text).model("projection").set("time.scheme", "rk4");
    let base = base.set("grid.order", number).set("time.end", 0.5).sample_every(0.5);
    let loss = |dt: f64| {
        let energy = &lab.run(&base.clone().set("time.dt", dt))?.energy;
        Ok((dt, (1.0 - last(energy) / energy[0].1).abs()))
    };
    let losses: Curve = [8e-3, 4e-3].into_iter().map(loss).collect::<Result<_>>()?;
    let subject = format!("order {number}, inviscid between walls: energy lost");
    report.claim(Claim::at_most(&subject, last(&losses), 1e-8));
    report.claim(Claim::at_least(subject + ", its order in the step", order(&losses), 3.8));
    Ok(())
}
