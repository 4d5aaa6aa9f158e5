//! A fluid of our own that thins with the shear, and its steady flow between two walls.
use staggerflow::prelude::*;

struct PowerLaw {
    consistency: f64,
    exponent: f64,
}

impl Viscosity for PowerLaw {
    #[inline(always)]
    fn viscosity<P: Parcel>(&self, at: &P) -> P::Value {
        at.shear_rate().powf((self.exponent - 1.0).into()) * self.consistency
    }
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let mut flow = Flow::<f64, 2>::builder(Grid::uniform([4, 128], [1.0, 2.0])?)
        .model(Projection)
        .variable_viscosity(PowerLaw { consistency: 1.0, exponent: 0.5 })
        .force([1.0, 0.0])
        .boundary(Side::YLow, Boundary::wall())
        .boundary(Side::YHigh, Boundary::wall())
        .build()?;
    let progress = SteadySolver::new().solve(&mut flow)?;
    let peak = flow.sample(Quantity::Velocity(0), [0.5, 1.0])?;
    println!("{peak:.4} in the middle, after {} iterations", progress.iterations);
    assert!((peak - 1.0 / 3.0).abs() < 1e-3);
    Ok(())
}
