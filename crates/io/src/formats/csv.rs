//! Tables of numbers under a row of names.

use std::fs::File;
use std::io::{self, BufRead, BufReader};
use std::path::Path;

/// A name stays text: it is quoted where it must be, and kept from being a spreadsheet formula.
pub(crate) fn header(names: impl IntoIterator<Item = impl AsRef<str>>) -> String {
    line(names.into_iter().map(|name| {
        let name = name.as_ref();
        let guard = if name.starts_with(['=', '+', '-', '@']) { "'" } else { "" };
        if name.contains([',', '"', ';']) {
            format!("\"{guard}{}\"", name.replace('"', "\"\""))
        } else {
            format!("{guard}{name}")
        }
    }))
}

/// Each number has the fewest digits that read back as the same bits.
pub(crate) fn row(values: impl IntoIterator<Item = f64>) -> String {
    line(values.into_iter().map(|value| match value.abs() {
        0.0 | 1e-4..1e15 => format!("{value}"),
        _ => format!("{value:e}"),
    }))
}

/// The first columns of such a table. What is missing is NaN.
pub(crate) fn read(path: &Path, count: usize) -> io::Result<Vec<Vec<f64>>> {
    let mut columns = vec![Vec::new(); count];
    for line in BufReader::new(File::open(path)?).lines().skip(1) {
        let line = line?;
        let mut numbers = line.split(',').map(|field| field.parse().ok());
        columns
            .iter_mut()
            .for_each(|column| column.push(numbers.next().flatten().unwrap_or(f64::NAN)));
    }
    Ok(columns)
}

fn line(fields: impl Iterator<Item = String>) -> String {
    fields.collect::<Vec<_>>().join(",") + "\n"
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn names_stay_text() {
        assert_eq!(
            header(["time", "a,\"b\"", "=1+1", "@a,b"]),
            "time,\"a,\"\"b\"\"\",'=1+1,\"'@a,b\"\n"
        );
    }

    #[test]
    fn numbers_are_short_and_exact() {
        assert_eq!(
            row([0.0, 0.3, 0.1 + 0.2, 12.0, -1.5e-300]),
            "0,0.3,0.30000000000000004,12,-1.5e-300\n"
        );
    }
}
