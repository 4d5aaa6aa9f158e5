//! CSV tables.

use std::fmt::Display;
use std::path::Path;

use anyhow::{Context, Result, ensure};

#[derive(Debug, Clone)]
pub(crate) struct Table {
    header: Vec<String>,
    rows: Vec<Vec<String>>,
}

impl Table {
    pub(crate) fn new<'a>(header: impl IntoIterator<Item = &'a str>) -> Self {
        Self { header: header.into_iter().map(String::from).collect(), rows: Vec::new() }
    }

    /// Adds a row: its labels, and then its numbers in full precision.
    pub(crate) fn row(&mut self, labels: &[&dyn Display], numbers: &[f64]) {
        let numbers = numbers.iter().map(|number| format!("{number:?}"));
        self.rows.push(labels.iter().map(ToString::to_string).chain(numbers).collect());
    }

    /// The numbers of a column.
    pub(crate) fn column(&self, name: &str) -> Result<Vec<f64>> {
        let index = self.header.iter().position(|other| other == name);
        let index = index.with_context(|| format!("no column `{name}` among {:?}", self.header))?;
        let number = |row: &Vec<String>| {
            let text = &row[index];
            text.parse().with_context(|| format!("`{text}` in the column `{name}` is no number"))
        };
        self.rows.iter().map(number).collect()
    }

    /// The pairs of two columns, less those that `nan` marks as missing.
    pub(crate) fn curve(&self, x: &str, y: &str) -> Result<Vec<(f64, f64)>> {
        let pairs = self.column(x)?.into_iter().zip(self.column(y)?);
        Ok(pairs.filter(|(x, y)| !x.is_nan() && !y.is_nan()).collect())
    }

    /// Reads a file in which `#` starts a comment line.
    pub(crate) fn read(path: &Path) -> Result<Self> {
        let read = || {
            let mut format = csv::ReaderBuilder::new();
            let mut reader = format.comment(Some(b'#')).trim(csv::Trim::All).from_path(path)?;
            let mut table = Self::new(reader.headers()?);
            for row in reader.records() {
                table.rows.push(row?.iter().map(String::from).collect());
            }
            ensure!(!table.rows.is_empty(), "it has no rows");
            Ok(table)
        };
        read().with_context(|| format!("cannot read {}", path.display()))
    }

    pub(crate) fn write(&self, path: &Path) -> Result<()> {
        let write = || -> csv::Result<()> {
            let mut writer = csv::Writer::from_path(path)?;
            [&self.header]
                .into_iter()
                .chain(&self.rows)
                .try_for_each(|r| writer.write_record(r))?;
            Ok(writer.flush()?)
        };
        write().with_context(|| format!("cannot write {}", path.display()))
    }
}
