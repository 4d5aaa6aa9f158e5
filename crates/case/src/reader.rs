//! Typed access to the tree. Reading a value leaves its canonical form, or its default, behind.

use std::fmt::Display;

use staggerflow_mesh::Profile;

use crate::error::{CaseError, Origin, Result, excerpt, suggestion};
use crate::expression::{self, Scope};
use crate::keys::{self, Keys};
use crate::tree::{Node, Table, Value, join};

/// A table whose keys are all valid, and are kept in the order of `keys`.
pub(crate) struct Section<'a> {
    key: String,
    origin: &'a Origin,
    table: &'a mut Table,
    keys: Keys,
    scope: &'a Scope,
}

/// A value, and the key that errors call it by.
pub(crate) struct Entry<'a> {
    key: String,
    node: &'a mut Node,
    scope: &'a Scope,
}

impl Section<'_> {
    pub(crate) fn has(&self, name: &str) -> bool {
        self.position(name).is_some()
    }

    pub(crate) fn optional(&mut self, name: &str) -> Option<Entry<'_>> {
        self.position(name).map(|index| self.entry(index))
    }

    pub(crate) fn required(&mut self, name: &str) -> Result<Entry<'_>> {
        let index = self.position(name).ok_or_else(|| self.error(name, "is missing"))?;
        Ok(self.entry(index))
    }

    pub(crate) fn or(&mut self, name: &str, default: impl Into<Value>) -> Entry<'_> {
        let index = self.position(name).unwrap_or_else(|| {
            let before =
                |(other, _): &(String, Node)| rank(self.keys, other) < rank(self.keys, name);
            let index = self.table.partition_point(before);
            let node = Node { value: default.into(), origin: self.origin.clone() };
            self.table.insert(index, (name.to_owned(), node));
            index
        });
        self.entry(index)
    }

    pub(crate) fn or_list(&mut self, name: &str, default: &[f64]) -> Entry<'_> {
        let node = |&number: &f64| Node { value: number.into(), origin: self.origin.clone() };
        self.or(name, Value::List(default.iter().map(node).collect()))
    }

    pub(crate) fn or_empty(&mut self, name: &str) -> Entry<'_> {
        self.or(name, Value::Table(Vec::new()))
    }

    pub(crate) fn remove(&mut self, name: &str) {
        self.table.retain(|(other, _)| other != name);
    }

    /// The one of two keys that is given.
    pub(crate) fn either(&self, first: &'static str, second: &'static str) -> Result<&'static str> {
        match (self.has(first), self.has(second)) {
            (true, false) => Ok(first),
            (false, true) => Ok(second),
            (true, true) => {
                Err(self.error(second, format!("give `{first}` or `{second}`, not both")))
            }
            (false, false) => Err(self.error(first, format!("is missing; give it or `{second}`"))),
        }
    }

    /// Refuses a key that means nothing without `missing`.
    pub(crate) fn refuse_without(&self, name: &str, missing: &str) -> Result<()> {
        if self.has(name) { Err(self.error(name, format!("needs {missing}"))) } else { Ok(()) }
    }

    /// Refuses the keys that belong to the z axis, unless there is one.
    pub(crate) fn only_in_3d(&self, names: &[&str], dimensions: usize) -> Result<()> {
        match names.iter().find(|name| dimensions == 2 && self.has(name)) {
            Some(name) => Err(self.error(name, expression::NEEDS_3D)),
            None => Ok(()),
        }
    }

    pub(crate) fn error(&self, name: &str, message: impl Display) -> CaseError {
        let origin = self.position(name).map_or(self.origin, |index| &self.table[index].1.origin);
        origin.error(&join(&self.key, &excerpt(name)), message)
    }

    fn position(&self, name: &str) -> Option<usize> {
        self.table.iter().position(|(other, _)| other == name)
    }

    fn entry(&mut self, index: usize) -> Entry<'_> {
        let (name, node) = &mut self.table[index];
        Entry { key: join(&self.key, name), node, scope: self.scope }
    }
}

fn rank(keys: Keys, name: &str) -> Option<usize> {
    keys.iter().position(|&key| key == name)
}

impl<'a> Entry<'a> {
    pub(crate) fn root(node: &'a mut Node, scope: &'a Scope) -> Self {
        Self { key: String::new(), node, scope }
    }

