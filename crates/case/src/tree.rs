//! A TOML document whose values know where they were written.

use toml_writer::{ToTomlKey, TomlKeyBuilder};

use crate::error::Origin;

pub(crate) type Table = Vec<(String, Node)>;

#[derive(Debug, Clone)]
pub(crate) struct Node {
    pub(crate) value: Value,
    pub(crate) origin: Origin,
}

#[derive(Debug, Clone)]
pub(crate) enum Value {
    Number(f64),
    /// A number that has been read as a count, and is written without a fraction.
    Count(usize),
    Text(String),
    List(Vec<Node>),
    Table(Table),
    Boolean(bool),
    /// A date, which no key takes.
    Other(&'static str),
    /// Taken out by `--set KEY=default`. It stays until its key is known to be valid.
    Unset,
}

impl Value {
    pub(crate) fn kind(&self) -> &'static str {
        match self {
            Self::Number(_) | Self::Count(_) => "a number",
            Self::Boolean(_) => "a boolean",
            Self::Text(_) => "text",
            Self::List(_) => "a list",
            Self::Table(_) => "a table",
            Self::Other(kind) => kind,
            Self::Unset => "nothing",
        }
    }
}

impl From<f64> for Value {
    fn from(number: f64) -> Self {
        Self::Number(number)
    }
}

impl From<bool> for Value {
    fn from(flag: bool) -> Self {
        Self::Boolean(flag)
    }
}

impl From<&str> for Value {
    fn from(text: &str) -> Self {
        Self::Text(text.to_owned())
    }
}

impl Node {
    /// The value under these names, one for each table on the way.
    pub(crate) fn find(&self, names: &[&str]) -> Option<&Value> {
        match (&self.value, names.split_first()) {
            (Value::Table(table), Some((name, rest))) => {
                table.iter().find(|(other, _)| other == name)?.1.find(rest)
            }
            (Value::Unset, _) | (_, Some(_)) => None,
            (value, None) => Some(value),
        }
    }

    /// Where `key` was written, or else the nearest table that would hold it.
    pub(crate) fn origin_of(&self, key: &str) -> &Origin {
        let inner = match &self.value {
            Value::Table(table) => table.iter().find_map(|(name, node)| {
                let rest = key.strip_prefix(&join("", name))?;
                let is_whole_name = rest.is_empty() || rest.starts_with(['.', '[']);
                is_whole_name.then(|| node.origin_of(rest.trim_start_matches('.')))
            }),
            _ => None,
        };
        inner.unwrap_or(&self.origin)
    }
}

/// The dotted key of `name` in the table at `parent`.
pub(crate) fn join(parent: &str, name: &str) -> String {
    let name = TomlKeyBuilder::new(name).as_default().to_toml_key();
    if parent.is_empty() { name } else { format!("{parent}.{name}") }
}
