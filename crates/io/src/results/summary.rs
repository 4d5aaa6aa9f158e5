//! The figures of a finished run.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use serde::Serialize;
use staggerflow_case::Case;
use staggerflow_flow::Quantity;
use staggerflow_mesh::{Location, Side};
use staggerflow_steady::Mode;

use super::{BodySummary, COMPONENTS, finite};
use crate::any_flow::AnyFlow;
use crate::error::Result;
use crate::notices::Notice;

/// How a run was solved, after every automatic choice.
#[derive(Debug, Clone, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Method {
    /// The name of the pressure model.
    pub model: String,
    /// The name of the time scheme.
    pub scheme: String,
    /// `implicit` if any step has taken it so, and otherwise `explicit`.
    pub diffusion: String,
    /// A closure's Mach number. The projection has none.
    pub mach: Option<f64>,
    /// The order of the stencils.
    pub order: usize,
    /// `cpu`, or the name of the device that made the steps.
    pub device: String,
}

impl Method {
    pub(crate) fn of(case: &Case, flow: &dyn AnyFlow) -> Self {
        let choices = flow.choices();
        let model = match (choices.mach, case.model()) {
            (None, _) => "projection",
            (_, "auto") => "gpe",
            (_, name) => name,
        };
        let scheme = match (choices.is_split, case.scheme()) {
            (true, _) => "split-explicit",
            (_, "auto" | "split-explicit") => "williamson7",
            (_, name) => name,
        };
        let order = flow.order();
        Self {
            model: model.into(),
            scheme: scheme.into(),
            diffusion: if flow.has_implicit_steps() { "implicit" } else { "explicit" }.into(),
            mach: choices.mach,
            order,
            device: flow.device().unwrap_or("cpu").into(),
        }
    }
}

/// The least stable mode of a steady state.
#[derive(Debug, Clone, Copy, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Stability {
    /// Positive if the state is unstable.
    pub growth_rate: f64,
    /// In cycles.
    pub frequency: f64,
}

impl Stability {
    pub(crate) fn of(mode: &Mode) -> Self {
        Self { growth_rate: mode.growth_rate(), frequency: mode.frequency() }
    }
}

/// The figures of a finished run, as in its `summary.json`. All are finite.
///
/// Sides are named as in case files: `x_low`, `y_high`.
#[derive(Debug, Clone, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Summary {
    /// Where the results are. The file leaves it out.
    #[serde(skip)]
    pub folder: PathBuf,
    /// The simulated time.
    pub time: f64,
    /// The steps since the start.
    pub steps: u64,
    /// The last step.
    pub dt: f64,
    /// The cells along each axis.
    pub cells: Vec<usize>,
    /// How it was solved.
    pub method: Method,
    /// All that is doubtful about the run, also from before a restart.
    pub warnings: Vec<Notice>,
    /// The volume mean of `|u|² / 2`.
    pub kinetic_energy: f64,
    /// The volume mean of `|ω|²`.
    pub enstrophy: f64,
    /// The root mean square of `div u`.
    pub divergence_rms: f64,
    /// The mean over the fluid.
    pub mean_velocity: Vec<f64>,
    /// The wall-clock time of all steps, also those before a restart, without set-up or output.
    pub stepping_seconds: f64,
    /// Whether the run stopped at a steady state, if the case asks for that.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub steady: Option<bool>,
    /// The largest time derivative at the last test for a steady state.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub rate_of_change: Option<f64>,
    /// Those of a steady solve, also from before a restart. They count as its steps too.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub iterations: Option<u64>,
    /// Its last estimate of the error, in parts of the fields' sizes.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub residual: Option<f64>,
    /// The least stable mode, if the case asks for it.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub stability: Option<Stability>,
    /// The part of the box that is fluid, if there is a permeability.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub porosity: Option<f64>,
    /// That of the whole box, by the one axis along which a steady flow is driven through fixed bodies.
    #[serde(skip_serializing_if = "BTreeMap::is_empty")]
    pub permeability: BTreeMap<String, f64>,
    /// The estimated size of the grid's error in the `permeability`, by that name and then by its axis.
    #[serde(skip_serializing_if = "BTreeMap::is_empty")]
    pub grid_error: BTreeMap<String, BTreeMap<String, f64>>,
    /// Likewise its limit on ever finer grids, if the grid is fine enough to tell.
    #[serde(skip_serializing_if = "BTreeMap::is_empty")]
    pub extrapolated: BTreeMap<String, BTreeMap<String, f64>>,
    /// The root mean square error of each of `u`, `v`, `w` and `p` that has an exact solution.
    #[serde(skip_serializing_if = "BTreeMap::is_empty")]
    pub error_l2: BTreeMap<String, f64>,
    /// The mean shear stress on each wall, by component: see [`Flow::wall_shear`](staggerflow_flow::Flow::wall_shear).
    #[serde(skip_serializing_if = "BTreeMap::is_empty")]
    pub wall_shear: BTreeMap<String, Vec<f64>>,
    /// By scalar and then by side, the mean diffusive flux into the fluid.
    #[serde(skip_serializing_if = "BTreeMap::is_empty")]
    pub wall_flux: BTreeMap<String, BTreeMap<String, f64>>,
    /// The volume that leaves through each side in unit time.
    #[serde(skip_serializing_if = "BTreeMap::is_empty")]
    pub outflow_rate: BTreeMap<String, f64>,
    /// The area of each side that the fluid touches. The means over a side are over that part.
    #[serde(skip_serializing_if = "BTreeMap::is_empty")]
    pub wetted_area: BTreeMap<String, f64>,
    /// The mean pressure on each side that the fluid touches.
    #[serde(skip_serializing_if = "BTreeMap::is_empty")]
    pub side_pressure: BTreeMap<String, f64>,
    /// By axis, the force that holds a bulk velocity: its mean if there are averages, or else its last value.
    #[serde(skip_serializing_if = "BTreeMap::is_empty")]
    pub driving_force: BTreeMap<String, f64>,
    /// What the fluid does to each body.
    #[serde(skip_serializing_if = "BTreeMap::is_empty")]
    pub bodies: BTreeMap<String, BodySummary>,
    /// With a subgrid model, a profile or spectra: the `dissipation` and the `modelled_dissipation` at the end,
    /// and a profile's `friction_velocity` and `re_tau` if it ends on a wall.
    #[serde(skip_serializing_if = "BTreeMap::is_empty")]
    pub turbulence: BTreeMap<String, f64>,
}

