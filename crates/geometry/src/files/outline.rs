//! The points of an outline, from a table with a title, remarks and any other columns.

use staggerflow_table::{Names, Row, Table, is_error_cell, is_number, looks_numeric, numbers};

use super::broken;
use super::loops::{self, Point};
use crate::GeometryError;

/// What the names of the two sides' columns end in.
const SIDES: [[&str; 5]; 2] =
    [["u", "up", "upper", "top", "suction"], ["l", "low", "lower", "bottom", "pressure"]];
/// MSES ends each element with this point.
const END_OF_ELEMENT: Point = [999.0, 999.0];

pub(super) fn read(text: &str) -> Result<Vec<Vec<Point>>, GeometryError> {
    let table = Table::parse(text);
    let layout = Layout::of(&table)?;
    let pieces = layout.pieces(&table)?;
    let rows = || pieces.iter().flatten();
    let fields = rows().flat_map(|row| layout.columns.iter().map(|&at| (row.line(), row.get(at))));
    let values = numbers(fields).map_err(broken)?;
    let values = Vec::from_iter(values.chunks(layout.columns.len()));

    let mut chains = Vec::new();
    for [x, y] in layout.pairs(&values)? {
        let mut points = values.iter().map(|row| [row[x], row[y]]);
        for piece in &pieces {
            let piece = Vec::from_iter(points.by_ref().take(piece.len()));
            chains.extend(piece.split(|&point| point == END_OF_ELEMENT).map(Vec::from));
        }
    }
    chains.retain(|chain| !chain.is_empty());
    loops::of(chains)
}

/// The columns that may hold coordinates.
struct Layout {
    columns: Vec<usize>,
    /// The line of their names, and those, if they have any.
    names: Option<(usize, Vec<String>)>,
}

impl Layout {
    fn of(table: &Table<'_>) -> Result<Self, GeometryError> {
        let is_data = |row: &Row<'_>| !row.is_comment() && row.numbers() > 1;
        // Titles and remarks may hold numbers too, so it is the commonest kind of row that counts.
        let mut kinds =
            Vec::from_iter(table.rows().filter(is_data).take(1000).map(|row| (numeric(row), row)));
        kinds.sort_by(|a, b| a.0.cmp(&b.0));
        let commonest = kinds.chunk_by(|a, b| a.0 == b.0).rev().max_by_key(|rows| rows.len());
        let Some([(columns, first), ..]) = commonest else { return Err(GeometryError::Empty) };

        let named = table.rows().take(first.line() - 1).rev().find_map(|row| {
            Some((row.line(), Names::of(row).filter(|names| coordinates(names).is_some())?))
        });
        if let Some((line, names)) = named
            && let Some(names) = names.over(*first).map_err(broken)?
            && let Some(columns) = coordinates(&names)
        {
            let names = columns.iter().map(|&at| names.all()[at].clone()).collect();
            return Ok(Self { columns, names: Some((line, names)) });
        }
        Ok(Self { columns: columns.clone(), names: None })
    }

    fn is_point(&self, row: Row<'_>) -> bool {
        // The reader of the surface refuses these by name.
        let is_value = |field: &str| is_number(field) || field.parse::<f64>().is_ok();
        let is_placed = match &self.names {
            Some((line, _)) => row.line() > *line,
            None => numeric(row).iter().all(|column| self.columns.contains(column)),
        };
        is_placed && !row.is_comment() && self.columns.iter().all(|&at| is_value(row.get(at)))
    }

