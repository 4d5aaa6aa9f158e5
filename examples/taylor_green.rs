//! Taylor-Green vortices decay at their exact rate.
use staggerflow::prelude::*;
use std::f64::consts::TAU;

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let u = Profile::steady(|[x, y, _]| x.cos() * y.sin());
    let v = Profile::steady(|[x, y, _]| -x.sin() * y.cos());
    let builder = Flow::<f64, 2>::builder(Grid::uniform([128, 128], [TAU, TAU])?);
    let mut flow = builder.viscosity(0.01).model(Gpe::default()).velocity([u, v]).build()?;
    flow.advance_to(1.0)?;
    let (energy, exact) = (flow.kinetic_energy(), 0.25 * f64::exp(-0.04));
    println!("kinetic energy {energy:.6} after {} steps; exact {exact:.6}", flow.steps());
    assert!((energy - exact).abs() < 1e-5);
    Ok(())
}
