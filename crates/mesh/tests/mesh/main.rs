//! The mesh against identities, exact spectra and exact derivatives.

mod convergence;
mod geometry;
mod identities;
mod in_place;
mod orders;
mod refusals;
mod spectra;
mod strategies;

use proptest::test_runner::{Config, RngSeed};

fn seeded(cases: u32) -> Config {
    Config { cases, rng_seed: RngSeed::Fixed(2018), failure_persistence: None, ..Config::default() }
}

/// Makes a 2D and a 3D test of each function that is generic over the dimension.
macro_rules! in_2d_and_3d {
    ($($name:ident),* $(,)?) => {$(
        mod $name {
            #[test]
            fn in_2d() {
                super::$name::<2>();
            }

            #[test]
            fn in_3d() {
                super::$name::<3>();
            }
        }
    )*};
}
use in_2d_and_3d;
