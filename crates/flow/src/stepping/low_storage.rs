//! Steps of a 2N Runge-Kutta scheme, in the state and one more register.

use std::ops::Range;
use std::{mem, slice};

use staggerflow_engine::raw::Buffer;
use staggerflow_mesh::Real;
use staggerflow_rk::Scheme;

use super::around::{Leg, push};
use super::clock::Batch;
use super::poisson::{CORRECTION_PASSES, Poisson, right_hand_side};
use crate::equations::{Equations, Moment, Part, Stage, State};
use crate::error::FlowError;

/// The flow moves by a small part of a cell in so many acoustic steps.
const STEPS_PER_EDDY_VISCOSITY: usize = 3;

/// Whether the last stage of an acoustic step may add the whole step's modelled stress, which costs as much as
/// the rest of a stage. An earlier state would meet the shortest sound out of phase, and feed it.
pub(crate) fn can_lump_eddies(scheme: &Scheme) -> bool {
    scheme.is_low_storage() && scheme.c().last().is_some_and(|last| (0.7..=1.0).contains(last))
}

/// The `index`th stage of a batch, counted through all its steps.
#[inline]
fn stage(scheme: &Scheme, batch: &Batch, index: usize) -> Stage {
    let (a, b, c) = (scheme.a(), scheme.b(), scheme.c());
    let (step, index) = ((index / b.len()) as u64, index % b.len());
    let time = |fraction: f64| batch.time(step) + fraction * batch.dt();
    Stage {
        carry: (a[index] != 0.0).then(|| a[index] * b[index] / b[index - 1]),
        dt: b[index] * batch.dt(),
        eddy_dt: b[index] * batch.dt(),
        time: time(c[index]),
        end: Moment::At(c.get(index + 1).map_or(batch.time(step + 1), |&next| time(next))),
        with_pressure: true,
    }
}

pub(crate) struct LowStorage<T> {
    pub(crate) second: State<T>,
}

impl<T: Real> LowStorage<T> {
    /// Projects after every stage. The state's variable is the last multiplier: the next guess.
    pub(super) fn step_projected<const D: usize>(
        &mut self,
        on: &mut Equations<T, D>,
        (scheme, poisson): (&Scheme, &mut Poisson<T, D>),
        state: &mut State<T>,
        batch: &Batch,
    ) -> Result<(), FlowError> {
        let (second, total) = (&mut self.second, batch.steps as usize * scheme.stages());
        // A correction waits for the sweep of the next stage, unless an outlet needs it or the halo is too thin.
        let (halo, reach) = (on.sweeper.domain.halo, on.sweeper.domain.reach);
        let can_wait = (halo == 0 || halo >= CORRECTION_PASSES + on.eddy_passes() + 2)
            && !on.has_restless_outlet();
        let mut waiting = None;
        for index in 0..total {
            let stage = stage(scheme, batch, index);
            if index > 0 {
                on.follow_outlets(state, stage.time);
            }
            let first = if waiting.is_some() { CORRECTION_PASSES } else { 0 };

            // With no guess to keep, the right-hand side overwrites the multiplier while that is in cache.
            if !poisson.needs_guess() {
                mem::swap(&mut state[D], &mut second[D]);
            }
            let multiplier = if poisson.needs_guess() { &state[D] } else { &second[D] };
            // A batch starts with the eddy viscosity of its first stage.
            let eddies = if index == 0 { 0 } else { on.eddy_passes() };
            let known = on.eddies.as_ref().filter(|_| index == 0).map(|eddies| &eddies.viscosity);
            // The divergence reads new velocities in the halo. What they carry is there from the last stage.
            let inputs = [
                &state[..D],
                &state[D + 1..],
                waiting.and(Some(multiplier)).map_or(&[], slice::from_ref),
                known.map_or(&[], slice::from_ref),
            ];
            let depth = |input: usize| [2 + eddies, 2, 3 + eddies, 2][input] * reach;
            on.sweeper.sweep_with_depths(&inputs, &depth, first + eddies + 2, &|pass, block| {
                match waiting {
                    Some(span) if pass < first => {
                        poisson.correct_block(on, (state, multiplier), span, pass, block);
                    }
                    _ if pass < first + eddies => on.find_eddies(state, block),
                    _ if pass == first + eddies => {
                        on.stage_without_ghosts(&stage, state, second, block);
                        on.ghosts.fill_part(
                            &on.sweeper.domain,
                            (second, Part::Unprojected),
                            block,
                            stage.end,
                        );
                    }
                    _ => right_hand_side(on, (second, &second[D]), stage.dt, block),
                }
            });
            mem::swap(state, second);
            poisson.solve_stage(on, &mut state[D], &second[D])?;
            waiting = Some((stage.dt, stage.end));
            if let Some(span) = waiting.take_if(|_| !can_wait || index + 1 == total) {
                poisson.correct(on, state, &state[D], span);
            }
        }
        Ok(())
    }

