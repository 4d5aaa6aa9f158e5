//! The fields of a flow, by name.

use std::ops::{Deref, DerefMut};

use staggerflow_engine::Pack;
use staggerflow_engine::raw::{AnyCursor, Buffer, CellKernel, Kernel, Packs, Sweeper};
use staggerflow_mesh::Real;

/// The number in a [`State`] of a scalar.
#[inline(always)]
pub(crate) const fn scalar_field<const D: usize>(scalar: usize) -> usize {
    D + 1 + scalar
}

/// One copy of all that is advanced. As a slice it has the fields in the order of the methods below, for what treats
/// them all alike.
pub(crate) struct State<T, const D: usize> {
    fields: Vec<Buffer<T>>,
    scalars: usize,
}

impl<T: Real, const D: usize> State<T, D> {
    pub(super) fn zeros(sweeper: &Sweeper<T, D>, fields: usize, scalars: usize) -> Self {
        Self { fields: (0..fields).map(|_| sweeper.buffer()).collect(), scalars }
    }
}

impl<T, const D: usize> State<T, D> {
    /// Each component lies on the low faces across its axis.
    #[inline(always)]
    pub(crate) fn velocity(&self) -> &[Buffer<T>] {
        &self.fields[..D]
    }

    /// What gives the pressure: a closure's variable, or the projection's last solution.
    #[inline(always)]
    pub(crate) fn variable(&self) -> &Buffer<T> {
        &self.fields[D]
    }

    #[inline(always)]
    pub(crate) fn scalars(&self) -> &[Buffer<T>] {
        &self.fields[scalar_field::<D>(0)..scalar_field::<D>(self.scalars)]
    }

    /// A closure's further variables.
    #[inline(always)]
    pub(crate) fn further(&self) -> &[Buffer<T>] {
        &self.fields[scalar_field::<D>(self.scalars)..]
    }

    /// The last two together.
    pub(crate) fn carried(&self) -> &[Buffer<T>] {
        &self.fields[scalar_field::<D>(0)..]
    }

    pub(crate) fn velocity_and_variable(&mut self) -> (&mut [Buffer<T>], &mut Buffer<T>) {
        let (velocity, rest) = self.fields.split_at_mut(D);
        (velocity, &mut rest[0])
    }

    pub(crate) fn variable_mut(&mut self) -> &mut Buffer<T> {
        self.velocity_and_variable().1
    }
}

impl<T, const D: usize> Deref for State<T, D> {
    type Target = [Buffer<T>];

    #[inline(always)]
    fn deref(&self) -> &[Buffer<T>] {
        &self.fields
    }
}

impl<T, const D: usize> DerefMut for State<T, D> {
    fn deref_mut(&mut self) -> &mut [Buffer<T>] {
        &mut self.fields
    }
}

/// Sets a field to one.
#[derive(Clone, Copy)]
pub(crate) struct Ones<'a, T>(pub(crate) &'a Buffer<T>);

impl<T: Real, const D: usize> CellKernel<T, D> for Ones<'_, T> {
    #[inline(always)]
    fn run<C: AnyCursor<T, D>>(self, cell: C) {
        cell.set(self.0, 1.0.into());
    }
}

/// Multiplies a field by a number.
pub(super) struct Scale<'a, T>(pub(super) &'a Buffer<T>, pub(super) f64);

impl<T: Real, const D: usize> Kernel<T, D, 0> for Scale<'_, T> {
    type Output = ();
    const READS_SPACING: bool = false;

    #[inline(always)]
    fn run<P: Pack<Scalar = T>>(self, packs: impl Packs<P, D, 0>) {
        let (field, factor) = (self.0.strip(packs.block()), P::from(self.1));
        packs.for_each(
            #[inline(always)]
            |slot, _| field.store(slot, field.load(slot) * factor),
        );
    }
}
