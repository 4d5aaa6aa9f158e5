//! Runge-Kutta schemes from their coefficients, and the orders that they show on a flow.
use staggerflow::prelude::*;
use std::error::Error;

fn main() -> Result<(), Box<dyn Error>> {
    let low_storage = Scheme::new(&[0.0, -1.0, -1.0], &[2.0 / 3.0, 3.0 / 4.0, 1.0 / 3.0])?;
    let rows: [&[f64]; 4] = [&[], &[0.5], &[0.0, 0.5], &[0.0, 0.0, 1.0]];
    let classical = Scheme::from_tableau(&rows, &[1.0, 2.0, 2.0, 1.0].map(|b| b / 6.0))?;

    let case = Case::load("traveling-wave", &["grid.cells=[32,32]"])?;
    for (scheme, expected) in [(low_storage, 3), (classical, 4), (Scheme::ssp_rk3(), 3)] {
        let speed = |dt: f64| -> Result<f64, Box<dyn Error>> {
            let builder = case.builder::<f64, 2>()?.model(Projection);
            let mut flow = builder.scheme(scheme.clone()).dt(dt).build()?;
            flow.advance_to(0.5)?;
            Ok(flow.sample(Quantity::Velocity(0), [0.3, 0.4])?)
        };
        let (coarse, medium, fine) = (speed(0.004)?, speed(0.002)?, speed(0.001)?);
        let order = ((coarse - medium) / (medium - fine)).log2();
        println!("order {order:.2}, stable for waves up to {:.3}", scheme.imaginary_bound());
        assert!(scheme.order() == expected && (order - expected as f64).abs() < 0.1);
    }
    Ok(())
}
