use staggerflow_mesh::{Profile, Side};

use super::boundary;
use crate::error::Result;
use crate::keys::AXES;
use crate::reader::Entry;
use crate::{limits, names};

#[derive(Debug, Clone)]
pub(crate) struct Transported {
    pub(crate) name: String,
    pub(crate) diffusivity: f64,
    pub(crate) initial: Profile,
    pub(crate) buoyancy: Vec<f64>,
    pub(crate) is_bounded: bool,
    pub(crate) boundaries: Vec<(Side, Fixed)>,
}

#[derive(Debug, Clone)]
pub(crate) enum Fixed {
    Value(Profile),
    Gradient(Profile),
}

pub(crate) fn read(
    entry: Entry<'_>,
    dimensions: usize,
    bounded: &[Side],
) -> Result<Vec<Transported>> {
    let mut scalars: Vec<Transported> = Vec::new();
    for (name, entry) in entry.named(limits::SCALARS)? {
        names::check(name, scalars.iter().map(|scalar| scalar.name.as_str()))
            .and_then(|()| names::check_not_built_in(name))
            .map_err(|cause| entry.error(cause))?;
        let mut scalar =
            entry.section(&["diffusivity", "initial", "buoyancy", "bounded", "boundary"])?;
        scalars.push(Transported {
            name: name.to_owned(),
            diffusivity: scalar.required("diffusivity")?.not_negative()?,
            initial: scalar.or("initial", 0.0).profile(dimensions)?,
            buoyancy: scalar
                .or_list("buoyancy", &vec![0.0; dimensions])
                .per_axis(dimensions, |entry, _| entry.finite())?,
            is_bounded: scalar.or("bounded", false).flag()?,
            boundaries: read_boundaries(scalar.or_empty("boundary"), dimensions, bounded)?,
        });
    }
    Ok(scalars)
}

fn read_boundaries(
    entry: Entry<'_>,
    dimensions: usize,
    bounded: &[Side],
) -> Result<Vec<(Side, Fixed)>> {
    let mut sides = boundary::sides(entry, dimensions)?;
    let mut boundaries = Vec::new();
    for side in Side::ALL {
        let name = side.to_string();
        if bounded.contains(&side) {
            boundaries.push((side, read_fixed(sides.or_empty(&name), dimensions)?));
        } else if sides.has(&name) {
            let axis = AXES[side.axis()];
            let cause =
                format!("the {axis} axis is periodic, since [boundary] does not name its ends");
            return Err(sides.error(&name, cause));
        }
    }
    Ok(boundaries)
}

fn read_fixed(entry: Entry<'_>, dimensions: usize) -> Result<Fixed> {
    let mut fixed = entry.section(&["value", "gradient"])?;
    if fixed.has("value") {
        fixed.either("value", "gradient")?;
        fixed.required("value")?.profile(dimensions).map(Fixed::Value)
    } else {
        fixed.or("gradient", 0.0).profile(dimensions).map(Fixed::Gradient)
    }
}
