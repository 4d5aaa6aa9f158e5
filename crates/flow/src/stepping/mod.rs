//! The ways of making a step. Each is a type that owns its registers.

mod around;
mod clock;
mod low_storage;
mod method;
mod obstructed;
mod poisson;
mod solver;
mod split;
mod stiffness;
mod tableau;

use staggerflow_mesh::Real;
use staggerflow_rk::Scheme;

use crate::equations::{Equations, State};
use crate::error::FlowError;

pub(crate) use around::push;
pub use clock::Clock;
pub(crate) use clock::{Batch, MACH_RUNGS};
pub(crate) use low_storage::{LowStorage, can_lump_eddies};
pub(crate) use method::Stepping;
pub use method::{PoissonMethod, SplitExplicit, TimeScheme};
pub(crate) use poisson::Poisson;
pub(crate) use solver::{PoissonChoice, SolverKind};
pub(crate) use split::Split;
pub(crate) use tableau::Tableau;

pub(crate) enum Stepper<T, const D: usize> {
    LowStorage(LowStorage<T>),
    Tableau(Tableau<T>),
    Split(Box<Split<T, D>>),
}

impl<T: Real, const D: usize> Stepper<T, D> {
    /// Makes the steps of a batch. Without a closure, each stage is projected.
    pub(crate) fn step(
        &mut self,
        on: &mut Equations<T, D>,
        (scheme, poisson): (&Scheme, &mut Poisson<T, D>),
        state: &mut State<T>,
        batch: &Batch,
    ) -> Result<(), FlowError> {
        if on.bodies.is_some() && on.model.closure.is_none() {
            poisson.prepare_pressure(on, &state[D]);
        }
        match self {
            Self::LowStorage(way) if on.model.closure.is_none() && on.bodies.is_some() => {
                return way.step_around(on, (scheme, poisson), state, batch);
            }
            Self::LowStorage(way) if on.model.closure.is_none() => {
                return way.step_projected(on, (scheme, poisson), state, batch);
            }
            Self::LowStorage(way) => way.step(on, scheme, state, batch),
            Self::Tableau(way) => return way.step(on, (scheme, poisson), state, batch),
            Self::Split(way) => way.step(on, state, batch),
        }
        Ok(())
    }

    /// A register that holds nothing between steps, and is lent as scratch space.
    pub(crate) fn scratch(&self) -> &State<T> {
        match self {
            Self::LowStorage(way) => &way.second,
            Self::Tableau(way) => &way.states[0],
            Self::Split(way) => &way.second,
        }
    }

    pub(crate) fn scratch_mut(&mut self) -> &mut State<T> {
        match self {
            Self::LowStorage(way) => &mut way.second,
            Self::Tableau(way) => &mut way.states[0],
            Self::Split(way) => &mut way.second,
        }
    }
}
