//! Hands what a step has carried beyond a scalar's bound to the neighbours that have room for it.

use std::slice;

use staggerflow_engine::Pack;
use staggerflow_engine::raw::{Buffer, Kernel, Packs, Sparse};
use staggerflow_mesh::stencil::{Factor, HERE, Samples, Spacing};
use staggerflow_mesh::{Location, Number, Real, for_axes};

use super::{Assign, Equations, Moment};

/// A full cell still has this part of the scalar's range as room, so that it passes an excess on.
const LEAST_ROOM: f64 = 1e-3;

/// One round of it, which conserves the scalar's total.
#[derive(Clone, Copy)]
pub(crate) struct Redistribution<'a, T> {
    pub(crate) values: &'a Buffer<T>,
    /// Two fields of scratch space.
    pub(crate) scratch: &'a [Buffer<T>],
    pub(crate) bound: f64,
    /// The width of the scalar's range, negative if the bound is the lower one.
    pub(crate) outward: f64,
}

impl<T: Real> Redistribution<'_, T> {
    /// It leaves the scalar's ghosts and halos invalid.
    pub(crate) fn run<const D: usize>(self, on: &Equations<T, D>) {
        let (sweeper, domain) = (&on.sweeper, &on.sweeper.domain);
        let axes = domain.grid().axes();
        let densities = std::array::from_fn(|a| axes[a].cells() as f64 / axes[a].length());
        let kernel = |pass| Pass::<T, D> {
            spill: self,
            pass,
            densities,
            capacities: on.capacities.as_ref(),
        };
        sweeper.sweep(&[], 1, &|_, block| sweeper.apply(kernel(0), block));
        self.shut_walls(on);
        let inputs = [slice::from_ref(self.values), &self.scratch[..1], on.capacities.as_slice()];
        sweeper.sweep(&inputs, 3, &|pass, block| {
            if pass > 0 {
                sweeper.apply(kernel(pass), block);
            }
            if pass < 2 {
                // A ghost that mirrors its cell gives it back what it is given.
                on.level_ghosts.fill(sweeper, &self.scratch[pass..=pass], block, Moment::At(0.0));
            }
        });
    }

    /// A cell on a body has no room, so that nothing passes through a thin wall.
    fn shut_walls<const D: usize>(self, on: &Equations<T, D>) {
        let (domain, Some(bodies)) = (&on.sweeper.domain, &on.bodies) else { return };
        let cells = bodies.masks.near(Location::Center, [1; D]).into_iter();
        let touched = cells.filter(|&index| {
            domain.owns(index) && bodies.masks.is_touched(Location::Center, index)
        });
        let touched = Sparse::new(domain, touched.map(|index| (index, ())));
        on.sweeper.visit_points(&touched, Assign(None, &self.scratch[0]), on.sweeper.whole());
    }
}

/// The first finds each cell's room, the second what it gives for a unit of that, and the third the result.
struct Pass<'a, T, const D: usize> {
    spill: Redistribution<'a, T>,
    pass: usize,
    /// Volumes are taken in average cells, which `f32` holds in any units.
    densities: [f64; D],
    capacities: Option<&'a Buffer<T>>,
}

#[inline(always)]
fn sum_around<V: Number, const D: usize>(field: &impl Samples<V>) -> V {
    let mut sum = V::from(0.0);
    for_axes!(axis in D, {
        sum = sum + field.at(HERE.moved(axis, -1)) + field.at(HERE.moved(axis, 1));
    });
    sum
}

impl<T: Real, const D: usize> Kernel<T, D, 1> for Pass<'_, T, D> {
    type Output = ();
    const READS_SPACING: bool = false;

    #[inline(always)]
    fn run<P: Pack<Scalar = T>>(self, packs: impl Packs<P, D, 1>) {
        let (block, Redistribution { values, scratch, bound, outward }) =
            (packs.block(), self.spill);
        let (values, rooms, shares) =
            (values.strip(block), scratch[0].strip(block), scratch[1].strip(block));
        let capacities = self.capacities.map(|field| field.strip(block));
        let (zero, bound, per_range) = (P::from(0.0), P::from(bound), P::from(outward.recip()));
        packs.for_each(
            #[inline(always)]
            |slot, spacing| {
                let here = values.load(slot);
                let beyond = (here - bound) * per_range;
                if self.pass == 0 {
                    return rooms.store(slot, (-beyond).max(zero) + LEAST_ROOM);
                }
                let mut volume = P::from(1.0);
                if let Some(capacities) = capacities {
                    volume = capacities.load(slot);
                }
                for_axes!(axis in D, {
                    volume = volume * (spacing.get(axis, Factor::Width) * self.densities[axis]);
                });
                if self.pass == 1 {
                    let room = sum_around::<P, D>(&rooms.around(slot));
                    let share = zero.if_less(room, beyond.max(zero) * volume / room, zero);
                    return shares.store(slot, share);
                }
                let kept = zero.if_less(shares.load(slot), bound, here);
                let taken = sum_around::<P, D>(&shares.around(slot)) * rooms.load(slot)
                    / zero.if_less(volume, volume, P::from(1.0));
                values.store(slot, taken.mul_add(outward.into(), kept));
            },
        );
    }
}
