//! `[turbulence]`, and the random parts of `[initial]`.

use std::path::{Path, PathBuf};

use staggerflow_closures::{Amd, Smagorinsky, Vreman, Wale};
use staggerflow_flow::Spectrum;

use super::fields::read_path;
use crate::error::Result;
use crate::reader::{Entry, Section};
use crate::{keys, limits};

#[derive(Debug, Clone, Copy)]
pub(crate) enum Subgrid {
    Smagorinsky(Smagorinsky),
    Wale(Wale),
    Vreman(Vreman),
    Amd(Amd),
}

#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Turbulence {
    pub(crate) model: Option<Subgrid>,
    pub(crate) prandtl: Option<f64>,
}

impl Turbulence {
    /// No default is written into the case, where it would outlive a change of model.
    pub(crate) fn read(entry: Entry<'_>, scalars: &[String]) -> Result<Self> {
        let mut table = entry.section(keys::TURBULENCE)?;
        if keys::TURBULENCE.iter().all(|key| !table.has(key)) {
            return Ok(Self::default());
        }
        let constant =
            table.optional("constant").map(|mut entry| entry.not_negative()).transpose()?;
        let prandtl =
            table.optional("prandtl").map(|mut entry| entry.positive_or_infinite()).transpose()?;
        macro_rules! with_constant {
            ($model:ident) => {
                Some(Subgrid::$model(
                    constant.and_then(|value| $model::new(value).ok()).unwrap_or_default(),
                ))
            };
        }
        let model = table.required("model")?.choice(&[
            ("wale", with_constant!(Wale)),
            ("smagorinsky", with_constant!(Smagorinsky)),
            ("vreman", with_constant!(Vreman)),
            ("amd", with_constant!(Amd)),
            ("none", None),
        ])?;
        if model.is_some() && scalars.iter().any(|name| name.eq_ignore_ascii_case("eddy_viscosity"))
        {
            let cause = "with a model the results use the name `eddy_viscosity`, which a scalar has; choose another";
            return Err(table.error("model", cause));
        }
        Ok(Self { model, prandtl })
    }
}

#[derive(Debug, Clone)]
pub(crate) enum Table {
    Given(Spectrum),
    /// It is read when a flow is built, so that a case can be compared without it.
    File(PathBuf),
}

/// Each has its seed.
#[derive(Debug, Clone)]
pub(crate) struct Randomness {
    pub(crate) noise: Option<(f64, u64)>,
    pub(crate) spectrum: Option<(Table, u64)>,
}

impl Randomness {
    pub(crate) fn read(entry: Entry<'_>, folder: &Path) -> Result<Self> {
        let mut initial = entry.section(keys::INITIAL)?;
        let read_noise = |entry: Entry<'_>| {
            let mut noise = entry.section(&["rms", "seed"])?;
            Ok((noise.required("rms")?.not_negative()?, read_seed(&mut noise)?))
        };
        Ok(Self {
            noise: initial.optional("noise").map(read_noise).transpose()?,
            spectrum: initial
                .optional("spectrum")
                .map(|entry| read_spectrum(entry, folder))
                .transpose()?,
        })
    }
}

fn read_seed(table: &mut Section<'_>) -> Result<u64> {
    Ok(table.or("seed", 1.0).count(0, limits::SEED)? as u64)
}

fn read_spectrum(entry: Entry<'_>, folder: &Path) -> Result<(Table, u64)> {
    let mut spectrum = entry.section(&["file", "points", "seed"])?;
    let seed = read_seed(&mut spectrum)?;
    if spectrum.either("file", "points")? == "file" {
        return Ok((Table::File(read_path(spectrum.required("file")?, folder)?), seed));
    }
    let mut points = spectrum.required("points")?;
    let read_point = |point: &mut Entry<'_>| {
        let numbers = point
            .list(usize::MAX)?
            .iter_mut()
            .map(Entry::not_negative)
            .collect::<Result<Vec<_>>>()?;
        match numbers[..] {
            [k, energy] => Ok((k, energy)),
            _ => Err(point.error("needs two numbers: k and E(k)")),
        }
    };
    let read = points
        .list(limits::SPECTRUM_POINTS)?
        .iter_mut()
        .map(read_point)
        .collect::<Result<Vec<_>>>()?;
    Ok((Table::Given(Spectrum::new(read).map_err(|error| points.error(error))?), seed))
}
