//! Derivatives through a closure and an integrator, by the dual numbers of `num-dual`.
use num_dual::{Dual64, DualNum};
use staggerflow_closures::{Closure, Medium, Number, Point, Sci};
use staggerflow_rk::{Integrator, Scheme};
use std::ops::{Add, Div, Mul, Neg, Sub};

/// A trait from one crate needs a type of our own, and not one from a third.
#[derive(Clone, Copy)]
struct Dual(Dual64);

impl From<f64> for Dual {
    fn from(value: f64) -> Self {
        Self(value.into())
    }
}

macro_rules! forward {
    ($($name:ident),*) => {$(fn $name(self) -> Self { Self(self.0.$name()) })*};
    ($($op:ident $name:ident),*) => {$(impl<R: Into<Dual>> $op<R> for Dual {
        type Output = Self;
        fn $name(self, other: R) -> Self { Self(self.0.$name(other.into().0)) }
    })*};
}
forward!(Add add, Sub sub, Mul mul, Div div);

impl Neg for Dual {
    type Output = Self;
    forward!(neg);
}

impl Number for Dual {
    forward!(sqrt, exp, ln, tanh);

    fn powf(self, exponent: Self) -> Self {
        Self(self.0.powd(exponent.0))
    }

    fn if_less(self, other: Self, then: Self, otherwise: Self) -> Self {
        if self.0.re < other.0.re { then } else { otherwise }
    }

    fn map(self, function: impl Fn(f64) -> f64) -> Self {
        Self(Dual64::new(function(self.0.re), f64::NAN))
    }
}

fn main() {
    // How the pressure of a cell that is left alone depends on SCI's damping: P = exp(-γ t).
    let damping = Dual(Dual64::new(3.0, 1.0));
    let cell = Point::zeros(Medium::new(0.0, 50.0)).with_coefficient(damping);
    let (mut pressure, mut integrator) = ([Dual::from(1.0)], Integrator::new(Scheme::rk4()));
    for step in 0..200 {
        integrator.step_numbers(&mut pressure, f64::from(step) * 0.01, 0.01, |_, p, rate| {
            rate.add(0, Sci::default().rate(&cell.with_variable(p[0])));
        });
    }
    println!("dP/dγ at t = 2 is {:.8}", pressure[0].0.eps);
    assert!((pressure[0].0.eps + 2.0 * (-6.0_f64).exp()).abs() < 1e-8);
}
