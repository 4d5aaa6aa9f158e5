use staggerflow_mesh::{Profile, Side};

use super::boundary;
use crate::error::Result;
use crate::expression::{self, Formula, Law, Program};
use crate::keys::AXES;
use crate::reader::Entry;
use crate::{limits, names};

#[derive(Debug, Clone)]
pub(crate) struct Transported {
    pub(crate) name: String,
    pub(crate) diffusivity: f64,
    pub(crate) initial: Profile,
    pub(crate) buoyancy: Vec<f64>,
    pub(crate) source: Option<Formula>,
    pub(crate) is_bounded: bool,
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
}

pub(crate) fn read(
    entry: Entry<'_>,
    dimensions: usize,
    bounded: &[Side],
    all: &[String],
) -> Result<Vec<Transported>> {
    let mut scalars: Vec<Transported> = Vec::new();
    for (name, entry) in entry.named(limits::SCALARS)? {
        names::check(name, scalars.iter().map(|scalar| scalar.name.as_str()))
            .and_then(|()| names::check_not_built_in(name))
            .map_err(|cause| entry.error(cause))?;
        let mut scalar = entry.section(&[
            "diffusivity",
            "initial",
            "buoyancy",
            "source",
            "bounded",
            "boundary",
        ])?;
        scalars.push(Transported {
            name: name.to_owned(),
            diffusivity: scalar.required("diffusivity")?.not_negative()?,
            initial: scalar.or("initial", 0.0).profile(dimensions)?,
            buoyancy: scalar
                .or_list("buoyancy", &vec![0.0; dimensions])
                .per_axis(dimensions, |entry, _| entry.finite())?,
            source: Formula::new(vec![read_source(scalar.or("source", 0.0), dimensions)?], all),
            is_bounded: scalar.or("bounded", false).flag()?,
            boundaries: read_boundaries(scalar.or_empty("boundary"), dimensions, bounded, name)?,
        });
    }
    Ok(scalars)
}

fn read_boundaries(
    entry: Entry<'_>,
    dimensions: usize,
    bounded: &[Side],
    scalar: &str,
) -> Result<Vec<(Side, Fixed)>> {
    let mut sides = boundary::sides(entry, dimensions)?;
    let mut boundaries = Vec::new();
    for side in Side::ALL {
        let name = side.to_string();
        if bounded.contains(&side) {
            boundaries.push((side, read_fixed(sides.or_empty(&name), dimensions, scalar)?));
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

fn read_fixed(entry: Entry<'_>, dimensions: usize, scalar: &str) -> Result<Fixed> {
    let mut side = entry.section(&["value", "where", "gradient"])?;
    let mut profile =
        |name| side.optional(name).map(|mut entry| entry.profile(dimensions)).transpose();
    let mut fixed =
        Fixed { value: profile("value")?, region: profile("where")?, ..Fixed::default() };
    match (&fixed.value, &fixed.region) {
        (Some(_), None) if side.has("gradient") => {
            return Err(side.error(
                "gradient",
                "give `value` or `gradient`, not both, or say `where` the value holds",
            ));
        }
        (Some(_), None) => return Ok(fixed),
        (Some(_), Some(_)) => {}
        (None, _) => side.refuse_without("where", "a `value`, to hold there")?,
    }
    let mut gradient = side.or("gradient", 0.0);
    fixed.law =
        gradient.expression(|text, scope| expression::law(text, dimensions, scope, scalar))?;
    if fixed.law.is_none() {
        fixed.gradient = gradient.profile(dimensions)?;
    }
    Ok(fixed)
}
