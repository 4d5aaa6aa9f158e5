use std::collections::{BTreeMap, BTreeSet};
use std::fmt;

use crate::Case;
use crate::error::excerpt;
use crate::sections::parameters::substituted;
use crate::tree::{Value, join};

/// What says when to stop and what to report, and not what is solved. A parameter counts where it is used.
const REPORTING: [&str; 7] =
    ["parameters", "time.end", "time.steady", "time.steady_every", "steady", "exact", "output"];

/// A key that two cases disagree on. It prints as `grid.cells was [64, 64] and is now [32, 32]`.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Difference {
    key: String,
    earlier: Option<String>,
    now: Option<String>,
}

impl Difference {
    /// The dotted key.
    pub fn key(&self) -> &str {
        &self.key
    }
}

impl fmt::Display for Difference {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let show = |value: &Option<String>| excerpt(value.as_deref().unwrap_or("not given"));
        write!(f, "{} was {} and is now {}", self.key, show(&self.earlier), show(&self.now))
    }
}

impl Case {
    /// Every dotted key, defaults included, with its value as TOML.
    pub fn settings(&self) -> BTreeMap<String, String> {
        let mut settings = BTreeMap::new();
        visit("", &self.tree.value, &mut |key, value| {
            _ = settings.insert(key.into(), value.to_string())
        });
        settings
    }

    /// The physical and numerical keys on which this case differs from an earlier one, by name.
    ///
    /// These are all but `time.end`, `time.steady`, `time.steady_every`, `[steady]`, `[exact]` and `[output]`.
    /// A default equals the same value written out, and `reynolds` the `viscosity` that it means.
    pub fn differences(&self, earlier: &Self) -> Vec<Difference> {
        let same_viscosity = self.viscosity() == earlier.viscosity();
        let same_mach = self.mach() == earlier.mach();
        let paths = BTreeSet::from_iter(self.files().chain(earlier.files()).map(|(key, _)| key));
        let [earlier, now] = [earlier, self].map(|case| {
            let mut settings = BTreeMap::new();
            visit("", &case.tree.value, &mut |key, value| {
                if paths.contains(key) {
                    settings.insert(key.to_owned(), value.to_string());
                } else if !is_reporting(key) {
                    settings.insert(key.to_owned(), substituted(value, &case.constants));
                }
            });
            settings
        });
        let keys: BTreeSet<&String> = earlier.keys().chain(now.keys()).collect();
        let differs = |key: &str| match key {
            "fluid.reynolds" | "fluid.viscosity" | "fluid.dynamic_viscosity" if same_viscosity => {
                false
            }
            "pressure.mach" if same_mach => false,
            _ if paths.contains(key) => earlier.get(key) != now.get(key),
            _ => earlier.get(key).map(|v| plain(v)) != now.get(key).map(|v| plain(v)),
        };
        let difference = |key: &String| Difference {
            key: key.clone(),
            earlier: earlier.get(key).cloned(),
            now: now.get(key).cloned(),
        };
        keys.into_iter().filter(|key| differs(key)).map(difference).collect()
    }
}

fn visit(key: &str, value: &Value, each: &mut dyn FnMut(&str, &Value)) {
    match value {
        Value::Table(table) => {
            table.iter().for_each(|(name, node)| visit(&join(key, name), &node.value, each))
        }
        _ => each(key, value),
    }
}

fn is_reporting(key: &str) -> bool {
    let is_under = |table: &&str| {
        key.strip_prefix(table).is_some_and(|rest| rest.is_empty() || rest.starts_with('.'))
    };
    let of_body = key.strip_prefix("bodies.").and_then(|rest| rest.rsplit_once('.'));
    REPORTING.iter().any(is_under)
        || of_body.is_some_and(|(table, _)| table.ends_with(".reference"))
}

/// An expression without the spelling that does not change it.
fn plain(text: &str) -> String {
    text.replace(' ', "").replace("**", "^")
}
