//! A Poisson solve on plain vectors, with `staggerflow-poisson` as the only dependency.
use staggerflow_poisson::{Axis, Direct, Grid, Laplacian, Side, Solver};

fn main() -> Result<(), Box<dyn std::error::Error>> {
    // lap p = -2, periodic along x and zero at both ends of y, has the solution y (1 - y).
    let (x, y) = (Axis::uniform(48, 0.0, 2.0)?, Axis::tanh(101, 0.0, 1.0, 1.5)?.bounded());
    let laplacian = Laplacian::new(&Grid::new([x, y.clone()])?, &[Side::YLow, Side::YHigh])?;
    let (mut rhs, mut solution) = (vec![-2.0_f64; 48 * 101], vec![0.0; 48 * 101]);
    Direct::new(&laplacian)?.solve(&mut rhs, &mut solution)?;

    let exact = |cell: usize| y.center(cell / 48) * (1.0 - y.center(cell / 48));
    let errors = solution.iter().enumerate().map(|(cell, p)| (p - exact(cell)).abs());
    let error = errors.fold(0.0, f64::max);
    println!("largest error {error:.1e}");
    assert!(error < 1e-4);
    Ok(())
}
