//! What can be told of a run before its first step: its speeds, the Mach number that it needs, and what each method
//! would cost. The estimates are good to a factor of two or so, and `accuracy` measures what comes of them.

mod cost;
mod mach;
mod scales;

use staggerflow_closures::Medium;

use crate::control::Control;
use crate::equations::Pointwise;

pub(crate) use cost::Costs;
pub(crate) use mach::{SETTLING, mach_of_rung};
pub(crate) use scales::{Scales, Start};

/// A run under a closure that is yet to be made.
pub(crate) struct Estimate<'a, const D: usize> {
    pub(crate) control: &'a Control<D>,
    pub(crate) scales: Scales,
    pub(crate) closure: &'a dyn Pointwise,
    /// At any Mach number.
    pub(crate) medium: Medium,
    pub(crate) costs: Costs,
}

impl<const D: usize> Estimate<'_, D> {
    pub(crate) fn medium_at(&self, mach: f64) -> Medium {
        let [narrowest, widest] = self.medium.widths();
        Medium::new(self.medium.viscosity(), self.control.problem.reference_speed / mach)
            .with_widths(narrowest, widest)
    }
}
