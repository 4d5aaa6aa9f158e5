use std::ops::Range;
use std::sync::Arc;

use staggerflow_mesh::Profile;

use super::enclosure::Enclosed;
use super::functions::{Binary, Unary};

/// The numbers of the variables.
pub(super) const SPACE: Range<usize> = 0..3;
pub(super) const TIME: Range<usize> = 3..4;
pub(super) const VELOCITY: Range<usize> = 4..7;
pub(super) const STATE: Range<usize> = VELOCITY.start..usize::MAX;

/// A parsed expression. Its constructors fold constants.
#[derive(Debug, Clone)]
pub(super) enum Expression {
    Constant(f64),
    /// An index into `[x, y, z, t, u, v, w]` and then the scalars.
    Variable(usize),
    Call(Unary, Box<Expression>),
    /// Operations applied from left to right. Being flat, a long sum needs no deep recursion.
    Chain(Box<Expression>, Vec<(Binary, Expression)>),
    If(Box<[Expression; 3]>),
}

impl Expression {
    pub(super) fn call(function: Unary, argument: Self) -> Self {
        match argument {
            Self::Constant(value) => Self::Constant(function.of(value)),
            _ => Self::Call(function, Box::new(argument)),
        }
    }

    pub(super) fn combine(self, operation: Binary, right: Self) -> Self {
        match (self, right) {
            (Self::Constant(left), Self::Constant(right)) => {
                Self::Constant(operation.of(left, right))
            }
            (Self::Chain(first, mut rest), right) => {
                rest.push((operation, right));
                Self::Chain(first, rest)
            }
            (left, right) => Self::Chain(Box::new(left), vec![(operation, right)]),
        }
    }

    pub(super) fn branch(parts: [Self; 3]) -> Self {
        let is_constant = parts.iter().all(|part| matches!(part, Self::Constant(_)));
        let term = Self::If(Box::new(parts));
        if is_constant { Self::Constant(term.at(&[])) } else { term }
    }

    pub(super) fn uses(&self, variables: &Range<usize>) -> bool {
        match self {
            Self::Constant(_) => false,
            Self::Variable(index) => variables.contains(index),
            Self::Call(_, argument) => argument.uses(variables),
            Self::Chain(first, rest) => {
                first.uses(variables) || rest.iter().any(|(_, part)| part.uses(variables))
            }
            Self::If(parts) => parts.iter().any(|part| part.uses(variables)),
        }
    }

    /// The profile that a solver needs to evaluate least often. It must not use the state.
    pub(super) fn into_profile(self) -> Profile {
        let tree = Arc::new(self);
        let enclosure = Enclosed::new(tree.clone());
        let profile = match (tree.uses(&SPACE), tree.uses(&TIME)) {
            (false, false) => return Profile::from(tree.at(&[])),
            (false, true) => Profile::of_time(move |t| tree.at(&[0.0, 0.0, 0.0, t])),
            (true, false) => Profile::steady(move |[x, y, z]| tree.at(&[x, y, z])),
            (true, true) => Profile::unsteady(move |[x, y, z], t| tree.at(&[x, y, z, t])),
        };
        profile.with_enclosure(enclosure)
    }

    /// This expression with a number in place of all that it reads of the state.
    pub(super) fn at_state(&self, value: f64) -> Self {
        match self {
            Self::Variable(index) if STATE.contains(index) => Self::Constant(value),
            Self::Constant(_) | Self::Variable(_) => self.clone(),
            Self::Call(function, argument) => Self::call(*function, argument.at_state(value)),
            Self::Chain(first, rest) => {
                rest.iter().fold(first.at_state(value), |left, (operation, right)| {
                    left.combine(*operation, right.at_state(value))
                })
            }
            Self::If(parts) => Self::branch(parts.each_ref().map(|part| part.at_state(value))),
        }
    }

    /// The sum of the addends that do not use the state, and that of the others.
    pub(super) fn split(self) -> [Option<Self>; 2] {
        let is_sum =
            |(operation, _): &(Binary, Self)| matches!(operation, Binary::Add | Binary::Subtract);
        let addends = match self {
            Self::Chain(first, mut rest) if self.uses(&STATE) => {
                let later = rest.split_off(
                    rest.iter().rposition(|link| !is_sum(link)).map_or(0, |last| last + 1),
                );
                let first = if rest.is_empty() { *first } else { Self::Chain(first, rest) };
                [(Binary::Add, first)].into_iter().chain(later).collect()
            }
            whole => vec![(Binary::Add, whole)],
        };
        let mut sums = [None, None];
        for (sign, addend) in addends {
            let sum = &mut sums[usize::from(addend.uses(&STATE))];
            *sum = Some(match (sum.take(), sign) {
                (None, Binary::Add) => addend,
                (so_far, _) => so_far.unwrap_or(Self::Constant(-0.0)).combine(sign, addend),
            });
        }
        sums
    }

    pub(super) fn at(&self, variables: &[f64]) -> f64 {
        match self {
            Self::Constant(value) => *value,
            Self::Variable(index) => variables[*index],
            Self::Call(function, argument) => function.of(argument.at(variables)),
            Self::Chain(first, rest) => {
                rest.iter().fold(first.at(variables), |left, (operation, right)| {
                    operation.of(left, right.at(variables))
                })
            }
            Self::If(parts) => match parts[0].at(variables) {
                condition if condition.is_nan() => condition,
                0.0 => parts[2].at(variables),
                _ => parts[1].at(variables),
            },
        }
    }
}
