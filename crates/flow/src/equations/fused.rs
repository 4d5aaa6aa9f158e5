//! A closure and one force, compiled into the same loop, where they share their loads.

use staggerflow_closures::{Closure, Term};
use staggerflow_engine::Pack;
use staggerflow_engine::raw::{Block, Kernel, Packs};
use staggerflow_mesh::{Real, for_axes};

use super::closure::prepare;
use super::momentum::Momentum;
use super::site::{Job, force_rates};
use super::{Equations, Update};

/// It takes the place of the closure's stage and of the term's loop.
pub(super) trait FusedStage<T, const D: usize>: Send + Sync {
    fn stage(&self, on: &Equations<T, D>, stage: &Update, job: &Job<'_, T, D>, block: Block<D>);
}

impl<T: Real, C: Closure, X: Term, const D: usize> FusedStage<T, D> for (C, X) {
    fn stage(&self, on: &Equations<T, D>, stage: &Update, job: &Job<'_, T, D>, block: Block<D>) {
        let momentum = prepare(&self.0, on, stage, [job.y, job.z], block);
        on.sweeper.apply(Fused { pair: self, momentum, job }, block);
    }
}

struct Fused<'a, T, C, X, const D: usize> {
    pair: &'a (C, X),
    momentum: Momentum<'a, T, C, D>,
    job: &'a Job<'a, T, D>,
}

impl<T: Real, C: Closure, X: Term, const D: usize> Kernel<T, D, 1> for Fused<'_, T, C, X, D> {
    type Output = ();

    #[inline(always)]
    fn run<P: Pack<Scalar = T>>(self, packs: impl Packs<P, D, 1>) {
        self.run_with(self.pair, packs);
    }

    /// As for `Momentum`, so that the constants of both leave the loop.
    #[inline(always)]
    fn launch<P: Pack<Scalar = T>>(self, packs: impl Packs<P, D, 1>) {
        let (pair, rest) = (self.pair, &(self, packs));
        P::vectorize(
            #[inline(always)]
            move || rest.0.run_with::<P>(pair, rest.1),
        );
    }
}

impl<T: Real, C: Closure, X: Term, const D: usize> Fused<'_, T, C, X, D> {
    #[inline(always)]
    fn run_with<P: Pack<Scalar = T>>(&self, pair: &(C, X), packs: impl Packs<P, D, 1>) {
        // Without its branches, the force can share sums with convection.
        match self.job.acts == [true; D] {
            true => self.sweep(pair, Job { acts: [true; D], ..*self.job }, packs),
            false => self.sweep(pair, *self.job, packs),
        }
    }

    /// A copy of the job is known not to change when the loop stores.
    #[inline(always)]
    fn sweep<P: Pack<Scalar = T>>(
        &self,
        (closure, term): &(C, X),
        job: Job<'_, T, D>,
        packs: impl Packs<P, D, 1>,
    ) {
        self.momentum.run_with(
            closure,
            #[inline(always)]
            |pushed: &mut [P; D], velocity, spacing, slot| {
                let rates = force_rates(term, &job, velocity, spacing, slot);
                for_axes!(i in D, {
                    pushed[i] = rates[i].mul_add(P::from(job.scales[i]), pushed[i]);
                });
            },
            packs,
        );
    }
}
