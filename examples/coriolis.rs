//! The Coriolis force `(f v, -f u, 0)` of a frame that turns about z.
use staggerflow::prelude::*;

#[derive(Clone)]
pub(crate) struct Coriolis(pub(crate) f64);

impl Term for Coriolis {
    #[inline(always)]
    fn rate<S: Site>(&self, site: &S) -> S::Value {
        if site.component() == 0 { site.velocity(1) } else { site.velocity(0) }
    }

    fn factor(&self, component: usize) -> f64 {
        [self.0, -self.0, 0.0][component]
    }

    fn limits(&self, _: &Envelope) -> Option<TermLimits> {
        Some(TermLimits::default().frequency(self.0.abs()))
    }
}
