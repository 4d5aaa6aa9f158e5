//! The safe way in: one field, and one stencil that is applied to it again and again.
#![allow(unsafe_code)]

use staggerflow_mesh::stencil::{Samples, Spacing};
use staggerflow_mesh::{Field, Location, Number, Partition, Real};

use crate::domain::MAX_REACH;
use crate::metric::EITHER_HIGH;
use crate::pipeline::MOST_PASSES;
use crate::raw::{
    Block, Buffer, Cursor, Domain, Kernel, Packs, Row, STEPS_PER_FLUSH, Sweeper, faintest,
};
use crate::{Pack, VectorWidth};

/// A cell's next value, from the values up to `REACH` cells away along each axis.
pub trait Update<const REACH: usize>: Sync {
    /// The next value. It must be `#[inline(always)]`, and panics if it reads beyond its reach.
    fn next<V: Number, const D: usize>(&self, at: &impl Spacing<V, D>, old: &impl Samples<V>) -> V;
}

/// A field of values at cell centres under an [`Update`].
///
/// A periodic axis wraps around, and the end of a bounded one is a mirror. With a reach of 3 or more
/// the stencils are of the grid's order, and otherwise of the second. Now and then, values that are
/// nearly subnormal are set to zero.
pub struct Iteration<T, U, const D: usize, const REACH: usize> {
    sweeper: Sweeper<T, D>,
    update: U,
    /// The present values, and room for the next.
    registers: [Buffer<T>; 2],
    steps_to_flush: usize,
}

impl<T: Real, U: Update<REACH>, const D: usize, const REACH: usize> Iteration<T, U, D, REACH> {
    /// Starts from a field, whose values are taken to be those of the cells with their indices.
    pub fn new(field: &Field<T, D>, update: U) -> Self {
        const { assert!(REACH <= MAX_REACH, "the reach is too long") };
        // SAFETY: the passes of `sweep` keep the rules, and an update cannot get at a buffer.
        let domain = unsafe {
            Domain::new::<T>(Partition::whole(field.grid()), [false; D], REACH.max(1), 1)
        };
        let sweeper = Sweeper::new(domain, VectorWidth::widest());
        let this = Self {
            registers: [sweeper.buffer(), sweeper.buffer()],
            sweeper,
            update,
            steps_to_flush: 0,
        };
        for index in field.grid().indices(Location::Center) {
            this.cell(index).set(&this.registers[0], field[index].as_f64());
        }
        this.sweeper.sweep(&[], 1, &|_, block| {
            fill_ghosts(&this.sweeper.domain, &this.registers[0], block)
        });
        this
    }

    /// Applies the update this many times.
    pub fn advance(&mut self, mut steps: usize) {
        let per_sweep = self.sweeper.passes_per_sweep(1, 2, MOST_PASSES);
        while steps > 0 {
            if self.steps_to_flush == 0 {
                self.sweeper.flush(&self.registers[0], faintest::<T>(0.0));
                self.steps_to_flush = STEPS_PER_FLUSH as usize;
            }
            let passes = per_sweep.min(steps).min(self.steps_to_flush);
            (steps, self.steps_to_flush) = (steps - passes, self.steps_to_flush - passes);
            self.sweeper.sweep(&[], passes, &|pass, block| {
                let (from, to) = (&self.registers[pass % 2], &self.registers[1 - pass % 2]);
                let kernel = Pass { update: &self.update, from, to };
                if const { REACH >= 3 } && self.sweeper.domain.order.is_high() {
                    self.sweeper.apply_with::<_, REACH, EITHER_HIGH>(kernel, block);
                } else {
                    self.sweeper.apply::<_, REACH>(kernel, block);
                }
                fill_ghosts(&self.sweeper.domain, to, block);
            });
            self.registers.rotate_left(passes % 2);
        }
    }

    /// A copy of the present values.
    pub fn field(&self) -> Field<T, D> {
        let grid = self.sweeper.domain.grid();
        let mut field = Field::zeros(grid, Location::Center);
        for index in grid.indices(Location::Center) {
            field[index] = T::of(self.cell(index).get(&self.registers[0]));
        }
        field
    }

    fn cell(&self, index: [usize; D]) -> Cursor<'_, D> {
        let domain = &self.sweeper.domain;
        Cursor::new(domain, domain.row(domain.local(index), 1), 0)
    }
}

fn fill_ghosts<T: Real, const D: usize>(domain: &Domain<D>, values: &Buffer<T>, block: Block<D>) {
    block.rows().for_each(|row| copy_to_ghosts(domain, values, row, 0));
}

/// Copies a row to its images along this axis and the later ones. Images of images make the corners.
fn copy_to_ghosts<T: Real, const D: usize>(
    domain: &Domain<D>,
    values: &Buffer<T>,
    row: Row<D>,
    axis: usize,
) {
    if axis == D {
        return;
    }
    copy_to_ghosts(domain, values, row, axis + 1);
    let (cells, reach) = (domain.cells[axis] as isize, domain.reach as isize);
    for ghost in (-reach..0).chain(cells..cells + reach) {
        let source = domain.grid().axes()[axis].mirror(ghost, false) as isize;
        if let Some(original) = row.at(axis, source) {
            let image = original.moved(axis, ghost - source);
            values.copy_from(image.offset, values, original.offset, original.len);
            copy_to_ghosts(domain, values, image, axis + 1);
        }
    }
}

struct Pass<'a, T, U> {
    update: &'a U,
    from: &'a Buffer<T>,
    to: &'a Buffer<T>,
}

impl<T: Real, U: Update<REACH>, const D: usize, const REACH: usize> Kernel<T, D, REACH>
    for Pass<'_, T, U>
{
    type Output = ();

    #[inline(always)]
    fn run<P: Pack<Scalar = T>>(self, packs: impl Packs<P, D, REACH>) {
        let (from, to) = (self.from.strip(packs.block()), self.to.strip(packs.block()));
        packs.for_each(
            #[inline(always)]
            |slot, at| to.store(slot, self.update.next::<P, D>(at, &from.around(slot))),
        );
    }
}
