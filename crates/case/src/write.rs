//! From a tree back to TOML.

use std::fmt::{self, Display};

use toml_writer::{ToTomlValue, TomlStringBuilder};

use crate::tree::{Table, Value, join};

/// A table as a whole document.
pub(crate) fn document(root: &Value) -> String {
    let mut text = String::new();
    if let Value::Table(table) = root {
        section(&mut text, "", table);
    }
    text
}

fn section(text: &mut String, key: &str, table: &Table) {
    let has_headers = matches!(key, "" | "scalars" | "bodies");
    let mut lines = String::new();
    let mut sections = String::new();
    for (name, node) in table {
        match &node.value {
            Value::Table(inner) if has_headers || inner.is_empty() || name == "parameters" => {
                section(&mut sections, &join(key, name), inner);
            }
            // One line for each axis or side.
            Value::Table(inner) if matches!(name.as_str(), "stretch" | "boundary") => lines.extend(
                inner.iter().map(|(part, node)| format!("{name}.{part} = {}\n", node.value)),
            ),
            value => lines += &format!("{} = {value}\n", join("", name)),
        }
    }
    if !key.is_empty() && !lines.is_empty() {
        *text += &format!("\n[{key}]\n");
    }
    text.extend([lines, sections]);
}

/// The value as TOML on one line.
impl Display for Value {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            // The shortest text that reads back to the same bits.
            Self::Number(number) => write!(f, "{number:?}"),
            Self::Count(count) => write!(f, "{count}"),
            Self::Boolean(flag) => write!(f, "{flag}"),
            Self::Text(text) => {
                f.write_str(&TomlStringBuilder::new(text).as_basic().to_toml_value())
            }
            Self::List(items) => {
                let items: Vec<String> = items.iter().map(|item| item.value.to_string()).collect();
                write!(f, "[{}]", items.join(", "))
            }
            Self::Table(table) => {
                let pairs =
                    table.iter().map(|(name, node)| format!("{} = {}", join("", name), node.value));
                write!(f, "{{ {} }}", pairs.collect::<Vec<_>>().join(", "))
            }
            Self::Other(_) | Self::Unset => f.write_str(self.kind()),
        }
    }
}
