//! `[initial]` and `[exact]`.

use std::path::{self, Path, PathBuf};

use staggerflow_mesh::{Axis, Profile};

use crate::error::Result;
use crate::keys::{self, COMPONENTS};
use crate::reader::Entry;

#[derive(Debug, Clone)]
pub(crate) enum Initial {
    /// With no pressure, it is the consistent one.
    Profiles {
        velocity: Vec<Profile>,
        pressure: Option<Profile>,
    },
    File(PathBuf),
}

impl Initial {
    pub(crate) fn read(entry: Entry<'_>, dimensions: usize, folder: &Path) -> Result<Self> {
        let mut initial = entry.section(keys::INITIAL)?;
        initial.only_in_3d(&["w"], dimensions)?;
        if initial.has("file") {
            for name in keys::EXACT {
                initial.either("file", name)?;
            }
            return read_path(initial.required("file")?, folder).map(Self::File);
        }
        let component = |name: &&str| initial.or(name, 0.0).profile(dimensions);
        let velocity = COMPONENTS[..dimensions].iter().map(component).collect::<Result<_>>()?;
        let mut pressure = initial.or("p", "consistent");
        let pressure = (!pressure.is_word("consistent")).then(|| pressure.profile(dimensions));
        Ok(Self::Profiles { velocity, pressure: pressure.transpose()? })
    }
}

/// The path is made absolute, so that the case as it ran can be run from anywhere.
pub(super) fn read_path(mut entry: Entry<'_>, folder: &Path) -> Result<PathBuf> {
    let given = entry.text()?;
    if given.contains(char::is_control) {
        let advice = "write a path with / or in 'single quotes'";
        return Err(entry.error(format!("a backslash has made a control character; {advice}")));
    }
    let base = if entry.is_in_file() && !given.is_empty() { folder } else { Path::new("") };
    let path = path::absolute(base.join(given)).map_err(|error| entry.error(error))?;
    let text = path.to_str().ok_or_else(|| entry.error("its folder's name is not Unicode"))?;
    entry.set(text);
    Ok(path)
}

#[derive(Debug, Clone)]
pub(crate) struct Exact {
    pub(crate) velocity: Vec<Option<Profile>>,
    pub(crate) pressure: Option<Profile>,
}

impl Exact {
    pub(crate) fn read(entry: Entry<'_>, axes: &[Axis], end: f64) -> Result<Self> {
        let mut exact = entry.section(keys::EXACT)?;
        exact.only_in_3d(&["w"], axes.len())?;
        let mut read = |name: &&str| {
            exact.optional(name).map(|entry| read_exact(entry, axes, end)).transpose()
        };
        let velocity = COMPONENTS[..axes.len()].iter().map(&mut read).collect::<Result<_>>()?;
        Ok(Self { velocity, pressure: read(&"p")? })
    }
}

/// An exact solution is first needed when the run is over, which is late to find it broken. So it
/// is tried now, in a few cells along each axis.
fn read_exact(mut entry: Entry<'_>, axes: &[Axis], end: f64) -> Result<Profile> {
    const TRIALS: usize = 4;
    let profile = entry.profile(axes.len())?;
    for trial in 0..TRIALS.pow(axes.len() as u32) {
        let mut position = [0.0; 3];
        for (a, axis) in axes.iter().enumerate() {
            let place = trial / TRIALS.pow(a as u32) % TRIALS;
            position[a] = axis.center(place * (axis.cells() - 1) / (TRIALS - 1));
        }
        let value = profile.at(position, end);
        if !value.is_finite() {
            let position = &position[..axes.len()];
            return Err(entry.error(format!("is {value} at {position:?}, t = {end}")));
        }
    }
    Ok(profile)
}
