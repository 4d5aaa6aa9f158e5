//! The kernels of the pressure's operators, and of sums of registers.

use staggerflow_engine::Pack;
use staggerflow_engine::raw::{Block, Buffer, Kernel, Packs, Strips, strips};
use staggerflow_mesh::{Real, for_axes, stencil};
use staggerflow_rk::Scheme;

use crate::equations::{DragStep, Equations, Operand, State};

/// Takes `dt` times the gradient of a pressure from a velocity. With a step of the walls' drag, that weighs it.
pub(crate) fn subtract_gradient<T: Real, const D: usize>(
    on: &Equations<T, D>,
    velocity: &[Buffer<T>],
    dt: f64,
    pressure: &Buffer<T>,
    drag_step: Option<DragStep>,
    block: Block<D>,
) {
    on.sweeper.apply_near(SubtractGradient { velocity, pressure, dt }, block);
    if let Some(bodies) = &on.bodies {
        bodies.push(&on.sweeper, &Operand::Field(pressure), velocity, dt, block, drag_step);
    }
}

/// The divergence of a velocity, as any bodies leave it.
pub(crate) fn divergence<T: Real, const D: usize>(
    on: &Equations<T, D>,
    velocity: &[Buffer<T>],
    to: &Buffer<T>,
    block: Block<D>,
) {
    on.sweeper.apply_near(Divergence { velocity, scale: 1.0, to }, block);
    if let Some(bodies) = &on.bodies {
        bodies.correct_divergence(&on.sweeper, velocity, to, 1.0, block);
    }
}

pub(super) struct Divergence<'a, T> {
    pub(super) velocity: &'a [Buffer<T>],
    pub(super) scale: f64,
    pub(super) to: &'a Buffer<T>,
}

impl<T: Real, const D: usize, const R: usize> Kernel<T, D, R> for Divergence<'_, T> {
    type Output = ();

    #[inline(always)]
    fn run<P: Pack<Scalar = T>>(self, packs: impl Packs<P, D, R>) {
        let block = packs.block();
        let (velocity, to, scale) =
            (strips(self.velocity, block), self.to.strip(block), P::from(self.scale));
        packs.for_each(
            #[inline(always)]
            |slot, spacing| {
                let velocity = slot.in_each(&velocity);
                to.store(slot, stencil::add_divergence(0.0.into(), scale, spacing, &velocity));
            },
        );
    }
}

pub(super) struct SubtractGradient<'a, T> {
    pub(super) velocity: &'a [Buffer<T>],
    pub(super) pressure: &'a Buffer<T>,
    pub(super) dt: f64,
}

impl<T: Real, const D: usize, const R: usize> Kernel<T, D, R> for SubtractGradient<'_, T> {
    type Output = ();

    #[inline(always)]
    fn run<P: Pack<Scalar = T>>(self, packs: impl Packs<P, D, R>) {
        let block = packs.block();
        let (velocity, pressure) = (strips(self.velocity, block), self.pressure.strip(block));
        let scale = P::from(-self.dt);
        packs.for_each(
            #[inline(always)]
            |slot, spacing| {
                let pressure = pressure.around(slot);
                for_axes!(axis in D, {
                    let old = velocity[axis].load(slot);
                    velocity[axis]
                        .store(slot, stencil::add_gradient(old, scale, spacing, &pressure, axis));
                });
            },
        );
    }
}

pub(super) struct AddScaled<'a, T> {
    pub(super) to: &'a Buffer<T>,
    pub(super) scale: f64,
    pub(super) from: &'a Buffer<T>,
}

impl<T: Real, const D: usize> Kernel<T, D, 0> for AddScaled<'_, T> {
    type Output = ();
    const READS_SPACING: bool = false;

    #[inline(always)]
    fn run<P: Pack<Scalar = T>>(self, packs: impl Packs<P, D, 0>) {
        let (to, from, scale) =
            (self.to.strip(packs.block()), self.from.strip(packs.block()), P::from(self.scale));
        packs.for_each(
            #[inline(always)]
            |slot, _| to.store(slot, from.load(slot).mul_add(scale, to.load(slot))),
        );
    }
}

pub(super) struct Combine<'a, T, const D: usize> {
    pub(super) first: &'a Buffer<T>,
    pub(super) changes: &'a [State<T, D>],
    pub(super) field: usize,
    pub(super) weights: &'a [f64],
    pub(super) to: &'a Buffer<T>,
}

impl<T: Real, const D: usize> Kernel<T, D, 0> for Combine<'_, T, D> {
    type Output = ();
    const READS_SPACING: bool = false;

    #[inline(always)]
    fn run<P: Pack<Scalar = T>>(self, packs: impl Packs<P, D, 0>) {
        let (Self { first, changes, field, weights, to }, block) = (self, packs.block());
        let change = |stage: usize| (weights[stage] != 0.0).then(|| &changes[stage][field]);
        let changes = Strips::<T, D, { Scheme::MAX_STAGES }>::new(block, weights.len(), change);
        let (first, to) = (first.strip(block), to.strip(block));
        packs.for_each(
            #[inline(always)]
            |slot, _| {
                let mut sum = P::from(0.0);
                for stage in 0..weights.len() {
                    if let Some(change) = changes.get(stage) {
                        sum = change.load(slot).mul_add(P::from(weights[stage]), sum);
                    }
                }
                to.store(slot, first.load(slot) + sum);
            },
        );
    }
}

/// Sets a field to a sum of multiples of others, among which it may be.
pub(crate) struct Sum<'a, T, const N: usize> {
    pub(crate) terms: [Option<(f64, &'a Buffer<T>)>; N],
    pub(crate) to: &'a Buffer<T>,
}

impl<T: Real, const D: usize, const N: usize> Kernel<T, D, 0> for Sum<'_, T, N> {
    type Output = ();
    const READS_SPACING: bool = false;

    #[inline(always)]
    fn run<P: Pack<Scalar = T>>(self, packs: impl Packs<P, D, 0>) {
        let (count, to) = (
            self.terms.iter().take_while(|term| term.is_some()).count(),
            self.to.strip(packs.block()),
        );
        let fields = Strips::<T, D, N>::new(packs.block(), count, |k| Some(self.terms[k]?.1));
        let weights = self.terms.map(|term| term.map_or(0.0, |(weight, _)| weight));
        packs.for_each(
            #[inline(always)]
            |slot, _| {
                let mut sum = P::from(0.0);
                for (k, &weight) in weights.iter().enumerate() {
                    if let Some(field) = fields.get(k) {
                        sum = field.load(slot).mul_add(P::from(weight), sum);
                    }
                }
                to.store(slot, sum);
            },
        );
    }
}
