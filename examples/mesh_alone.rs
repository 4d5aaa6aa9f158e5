//! Staggered operators, with `staggerflow-mesh` as the only dependency.
use staggerflow_mesh::{Field, Grid, Location, MeshError, operators};
use std::f64::consts::TAU;

fn main() -> Result<(), MeshError> {
    let grid = Grid::uniform([64, 64], [TAU, TAU])?;
    let velocity: [Field<f64, 2>; 2] = [
        Field::from_fn(&grid, Location::Face(0), |[x, y]| x.cos() * y.sin()),
        Field::from_fn(&grid, Location::Face(1), |[x, y]| -x.sin() * y.cos()),
    ];
    let divergence = operators::divergence(&velocity)?.rms();
    let vorticity = operators::vorticity(&velocity)?[0].rms();
    println!("rms divergence {divergence:.1e} (exact 0), rms vorticity {vorticity:.4} (exact 1)");
    assert!(divergence < 1e-13 && (vorticity - 1.0).abs() < 1e-3);
    Ok(())
}
