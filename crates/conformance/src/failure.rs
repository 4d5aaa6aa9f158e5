use std::fmt;

use crate::Property;

/// A property that a closure, a term or an eddy viscosity does not have.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct Failure {
    /// The property.
    pub property: Property,
    /// The simplest case found that shows it, in words.
    pub case: String,
    /// What happened in that case.
    pub finding: String,
}

impl fmt::Display for Failure {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { property, case, finding } = self;
        writeln!(f, "{property:?} fails: {finding}")?;
        write!(f, "  case: {case}\n  hint: {}", property.hint())
    }
}

/// All the properties that a closure, a term or an eddy viscosity does not have.
///
/// `Debug` prints as `Display` does, since that is what a failing test shows.
#[derive(Clone, PartialEq, Eq, thiserror::Error)]
#[error("the {} does not conform{}", .1, paragraphs(.0))]
pub struct Nonconformance(Vec<Failure>, &'static str);

impl Nonconformance {
    /// An error if any search has failed. `kind` names what was tried.
    pub(crate) fn among(
        kind: &'static str,
        searches: impl IntoIterator<Item = Result<(), Failure>>,
    ) -> Result<(), Self> {
        let failures = Vec::from_iter(searches.into_iter().filter_map(Result::err));
        if failures.is_empty() { Ok(()) } else { Err(Self(failures, kind)) }
    }

    /// One or more failures, in the order of [`Property`].
    pub fn failures(&self) -> &[Failure] {
        &self.0
    }
}

impl fmt::Debug for Nonconformance {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

fn paragraphs(failures: &[Failure]) -> String {
    failures.iter().map(|failure| format!("\n{failure}")).collect()
}
