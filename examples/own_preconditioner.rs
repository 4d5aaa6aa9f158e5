//! Drives a cavity that is stretched both ways, with the direct solver of a uniform one as the
//! preconditioner.
use staggerflow::poisson::{ConjugateGradient, Direct, Laplacian, Preconditioner, Solver};
use staggerflow::prelude::*;

struct AsIfUniform {
    direct: Direct<f64>,
    volumes: Vec<f64>,
    rhs: Vec<f64>,
}

impl Preconditioner<f64> for AsIfUniform {
    fn apply(&mut self, residual: &[f64], correction: &mut [f64]) {
        // The volumes make it symmetric in the same sense as the Laplacian.
        self.rhs.clear();
        self.rhs.extend(residual.iter().zip(&self.volumes).map(|(value, volume)| value * volume));
        self.direct.solve(&mut self.rhs, correction).expect("the grids have the same cells");
    }
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let stretch = ["grid.stretch.x.tanh=1", "grid.stretch.y.tanh=1", "grid.cells=[48,32]"];
    let cavity = Case::load("cavity", &stretch)?.builder::<f64, 2>()?.model(Projection);
    let uniform = |cells| Axis::uniform(cells, 0.0, 1.0).map(Axis::bounded);
    let twin = Grid::new([uniform(48)?, uniform(32)?])?;

    let own = cavity.clone().poisson_solver(move |laplacian| {
        let grid = laplacian.grid();
        let volume = |cell| grid.control_volume(Location::Center, cell);
        let preconditioner = AsIfUniform {
            direct: Direct::new(&Laplacian::new(&twin, &[])?)?,
            volumes: grid.indices(Location::Center).map(volume).collect(),
            rhs: Vec::new(),
        };
        Ok(ConjugateGradient::new(laplacian.clone(), preconditioner))
    });
    let mut flows = [own.build()?, cavity.build()?];
    for (flow, name) in flows.iter_mut().zip(["our own", "the default"]) {
        flow.advance_to(0.5)?;
        println!(
            "energy {:.9} with {name}, in {:.2?}",
            flow.kinetic_energy(),
            flow.stepping_time()
        );
    }
    assert!((flows[0].kinetic_energy() / flows[1].kinetic_energy() - 1.0).abs() < 1e-9);
    Ok(())
}
