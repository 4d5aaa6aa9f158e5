//! A spectrum from a table, as spreadsheets and scripts really save one.

use std::path::Path;

use staggerflow_flow::Spectrum;

use crate::error::excerpt;
use crate::{decode, limits};

/// What stands for a value that was not measured.
const MISSING: [&str; 10] = ["", "nan", "na", "n/a", "#n/a", "#nv", "null", "none", "-", "–"];

/// How a spreadsheet labels a row under the data.
const TOTALS: [&str; 4] = ["total", "sum", "mean", "average"];

/// A line's number, and its fields.
type Row = (usize, Vec<String>);

pub(crate) fn read_spectrum(path: &Path) -> Result<Spectrum, String> {
    let text = decode::tidy(&decode::read(path)?, "a spectrum needs rows of k and E(k)")?;
    let rows = split(&text)?;
    let first =
        rows.iter().position(is_numeric).ok_or("has no row with two numbers, k and E(k)")?;
    let header = rows[..first].iter().rev().find(|row| columns_of(&row.1).is_some());
    let unnamed = rows[first].1.iter().take_while(|field| field.is_empty()).count();
    let columns = header.and_then(|row| columns_of(&row.1)).unwrap_or([unnamed, unnamed + 1]);

    let width =
        |row: &Row| row.1.iter().rposition(|field| !field.is_empty()).map_or(0, |last| last + 1);
    let most = header.map_or(usize::MAX, |row| row.1.len());
    // A first row that is damaged must not pass for a title.
    let is_data = |row: &&Row| {
        let is_below_names =
            header.map_or(row.1.len() == rows[first].1.len(), |names| names.0 < row.0);
        is_below_names
            && columns.iter().filter_map(|&column| row.1.get(column)).any(|field| is_number(field))
    };
    let mut pairs = Vec::new();
    for row @ (line, fields) in rows[..first].iter().filter(is_data).chain(&rows[first..]) {
        let pair @ [k, energy] =
            columns.map(|column| fields.get(column).map_or("", String::as_str));
        let is_remark = !looks_numeric(k) && !is_number(energy)
            || TOTALS.iter().any(|word| k.to_lowercase().starts_with(word));
        if is_remark || is_missing(energy) && is_number(k) {
            continue;
        } else if width(row) > most {
            return Err(format!(
                "line {line} has {} fields under {most} names; a decimal comma splits a number in two",
                width(row)
            ));
        }
        pairs.push((*line, pair));
    }
    if pairs.len() > limits::SPECTRUM_POINTS {
        return Err(format!(
            "has {} rows, over the limit of {}",
            pairs.len(),
            limits::SPECTRUM_POINTS
        ));
    }
    let mark =
        decimal_mark(pairs.iter().flat_map(|(line, pair)| pair.map(|field| (*line, field))))?;
    let point = |&(line, pair): &(usize, [&str; 2])| {
        let [k, energy] = pair.map(|field| {
            number(field, mark).ok_or_else(|| match field {
                "" => format!("line {line} has no k"),
                _ => format!("line {line}: `{}` is not a number", excerpt(field)),
            })
        });
        Ok((k?, energy?))
    };
    Spectrum::new(pairs.iter().map(point).collect::<Result<Vec<_>, String>>()?)
        .map_err(|error| error.to_string())
}

/// The lines that are neither blank nor comments. The separator is the first that parts two numbers on any of them.
fn split(text: &str) -> Result<Vec<Row>, String> {
    let lines = || (1..).zip(text.lines()).filter(|(_, line)| !line.trim().is_empty());
    let with = |separator: u8| {
        let row = |(number, line): (usize, &str)| {
            // NumPy writes the names as a comment.
            let fields = fields(
                if is_comment(line) { line.trim_start_matches(['#', '%']) } else { line },
                separator,
            );
            (!is_comment(line)
                || columns_of(&fields).is_some()
                    && !fields.iter().any(|field| is_number(field) || field.len() > 24))
            .then_some((number, fields))
        };
        let mut rows = Vec::from_iter(lines().filter_map(row));
        // The words of a title are no names of columns.
        let count = |row: &Row| row.1.iter().filter(|field| !is_unit(field)).count();
        let numbers = rows.iter().find(|row| is_numeric(row)).map(count);
        rows.retain(|row| {
            separator != b' ' || columns_of(&row.1).is_none() || Some(count(row)) == numbers
        });
        rows
    };
    let is_plain = |field: &&String| {
        looks_numeric(field) && !field.contains([' ', '\t', ';', '|']) && !field.ends_with(',')
    };
    let parts = |rows: &Vec<Row>| {
        rows.iter().any(|row| is_numeric(row) && row.1.iter().filter(is_plain).count() > 1)
    };
    let all = [b';', b'\t', b'|', b' ', b','].into_iter().map(with).find(parts);
    all.ok_or_else(|| "has no row with two numbers, k and E(k); save a workbook as CSV".into())
}

