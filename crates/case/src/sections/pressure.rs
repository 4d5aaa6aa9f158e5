use staggerflow_flow::PoissonMethod;
use staggerflow_mesh::Profile;

use crate::error::Result;
use crate::keys::AUTO;
use crate::reader::Entry;
use crate::{keys, limits};

const OF_CLOSURES: [&str; 4] = ["mach", "prandtl", "damping", "parameters"];

const SOLVERS: [(&str, PoissonMethod); 3] = [
    ("auto", PoissonMethod::Auto),
    ("cg-ssor", PoissonMethod::CgSsor),
    ("direct", PoissonMethod::Direct),
];

#[derive(Debug, Clone)]
pub(crate) struct Pressure {
    pub(crate) model: String,
    /// Whether the case names it.
    pub(crate) is_named: bool,
    pub(crate) mach: Option<f64>,
    pub(crate) prandtl: f64,
    pub(crate) damping: Profile,
    pub(crate) solver: PoissonMethod,
    pub(crate) tolerance: Option<f64>,
    pub(crate) parameters: Vec<(String, f64)>,
}

impl Pressure {
    /// A case that gives a closure's keys, here or in another table, means GPE unless it names a model.
    pub(crate) fn read(entry: Entry<'_>, dimensions: usize, is_for_closure: bool) -> Result<Self> {
        let mut pressure = entry.section(keys::PRESSURE)?;
        let is_for_closure = is_for_closure || OF_CLOSURES.iter().any(|key| pressure.has(key));
        Ok(Self {
            is_named: pressure.has("model"),
            model: read_model(pressure.or("model", if is_for_closure { "gpe" } else { AUTO }))?,
            mach: read_mach(pressure.or("mach", AUTO))?,
            prandtl: pressure.or("prandtl", 1.0).positive_or_infinite()?,
            damping: read_damping(pressure.or("damping", 1.0), dimensions)?,
            solver: pressure.or("solver", "auto").choice(&SOLVERS)?,
            tolerance: read_tolerance(pressure.or("tolerance", AUTO))?,
            parameters: read_parameters(pressure.or_empty("parameters"))?,
        })
    }
}

fn read_model(mut entry: Entry<'_>) -> Result<String> {
    let name = entry.text()?.trim().to_lowercase();
    entry.set(name.as_str());
    Ok(name)
}

fn read_mach(mut entry: Entry<'_>) -> Result<Option<f64>> {
    (!entry.is_word(AUTO)).then(|| entry.positive()).transpose()
}

fn read_tolerance(mut entry: Entry<'_>) -> Result<Option<f64>> {
    let is_valid = |tolerance: f64| tolerance > 0.0 && tolerance < 1.0;
    (!entry.is_word(AUTO)).then(|| entry.number("between 0 and 1", is_valid)).transpose()
}

fn read_damping(mut entry: Entry<'_>, dimensions: usize) -> Result<Profile> {
    let damping = entry.profile(dimensions)?;
    if damping.as_constant().is_some() {
        entry.not_negative()?;
    }
    Ok(damping)
}

fn read_parameters(entry: Entry<'_>) -> Result<Vec<(String, f64)>> {
    let parameter = |(name, mut entry): (&str, Entry<'_>)| {
        Ok((name.to_owned(), entry.number("a number", |value| !value.is_nan())?))
    };
    entry.named(limits::PARAMETERS)?.into_iter().map(parameter).collect()
}
