//! Starting from the fields of an `.npz` file.

mod regrid;

use std::collections::BTreeMap;
use std::fs::File;
use std::io;
use std::path::Path;

use staggerflow_case::Case;
use staggerflow_flow::Quantity;

use crate::any_flow::{AnyFlow, Index, indices};
use crate::error::{Result, RunError};
use crate::folder::Folder;
use crate::formats::{Float, npz};
use crate::results::{COMPONENTS, named_fields};
use crate::team::Team;

/// By name, the least and the greatest value of each field of the case's initial file.
#[derive(Debug, Default)]
pub(crate) struct Ranges(pub BTreeMap<String, [f64; 2]>);

fn fields(case: &Case) -> impl Iterator<Item = (&str, Quantity)> {
    let velocity = COMPONENTS.into_iter().zip((0..case.dimensions()).map(Quantity::Velocity));
    let scalars = case.scalar_names().zip((0..).map(Quantity::Scalar));
    velocity.chain([("p", Quantity::Pressure)]).chain(scalars)
}

impl Ranges {
    /// What is wrong with the file is left to [`load`].
    pub(crate) fn read(case: &Case, team: &Team) -> Self {
        let Some(path) = case.initial_file() else { return Self::default() };
        let mut file = npz::Reader::open(path).ok();
        let range = |(name, _): (&str, Quantity)| {
            let mut ends = [f64::NEG_INFINITY; 2];
            if let Some(Ok(Some(array))) = file.as_mut().map(|file| file.array(name)) {
                _ = array.read(|values| {
                    let finite = values.iter().filter(|value| value.is_finite());
                    ends =
                        finite.fold(ends, |ends, value| [ends[0].max(-value), ends[1].max(*value)]);
                    Ok(())
                });
            }
            team.0.max(&mut ends);
            ends[0].is_finite().then(|| (name.to_owned(), [-ends[0], ends[1]]))
        };
        Self(fields(case).filter_map(range).collect())
    }

    pub(crate) fn by_quantity(&self, case: &Case) -> Vec<(Quantity, [f64; 2])> {
        fields(case).filter_map(|(name, quantity)| Some((quantity, *self.0.get(name)?))).collect()
    }

    /// The middle of the pressure and of each scalar, where that lies far from zero.
    pub(crate) fn datums(&self, case: &Case) -> Vec<(Quantity, f64)> {
        let datum = |(quantity, [least, greatest]): (Quantity, [f64; 2])| {
            let middle = 0.5 * greatest + 0.5 * least;
            let is_far = middle.abs() > greatest - least;
            (is_far && !matches!(quantity, Quantity::Velocity(_))).then_some((quantity, middle))
        };
        self.by_quantity(case).into_iter().filter_map(datum).collect()
    }
}

/// Sets the flow's fields from the case's initial file, if it has one, and returns any warnings.
/// If the file has no pressure or is from another grid, the start is made consistent.
pub(crate) fn load(case: &Case, flow: &mut dyn AnyFlow, team: &Team) -> Result<Vec<String>> {
    let Some(path) = case.initial_file() else { return Ok(Vec::new()) };
    let (axes, float) = (flow.axes().to_vec(), flow.float());
    let fields = Vec::from_iter(named_fields(flow).into_iter().map(|(name, quantity)| {
        (name, quantity, flow.shape(quantity.location()), flow.share(quantity.location()))
    }));
    let mut edit = flow.edit();
    let mut read = || {
        let mut file = npz::Reader::open(path)?;
        let mut warnings = Vec::new();
        let found = Vec::from_iter((0..axes.len()).map(|a| regrid::read_axis(&mut file, a)));
        let source = regrid::other_grid(&found, &axes)?;
        for &(ref name, quantity, ref shape, ref share) in &fields {
            let in_array = |error| io::Error::other(format!("array `{name}`: {error}"));
            match (file.array(name).map_err(in_array)?, quantity) {
                (Some(_), Quantity::Pressure) if source.is_some() => edit.make_consistent(),
                (Some(array), _) => match &source {
                    Some(source) => {
                        let shape = &regrid::shape(source, quantity.location());
                        regrid::interpolate(&mut *edit, source, &axes, share, quantity, |sink| {
                            visit(array, shape, float, sink)
                        })
                    }
                    None => visit(array, shape, float, &mut |index, value| {
                        edit.set(quantity, index, value).map_err(io::Error::other)
                    }),
                }
                .map_err(in_array)?,
                (None, Quantity::Pressure) => edit.make_consistent(),
                (None, Quantity::Scalar(_)) => warnings.push(format!(
                    "{} has no array `{name}`, so that scalar starts from its `initial` key",
                    path.display()
                )),
                (None, _) => return Err(in_array(io::Error::other("it is missing"))),
            }
        }
        Ok(warnings)
    };
    let refusal = |error| case.error_at("initial.file", format!("{}: {error}", path.display()));
    let warnings = team.agree(read().map_err(|error: io::Error| refusal(error).into()))?;
    let noises = team.agree(case.initial_noise().map_err(RunError::from))?;
    for noise in &noises {
        edit.add_noise(noise)?;
        edit.make_consistent();
    }
    edit.finish()?;
    Ok(warnings)
}

