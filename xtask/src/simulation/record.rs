//! What is kept of a simulation.

use std::collections::BTreeMap;

use anyhow::Result;
use serde::{Deserialize, Serialize};
use staggerflow_io::pictures::ColorMap;

use crate::analysis::Curve;

#[derive(Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Record {
    /// The time at which it stopped.
    pub(crate) time: f64,
    pub(crate) is_steady: bool,
    pub(crate) energy: Curve,
    pub(crate) enstrophy: Curve,
    /// The history of the rms divergence.
    pub(crate) divergence: Curve,
    /// The history of the pressure at each probe.
    pub(crate) probes: Vec<Curve>,
    /// The histories of the first body's force along x and y, and of its torque about z.
    pub(crate) loads: [Curve; 3],
    /// The rms error of each velocity component that has an exact solution.
    pub(crate) velocity_errors: Vec<f64>,
    pub(crate) pressure_error: Option<f64>,
    /// The volume that leaves through each side in unit time, in the order of `Side::ALL`.
    pub(crate) outflow: [f64; 6],
    /// The diffusive flux of the first scalar into the fluid, through each side.
    pub(crate) scalar_flux: [f64; 6],
    /// The case's lines, by name.
    pub(crate) lines: BTreeMap<String, Readings<Curve>>,
    /// Empty in 3D.
    pub(crate) fields: Readings<Plane>,
}

impl Record {
    /// The rms length of the error in the velocity vector.
    pub(crate) fn velocity_error(&self) -> f64 {
        self.velocity_errors.iter().copied().reduce(f64::hypot).unwrap_or(f64::NAN)
    }

    /// The net flow through the boundaries, over that through `x_low`.
    pub(crate) fn imbalance(&self) -> f64 {
        (self.outflow.iter().sum::<f64>() / self.outflow[0]).abs()
    }
}

/// The quantities that are read at the end. The pressure has its mean removed.
#[derive(Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Readings<V> {
    pub(crate) u: V,
    pub(crate) v: V,
    pub(crate) energy: V,
    pub(crate) pressure: V,
    pub(crate) vorticity: V,
    pub(crate) divergence: V,
}

/// Values at the cells of a 2D grid, with x changing fastest.
#[derive(Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Plane {
    pub(crate) faces: [Vec<f64>; 2],
    pub(crate) values: Vec<f64>,
}

impl Plane {
    /// The rms difference from another on the same uniform grid.
    pub(crate) fn distance(&self, other: &Self) -> f64 {
        let squares = self.values.iter().zip(&other.values).map(|(a, b)| (a - b).powi(2));
        (squares.sum::<f64>() / self.values.len() as f64).sqrt()
    }

    pub(crate) fn map(&self, title: impl Into<String>) -> Result<ColorMap> {
        let [x, y] = self.faces.clone();
        Ok(ColorMap::new(x, y, self.values.clone())?.diverging().title(title))
    }
}
