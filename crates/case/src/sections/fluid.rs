use staggerflow_mesh::Profile;

use crate::error::Result;
use crate::expression::{self, Formula, Program};
use crate::keys::{self, AUTO, AXES};
use crate::reader::{Entry, Section};

#[derive(Debug, Clone)]
pub(crate) struct Fluid {
    /// NaN if it varies, by the law.
    pub(crate) viscosity: f64,
    pub(crate) law: Option<Formula>,
    pub(crate) density: f64,
    /// None if it is left to the solver.
    pub(crate) reference_speed: Option<f64>,
    /// The part of the force that is given, and the part that reads the flow.
    pub(crate) force: Vec<Profile>,
    pub(crate) term: Option<Formula>,
    pub(crate) gravity: Vec<f64>,
    pub(crate) bulk_velocity: Vec<(usize, f64)>,
    pub(crate) bulk_viscosity: f64,
    pub(crate) sponge: Option<(Profile, Vec<Profile>)>,
}

impl Fluid {
    pub(crate) fn read(entry: Entry<'_>, dimensions: usize, scalars: &[String]) -> Result<Self> {
        let mut fluid = entry.section(keys::FLUID)?;
        let density = fluid.or("density", 1.0).positive()?;
        let (viscosity, law) = read_viscosity(&mut fluid, (dimensions, density), scalars)?;
        let mut speed = fluid.or("reference_speed", AUTO);
        let reference_speed = (!speed.is_word(AUTO)).then(|| speed.positive()).transpose()?;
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
            law,
            density,
            reference_speed,
            force,
            term: Formula::new(programs, scalars),
            gravity: fluid
                .or_list("gravity", &vec![0.0; dimensions])
                .per_axis(dimensions, |entry, _| entry.finite())?,
            bulk_velocity: read_bulk_velocity(fluid.or_empty("bulk_velocity"), dimensions)?,
            bulk_viscosity: fluid.or("bulk_viscosity", 0.0).not_negative()?,
            sponge: fluid
                .optional("sponge")
                .map(|entry| read_sponge(entry, dimensions))
                .transpose()?,
        })
    }

    /// A given Mach number rests on the reference speed, which then cannot be left to the solver.
    pub(crate) fn fix_reference_speed(&mut self, entry: Entry<'_>) -> Result<()> {
        if self.reference_speed.is_none() {
            entry.section(keys::FLUID)?.required("reference_speed")?.set(1.0);
            self.reference_speed = Some(1.0);
        }
        Ok(())
    }
}

fn read_viscosity(
    fluid: &mut Section<'_>,
    (dimensions, density): (usize, f64),
    scalars: &[String],
) -> Result<(f64, Option<Formula>)> {
    let is_dynamic = fluid.has("dynamic_viscosity") && !fluid.has("viscosity");
    if fluid.has("viscosity") {
        fluid.either("viscosity", "dynamic_viscosity")?;
    }
    let key =
        fluid.either("reynolds", if is_dynamic { "dynamic_viscosity" } else { "viscosity" })?;
    let (mut entry, divisor) = (fluid.required(key)?, if is_dynamic { density } else { 1.0 });
    if key == "reynolds" {
        return Ok((entry.positive_or_infinite()?.recip(), None));
    }
    let Some(program) =
        entry.expression(|text, scope| expression::viscosity(text, dimensions, scope))?
    else {
        return Ok((entry.not_negative_over(divisor)?, None));
    };
    if scalars.iter().any(|name| name.eq_ignore_ascii_case("viscosity")) {
        return Err(entry.error(
            "varies, so the results use the name `viscosity`, which a scalar has; choose another",
        ));
    }
    Ok(Formula::new(vec![program.over(divisor)], scalars)
        .map_or((0.0, None), |law| (f64::NAN, Some(law))))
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
