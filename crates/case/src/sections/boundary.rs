use staggerflow_mesh::{Profile, Side};

use crate::error::Result;
use crate::keys::{AXES, Keys, SIDES};
use crate::reader::{Entry, Section};

#[derive(Debug, Clone)]
pub(crate) enum Condition {
    Wall(Vec<Profile>),
    Slip,
    Inflow(Vec<Profile>),
    Outflow(Profile),
}

#[derive(Clone, Copy)]
enum Kind {
    Wall,
    Slip,
    Inflow,
    Outflow,
}

const KEYS: Keys = &["type", "velocity", "pressure"];
/// Each type, with the key that it takes.
const TYPES: [(&str, (Kind, &str)); 4] = [
    ("wall", (Kind::Wall, "velocity")),
    ("slip", (Kind::Slip, "")),
    ("inflow", (Kind::Inflow, "velocity")),
    ("outflow", (Kind::Outflow, "pressure")),
];

pub(crate) fn read(entry: Entry<'_>, dimensions: usize) -> Result<Vec<(Side, Condition)>> {
    let mut boundary = sides(entry, dimensions)?;
    let mut conditions = Vec::new();
    for side in Side::ALL {
        let Some(entry) = boundary.optional(&side.to_string()) else { continue };
        conditions.push((side, read_condition(entry.section(KEYS)?, dimensions)?));
        let (opposite, axis) = (side.opposite(), AXES[side.axis()]);
        if !boundary.has(&opposite.to_string()) {
            let advice = format!("name both ends of {axis}, or neither to make it periodic");
            let cause = format!("is given, but boundary.{opposite} is missing; {advice}");
            return Err(boundary.error(&side.to_string(), cause));
        }
    }
    Ok(conditions)
}

/// A table whose keys are sides.
pub(crate) fn sides(entry: Entry<'_>, dimensions: usize) -> Result<Section<'_>> {
    let sides = entry.section(SIDES)?;
    sides.only_in_3d(&SIDES[4..], dimensions)?;
    Ok(sides)
}

fn read_condition(mut face: Section<'_>, dimensions: usize) -> Result<Condition> {
    let mut name = face.required("type")?;
    if name.is_word("periodic") {
        return Err(name.error("an axis is made periodic by naming neither of its ends"));
    }
    let (kind, takes) = name.choice(&TYPES)?;
    let name = name.text()?.to_owned();
    if let Some(key) = KEYS[1..].iter().find(|&&key| key != takes && face.has(key)) {
        return Err(face.error(key, format!("a boundary of type {name} takes no {key}")));
    }
    Ok(match kind {
        Kind::Wall => {
            Condition::Wall(face.or_list("velocity", &vec![0.0; dimensions]).vector(dimensions)?)
        }
        Kind::Slip => Condition::Slip,
        Kind::Inflow => Condition::Inflow(face.required("velocity")?.vector(dimensions)?),
        Kind::Outflow => Condition::Outflow(face.or("pressure", 0.0).profile(dimensions)?),
    })
}
