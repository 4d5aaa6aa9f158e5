use std::fmt::{self, Display, Write};
use std::sync::Arc;

pub(crate) type Result<T> = std::result::Result<T, CaseError>;

/// Where a value was written: a line of a file, a file as a whole, or a `--set` flag.
#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) struct Origin {
    source: Arc<str>,
    line: Option<usize>,
}

impl Origin {
    pub(crate) fn new(source: &str) -> Self {
        Self { source: source.into(), line: None }
    }

    pub(crate) fn at_line(&self, line: usize) -> Self {
        Self { source: Arc::clone(&self.source), line: Some(line) }
    }

    pub(crate) fn is_a_line(&self) -> bool {
        self.line.is_some()
    }

    /// An error here. The key is empty if none is at fault.
    pub(crate) fn error(&self, key: &str, message: impl Display) -> CaseError {
        CaseError { origin: self.clone(), key: key.to_owned(), message: message.to_string() }
    }
}

/// Why a case was refused. It prints as `file:line: key: cause`, or with the `--set` flag that
/// gave the value in place of the file.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
pub struct CaseError {
    origin: Origin,
    key: String,
    message: String,
}

impl CaseError {
    /// The key at fault, such as `grid.cells[1]`, if there is one.
    pub fn key(&self) -> Option<&str> {
        Some(self.key.as_str()).filter(|key| !key.is_empty())
    }

    /// The line at fault, counted from one, if the cause is in the file.
    pub fn line(&self) -> Option<usize> {
        self.origin.line
    }
}

impl Display for CaseError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let line = self.line().map(|line| format!(":{line}")).unwrap_or_default();
        let key = self.key().map(|key| format!("{key}: ")).unwrap_or_default();
        // The text quotes the input, whose control characters must not reach a terminal.
        format!("{}{line}: {key}{}", self.origin.source, self.message).chars().try_for_each(|c| {
            if c.is_control() { write!(f, "{}", c.escape_default()) } else { f.write_char(c) }
        })
    }
}

/// As much of a user's text as a message can carry.
pub(crate) fn excerpt(text: &str) -> String {
    match text.char_indices().nth(80) {
        Some((end, _)) => format!("{}...", &text[..end]),
        None => text.to_owned(),
    }
}

/// The valid word that `word` most likely stands for: a near miss, or an abbreviation.
pub(crate) fn nearest<'a>(word: &str, valid: &[&'a str]) -> Option<&'a str> {
    let word = excerpt(word).to_lowercase();
    let distance = |valid: &str| strsim::osa_distance(&word, &valid.to_lowercase());
    let is_close = |valid: &str| {
        distance(valid) <= word.chars().count().max(valid.len()) / 3
            || word.len() > 1 && valid.starts_with(&word)
            || valid.len() > 2 && word.contains(valid)
    };
    valid.iter().copied().filter(|valid| is_close(valid)).min_by_key(|valid| distance(valid))
}

/// The end of a message about a word that is not one of `valid`.
pub(crate) fn suggestion(word: &str, valid: &[&str]) -> String {
    let all = valid.join(", ");
    match nearest(word, valid) {
        Some(nearest) => format!("did you mean `{nearest}`? (choose from {all})"),
        None => format!("choose from {all}"),
    }
}

/// A message that names the first comma between two digits, if there is one.
pub(crate) fn decimal_comma(text: &str) -> Option<String> {
    let is_digit = |c: char| c.is_ascii_digit();
    text.match_indices(',').find_map(|(at, _)| {
        let (before, after) = (&text[..at], &text[at + 1..]);
        let whole = excerpt(&before[before.trim_end_matches(is_digit).len()..]);
        let part = excerpt(&after[..after.len() - after.trim_start_matches(is_digit).len()]);
        (!whole.is_empty() && !part.is_empty()).then(|| {
            let grouped = part.len() == 3 && !whole.starts_with('0');
            let or = if grouped { format!(", or {whole}{part} for thousands") } else { "".into() };
            format!("`{whole},{part}` looks like a decimal comma; write {whole}.{part}{or}")
        })
    })
}