impl Summary {
    /// All that the flow itself can tell.
    pub(crate) fn new(case: &Case, flow: &dyn AnyFlow, folder: &Path) -> Result<Self> {
        let means = flow.diagnostics();
        let mut summary = Self {
            folder: folder.into(),
            time: flow.time(),
            steps: flow.steps(),
            dt: flow.dt(),
            cells: flow.shape(Location::Center),
            method: Method::of(case, flow),
            warnings: Vec::new(),
            kinetic_energy: finite(flow, "kinetic_energy", means.kinetic_energy)?,
            enstrophy: finite(flow, "enstrophy", means.enstrophy)?,
            divergence_rms: finite(flow, "divergence_rms", means.divergence_rms)?,
            mean_velocity: (0..flow.dimensions())
                .map(|a| finite(flow, "mean_velocity", flow.mean(Quantity::Velocity(a))?))
                .collect::<Result<_>>()?,
            stepping_seconds: flow.stepping_time().as_secs_f64(),
            steady: None,
            rate_of_change: None,
            iterations: None,
            residual: None,
            stability: None,
            porosity: None,
            permeability: BTreeMap::new(),
            grid_error: BTreeMap::new(),
            extrapolated: BTreeMap::new(),
            error_l2: BTreeMap::new(),
            wall_shear: BTreeMap::new(),
            wall_flux: BTreeMap::new(),
            outflow_rate: BTreeMap::new(),
            wetted_area: BTreeMap::new(),
            side_pressure: BTreeMap::new(),
            driving_force: BTreeMap::new(),
            bodies: BTreeMap::new(),
            turbulence: BTreeMap::new(),
        };

        let velocity = (0..flow.dimensions())
            .map(|a| (COMPONENTS[a], Quantity::Velocity(a), case.exact_velocity(a)));
        for (name, quantity, exact) in
            velocity.chain([("p", Quantity::Pressure, case.exact_pressure())])
        {
            if let Some(exact) = exact {
                let error = finite(flow, "error_l2", flow.error_l2(quantity, &exact)?)?;
                summary.error_l2.insert(name.into(), error);
            }
        }
        for &side in &Side::ALL[..2 * flow.dimensions()] {
            let Some(is_wall) = flow.is_wall(side) else { continue };
            let rate = finite(flow, "outflow_rate", flow.outflow_rate(side)?)?;
            summary.outflow_rate.insert(side.to_string(), rate);
            let (area, pressure) = (
                flow.wetted_area(side)?,
                finite(flow, "side_pressure", flow.side_pressure(side)?)?,
            );
            summary.wetted_area.insert(side.to_string(), area);
            summary.side_pressure.extend((area > 0.0).then(|| (side.to_string(), pressure)));
            if is_wall {
                let shear =
                    flow.wall_shear(side)?.into_iter().map(|part| finite(flow, "wall_shear", part));
                summary.wall_shear.insert(side.to_string(), shear.collect::<Result<_>>()?);
            }
            for (number, name) in flow.scalar_names().into_iter().enumerate() {
                let flux = finite(flow, "wall_flux", flow.scalar_flux(side, number)?)?;
                summary.wall_flux.entry(name.into()).or_default().insert(side.to_string(), flux);
            }
        }
        Ok(summary)
    }

    pub(crate) fn to_json(&self) -> String {
        serde_json::to_string_pretty(self).expect("the keys of the maps are strings") + "\n"
    }
}
