//! Cases as runs have stored them, and how such a run goes on with the choices that it began with.

use staggerflow_flow::Diffusion;

use crate::error::Result;
use crate::keys::AUTO;
use crate::tree::{Node, Value, join};
use crate::{Case, overrides};

/// The defaults that have changed, as they were. A run stores every key that its release had.
const FORMER: [([&str; 2], &str); 2] =
    [(["pressure", "model"], "gpe"), (["fluid", "reference_speed"], "1")];
const FORMER_OF_SCALARS: [(&str, &str); 1] = [("bounded", "false")];

/// Gives the keys that a stored case lacks the values that they had then.
pub(crate) fn fill_in(tree: &mut Node) -> Result<()> {
    let scalars = match tree.find(&["scalars"]) {
        Some(Value::Table(scalars)) => Vec::from_iter(scalars.iter().map(|(name, _)| name.clone())),
        _ => Vec::new(),
    };
    let of_scalars = scalars
        .iter()
        .flat_map(|name| FORMER_OF_SCALARS.map(|(key, value)| (vec!["scalars", name, key], value)));
    let of_time = tree.find(&["time"]).map(|_| (vec!["time", "diffusion"], "explicit"));
    for (names, value) in FORMER
        .iter()
        .map(|(names, value)| (names.to_vec(), *value))
        .chain(of_scalars)
        .chain(of_time)
    {
        if tree.find(&names).is_none() {
            let key = names.iter().fold(String::new(), |key, name| join(&key, name));
            overrides::apply(tree, &format!("{key}={value}"))?;
        }
    }
    Ok(())
}

impl Case {
    /// The case with these in place of a model, a scheme and a Mach number that it leaves open.
    ///
    /// # Errors
    /// If one that is used is invalid.
    pub fn settled(&self, model: &str, scheme: &str, mach: Option<f64>) -> Result<Self> {
        self.with([
            (self.model() == AUTO).then(|| format!("pressure.model={model}")),
            self.time.scheme.is_none().then(|| format!("time.scheme={scheme}")),
            mach.filter(|_| self.given_mach().is_none())
                .map(|mach| format!("pressure.mach={mach:?}")),
        ])
    }

    /// The case with this in place of a reference speed that it leaves open.
    ///
    /// # Errors
    /// If it is used, and is not positive.
    pub fn at_reference_speed(&self, speed: f64) -> Result<Self> {
        let is_open = self.fluid.reference_speed.is_none();
        self.with([is_open.then(|| format!("fluid.reference_speed={speed:?}"))])
    }

    /// The case with all that it leaves open as an earlier run of it had it.
    ///
    /// # Errors
    /// If those choices do not suit it.
    pub fn continuing(&self, earlier: &Self) -> Result<Self> {
        let open = self.scalars.iter().filter(|scalar| scalar.is_bounded.is_none());
        let case = self.with(open.map(|scalar| {
            let before = earlier.scalars.iter().find(|other| other.name == scalar.name)?;
            Some(format!("{}.bounded={}", join("scalars", &scalar.name), before.is_bounded?))
        }))?;
        // Without bodies, that former default is what an open tolerance still means.
        let is_former = earlier.pressure.tolerance == Some(1e-12) && self.bodies.is_empty();
        let is_open = self.pressure.tolerance.is_none();
        let case =
            case.with([(is_former && is_open).then(|| "pressure.tolerance=1e-12".into())])?;
        let was_explicit =
            earlier.time.diffusion == Diffusion::Explicit && self.time.diffusion == Diffusion::Auto;
        let case = case.with([(was_explicit && earlier.steady_solve().is_none())
            .then(|| "time.diffusion=explicit".into())])?;
        // These two are all that `auto` stands for.
        let model = if earlier.model() == "projection" { earlier.model() } else { "gpe" };
        case.at_reference_speed(earlier.reference_speed())?.settled(
            model,
            earlier.scheme(),
            earlier.given_mach(),
        )
    }

    fn with(&self, overrides: impl IntoIterator<Item = Option<String>>) -> Result<Self> {
        let overrides = Vec::from_iter(overrides.into_iter().flatten());
        let overrides = Vec::from_iter(overrides.iter().map(String::as_str));
        let mut case = Self::parse(&self.to_toml(), &overrides)?;
        case.name.clone_from(&self.name);
        Ok(case)
    }
}