    /// The same around bodies. The state's variable is the pressure.
    pub(super) fn step_around<const D: usize>(
        &mut self,
        on: &mut Equations<T, D>,
        (scheme, poisson): (&Scheme, &mut Poisson<T, D>),
        state: &mut State<T>,
        batch: &Batch,
    ) -> Result<(), FlowError> {
        for index in 0..batch.steps as usize * scheme.stages() {
            let stage = stage(scheme, batch, index);
            if index > 0 {
                on.follow_outlets(state, stage.time);
            }
            let (on, Some(bodies)) = (&*on, on.bodies.as_deref()) else { break };
            let advance = |to: &[Buffer<T>], block| {
                on.stage_without_ghosts(&stage, state, to, block);
                push((on, bodies), (to, stage.dt), &state[D], (block, None));
            };
            let grip = bodies.grip(stage.end.time(), stage.dt);
            let leg = Leg {
                from: state,
                pressure: &state[D],
                grip,
                gain: batch.fullness,
                advance: &advance,
                change: None,
            };
            poisson.stage_around((on, bodies), leg, &mut self.second)?;
            mem::swap(&mut state[D], &mut self.second[D]);
            mem::swap(state, &mut self.second);
        }
        Ok(())
    }

    /// With a closure, the stages of several steps are the passes of one sweep.
    pub(super) fn step<const D: usize>(
        &mut self,
        equations: &Equations<T, D>,
        scheme: &Scheme,
        state: &mut State<T>,
        batch: &Batch,
    ) {
        let (stages, steps) = (scheme.stages(), batch.steps as usize);
        let together = if equations.eddies.is_some() { STEPS_PER_EDDY_VISCOSITY } else { steps };
        for first in (0..steps).step_by(together.max(1)) {
            if first > 0 {
                equations.refresh_eddies(state);
            }
            self.sweep(
                equations,
                (scheme, batch),
                state,
                first * stages..steps.min(first + together) * stages,
            );
        }
    }

    /// Makes these stages of a batch, with the eddy viscosity as it is.
    fn sweep<const D: usize>(
        &mut self,
        equations: &Equations<T, D>,
        (scheme, batch): (&Scheme, &Batch),
        state: &mut State<T>,
        indices: Range<usize>,
    ) {
        const MOST: usize = 48;
        let (stages, eddies) = (scheme.stages(), equations.eddies.as_deref());
        let is_lumped =
            eddies.is_some_and(|eddies| !eddies.is_in_every_stage) && can_lump_eddies(scheme);
        let stage = |index: usize| match stage(scheme, batch, index) {
            own if !is_lumped => own,
            own => Stage {
                eddy_dt: if (index + 1).is_multiple_of(stages) { batch.dt() } else { 0.0 },
                ..own
            },
        };
        let viscosity = eddies.map(|eddies| slice::from_ref(&eddies.viscosity));
        let per_sweep = equations.sweeper.passes_per_sweep(stages, 2 * state.len(), MOST);
        for first in indices.clone().step_by(per_sweep) {
            let passes = per_sweep.min(indices.end - first);
            let mut plan = [stage(first); MOST];
            for pass in 1..passes {
                plan[pass] = stage(first + pass);
            }
            let (registers, inputs) =
                ([&*state, &self.second], [&state[..], viscosity.unwrap_or(&[])]);
            equations.sweeper.sweep(&inputs, passes, &|pass, block| {
                equations.stage(&plan[pass], registers[pass % 2], registers[1 - pass % 2], block);
            });
            if passes % 2 == 1 {
                mem::swap(state, &mut self.second);
            }
        }
    }
}
