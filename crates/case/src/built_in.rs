use crate::error::{CaseError, Origin, excerpt, suggestion};
use crate::reader::is_same_word;

/// A case file that comes with the program.
///
/// ```
/// let cavity = staggerflow_case::BuiltIn::find("cavity")?;
/// assert!(cavity.source().contains("[boundary]"));
/// # Ok::<(), staggerflow_case::CaseError>(())
/// ```
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct BuiltIn {
    name: &'static str,
    source: &'static str,
}

macro_rules! embed {
    ($($name:literal),*) => {
        &[$(BuiltIn { name: $name, source: include_str!(concat!("../cases/", $name, ".toml")) }),*]
    };
}

const ALL: &[BuiltIn] = embed![
    "shear-layer",
    "taylor-green",
    "traveling-wave",
    "acoustic-wave",
    "taylor-green-3d",
    "decaying-turbulence",
    "cavity",
    "heated-cavity",
    "channel",
    "turbulent-channel",
    "cylinder",
    "spring",
    "settling-cloud"
];

impl BuiltIn {
    /// Every built-in case, the periodic ones first.
    pub fn all() -> &'static [Self] {
        ALL
    }

    /// The case with this name, in any letter case.
    ///
    /// # Errors
    /// If there is none. The message suggests the nearest.
    pub fn find(name: &str) -> Result<&'static Self, CaseError> {
        ALL.iter().find(|case| is_same_word(case.name, name)).ok_or_else(|| {
            let message = format!("no such built-in case; {}", Self::suggestion(name));
            Origin::new(&excerpt(name)).error("", message)
        })
    }

    pub(crate) fn suggestion(name: &str) -> String {
        suggestion(name, &ALL.iter().map(Self::name).collect::<Vec<_>>())
    }

    /// The name that [`Case::load`](crate::Case::load) knows it by.
    pub fn name(&self) -> &'static str {
        self.name
    }

    /// What it is, in one line.
    pub fn description(&self) -> &'static str {
        self.source.lines().next().unwrap_or_default().trim_start_matches("# ")
    }

    /// The case file, with its comments.
    pub fn source(&self) -> &'static str {
        self.source
    }
}
