//! One period of an eccentric orbit, with `staggerflow-rk` as the only dependency.
use staggerflow_rk::{Integrator, Scheme};
use std::f64::consts::TAU;

fn main() {
    let mut state = [0.5, 0.0, 0.0, f64::sqrt(3.0)];
    let mut integrator = Integrator::new(Scheme::carpenter_kennedy());
    integrator.integrate(&mut state, 0.0..TAU, 1000, |_time, &[x, y, u, v], rate| {
        let pull = -f64::hypot(x, y).powi(-3);
        rate.add_each([u, v, pull * x, pull * y]);
    });
    let miss = f64::hypot(state[0] - 0.5, state[1]);
    println!("the orbit closes to within {miss:.1e}");
    assert!(miss < 1e-7);
}
