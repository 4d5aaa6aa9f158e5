//! From names to models. Each closure, precision and dimension takes seconds to compile, so only
//! those that a study needs are here.

use anyhow::{Result, bail};
use staggerflow_case::Case;
use staggerflow_closures::{Acm, Edac, Gpe, Krlns, Sci};
use staggerflow_flow::{Automatic, Flow, Model, Projection};
use staggerflow_mesh::Real;

pub(crate) const MODELS: [&str; 6] = ["gpe", "acm", "edac", "krlns", "sci", "projection"];
pub(crate) const CLOSURES: [&str; 5] = *MODELS.first_chunk().unwrap();

/// A model's name as prose has it.
pub(crate) fn title(model: &str) -> String {
    if model == "projection" { model.into() } else { model.to_uppercase() }
}

/// A kind of flow, with the models that are compiled for it.
pub(crate) trait Models: Sized {
    fn from_case(case: &Case) -> Result<Self>;
}

impl Models for Flow<f64, 2> {
    fn from_case(case: &Case) -> Result<Self> {
        let model = match case.model() {
            "acm" => Acm.into(),
            "edac" => Edac::new(case.prandtl())?.into(),
            "krlns" => Krlns::new(case.prandtl())?.into(),
            "sci" => Sci::new(case.damping())?.into(),
            _ => gpe_or_projection(case)?,
        };
        build(case, model)
    }
}

impl Models for Flow<f32, 2> {
    fn from_case(case: &Case) -> Result<Self> {
        build(case, gpe_or_projection(case)?)
    }
}

impl<T: Real> Models for Flow<T, 3> {
    fn from_case(case: &Case) -> Result<Self> {
        build(case, gpe_or_projection(case)?)
    }
}

pub(super) fn gpe_or_projection<T: Real, const D: usize>(case: &Case) -> Result<Model<T, D>> {
    Ok(match case.model() {
        "gpe" => Gpe::new(case.prandtl())?.into(),
        "auto" => Automatic(Gpe::new(case.prandtl())?).into(),
        "projection" => Projection.into(),
        other => bail!("xtask does not compile `{other}` for {} in {D}D", case.precision()),
    })
}

fn build<T: Real, const D: usize>(case: &Case, model: Model<T, D>) -> Result<Flow<T, D>> {
    Ok(case.builder()?.model(model).build().map_err(|error| case.explain(&error))?)
}
