//! Split-explicit steps: Wicker and Skamarock's three stages, with acoustic substeps in each.
//!
//! A stage restarts from the step's first state `y` and runs for a time `T`, with the whole rate
//! frozen at the last stage's result `y*`. That gives the prediction `w = y + T f(y*)`, by the same
//! kernel as any other scheme, so it serves any closure and any boundary. What it misses is the
//! sound in the departure from `y*`, which is linear and has homogeneous boundary conditions.
//!
//! Störmer-Verlet substeps `τ` of that sound reduce to a wave equation for one scalar:
//!
//! ```text
//! rise' = rise + (c τ)² div grad felt + source
//! felt' = felt + rise' + DAMPING (rise' - rise)
//! ```
//!
//! Here `c²` is the closure's [`Stiffness`], which may vary. `rise` is the change of pressure over a substep, and `felt = δP + DAMPING rise` is what the
//! velocity feels. The velocity is needed only at the end: `u = w - τ grad Σ felt`.
//! Above second order, on equal cells, the narrow Laplacian takes the place of `div grad`. The two differ
//! by at most 2.1%, which the damping outweighs; one of a lower order would be unstable.
//! The waves are in `P` and not in the closure's variable, or the kinetic energy in KRLNS's
//! pressure would jump at every stage and ring.

mod around;

use std::sync::Arc;
use std::{array, mem, slice};

use staggerflow_engine::Pack;
use staggerflow_engine::raw::{Block, Buffer, Kernel, Packs, per_axis, strips};
use staggerflow_mesh::stencil::{self, Offset, Samples};
use staggerflow_mesh::{Axis, Location, Real};

use super::clock::Batch;
use super::poisson::{AddScaled, SubtractGradient};
use super::stiffness::Stiffness;
use crate::equations::{
    CompiledClosure, Equations, Ghosts, Moment, Stage, State, sound_wavenumber_squared, value_at,
};
use crate::error::FlowError;

/// Divergence damping. Without it the error is two to four times larger.
const DAMPING: f64 = 0.1;
/// The phase that the shortest wave may turn in a substep; `2 / sqrt(1 + 2 DAMPING)` is the limit.
const PHASE_PER_SUBSTEP: f64 = 1.75;
const MOST_PASSES: usize = 48;

pub(crate) struct Split<T, const D: usize> {
    closure: Arc<dyn CompiledClosure<T, D>>,
    pub(super) second: State<T>,
    third: State<T>,
    felt: [Buffer<T>; 2],
    rise: Buffer<T>,
    source: Buffer<T>,
    sum: Buffer<T>,
    ghosts: Ghosts<T, D>,
    stiffness: Stiffness<T>,
    /// Whether the stiffness is constant, and the Laplacian serves for `div grad`.
    is_plain: bool,
    longest_substep: f64,
}

/// The states of one stage.
#[derive(Clone, Copy)]
struct States<'a, T> {
    first: &'a [Buffer<T>],
    frozen: &'a [Buffer<T>],
    new: &'a [Buffer<T>],
}

impl<T: Real, const D: usize> Split<T, D> {
    /// The last is needed only if the stiffness varies.
    pub(crate) const WAVE_FIELDS: usize = 6;

    /// `scales` are a typical speed and the period of the run. It takes `second` if it succeeds.
    pub(crate) fn new(
        on: &Equations<T, D>,
        closure: &Arc<dyn CompiledClosure<T, D>>,
        scales: (f64, (f64, f64)),
        second: &mut State<T>,
    ) -> Result<Self, FlowError> {
        let (domain, stiffness) = (&on.sweeper.domain, Stiffness::probe(on, &**closure, scales)?);
        let frequency = (stiffness.greatest * sound_wavenumber_squared(on)).sqrt();
        let is_uniform = domain.grid().axes().iter().all(Axis::is_uniform) && on.bodies.is_none();
        let is_plain = stiffness.field.is_none() && (is_uniform || !domain.order.is_high());
        let depth = if is_plain { domain.order.pairs() } else { domain.reach };
        Ok(Self {
            is_plain,
            closure: closure.clone(),
            second: mem::take(second),
            third: on.state(),
            felt: array::from_fn(|_| on.sweeper.buffer()),
            rise: on.sweeper.buffer(),
            source: on.sweeper.buffer(),
            sum: on.sweeper.buffer(),
            ghosts: Ghosts::of_pressure(domain, &on.boundaries, depth),
            stiffness,
            longest_substep: PHASE_PER_SUBSTEP / frequency,
        })
    }

