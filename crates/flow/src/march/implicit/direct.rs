//! An implicit-explicit step in a plain box.
//!
//! A stage takes the whole tendency `f` at its explicit state `W`. The Laplacian of the way from there to its implicit state `Y` makes
//! up the rest, and that way is zero wherever a side gives a value. With `B` the known part of `Y`, and `τ` the stage's own span,
//!
//! ```text
//! (1 - τ ν lap) (Y - W) = B - W + τ (f(W) - grad P).
//! ```
//!
//! A projection follows, in the rotational form of Timmermans, Minev and van de Vosse (1996).

use std::{array, mem};

use staggerflow_engine::raw::{Block, Buffer};
use staggerflow_mesh::Real;
use staggerflow_rk::Imex;

use super::super::peaks::{Largest, ScalarPeaks};
use super::March;
use crate::equations::{Equations, Moment, Part, State, Update};
use crate::error::FlowError;
use crate::stepping::{Batch, Diffuser, Sum, divergence, subtract_gradient};

/// What the last projection changes slips along the walls, and is all error. It counts as a bend that is this many times as large.
const OF_SLIP: f64 = 20.0;
const MOST_TERMS: usize = crate::control::MOST_IMPLICIT_STAGES + 2;

/// What is made for the first such step.
pub(crate) struct Registers<T, const D: usize> {
    /// By stage, its rate times the step.
    changes: Vec<State<T, D>>,
    /// By field.
    diffusers: Vec<Option<Diffuser<T>>>,
}

type Term<'a, T> = (f64, &'a Buffer<T>);

fn sum<'a, T: Real, const D: usize>(
    on: &Equations<T, D>,
    terms: impl IntoIterator<Item = Term<'a, T>>,
    to: &'a Buffer<T>,
    block: Block<D>,
) {
    let mut terms = terms.into_iter().filter(|&(weight, _)| weight != 0.0);
    match array::from_fn::<_, MOST_TERMS, _>(|_| terms.next()) {
        [a, b, None, ..] => on.sweeper.apply(Sum { terms: [a, b], to }, block),
        [a, b, c, None, ..] => on.sweeper.apply(Sum { terms: [a, b, c], to }, block),
        terms => on.sweeper.apply(Sum { terms, to }, block),
    }
}

/// Two passes, of which the second reads the neighbours in some fields. They share a trip through memory, unless halos or other work
/// must come between them.
fn in_turn<T: Real, const D: usize>(
    on: &Equations<T, D>,
    passes: [&(dyn Fn(Block<D>) + Sync); 2],
    read: &[Buffer<T>],
    between: Option<&dyn Fn()>,
) {
    if between.is_none() && on.sweeper.domain.partition.peers().count() == 1 {
        return on.sweeper.sweep(&[], 2, &|pass, block| passes[pass](block));
    }
    on.sweeper.sweep(&[], 1, &|_, block| passes[0](block));
    between.inspect(|work| work());
    on.sweeper.sweep(&[read], 1, &|_, block| passes[1](block));
}

impl<T: Real, const D: usize> March<T, D> {
    pub(super) fn step_directly(
        &mut self,
        scheme: &Imex,
        batch: &Batch,
    ) -> Result<bool, FlowError> {
        let on = &self.equations;
        let mut registers = match self.registers.take() {
            Some(registers) => registers,
            None => Registers {
                changes: (0..scheme.stages()).map(|_| on.state()).collect(),
                diffusers: (0..on.fields)
                    .map(|field| Diffuser::new(on, field))
                    .collect::<Result<_, _>>()?,
            },
        };
        let solved = (0..scheme.stages())
            .try_for_each(|stage| self.solve_stage(&mut registers, (scheme, stage), batch));
        let bend = solved
            .as_ref()
            .map_or(f64::INFINITY, |()| self.bend(&registers.changes[scheme.stages() - 1]));
        self.registers = Some(registers);
        let is_kept = self.control.judge(batch, bend) != Some(false);
        match is_kept {
            true => mem::swap(&mut self.state, self.stepper.scratch_mut()),
            false => self.equations.refresh_eddies(&self.state, self.time()),
        }
        if is_kept { solved.map(|()| true) } else { Ok(false) }
    }

