//! A subgrid model, compiled into a loop and then stripped of its type.

use std::sync::Arc;
use std::{any, fmt};

use staggerflow_closures::inlining::is_eddy_viscosity_inlined;
use staggerflow_closures::{EddyViscosity, Resolved};
use staggerflow_engine::Pack;
use staggerflow_engine::raw::{Block, Buffer, Kernel, Packs, Place, strips};
use staggerflow_mesh::stencil::{self, Factor, Spacing};
use staggerflow_mesh::{Location, Real, for_axes};

use super::{Eddies, Equations};

type On<'a, T, const D: usize> = (&'a Equations<T, D>, &'a Eddies<T, D>);

trait Compiled<T, const D: usize>: Send + Sync {
    fn evaluate(&self, on: On<'_, T, D>, velocity: &[Buffer<T>], block: Block<D>);
}

impl<T: Real, M: EddyViscosity, const D: usize> Compiled<T, D> for M {
    fn evaluate(&self, (on, eddies): On<'_, T, D>, velocity: &[Buffer<T>], block: Block<D>) {
        let viscosity = on.medium.viscosity();
        on.sweeper.apply(Evaluate { model: self, eddies, velocity, viscosity }, block);
    }
}

#[derive(Clone)]
pub(crate) struct EddyModel<T, const D: usize> {
    compiled: Arc<dyn Compiled<T, D>>,
    /// The name of its type, if it is not sure to be inlined.
    pub(crate) not_inlined: Option<&'static str>,
    /// Whether it acts in space, but on no plane flow without divergence if the cells are square.
    pub(crate) vanishes_in_plane: bool,
}

impl<T: Real, const D: usize> EddyModel<T, D> {
    pub(crate) fn new<M: EddyViscosity>(model: M) -> Self {
        let not_inlined = (!is_eddy_viscosity_inlined(&model)).then(any::type_name::<M>);
        let at = |gradient| model.viscosity(&Resolved::new(gradient, 1.0));
        let in_plane = |[a, b, c]: [f64; 3]| at([[a, b, 0.0], [c, -a, 0.0], [0.0; 3]]);
        let in_space = at([[-1.0, 0.2, 0.0], [0.1, 0.4, 0.3], [0.0, 0.1, 0.6]]);
        let vanishes_in_plane = [[0.7, 0.3, -0.2], [-0.4, 1.0, 0.6], [0.1, -0.9, 0.8]]
            .into_iter()
            .all(|gradient| in_plane(gradient) < 1e-12 * in_space);
        Self { compiled: Arc::new(model), not_inlined, vanishes_in_plane }
    }

    pub(super) fn evaluate(&self, on: On<'_, T, D>, velocity: &[Buffer<T>], block: Block<D>) {
        self.compiled.evaluate(on, velocity, block);
    }
}

impl<T, const D: usize> fmt::Debug for EddyModel<T, D> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("EddyViscosity")
    }
}

struct Evaluate<'a, T, M, const D: usize> {
    model: &'a M,
    eddies: &'a Eddies<T, D>,
    velocity: &'a [Buffer<T>],
    viscosity: f64,
}

impl<T: Real, M: EddyViscosity, const D: usize> Kernel<T, D, 1> for Evaluate<'_, T, M, D> {
    type Output = ();

    #[inline(always)]
    fn run<P: Pack<Scalar = T>>(self, packs: impl Packs<P, D, 1>) {
        self.run_with(self.model, packs);
    }

    /// As for `Momentum`, so that the model's constants leave the loop.
    #[inline(always)]
    fn launch<P: Pack<Scalar = T>>(self, packs: impl Packs<P, D, 1>) {
        let (model, rest) = (self.model, &(self, packs));
        P::vectorize(
            #[inline(always)]
            move || rest.0.run_with::<P>(model, rest.1),
        );
    }
}

impl<T: Real, M: EddyViscosity, const D: usize> Evaluate<'_, T, M, D> {
    #[inline(always)]
    fn run_with<P: Pack<Scalar = T>>(&self, model: &M, packs: impl Packs<P, D, 1>) {
        let (block, viscosity) = (packs.block(), self.viscosity);
        let (velocity, to) = (strips(self.velocity, block), self.eddies.viscosity.strip(block));
        let Eddies { roots, wall_distances, .. } = self.eddies;
        let ahead = if D == 2 { block.count } else { 1 };
        packs.for_each(
            #[inline(always)]
            |slot, spacing| {
                // A model's roots leave the memory idle, so this loop fetches for the one before it.
                for_axes!(i in D, { velocity[i].prefetch(slot, ahead + 1) });
                to.prefetch(slot, ahead);
                let (u, mut gradient) = (slot.in_each::<D>(&velocity), [[P::from(0.0); 3]; 3]);
                let (mut size, mut distance) = (spacing.along(0, &roots[0]), spacing.along(0, &wall_distances[0]));
                for axis in 1..D {
                    size = size * spacing.along(axis, &roots[axis]);
                    distance = distance.min(spacing.along(axis, &wall_distances[axis]));
                }
                for_axes!(i in D, {
                    for_axes!(j in D, {
                        let face = Location::Face(i);
                        gradient[i][j] = stencil::derivative(spacing, &u[i], face, Location::Center, j);
                    });
                });
                let mut cell = Resolved::new(gradient, size);
                (cell.wall_distance, cell.molecular_viscosity) = (distance, viscosity);
                for_axes!(axis in D, {
                    cell.widths[axis] = spacing.get(axis, Factor::Width);
                });
                to.store(slot, model.viscosity(&cell));
            },
        );
    }
}
