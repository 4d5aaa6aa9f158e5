//! Outlines: rows of x and y around a shape, as Selig's airfoils are, or along each of its two sides in
//! turn, as Lednicer's are.

use super::broken;
use crate::GeometryError;

pub(super) fn read(text: &str) -> Result<Vec<[f64; 2]>, GeometryError> {
    let (mut points, mut remark, mut header) = (Vec::new(), None, None);
    for (line, number) in text.lines().zip(1..) {
        let refuse = |line: &str, number: usize, cause: &str| {
            Err(broken(format!("line {number} {cause}: `{line:.60}`")))
        };
        if line.split([',', ';', '\t', ' ', '"']).any(is_error_cell) {
            return refuse(line, number, "holds a spreadsheet's error");
        }
        let line = line.split(['#', '%']).next().unwrap_or("").trim();
        if points.is_empty() {
            header = Header::of(line).or(header);
        }
        let picked = header.as_ref().and_then(|header| header.pick(line));
        let row = picked.as_deref().unwrap_or(line);
        match (numbers(row).as_deref(), remark) {
            (Some([]), _) => {}
            (Some([_, _] | [_, _, 0.0]), Some((line, number))) => {
                return refuse(line, number, "is not a point, and points follow it");
            }
            (Some(&[x, y] | &[x, y, 0.0]), None) => points.push([x, y]),
            // A title, or the box that some programs put before the points.
            (None | Some([_] | [_, _, _, _]), _) if points.is_empty() => {
                remark = is_half_a_point(row, &[]).then_some((line, number));
            }
            (None, _)
                if !line.starts_with(|c: char| c.is_ascii_digit() || "+-.".contains(c))
                    && !is_half_a_point(row, &[' ']) =>
            {
                remark = remark.or(Some((line, number)));
            }
            _ => return refuse(line, number, "is not a point, with an x and a y"),
        }
    }
    joined(points)
}

/// As in `#DIV/0!`, which is no comment.
fn is_error_cell(field: &str) -> bool {
    let name = field.strip_prefix('#').and_then(|rest| rest.strip_suffix(['!', '?']));
    let is_name = |name: &str| name.chars().all(|c| c.is_ascii_uppercase() || "/0".contains(c));
    field == "#N/A" || name.is_some_and(|name| name.len() > 2 && is_name(name))
}

/// Whether a row is more likely a damaged point than a title or a remark. Titles such as `MH 32 8.7` forbid
/// spaces among the `further` separators.
fn is_half_a_point(row: &str, further: &[char]) -> bool {
    let separator = [';', '\t', ','].iter().chain(further).find(|&&mark| row.contains(mark));
    separator.is_some_and(|&separator| {
        let fields = Header::fields(row, separator);
        let is_coordinate = |field: &&str| {
            let is_number = numbers(&format!("{field};")).is_some_and(|found| found.len() == 1);
            is_number && (separator != ' ' || field.contains('.'))
        };
        (2..=3).contains(&fields.len()) && fields.iter().any(is_coordinate)
    })
}

/// A row that names the columns, which may then be in any order and among others.
struct Header {
    separator: char,
    /// Those of x, y and perhaps z.
    columns: Vec<usize>,
}

impl Header {
    fn of(line: &str) -> Option<Self> {
        let separator = [';', '\t', ',', ' '].into_iter().find(|&mark| line.contains(mark))?;
        let names = Self::fields(line, separator);
        // As in `x`, `X (mm)` or `x/c`.
        let column = |axis: &str| {
            names.iter().position(|name| {
                name.split(|c: char| !c.is_alphabetic())
                    .find(|word| !word.is_empty())
                    .is_some_and(|word| word.eq_ignore_ascii_case(axis))
            })
        };
        let columns = [column("x")?, column("y")?].into_iter().chain(column("z")).collect();
        // Between spaces, a unit would count as a column.
        let is_clear = separator != ' '
            || names.len() <= 3
                && names.iter().all(|name| name.starts_with(['x', 'y', 'z', 'X', 'Y', 'Z']));
        is_clear.then_some(Self { separator, columns })
    }

    fn fields(line: &str, separator: char) -> Vec<&str> {
        line.split(separator).filter(|field| separator != ' ' || !field.is_empty()).collect()
    }

    /// The coordinates of a row that has those columns.
    fn pick(&self, line: &str) -> Option<String> {
        let fields = Self::fields(line, self.separator);
        let picked: Option<Vec<&str>> =
            self.columns.iter().map(|&at| fields.get(at).copied()).collect();
        Some(picked?.join(";"))
    }
}

/// The fields of a row. A comma is a decimal one if something else parts them.
fn numbers(line: &str) -> Option<Vec<f64>> {
    // Brackets are around a whole point, or else around a negative number, as in accounts.
    let point =
        line.trim_end_matches(',').strip_prefix('(').and_then(|rest| rest.strip_suffix(')'));
    let line = point.filter(|point| !point.contains('(')).unwrap_or(line);
    let line = line.replace(['"', ')'], "").replace(['(', '\u{2212}'], "-");
    let is_parted = |words: &str| words.split_whitespace().count() > 1;
    let is_decimal = line.contains(';')
        || is_parted(&line) && !line.split(',').any(|part| part.trim() != part || part.is_empty());
    let line = line.replace(',', if is_decimal { "." } else { " " }).replace(';', " ");
    line.split_whitespace().map(|word| word.replace(['D', 'd'], "e").parse().ok()).collect()
}

/// The points in their order around the shape.
fn joined(mut points: Vec<[f64; 2]>) -> Result<Vec<[f64; 2]>, GeometryError> {
    let Some((&counts @ [upper, lower], rest)) = points.split_first() else { return Ok(points) };
    let are_whole = counts.iter().all(|count| *count >= 2.0 && count.fract() == 0.0);
    let is_far_off = rest.iter().all(|[x, y]| x.abs().max(y.abs()) < 0.75 * upper.min(lower));
    let first_side =
        if are_whole && upper + lower == rest.len() as f64 && runs_on(&rest[..upper as usize]) {
            points.remove(0);
            upper as usize
        } else if are_whole && is_far_off && rest.len() > 8 {
            let found = rest.len();
            return Err(broken(format!("it declares {upper} and {lower} points, and has {found}")));
        } else {
            let turn =
                points.windows(2).position(|pair| pair[1][0] < pair[0][0]).map_or(0, |at| at + 1);
            let starts_again =
                turn + 1 < points.len() && points[turn] == points[0] && runs_on(&points[turn..]);
            if starts_again { turn } else { 0 }
        };
    points[..first_side].reverse();
    Ok(points)
}

/// Whether points go from a leading edge to a trailing one.
fn runs_on(side: &[[f64; 2]]) -> bool {
    let [first, last] = [side[0][0], side[side.len() - 1][0]];
    side.iter().all(|point| point[0] <= last) && first < last
}
