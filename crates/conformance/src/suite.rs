use std::fmt;

use staggerflow_closures::Closure;

use crate::subject::Subject;
use crate::{Nonconformance, Property, tracing};

/// The property tests of one closure.
#[must_use = "a suite does nothing until `check` is called"]
pub struct Suite {
    subject: Subject,
    skipped: Vec<Property>,
    seed: u64,
}

impl Suite {
    /// Every [`Property`], for this closure.
    pub fn new(closure: impl Closure + Clone) -> Self {
        Self { subject: Subject::new(closure), skipped: Vec::new(), seed: 0 }
    }

    /// Leaves out a property that the closure is not meant to have. One that depends on position
    /// needs this for [`Shift`](Property::Shift), and as a rule for
    /// [`AxisSwap`](Property::AxisSwap).
    pub fn skip(mut self, property: Property) -> Self {
        self.skipped.push(property);
        self
    }

    /// Draws other cases. The default seed is zero.
    pub fn seed(self, seed: u64) -> Self {
        Self { seed, ..self }
    }

    /// Tries whether it is [`Traceable`](Property::Traceable).
    ///
    /// # Errors
    /// If it would not run on a GPU.
    pub fn check_traceable(&self) -> Result<(), Nonconformance> {
        tracing::check("closure", [1.0; 2], &|builder| builder.model(self.subject.in_2d.clone()))?;
        tracing::check("closure", [1.0; 2], &|builder| builder.model(self.subject.in_3d.clone()))
    }

    /// Tries each property, and goes on after one fails.
    ///
    /// # Errors
    /// If the closure lacks any. So it does if it panics, or the solver refuses it.
    pub fn check(&self) -> Result<(), Nonconformance> {
        for properties in [&Property::BASIC[..], &Property::FURTHER] {
            let wanted = properties.iter().filter(|property| !self.skipped.contains(property));
            let searches = wanted.map(|property| property.check(&self.subject, self.seed));
            Nonconformance::among("closure", searches)?;
        }
        Ok(())
    }
}

impl fmt::Debug for Suite {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut fields = f.debug_struct("Suite");
        fields.field("skipped", &self.skipped).field("seed", &self.seed).finish_non_exhaustive()
    }
}
