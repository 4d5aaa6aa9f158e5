//! Flow down an elliptic pipe, whose wall bears the force that drives it.
use staggerflow::prelude::*;
use std::f64::consts::PI;

struct Ellipse([f64; 2]);

impl Shape<3> for Ellipse {
    fn distance(&self, [_, y, z]: [f64; 3]) -> f64 {
        (y / self.0[0]).hypot(z / self.0[1]) - 1.0
    }
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let pipe = Body::new("pipe", Ellipse([0.6, 0.4])).inverted(true).position([0.0, 0.7, 0.5]);
    let builder = Flow::<f64, 3>::builder(Grid::uniform([4, 41, 29], [1.0, 1.4, 1.0])?);
    let mut flow =
        builder.viscosity(0.5).force([1.0, 0.0, 0.0]).model(Projection).body(pipe).build()?;
    flow.advance_to(0.6)?;
    let drag = flow.loads()?[0].force[0];
    println!("drag {drag:.4}; exact {:.4}", PI * 0.24);
    assert!((drag / (PI * 0.24) - 1.0).abs() < 0.02);
    Ok(())
}
