use std::ops::Range;

use csv::{ReaderBuilder, StringRecord};

use crate::is_number;

/// In the order in which they win a tie. A space stands for any run of spaces and tabs.
const SEPARATORS: [char; 5] = [';', '\t', '|', ' ', ','];
/// The separator is judged by this many lines that have a digit.
const TRIAL_LINES: usize = 500;

/// The lines of a text, each split into fields at the separator that parts the most numbers.
#[derive(Debug)]
pub struct Table<'a> {
    separator: char,
    /// Each line, and its fields among those of all.
    lines: Vec<(&'a str, Range<usize>)>,
    fields: StringRecord,
}

/// One line of a [`Table`].
#[derive(Debug, Clone, Copy)]
pub struct Row<'a> {
    table: &'a Table<'a>,
    index: usize,
}

impl<'a> Table<'a> {
    /// Splits a [tidy](crate::tidy) text. No field runs on to the next line.
    pub fn parse(text: &'a str) -> Self {
        let with_digits = text.lines().filter(|line| line.contains(|c: char| c.is_ascii_digit()));
        let score = |&separator: &char| {
            let trial = Self::split(with_digits.clone().take(TRIAL_LINES), separator);
            trial.rows().filter(|row| !row.is_comment() && row.numbers() > 1).count()
        };
        Self::split(text.lines(), SEPARATORS.into_iter().rev().max_by_key(score).unwrap_or(','))
    }

    fn split(lines: impl Iterator<Item = &'a str> + Clone, separator: char) -> Self {
        // A further field keeps the reader from skipping a blank line.
        let text = String::from_iter(
            lines.clone().map(|line| format!("{}{separator}\n", cleaned(line, separator))),
        );
        let mut reader = ReaderBuilder::new()
            .has_headers(false)
            .flexible(true)
            .delimiter(separator as u8)
            .from_reader(text.as_bytes());
        let (mut record, mut fields) = (StringRecord::new(), StringRecord::new());
        let lines = Vec::from_iter(lines.map(|line| {
            let first = fields.len();
            if reader.read_record(&mut record).unwrap_or(false) {
                for field in record.iter().take(record.len() - 1) {
                    let field = field.trim().trim_start_matches('=').trim_matches('\'').trim();
                    match field.strip_prefix('(').and_then(|rest| rest.strip_suffix(')')) {
                        _ if field.is_empty() && separator == ' ' => {}
                        // A spreadsheet means a negative number, and a printed table a doubtful one.
                        Some(inner) if is_number(inner) && separator == ' ' => {
                            fields.push_field(inner)
                        }
                        Some(inner) if is_number(inner) => fields.push_field(&format!("-{inner}")),
                        _ => fields.push_field(field),
                    }
                }
            }
            (line, first..fields.len())
        }));
        Self { separator, lines, fields }
    }

    /// All its lines, blank ones and comments too.
    pub fn rows(&self) -> impl DoubleEndedIterator<Item = Row<'_>> + ExactSizeIterator + Clone {
        (0..self.lines.len()).map(|index| Row { table: self, index })
    }
}

/// A line without its comment, the brackets around it, or quotes that do not enclose fields.
/// NumPy writes the names of the columns as a comment, so a whole line of that loses only its mark.
fn cleaned(line: &str, separator: char) -> String {
    let line = if is_comment(line) { line.trim_start_matches([' ', '\t', '#', '%']) } else { line };
    let begins_comment = |&(at, _): &(usize, &str)| {
        line[..at].ends_with([' ', '\t']) && is_comment(&line[at..])
            || line[..at].ends_with(|c: char| c.is_ascii_digit()) && line[at..].starts_with('#')
    };
    let line =
        line.match_indices(['#', '%']).find(begins_comment).map_or(line, |(at, _)| &line[..at]);
    let bracketed = line.trim().trim_end_matches(',').strip_prefix(['(', '[']);
    let line = bracketed
        .and_then(|rest| rest.strip_suffix([')', ']']))
        .filter(|inner| !inner.contains(['(', '[']))
        .unwrap_or(line);
    let line = if separator == ' ' { line.replace(['\t', '\u{a0}'], " ") } else { line.into() };
    let quotes = Vec::from_iter(line.match_indices('"').map(|(at, _)| at));
    let opens_field = |&at: &usize| at == 0 || line[..at].ends_with([separator, '"']);
    let are_paired = quotes.len() % 2 == 0 && quotes.iter().step_by(2).all(opens_field);
    if are_paired { line } else { line.replace('"', "") }
}

fn is_comment(line: &str) -> bool {
    let line = line.trim_start_matches([' ', '\t', '"']);
    let word = line.split(SEPARATORS).next().unwrap_or("").trim_end_matches('"');
    line.starts_with(['#', '%']) && !is_error_cell(word)
}

/// Whether a field is a spreadsheet's error, such as `#DIV/0!`, which begins as a comment does.
pub fn is_error_cell(field: &str) -> bool {
    let name = field.strip_prefix('#').and_then(|rest| rest.strip_suffix(['!', '?']));
    let is_name = |name: &str| name.chars().all(|c| c.is_ascii_uppercase() || "/0".contains(c));
    ["#N/A", "#NV"].contains(&field) || name.is_some_and(|name| name.len() > 2 && is_name(name))
}

impl<'a> Row<'a> {
    /// Its number, from 1.
    pub fn line(self) -> usize {
        self.index + 1
    }

    /// The line as it was written.
    pub fn text(self) -> &'a str {
        self.table.lines[self.index].0
    }

    /// Its fields, without quotes or the spaces around them.
    pub fn fields(self) -> impl DoubleEndedIterator<Item = &'a str> + ExactSizeIterator + Clone {
        self.table.lines[self.index].1.clone().map(move |field| &self.table.fields[field])
    }

    /// One of them, which is empty if there are fewer.
    pub fn get(self, column: usize) -> &'a str {
        let fields = self.table.lines[self.index].1.clone();
        fields.into_iter().nth(column).map_or("", |field| &self.table.fields[field])
    }

    /// The number of fields up to the last that is not empty.
    pub fn width(self) -> usize {
        self.fields().rposition(|field| !field.is_empty()).map_or(0, |last| last + 1)
    }

    /// How many of them are numbers.
    pub fn numbers(self) -> usize {
        self.fields().filter(|field| is_number(field)).count()
    }

    /// Whether the whole line is a comment. It has fields all the same.
    pub fn is_comment(self) -> bool {
        is_comment(self.text())
    }

    /// What parts its fields.
    pub fn separator(self) -> char {
        self.table.separator
    }
}
