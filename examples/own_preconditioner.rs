//! Preconditions a grid that is stretched both ways with the direct solver of a uniform one.
use staggerflow::poisson::{ConjugateGradient, Direct, Laplacian, Preconditioner, Solver, Ssor};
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
    let stretched = |cells| Axis::tanh(cells, 0.0, 1.0, 1.0).map(Axis::bounded);
    let uniform = |cells| Axis::uniform(cells, 0.0, 1.0).map(Axis::bounded);
    let grid = Grid::new([stretched(192)?, stretched(128)?])?;
    let twin = Grid::new([uniform(192)?, uniform(128)?])?;
    let volume = |cell| grid.control_volume(Location::Center, cell);
    let own = AsIfUniform {
        direct: Direct::new(&Laplacian::new(&twin, &[])?)?,
        volumes: grid.indices(Location::Center).map(volume).collect(),
        rhs: Vec::new(),
    };

    let laplacian = Laplacian::new(&grid, &[])?;
    let rhs = Field::from_fn(&grid, Location::Center, |[x, y]| (9.0 * x * y).sin());
    let iterations = |solver: &mut dyn Solver<f64>| {
        let report = solver.solve(rhs.clone().as_mut_slice(), &mut vec![0.0; grid.cell_count()]);
        report.map(|report| report.iterations)
    };
    let ssor = iterations(&mut ConjugateGradient::new(laplacian.clone(), Ssor::new(&laplacian)))?;
    let own = iterations(&mut ConjugateGradient::new(laplacian, own))?;
    println!("iterations: {ssor} with SSOR, {own} with our own");
    assert!(own < ssor / 2);
    Ok(())
}
