//! Recursive descent, with one method for each level of precedence, loosest first.

use std::fmt::Display;

use super::functions::{Binary, COMPARISONS, Meaning, NAMES, POWERS, PRODUCTS, SUMS};
use super::tree::{Expression, TIME, VELOCITY};
use super::{NEEDS_3D, Reads, Scope};
use crate::error::{decimal_comma, excerpt, nearest};
use crate::limits;

const VARIABLES: [&str; 7] = ["x", "y", "z", "t", "u", "v", "w"];

const SHEAR_RATE: &str = "shear_rate";

type Result<T> = std::result::Result<T, String>;

pub(super) struct Parsed {
    pub(super) term: Expression,
    pub(super) uses_parameter: bool,
}

pub(super) fn parse(
    text: &str,
    dimensions: usize,
    scope: &Scope,
    reads: Reads<'_>,
) -> Result<Parsed> {
    if text.chars().count() > limits::EXPRESSION_CHARACTERS {
        let limit = limits::EXPRESSION_CHARACTERS;
        return Err(format!("the expression is longer than the limit of {limit} characters"));
    }
    let mut parser = Parser {
        text,
        rest: text.trim_start(),
        dimensions,
        depth: 0,
        scope,
        reads,
        uses_parameter: false,
    };
    let term = parser.comparison()?;
    if !parser.rest.is_empty() {
        return Err(parser.unexpected("an operator such as *"));
    }
    Ok(Parsed { term, uses_parameter: parser.uses_parameter })
}

pub(crate) fn is_in_name(c: char) -> bool {
    c.is_alphabetic() || c.is_ascii_digit() || c == '_'
}

/// Whether the language has this name, spelt just so.
pub(crate) fn is_built_in(name: &str) -> bool {
    VARIABLES.contains(&name) || NAMES.iter().any(|&(known, _)| known == name)
}

struct Parser<'a> {
    text: &'a str,
    /// What is still to be read. It never starts with a space.
    rest: &'a str,
    dimensions: usize,
    depth: usize,
    scope: &'a Scope,
    reads: Reads<'a>,
    uses_parameter: bool,
}

impl<'a> Parser<'a> {
    fn comparison(&mut self) -> Result<Expression> {
        let left = self.sum()?;
        let Some(comparison) = self.operator(COMPARISONS) else { return Ok(left) };
        let term = left.combine(comparison, self.sum()?);
        if self.rest.starts_with(['<', '>']) {
            return Err(self.error("comparisons do not chain; write (a < x) * (x < b)"));
        }
        Ok(term)
    }

    fn sum(&mut self) -> Result<Expression> {
        let mut term = self.product()?;
        while let Some(operation) = self.operator(SUMS) {
            term = term.combine(operation, self.product()?);
        }
        Ok(term)
    }

    fn product(&mut self) -> Result<Expression> {
        let mut term = self.signed()?;
        while let Some(operation) = self.operator(PRODUCTS) {
            term = term.combine(operation, self.signed()?);
        }
        Ok(term)
    }

    /// Every recursion passes through here, so this is where its depth is bounded.
    fn signed(&mut self) -> Result<Expression> {
        if self.depth > limits::EXPRESSION_NESTING {
            let limit = limits::EXPRESSION_NESTING;
            return Err(self.error(format!("nesting is deeper than the limit of {limit} levels")));
        }
        self.depth += 1;
        let term = match self.operator(SUMS) {
            // Only a negative zero leaves the sign of every operand, zero included, as it should be.
            Some(sign) => Expression::Constant(-0.0).combine(sign, self.signed()?),
            None => self.power()?,
        };
        self.depth -= 1;
        Ok(term)
    }

    fn power(&mut self) -> Result<Expression> {
        let base = self.atom()?;
        match self.operator(POWERS) {
            Some(power) => Ok(base.combine(power, self.signed()?)),
            None => Ok(base),
        }
    }

    fn atom(&mut self) -> Result<Expression> {
        match self.rest.chars().next() {
            Some('(') => self.arguments("a bracket").map(|[term]| term),
            Some('0'..='9' | '.') => self.number(),
            Some(first) if first.is_alphabetic() => self.name(),
            _ => Err(self.unexpected("a number, a name or `(`")),
        }
    }

    fn number(&mut self) -> Result<Expression> {
        let is_digit = |c: char| c.is_ascii_digit();
        let mut after = self.rest.trim_start_matches(|c| is_digit(c) || c == '.' || c == '_');
        if let Some(exponent) = after.strip_prefix(['e', 'E']) {
            let digits = exponent.strip_prefix(['+', '-']).unwrap_or(exponent);
            if digits.starts_with(is_digit) {
                after = digits.trim_start_matches(is_digit);
            }
        }
        let literal = self.up_to(after);
        let Ok(value) = literal.replace('_', "").parse() else {
            return Err(self.error(format!("`{}` is not a number", excerpt(literal))));
        };
        self.eat(literal);
        Ok(Expression::Constant(value))
    }

