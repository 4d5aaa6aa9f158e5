//! The schemes against their published properties, and the integrator against exact solutions.

mod imex;
mod integrator;
mod scheme;

use staggerflow_rk::Scheme;

fn built_in() -> [Scheme; 4] {
    [
        Scheme::williamson7(),
        Scheme::williamson6(),
        Scheme::williamson1(),
        Scheme::carpenter_kennedy(),
    ]
}

fn heun() -> Scheme {
    Scheme::new(&[0.0, -1.0], &[1.0, 0.5]).unwrap()
}
