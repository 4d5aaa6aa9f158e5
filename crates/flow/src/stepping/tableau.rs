//! Steps of any explicit Runge-Kutta scheme, which keep the change of every stage.

use std::mem;

use staggerflow_engine::Pack;
use staggerflow_engine::raw::{Block, Buffer, Kernel, Packs, Strips};
use staggerflow_mesh::Real;
use staggerflow_rk::Scheme;

use super::Batch;
use super::around::{Leg, push};
use super::poisson::{Poisson, right_hand_side};
use crate::equations::{Equations, Moment, Stage, State};
use crate::error::FlowError;

pub(crate) struct Tableau<T> {
    /// The states that follow the stages, in turn.
    pub(super) states: [State<T>; 2],
    /// The step times the rate of each stage.
    changes: Vec<State<T>>,
}

impl<T: Real> Tableau<T> {
    pub(crate) fn new<const D: usize>(
        on: &Equations<T, D>,
        scheme: &Scheme,
        second: State<T>,
    ) -> Self {
        Self {
            states: [second, on.state()],
            changes: (0..scheme.stages()).map(|_| on.state()).collect(),
        }
    }

    /// Without a closure, each stage is projected. With one, a step is a single sweep, with one eddy viscosity.
    pub(super) fn step<const D: usize>(
        &mut self,
        on: &mut Equations<T, D>,
        (scheme, poisson): (&Scheme, &mut Poisson<T, D>),
        state: &mut State<T>,
        batch: &Batch,
    ) -> Result<(), FlowError> {
        let (stages, with_pressure) = (scheme.stages(), on.model.closure.is_some());
        for step in 0..batch.steps {
            let time = |index: usize| match scheme.c().get(index) {
                Some(fraction) => batch.time(step) + fraction * batch.dt(),
                None => batch.time(step + 1),
            };
            // From zero, a carry of -1 leaves only the change.
            let stage = |index: usize| Stage {
                carry: Some(-1.0),
                dt: batch.dt(),
                eddy_dt: batch.dt(),
                time: time(index),
                end: Moment::At(time(index + 1)),
                with_pressure,
            };
            if with_pressure {
                on.sweep_with_eddies((state, &[state]), stages, &|index, block| {
                    self.stage(on, &stage(index), scheme.weights_after(index), state, block);
                });
            }
            for index in (0..stages).filter(|_| !with_pressure) {
                let (from, to) = (self.before(index, state), &self.states[index % 2]);
                if index > 0 {
                    on.follow_outlets(from, time(index));
                }
                if on.bodies.is_some() {
                    self.stage_around(
                        on,
                        poisson,
                        (&stage(index), scheme.weights_after(index), batch.fullness),
                        state,
                    )?;
                    continue;
                }
                // Any span would do. That since the start of the step makes the multiplier a pressure.
                let span = batch.dt() * scheme.c().get(index + 1).map_or(1.0, |c| c.abs().max(0.1));
                on.sweep_with_eddies((from, &[from]), 2, &|pass, block| match pass {
                    0 => self.stage(on, &stage(index), scheme.weights_after(index), state, block),
                    _ => right_hand_side(on, (to, &to[D]), span, block),
                });
                let [even, odd] = &mut self.states;
                let (to, other) = if index % 2 == 0 { (even, odd) } else { (odd, even) };
                let guess = if index == 0 { &state[D] } else { &other[D] };
                poisson.solve_stage(on, &mut to[D], guess)?;
                poisson.correct(on, to, &to[D], (span, stage(index).end));
            }
            let last = &mut self.states[(stages - 1) % 2];
            if on.bodies.is_some() && !with_pressure {
                mem::swap(&mut state[D], &mut last[D]);
            }
            mem::swap(state, last);
        }
        Ok(())
    }

    fn before<'a>(&'a self, index: usize, first: &'a [Buffer<T>]) -> &'a [Buffer<T>] {
        if index == 0 { first } else { &self.states[(index - 1) % 2] }
    }

    /// One block of the stage that has the last of `weights`.
    fn stage<const D: usize>(
        &self,
        on: &Equations<T, D>,
        stage: &Stage,
        weights: &[f64],
        first: &[Buffer<T>],
        block: Block<D>,
    ) {
        let index = weights.len() - 1;
        let (from, change, next) =
            (self.before(index, first), &self.changes[index], &self.states[index % 2]);
        change.iter().for_each(|field| field.clear(block));
        on.stage_without_ghosts(stage, from, change, block);
        self.combine(on, weights, [first, next], block);
        if let Some(bodies) = &on.bodies {
            let grip = bodies.grip(stage.end.time(), weights[index] * stage.dt);
            on.hold(grip, [from, next], Some((change, weights[index])), block);
        }
        on.ghosts.fill(&on.sweeper.domain, next, block, stage.end);
    }

    /// The whole of that stage under the projection around bodies. The first state's variable is the pressure.
    fn stage_around<const D: usize>(
        &mut self,
        on: &Equations<T, D>,
        poisson: &mut Poisson<T, D>,
        (stage, weights, gain): (&Stage, &[f64], f64),
        first: &[Buffer<T>],
    ) -> Result<(), FlowError> {
        let (index, Some(bodies)) = (weights.len() - 1, on.bodies.as_deref()) else {
            return Ok(());
        };
        let mut next = mem::take(&mut self.states[index % 2]);
        let (from, change) = (self.before(index, first), &self.changes[index]);
        let advance = |to: &[Buffer<T>], block| {
            change.iter().for_each(|field| field.clear(block));
            on.stage_without_ghosts(stage, from, change, block);
            push((on, bodies), (change, stage.dt), &first[D], (block, None));
            self.combine(on, weights, [first, to], block);
        };
        let grip = bodies.grip(stage.end.time(), weights[index] * stage.dt);
        let leg = Leg {
            from,
            pressure: &first[D],
            grip,
            gain,
            advance: &advance,
            change: Some((change, weights[index])),
        };
        let outcome = poisson.stage_around((on, bodies), leg, &mut next);
        self.states[index % 2] = next;
        outcome
    }

    fn combine<const D: usize>(
        &self,
        on: &Equations<T, D>,
        weights: &[f64],
        [first, next]: [&[Buffer<T>]; 2],
        block: Block<D>,
    ) {
        for (field, (first, to)) in first.iter().zip(next).enumerate() {
            on.sweeper.apply(Combine { first, changes: &self.changes, field, weights, to }, block);
        }
    }
}

struct Combine<'a, T> {
    first: &'a Buffer<T>,
    changes: &'a [State<T>],
    field: usize,
    weights: &'a [f64],
    to: &'a Buffer<T>,
}

impl<T: Real, const D: usize> Kernel<T, D, 0> for Combine<'_, T> {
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
