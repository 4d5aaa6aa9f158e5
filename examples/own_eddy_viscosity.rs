//! A subgrid model of our own drains a random flow, whose energy budget closes.
use staggerflow::conformance::EddySuite;
use staggerflow::prelude::*;

/// Smagorinsky's model with no damping at walls.
#[derive(Clone)]
struct MixingLength(f64);

impl EddyViscosity for MixingLength {
    #[inline(always)]
    fn viscosity<V: Number>(&self, cell: &Resolved<V>) -> V {
        let length = cell.size * self.0;
        length * length * cell.strain_rate()
    }
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    EddySuite::new(MixingLength(0.17)).check()?;
    let mut flow = Flow::<f64, 3>::builder(Grid::uniform([24; 3], [1.0; 3])?)
        .model(Projection)
        .viscosity(1e-4)
        .eddy_viscosity(MixingLength(0.17))
        .noise(Noise::with_spectrum(Spectrum::new([(6.0, 0.1), (60.0, 0.002)])?, 1))
        .build()?;
    let (energy, rates) = (flow.kinetic_energy(), flow.dissipation());
    flow.advance_to(1e-3)?;
    let lost = (energy - flow.kinetic_energy()) / 1e-3;
    println!("{lost:.4} is lost in unit time, {:.4} of it to the model", rates.modelled);
    assert!((lost / (rates.resolved + rates.modelled) - 1.0).abs() < 0.01);
    Ok(())
}