    fn name(&mut self) -> Result<Expression> {
        let name = self.up_to(self.rest.trim_start_matches(is_in_name));
        if let Some(value) = self.scope.parameter(name) {
            self.eat(name);
            self.uses_parameter = true;
            return Ok(Expression::Constant(value));
        }
        if let Some(index) = self.variable(name)? {
            self.eat(name);
            return Ok(Expression::Variable(index));
        }
        let known = NAMES.iter().find(|(known, _)| known.eq_ignore_ascii_case(name));
        let &(_, meaning) = known.ok_or_else(|| self.unknown(name))?;
        self.eat(name);
        Ok(match meaning {
            Meaning::Constant(value) => Expression::Constant(value),
            Meaning::One(function) => {
                self.arguments(name).map(|[a]| Expression::call(function, a))?
            }
            Meaning::Two(function) => self.arguments(name).map(|[a, b]| a.combine(function, b))?,
            Meaning::If => Expression::branch(self.arguments(name)?),
        })
    }

    /// Unlike other names these have one letter case: `T` is more likely a temperature.
    fn variable(&self, name: &str) -> Result<Option<usize>> {
        let is_call = self.rest[name.len()..].trim_start().starts_with('(');
        let scalar = self.scope.scalars.iter().position(|scalar| scalar == name && !is_call);
        let is_taken = VARIABLES.contains(&name)
            || NAMES.iter().any(|(known, meaning)| {
                known.eq_ignore_ascii_case(name) && matches!(meaning, Meaning::Constant(_))
            });
        let index = match (scalar, VARIABLES.iter().position(|&variable| variable == name)) {
            // Elsewhere such a name had its meaning before scalars could be read.
            (Some(_), _) if is_taken && matches!(self.reads, Reads::Source | Reads::Viscosity) => {
                return Err(self.error(format!(
                    "`{name}` is a scalar and also a name of the language; rename the scalar"
                )));
            }
            (Some(number), _) if !is_taken => VELOCITY.end + number,
            (_, Some(index)) => index,
            _ if name == SHEAR_RATE && self.reads == Reads::Viscosity => {
                return Ok(Some(VELOCITY.start));
            }
            _ => return Ok(None),
        };
        let refusal = match self.reads {
            _ if matches!(name, "z" | "w") && self.dimensions == 2 => NEEDS_3D,
            Reads::Viscosity if (TIME.start..VELOCITY.end).contains(&index) => {
                "cannot be read here: a viscosity may read shear_rate, the scalars and the position"
            }
            _ if index < VELOCITY.start => return Ok(Some(index)),
            Reads::Force | Reads::Source | Reads::Viscosity => return Ok(Some(index)),
            Reads::Scalar(own) if own == name => return Ok(Some(VELOCITY.end)),
            Reads::Scalar(_) => "cannot be read here: a gradient may read only its own scalar",
            Reads::Nothing => {
                "cannot be read here: only a force, a source, a viscosity or a scalar's gradient may read the flow"
            }
        };
        Err(self.error(format!("`{name}` {refusal}")))
    }

    fn arguments<const N: usize>(&mut self, owner: &str) -> Result<[Expression; N]> {
        let mut terms = [const { Expression::Constant(0.0) }; N];
        let expect = |parser: &mut Self, sign: &str| {
            let values = if N == 1 { "one value".to_owned() } else { format!("{N} values") };
            let missing = || format!("`{sign}` ({owner} takes {values})");
            if parser.eat(sign) { Ok(()) } else { Err(parser.unexpected(&missing())) }
        };
        for (index, term) in terms.iter_mut().enumerate() {
            expect(self, if index == 0 { "(" } else { "," })?;
            *term = self.comparison()?;
        }
        expect(self, ")")?;
        Ok(terms)
    }

    fn operator(&mut self, operators: &[(&str, Binary)]) -> Option<Binary> {
        operators.iter().find(|(sign, _)| self.eat(sign)).map(|&(_, operation)| operation)
    }

    fn eat(&mut self, token: &str) -> bool {
        self.rest.strip_prefix(token).map(|rest| self.rest = rest.trim_start()).is_some()
    }

    /// The unread text that comes before `after`, which is a tail of it.
    fn up_to(&self, after: &str) -> &'a str {
        &self.rest[..self.rest.len() - after.len()]
    }

    fn unknown(&self, name: &str) -> String {
        let mut known: Vec<&str> = self.scope.parameter_names().collect();
        known.extend((self.reads == Reads::Viscosity).then_some(SHEAR_RATE));
        if self.reads != Reads::Nothing {
            known.extend(self.scope.scalars.iter().map(String::as_str));
        }
        known.extend(
            NAMES.iter().map(|&(known, _)| known).chain(VARIABLES.into_iter().take(VELOCITY.start)),
        );
        let advice = match nearest(name, &known) {
            Some(nearest) => format!("did you mean `{nearest}`?"),
            None => "an expression holds numbers, x, y, z, t, pi, functions and the names in [parameters]".to_owned(),
        };
        self.error(format!("unknown name `{}`; {advice}", excerpt(name)))
    }

    fn unexpected(&self, expected: &str) -> String {
        let comma = decimal_comma(self.text).filter(|_| self.rest.starts_with(','));
        self.error(comma.unwrap_or_else(|| match self.rest.chars().next() {
            Some(found) => format!("expected {expected}, found `{}`", found.escape_debug()),
            None => format!("expected {expected}, but the expression ends"),
        }))
    }

    fn error(&self, cause: impl Display) -> String {
        let column = self.text[..self.text.len() - self.rest.len()].chars().count() + 1;
        format!("at character {column} of `{}`: {cause}", excerpt(self.text))
    }
}
