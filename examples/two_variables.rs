//! A closure with two variables. It damps the pressure about its own running mean, so that sound
//! dies out while a steady pressure leaves no divergence.
use staggerflow::prelude::*;

/// `dP/dt = -c² div u - γ (P - m)` and `dm/dt = γ (P - m)`, with `γ = c / length`.
#[derive(Clone)]
struct Forgetful {
    length: f64,
}

impl Closure for Forgetful {
    const FURTHER_VARIABLES: usize = 1;

    #[inline(always)]
    fn rate<C: Cell>(&self, cell: &C) -> C::Value {
        cell.compression() - self.further_rate(0, cell)
    }

    #[inline(always)]
    fn further_rate<C: Cell>(&self, _number: usize, cell: &C) -> C::Value {
        (cell.variable() - cell.further(0)) * (cell.medium().sound_speed() / self.length)
    }

    fn limits(&self, medium: &Medium) -> Limits {
        Limits::acoustic(medium.sound_speed()).decay(2.0 * medium.sound_speed() / self.length)
    }
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    Ok(staggerflow::conformance::Suite::new(Forgetful { length: 2.0 }).check()?)
}
