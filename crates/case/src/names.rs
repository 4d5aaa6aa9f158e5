//! The names that a user gives to scalars and lines, which end up in files and in their names.

use crate::limits;

/// Arrays and columns of the results, which a scalar must not shadow.
const BUILT_IN_ARRAYS: &str = "u v w p x y z time step steps dt velocity pressure vorticity \
    divergence variable distance kinetic_energy enstrophy divergence_rms x_faces y_faces z_faces \
    x_centers y_centers z_centers";

/// Refuses a name that is unsafe in a path, or that some file system would take for one of `taken`.
pub(crate) fn check<'a>(
    name: &str,
    mut taken: impl Iterator<Item = &'a str>,
) -> Result<(), String> {
    // XML cannot carry the last two.
    let is_control = |c: char| c.is_control() || matches!(c, '\u{fffe}' | '\u{ffff}');
    if name.trim().is_empty() {
        Err("a name cannot be empty".into())
    } else if name.len() > limits::NAME_BYTES {
        Err(format!("the name is over the limit of {} bytes", limits::NAME_BYTES))
    } else if name.contains(is_control) {
        Err("a name cannot hold control characters".into())
    } else if name.contains(['/', '\\', ':']) {
        Err(format!("`{name}` could lead a file out of the output folder; leave out /, \\ and :"))
    } else if name.trim_matches(['.', ' ']) != name {
        Err(format!("`{name}` cannot name a file: it starts or ends with a dot or a space"))
    } else if let Some(other) = taken.find(|other| other.to_lowercase() == name.to_lowercase()) {
        Err(format!("`{name}` repeats the name `{other}`; names must differ by more than case"))
    } else {
        Ok(())
    }
}

pub(crate) fn check_not_built_in(name: &str) -> Result<(), String> {
    match BUILT_IN_ARRAYS.split(' ').find(|array| array.eq_ignore_ascii_case(name)) {
        Some(array) => Err(format!("the results already use the name `{array}`; choose another")),
        None => Ok(()),
    }
}
