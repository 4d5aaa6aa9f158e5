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
mod kernels;
mod response;
mod stiffness;

use std::sync::Arc;
use std::{array, slice};

use staggerflow_engine::raw::{Block, Buffer, Footprint, Groups};
use staggerflow_mesh::{Axis, Real};

use super::kernels::{AddScaled, subtract_gradient};
use crate::equations::{CompiledClosure, Equations, Ghosts, Operand, State, Update};
use crate::error::FlowError;
use crate::problem::{Problem, sound_wavenumber_squared};
use kernels::{EndWaves, StartWaves, Substep};
pub(crate) use response::Response;
use stiffness::Stiffness;

/// Divergence damping. Without it the error is two to four times larger.
const DAMPING: f64 = 0.1;
/// The phase that the shortest wave may turn in a substep; `2 / sqrt(1 + 2 DAMPING)` is the limit.
const PHASE_PER_SUBSTEP: f64 = 1.75;

/// Its fields as groups of a program, which follow that of the eddy viscosity.
pub(super) const GROUPS: usize = 5;
const FELT: [Groups; 2] = [1 << 1, 1 << 2];
const RISE: Groups = 1 << 3;
const SOURCE: Groups = 1 << 4;
pub(super) const SUM: Groups = 1 << 5;
/// Those that get first values.
pub(super) const STARTED: Groups = FELT[0] | RISE | SOURCE | SUM;

pub(super) fn substep_footprint(index: usize) -> Footprint {
    let changes = Footprint::updating(RISE | SUM) | Footprint::writing(FELT[1 - index % 2]);
    changes.reading(SOURCE).reading_around(FELT[index % 2])
}

/// Those that give the variable after so many substeps.
pub(super) fn ended(substeps: usize) -> Groups {
    FELT[substeps % 2] | RISE
}

/// The sound that a stage's frozen tendency misses.
pub(crate) struct Sound<T, const D: usize> {
    closure: Arc<dyn CompiledClosure<T, D>>,
    felt: [Buffer<T>; 2],
    rise: Buffer<T>,
    source: Buffer<T>,
    sum: Buffer<T>,
    ghosts: Ghosts<T, D>,
    stiffness: Stiffness<T, D>,
    /// Whether the stiffness is constant, and the Laplacian serves for `div grad`.
    is_plain: bool,
    longest_substep: f64,
}

/// The states of one stage.
#[derive(Clone, Copy)]
pub(super) struct States<'a, T, const D: usize> {
    pub(super) first: &'a State<T, D>,
    pub(super) frozen: &'a State<T, D>,
    pub(super) new: &'a State<T, D>,
}

/// The equal parts of one stage.
#[derive(Clone, Copy)]
pub(super) struct Substeps {
    pub(super) count: usize,
    length: f64,
}

impl Substeps {
    pub(super) const NONE: Self = Self { count: 0, length: 0.0 };
}

