//! Arithmetic in `x`, `y`, `z` and `t`.
//!
//! Expression crates differ on `1/3`, `-x^2`, `2^3^2` and `**`, and none that we know of also
//! bounds nesting, places its errors and evaluates without allocating. Hence this small parser.

mod functions;
mod parser;
mod term;

use staggerflow_mesh::Profile;

use term::Term;

pub(crate) const NEEDS_3D: &str = "needs a 3D case, and this one is 2D: grid.cells has two entries";

/// The value of an expression with no variable in it.
pub(crate) fn constant(text: &str) -> Result<f64, String> {
    match parser::parse(text, 3)?.term {
        Term::Constant(value) => Ok(value),
        _ => Err("must be a constant, and cannot depend on x, y, z or t".into()),
    }
}

/// The profile that a solver needs to evaluate least often.
pub(crate) fn profile(text: &str, dimensions: usize) -> Result<Profile, String> {
    let parser::Parsed { term, uses_space, uses_time } = parser::parse(text, dimensions)?;
    Ok(match (uses_space, uses_time) {
        (false, false) => Profile::from(term.at(&[0.0; 4])),
        (false, true) => Profile::of_time(move |t| term.at(&[0.0, 0.0, 0.0, t])),
        (true, false) => Profile::steady(move |[x, y, z]| term.at(&[x, y, z, 0.0])),
        (true, true) => Profile::unsteady(move |[x, y, z], t| term.at(&[x, y, z, t])),
    })
}
