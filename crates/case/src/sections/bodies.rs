//! `[bodies]`.

use std::collections::HashMap;
use std::f64::consts::PI;
use std::path::{Path, PathBuf};

use staggerflow_flow::Conductor;
use staggerflow_mesh::Profile;

use super::copies::{self, Copies};
use super::fields::read_path;
use super::free::Free;
use super::scalars::Transported;
use crate::error::{Result, suggestion};
use crate::keys::Keys;
use crate::reader::{Entry, Section};
use crate::{limits, names};

const KEYS: Keys = &[
    "sphere",
    "box",
    "cylinder",
    "distance",
    "file",
    "extent",
    "inverted",
    "scale",
    "angle",
    "pivot",
    "axis",
    "position",
    "density",
    "mass",
    "inertia",
    "free",
    "velocity",
    "angular_velocity",
    "spring",
    "restitution",
    "reference",
    "scalars",
    "copies",
];
const SHAPES: Keys = KEYS.split_at(5).0;

/// What a body's forces are compared with.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Reference {
    /// A coefficient is twice a force over the density, the square of this, and the area.
    pub speed: f64,
    /// In 2D, a length.
    pub area: f64,
    /// The Strouhal number is a frequency times this, over the speed.
    pub length: f64,
}

#[derive(Debug, Clone)]
pub(crate) enum Form {
    Sphere {
        center: Vec<f64>,
        radius: f64,
    },
    Box {
        low: Vec<f64>,
        high: Vec<f64>,
    },
    Cylinder {
        center: Vec<f64>,
        axis: Vec<f64>,
        radius: f64,
        length: f64,
    },
    Distance(Profile),
    /// It is read when a flow is built, so that a case can be compared without it.
    File(PathBuf),
    /// So is a `.npy` array. It has the low and the high corner of what it covers, unless that is the box.
    Scan(PathBuf, Option<[Vec<f64>; 2]>),
}

#[derive(Debug, Clone)]
pub(crate) struct Obstacle {
    pub(crate) name: String,
    pub(crate) form: Form,
    /// The key that gives it.
    pub(crate) form_key: &'static str,
    pub(crate) is_inverted: bool,
    pub(crate) scale: f64,
    pub(crate) angle: Profile,
    /// A free body may leave it to its centroid.
    pub(crate) pivot: Option<Vec<f64>>,
    pub(crate) free: Option<Free>,
    pub(crate) axis: Vec<f64>,
    pub(crate) position: Vec<Profile>,
    pub(crate) reference: Option<Reference>,
    pub(crate) thermals: Vec<(String, Thermal)>,
    pub(crate) copies: Option<Copies>,
}

/// What a body does to a scalar.
#[derive(Debug, Clone)]
pub(crate) enum Thermal {
    Value(Profile),
    Flux(Profile),
    Conducts(Conductor),
}

pub(crate) fn read(
    entry: Entry<'_>,
    dimensions: usize,
    (scalars, density): (&[Transported], f64),
    folder: &Path,
) -> Result<Vec<Obstacle>> {
    let (mut all, mut taken) = (Vec::new(), HashMap::new());
    for (name, entry) in entry.named(limits::BODIES)? {
        names::check(name, taken.insert(name.to_lowercase(), name).into_iter())
            .map_err(|cause| entry.error(cause))?;
        if scalars.iter().any(|scalar| scalar.name.eq_ignore_ascii_case("solid")) {
            return Err(entry.error(
                "with bodies the results use the name `solid`, which a scalar has; choose another",
            ));
        }
        let mut body = entry.section(KEYS)?;
        body.only_in_3d(&["cylinder", "axis"], dimensions)?;
        let form_key = match SHAPES.iter().filter(|key| body.has(key)).collect::<Vec<_>>()[..] {
            [key] => *key,
            [first, second, ..] => {
                return Err(body.error(
                    second,
                    format!("a body has one shape, and this one has `{first}` too"),
                ));
            }
            [] => {
                return Err(body.error(
                    "sphere",
                    format!("is missing; a body needs one of {}", SHAPES.join(", ")),
                ));
            }
        };
        let (zeros, z) = (vec![0.0; dimensions], [0.0, 0.0, 1.0]);
        let mut form = read_form(body.required(form_key)?, form_key, dimensions, folder)?;
        match &mut form {
            Form::Scan(_, extent) => {
                *extent =
                    body.optional("extent").map(|entry| corners(entry, dimensions)).transpose()?
            }
            _ => body.refuse_without("extent", "a `file` that is a .npy array")?,
        }
        let free = Free::read(&mut body, dimensions)?;
        all.push(Obstacle {
            name: name.to_owned(),
            form,
            form_key,
            is_inverted: body.or("inverted", false).flag()?,
            scale: body.or("scale", 1.0).positive()?,
            angle: of_time(&mut body.or("angle", 0.0), dimensions)?,
            pivot: (free.is_none() || body.has("pivot"))
                .then(|| point(body.or_list("pivot", &zeros), dimensions))
                .transpose()?,
            free,
            axis: if dimensions == 3 { point(body.or_list("axis", &z), 3)? } else { z.into() },
            position: body
                .or_list("position", &zeros)
                .per_axis(dimensions, |entry, _| of_time(entry, dimensions))?,
            reference: body
                .optional("reference")
                .map(|entry| read_reference(entry, dimensions))
                .transpose()?,
            thermals: read_thermals(&mut body, dimensions, scalars, density)?,
            copies: body
                .optional("copies")
                .map(|entry| copies::read(entry, dimensions, folder))
                .transpose()?,
        });
    }
    Ok(all)
}

