//! The description of a simulation.

use std::fmt::{self, Display};

use anyhow::{Context, Result};
use staggerflow_case::{BuiltIn, Case};
use staggerflow_flow::Flow;
use staggerflow_steady::SteadySolver;

use super::Models;

/// A case and its overrides, which are those of `--set`.
#[derive(Debug, Clone)]
#[must_use]
pub(crate) struct Setup {
    name: &'static str,
    /// The text of a case that is not built in.
    text: Option<String>,
    overrides: Vec<String>,
}

impl Setup {
    pub(crate) fn built_in(name: &'static str) -> Self {
        Self { name, text: None, overrides: Vec::new() }
    }

    pub(crate) fn new(name: &'static str, text: impl Into<String>) -> Self {
        Self { text: Some(text.into()), ..Self::built_in(name) }
    }

    pub(crate) fn set(mut self, key: &str, value: impl Display) -> Self {
        self.overrides.push(format!("{key}={value}"));
        self
    }

    pub(crate) fn cells(self, cells: &[usize]) -> Self {
        self.set("grid.cells", format!("{cells:?}"))
    }

    pub(crate) fn model(self, model: &str) -> Self {
        self.set("pressure.model", model)
    }

    pub(crate) fn mach(self, mach: f64) -> Self {
        self.set("pressure.mach", mach)
    }

    pub(crate) fn split_explicit(self) -> Self {
        self.set("time.scheme", "split-explicit")
    }

    /// A closure takes split steps at this Mach number. The projection needs no more than its name.
    pub(crate) fn solved_by(self, model: &str, mach: f64) -> Self {
        let setup = self.model(model);
        if model == "projection" { setup } else { setup.mach(mach).split_explicit() }
    }

    /// The time between samples of the history, and between checks for a steady state.
    pub(crate) fn sample_every(self, interval: f64) -> Self {
        self.set("output.history_every", interval)
    }

    /// The lines `horizontal` and `vertical` across the unit square, through `(at, at)`. They have
    /// a point at every face and centre of a uniform grid of so many cells.
    pub(crate) fn cross(self, at: f64, cells: usize) -> Self {
        let points = 2 * cells + 1;
        let line = |name: &str, from: [f64; 2], to: [f64; 2]| {
            format!("{{ name = '{name}', from = {from:?}, to = {to:?}, points = {points} }}")
        };
        let lines =
            [line("horizontal", [0.0, at], [1.0, at]), line("vertical", [at, 0.0], [at, 1.0])];
        self.set("output.lines", format!("[{}]", lines.join(", ")))
    }

    pub(crate) fn name(&self) -> &'static str {
        self.name
    }

    /// A file's name that differs with `key`.
    pub(super) fn file_stem(&self, key: &str) -> String {
        format!("{}-{:08x}", self.name, crc32fast::hash(key.as_bytes()))
    }

    pub(crate) fn case(&self) -> Result<Case> {
        let text = match &self.text {
            Some(text) => text,
            None => BuiltIn::find(self.name)?.source(),
        };
        let overrides: Vec<&str> = self.overrides.iter().map(String::as_str).collect();
        Ok(Case::parse(text, &overrides)?)
    }

    /// At its start, for a study that steps it itself.
    pub(crate) fn flow<const D: usize>(&self) -> Result<Flow<f64, D>>
    where
        Flow<f64, D>: Models,
    {
        Flow::from_case(&self.case()?)
    }

    /// Its steady state, which takes too little time to be saved.
    pub(crate) fn steady_flow<const D: usize>(&self) -> Result<Flow<f64, D>>
    where
        Flow<f64, D>: Models,
    {
        let mut flow = self.clone().set("steady.tolerance", 1e-8).flow()?;
        SteadySolver::new()
            .solve(&mut flow)
            .with_context(|| format!("in the steady solve of {self}"))?;
        Ok(flow)
    }
}

/// The name, and the overrides that concern more than the output.
impl Display for Setup {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.name)?;
        let mut shown = self.overrides.iter().filter(|text| !text.starts_with("output."));
        shown.try_for_each(|text| write!(f, " {text}"))
    }
}
