//! A manufactured solution in a closed box, on a grid stretched differently along each axis.
//!
//! The velocity is `u_i = Σ_j M_ij ∂ψ/∂x_j` with `M` antisymmetric, so it has no divergence. `ψ` is
//! a product of lopsided polynomials with double roots at the walls, so the fluid does not slip.
//! The body force is the one that makes this flow steady.

use anyhow::Result;
use staggerflow_io::pictures::Figure;

use super::refinement::Refinement;
use crate::report::Report;
use crate::simulation::Setup;
use crate::suite::{Lab, Study};

pub(super) const CASE: Study = Study {
    name: "manufactured",
    about: "a manufactured solution with walls and stretching, in 2D and 3D",
    tables: &[],
    run,
};

const AXES: [&str; 3] = ["x", "y", "z"];
const VISCOSITY: f64 = 0.05;
const MIXING: [[f64; 3]; 3] = [[0.0, 0.25, -0.15], [-0.25, 0.0, 0.1], [0.15, -0.1, 0.0]];
const STRETCHING: [f64; 3] = [0.8, 1.3, 1.0];
/// The cells along each axis, for each unit of resolution.
const CELLS: [usize; 3] = [4, 5, 3];
/// The coefficients of `1, x, x², ...` in each factor of `ψ`: `16 x² (1 - x)² (1 + a (x - 1/2))`
/// for `a` = 1, -1/2 and 1/2.
const STREAM: [&[f64]; 3] = [
    &[0.0, 0.0, 8.0, 0.0, -24.0, 16.0],
    &[0.0, 0.0, 20.0, -48.0, 36.0, -8.0],
    &[0.0, 0.0, 12.0, -16.0, -4.0, 8.0],
];
/// The same for the pressure, whose gradient at the walls is not zero.
const PRESSURE: [&[f64]; 3] = [&[0.3, -1.0, 0.0, 0.8], &[1.0, 0.5, -1.2], &[0.7, 0.4, 0.0, -0.5]];

fn run(lab: &Lab, report: &mut Report) -> Result<()> {
    let mut figure = Figure::new();
    let levels = [lab.pick(&[3, 6][..], &[4, 8, 16]), lab.pick(&[2, 4][..], &[2, 4, 8])];
    for (dimensions, levels) in (2..).zip(levels) {
        let base = Setup::new("manufactured", case(dimensions)).mach(lab.pick(0.05, 0.02));
        let error = |model: &str, level: usize| {
            let cells = CELLS.map(|cells| cells * level);
            let run = lab.run(&base.clone().model(model).cells(&cells[..dimensions]))?;
            Ok((cells[0] as f64, run.velocity_error()))
        };
        let (name, axes) =
            (format!("manufactured-{dimensions}d"), ["cells along x", "velocity error"]);
        let refinement = Refinement::measure(name, axes, (&["gpe", "projection"], levels), error)?;
        figure = figure.chart(refinement.report(report)?);
    }
    report.figure("errors", figure)
}

/// A product of polynomials as an expression, differentiated along the listed axes.
fn derivative(factors: &[&[f64]], along: &[usize]) -> String {
    let factor = |(axis, coefficients): (usize, &&[f64])| {
        let times = along.iter().filter(|&&other| other == axis).count();
        let term = |(power, coefficient): (usize, &f64)| {
            let falling: usize = (power + 1 - times..=power).product();
            format!("({})*{}^{}", coefficient * falling as f64, AXES[axis], power - times)
        };
        sum(coefficients.iter().enumerate().skip(times).map(term))
    };
    factors.iter().enumerate().map(factor).collect::<Vec<_>>().join("*")
}

fn sum(terms: impl Iterator<Item = String>) -> String {
    format!("({})", terms.collect::<Vec<_>>().join(" + "))
}

fn case(dimensions: usize) -> String {
    let velocity = |i: usize, along: &[usize]| {
        let stream = |j: usize| derivative(&STREAM[..dimensions], &[along, &[j]].concat());
        sum((0..dimensions)
            .filter(|&j| j != i)
            .map(|j| format!("({})*{}", MIXING[i][j], stream(j))))
    };
    let force = |i: usize| {
        let convection = sum((0..dimensions).map(|j| velocity(j, &[]) + "*" + &velocity(i, &[j])));
        let laplacian = sum((0..dimensions).map(|j| velocity(i, &[j, j])));
        let gradient = derivative(&PRESSURE[..dimensions], &[i]);
        format!("{convection} + {gradient} - {VISCOSITY}*{laplacian}")
    };
    let forces: Vec<String> = (0..dimensions).map(force).collect();
    let mut text = format!(
        "fluid = {{ viscosity = {VISCOSITY}, force = {forces:?} }}
         pressure.tolerance = 1e-8
         time.end = 0.5
         output.history_every = 0.5\n"
    );
    for (i, (axis, name)) in AXES.iter().zip(["u", "v", "w"]).enumerate().take(dimensions) {
        let (exact, strength) = (velocity(i, &[]), STRETCHING[i]);
        text += &format!(
            "grid.stretch.{axis}.tanh = {strength}
             boundary.{axis}_low.type = 'wall'
             boundary.{axis}_high.type = 'wall'
             initial.{name} = '{exact}'
             exact.{name} = '{exact}'\n"
        );
    }
    text
}
