//! `[parameters]`: named constants, which may use each other in any order.

use crate::error::{Result, suggestion};
use crate::expression::{self, Scope, is_built_in, is_in_name};
use crate::reader::Entry;
use crate::tree::{Node, Value};
use crate::{keys, limits};

/// The names that the case's expressions may use.
pub(crate) fn scope(tree: &mut Node) -> Result<Scope> {
    let empty = Scope::default();
    let mut root = Entry::root(tree, &empty).section(keys::ROOT)?;
    let scalars = root.or_empty("scalars").named(limits::SCALARS)?;
    let mut scope = Scope {
        scalars: scalars.iter().map(|(name, _)| (*name).to_owned()).collect(),
        ..Scope::default()
    };
    let mut waiting = root.or_empty("parameters").named(limits::PARAMETERS)?;
    for (name, entry) in &waiting {
        check_name(name, &scope).map_err(|cause| entry.error(cause))?;
    }
    while !waiting.is_empty() {
        let awaits = |entry: &Entry<'_>| {
            let mut words = entry.text().unwrap_or("").split(|c| !is_in_name(c));
            words.find_map(|word| waiting.iter().position(|(name, _)| *name == word))
        };
        let Some(ready) = waiting.iter().position(|(_, entry)| awaits(entry).is_none()) else {
            // Any long enough walk ends in the circle.
            let within = (0..waiting.len()).fold(0, |at, _| awaits(&waiting[at].1).unwrap_or(at));
            return Err(waiting[within]
                .1
                .error("depends on itself, directly or through other parameters"));
        };
        let (name, mut entry) = waiting.remove(ready);
        let value =
            match entry.expression(|text, _| expression::constant(text, &scope).map(Some))? {
                Some((value, _)) if value.is_nan() => {
                    return Err(entry.error("must be a number, not NaN"));
                }
                Some((value, _)) => value,
                None => entry.number("a number", |value| !value.is_nan())?,
            };
        scope.parameters.push((name.to_owned(), value, false.into()));
    }
    Ok(scope)
}

fn check_name(name: &str, scope: &Scope) -> std::result::Result<(), String> {
    if !name.starts_with(char::is_alphabetic)
        || !name.chars().all(is_in_name)
        || name.len() > limits::NAME_BYTES
    {
        Err(format!(
            "a name is a letter and then letters, digits or _, in at most {} bytes",
            limits::NAME_BYTES
        ))
    } else if is_built_in(name) {
        Err(format!("expressions already use the name `{name}`; choose another"))
    } else if scope.scalars.iter().any(|scalar| scalar == name) {
        Err(format!("a scalar already has the name `{name}`; choose another"))
    } else {
        Ok(())
    }
}

/// Refuses a parameter from `--set` that changes nothing, which is most likely misspelt.
pub(crate) fn require_used(entry: Entry<'_>, scope: &Scope) -> Result<()> {
    let is_used = |name: &str| {
        scope.parameters.iter().any(|(other, _, is_used)| other == name && is_used.get())
    };
    let all = entry.named(limits::PARAMETERS)?;
    let Some((name, entry)) =
        all.iter().find(|(name, entry)| !entry.is_in_file() && !is_used(name))
    else {
        return Ok(());
    };
    let used: Vec<&str> = all.iter().map(|(name, _)| *name).filter(|name| is_used(name)).collect();
    let advice =
        if used.is_empty() { String::new() } else { format!("; {}", suggestion(name, &used)) };
    Err(entry.error(format!("nothing in the case uses this parameter{advice}")))
}

/// A value as text, with numbers in place of the parameters' names.
pub(crate) fn substituted(value: &Value, parameters: &[(String, f64)]) -> String {
    let text = value.to_string();
    let pieces = text.split_inclusive(|c| !is_in_name(c)).map(|piece| {
        let word = piece.trim_end_matches(|c| !is_in_name(c));
        let known = parameters.iter().find(|(name, _)| name == word);
        known.map_or_else(
            || piece.to_owned(),
            |(_, value)| format!("{value:?}{}", &piece[word.len()..]),
        )
    });
    pieces.collect()
}