    pub(crate) fn wave_speed(&self) -> f64 {
        self.stiffness.greatest.sqrt()
    }

    pub(super) fn step(&mut self, on: &mut Equations<T, D>, state: &mut State<T>, batch: &Batch) {
        for step in 0..batch.steps {
            let (start, dt) = (batch.time(step), batch.dt());
            self.stiffness.follow(on, &*self.closure, state, start + 0.5 * dt);
            let (mut frozen, mut time) = (state.as_slice(), start);
            for (new, span, end) in [
                (&self.second, dt / 3.0, start + dt / 3.0),
                (&self.third, dt / 2.0, start + dt / 2.0),
                (&self.second, dt, batch.time(step + 1)),
            ] {
                // With `new` a copy of the first state, a carry of -1 starts from that.
                let carry = (frozen.as_ptr() != state.as_ptr()).then_some(-1.0);
                if carry.is_some() {
                    on.follow_outlets(frozen, time);
                }
                let stage = Stage {
                    carry,
                    dt: span,
                    eddy_dt: span,
                    time,
                    end: Moment::At(end),
                    with_pressure: true,
                };
                self.stage(on, &stage, States { first: state, frozen, new });
                (frozen, time) = (new, end);
            }
            mem::swap(state, &mut self.second);
        }
    }

    fn stage(&self, on: &Equations<T, D>, stage: &Stage, states: States<'_, T>) {
        let (sweeper, States { first, frozen, new }) = (&on.sweeper, states);
        let substeps = (stage.dt / self.longest_substep).ceil().max(1.0) as usize;
        let substep = stage.dt / substeps as f64;
        let fill = |field: &Buffer<T>, block: Block<D>| {
            self.ghosts.fill(&sweeper.domain, slice::from_ref(field), block, stage.end);
        };

        // What the sound does to the variable, it does in proportion to any further one that feels it.
        let follow = |sign: f64, block: Block<D>| {
            for (to, &ratio) in new[on.first_further()..].iter().zip(&self.stiffness.followers) {
                if ratio != 0.0 {
                    sweeper.apply(AddScaled { to, scale: sign * ratio, from: &new[D] }, block);
                }
            }
        };

        let bodies =
            on.bodies.as_deref().map(|bodies| (bodies, bodies.grip(stage.end.time(), stage.dt)));
        let passes = substeps + 3;
        let work = |pass: usize, block: Block<D>| match pass {
            0 => {
                for (new, first) in new.iter().zip(first).filter(|_| stage.carry.is_some()) {
                    block
                        .rows()
                        .for_each(|row| new.copy_from(row.offset, first, row.offset, row.len));
                }
                on.stage(stage, frozen, new, block);
            }
            1 => {
                self.closure.pressure_difference(sweeper, [first, frozen], &self.felt[0], block);
                self.closure.pressure_difference(sweeper, [new, first], &self.rise, block);
                follow(-1.0, block);
                sweeper.apply_near(StartWaves { split: self, states, substep, substeps }, block);
                if let Some(bodies) = bodies {
                    self.start_around(bodies, states, (substep, substeps), block);
                }
                fill(&self.felt[0], block);
            }
            _ if pass + 1 < passes => {
                let (index, is_last) = (pass - 2, pass + 2 == passes);
                let split = self;
                match self.is_plain {
                    true => sweeper
                        .apply_far(Substep::<T, D, true> { split, substep, index, is_last }, block),
                    false => sweeper.apply_far(
                        Substep::<T, D, false> { split, substep, index, is_last },
                        block,
                    ),
                }
                if let Some(bodies) = bodies {
                    self.substep_around(bodies, (substep, index, is_last), block);
                }
                fill(if is_last { &self.sum } else { &self.felt[1 - index % 2] }, block);
            }
            _ => {
                let felt = &self.felt[substeps % 2];
                sweeper.apply_near(
                    SubtractGradient { velocity: new, pressure: &self.sum, dt: substep },
                    block,
                );
                sweeper.apply(EndWaves { split: self, variable: &new[D], felt }, block);
                if let Some(bodies) = bodies {
                    self.end_around(bodies, &new[D], block);
                }
                follow(1.0, block);
                if let Some((bodies, grip)) = bodies {
                    bodies.push(|at| value_at(&self.sum, at), (new, substep), (block, Some(grip)));
                    for field in on.staged_fields(true) {
                        bodies.fill(
                            (&sweeper.domain, grip.time),
                            (field, [&frozen[field], &new[field]]),
                            block,
                        );
                    }
                }
                on.ghosts.fill(&sweeper.domain, new, block, stage.end);
            }
        };

        // The first two passes go together, so later sweeps need halos of the waves alone.
        let fields = Self::WAVE_FIELDS - usize::from(self.stiffness.field.is_none());
        let spare = if sweeper.domain.halo > 0 { on.eddy_passes() } else { 0 };
        let most = (sweeper.passes_per_sweep(1, fields, MOST_PASSES) - spare).max(2);
        let per_sweep = passes.div_ceil(passes.div_ceil(most));
        for done in (0..passes).step_by(per_sweep) {
            let waves =
                [&self.felt[done % 2], &self.rise, &self.source, &self.sum].map(slice::from_ref);
            let passes = per_sweep.min(passes - done);
            match done {
                0 => on.sweep_with_eddies((frozen, &[first, frozen]), passes, &work),
                _ => sweeper.sweep(&waves, passes, &|pass, block| work(done + pass, block)),
            }
        }
    }
}

