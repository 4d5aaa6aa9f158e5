//! Turns an expression that reads the flow into steps for a stack of SIMD packs.
//!
//! Each part that does not read the flow becomes an auxiliary field, which the solver tabulates.

use staggerflow_closures::MAX_TERM_INPUTS;
use staggerflow_mesh::Profile;

use super::functions::{Binary, Unary};
use super::tree::{Expression, STATE, VELOCITY};

/// The stack is this deep. With the deeper operand first, that holds any expression of 127 values.
pub(super) const DEPTH: usize = 7;

#[derive(Debug, Clone, Copy)]
pub(super) enum Step {
    Constant(f64),
    U,
    V,
    W,
    Scalar(usize),
    Auxiliary(usize),
    Scale(f64),
    Shift(f64),
    Square,
    Swap,
    Unary(Unary),
    Binary(Binary),
    /// The condition is on top, and what holds without it at the bottom.
    If,
}

/// The default is zero.
#[derive(Debug, Clone, Default)]
pub(crate) struct Program {
    /// The solver applies it at no cost.
    pub(super) factor: f64,
    pub(super) steps: Vec<Step>,
    pub(super) auxiliaries: Vec<Profile>,
}

/// Steps that leave one value, and the depth that they need.
struct Code(Vec<Step>, usize);

impl Code {
    fn then(mut self, step: Step) -> Self {
        match (self.0.last_mut(), step) {
            (Some(Step::Scale(first)), Step::Scale(second)) => *first *= second,
            (_, Step::Shift(0.0)) => {}
            _ => self.0.push(step),
        }
        self
    }

    /// Leaves the other's value on top of the `held` values of its own.
    fn before(mut self, held: usize, other: Self) -> Self {
        self.0.extend(other.0);
        Self(self.0, self.1.max(held + other.1))
    }

    fn combine(self, operation: Binary, right: Self) -> Self {
        match (&self.0[..], operation, &right.0[..]) {
            (_, Binary::Add, &[Step::Constant(value)]) => self.then(Step::Shift(value)),
            (_, Binary::Subtract, &[Step::Constant(value)]) => self.then(Step::Shift(-value)),
            (_, Binary::Multiply, &[Step::Constant(value)]) => self.then(Step::Scale(value)),
            (_, Binary::Divide, &[Step::Constant(value)]) => self.then(Step::Scale(value.recip())),
            (_, Binary::Power, &[Step::Constant(2.0)]) => self.then(Step::Square),
            (_, Binary::Power, &[Step::Constant(4.0)]) => {
                self.then(Step::Square).then(Step::Square)
            }
            (&[Step::Constant(_)], Binary::Add | Binary::Multiply, _) => {
                right.combine(operation, self)
            }
            (&[Step::Constant(value)], Binary::Subtract, _) => {
                right.then(Step::Scale(-1.0)).then(Step::Shift(value))
            }
            _ if right.1 > self.1 => {
                right.before(1, self).then(Step::Swap).then(Step::Binary(operation))
            }
            _ => self.before(1, right).then(Step::Binary(operation)),
        }
    }
}

impl Program {
    pub(crate) fn constant(value: f64) -> Self {
        Self { factor: value, steps: vec![Step::Constant(1.0)], auxiliaries: Vec::new() }
    }

    pub(crate) fn over(self, divisor: f64) -> Self {
        Self { factor: self.factor / divisor, ..self }
    }

    pub(super) fn compile(expression: Expression) -> Result<Self, String> {
        let mut program = Self { factor: 1.0, ..Self::default() };
        let Code(mut steps, depth) = program.code(expression);
        let is_finite = |step: &Step| !matches!(step, Step::Scale(value) | Step::Shift(value) if !value.is_finite());
        if !steps.iter().all(is_finite) {
            return Err("a number in it is not finite; look for a division by zero".into());
        }
        if depth > DEPTH {
            return Err(format!(
                "holds {depth} values of the flow at once, over the limit of {DEPTH}; write it with fewer brackets"
            ));
        }
        if program.auxiliaries.len() > MAX_TERM_INPUTS {
            let found = program.auxiliaries.len();
            return Err(format!(
                "has {found} separate parts in x, y, z and t, over the limit of {MAX_TERM_INPUTS}; gather them in brackets"
            ));
        }
        if let Some(Step::Scale(factor)) = steps.pop_if(|last| matches!(last, Step::Scale(_))) {
            program.factor = factor;
        }
        Ok(Self { steps, ..program })
    }

    fn code(&mut self, expression: Expression) -> Code {
        let step = match expression {
            Expression::Constant(value) => Step::Constant(value),
            given if !given.uses(&STATE) => {
                self.auxiliaries.push(given.into_profile());
                Step::Auxiliary(self.auxiliaries.len() - 1)
            }
            Expression::Variable(index) if VELOCITY.contains(&index) => {
                [Step::U, Step::V, Step::W][index - VELOCITY.start]
            }
            Expression::Variable(index) => Step::Scalar(index - VELOCITY.end),
            Expression::Call(function, argument) => {
                return self.code(*argument).then(Step::Unary(function));
            }
            Expression::If(parts) => {
                let [condition, then, otherwise] = parts.map(|part| self.code(part));
                return otherwise.before(1, then).before(2, condition).then(Step::If);
            }
            Expression::Chain(first, rest) => {
                let (mut head, mut rest) = (*first, rest.into_iter().peekable());
                let is_given = !head.uses(&STATE);
                while let Some((operation, right)) =
                    rest.next_if(|(_, right)| is_given && !right.uses(&STATE))
                {
                    head = head.combine(operation, right);
                }
                let head = self.code(head);
                return rest.fold(head, |left, (operation, right)| {
                    left.combine(operation, self.code(right))
                });
            }
        };
        Code(vec![step], 1)
    }
}
