//! From text to a tree, with syntax errors put in the user's terms.

use toml::Spanned;
use toml::de::{DeTable, DeValue};

use crate::error::{CaseError, Origin, Result, decimal_comma, excerpt};
use crate::tree::{Node, Table, Value, join};

pub(crate) fn parse_file(text: &str, file: &Origin) -> Result<Node> {
    let line_ends: Vec<usize> = text.match_indices('\n').map(|(at, _)| at).collect();
    let line_of = |offset: usize| line_ends.partition_point(|&end| end < offset) + 1;
    // A comment may be in any encoding, but a name or a path must not change.
    let is_garbled = |line: &str| without_comment(line).contains(char::REPLACEMENT_CHARACTER);
    if let Some(line) = text.lines().position(is_garbled) {
        let cause = "has a character that is not UTF-8; save the file as UTF-8";
        return Err(file.at_line(line + 1).error("", cause));
    }
    match DeTable::parse(text) {
        Ok(root) => {
            let table = table(root.get_ref(), &|offset| file.at_line(line_of(offset)));
            Ok(Node { value: Value::Table(table), origin: file.clone() })
        }
        Err(error) => Err(match error.span() {
            Some(span) => explain(text, line_of(span.start), error.message(), file),
            None => file.error("", error.message()),
        }),
    }
}

/// A single value, if the text is one.
pub(crate) fn parse_value(text: &str, origin: &Origin) -> Option<Node> {
    DeValue::parse(text).ok().map(|value| node(&value, &|_| origin.clone()))
}

/// The names in a dotted key, if the text is one.
pub(crate) fn parse_key(text: &str) -> Option<Vec<String>> {
    let assignment = format!("{text} = 0");
    let root = DeTable::parse(&assignment).ok().filter(|_| !text.contains('\n'))?;
    let mut names = Vec::new();
    let mut table = Some(root.get_ref());
    while let Some(inner) = table {
        let (name, value) = inner.iter().next()?;
        names.push(name.get_ref().to_string());
        table = value.get_ref().as_table();
    }
    Some(names)
}

fn table(table: &DeTable<'_>, origin_at: &dyn Fn(usize) -> Origin) -> Table {
    table.iter().map(|(name, value)| (name.get_ref().to_string(), node(value, origin_at))).collect()
}

fn node(value: &Spanned<DeValue<'_>>, origin_at: &dyn Fn(usize) -> Origin) -> Node {
    let origin = origin_at(value.span().start);
    let value = match value.get_ref() {
        DeValue::String(text) => Value::Text(text.to_string()),
        DeValue::Integer(integer) if integer.radix() != 10 => Value::Number(
            u64::from_str_radix(integer.as_str(), integer.radix()).map_or(f64::NAN, |n| n as f64),
        ),
        DeValue::Integer(integer) => Value::Number(integer.as_str().parse().unwrap_or(f64::NAN)),
        DeValue::Float(float) => Value::Number(float.as_str().parse().unwrap_or(f64::NAN)),
        DeValue::Boolean(flag) => Value::Boolean(*flag),
        DeValue::Datetime(_) => Value::Other("a date"),
        DeValue::Array(items) => Value::List(items.iter().map(|v| node(v, origin_at)).collect()),
        DeValue::Table(inner) => Value::Table(table(inner, origin_at)),
    };
    Node { value, origin }
}

fn explain(text: &str, line_number: usize, message: &str, file: &Origin) -> CaseError {
    let lines: Vec<&str> = text.lines().take(line_number).collect();
    let line = lines.last().copied().unwrap_or_default().trim_matches([' ', '\t']);
    let cause = match likely_cause(without_comment(line)) {
        Some(cause) => format!("{cause} ({message})"),
        None => message.to_owned(),
    };
    let key = assigned_key(&lines).unwrap_or_default();
    file.at_line(line_number).error(&key, format!("in `{}`: {cause}", excerpt(line)))
}

fn without_comment(line: &str) -> &str {
    line.split('#').next().unwrap_or_default()
}

/// The whole key that the last of these lines assigns to.
fn assigned_key(lines: &[&str]) -> Option<String> {
    let names = parse_key(lines.last()?.split_once('=')?.0)?;
    let header = lines.iter().rev().find_map(|line| {
        parse_key(without_comment(line).trim().strip_prefix('[')?.trim_matches(['[', ']']))
    });
    Some(header.iter().flatten().chain(&names).fold(String::new(), |key, name| join(&key, name)))
}

/// What word processors, other languages and other formats leave in a line that TOML refuses.
fn likely_cause(line: &str) -> Option<String> {
    let unquoted: String = line.split('"').step_by(2).collect();
    if let Some(stray) = unquoted.chars().find(|c| !c.is_ascii()) {
        let code = format!("U+{:04X}", u32::from(stray));
        return Some(match stray {
            '‘'..='‟' | '«' | '»' | '″' | '´' => {
                format!("{stray} is a typographic (smart) quote; write a plain \"")
            }
            '‐'..='―' | '−' => {
                format!("{stray} ({code}) is a typographic dash; write a plain -")
            }
            _ if stray.is_alphanumeric() => format!("a name with `{stray}` in it needs quotes"),
            _ if stray.is_whitespace() => {
                format!("{code} is a no-break or other special space; write a plain one")
            }
            _ => format!("the character {code} cannot stand outside quotes"),
        });
    }
    if line.contains('\\') {
        return Some(
            "a backslash starts an escape; write a path with / or in 'single quotes'".into(),
        );
    }
    if line.starts_with("```") {
        return Some("a Markdown fence is no part of the case; delete the line".into());
    }
    if line.starts_with([';', '%', '!', '/']) {
        return Some("a comment starts with #".into());
    }
    let value = unquoted.split_once('=')?.1.trim();
    // The commas of `[64,64]` are no fault.
    let is_tight_list = value.starts_with('[') && !value.contains(", ") && !value.contains(';');
    if parse_value(value, &Origin::new("")).is_some() {
        None
    } else if let Some(comma) = decimal_comma(value).filter(|_| !is_tight_list) {
        Some(comma)
    } else if value.contains(['*', '/', '^', '(']) {
        Some("an expression needs quotes, as in \"2*pi\", and a list square brackets".into())
    } else {
        let is_number = value.contains('.') && value.parse::<f64>().is_ok();
        is_number.then(|| "a number needs a digit on each side of its point".into())
    }
}
