use crate::point::along;
use crate::{MAX_TERM_INPUTS, Number, Site};

/// A [`Site`] of plain numbers: to test a term, or to call one from a solver of your own.
///
/// Each field is what the method of its name returns. Scalars have no datum.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
#[allow(missing_docs, reason = "they are the methods of `Site`")]
pub struct Spot<V = f64> {
    pub component: usize,
    pub time: f64,
    pub position: [V; 3],
    pub value: V,
    pub laplacian: V,
    pub velocity: [V; 3],
    pub velocity_gradient: [[V; 3]; 3],
    pub divergence_gradient: V,
    pub scalar: [V; MAX_TERM_INPUTS],
    pub scalar_gradient: [[V; 3]; MAX_TERM_INPUTS],
    pub auxiliary: [V; MAX_TERM_INPUTS],
}

/// Everything is zero.
impl<V: Number> Default for Spot<V> {
    fn default() -> Self {
        let zero = V::from(0.0);
        Self {
            component: 0,
            time: 0.0,
            position: [zero; 3],
            value: zero,
            laplacian: zero,
            velocity: [zero; 3],
            velocity_gradient: [[zero; 3]; 3],
            divergence_gradient: zero,
            scalar: [zero; MAX_TERM_INPUTS],
            scalar_gradient: [[zero; 3]; MAX_TERM_INPUTS],
            auxiliary: [zero; MAX_TERM_INPUTS],
        }
    }
}

fn named<V: Number>(value: Option<&V>) -> V {
    value.copied().unwrap_or(V::from(f64::NAN))
}

impl<V: Number> Site for Spot<V> {
    type Value = V;

    fn component(&self) -> usize {
        self.component
    }

    fn time(&self) -> f64 {
        self.time
    }

    fn position(&self, axis: usize) -> V {
        along(&self.position, axis)
    }

    fn value(&self) -> V {
        self.value
    }

    fn laplacian(&self) -> V {
        self.laplacian
    }

    fn velocity(&self, axis: usize) -> V {
        along(&self.velocity, axis)
    }

    fn velocity_gradient(&self, component: usize, axis: usize) -> V {
        self.velocity_gradient.get(component).map_or(V::from(0.0), |row| along(row, axis))
    }

    fn divergence_gradient(&self) -> V {
        self.divergence_gradient
    }

    fn scalar(&self, number: usize) -> V {
        named(self.scalar.get(number))
    }

    fn stored_scalar(&self, number: usize) -> V {
        self.scalar(number)
    }

    fn scalar_gradient(&self, number: usize, axis: usize) -> V {
        named(self.scalar_gradient.get(number).map(|row| along(row, axis)).as_ref())
    }

    fn auxiliary(&self, number: usize) -> V {
        named(self.auxiliary.get(number))
    }
}
