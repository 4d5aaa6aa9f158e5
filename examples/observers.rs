//! Watches a sliding wall drag the fluid along, and stops once Couette flow is reached.
use staggerflow::flow::Stop;
use staggerflow::prelude::*;

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let mut flow: Flow<f64, 2> = Flow::builder(Grid::uniform([8, 32], [1.0, 1.0])?)
        .viscosity(0.1)
        .model(Projection)
        .boundary(Side::YLow, Boundary::wall())
        .boundary(Side::YHigh, Boundary::moving_wall([1.0, 0.0]))
        .build()?;

    let mut print = Every::new(2.0, |flow: &mut Flow<f64, 2>| {
        let speed = flow.sample(Quantity::Velocity(0), [0.5, 0.5])?;
        println!("t = {:2}: u = {speed:.6} in the middle", flow.time());
        Ok(())
    })?;
    let stop = flow.run(100.0, &mut [&mut print, &mut UntilSteady::new(1e-6, 1.0)?])?;

    assert_eq!(stop, Stop::Observer);
    assert!(flow.error_l2(Quantity::Velocity(0), &Profile::steady(|[_, y, _]| y))? < 1e-6);
    Ok(())
}
