use staggerflow_mesh::Profile;

use crate::error::Result;
use crate::expression::{self, Formula, Program};
use crate::keys::{self, AXES};
use crate::reader::Entry;

#[derive(Debug, Clone)]
pub(crate) struct Fluid {
    pub(crate) viscosity: f64,
    pub(crate) reference_speed: f64,
    /// The part of the force that is given, and the part that reads the flow.
    pub(crate) force: Vec<Profile>,
    pub(crate) term: Option<Formula>,
    pub(crate) bulk_velocity: Vec<(usize, f64)>,
    pub(crate) bulk_viscosity: f64,
    pub(crate) sponge: Option<(Profile, Vec<Profile>)>,
}

impl Fluid {
    pub(crate) fn read(entry: Entry<'_>, dimensions: usize, scalars: &[String]) -> Result<Self> {
        let mut fluid = entry.section(keys::FLUID)?;
        let viscosity = match fluid.either("reynolds", "viscosity")? {
            "reynolds" => fluid.required("reynolds")?.positive_or_infinite()?.recip(),
            _ => fluid.required("viscosity")?.not_negative()?,
        };
        let reference_speed = fluid.or("reference_speed", 1.0).positive()?;
        let force =
            fluid.or_list("force", &vec![0.0; dimensions]).per_axis(dimensions, |entry, _| {
                match entry.expression(|text, scope| expression::force(text, dimensions, scope))? {
                    Some(parts) => Ok(parts),
                    None => Ok((entry.profile(dimensions)?, Program::default())),
                }
            })?;
        let (force, programs) = force.into_iter().unzip();
        Ok(Self {
            viscosity,
            reference_speed,
            force,
            term: Formula::new(programs, scalars),
            bulk_velocity: read_bulk_velocity(fluid.or_empty("bulk_velocity"), dimensions)?,
            bulk_viscosity: fluid.or("bulk_viscosity", 0.0).not_negative()?,
            sponge: fluid
                .optional("sponge")
                .map(|entry| read_sponge(entry, dimensions))
                .transpose()?,
        })
    }
}

fn read_bulk_velocity(entry: Entry<'_>, dimensions: usize) -> Result<Vec<(usize, f64)>> {
    let mut axes = entry.section(AXES)?;
    axes.only_in_3d(&["z"], dimensions)?;
    (0..dimensions)
        .filter_map(|a| Some(axes.optional(AXES[a])?.finite().map(|velocity| (a, velocity))))
        .collect()
}

fn read_sponge(entry: Entry<'_>, dimensions: usize) -> Result<(Profile, Vec<Profile>)> {
    let mut sponge = entry.section(&["rate", "velocity"])?;
    Ok((
        sponge.required("rate")?.profile(dimensions)?,
        sponge.required("velocity")?.vector(dimensions)?,
    ))
}
