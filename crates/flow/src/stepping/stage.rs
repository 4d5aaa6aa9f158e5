//! A time scheme as a list of stages, each of which evaluates the tendency `f` once.
//!
//! | scheme | a stage from `y`, in a step from `y₀` |
//! |---|---|
//! | 2N (Williamson, 1980) | `z = y + α (y - z) + β dt f(y)`, and the two registers trade places |
//! | Butcher | `kᵢ = dt f(y)`, and `z = y₀ + Σ aᵢⱼ kⱼ` |
//! | Wicker and Skamarock (2002) | `z = y₀ + β dt f(y)`, with `β` = 1/3, 1/2 and 1 |

use staggerflow_rk::Scheme;

use super::clock::Batch;
use super::method::Pressure;
use super::operation::Register;
use crate::equations::{Bodies, DragStep, Moment, Update};

/// Whether the last stage of an acoustic step may add the whole step's modelled stress, which costs as much as
/// the rest of a stage. An earlier state would meet the shortest sound out of phase, and feed it.
pub(crate) fn can_lump_eddies(scheme: &Scheme, pressure: Pressure) -> bool {
    pressure == Pressure::Local
        && scheme.is_low_storage()
        && scheme.c().last().is_some_and(|last| (0.7..=1.0).contains(last))
}

/// What a stage adds its tendency to.
#[derive(Debug, Clone, PartialEq)]
pub(super) enum Form {
    /// Its own input, and this part of the last stage's change.
    LowStorage(Option<f64>),
    /// Nothing. The result is the step's first state and the changes so far, with these weights.
    Butcher(Register, Vec<f64>),
    /// The step's first state.
    Restart,
}

/// All times are parts of the step.
#[derive(Debug, Clone, PartialEq)]
pub(super) struct Stage {
    pub(super) from: Register,
    pub(super) to: Register,
    pub(super) form: Form,
    /// The weight of its tendency in its result.
    pub(super) weight: f64,
    /// Its weight in the result of the whole step.
    pub(super) share: f64,
    /// When the tendency is evaluated, and when the result holds, unless that is the end of the step.
    pub(super) time: f64,
    pub(super) end: Option<f64>,
}

impl Stage {
    pub(super) fn of_scheme(scheme: &Scheme) -> Vec<Self> {
        let (a, b, c) = (scheme.a(), scheme.b(), scheme.c());
        let stage = |index: usize| {
            let (time, end) = (c[index], c.get(index + 1).copied());
            let share = scheme.weights_after(scheme.stages() - 1)[index];
            if scheme.is_low_storage() {
                let [from, to] =
                    [0, 1].map(|by| [Register::State, Register::Scratch][(index + by) % 2]);
                let carry = (a[index] != 0.0).then(|| a[index] * b[index] / b[index - 1]);
                return Self {
                    from,
                    to,
                    form: Form::LowStorage(carry),
                    weight: b[index],
                    share,
                    time,
                    end,
                };
            }
            let ([from, to], weights) =
                (in_turn(index, scheme.stages()), scheme.weights_after(index));
            let form = Form::Butcher(Register::Change(index), weights.into());
            Self { from, to, form, weight: weights[index], share, time, end }
        };
        (0..scheme.stages()).map(stage).collect()
    }

    pub(super) fn of_split() -> Vec<Self> {
        const TIMES: [f64; 4] = [0.0, 1.0 / 3.0, 0.5, 1.0];
        let stage = |index: usize| {
            let ([from, to], weight) = (in_turn(index, 3), TIMES[index + 1]);
            let form = if index == 0 { Form::LowStorage(None) } else { Form::Restart };
            let share = f64::from(index == 2);
            Self {
                from,
                to,
                form,
                weight,
                share,
                time: TIMES[index],
                end: (index < 2).then_some(weight),
            }
        };
        (0..3).map(stage).collect()
    }

    /// The register that the tendency is added to, and its weight there.
    pub(super) fn target(&self) -> (Register, f64) {
        match self.form {
            Form::Butcher(change, _) => (change, 1.0),
            _ => (self.to, self.weight),
        }
    }

    /// A carry of -1 keeps what the target holds, and nothing of the input.
    pub(super) fn carry(&self) -> Option<f64> {
        if let Form::LowStorage(carry) = self.form { carry } else { Some(-1.0) }
    }

    /// The step of the walls' drag on its result.
    pub(super) fn drag_step<const D: usize>(
        &self,
        bodies: &Bodies<D>,
        update: &Update,
        batch: &Batch,
    ) -> DragStep {
        bodies.drag_step([update.time, update.end.time()], self.weight * batch.dt(), update.share)
    }

    /// Its numbers in one step of a batch.
    pub(super) fn update(&self, batch: &Batch, step: u64) -> Update {
        let (time, dt) =
            (|part: f64| batch.time(step) + part * batch.dt(), self.target().1 * batch.dt());
        Update {
            carry: self.carry(),
            dt,
            eddy_dt: dt,
            share: self.share * batch.dt(),
            time: time(self.time),
            end: Moment::At(self.end.map_or(batch.time(step + 1), time)),
            with_pressure: true,
        }
    }
}

/// The input and the result of a stage that must leave the first state alone. The last result is in the scratch.
fn in_turn(index: usize, stages: usize) -> [Register; 2] {
    let result = |index: usize| [Register::Spare, Register::Scratch][(stages - index) % 2];
    [index.checked_sub(1).map_or(Register::State, result), result(index)]
}
