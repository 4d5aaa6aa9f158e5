//! Darcy's law for the whole box: the mean velocity over it is the permeability over the viscosity, times what drives the fluid.

use staggerflow_case::Case;
use staggerflow_flow::Quantity;

use super::{AXES, Summary};
use crate::any_flow::AnyFlow;
use crate::error::Result;

/// Adds the porosity and the permeability to the summary of a steady flow, if it is driven through fixed bodies along one axis.
pub(crate) fn add_to(summary: &mut Summary, case: &Case, flow: &dyn AnyFlow) -> Result {
    let drive = |axis: usize| {
        let [low, high] = ["low", "high"].map(|end| format!("{}_{end}", AXES[axis]));
        let force = case.uniform_force(axis)? + flow.driving_force(axis).unwrap_or(0.0);
        Some(match [&low, &high].map(|side| summary.outflow_rate.get(side)) {
            [None, _] => force,
            [Some(&entering), Some(&leaving)] if entering * leaving < 0.0 => {
                // A lone body in a stream has no permeability.
                let fall = summary.side_pressure.get(&low)? - summary.side_pressure.get(&high)?;
                case.has_porous_body()
                    .then(|| force + fall / (case.density() * flow.axes()[axis].length()))?
            }
            _ => 0.0,
        })
    };
    let drives: Option<Vec<f64>> = (0..flow.dimensions()).map(drive).collect();
    let driven =
        Vec::from_iter(drives.into_iter().flatten().enumerate().filter(|&(_, drive)| drive != 0.0));
    if let (&[(axis, drive)], true) =
        (&driven[..], case.has_fixed_bodies() && !flow.has_variable_viscosity())
    {
        let porosity = flow.porosity();
        summary.porosity = Some(porosity);
        summary.permeability.insert(
            AXES[axis].into(),
            case.viscosity() * porosity * flow.mean(Quantity::Velocity(axis))? / drive,
        );
    }
    Ok(())
}
