//! A closure of one's own against GPE, on vortices that start from a wrong pressure and so ring.
mod muffled;

use muffled::Muffled;
use staggerflow::prelude::*;
use std::error::Error;

/// The largest rms divergence from t = 0.9 to 1.
fn ringing(model: Model<f64, 2>) -> Result<f64, Box<dyn Error>> {
    let case = Case::load("taylor-green", &["grid.cells=[64,64]", "fluid.reynolds=1000"])?;
    let mut flow = case.builder()?.model(model).pressure(0.0).build()?;
    let mut largest = 0.0_f64;
    for look in 900..=1000 {
        flow.advance_to(f64::from(look) / 1000.0)?;
        largest = largest.max(flow.divergence_rms());
    }
    Ok(largest)
}

fn main() -> Result<(), Box<dyn Error>> {
    let gpe = ringing(Gpe::default().into())?;
    let muffled = ringing(Muffled { length: 0.002 }.into())?;
    println!("rms divergence: GPE {gpe:.1e}, muffled {muffled:.1e}");
    assert!(muffled < gpe / 10.0);
    Ok(())
}

#[test]
fn it_rings_less_than_gpe() {
    main().unwrap();
}
