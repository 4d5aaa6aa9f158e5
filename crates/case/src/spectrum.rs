//! A spectrum from a table, as spreadsheets and scripts really save one.

use std::path::Path;

use staggerflow_flow::Spectrum;
use staggerflow_table::{Names, Row, Table, TableError, is_number, looks_numeric, numbers};

use crate::{decode, limits};

/// What stands for a value that was not measured.
const MISSING: [&str; 10] = ["", "nan", "na", "n/a", "#n/a", "#nv", "null", "none", "-", "–"];

/// How a spreadsheet labels a row under the data.
const TOTALS: [&str; 4] = ["total", "sum", "mean", "average"];

pub(crate) fn read(path: &Path) -> Result<Spectrum, String> {
    let text = decode::tidy(&decode::read(path)?, "a spectrum needs rows of k and E(k)")?;
    let table = Table::parse(&text);
    let rows = Vec::from_iter(table.rows().filter(|row| row.width() > 0));
    let first = rows
        .iter()
        .position(|&row| is_numeric(row))
        .ok_or("has no row with two numbers, k and E(k); save a workbook as CSV")?;
    let named = rows[..first].iter().rev().find_map(|&row| {
        Some((row.line(), Names::of(row).filter(|names| columns_of(names).is_some())?))
    });
    let header = match named {
        Some((line, names)) => {
            names.over(rows[first]).map_err(|error| error.to_string())?.map(|names| (line, names))
        }
        None => None,
    };
    let columns = match header.as_ref().and_then(|(_, names)| columns_of(names)) {
        Some(columns) => columns,
        None => unnamed_columns(&rows[first..])?,
    };
    if rows[..first].last().is_some_and(|row| header.is_none() && row.get(columns[1]) == "k") {
        return Err("has a column k, but none that is named E".into());
    }

    let most = header.as_ref().map_or(usize::MAX, |(_, names)| names.all().len());
    // A first row that is damaged must not pass for a title.
    let is_data = |row: &&Row<'_>| {
        let is_as_wide = row.fields().len() == rows[first].fields().len();
        header.as_ref().map_or(is_as_wide, |(line, _)| *line < row.line())
            && columns.iter().any(|&column| is_number(row.get(column)))
    };
    let mut fields = Vec::new();
    for row in rows[..first].iter().filter(is_data).chain(&rows[first..]) {
        let (line, pair @ [k, energy]) = (row.line(), columns.map(|column| row.get(column)));
        let is_remark = row.is_comment()
            || !looks_numeric(k) && !is_number(energy)
            || [k, row.get(0)]
                .iter()
                .any(|label| TOTALS.iter().any(|word| label.to_lowercase().starts_with(word)));
        if is_remark || is_missing(energy) && is_number(k) {
            continue;
        } else if row.width() > most {
            let error = TableError::UnnamedColumns { line, fields: row.width(), names: most };
            return Err(error.to_string());
        } else if k.is_empty() {
            return Err(format!("line {line} has no k"));
        }
        fields.extend(pair.map(|field| (line, field)));
    }
    if fields.len() / 2 > limits::SPECTRUM_POINTS {
        let (rows, limit) = (fields.len() / 2, limits::SPECTRUM_POINTS);
        return Err(format!("has {rows} rows, over the limit of {limit}"));
    }
    let values = numbers(fields.into_iter()).map_err(|error| error.to_string())?;
    Spectrum::new(values.chunks(2).map(|pair| (pair[0], pair[1])))
        .map_err(|error| error.to_string())
}

/// Those of k and of E(k), as in `k (1/cm)`, `E_42` or `Energy`.
fn columns_of(names: &Names) -> Option<[usize; 2]> {
    let first = |words: &[&str]| names.columns(words).first().copied();
    Some([first(&["k", "κ", "kappa", "wavenumber", "wave"])?, first(&["e", "ek", "energy"])?])
}

/// The first two that hold numbers, unless the first may as well count the rows.
fn unnamed_columns(rows: &[Row<'_>]) -> Result<[usize; 2], String> {
    let first = rows[0].fields().take_while(|field| !is_number(field)).count();
    let data = || rows.iter().filter(|row| is_numeric(**row));
    let counts_from =
        |start: usize| data().zip(start..).all(|(row, n)| row.get(first) == n.to_string());
    let next_rises = numbers(data().map(|row| (row.line(), row.get(first + 1))))
        .is_ok_and(|values| values.is_sorted_by(|a, b| a < b));
    match rows[0].numbers() > 2 && (counts_from(0) || counts_from(1)) && next_rises {
        true => {
            Err("has a first column that may be k or may count the rows; name the columns k and E"
                .into())
        }
        false => Ok([first, first + 1]),
    }
}

/// A title may hold numbers too, among more words.
fn is_numeric(row: Row<'_>) -> bool {
    let numbers = row.fields().filter(|field| looks_numeric(field)).count();
    let words = row.fields().filter(|field| !is_missing(field) && !looks_numeric(field)).count();
    !row.is_comment() && numbers > 1 && words <= numbers
}

fn is_missing(field: &str) -> bool {
    MISSING.contains(&field.to_lowercase().as_str())
}
