//! A controller spins a rod in a stream until it has the lift that is asked for.
use staggerflow::prelude::*;

const LIFT: f64 = 0.8;
const GAIN: f64 = 0.3;
const INTERVAL: f64 = 0.5;

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let mut flow = Flow::<f32, 2>::builder(Grid::uniform([120, 60], [12.0, 6.0])?)
        .viscosity(0.05)
        .boundary(Side::XLow, Boundary::inflow([1.0, 0.0]))
        .boundary(Side::XHigh, Boundary::outflow(0.0))
        .body(Body::new("rod", Sphere::new([0.0, 0.0], 0.5)?).position([4.0, 3.0]))
        .build()?;
    let (mut spin, mut lift) = (0.0, 0.0);
    while flow.time() < 40.0 {
        spin -= GAIN * (LIFT - lift) * INTERVAL;
        let (now, angle) = (flow.time(), flow.body_states()[0].angle);
        let turning = Profile::of_time(move |time| angle + spin * (time - now));
        flow.steer(flow.description().change_body("rod", |rod| rod.angle(turning))?)?;
        flow.advance_to(now + INTERVAL)?;
        lift = flow.loads()?[0].force[1];
    }
    println!("a spin of {spin:.3} gives a lift of {lift:.3}");
    assert!((lift - LIFT).abs() < 0.01);
    Ok(())
}