    /// The rows of points, parted wherever a blank line or a label stands between them.
    fn pieces<'a>(&self, table: &'a Table<'a>) -> Result<Vec<Vec<Row<'a>>>, GeometryError> {
        let refuse = |row: Row<'_>, cause: &str| {
            Err(broken(format!("line {} {cause}: `{:.60}`", row.line(), row.text())))
        };
        let is_point = Vec::from_iter(table.rows().map(|row| self.is_point(row)));
        let [first, last] =
            [is_point.iter().position(|&is| is), is_point.iter().rposition(|&is| is)];
        let (first, last) = first.zip(last).ok_or(GeometryError::Empty)?;
        let (mut pieces, mut label) = (vec![Vec::new()], None);
        for (index, row) in table.rows().enumerate() {
            let is_among = (first..=last).contains(&index);
            let is_cut_short = row.width() <= self.width()
                && (is_among && looks_numeric(row.get(0))
                    || index == last + 1 && is_number(row.get(0)));
            let is_beside = is_among || index + 1 == first || index == last + 1;
            if is_point[index] {
                pieces.last_mut().into_iter().for_each(|piece| piece.push(row));
            } else if row.fields().any(is_error_cell) && !row.is_comment() {
                return refuse(row, "holds a spreadsheet's error");
            } else if row.is_comment() || row.width() == 0 {
                pieces.push(Vec::new());
            } else if is_among && is_omitted(row) {
                continue;
            } else if is_cut_short || is_beside && self.is_half_a_point(row, index < first) {
                return refuse(row, "is not a point, with an x and a y");
            } else if is_among {
                label = label.or(Some(row));
                pieces.push(Vec::new());
            }
        }
        pieces.retain(|piece| !piece.is_empty());
        // The counts of Lednicer's layout may stand alone before a label.
        match label.filter(|_| pieces[1..].iter().any(|piece| piece.len() < 3)) {
            Some(label) => refuse(label, "is not a point, and points follow it"),
            None => Ok(pieces),
        }
    }

    fn width(&self) -> usize {
        self.columns.iter().max().map_or(0, |last| last + 1)
    }

    /// Whether a row is more likely a damaged point than a title or a remark.
    fn is_half_a_point(&self, row: Row<'_>, is_title: bool) -> bool {
        let is_spaced = row.separator() == ' ';
        let is_coordinate =
            |field: &str| is_number(field) && (!is_spaced || field.contains(['.', ',']));
        let has_shape = match is_spaced {
            // A title may well be `MH 32 8.7`.
            true => !is_title && row.width() <= self.width() + 1,
            false => {
                (2..=self.width().max(3)).contains(&row.fields().len()) || self.names.is_some()
            }
        };
        has_shape
            && !row.text().contains([':', '=', '%'])
            && self.columns.iter().chain(&[self.width()]).any(|&at| is_coordinate(row.get(at)))
            && (row.numbers() < row.width() || row.width() < self.width() || !is_title)
    }

    /// The places among its columns of an x and a y: one pair, or one for each side.
    fn pairs(&self, rows: &[&[f64]]) -> Result<Vec<[usize; 2]>, GeometryError> {
        let mut left = Vec::from_iter(0..self.columns.len());
        let is_constant = |at: usize| rows.iter().all(|row| row[at] == rows[0][at]);
        let counts = |at: usize| rows.windows(2).all(|pair| pair[1][at] == pair[0][at] + 1.0);
        for at in (0..self.columns.len()).rev() {
            if left.len() > 2 && (is_constant(at) || self.names.is_none() && at == 0 && counts(at))
            {
                left.remove(at);
            }
        }
        let Some((_, names)) = self.names.as_ref().filter(|_| left.len() > 2) else {
            return match left[..] {
                [x, y] => Ok(vec![[x, y]]),
                _ => Err(broken(format!(
                    "it has {} columns of numbers that vary: name the two that are x and y",
                    left.len()
                ))),
            };
        };
        let of_side = |side: usize| {
            let is_of = |axis: char, at: usize| side_of(&names[at], axis) == Some(side);
            let x = left.iter().find(|&&at| is_of('x', at) || names[at] == "x");
            Some([*x?, *left.iter().find(|&&at| is_of('y', at) || is_of('z', at))?])
        };
        [0, 1].into_iter().map(of_side).collect::<Option<_>>().ok_or_else(|| {
            let names = Vec::from_iter(left.iter().map(|&at| format!("`{:.20}`", names[at])));
            broken(format!("the columns {} all vary: keep one x and one y", names.join(", ")))
        })
    }
}

fn numeric(row: Row<'_>) -> Vec<usize> {
    row.fields().enumerate().filter(|(_, field)| is_number(field)).map(|(at, _)| at).collect()
}

/// A printed table has dots where it gives no ordinate.
fn is_omitted(row: Row<'_>) -> bool {
    row.fields().any(|field| field.len() > 2 && field.bytes().all(|byte| byte == b'.'))
}

/// Which side a name such as `y_upper` or `xl` is of.
fn side_of(name: &str, axis: char) -> Option<usize> {
    let rest = name.strip_prefix(axis)?.trim_start_matches(|c: char| !c.is_alphabetic());
    SIDES.iter().position(|words| words.contains(&rest))
}

/// The columns that are named for x, y or z, if there are two such axes.
fn coordinates(names: &Names) -> Option<Vec<usize>> {
    let by_axis = ['x', 'y', 'z'].map(|axis| {
        let of_sides =
            (0..names.all().len()).filter(|&at| side_of(&names.all()[at], axis).is_some());
        Some(names.columns(&[&axis.to_string()]))
            .filter(|found| !found.is_empty())
            .unwrap_or_else(|| of_sides.collect())
    });
    (by_axis.iter().filter(|columns| !columns.is_empty()).count() > 1).then(|| by_axis.concat())
}
