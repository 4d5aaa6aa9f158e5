use std::collections::{BTreeMap, BTreeSet};
use std::fmt;

use crate::Case;
use crate::error::excerpt;
use crate::sections::parameters::substituted;
use crate::tree::{Value, join};

/// What says when to stop and what to report, and not what is solved.
const REPORTING: [&str; 5] = ["time.end", "time.steady", "time.steady_every", "exact", "output"];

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
    /// The physical and numerical keys on which this case differs from an earlier one, by name.
    ///
    /// These are all but `time.end`, `time.steady`, `time.steady_every`, `[exact]` and `[output]`.
    /// A default equals the same value written out, and `reynolds` the `viscosity` that it means.
    pub fn differences(&self, earlier: &Self) -> Vec<Difference> {
        let same_viscosity = self.viscosity() == earlier.viscosity();
        let same_mach = self.mach() == earlier.mach();
        let [earlier, now] = [earlier, self].map(|case| {
            let mut settings = BTreeMap::new();
            flatten("", &case.tree.value, &case.constants, &mut settings);
            settings
        });
        let keys: BTreeSet<&String> = earlier.keys().chain(now.keys()).collect();
        let differs = |key: &str| match key {
            "fluid.reynolds" | "fluid.viscosity" if same_viscosity => false,
            "pressure.mach" if same_mach => false,
            "initial.file" | "initial.spectrum.file" => earlier.get(key) != now.get(key),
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

fn flatten(
    key: &str,
    value: &Value,
    parameters: &[(String, f64)],
    settings: &mut BTreeMap<String, String>,
) {
    match value {
        // A parameter counts where it is used.
        _ if REPORTING.contains(&key) || key == "parameters" => {}
        Value::Table(_)
            if key.starts_with("bodies.")
                && key.ends_with(".reference")
                && key.split('.').count() > 2 => {}
        Value::Table(table) => {
            table.iter().for_each(|(name, node)| {
                flatten(&join(key, name), &node.value, parameters, settings)
            });
        }
        _ if matches!(key, "initial.file" | "initial.spectrum.file") => {
            _ = settings.insert(key.to_owned(), value.to_string())
        }
        _ => _ = settings.insert(key.to_owned(), substituted(value, parameters)),
    }
}

/// An expression without the spelling that does not change it.
fn plain(text: &str) -> String {
    text.replace(' ', "").replace("**", "^")
}