fn point(mut entry: Entry<'_>, dimensions: usize) -> Result<Vec<f64>> {
    entry.per_axis(dimensions, |entry, _| entry.finite())
}

fn corners(entry: Entry<'_>, dimensions: usize) -> Result<[Vec<f64>; 2]> {
    let mut corners = entry.section(&["low", "high"])?;
    Ok([
        point(corners.required("low")?, dimensions)?,
        point(corners.required("high")?, dimensions)?,
    ])
}

fn of_time(entry: &mut Entry<'_>, dimensions: usize) -> Result<Profile> {
    match entry.profile(dimensions)? {
        profile if profile.varies_in_space() => {
            Err(entry.error("may depend on t alone, since a body is rigid"))
        }
        profile => Ok(profile),
    }
}

fn read_form(mut entry: Entry<'_>, key: &str, dimensions: usize, folder: &Path) -> Result<Form> {
    Ok(match key {
        "sphere" => {
            let mut sphere = entry.section(&["center", "radius"])?;
            let center = point(sphere.or_list("center", &vec![0.0; dimensions]), dimensions)?;
            Form::Sphere { center, radius: sphere.required("radius")?.positive()? }
        }
        "box" => {
            let [low, high] = corners(entry, dimensions)?;
            Form::Box { low, high }
        }
        "cylinder" => {
            let mut cylinder = entry.section(&["center", "axis", "radius", "length"])?;
            Form::Cylinder {
                center: point(cylinder.or_list("center", &[0.0; 3]), 3)?,
                axis: point(cylinder.or_list("axis", &[0.0, 0.0, 1.0]), 3)?,
                radius: cylinder.required("radius")?.positive()?,
                length: cylinder.or("length", f64::INFINITY).positive_or_infinite()?,
            }
        }
        "distance" => {
            match entry.profile(dimensions)? {
                profile if profile.varies_in_time() => {
                    return Err(entry.error("cannot depend on t, since a body is rigid; move it by `position` and `angle`"));
                }
                profile => Form::Distance(profile),
            }
        }
        _ => match read_path(entry, folder)? {
            path if path
                .extension()
                .is_some_and(|extension| extension.eq_ignore_ascii_case("npy")) =>
            {
                Form::Scan(path, None)
            }
            path => Form::File(path),
        },
    })
}

fn read_reference(entry: Entry<'_>, dimensions: usize) -> Result<Reference> {
    let mut reference = entry.section(&["speed", "area", "length"])?;
    let (speed, area) =
        (reference.required("speed")?.positive()?, reference.required("area")?.positive()?);
    let diameter = if dimensions == 2 { area } else { (4.0 * area / PI).sqrt() };
    let length =
        reference.optional("length").map_or(Ok(diameter), |mut length| length.positive())?;
    Ok(Reference { speed, area, length })
}

fn read_thermals(
    body: &mut Section<'_>,
    dimensions: usize,
    scalars: &[Transported],
    density: f64,
) -> Result<Vec<(String, Thermal)>> {
    let read = |(name, entry): (&str, Entry<'_>)| {
        let Some(scalar) = scalars.iter().find(|scalar| scalar.name == name) else {
            let known: Vec<&str> = scalars.iter().map(|scalar| scalar.name.as_str()).collect();
            let advice = if known.is_empty() {
                "add it to [scalars]".into()
            } else {
                suggestion(name, &known)
            };
            return Err(entry.error(format!("the case has no such scalar; {advice}")));
        };
        let capacity = scalar.specific_heat.map_or(1.0, |specific_heat| density * specific_heat);
        Ok((name.to_owned(), read_thermal(entry, dimensions, capacity)?))
    };
    body.or_empty("scalars").named(limits::SCALARS)?.into_iter().map(read).collect()
}

/// `of_fluid` is the fluid's capacity by volume.
fn read_thermal(entry: Entry<'_>, dimensions: usize, of_fluid: f64) -> Result<Thermal> {
    const KINDS: Keys =
        &["value", "flux", "diffusivity", "conductivity", "capacity", "source", "initial"];
    let (mut thermal, (kinds, of_conductors)) = (entry.section(KINDS)?, KINDS.split_at(4));
    let kind = match Vec::from_iter(kinds.iter().filter(|key| thermal.has(key)))[..] {
        [kind] => *kind,
        [first, second, ..] => {
            return Err(thermal.error(second, format!("give `{first}` or `{second}`, not both")));
        }
        [] => {
            return Err(
                thermal.error("value", format!("is missing; give one of {}", kinds.join(", ")))
            );
        }
    };
    if let "value" | "flux" = kind {
        of_conductors.iter().try_for_each(|key| {
            thermal.refuse_without(key, "a `diffusivity` or a `conductivity`")
        })?;
        let given = thermal.required(kind)?.profile(dimensions)?;
        return Ok(if kind == "value" { Thermal::Value(given) } else { Thermal::Flux(given) });
    }
    let (given, capacity) =
        (thermal.required(kind)?.positive()?, thermal.or("capacity", 1.0).positive()?);
    let conductor =
        Conductor::new(if kind == "conductivity" { given / (capacity * of_fluid) } else { given });
    let conductor =
        conductor.capacity(capacity).source(thermal.or("source", 0.0).profile(dimensions)?);
    let initial =
        thermal.optional("initial").map(|mut entry| entry.profile(dimensions)).transpose()?;
    Ok(Thermal::Conducts(initial.into_iter().fold(conductor, Conductor::initial)))
}
