//! The closure under test, stripped of its type so that the properties are compiled only once.

use staggerflow_closures::{Closure, Limits, Medium, Point, Profile, inlining};
use staggerflow_flow::Model;

/// Each model takes seconds to compile, so single precision is tried in 2D only.
pub(crate) struct Subject {
    pub(crate) plain: Box<dyn PlainClosure>,
    pub(crate) in_2d: Model<f64, 2>,
    pub(crate) in_3d: Model<f64, 3>,
    pub(crate) single: Model<f32, 2>,
}

impl Subject {
    pub(crate) fn new(closure: impl Closure + Clone) -> Self {
        Self {
            in_2d: closure.clone().into(),
            in_3d: closure.clone().into(),
            single: closure.clone().into(),
            plain: Box::new(closure),
        }
    }
}

/// A [`Closure`] on plain numbers.
pub(crate) trait PlainClosure: Send + Sync {
    fn rate(&self, cell: &Point) -> f64;
    fn limits(&self, medium: &Medium) -> Limits;
    fn pressure(&self, variable: f64, kinetic_energy: f64) -> f64;
    fn variable(&self, pressure: f64, kinetic_energy: f64) -> f64;
    fn coefficient(&self) -> Profile;
    fn further_variables(&self) -> usize;
    fn further_rate(&self, number: usize, cell: &Point) -> f64;
    fn is_inlined(&self, medium: Medium) -> bool;
}

impl<C: Closure> PlainClosure for C {
    fn rate(&self, cell: &Point) -> f64 {
        Closure::rate(self, cell)
    }

    fn limits(&self, medium: &Medium) -> Limits {
        Closure::limits(self, medium)
    }

    fn pressure(&self, variable: f64, kinetic_energy: f64) -> f64 {
        Closure::pressure(self, variable, kinetic_energy)
    }

    fn variable(&self, pressure: f64, kinetic_energy: f64) -> f64 {
        Closure::variable(self, pressure, kinetic_energy)
    }

    fn coefficient(&self) -> Profile {
        Closure::coefficient(self).unwrap_or_default()
    }

    fn further_variables(&self) -> usize {
        C::FURTHER_VARIABLES
    }

    fn further_rate(&self, number: usize, cell: &Point) -> f64 {
        Closure::further_rate(self, number, cell)
    }

    fn is_inlined(&self, medium: Medium) -> bool {
        inlining::is_closure_inlined(self, medium)
    }
}