    /// Leaves its state in the scratch register, but for the gradient of the potential that its change has as its variable.
    fn solve_stage(
        &mut self,
        registers: &mut Registers<T, D>,
        (scheme, stage): (&Imex, usize),
        batch: &Batch,
    ) -> Result<(), FlowError> {
        let (explicit, implicit) = (&scheme.explicit_rows()[stage], &scheme.implicit_rows()[stage]);
        let (is_last, span) = (stage + 1 == scheme.stages(), implicit[stage] * batch.dt());
        let time = if is_last {
            batch.time(1)
        } else {
            batch.time(0) + batch.dt() * implicit.iter().sum::<f64>()
        };
        let (on, first, state, end) =
            (&self.equations, &self.state, self.stepper.scratch(), Moment::At(time));
        let (earlier, [change, ..]) = registers.changes.split_at_mut(stage) else { return Ok(()) };
        let (earlier, sweeper, fields) =
            (&*earlier, &on.sweeper, (0..on.fields).filter(|&field| field != D));
        let changes = |field: usize| earlier.iter().map(move |change| &change[field]).enumerate();

        let explicit_state = |block| {
            match stage {
                0 => sweeper.copy([first.variable(), state.variable()], block),
                _ => self.finish_stage(earlier, scheme, batch, block),
            }
            for field in fields.clone() {
                sum(
                    on,
                    changes(field).map(|(k, of)| (explicit[k], of)).chain([(1.0, &first[field])]),
                    &state[field],
                    block,
                );
            }
            on.ghosts.fill(sweeper, state, block, end);
            self.poisson.fill_ghosts(on, state.variable(), block);
        };
        let update = Update {
            carry: Some(-1.0),
            dt: span,
            eddy_dt: span,
            share: 0.0,
            time,
            end,
            with_pressure: false,
        };
        let right_side = |block| {
            for field in fields.clone() {
                sum(
                    on,
                    changes(field).map(|(k, of)| (implicit[k] - explicit[k], of)),
                    &change[field],
                    block,
                );
            }
            on.add_tendency(&update, state, change, block);
            subtract_gradient(on, change, span, state.variable(), None, block);
            // The faces on the sides have no equation, and what a sweep leaves there may be NaN.
            on.ghosts.fill_part(sweeper, change, Part::Unprojected, block, end);
        };
        let eddies = || on.refresh_eddies(state, time);
        in_turn(on, [&explicit_state, &right_side], state, on.eddies.is_some().then_some(&eddies));

        let solve = |(diffuser, field): (&mut Option<Diffuser<T>>, _)| {
            diffuser.as_mut().map_or(Ok(1.0), |own| own.solve(on, span, field))
        };
        let factors = registers
            .diffusers
            .iter_mut()
            .zip(change.iter_mut())
            .map(solve)
            .collect::<Result<Vec<f64>, _>>()?;
        let implicit_state = |block| {
            for field in fields.clone() {
                sum(
                    on,
                    [(factors[field], &change[field]), (1.0, &state[field])],
                    &state[field],
                    block,
                );
            }
            on.ghosts.fill_part(sweeper, state, Part::Unprojected, block, end);
        };
        let source = |block| {
            divergence(on, state, change.variable(), block);
            sum(
                on,
                [(-on.medium.viscosity(), change.variable()), (1.0, state.variable())],
                state.variable(),
                block,
            );
        };
        in_turn(on, [&implicit_state, &source], state.velocity(), None);
        self.poisson.solve_box(on, change.variable_mut(), None)?;
        self.poisson.prepare_pressure(on, change.variable());
        if is_last {
            sweeper.sweep(&[], 1, &|_, block| {
                self.finish_stage(&registers.changes, scheme, batch, block)
            });
        }
        Ok(())
    }

    /// Projects the stage that has the last of these changes, and finds that. The step's last change is less its first.
    fn finish_stage(&self, changes: &[State<T, D>], scheme: &Imex, batch: &Batch, block: Block<D>) {
        let Some((change, earlier)) = changes.split_last() else { return };
        let (on, first, state, row) = (
            &self.equations,
            &self.state,
            self.stepper.scratch(),
            &scheme.implicit_rows()[earlier.len()],
        );
        let (is_last, per_diagonal) =
            (changes.len() == scheme.stages(), row[earlier.len()].recip());
        subtract_gradient(on, state, 1.0, change.variable(), None, block);
        sum(
            on,
            [(per_diagonal / batch.dt(), change.variable()), (1.0, state.variable())],
            state.variable(),
            block,
        );
        if is_last {
            on.ghosts.fill_part(
                &on.sweeper,
                state,
                Part::Velocity,
                block,
                Moment::At(batch.time(1)),
            );
        }
        for field in (0..on.fields).filter(|&field| field != D) {
            let known = earlier
                .iter()
                .enumerate()
                .map(|(k, of)| (-row[k] * per_diagonal - f64::from(is_last && k == 0), &of[field]));
            sum(
                on,
                [(per_diagonal, &state[field]), (-per_diagonal, &first[field])]
                    .into_iter()
                    .chain(known),
                &change[field],
                block,
            );
        }
    }

    /// How far the step has bent, from what the last stage has left.
    fn bend(&self, last: &State<T, D>) -> f64 {
        let sweeper = &self.equations.sweeper;
        let largest = |field: &Buffer<T>| sweeper.maxima(|cells| Largest { field, cells })[0];
        let mut all = Vec::from_iter((0..last.len()).map(|field| match field == D {
            true => sweeper.maxima(|cells| ScalarPeaks { field: last.variable(), cells })[2],
            false => largest(&last[field]),
        }));
        // At a start from rest, no speed is known yet.
        let speeds = self.stepper.scratch().velocity().iter().filter(|_| self.steps() == 0);
        all.push(speeds.map(largest).fold(0.0, f64::max));
        self.partition().peers().max(&mut all);
        all[0] = all[0].max(OF_SLIP * all[D]);
        self.largest_part(&all[..last.len()], all[last.len()])
    }
}
