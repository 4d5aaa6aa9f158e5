//! A closure of one's own, which `own_closure.rs` and `own_command.rs` use.
use staggerflow::prelude::*;

/// `dP/dt = -c² div u + c ℓ lap P`: sound dies out quickly, even where the viscosity is small.
#[derive(Clone)]
pub(crate) struct Muffled {
    pub(crate) length: f64,
}

impl Closure for Muffled {
    #[inline(always)]
    fn rate<C: Cell>(&self, cell: &C) -> C::Value {
        cell.compression() + cell.laplacian() * (cell.medium().sound_speed() * self.length)
    }

    fn limits(&self, medium: &Medium) -> Limits {
        Limits::acoustic(medium.sound_speed()).diffusivity(medium.sound_speed() * self.length)
    }
}