/// Hands each value of an array of this shape to `sink`, with its index.
fn visit(
    array: npz::Array<'_>,
    shape: &[usize],
    float: Float,
    sink: &mut dyn FnMut(Index, f64) -> io::Result<()>,
) -> io::Result<()> {
    if array.shape != shape {
        let [found, needed] = [&array.shape[..], shape].map(npz::shape_text);
        return Err(io::Error::other(format!(
            "its shape is {found}, and the grid needs {needed}: indices are [i, j, (k)], with n + 1 \
             faces along a bounded axis and n along a periodic one; to be interpolated, a file \
             needs its own x_faces, y_faces and in 3D z_faces"
        )));
    }
    let (fortran_order, mut stored) = (array.fortran_order, shape.to_vec());
    if !fortran_order {
        stored.reverse();
    }
    let mut indices = indices(&stored).map(|mut index| {
        if !fortran_order {
            index[..shape.len()].reverse();
        }
        index
    });
    array.read(|values| {
        for (&value, index) in values.iter().zip(&mut indices) {
            if !float.holds(value) {
                let (index, name) = (&index[..shape.len()], float.name());
                let cause = format!("it is {value:e} at {index:?}, not a finite {name}");
                return Err(io::Error::other(cause));
            }
            sink(index, value)?;
        }
        Ok(())
    })
}

/// Refuses an input that is also one of the results, unless it is one to [`preserve`].
pub(crate) fn protect_inputs(case: &Case, folder: &Folder) -> Result {
    folder.team.lead(|| {
        let inputs = case.files().filter(|&(_, path)| Some(path) != case.initial_file());
        let Some((key, name)) = folder.result_among(inputs, case) else { return Ok(()) };
        let cause = format!(
            "is the result {name}, which this run would replace: rename it, or use another folder"
        );
        Err(case.error_at(&key, cause).into())
    })
}

/// If the initial file is a result that the run will replace, copies it to a name that is never
/// removed. Returns the result's name, and the case with the copy as its initial file.
pub(crate) fn preserve(case: &Case, folder: &Folder) -> Result<Option<(String, Case)>> {
    let Some(initial) = case.initial_file() else { return Ok(None) };
    let (result, copy): (String, String) = folder.team.lead(|| {
        let Some(((), result)) = folder.result_among([((), initial)], case) else {
            return Ok(Default::default());
        };
        let name = folder.free_name("initial", "npz");
        let mut draft = folder.draft(&name);
        let copied = File::open(initial).and_then(|mut file| io::copy(&mut file, &mut draft));
        copied.and_then(|_| draft.commit()).map_err(RunError::writing(&folder.file(&name)))?;
        Ok((result, name))
    })?;
    match folder.team.share(&copy) {
        copy if copy.is_empty() => Ok(None),
        copy => Ok(Some((result, with_file(case, &folder.file(&copy))?))),
    }
}

pub(crate) fn with_file(case: &Case, path: &Path) -> Result<Case> {
    // A JSON string is a TOML string too.
    let quoted = serde_json::Value::from(path.to_string_lossy());
    Ok(Case::parse(&case.to_toml(), &[&format!("initial.file={quoted}")])?)
}