/// A spreadsheet's errors begin as comments do.
fn is_comment(line: &str) -> bool {
    let line = line.trim_start_matches([' ', '"']);
    let word = line.split([',', ';', '\t', '|', ' ', '"']).next().unwrap_or("");
    line.starts_with(['#', '%']) && !word.ends_with(['!', '?']) && !is_missing(word)
}

fn fields(line: &str, separator: u8) -> Vec<String> {
    let mut format = csv::ReaderBuilder::new();
    let mut reader = format.has_headers(false).delimiter(separator).from_reader(line.as_bytes());
    let record = reader.records().next().and_then(Result::ok).unwrap_or_default();
    let tidied = record
        .iter()
        .map(|field| field.trim().trim_start_matches('=').trim_matches(['"', '\'']).trim());
    tidied.filter(|field| separator != b' ' || !field.is_empty()).map(String::from).collect()
}

/// Those of k and of E(k), if a row names them, as in `k (1/cm)`, `E_42` or `Energy`.
fn columns_of(names: &[String]) -> Option<[usize; 2]> {
    let find = |words: &[&str]| {
        let stem = |name: &str| {
            name.split(|c: char| !c.is_alphabetic()).next().unwrap_or("").to_lowercase()
        };
        names.iter().position(|name| words.contains(&stem(name).as_str()))
    };
    let [k, energy] =
        [find(&["k", "κ", "kappa", "wavenumber", "wave"])?, find(&["e", "ek", "energy"])?];

    let before =
        |column: usize| column - names[..column].iter().filter(|name| is_unit(name)).count();
    Some([before(k), before(energy)])
}

/// Between spaces, one would count as a column.
fn is_unit(field: &str) -> bool {
    field.starts_with(['(', '['])
}

/// A title may hold numbers too, among more words.
fn is_numeric((_, fields): &Row) -> bool {
    let numbers = fields.iter().filter(|field| looks_numeric(field)).count();
    numbers > 1
        && fields.iter().filter(|field| !is_missing(field) && !looks_numeric(field)).count()
            <= numbers
}

fn is_missing(field: &str) -> bool {
    MISSING.contains(&field.to_lowercase().as_str())
}

fn is_number(field: &str) -> bool {
    looks_numeric(field) && ['.', ','].into_iter().any(|mark| number(field, mark).is_some())
}

fn looks_numeric(field: &str) -> bool {
    field
        .trim_start_matches(['+', '-', '\u{2212}', '(', '.', ','])
        .starts_with(|c: char| c.is_ascii_digit())
}

/// The point or the comma, whichever any number shows to be the table's. In `1,234` it could be either.
fn decimal_mark<'a>(numbers: impl Iterator<Item = (usize, &'a str)>) -> Result<char, String> {
    let (mut known, mut doubtful) = (None, None);
    for (line, number) in numbers {
        let Some(at) = number.rfind(['.', ',']) else { continue };
        let (whole, last, rest) =
            (&number[..at], char::from(number.as_bytes()[at]), &number[at + 1..]);
        let could_group = rest.len() == 3 && rest.bytes().all(|byte| byte.is_ascii_digit());
        let mark = if whole.contains(last) {
            other_mark(last)
        } else if could_group && (1..=3).contains(&whole.len()) && !whole.starts_with('0') {
            doubtful = doubtful.or((last == ',').then_some((line, number)));
            continue;
        } else {
            last
        };
        if *known.get_or_insert(mark) != mark {
            return Err(format!(
                "line {line}: `{}` has another decimal mark than the lines before",
                excerpt(number)
            ));
        }
    }
    match (known, doubtful) {
        (None, Some((line, number))) => Err(format!(
            "line {line}: the comma in `{number}` could mark decimals or thousands; write a point"
        )),
        _ => Ok(known.unwrap_or('.')),
    }
}

fn other_mark(mark: char) -> char {
    if mark == '.' { ',' } else { '.' }
}

fn number(field: &str, mark: char) -> Option<f64> {
    let (whole, rest) = field.split_once(mark).unwrap_or((field, ""));
    let mut groups = whole.split([other_mark(mark), ' ', '\u{a0}', '\u{202f}', '\'', '’']);
    let first = groups.next()?;
    let whole = groups
        .try_fold(first.to_owned(), |digits, group| (group.len() == 3).then(|| digits + group))?;
    let plain = if rest.is_empty() { whole } else { format!("{whole}.{rest}") };
    plain.replace('\u{2212}', "-").replace(['D', 'd'], "e").parse().ok()
}
