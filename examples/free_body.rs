//! A disc that is lighter than the fluid rises until its tether holds it.
use staggerflow::prelude::*;

fn main() -> Result<(), Box<dyn std::error::Error>> {
    // The tether is slack until the disc has risen to y = 2.
    let tethered = Mechanics::of_density(0.2).force(|state, _time| {
        let stretch = (state.position[1] - 2.0).max(0.0);
        ([0.0, -5.0 * stretch], [0.0; 3])
    });
    let mut flow = Flow::<f64, 2>::builder(Grid::uniform([48, 64], [3.0, 4.0])?)
        .viscosity(0.1)
        .gravity([0.0, -1.0])
        .boundary(Side::YLow, Boundary::wall())
        .boundary(Side::YHigh, Boundary::wall())
        .body(Body::new("float", Sphere::new([1.5, 1.5], 0.5)?).free(tethered))
        .build()?;
    flow.advance_to(15.0)?;
    let (height, lift) = (flow.body_states()[0].position[1], 0.8 * std::f64::consts::PI / 4.0);
    println!("it floats at y = {height:.4}");
    assert!((height - (2.0 + lift / 5.0)).abs() < 2e-3);
    Ok(())
}
