use crate::TableError;

/// Whether a field begins as a number does.
pub fn looks_numeric(field: &str) -> bool {
    field
        .trim_start_matches(['+', '-', '\u{2212}', '(', '.', ','])
        .starts_with(|c: char| c.is_ascii_digit())
}

/// Whether a field is a finite number, with either decimal mark.
pub fn is_number(field: &str) -> bool {
    looks_numeric(field)
        && !field.ends_with(',')
        && ['.', ','].into_iter().any(|mark| number(field, mark).is_some())
}

/// The values of these fields, each given with its line. They have one decimal mark between them.
///
/// # Errors
/// If one is no number, or they do not agree on a mark or do not show it.
pub fn numbers<'a>(
    fields: impl Iterator<Item = (usize, &'a str)> + Clone,
) -> Result<Vec<f64>, TableError> {
    let mark = decimal_mark(fields.clone())?;
    let value = |(line, field): (usize, &str)| {
        number(field, mark).ok_or_else(|| TableError::NotANumber { line, field: field.into() })
    };
    fields.map(value).collect()
}

/// The point or the comma, whichever any number shows to be the table's. In `1,234` it could be either.
fn decimal_mark<'a>(fields: impl Iterator<Item = (usize, &'a str)>) -> Result<char, TableError> {
    let (mut known, mut doubtful) = (None, None);
    for (line, field) in fields.filter(|(_, field)| is_number(field)) {
        let Some(at) = field.rfind(['.', ',']) else { continue };
        let (whole, last, rest) =
            (&field[..at], char::from(field.as_bytes()[at]), &field[at + 1..]);
        let digits = whole.trim_start_matches(['+', '-', '\u{2212}']);
        let could_group = rest.len() == 3 && rest.bytes().all(|byte| byte.is_ascii_digit());
        let mark = if whole.contains(last) {
            other_mark(last)
        } else if could_group && (1..=3).contains(&digits.len()) && !digits.starts_with('0') {
            doubtful = doubtful.or((last == ',').then_some((line, field)));
            continue;
        } else {
            last
        };
        if *known.get_or_insert(mark) != mark {
            return Err(TableError::MixedMarks { line, field: field.into() });
        }
    }
    match (known, doubtful) {
        (None, Some((line, field))) => Err(TableError::DoubtfulComma { line, field: field.into() }),
        _ => Ok(known.unwrap_or('.')),
    }
}

fn other_mark(mark: char) -> char {
    if mark == '.' { ',' } else { '.' }
}

fn number(field: &str, mark: char) -> Option<f64> {
    if let Some(plain) = field.parse().ok().filter(|_| mark == '.') {
        return Some(plain);
    }
    let (whole, rest) = field.split_once(mark).unwrap_or((field, ""));
    let mut groups = whole.split([other_mark(mark), ' ', '\u{a0}', '\u{202f}', '\'', '’']);
    let first = groups.next()?;
    let whole = groups
        .try_fold(first.to_owned(), |digits, group| (group.len() == 3).then(|| digits + group))?;
    let plain = if rest.is_empty() { whole } else { format!("{whole}.{rest}") };
    plain.replace('\u{2212}', "-").replace(['D', 'd'], "e").parse().ok()
}
