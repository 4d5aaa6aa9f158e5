//! A uniform stream in a turning frame goes round in inertial circles, while a dye in it decays.
mod coriolis;

use coriolis::Coriolis;
use staggerflow::conformance::TermSuite;
use staggerflow::prelude::*;
use std::error::Error;

/// `dc/dt = -c²`. It declares no limits, so the solver finds them.
struct Reaction;

impl Term for Reaction {
    #[inline(always)]
    fn rate<S: Site>(&self, site: &S) -> S::Value {
        -site.value() * site.value()
    }
}

fn main() -> Result<(), Box<dyn Error>> {
    TermSuite::force(Coriolis(2.0), 3).check()?;
    let builder = Flow::<f64, 2>::builder(Grid::uniform([7, 5], [1.0, 1.0])?)
        .model(Projection)
        .velocity([1.0, 0.0])
        .scalar(Scalar::new("dye", 0.01).initial(1.0))
        .force_term(Coriolis(2.0))
        .source_term("dye", Reaction);
    let errors = |dt: f64| -> Result<[f64; 2], Box<dyn Error>> {
        let mut flow = builder.clone().dt(dt).build()?;
        flow.advance_to(1.0)?;
        let v = flow.mean(Quantity::Velocity(1))?;
        Ok([v + 2.0_f64.sin(), flow.mean(Quantity::Scalar(0))? - 0.5])
    };
    for (coarse, fine) in errors(0.02)?.into_iter().zip(errors(0.01)?) {
        let order = (coarse / fine).log2();
        println!("error {fine:.1e}, of order {order:.2} in time");
        assert!((order - 3.0).abs() < 0.1);
    }
    Ok(())
}
