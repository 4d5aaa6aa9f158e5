//! Work on long vectors. Neither the threads nor the width of the packs change a bit of it.

use rayon::prelude::*;
use staggerflow_engine::raw::vectorized;
use staggerflow_mesh::Real;

/// Fewer values are not worth another thread.
pub(crate) const LEAST_SHARE: usize = 12 << 10;
/// The values that stay in a core's first cache, and that a sum in `f32` may take.
const CHUNK: usize = 4096;

/// Calls `work`, which must be inlined, with the place of each part of this length and with that part.
#[inline(always)]
pub(crate) fn for_parts<V: Send>(
    values: &mut [V],
    len: usize,
    work: impl Fn(usize, &mut [V]) + Sync,
) {
    share_out(values, len, &|start, part| {
        vectorized(
            #[inline(always)]
            || work(start, part),
        )
    });
}

#[inline(never)]
fn share_out<V: Send>(values: &mut [V], len: usize, work: &(dyn Fn(usize, &mut [V]) + Sync)) {
    match values.len() > len {
        true => values.par_chunks_mut(len).enumerate().for_each(|(n, part)| work(n * len, part)),
        false => work(0, values),
    }
}

/// The length of the equal parts of a vector that threads take.
pub(crate) fn share_of(len: usize) -> usize {
    len.div_ceil(1 << (len / LEAST_SHARE).max(1).ilog2()).next_multiple_of(64)
}

/// Sets each value to a function of those in its place in two other vectors.
#[inline(always)]
pub(crate) fn map<A: Copy + Sync, B: Copy + Sync, V: Send>(
    to: &mut [V],
    first: &[A],
    second: &[B],
    value: impl Fn(A, B) -> V + Sync + Copy,
) {
    for_parts(
        to,
        share_of(to.len()),
        #[inline(always)]
        |at, to| {
            // A copy is known not to change when the loop stores.
            let value = { value };
            to.iter_mut()
                .zip(&first[at..])
                .zip(&second[at..])
                .for_each(|((to, &a), &b)| *to = value(a, b))
        },
    );
}

/// Sets each value to a function of itself and of that in another vector.
#[inline(always)]
pub fn update<A: Copy + Sync, V: Copy + Send>(
    to: &mut [V],
    other: &[A],
    value: impl Fn(V, A) -> V + Sync + Copy,
) {
    for_parts(
        to,
        share_of(to.len()),
        #[inline(always)]
        |at, to| {
            // A copy is known not to change when the loop stores.
            let value = { value };
            to.iter_mut().zip(&other[at..]).for_each(|(to, &other)| *to = value(*to, other))
        },
    );
}

/// Multiplies each value.
pub fn scale(vector: &mut [f32], factor: f64) {
    for_parts(
        vector,
        share_of(vector.len()),
        #[inline(always)]
        |_, part| part.iter_mut().for_each(|value| *value *= factor as f32),
    );
}

/// Adds a multiple of each of some vectors to another.
pub fn add_multiples(to: &mut [f32], factors: &[f64], vectors: &[&[f32]]) {
    for_parts(
        to,
        share_of(to.len()),
        #[inline(always)]
        |at, to| {
            for (number, chunk) in to.chunks_mut(CHUNK).enumerate() {
                for (&factor, vector) in factors.iter().zip(vectors) {
                    let pairs = chunk.iter_mut().zip(&vector[at + number * CHUNK..]);
                    pairs.for_each(|(to, value)| *to += factor as f32 * value);
                }
            }
        },
    );
}

/// This rank's part of the products of a vector with each of some others.
pub(crate) fn products(vector: &[f32], others: &[&[f32]]) -> Vec<f64> {
    const LANES: usize = 64;
    let (share, count) = (share_of(vector.len()), others.len());
    if count == 0 {
        return Vec::new();
    }
    let mut totals = vec![0.0; vector.len().div_ceil(share) * count];
    for_parts(
        &mut totals,
        count,
        #[inline(always)]
        |at, totals| {
            let start = at / count * share;
            for (number, chunk) in
                vector[start..vector.len().min(start + share)].chunks(CHUNK).enumerate()
            {
                let (packs, rest) = chunk.as_chunks::<LANES>();
                for (total, other) in totals.iter_mut().zip(others) {
                    let (other, other_rest) =
                        other[start + number * CHUNK..][..chunk.len()].as_chunks::<LANES>();
                    let mut sums = [0.0_f32; LANES];
                    for (a, b) in packs.iter().zip(other) {
                        (0..LANES).for_each(|lane| sums[lane] += a[lane] * b[lane]);
                    }
                    let rest = rest.iter().zip(other_rest).map(|(a, b)| a * b);
                    *total += sums.into_iter().chain(rest).map(f64::from).sum::<f64>();
                }
            }
        },
    );
    (0..count).map(|number| totals[number..].iter().step_by(count).sum()).collect()
}

/// Folds a function of the values in two vectors, in lanes.
#[inline(always)]
fn fold<A: Copy, B: Copy>(
    first: &[A],
    second: &[B],
    term: impl Fn(A, B) -> f64,
    join: impl Fn(f64, f64) -> f64,
) -> f64 {
    const LANES: usize = 16;
    let ((first, first_rest), (second, second_rest)) =
        (first.as_chunks::<LANES>(), second[..first.len()].as_chunks::<LANES>());
    vectorized(
        #[inline(always)]
        || {
            let mut lanes = [0.0; LANES];
            for (a, b) in first.iter().zip(second) {
                (0..LANES).for_each(|lane| lanes[lane] = join(lanes[lane], term(a[lane], b[lane])));
            }
            lanes
                .into_iter()
                .chain(first_rest.iter().zip(second_rest).map(|(&a, &b)| term(a, b)))
                .fold(0.0, &join)
        },
    )
}

#[inline(always)]
pub(crate) fn sum<A: Copy, B: Copy>(first: &[A], second: &[B], term: impl Fn(A, B) -> f64) -> f64 {
    fold(first, second, term, |a, b| a + b)
}

/// The largest size of the values that have a mass.
pub(crate) fn largest<V: Real>(values: &[V], masses: &[f32]) -> f64 {
    let size = |value: V, mass: f32| if mass > 0.0 { value.as_f64().abs() } else { 0.0 };
    fold(values, masses, size, |most, size| if size > most { size } else { most })
}
