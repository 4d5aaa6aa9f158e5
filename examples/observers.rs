//! Watches a sliding wall drag the fluid along, and stops once Couette flow is reached.
use staggerflow::flow::{Observer, ObserverError, Stop};
use staggerflow::prelude::*;
use std::ops::ControlFlow;

/// The mean velocity at the times 0, 1, 2, 4, 8, ...
struct Doubling(Vec<f64>);

impl Observer<f64, 2> for Doubling {
    fn next_time(&self, after: f64) -> f64 {
        (after as u64 + 1).next_power_of_two() as f64
    }

    fn observe(&mut self, flow: &mut Flow<f64, 2>) -> Result<ControlFlow<()>, ObserverError> {
        self.0.push(flow.mean(Quantity::Velocity(0))?);
        Ok(ControlFlow::Continue(()))
    }

    fn reads_pressure(&self, _time: f64) -> bool {
        false
    }
}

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
    let (mut means, mut steady) = (Doubling(Vec::new()), UntilSteady::new(1e-6, 1.0)?);
    let stop = flow.run(100.0, &mut [&mut print, &mut means, &mut steady])?;
    println!("means {:.4?}", means.0);

    assert!(means.0.len() > 4 && means.0.is_sorted());
    assert_eq!(stop, Stop::Observer);
    assert!(flow.error_l2(Quantity::Velocity(0), &Profile::steady(|[_, y, _]| y))? < 1e-6);
    Ok(())
}
