//! The built-in terms. They are written as a user's are.

use staggerflow_closures::{Envelope, Site, Term, TermLimits};
use staggerflow_mesh::Profile;

/// A given function of position and time, for each component.
pub(super) struct Force(pub(super) Vec<Profile>);

impl Term for Force {
    #[inline(always)]
    fn rate<S: Site>(&self, site: &S) -> S::Value {
        site.auxiliary(0)
    }

    fn factor(&self, component: usize) -> f64 {
        f64::from(self.0[component].as_constant() != Some(0.0))
    }

    fn auxiliaries(&self, component: usize) -> Vec<Profile> {
        vec![self.0[component].clone()]
    }
}

/// The pressure's datum bears the weight of the scalar's.
pub(super) struct Buoyancy {
    pub(super) scalar: String,
    pub(super) per_unit: Vec<f64>,
}

impl Term for Buoyancy {
    #[inline(always)]
    fn rate<S: Site>(&self, site: &S) -> S::Value {
        site.stored_scalar(0)
    }

    fn factor(&self, component: usize) -> f64 {
        self.per_unit[component]
    }

    fn scalars(&self) -> Vec<String> {
        vec![self.scalar.clone()]
    }
}

/// It damps sound, and leaves a flow without divergence alone.
pub(super) struct BulkViscosity(pub(super) f64);

impl Term for BulkViscosity {
    #[inline(always)]
    fn rate<S: Site>(&self, site: &S) -> S::Value {
        site.divergence_gradient()
    }

    fn factor(&self, _: usize) -> f64 {
        self.0
    }

    fn limits(&self, _: &Envelope) -> Option<TermLimits> {
        Some(TermLimits::default().diffusivity(self.0))
    }
}

/// It draws the velocity to a given one.
pub(super) struct Sponge {
    pub(super) rate: Profile,
    pub(super) velocity: Vec<Profile>,
}

impl Term for Sponge {
    #[inline(always)]
    fn rate<S: Site>(&self, site: &S) -> S::Value {
        site.auxiliary(0) * (site.auxiliary(1) - site.value())
    }

    fn auxiliaries(&self, component: usize) -> Vec<Profile> {
        vec![self.rate.clone(), self.velocity[component].clone()]
    }

    fn limits(&self, envelope: &Envelope) -> Option<TermLimits> {
        Some(TermLimits::default().decay(envelope.auxiliaries[0][1]))
    }
}