    pub(crate) fn section(self, keys: Keys) -> Result<Section<'a>> {
        let (scope, (key, origin, table)) = (self.scope, self.into_table()?);
        let section = Section { key, origin, table, keys, scope };
        if let Some((name, _)) = section.table.iter().find(|(name, _)| rank(keys, name).is_none()) {
            let advice = match keys::home_of(name) {
                Some(home) => format!("it belongs {home}"),
                None => suggestion(name, keys),
            };
            return Err(section.error(name, format!("unknown key; {advice}")));
        }
        section.table.retain(|(_, node)| !matches!(node.value, Value::Unset));
        section.table.sort_by_key(|(name, _)| rank(keys, name));
        Ok(section)
    }

    /// The entries of a table whose names the user chooses, sorted by name.
    pub(crate) fn named(self, limit: usize) -> Result<Vec<(&'a str, Entry<'a>)>> {
        let (scope, (key, origin, table)) = (self.scope, self.into_table()?);
        table.retain(|(_, node)| !matches!(node.value, Value::Unset));
        if table.len() > limit {
            return Err(origin.error(&key, too_many(table.len(), limit)));
        }
        table.sort_by(|(first, _), (second, _)| first.cmp(second));
        let entries = table.iter_mut();
        Ok(entries
            .map(|(name, node)| (&**name, Entry { key: join(&key, &excerpt(name)), node, scope }))
            .collect())
    }

    fn into_table(self) -> Result<(String, &'a Origin, &'a mut Table)> {
        let Node { value, origin } = self.node;
        match value {
            Value::Table(table) => Ok((self.key, origin, table)),
            other => Err(origin.error(&self.key, mismatch("a table", other))),
        }
    }

    pub(crate) fn list(&mut self, limit: usize) -> Result<Vec<Entry<'_>>> {
        let Node { value, origin } = &mut *self.node;
        match value {
            Value::List(items) if items.len() > limit => {
                Err(origin.error(&self.key, too_many(items.len(), limit)))
            }
            Value::List(items) => {
                let entry = |(index, node)| Entry {
                    key: format!("{}[{index}]", self.key),
                    node,
                    scope: self.scope,
                };
                Ok(items.iter_mut().enumerate().map(entry).collect())
            }
            other => Err(origin.error(&self.key, mismatch("a list in square brackets", other))),
        }
    }

    /// A list with one entry for each axis, each of which `read` is given with its axis.
    pub(crate) fn per_axis<T>(
        &mut self,
        dimensions: usize,
        mut read: impl FnMut(&mut Entry<'_>, usize) -> Result<T>,
    ) -> Result<Vec<T>> {
        let found = self.list(usize::MAX)?.len();
        if found != dimensions {
            let hint =
                if found > dimensions { "; a decimal comma splits a number in two" } else { "" };
            let needs = format!("needs {dimensions} entries in a {dimensions}D case");
            return Err(self.error(format!("{needs}, and has {found}{hint}")));
        }
        self.list(dimensions)?.iter_mut().enumerate().map(|(axis, item)| read(item, axis)).collect()
    }

    /// A number or a constant expression, for which `is_valid` holds.
    pub(crate) fn number(&mut self, must_be: &str, is_valid: impl Fn(f64) -> bool) -> Result<f64> {
        let (number, uses_parameter) = match &self.node.value {
            Value::Number(number) => (*number, false),
            Value::Count(count) => (*count as f64, false),
            Value::Text(text) => {
                expression::constant(text, self.scope).map_err(|cause| self.error(cause))?
            }
            other => return Err(self.error(mismatch("a number", other))),
        };
        if !is_valid(number) {
            let given = format!("{number:?}");
            return Err(
                self.error(format!("must be {must_be}, not {}", given.trim_end_matches(".0")))
            );
        }
        // The case as it is written out must still follow its parameters.
        if !uses_parameter {
            self.node.value = number.into();
        }
        Ok(number)
    }

    pub(crate) fn finite(&mut self) -> Result<f64> {
        self.number("finite", f64::is_finite)
    }

    pub(crate) fn positive(&mut self) -> Result<f64> {
        self.number("positive and finite", |number| number > 0.0 && number.is_normal())
    }

    pub(crate) fn positive_or_infinite(&mut self) -> Result<f64> {
        self.number("positive or inf", |number| number >= f64::MIN_POSITIVE)
    }

    pub(crate) fn not_negative(&mut self) -> Result<f64> {
        self.number("finite and not negative", |number| (0.0..f64::INFINITY).contains(&number))
    }

    /// A number that is not negative, divided by another.
    pub(crate) fn not_negative_over(&mut self, divisor: f64) -> Result<f64> {
        let quotient = self.not_negative()? / divisor;
        match quotient.is_finite() {
            true => Ok(quotient),
            false => Err(self.error(format!("is too large to be divided by {divisor:e}"))),
        }
    }

    pub(crate) fn count(&mut self, least: usize, limit: usize) -> Result<usize> {
        let must_be = format!("a whole number from {least} to the limit of {limit}");
        let is_valid = |n: f64| n.fract() == 0.0 && (least as f64..=limit as f64).contains(&n);
        let count = self.number(&must_be, is_valid)? as usize;
        if matches!(self.node.value, Value::Number(_)) {
            self.node.value = Value::Count(count);
        }
        Ok(count)
    }

    /// A number, or an expression in the coordinates and time.
    pub(crate) fn profile(&mut self, dimensions: usize) -> Result<Profile> {
        let Value::Text(text) = &self.node.value else { return self.finite().map(Profile::from) };
        let profile =
            expression::profile(text, dimensions, self.scope).map_err(|cause| self.error(cause))?;
        if profile.as_constant().is_some() {
            self.finite()?;
        }
        Ok(profile)
    }

    /// What `read` makes of an expression. It is not asked about any other value.
    pub(crate) fn expression<T>(
        &self,
        read: impl FnOnce(&str, &Scope) -> std::result::Result<Option<T>, String>,
    ) -> Result<Option<T>> {
        let Value::Text(text) = &self.node.value else { return Ok(None) };
        read(text, self.scope).map_err(|cause| self.error(cause))
    }

    pub(crate) fn vector(&mut self, dimensions: usize) -> Result<Vec<Profile>> {
        self.per_axis(dimensions, |component, _| component.profile(dimensions))
    }

    pub(crate) fn flag(&mut self) -> Result<bool> {
        let flag = match &self.node.value {
            Value::Boolean(flag) => *flag,
            Value::Text(_) => self.choice(&[("true", true), ("false", false)])?,
            other => return Err(self.error(mismatch("true or false", other))),
        };
        self.set(flag);
        Ok(flag)
    }

    pub(crate) fn text(&self) -> Result<&str> {
        match &self.node.value {
            Value::Text(text) => Ok(text),
            other => Err(self.error(mismatch("text in quotes", other))),
        }
    }

    /// Whether this is the given word, in any letter case.
    pub(crate) fn is_word(&mut self, word: &str) -> bool {
        let is_word = self.text().is_ok_and(|text| is_same_word(text, word));
        if is_word {
            self.set(word);
        }
        is_word
    }

    /// The choice that this word names.
    pub(crate) fn choice<T: Clone>(&mut self, choices: &[(&str, T)]) -> Result<T> {
        if let Some((_, chosen)) = choices.iter().find(|(word, _)| self.is_word(word)) {
            return Ok(chosen.clone());
        }
        let words: Vec<&str> = choices.iter().map(|&(word, _)| word).collect();
        let text = self.text()?;
        Err(self.error(format!("unknown value `{}`; {}", excerpt(text), suggestion(text, &words))))
    }

    /// Whether the value comes from the file, and not from `--set`.
    pub(crate) fn is_in_file(&self) -> bool {
        self.node.origin.is_a_line()
    }

    pub(crate) fn set(&mut self, value: impl Into<Value>) {
        self.node.value = value.into();
    }

    pub(crate) fn error(&self, message: impl Display) -> CaseError {
        self.node.origin.error(&self.key, message)
    }
}

/// Equality but for letter case, outer spaces, and `_` or a space for `-`.
pub(crate) fn is_same_word(first: &str, second: &str) -> bool {
    let plain = |word: &str| word.trim().to_lowercase().replace(['_', ' '], "-");
    plain(first) == plain(second)
}

fn too_many(found: usize, limit: usize) -> String {
    format!("has {found} entries, over the limit of {limit}")
}

fn mismatch(expected: &str, found: &Value) -> String {
    match found {
        // `--set` passes on as text whatever is not TOML.
        Value::Text(text) if text.starts_with(['[', '{']) => format!(
            "expected {expected}, but `{}` is not one in TOML; words and expressions in it need \
             quotes, which the shell must not remove: --set 'grid.size=[\"2*pi\", 1]'",
            excerpt(text)
        ),
        Value::Text(text) => format!("expected {expected}, found the text `{}`", excerpt(text)),
        _ => format!("expected {expected}, found {}", found.kind()),
    }
}
