use std::array;
use std::f64::consts::TAU;

use staggerflow_closures::{Acm, Cell, Closure, Edac, Gpe, Krlns, Limits, Medium, Sci};
use staggerflow_flow::{Flow, FlowBuilder, Model, Projection};
use staggerflow_mesh::{Axis, Grid, Profile, Real};

use crate::Result;

/// The names of the built-in closures.
pub const CLOSURES: [&str; 5] = ["GPE", "ACM", "SCI", "EDAC", "KRLNS"];

/// The closure of this name, or else the projection.
pub fn model<T: Real>(name: &str) -> Model<T, 2> {
    match name {
        "GPE" => Gpe::default().into(),
        "ACM" => Acm.into(),
        "SCI" => Sci::default().into(),
        "EDAC" => Edac::default().into(),
        "KRLNS" => Krlns::default().into(),
        _ => Projection.into(),
    }
}

/// GPE as a user would write it, in a crate of their own.
#[derive(Debug, Clone, Copy)]
pub struct Outsider {
    /// The Prandtl number.
    pub prandtl: f64,
}

impl Closure for Outsider {
    #[inline(always)]
    fn rate<C: Cell>(&self, cell: &C) -> C::Value {
        cell.compression() + cell.laplacian() * (cell.medium().viscosity() / self.prandtl)
    }

    fn limits(&self, medium: &Medium) -> Limits {
        Limits::acoustic(medium.sound_speed()).diffusivity(medium.viscosity() / self.prandtl)
    }
}

/// The paper's shear layer under GPE, with `axis` along every direction and speeds times `scale`.
///
/// # Errors
/// If the grid is too large.
pub fn shear_layer<T: Real, const D: usize>(axis: &Axis, scale: f64) -> Result<FlowBuilder<T, D>> {
    Ok(shear_layer_on(Grid::new(array::from_fn(|_| axis.clone()))?, scale))
}

/// The same on any grid.
pub fn shear_layer_on<T: Real, const D: usize>(grid: Grid<D>, scale: f64) -> FlowBuilder<T, D> {
    let velocity = array::from_fn(|component| match component {
        0 => Profile::steady(move |[_, y, _]| scale * (80.0 * (0.25 - (y - 0.5).abs())).tanh()),
        1 => Profile::steady(move |[x, _, _]| scale * 0.05 * (TAU * (x + 0.25)).sin()),
        _ => 0.0.into(),
    });
    Flow::builder(grid).model(Gpe::default()).viscosity(1e-4).velocity(velocity)
}

/// The seconds that the next `steps` take.
///
/// # Errors
/// If the flow fails.
pub fn step_seconds<T: Real, const D: usize>(flow: &mut Flow<T, D>, steps: u64) -> Result<f64> {
    let before = flow.stepping_time();
    flow.advance_steps(steps)?;
    Ok((flow.stepping_time() - before).as_secs_f64())
}
