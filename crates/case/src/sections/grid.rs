use staggerflow_mesh::{Axis, Order};

use crate::error::Result;
use crate::keys::{self, AXES};
use crate::limits;
use crate::reader::{Entry, Section};
use crate::tree::Value;

/// Coordinates closer than this fraction of an axis are the same, but for rounding.
const ROUNDING: f64 = 1e-9;

type ReadNumber = fn(&mut Entry<'_>) -> Result<f64>;

enum Spacing {
    Uniform,
    Tanh(f64),
    Focus([f64; 2], f64),
    Faces(Axis),
}

pub(crate) fn read(entry: Entry<'_>) -> Result<(Vec<Axis>, Order)> {
    let mut grid = entry.section(keys::GRID)?;
    let cells = read_cells(grid.required("cells")?)?;
    let (dimensions, order) = (cells.len(), read_order(grid.or("order", Value::Count(2)))?);
    let spacings = read_spacings(grid.or_empty("stretch"), &cells)?;

    let mut extent = |name, default, of_faces: fn(&Axis) -> f64, read: ReadNumber| {
        let implied = |spacing: &Spacing| match spacing {
            Spacing::Faces(axis) => of_faces(axis),
            _ => default,
        };
        let implied: Vec<f64> = spacings.iter().map(implied).collect();
        grid.or_list(name, &implied).per_axis(dimensions, |entry, a| {
            let given = read(entry)?;
            match &spacings[a] {
                Spacing::Faces(axis) if (given - implied[a]).abs() > ROUNDING * axis.length() => {
                    let faces = format!("grid.stretch.{}.faces", AXES[a]);
                    Err(entry.error(format!("is {given:?}, but {faces} make it {:?}", implied[a])))
                }
                _ => Ok(given),
            }
        })
    };
    let size = extent("size", 1.0, Axis::length, |entry| entry.positive())?;
    let origin = extent("origin", 0.0, |axis| axis.faces()[0], |entry| entry.finite())?;

    let axis = |(a, spacing): (usize, Spacing)| {
        let (axis, name, suspect) = match spacing {
            Spacing::Faces(axis) => return Ok(axis),
            Spacing::Uniform => {
                (Axis::uniform(cells[a], origin[a], size[a]), "size", "the origin is too far off")
            }
            Spacing::Focus(focus, width) => {
                let axis = Axis::focused(cells[a], origin[a], size[a], focus, width);
                return axis
                    .map_err(|error| grid.error("stretch", format!("along {}, {error}", AXES[a])));
            }
            Spacing::Tanh(strength) => {
                let axis = Axis::tanh(cells[a], origin[a], size[a], strength);
                (axis, "stretch", "tanh is too strong")
            }
        };
        axis.map_err(|error| grid.error(name, format!("along {}, {suspect}: {error}", AXES[a])))
    };
    Ok((spacings.into_iter().enumerate().map(axis).collect::<Result<_>>()?, order))
}

fn read_order(mut entry: Entry<'_>) -> Result<Order> {
    entry.number("2, 4 or 6", |order| [2.0, 4.0, 6.0].contains(&order))?;
    Order::try_from(entry.count(2, 6)?).map_err(|error| entry.error(error))
}

fn read_cells(mut entry: Entry<'_>) -> Result<Vec<usize>> {
    let dimensions = entry.list(usize::MAX)?.len();
    if !matches!(dimensions, 2 | 3) {
        return Err(entry.error(format!("needs two or three entries, and has {dimensions}")));
    }
    let cells = entry.per_axis(dimensions, |entry, _| entry.count(1, limits::AXIS_CELLS))?;
    let total: f64 = cells.iter().map(|&count| count as f64).product();
    if total > limits::CELLS {
        let limit = limits::CELLS;
        let cause =
            format!("{total:e} cells are too large for memory, and over the limit of {limit:e}");
        return Err(entry.error(cause));
    }
    Ok(cells)
}

fn read_spacings(entry: Entry<'_>, cells: &[usize]) -> Result<Vec<Spacing>> {
    let mut stretch = entry.section(AXES)?;
    stretch.only_in_3d(&["z"], cells.len())?;
    let spacing = |(name, &cells): (&&str, &usize)| match stretch.optional(name) {
        Some(entry) => read_spacing(entry.section(&["tanh", "faces", "focus", "width"])?, cells),
        None => Ok(Spacing::Uniform),
    };
    AXES.iter().zip(cells).map(spacing).collect()
}

fn read_spacing(mut spacing: Section<'_>, cells: usize) -> Result<Spacing> {
    if spacing.has("focus") {
        ["tanh", "faces"]
            .into_iter()
            .try_for_each(|other| spacing.either("focus", other).map(drop))?;
        let mut focus = spacing.required("focus")?;
        let ends: Vec<f64> = focus.list(2)?.iter_mut().map(Entry::finite).collect::<Result<_>>()?;
        let ends = ends
            .try_into()
            .map_err(|_| focus.error("needs two coordinates, where it starts and ends"))?;
        return Ok(Spacing::Focus(ends, spacing.required("width")?.positive()?));
    }
    spacing.refuse_without("width", "a `focus`, in which the cells have it")?;
    if spacing.either("tanh", "faces")? == "tanh" {
        return spacing.required("tanh")?.positive().map(Spacing::Tanh);
    }
    let mut entry = spacing.required("faces")?;
    let faces = entry.list(usize::MAX)?.iter_mut().map(Entry::finite).collect::<Result<_>>()?;
    let axis = Axis::from_faces(faces).map_err(|error| entry.error(error))?;
    if axis.cells() != cells {
        let (found, needed) = (axis.cells() + 1, cells + 1);
        let cause = format!("has {found} faces, but the {cells} cells in grid.cells need {needed}");
        return Err(entry.error(cause));
    }
    Ok(Spacing::Faces(axis))
}

/// A point in the box. One that only rounding puts outside is moved onto the boundary.
pub(crate) fn read_point(entry: &mut Entry<'_>, axes: &[Axis]) -> Result<Vec<f64>> {
    entry.per_axis(axes.len(), |entry, a| {
        let (low, high) = (axes[a].faces()[0], axes[a].faces()[axes[a].cells()]);
        let given = entry.finite()?;
        let inside = given.clamp(low, high);
        if (given - inside).abs() > ROUNDING * (high - low) {
            let name = AXES[a];
            let span = format!("which spans {low:?} to {high:?}");
            return Err(entry.error(format!("{name} = {given:?} is outside the box, {span}")));
        }
        Ok(inside)
    })
}
