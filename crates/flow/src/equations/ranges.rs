//! The place at which a term is asked for bounds on its rate, and not for a value.

use std::cell::Cell;

use staggerflow_closures::Site;
use staggerflow_mesh::{Interval, Region};

/// Anywhere in the box, with each input anywhere in its range. Nothing is known of derivatives.
pub(crate) struct Anywhere<'a> {
    pub(crate) region: Region,
    pub(crate) speed: f64,
    pub(crate) value: Interval,
    /// By the term's own numbers: a scalar with its datum, and an auxiliary field.
    pub(crate) scalar: &'a dyn Fn(usize) -> (Interval, f64),
    pub(crate) auxiliary: &'a dyn Fn(usize) -> Interval,
    /// The time is a plain number, so a term that reads it has no bound.
    pub(crate) has_read_time: Cell<bool>,
}

impl Site for Anywhere<'_> {
    type Value = Interval;

    fn component(&self) -> usize {
        0
    }

    fn time(&self) -> f64 {
        self.has_read_time.set(true);
        self.region[3].least()
    }

    fn position(&self, axis: usize) -> Interval {
        self.region[..3].get(axis).copied().unwrap_or(Interval::ALL)
    }

    fn value(&self) -> Interval {
        self.value
    }

    fn laplacian(&self) -> Interval {
        Interval::ALL
    }

    fn velocity(&self, _: usize) -> Interval {
        Interval::new(-self.speed, self.speed)
    }

    fn velocity_gradient(&self, _: usize, _: usize) -> Interval {
        Interval::ALL
    }

    fn divergence_gradient(&self) -> Interval {
        0.0.into()
    }

    fn scalar(&self, number: usize) -> Interval {
        let (stored, datum) = (self.scalar)(number);
        stored + datum
    }

    fn stored_scalar(&self, number: usize) -> Interval {
        (self.scalar)(number).0
    }

    fn scalar_gradient(&self, _: usize, _: usize) -> Interval {
        Interval::ALL
    }

    fn auxiliary(&self, number: usize) -> Interval {
        (self.auxiliary)(number)
    }
}
