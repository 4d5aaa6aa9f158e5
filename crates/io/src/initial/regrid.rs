//! Interpolates an initial file from another grid.

use std::ops::Range;
use std::{array, io};

use staggerflow_flow::Quantity;
use staggerflow_mesh::{Axis, Location, box_indices};

use crate::any_flow::{AnyEdit, Index, resized};
use crate::formats::npz;
use crate::results::AXES;

/// Coordinates that differ by less than this part of an axis are the same, also after `f32`.
const SAME_PLACE: f64 = 1e-6;

fn slack(axis: &Axis) -> f64 {
    SAME_PLACE * axis.faces()[0].abs().max(axis.faces()[axis.cells()].abs())
}

/// The file's faces along an axis, if it has them: they are optional.
pub(crate) fn read_axis(file: &mut npz::Reader, axis: usize) -> Option<Axis> {
    let array = file.array(&format!("{}_faces", AXES[axis])).ok()??;
    let mut faces = Vec::new();
    if !matches!(array.shape[..], [0..=0x100_0001]) {
        return None;
    }
    let read = array.read(|values| {
        faces.extend_from_slice(values);
        Ok(())
    });
    Axis::from_faces(read.ok().map(|()| faces)?).ok()
}

fn is_same(found: &Axis, axis: &Axis) -> bool {
    let mut pairs = found.faces().iter().zip(axis.faces());
    found.cells() == axis.cells() && pairs.all(|(a, b)| (a - b).abs() <= slack(axis))
}

/// The file's axes, if its values are to be interpolated.
///
/// # Errors
/// If it does not cover the box.
pub(crate) fn other_grid(found: &[Option<Axis>], own: &[Axis]) -> io::Result<Option<Vec<Axis>>> {
    let ends = |axis: &Axis| [axis.faces()[0], axis.faces()[axis.cells()]];
    let all = || 0..own.len();
    let axes = Vec::from_iter(all().map(|a| match &found[a] {
        Some(axis) if own[a].is_periodic() => axis.clone(),
        Some(axis) => axis.clone().bounded(),
        None => own[a].clone(),
    }));
    // How far the box sticks out of the file's, at either end.
    let overhang =
        |a: usize| [ends(&axes[a])[0] - ends(&own[a])[0], ends(&own[a])[1] - ends(&axes[a])[1]];
    if all().all(|a| is_same(&axes[a], &own[a])) {
        return Ok(None);
    }
    for a in all() {
        let periods = own[a].length() / axes[a].length();
        let (fits, needs) = match own[a].is_periodic() {
            true => (
                (periods - periods.round()).abs() * axes[a].length() <= 2.0 * slack(&own[a]),
                "that periodic axis must be a whole number of the file's",
            ),
            false => (
                overhang(a).iter().all(|&out| out <= slack(&own[a])),
                "the file must cover the grid",
            ),
        };
        if !fits {
            let (name, [found, own]) = (AXES[a], [&axes[a], &own[a]].map(ends));
            return Err(io::Error::other(format!(
                "it is from another grid, and spans {found:?} along {name} where the grid spans {own:?}; {needs}"
            )));
        }
    }
    Ok(Some(axes))
}

/// The number of values along each of these axes.
pub(crate) fn shape(axes: &[Axis], location: Location) -> Vec<usize> {
    let has_last_face = |a: usize| location.is_on_faces(a) && !axes[a].is_periodic();
    (0..axes.len()).map(|a| axes[a].cells() + usize::from(has_last_face(a))).collect()
}

/// As [`Axis::bracket`] between centres, but linear beyond the last, where a velocity falls to a
/// wall's. A scalar stays level there, and so within its bounds.
fn continued(axis: &Axis, at: f64) -> [(usize, f64); 2] {
    let low = match axis.bracket(at, false) {
        [(low, _), (high, _)] if low == high && axis.cells() > 1 => low.min(axis.cells() - 2),
        between => return between,
    };
    let fraction = (at - axis.center(low)) / axis.distance([low as isize, low as isize + 1], false);
    [(low, 1.0 - fraction), (low + 1, fraction)]
}

/// Sets this rank's share of a field from the values that `read` gives it, which lie on `source`.
/// It keeps only the values that it needs.
pub(crate) fn interpolate(
    edit: &mut dyn AnyEdit,
    source: &[Axis],
    axes: &[Axis],
    share: &[Range<usize>; 3],
    quantity: Quantity,
    read: impl FnOnce(&mut dyn FnMut(Index, f64) -> io::Result<()>) -> io::Result<()>,
) -> io::Result<()> {
    let location = quantity.location();
    let brackets: [Vec<[(usize, f64); 2]>; 3] = array::from_fn(|a| {
        let Some(axis) = axes.get(a) else { return vec![[(0, 1.0); 2]] };
        let on_faces = location.is_on_faces(a);
        let coordinate = |i: usize| if on_faces { axis.faces()[i] } else { axis.center(i) };
        let (from, has_slope) = (&source[a], !on_faces && location != Location::Center);
        let bracket = |at: f64| match has_slope {
            true => continued(from, at),
            false => from.bracket(at, on_faces),
        };
        share[a].clone().map(coordinate).map(bracket).collect()
    });
    // Along each axis, the place of each index of the source among those that are kept.
    let whole: Index = resized(&shape(source, location), 1);
    let (mut places, mut counts) = (whole.map(|count| vec![None; count]), [0; 3]);
    for a in 0..3 {
        for &(index, _) in brackets[a].iter().flatten() {
            counts[a] += usize::from(*places[a][index].get_or_insert(counts[a]) == counts[a]);
        }
    }
    let slot = |index: Index| {
        (0..3).rev().try_fold(0, |slot, a| Some(slot * counts[a] + places[a][index[a]]?))
    };
    let mut kept = Vec::new();
    kept.try_reserve_exact(counts.iter().product()).map_err(io::Error::other)?;
    kept.resize(counts.iter().product(), 0.0);
    read(&mut |index, value| {
        slot(index).into_iter().for_each(|slot| kept[slot] = value);
        Ok(())
    })?;
    let corners = array::from_fn(|a| 0..if a < axes.len() { 2 } else { 1 });
    for index in box_indices(share.clone()) {
        let part = |corner: Index| {
            let ends: [(usize, f64); 3] =
                array::from_fn(|a| brackets[a][index[a] - share[a].start][corner[a]]);
            let weight: f64 = ends.iter().map(|end| end.1).product();
            slot(ends.map(|end| end.0)).map_or(0.0, |slot| weight * kept[slot])
        };
        edit.set(quantity, index, box_indices(corners.clone()).map(part).sum())
            .map_err(io::Error::other)?;
    }
    Ok(())
}
