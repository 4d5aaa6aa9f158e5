//! What the machine can do at best, on the current pool.

use std::hint::black_box;
use std::time::Instant;

use rayon::prelude::*;
use staggerflow_engine::{Pack, PackTask, with_packs};
use staggerflow_flow::VectorWidth;

use crate::THREADS;
use crate::race::Race;

const CHAINS: usize = 8;
const ROUNDS: usize = 10_000_000;
/// Well beyond any cache.
const STREAM_VALUES: usize = 1 << 26;

/// Enters independent additions and multiply-adds in equal numbers, as in the sweep. The work is
/// in operations on one `f64`, a multiply-add counting as one.
pub(crate) fn enter_arithmetic(race: &mut Race<'_>, name: &str) {
    let lanes = VectorWidth::widest().bits() / 64;
    race.enter(name, (THREADS * ROUNDS * 2 * CHAINS * lanes) as f64, || {
        let started = Instant::now();
        rayon::broadcast(|_| with_packs(VectorWidth::widest(), Arithmetic));
        Ok(started.elapsed().as_secs_f64())
    });
}

struct Arithmetic;

impl PackTask<f64> for Arithmetic {
    type Output = ();

    fn run<P: Pack<Scalar = f64>>(self) {
        let [factor, term] = black_box([P::from(0.5), P::from(1e-3)]);
        let mut chains = black_box([[term; 2]; CHAINS]);
        black_box(P::vectorize(
            #[inline(always)]
            move || {
                for _ in 0..ROUNDS {
                    for [sum, product] in &mut chains {
                        (*sum, *product) = (*sum + term, product.mul_add(factor, term));
                    }
                }
                chains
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
