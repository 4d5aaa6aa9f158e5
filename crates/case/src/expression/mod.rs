//! Arithmetic in `x`, `y`, `z`, `t`, the parameters and, in some keys, the flow.
//!
//! Expression crates differ on `1/3`, `-x^2`, `2^3^2` and `**`, and none that we know of also
//! bounds nesting, places its errors and evaluates without allocating. Hence this small parser.

mod composed;
mod enclosure;
mod formula;
mod functions;
mod linear;
mod parser;
mod program;
mod tree;

use std::cell::Cell;
use std::fmt;
use std::sync::Arc;

use staggerflow_mesh::Profile;

pub(crate) use formula::Formula;
pub(crate) use parser::{is_built_in, is_in_name};
pub(crate) use program::Program;
use tree::{Expression, STATE};

pub(crate) const NEEDS_3D: &str = "needs a 3D case, and this one is 2D: grid.cells has two entries";

/// The names that a case gives.
#[derive(Debug, Default)]
pub(crate) struct Scope {
    /// Each with its value, and whether any expression has used it.
    pub(crate) parameters: Vec<(String, f64, Cell<bool>)>,
    /// In their order in the flow.
    pub(crate) scalars: Vec<String>,
}

impl Scope {
    fn parameter(&self, name: &str) -> Option<f64> {
        let (_, value, is_used) = self.parameters.iter().find(|(other, ..)| other == name)?;
        is_used.set(true);
        Some(*value)
    }

    fn parameter_names(&self) -> impl Iterator<Item = &str> {
        self.parameters.iter().map(|(name, ..)| name.as_str())
    }
}

/// What an expression may read of the flow.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Reads<'a> {
    Nothing,
    /// One scalar, on a side.
    Scalar(&'a str),
    /// The velocity and all scalars.
    Force,
    Source,
    /// The shear rate, which stands in the place of `u`, and all scalars. It may not read the time.
    Viscosity,
}

/// A function of a scalar's value, the position and the time.
#[derive(Clone)]
pub(crate) struct Law(Arc<Expression>);

impl Law {
    pub(crate) fn at(&self, value: f64, [x, y, z]: [f64; 3], time: f64) -> f64 {
        self.0.at(&[x, y, z, time, 0.0, 0.0, 0.0, value])
    }

    /// How it changes in time, if it does, at a value that no law is likely to vanish at.
    pub(crate) fn course(&self) -> Option<Profile> {
        Some(self.0.at_state(std::f64::consts::LN_2).into_profile()).filter(Profile::varies_in_time)
    }
}

impl fmt::Debug for Law {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Law")
    }
}

/// The value of an expression with no variable in it, and whether it has a parameter.
pub(crate) fn constant(text: &str, scope: &Scope) -> Result<(f64, bool), String> {
    let parsed = parser::parse(text, 3, scope, Reads::Nothing)?;
    match parsed.term {
        Expression::Constant(value) => Ok((value, parsed.uses_parameter)),
        _ => Err("must be a constant, and cannot depend on x, y, z or t".into()),
    }
}

pub(crate) fn profile(text: &str, dimensions: usize, scope: &Scope) -> Result<Profile, String> {
    Ok(parser::parse(text, dimensions, scope, Reads::Nothing)?.term.into_profile())
}

/// A gradient, if it reads its scalar.
pub(crate) fn law(
    text: &str,
    dimensions: usize,
    scope: &Scope,
    scalar: &str,
) -> Result<Option<Law>, String> {
    let term = parser::parse(text, dimensions, scope, Reads::Scalar(scalar))?.term;
    Ok(term.uses(&STATE).then(|| Law(term.into())))
}

/// A force that reads the flow: the part of it that does not, which the pressure may bear, and the rest.
pub(crate) fn force(
    text: &str,
    dimensions: usize,
    scope: &Scope,
) -> Result<Option<(Profile, Program)>, String> {
    let [given, rest] = parser::parse(text, dimensions, scope, Reads::Force)?.term.split();
    let given = given.map(Expression::into_profile).unwrap_or_default();
    rest.map(|rest| Ok((given, Program::compile(rest)?))).transpose()
}

/// A viscosity, unless it is a constant.
pub(crate) fn viscosity(
    text: &str,
    dimensions: usize,
    scope: &Scope,
) -> Result<Option<Program>, String> {
    match parser::parse(text, dimensions, scope, Reads::Viscosity)?.term {
        Expression::Constant(_) => Ok(None),
        term => Program::compile(term).map(Some),
    }
}

/// A source, unless it is a constant.
pub(crate) fn source(
    text: &str,
    dimensions: usize,
    scope: &Scope,
) -> Result<Option<Program>, String> {
    match parser::parse(text, dimensions, scope, Reads::Source)?.term {
        Expression::Constant(_) => Ok(None),
        term => Program::compile(term).map(Some),
    }
}
