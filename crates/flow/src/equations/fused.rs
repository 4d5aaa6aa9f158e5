//! A closure and one force, compiled into the same loop, where they share their loads.

use std::sync::Arc;

use staggerflow_closures::{Closure, Gpe, Term};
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

/// A closure and a term, behind one reference.
trait Pair: Send + Sync {
    type Closure: Closure;
    type Term: Term;
    /// What the loop is given a reference to, and so knows not to change.
    type Constant;

    fn closure(&self) -> &Self::Closure;
    fn constant(&self) -> &Self::Constant;
    /// `closure` is this pair's.
    fn with<R>(
        constant: &Self::Constant,
        closure: &Self::Closure,
        work: impl FnOnce(&Self::Closure, &Self::Term) -> R,
    ) -> R;
}

impl<C: Closure, X: Term> Pair for (C, X) {
    type Closure = C;
    type Term = X;
    type Constant = Self;

    fn closure(&self) -> &C {
        &self.0
    }

    #[inline(always)]
    fn constant(&self) -> &Self {
        self
    }

    #[inline(always)]
    fn with<R>((closure, term): &Self, _: &C, work: impl FnOnce(&C, &X) -> R) -> R {
        work(closure, term)
    }
}

/// A term that was given before its closure was known. It is compiled with the default one, in case that is it.
pub(super) struct WithGpe<X>(pub(super) Gpe, pub(super) Arc<X>);

impl<X: Term> Pair for WithGpe<X> {
    type Closure = Gpe;
    type Term = X;
    type Constant = X;

    fn closure(&self) -> &Gpe {
        &self.0
    }

    #[inline(always)]
    fn constant(&self) -> &X {
        &self.1
    }

    #[inline(always)]
    fn with<R>(term: &X, closure: &Gpe, work: impl FnOnce(&Gpe, &X) -> R) -> R {
        work(&{ *closure }, term)
    }
}

impl<T: Real, B: Pair, const D: usize> FusedStage<T, D> for B {
    fn stage(&self, on: &Equations<T, D>, stage: &Update, job: &Job<'_, T, D>, block: Block<D>) {
        let momentum = prepare(self.closure(), on, stage, [job.y, job.z], block);
        on.sweeper.apply(Fused { pair: self, momentum, job }, block);
    }
}

struct Fused<'a, T, B: Pair, const D: usize> {
    pair: &'a B,
    momentum: Momentum<'a, T, B::Closure, D>,
    job: &'a Job<'a, T, D>,
}

impl<T: Real, B: Pair, const D: usize> Kernel<T, D, 1> for Fused<'_, T, B, D> {
    type Output = ();

    #[inline(always)]
    fn run<P: Pack<Scalar = T>>(self, packs: impl Packs<P, D, 1>) {
        self.run_with(self.pair.constant(), packs);
    }

    /// As for `Momentum`, so that the constants of both leave the loop.
    #[inline(always)]
    fn launch<P: Pack<Scalar = T>>(self, packs: impl Packs<P, D, 1>) {
        let (constant, rest) = (self.pair.constant(), &(self, packs));
        P::vectorize(
            #[inline(always)]
            move || rest.0.run_with::<P>(constant, rest.1),
        );
    }
}

impl<T: Real, B: Pair, const D: usize> Fused<'_, T, B, D> {
    #[inline(always)]
    fn run_with<P: Pack<Scalar = T>>(&self, constant: &B::Constant, packs: impl Packs<P, D, 1>) {
        B::with(
            constant,
            self.momentum.closure,
            // Without its branches, the force can share sums with convection.
            #[inline(always)]
            |closure, term| match self.job.acts == [true; D] {
                true => self.sweep((closure, term), Job { acts: [true; D], ..*self.job }, packs),
                false => self.sweep((closure, term), *self.job, packs),
            },
        );
    }

    /// A copy of the job is known not to change when the loop stores.
    #[inline(always)]
    fn sweep<P: Pack<Scalar = T>>(
        &self,
        (closure, term): (&B::Closure, &B::Term),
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
