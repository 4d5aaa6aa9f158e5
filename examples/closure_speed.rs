//! GPE written again outside the library: it passes the conformance kit, and is timed in turns
//! with the built-in one. Run it with `--release`.
use staggerflow::prelude::*;
use std::error::Error;
use std::f64::consts::TAU;
use std::time::Instant;

#[derive(Clone)]
struct MyGpe {
    prandtl: f64,
}

impl Closure for MyGpe {
    #[inline(always)]
    fn rate<C: Cell>(&self, cell: &C) -> C::Value {
        cell.compression() + cell.laplacian() * (cell.medium().viscosity() / self.prandtl)
    }

    fn limits(&self, medium: &Medium) -> Limits {
        Limits::acoustic(medium.sound_speed()).diffusivity(medium.viscosity() / self.prandtl)
    }
}

fn main() -> Result<(), Box<dyn Error>> {
    staggerflow::conformance::Suite::new(MyGpe { prandtl: 1.0 }).check()?;

    let builder = Flow::<f64, 2>::builder(Grid::uniform([512, 512], [1.0, 1.0])?)
        .viscosity(1e-4)
        .velocity([1, 0].map(|axis| Profile::steady(move |at| (TAU * at[axis]).sin())));
    let mut built_in = builder.clone().model(Gpe::default()).build()?;
    let mut own = builder.model(MyGpe { prandtl: 1.0 }).build()?;
    let seconds = |flow: &mut Flow<f64, 2>| {
        let started = Instant::now();
        flow.advance_steps(32).map(|()| started.elapsed().as_secs_f64())
    };
    let mut ratios = Vec::new();
    for _ in 0..101 {
        ratios.push(seconds(&mut built_in)? / seconds(&mut own)?);
    }
    ratios.sort_by(f64::total_cmp);
    println!("its speed over the built-in one's: {:.3}", ratios[50]);
    Ok(())
}
