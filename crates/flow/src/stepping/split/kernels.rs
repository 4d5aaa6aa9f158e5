//! The loops of the split's sound.

use staggerflow_engine::Pack;
use staggerflow_engine::raw::{Buffer, Kernel, Packs, per_axis, strips};
use staggerflow_mesh::stencil::{self, Offset, Samples};
use staggerflow_mesh::{Location, Real};

use super::{DAMPING, Sound, States};

#[derive(Clone, Copy)]
struct Difference<S>(S, S);

impl<P: Pack, S: Samples<P>> Samples<P> for Difference<S> {
    #[inline(always)]
    fn at(&self, offset: Offset) -> P {
        self.0.at(offset) - self.1.at(offset)
    }
}

/// Finds `P(y) - P(y*)` in `felt` and `P(w) - P(y)` in `rise`, and leaves their first values.
pub(super) struct StartWaves<'a, T, const D: usize> {
    pub(super) sound: &'a Sound<T, D>,
    pub(super) states: States<'a, T, D>,
    pub(super) substep: f64,
    pub(super) substeps: usize,
}

impl<T: Real, const D: usize, const R: usize> Kernel<T, D, R> for StartWaves<'_, T, D> {
    type Output = ();

    #[inline(always)]
    fn run<P: Pack<Scalar = T>>(self, packs: impl Packs<P, D, R>) {
        let block = packs.block();
        let Self { sound, states: States { first, frozen, new }, substep, substeps } = self;
        let [first_u, frozen_u, new_u] =
            [strips(first, block), strips(frozen, block), strips(new, block)];
        let variable = new.variable().strip(block);
        let (felt, rise) = (sound.felt[0].strip(block), sound.rise.strip(block));
        let (source, sum) = (sound.source.strip(block), sound.sum.strip(block));
        let stiffness = sound.stiffness.field.as_ref().map(|field| field.strip(block));
        let (constant, share) = (P::from(sound.stiffness.greatest), (substeps as f64).recip());
        let per_pressure = sound.stiffness.response.compliance;
        packs.for_each(
            #[inline(always)]
            |slot, spacing| {
                let departure: [_; D] =
                    per_axis(|a| Difference(first_u[a].around(slot), frozen_u[a].around(slot)));
                let change: [_; D] =
                    per_axis(|a| Difference(new_u[a].around(slot), first_u[a].around(slot)));
                let (first_departure, predicted_rise) = (felt.load(slot), rise.load(slot));
                // The prediction's own departure is taken out here, and the true one put in at the end.
                variable.store(
                    slot,
                    variable.load(slot) - (first_departure + predicted_rise) * per_pressure,
                );
                let squeeze = match stiffness {
                    Some(field) => field.load(slot),
                    None => constant,
                } * -substep;
                let frozen_rise = predicted_rise * share;
                let first_rise = stencil::add_divergence(frozen_rise, squeeze, spacing, &departure);
                let first_felt = first_departure + first_rise * DAMPING;
                source.store(
                    slot,
                    stencil::add_divergence(P::from(0.0), squeeze * share, spacing, &change),
                );
                rise.store(slot, first_rise);
                felt.store(slot, first_felt);
                sum.store(slot, first_felt * 0.5);
            },
        );
    }
}

pub(super) struct Substep<'a, T, const D: usize, const IS_PLAIN: bool> {
    pub(super) sound: &'a Sound<T, D>,
    pub(super) substep: f64,
    pub(super) index: usize,
    pub(super) is_last: bool,
}

impl<T: Real, const D: usize, const IS_PLAIN: bool, const R: usize> Kernel<T, D, R>
    for Substep<'_, T, D, IS_PLAIN>
{
    type Output = ();
    // The general spacing serves the other cases, which saves build time.
    const READS_SPACING: bool = IS_PLAIN;

    #[inline(always)]
    fn run<P: Pack<Scalar = T>>(self, packs: impl Packs<P, D, R>) {
        let block = packs.block();
        let Self { sound, substep, index, is_last } = self;
        let (old, new) =
            (sound.felt[index % 2].strip(block), sound.felt[1 - index % 2].strip(block));
        let (rise, source, sum) =
            (sound.rise.strip(block), sound.source.strip(block), sound.sum.strip(block));
        // Verlet's first and last kicks are half ones.
        let kick = if index == 0 { 0.5 } else { 1.0 };
        let field = sound.stiffness.field.as_ref().map(|field| field.strip(block));
        let constant = sound.stiffness.unit();
        let (kick, scale) = (P::from(kick), P::from(kick * substep * substep * constant));
        // The sum takes two substeps at a time, which halves its traffic.
        let is_summed = index % 2 == 1 || is_last;
        let (old_weight, new_weight) =
            (P::from((index % 2) as f64), P::from(if is_last { 0.5 } else { 1.0 }));
        packs.for_each(
            #[inline(always)]
            |slot, spacing| {
                let (felt, old_rise) = (old.load(slot), rise.load(slot));
                let forced = source.load(slot).mul_add(kick, old_rise);
                let new_rise = if const { IS_PLAIN } {
                    stencil::add_laplacian(
                        forced,
                        scale,
                        spacing,
                        &old.around(slot),
                        Location::Center,
                    )
                } else {
                    let scale =
                        if let Some(field) = field { scale * field.load(slot) } else { scale };
                    stencil::add_wave_operator(forced, scale, spacing, &old.around(slot))
                };
                let new_felt = new_rise
                    .mul_add((1.0 + DAMPING).into(), old_rise.mul_add((-DAMPING).into(), felt));
                if is_summed {
                    sum.store(
                        slot,
                        new_felt.mul_add(new_weight, felt.mul_add(old_weight, sum.load(slot))),
                    );
                }
                rise.store(slot, new_rise);
                new.store(slot, new_felt);
            },
        );
    }
}

pub(super) struct EndWaves<'a, T, const D: usize> {
    pub(super) sound: &'a Sound<T, D>,
    pub(super) variable: &'a Buffer<T>,
    pub(super) felt: &'a Buffer<T>,
}

impl<T: Real, const D: usize> Kernel<T, D, 0> for EndWaves<'_, T, D> {
    type Output = ();
    const READS_SPACING: bool = false;

    #[inline(always)]
    fn run<P: Pack<Scalar = T>>(self, packs: impl Packs<P, D, 0>) {
        let block = packs.block();
        let variable = self.variable.strip(block);
        let (felt, rise) = (self.felt.strip(block), self.sound.rise.strip(block));
        let per_pressure = P::from(self.sound.stiffness.response.compliance);
        packs.for_each(
            #[inline(always)]
            |slot, _| {
                let departure = felt.load(slot) - rise.load(slot) * DAMPING;
                variable.store(slot, departure.mul_add(per_pressure, variable.load(slot)));
            },
        );
    }
}
