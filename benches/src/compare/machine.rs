//! What the machine can do at best, on the current pool.

use std::hint::black_box;
use std::time::Instant;

use rayon::prelude::*;
use staggerflow_engine::{Pack, PackTask, with_packs};
use staggerflow_flow::VectorWidth;

use crate::THREADS;
use crate::race::Race;

/// Chains of multiply-adds: enough for two units with a latency of four.
const PRODUCTS: usize = 8;
const ROUNDS: usize = 10_000_000;
/// Well beyond any cache.
const STREAM_VALUES: usize = 1 << 26;

/// Enters independent additions and multiply-adds in about equal numbers, as in the sweep. The work
/// is in operations on one `f64`, a multiply-add counting as one.
pub(crate) fn enter_arithmetic(race: &mut Race<'_>, name: &str) {
    // Narrower vectors have only 16 registers, and one holds the constant.
    if VectorWidth::widest().bits() == 512 {
        enter_chains::<PRODUCTS>(race, name);
    } else {
        enter_chains::<{ PRODUCTS - 1 }>(race, name);
    }
}

fn enter_chains<const SUMS: usize>(race: &mut Race<'_>, name: &str) {
    let lanes = VectorWidth::widest().bits() / 64;
    race.enter(name, (THREADS * ROUNDS * (SUMS + PRODUCTS) * lanes) as f64, || {
        let started = Instant::now();
        rayon::broadcast(|_| with_packs(VectorWidth::widest(), Arithmetic::<SUMS>));
        Ok(started.elapsed().as_secs_f64())
    });
}

struct Arithmetic<const SUMS: usize>;

impl<const SUMS: usize> PackTask<f64> for Arithmetic<SUMS> {
    type Output = ();

    fn run<P: Pack<Scalar = f64>>(self) {
        let term = black_box(P::from(1e-3));
        let (mut sums, mut products) = black_box(([term; SUMS], [term; PRODUCTS]));
        black_box(P::vectorize(
            #[inline(always)]
            move || {
                for _ in 0..ROUNDS {
                    for sum in &mut sums {
                        *sum = *sum + term;
                    }
                    for product in &mut products {
                        *product = product.mul_add(term, term);
                    }
                }
                (sums, products)
            },
        ));
    }
}

/// Enters an update in place of a large array. The work is in bytes read and written.
pub(crate) fn enter_bandwidth(race: &mut Race<'_>, name: &str) {
    let mut values = vec![1.0_f64; STREAM_VALUES];
    race.enter(name, (2 * size_of_val(values.as_slice())) as f64, move || {
        let started = Instant::now();
        values
            .par_chunks_mut(STREAM_VALUES / THREADS)
            .for_each(|part| part.iter_mut().for_each(|v| *v += 1.0));
        Ok(started.elapsed().as_secs_f64())
    });
}
