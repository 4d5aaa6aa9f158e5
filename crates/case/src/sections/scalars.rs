use staggerflow_mesh::{Profile, Side};

use super::boundary;
use crate::error::Result;
use crate::expression::{self, Formula, Law, Program};
use crate::keys::{AUTO, AXES};
use crate::reader::Entry;
use crate::{limits, names};

#[derive(Debug, Clone)]
pub(crate) struct Transported {
    pub(crate) name: String,
    pub(crate) diffusivity: f64,
    pub(crate) initial: Profile,
    pub(crate) buoyancy: Vec<f64>,
    pub(crate) source: Option<Formula>,
    pub(crate) specific_heat: Option<f64>,
    /// None if it is left to the solver.
    pub(crate) is_bounded: Option<bool>,
    pub(crate) boundaries: Vec<(Side, Fixed)>,
}

#[derive(Debug, Clone, Default)]
pub(crate) struct Fixed {
    pub(crate) value: Option<Profile>,
    /// Where the value holds, if not on the whole side.
    pub(crate) region: Option<Profile>,
    pub(crate) gradient: Profile,
    /// In place of a gradient that reads the scalar.
    pub(crate) law: Option<Law>,
    /// The gradient for a unit of those two, which may be given as a flux.
    pub(crate) unit: f64,
}

pub(crate) fn read(
    entry: Entry<'_>,
    dimensions: usize,
    bounded: &[Side],
    density: f64,
    all: &[String],
) -> Result<Vec<Transported>> {
    let mut scalars: Vec<Transported> = Vec::new();
    for (name, entry) in entry.named(limits::SCALARS)? {
        names::check(name, scalars.iter().map(|scalar| scalar.name.as_str()))
            .and_then(|()| names::check_not_built_in(name))
            .map_err(|cause| entry.error(cause))?;
        let mut scalar = entry.section(&[
            "diffusivity",
            "conductivity",
            "specific_heat",
            "initial",
            "buoyancy",
            "source",
            "bounded",
            "boundary",
        ])?;
        let specific_heat =
            scalar.optional("specific_heat").map(|mut entry| entry.positive()).transpose()?;
        if specific_heat.is_none() && density != 1.0 {
            scalar.refuse_without("conductivity", "`specific_heat`, to give a diffusivity")?;
        }
        let capacity = specific_heat.map_or(1.0, |specific_heat| density * specific_heat);
        let diffusivity = match scalar.either("diffusivity", "conductivity")? {
            "conductivity" => scalar.required("conductivity")?.not_negative_over(capacity)?,
            _ => scalar.required("diffusivity")?.not_negative()?,
        };
        let mut is_bounded = scalar.or("bounded", AUTO);
        let is_bounded = (!is_bounded.is_word(AUTO)).then(|| is_bounded.flag()).transpose()?;
        scalars.push(Transported {
            name: name.to_owned(),
            diffusivity,
            specific_heat,
            initial: scalar.or("initial", 0.0).profile(dimensions)?,
            buoyancy: scalar
                .or_list("buoyancy", &vec![0.0; dimensions])
                .per_axis(dimensions, |entry, _| entry.finite())?,
            source: Formula::new(vec![read_source(scalar.or("source", 0.0), dimensions)?], all),
            is_bounded,
            boundaries: read_boundaries(
                scalar.or_empty("boundary"),
                dimensions,
                bounded,
                name,
                capacity * diffusivity,
            )?,
        });
    }
    Ok(scalars)
}

fn read_boundaries(
    entry: Entry<'_>,
    dimensions: usize,
    bounded: &[Side],
    scalar: &str,
    conductivity: f64,
) -> Result<Vec<(Side, Fixed)>> {
    let mut sides = boundary::sides(entry, dimensions)?;
    let mut boundaries = Vec::new();
    for side in Side::ALL {
        let name = side.to_string();
        if bounded.contains(&side) {
            let per_flux = if side.is_high() { 1.0 } else { -1.0 } / conductivity;
            let fixed = read_fixed(sides.or_empty(&name), dimensions, scalar, per_flux)?;
            boundaries.push((side, fixed));
        } else if sides.has(&name) {
            let axis = AXES[side.axis()];
            let cause =
                format!("the {axis} axis is periodic, since [boundary] does not name its ends");
            return Err(sides.error(&name, cause));
        }
    }
    Ok(boundaries)
}

fn read_source(mut entry: Entry<'_>, dimensions: usize) -> Result<Program> {
    match entry.expression(|text, scope| expression::source(text, dimensions, scope))? {
        Some(program) => Ok(program),
        None => entry.finite().map(Program::constant),
    }
}

/// `per_flux` is the gradient along the axis that brings a unit of flux into the fluid.
fn read_fixed(entry: Entry<'_>, dimensions: usize, scalar: &str, per_flux: f64) -> Result<Fixed> {
    let mut side = entry.section(&["value", "where", "gradient", "flux"])?;
    let (key, unit) = if side.has("flux") {
        (side.either("gradient", "flux")?, per_flux)
    } else {
        ("gradient", 1.0)
    };
    if !unit.is_finite() {
        return Err(side.error(key, "needs a diffusivity or a conductivity that is not zero"));
    }
    let mut profile =
        |name| side.optional(name).map(|mut entry| entry.profile(dimensions)).transpose();
    let mut fixed =
        Fixed { value: profile("value")?, region: profile("where")?, unit, ..Fixed::default() };
    match (&fixed.value, &fixed.region) {
        (Some(_), None) if side.has(key) => {
            let cause =
                format!("give `value` or `{key}`, not both, or say `where` the value holds");
            return Err(side.error(key, cause));
        }
        (Some(_), None) => return Ok(fixed),
        (Some(_), Some(_)) => {}
        (None, _) => side.refuse_without("where", "a `value`, to hold there")?,
    }
    let mut gradient = side.or(key, 0.0);
    fixed.law =
        gradient.expression(|text, scope| expression::law(text, dimensions, scope, scalar))?;
    if fixed.law.is_none() {
        fixed.gradient = gradient.profile(dimensions)?;
    }
    Ok(fixed)
}
