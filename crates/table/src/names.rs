use crate::{Row, TableError, is_number};

/// The names of a table's columns, in lower case and without their units.
#[derive(Debug, Clone)]
pub struct Names(Vec<String>);

impl Names {
    /// Those of a row, as in `X (mm)`, `x/c` or `E(k)`, unless it is rather a title or a remark.
    pub fn of(row: Row<'_>) -> Option<Self> {
        // Between spaces, a unit would count as a column.
        let is_unit = |field: &&str| row.separator() == ' ' && field.starts_with(['(', '[']);
        let bare = |field: &str| {
            let name = field.split(['(', '[', ' ']).next().unwrap_or("");
            name.to_lowercase().trim_end_matches("/c").to_owned()
        };
        let is_prose = |field: &str| is_number(field) || row.is_comment() && field.len() > 24;
        let names = row.fields().filter(|field| !is_unit(field)).map(bare);
        (!row.fields().any(is_prose)).then(|| Self(names.collect()))
    }

    /// Lines them up with the first row of numbers. R leaves the column of its rows' names without
    /// a name. There are none if they turn out to be the words of a title.
    ///
    /// # Errors
    /// If the row has more fields, and it is not clear which of them have no name.
    pub fn over(mut self, row: Row<'_>) -> Result<Option<Self>, TableError> {
        let (fields, names) = (row.width(), self.0.len());
        let is_named = row.text().trim_start().starts_with('"') || !is_number(row.get(0));
        if fields == names + 1 && is_named {
            self.0.insert(0, String::new());
        } else if fields > names {
            return Err(TableError::UnnamedColumns { line: row.line(), fields, names });
        }
        Ok((row.separator() != ' ' || fields == self.0.len()).then_some(self))
    }

    /// All of them.
    pub fn all(&self) -> &[String] {
        &self.0
    }

    /// The columns that have one of these names. If there are none, those whose names begin with one
    /// and go on with other than a letter, as `E_42` does. A product such as `k*eta` is another quantity.
    pub fn columns(&self, words: &[&str]) -> Vec<usize> {
        let with = |is_match: &dyn Fn(&str, &str) -> bool| {
            let is_wanted =
                |&column: &usize| words.iter().any(|word| is_match(&self.0[column], word));
            Vec::from_iter((0..self.0.len()).filter(is_wanted))
        };
        let is_other = |c: char| c.is_alphabetic() || "*·×^".contains(c);
        let exact = with(&|name, word| name == word);
        match exact.is_empty() {
            true => with(&|name, word| {
                name.strip_prefix(word).is_some_and(|rest| !rest.starts_with(is_other))
            }),
            false => exact,
        }
    }
}
