//! A closure of one's own, which `own_closure.rs` and `own_command.rs` use.
use staggerflow::prelude::*;

/// `dP/dt = -c² div u + c ℓ lap P`: GPE with a diffusivity that follows the sound speed, so that
/// sound dies out quickly even where the viscosity is small.
#[derive(Clone)]
pub(crate) struct Muffled {
    pub(crate) length: f64,
}

impl Muffled {
    #[inline(always)]
    fn diffusivity(&self, medium: &Medium) -> f64 {
        medium.sound_speed() * self.length
    }
}

impl Closure for Muffled {
    #[inline(always)]
    fn rate<C: Cell>(&self, cell: &C) -> C::Value {
        cell.compression() + cell.laplacian() * self.diffusivity(&cell.medium())
    }

    fn limits(&self, medium: &Medium) -> Limits {
        Limits::acoustic(medium.sound_speed()).diffusivity(self.diffusivity(medium))
    }
}
