//! A Runge-Kutta scheme from its 2N coefficients, and the order that it shows on a flow.
use staggerflow::prelude::*;
use std::error::Error;

fn main() -> Result<(), Box<dyn Error>> {
    let scheme = Scheme::new(&[0.0, -1.0, -1.0], &[2.0 / 3.0, 3.0 / 4.0, 1.0 / 3.0])?;
    println!("order {}, stable for waves up to {:.3}", scheme.order(), scheme.imaginary_bound());

    let case = Case::load("traveling-wave", &["grid.cells=[32,32]"])?;
    let speed = |dt: f64| -> Result<f64, Box<dyn Error>> {
        let builder = case.builder::<f64, 2>()?.model(Projection);
        let mut flow = builder.scheme(scheme.clone()).dt(dt).build()?;
        flow.advance_to(0.5)?;
        Ok(flow.sample(Quantity::Velocity(0), [0.3, 0.4])?)
    };
    let (coarse, medium, fine) = (speed(0.01)?, speed(0.005)?, speed(0.0025)?);
    let order = ((coarse - medium) / (medium - fine)).log2();
    println!("halving the step shows order {order:.2}");
    assert!(scheme.order() == 3 && (order - 3.0).abs() < 0.1);
    Ok(())
}