impl<T: Real, const D: usize> Sound<T, D> {
    pub(crate) fn new(
        on: &Equations<T, D>,
        closure: &Arc<dyn CompiledClosure<T, D>>,
        problem: &Problem<D>,
    ) -> Result<Self, FlowError> {
        let (domain, stiffness) = (
            &on.sweeper.domain,
            Stiffness::new(
                on,
                Response::probe(closure.clone(), on.medium, problem)?,
                problem.start,
            )?,
        );
        let frequency =
            (stiffness.greatest * sound_wavenumber_squared(domain.grid(), &on.boundaries)).sqrt();
        let is_uniform = domain.grid().axes().iter().all(Axis::is_uniform) && on.bodies.is_none();
        let is_plain = stiffness.field.is_none() && (is_uniform || !domain.order.is_high());
        let depth = if is_plain { domain.order.pairs() } else { domain.reach };
        Ok(Self {
            is_plain,
            closure: closure.clone(),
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

    pub(super) fn fields(&self) -> usize {
        GROUPS + usize::from(self.stiffness.field.is_some())
    }

    pub(super) fn group(&self, number: usize) -> &Buffer<T> {
        [&self.felt[0], &self.felt[1], &self.rise, &self.source, &self.sum][number]
    }

    pub(super) fn substeps(&self, span: f64) -> Substeps {
        let count = (span / self.longest_substep).ceil().max(1.0);
        Substeps { count: count as usize, length: span / count }
    }

    pub(super) fn follow_stiffness(&self, on: &Equations<T, D>, state: &State<T, D>, time: f64) {
        self.stiffness.follow(on, state, time);
    }

    pub(super) fn start(
        &self,
        on: &Equations<T, D>,
        update: &Update,
        Substeps { count: substeps, length: substep }: Substeps,
        states: States<'_, T, D>,
        block: Block<D>,
    ) {
        let (sweeper, States { first, frozen, new }) = (&on.sweeper, states);
        match std::ptr::eq(first, frozen) {
            true => sweeper.clear(&self.felt[0], block),
            false => {
                self.closure.pressure_difference(sweeper, first, Some(frozen), &self.felt[0], block)
            }
        }
        self.closure.pressure_difference(sweeper, new, Some(first), &self.rise, block);
        self.move_followers(on, new, -1.0, block);
        sweeper.apply_near(StartWaves { sound: self, states, substep, substeps }, block);
        if let Some(around) = on.with_drag_step(update) {
            self.start_around(sweeper, around, states, substep, substeps, block);
        }
        self.ghosts.fill(sweeper, slice::from_ref(&self.felt[0]), block, update.end);
    }

    pub(super) fn substep(
        &self,
        on: &Equations<T, D>,
        update: &Update,
        Substeps { count, length: substep }: Substeps,
        index: usize,
        block: Block<D>,
    ) {
        let (sweeper, sound, is_last) = (&on.sweeper, self, index + 1 == count);
        match self.is_plain {
            true => {
                sweeper.apply_far(Substep::<T, D, true> { sound, substep, index, is_last }, block)
            }
            false => {
                sweeper.apply_far(Substep::<T, D, false> { sound, substep, index, is_last }, block)
            }
        }
        if let Some(around) = on.with_drag_step(update) {
            self.substep_around(sweeper, around, substep, index, is_last, block);
        }
        let next_read = if is_last { &self.sum } else { &self.felt[1 - index % 2] };
        self.ghosts.fill(sweeper, slice::from_ref(next_read), block, update.end);
    }

    pub(super) fn end(
        &self,
        on: &Equations<T, D>,
        update: &Update,
        Substeps { count, length: dt }: Substeps,
        states: States<'_, T, D>,
        block: Block<D>,
    ) {
        let (sweeper, States { frozen, new, .. }) = (&on.sweeper, states);
        let bodies = on.with_drag_step(update);
        subtract_gradient(on, new, dt, &self.sum, bodies.map(|(_, drag_step)| drag_step), block);
        sweeper.apply(
            EndWaves { sound: self, variable: new.variable(), felt: &self.felt[count % 2] },
            block,
        );
        if let Some((bodies, drag_step)) = bodies {
            self.end_around(sweeper, (bodies, drag_step), new.variable(), block);
            bodies.book_push(
                sweeper,
                &Operand::Field(&self.sum),
                update.share * dt / update.dt,
                Some(drag_step),
                block,
            );
        }
        self.move_followers(on, new, 1.0, block);
        on.fill_solid(update.end.time(), [frozen, new], block);
    }

    /// What the sound does to the variable, it does in proportion to any further one that feels it.
    fn move_followers(&self, on: &Equations<T, D>, new: &State<T, D>, sign: f64, block: Block<D>) {
        for (to, &ratio) in new.further().iter().zip(&self.stiffness.response.followers) {
            if ratio != 0.0 {
                on.sweeper
                    .apply(AddScaled { to, scale: sign * ratio, from: new.variable() }, block);
            }
        }
    }
}
