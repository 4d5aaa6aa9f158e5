//! What a stage's tendency is about to be added to, which the walls need afterwards.

use staggerflow_engine::raw::{AnyPoint, Buffer, Note, Notes, PointKernel};
use staggerflow_mesh::Real;

/// In a step from one field into another.
#[derive(Clone, Copy)]
pub(crate) enum Base {
    Zero,
    /// The input, and this part of the way from the old result to that.
    Input(Option<f64>),
    /// The mean of the two.
    Mean,
}

/// An entry that has a note of its own.
pub(super) trait Numbered {
    fn number(&self) -> usize;
}

pub(super) struct Keep<'a, T> {
    pub(super) base: Base,
    pub(super) fields: [&'a Buffer<T>; 2],
    pub(super) notes: &'a Notes,
}

impl<T: Real, E: Numbered, const D: usize> PointKernel<T, E, D> for Keep<'_, T> {
    #[inline(always)]
    fn run<P: AnyPoint<T, E, D>>(&mut self, point: P) {
        let (here, to) = (point.get(self.fields[0]), self.fields[1]);
        point.note(self.notes, 0, |entry| Some(entry.number())).set(match self.base {
            Base::Zero => 0.0.into(),
            Base::Input(None) => here,
            Base::Input(Some(carry)) => here + (here - point.get(to)) * carry,
            Base::Mean => (here + point.get(to)) * 0.5,
        });
    }
}
