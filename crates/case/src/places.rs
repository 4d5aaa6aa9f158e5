//! The places of a body's copies: from a table, on a lattice, or at random.

use std::array;
use std::collections::HashMap;
use std::path::Path;

use staggerflow_mesh::box_indices;
use staggerflow_table::{Names, Row, Table, looks_numeric, numbers};

use crate::keys::AXES;
use crate::{decode, limits};

/// A random packing is given up once so many places in a row have had no room.
const MOST_MISSES: usize = 20_000;

/// With x changing fastest.
pub(crate) fn lattice<const D: usize>(counts: &[usize], spacing: &[f64]) -> Vec<[f64; D]> {
    box_indices::<usize, D>(array::from_fn(|a| 0..counts[a]))
        .map(|index| array::from_fn(|a| index[a] as f64 * spacing[a]))
        .collect()
}

/// The rows of a table, whose columns are the coordinates unless a header names them.
pub(crate) fn read<const D: usize>(path: &Path) -> Result<Vec<[f64; D]>, String> {
    let wanted = format!("the places of copies are rows of {}", AXES[..D].join(", "));
    let text = decode::tidy_any(&decode::read_up_to(path, limits::PLACES_BYTES)?, &wanted)?;
    let table = Table::parse(&text);
    let rows = Vec::from_iter(table.rows().filter(|row| row.width() > 0));
    let named = |row: Row<'_>| {
        Names::of(row)
            .filter(|names| AXES[..2].iter().all(|axis| !names.columns(&[axis]).is_empty()))
    };
    // A first row that is damaged must not pass for a title.
    let is_data = |row: &Row<'_>| {
        let words = row.fields().filter(|field| !field.is_empty() && !looks_numeric(field)).count();
        !row.is_comment() && row.numbers() >= words.max(1) && named(*row).is_none()
    };
    let first =
        rows.iter().position(is_data).ok_or_else(|| format!("has no row of numbers; {wanted}"))?;
    let header = rows[..first].iter().rev().find_map(|&row| named(row));
    let header = header
        .map(|names| names.over(rows[first]))
        .transpose()
        .map_err(|error| error.to_string())?
        .flatten();
    let (mut columns, mut width) = (array::from_fn::<_, D, _>(|a| a), D);
    if let Some(names) = header {
        let is_size = |name: &&String| {
            ["r", "d", "radius", "diameter", "size", "scale"].contains(&name.as_str())
        };
        if let Some(size) = names.all().iter().find(is_size) {
            return Err(format!(
                "has a column {size}, but copies share one size; make a group for each size"
            ));
        }
        for (axis, column) in AXES.iter().zip(&mut columns) {
            let [only] = names.columns(&[axis])[..] else {
                return Err(format!("must have one column that is named {axis}"));
            };
            *column = only;
        }
        width = names.all().len();
    }
    let data = Vec::from_iter(rows[first..].iter().filter(|row| !row.is_comment()));
    if data.len() > limits::COPIES {
        return Err(format!("has {} rows, over the limit of {}", data.len(), limits::COPIES));
    } else if let Some(row) = data
        .iter()
        .find(|row| row.width() > width || columns.iter().any(|&column| row.get(column).is_empty()))
    {
        return Err(format!(
            "line {} has {} fields; {wanted}, or have a header that names those columns",
            row.line(),
            row.width()
        ));
    }
    let values =
        numbers(data.iter().flat_map(|row| columns.map(|column| (row.line(), row.get(column)))))
            .map_err(|error| error.to_string())?;
    if let Some(at) = values.iter().position(|value| !value.is_finite()) {
        return Err(format!("line {}: {} is no place", data[at / D].line(), values[at]));
    }
    Ok(values.chunks(D).map(|place| array::from_fn(|a| place[a])).collect())
}

/// Where places are drawn along one axis.
#[derive(Clone, Copy)]
pub(crate) struct Extent {
    pub(crate) ends: [f64; 2],
    pub(crate) period: Option<f64>,
}

/// Places that are drawn one by one, and kept if they are at least `apart` from all before: random sequential addition.
pub(crate) fn random<const D: usize>(
    count: usize,
    seed: u64,
    extents: [Extent; D],
    apart: f64,
) -> Result<Vec<[f64; D]>, String> {
    // SplitMix64, so that a seed gives the same places in every release.
    let mut state = seed;
    let mut draw = || {
        state = state.wrapping_add(0x9e37_79b9_7f4a_7c15);
        let mixed = (state ^ state >> 30).wrapping_mul(0xbf58_476d_1ce4_e5b9);
        let mixed = (mixed ^ mixed >> 27).wrapping_mul(0x94d0_49bb_1331_11eb);
        ((mixed ^ mixed >> 31) >> 11) as f64 / (1_u64 << 53) as f64
    };
    let laps =
        extents.map(|extent| extent.period.map(|period| (period / apart).floor().clamp(1.0, 1e9)));
    let bin = |place: [f64; D], steps: [i64; D]| -> [i64; D] {
        array::from_fn(|a| match extents[a].period.zip(laps[a]) {
            Some((period, bins)) => ((place[a] / period * bins).floor() as i64)
                .saturating_add(steps[a])
                .rem_euclid(bins as i64),
            None => ((place[a] / apart).floor() as i64).saturating_add(steps[a]),
        })
    };
    let (mut places, mut bins, mut misses) = (Vec::new(), HashMap::<_, Vec<[f64; D]>>::new(), 0);
    while places.len() < count {
        let place = extents.map(|Extent { ends: [low, high], .. }| low + draw() * (high - low));
        let is_near = |other: &[f64; D]| {
            let parts = (0..D).map(|a| (place[a] - other[a], extents[a].period));
            parts
                .map(|(part, period)| {
                    part - period.map_or(0.0, |period| period * (part / period).round())
                })
                .fold(0.0, f64::hypot)
                < apart
        };
        let around = box_indices::<isize, D>(array::from_fn(|_| -1..2))
            .map(|steps| bin(place, steps.map(|step| step as i64)));
        if apart <= 0.0 || !around.filter_map(|key| bins.get(&key)).flatten().any(is_near) {
            bins.entry(bin(place, [0; D])).or_default().push(place);
            places.push(place);
            misses = 0;
        } else if misses == MOST_MISSES {
            return Err(format!(
                "there is room for only {} copies that lie {apart:.4} apart; ask for fewer, or for a smaller gap",
                places.len()
            ));
        } else {
            misses += 1;
        }
    }
    Ok(places)
}
