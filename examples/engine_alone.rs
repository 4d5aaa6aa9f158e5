//! A reaction front moves at its exact speed, with `staggerflow-engine` and its grids alone.
use staggerflow_engine::{Iteration, Update};
use staggerflow_mesh::stencil::{self, HERE, Samples, Spacing};
use staggerflow_mesh::{Axis, Field, Grid, Location, MeshError, Number};
use std::f64::consts::SQRT_2;

/// A forward Euler step of Nagumo's equation, `du/dt = lap u + u (1 - u) (u - 1/4)`.
struct Nagumo {
    dt: f64,
}

impl Update<1> for Nagumo {
    #[inline(always)]
    fn next<V: Number, const D: usize>(&self, at: &impl Spacing<V, D>, old: &impl Samples<V>) -> V {
        let u = old.at(HERE);
        let reacted = u + u * (-u + 1.0) * (u - 0.25) * self.dt;
        stencil::add_laplacian(reacted, V::from(self.dt), at, old, Location::Center)
    }
}

fn main() -> Result<(), MeshError> {
    let grid = Grid::new([Axis::uniform(200, 0.0, 40.0)?.bounded(), Axis::uniform(4, 0.0, 1.0)?])?;
    let start: Field<f64, 2> =
        Field::from_fn(&grid, Location::Center, |[x, _]| 1.0 / (1.0 + ((x - 15.0) / SQRT_2).exp()));
    let mut front = Iteration::new(&start, Nagumo { dt: 0.005 });
    front.advance(4000);

    let (speed, exact) = ((front.field().mean() - start.mean()) * 40.0 / 20.0, SQRT_2 / 4.0);
    println!("the front's speed is {speed:.4}; exact {exact:.4}");
    assert!((speed / exact - 1.0).abs() < 0.01);
    Ok(())
}
