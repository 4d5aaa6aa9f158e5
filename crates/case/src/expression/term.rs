pub(super) type Unary = fn(f64) -> f64;
pub(super) type Binary = fn(f64, f64) -> f64;

/// A parsed expression. Its constructors fold constants.
pub(super) enum Term {
    Constant(f64),
    /// An index into `[x, y, z, t]`.
    Variable(usize),
    Call(Unary, Box<Term>),
    /// Operations applied from left to right. Being flat, a long sum needs no deep recursion.
    Chain(Box<Term>, Vec<(Binary, Term)>),
    If(Box<[Term; 3]>),
}

impl Term {
    pub(super) fn call(function: Unary, argument: Self) -> Self {
        match argument {
            Self::Constant(value) => Self::Constant(function(value)),
            _ => Self::Call(function, Box::new(argument)),
        }
    }

    pub(super) fn combine(self, operation: Binary, right: Self) -> Self {
        match (self, right) {
            (Self::Constant(left), Self::Constant(right)) => Self::Constant(operation(left, right)),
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
        if is_constant { Self::Constant(term.at(&[0.0; 4])) } else { term }
    }

    pub(super) fn at(&self, variables: &[f64; 4]) -> f64 {
        match self {
            Self::Constant(value) => *value,
            Self::Variable(index) => variables[*index],
            Self::Call(function, argument) => function(argument.at(variables)),
            Self::Chain(first, rest) => {
                rest.iter().fold(first.at(variables), |left, (operation, right)| {
                    operation(left, right.at(variables))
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
