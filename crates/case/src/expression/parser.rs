//! Recursive descent, with one method for each level of precedence, loosest first.

use std::fmt::Display;

use super::NEEDS_3D;
use super::functions::{COMPARISONS, Meaning, NAMES, POWERS, PRODUCTS, SUMS};
use super::term::{Binary, Term};
use crate::error::{decimal_comma, excerpt, nearest};
use crate::limits;

const VARIABLES: [&str; 4] = ["x", "y", "z", "t"];

type Result<T> = std::result::Result<T, String>;

pub(super) struct Parsed {
    pub(super) term: Term,
    pub(super) uses_space: bool,
    pub(super) uses_time: bool,
}

pub(super) fn parse(text: &str, dimensions: usize) -> Result<Parsed> {
    if text.chars().count() > limits::EXPRESSION_CHARACTERS {
        let limit = limits::EXPRESSION_CHARACTERS;
        return Err(format!("the expression is longer than the limit of {limit} characters"));
    }
    let mut parser =
        Parser { text, rest: text.trim_start(), dimensions, depth: 0, used: [false; 4] };
    let term = parser.comparison()?;
    if !parser.rest.is_empty() {
        return Err(parser.unexpected("an operator such as *"));
    }
    Ok(Parsed { term, uses_space: parser.used[..3].contains(&true), uses_time: parser.used[3] })
}

struct Parser<'a> {
    text: &'a str,
    /// What is still to be read. It never starts with a space.
    rest: &'a str,
    dimensions: usize,
    depth: usize,
    used: [bool; 4],
}

impl<'a> Parser<'a> {
    fn comparison(&mut self) -> Result<Term> {
        let left = self.sum()?;
        let Some(comparison) = self.operator(COMPARISONS) else { return Ok(left) };
        let term = left.combine(comparison, self.sum()?);
        if self.rest.starts_with(['<', '>']) {
            return Err(self.error("comparisons do not chain; write (a < x) * (x < b)"));
        }
        Ok(term)
    }

    fn sum(&mut self) -> Result<Term> {
        let mut term = self.product()?;
        while let Some(operation) = self.operator(SUMS) {
            term = term.combine(operation, self.product()?);
        }
        Ok(term)
    }

    fn product(&mut self) -> Result<Term> {
        let mut term = self.signed()?;
        while let Some(operation) = self.operator(PRODUCTS) {
            term = term.combine(operation, self.signed()?);
        }
        Ok(term)
    }

    /// Every recursion passes through here, so this is where its depth is bounded.
    fn signed(&mut self) -> Result<Term> {
        if self.depth > limits::EXPRESSION_NESTING {
            let limit = limits::EXPRESSION_NESTING;
            return Err(self.error(format!("nesting is deeper than the limit of {limit} levels")));
        }
        self.depth += 1;
        let term = match self.operator(SUMS) {
            // Only a negative zero leaves the sign of every operand, zero included, as it should be.
            Some(sign) => Term::Constant(-0.0).combine(sign, self.signed()?),
            None => self.power()?,
        };
        self.depth -= 1;
        Ok(term)
    }

    fn power(&mut self) -> Result<Term> {
        let base = self.atom()?;
        match self.operator(POWERS) {
            Some(power) => Ok(base.combine(power, self.signed()?)),
            None => Ok(base),
        }
    }

    fn atom(&mut self) -> Result<Term> {
        match self.rest.chars().next() {
            Some('(') => self.arguments("a bracket").map(|[term]| term),
            Some('0'..='9' | '.') => self.number(),
            Some(first) if first.is_alphabetic() => self.name(),
            _ => Err(self.unexpected("a number, a name or `(`")),
        }
    }

    fn number(&mut self) -> Result<Term> {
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
        Ok(Term::Constant(value))
    }

    fn name(&mut self) -> Result<Term> {
        let is_part = |c: char| c.is_alphabetic() || c.is_ascii_digit() || c == '_';
        let name = self.up_to(self.rest.trim_start_matches(is_part));
        // Unlike other names these are in lower case only: `T` is more likely a temperature.
        if let Some(index) = VARIABLES.iter().position(|&variable| variable == name) {
            if name == "z" && self.dimensions == 2 {
                return Err(self.error(format!("`z` {NEEDS_3D}")));
            }
            self.eat(name);
            self.used[index] = true;
            return Ok(Term::Variable(index));
        }
        let known = NAMES.iter().find(|(known, _)| known.eq_ignore_ascii_case(name));
        let &(_, meaning) = known.ok_or_else(|| self.unknown(name))?;
        self.eat(name);
        Ok(match meaning {
            Meaning::Constant(value) => Term::Constant(value),
            Meaning::One(function) => self.arguments(name).map(|[a]| Term::call(function, a))?,
            Meaning::Two(function) => self.arguments(name).map(|[a, b]| a.combine(function, b))?,
            Meaning::If => Term::branch(self.arguments(name)?),
        })
    }

    fn arguments<const N: usize>(&mut self, owner: &str) -> Result<[Term; N]> {
        let mut terms = [const { Term::Constant(0.0) }; N];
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
        let known: Vec<&str> = NAMES.iter().map(|&(known, _)| known).chain(VARIABLES).collect();
        let advice = match nearest(name, &known) {
            Some(nearest) => format!("did you mean `{nearest}`?"),
            None => "an expression holds numbers, x, y, z, t, pi and functions".to_owned(),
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