#[derive(Clone, Copy)]
struct Difference<S>(S, S);

impl<P: Pack, S: Samples<P>> Samples<P> for Difference<S> {
    #[inline(always)]
    fn at(&self, offset: Offset) -> P {
        self.0.at(offset) - self.1.at(offset)
    }
}

/// Finds `P(y) - P(y*)` in `felt` and `P(w) - P(y)` in `rise`, and leaves their first values.
struct StartWaves<'a, T, const D: usize> {
    split: &'a Split<T, D>,
    states: States<'a, T>,
    substep: f64,
    substeps: usize,
}

impl<T: Real, const D: usize, const R: usize> Kernel<T, D, R> for StartWaves<'_, T, D> {
    type Output = ();

    #[inline(always)]
    fn run<P: Pack<Scalar = T>>(self, packs: impl Packs<P, D, R>) {
        let block = packs.block();
        let Self { split, states: States { first, frozen, new }, substep, substeps } = self;
        let [first_u, frozen_u, new_u] =
            [strips(first, block), strips(frozen, block), strips(new, block)];
        let variable = new[D].strip(block);
        let (felt, rise) = (split.felt[0].strip(block), split.rise.strip(block));
        let (source, sum) = (split.source.strip(block), split.sum.strip(block));
        let stiffness = split.stiffness.field.as_ref().map(|field| field.strip(block));
        let (constant, share) = (P::from(split.stiffness.greatest), (substeps as f64).recip());
        let per_pressure = split.stiffness.compliance;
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

struct Substep<'a, T, const D: usize, const IS_PLAIN: bool> {
    split: &'a Split<T, D>,
    substep: f64,
    index: usize,
    is_last: bool,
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
        let Self { split, substep, index, is_last } = self;
        let (old, new) =
            (split.felt[index % 2].strip(block), split.felt[1 - index % 2].strip(block));
        let (rise, source, sum) =
            (split.rise.strip(block), split.source.strip(block), split.sum.strip(block));
        // Verlet's first and last kicks are half ones.
        let kick = if index == 0 { 0.5 } else { 1.0 };
        let field = split.stiffness.field.as_ref().map(|field| field.strip(block));
        let constant = if field.is_some() { 1.0 } else { split.stiffness.greatest };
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

struct EndWaves<'a, T, const D: usize> {
    split: &'a Split<T, D>,
    variable: &'a Buffer<T>,
    felt: &'a Buffer<T>,
}

impl<T: Real, const D: usize> Kernel<T, D, 0> for EndWaves<'_, T, D> {
    type Output = ();
    const READS_SPACING: bool = false;

    #[inline(always)]
    fn run<P: Pack<Scalar = T>>(self, packs: impl Packs<P, D, 0>) {
        let block = packs.block();
        let variable = self.variable.strip(block);
        let (felt, rise) = (self.felt.strip(block), self.split.rise.strip(block));
        let per_pressure = P::from(self.split.stiffness.compliance);
        packs.for_each(
            #[inline(always)]
            |slot, _| {
                let departure = felt.load(slot) - rise.load(slot) * DAMPING;
                variable.store(slot, departure.mul_add(per_pressure, variable.load(slot)));
            },
        );
    }
}
