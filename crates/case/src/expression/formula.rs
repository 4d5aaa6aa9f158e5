//! The term or the viscosity that runs a case file's expressions, on the same packs as any other.

use std::f64::consts::PI;

use staggerflow_closures::{Parcel, Site, Term, Viscosity};
use staggerflow_mesh::{Number, Profile};

use super::Program;
use super::functions::{Binary, Unary};
use super::linear::Linear;
use super::program::{DEPTH, Step};

/// A program for each component.
#[derive(Debug, Clone)]
pub(crate) struct Formula {
    programs: Vec<Program>,
    scalars: Vec<String>,
}

impl Formula {
    /// There is none if all programs are zero. `names` are those of all scalars.
    pub(crate) fn new(mut programs: Vec<Program>, names: &[String]) -> Option<Self> {
        let mut scalars = Vec::new();
        for step in programs.iter_mut().flat_map(|program| &mut program.steps) {
            if let Step::Scalar(number) = step {
                let name = &names[*number];
                *number = scalars.iter().position(|known| known == name).unwrap_or_else(|| {
                    scalars.push(name.clone());
                    scalars.len() - 1
                });
            }
        }
        programs.iter().any(|program| program.factor != 0.0).then_some(Self { programs, scalars })
    }

    /// This force as a term with no stack, if it is a constant matrix times the velocity.
    pub(crate) fn linear(&self) -> Option<Linear> {
        Linear::of(&self.programs)
    }
}

/// What the steps read.
trait Operands {
    type Value: Number;

    fn velocity(&self, axis: usize) -> Self::Value;
    fn scalar(&self, number: usize) -> Self::Value;
    fn auxiliary(&self, number: usize) -> Self::Value;
}

macro_rules! operands {
    ($name:ident of $trait:ident, |$at:ident, $axis:pat_param| $velocity:expr) => {
        struct $name<'a, A>(&'a A);

        impl<A: $trait> Operands for $name<'_, A> {
            type Value = A::Value;

            #[inline(always)]
            fn velocity(&self, $axis: usize) -> A::Value {
                let $at = self.0;
                $velocity
            }

            #[inline(always)]
            fn scalar(&self, number: usize) -> A::Value {
                self.0.scalar(number)
            }

            #[inline(always)]
            fn auxiliary(&self, number: usize) -> A::Value {
                self.0.auxiliary(number)
            }
        }
    };
}

operands!(OfSite of Site, |site, axis| site.velocity(axis));
operands!(OfParcel of Parcel, |parcel, _| parcel.shear_rate());

#[inline(always)]
fn run<O: Operands>(steps: &[Step], operands: &O) -> O::Value {
    // Its values move and have fixed places, so that it stays in registers.
    let mut stack = [O::Value::from(0.0); DEPTH];
    for step in steps {
        let [a, b, c, d, e, f, g] = stack;
        stack = match *step {
            Step::Constant(value) => [value.into(), a, b, c, d, e, f],
            Step::U => [operands.velocity(0), a, b, c, d, e, f],
            Step::V => [operands.velocity(1), a, b, c, d, e, f],
            Step::W => [operands.velocity(2), a, b, c, d, e, f],
            Step::Scalar(number) => [operands.scalar(number), a, b, c, d, e, f],
            Step::Auxiliary(number) => [operands.auxiliary(number), a, b, c, d, e, f],
            Step::Scale(factor) => [a * factor, b, c, d, e, f, g],
            Step::Shift(value) => [a + value, b, c, d, e, f, g],
            // With the size, an interval has no negative square either.
            Step::Square => [a.abs() * a.abs(), b, c, d, e, f, g],
            Step::Swap => [b, a, c, d, e, f, g],
            Step::Unary(function) => [unary(function, a), b, c, d, e, f, g],
            Step::Binary(operation) => [binary(operation, b, a), c, d, e, f, g, g],
            Step::If => [by_order(a, 0.0.into(), [b, c, b]), d, e, f, g, f, g],
        };
    }
    stack[0]
}

impl Viscosity for Formula {
    #[inline(always)]
    fn viscosity<P: Parcel>(&self, at: &P) -> P::Value {
        run(&self.programs[0].steps, &OfParcel(at)) * self.programs[0].factor
    }

    fn scalars(&self) -> Vec<String> {
        self.scalars.clone()
    }

    fn auxiliaries(&self) -> Vec<Profile> {
        self.programs[0].auxiliaries.clone()
    }
}

impl Term for Formula {
    #[inline(always)]
    fn rate<S: Site>(&self, site: &S) -> S::Value {
        run(&self.programs[site.component()].steps, &OfSite(site))
    }

    fn factor(&self, component: usize) -> f64 {
        self.programs[component].factor
    }

    fn scalars(&self) -> Vec<String> {
        self.scalars.clone()
    }

    fn auxiliaries(&self, component: usize) -> Vec<Profile> {
        self.programs[component].auxiliaries.clone()
    }
}

#[inline(always)]
fn unary<V: Number>(function: Unary, a: V) -> V {
    match function {
        Unary::Exp => a.exp(),
        Unary::Ln => a.ln(),
        Unary::Tanh => a.tanh(),
        Unary::Sqrt => a.sqrt(),
        Unary::Abs => a.abs(),
        Unary::Other(function, _, composed) => {
            if const { V::CAN_MAP } {
                a.map(function)
            } else {
                composed.of(a)
            }
        }
    }
}

#[inline(always)]
fn binary<V: Number>(operation: Binary, a: V, b: V) -> V {
    match operation {
        Binary::Add => a + b,
        Binary::Subtract => a - b,
        Binary::Multiply => a * b,
        Binary::Divide => a / b,
        Binary::Power => a.powf(b),
        Binary::Min => by_order(a, b, [a.min(b); 3]),
        Binary::Max => by_order(a, b, [a.max(b); 3]),
        Binary::Hypot => a.mul_add(a, b * b).sqrt(),
        Binary::Modulo => a - b.abs() * (a / b.abs()).floor(),
        Binary::Compare([less, equal, greater]) => {
            by_order(a, b, [less.into(), equal.into(), greater.into()])
        }
        Binary::Atan2 => {
            let zero = V::from(0.0);
            let half_turn = b.if_less(zero, a.if_less(zero, V::from(-PI), V::from(PI)), zero);
            let angle = (a / b).atan();
            by_order(a, zero, [angle, zero, angle]) + half_turn
        }
    }
}

/// One of three values, for `a` below, at and above `b`. A NaN in either is passed on.
#[inline(always)]
fn by_order<V: Number>(a: V, b: V, [less, equal, greater]: [V; 3]) -> V {
    a.if_less(b, less, b.if_less(a, greater, equal + (a - b) * 0.0))
}
