//! The discrete Fourier transform of as many lines at once as a pack has lanes.
//!
//! With a line to each lane, no value moves between lanes, and every width and both precisions run
//! the same few loops. The FFT crates vectorise along one line, and are several times slower here.

use std::f64::consts::{FRAC_1_SQRT_2, PI, TAU};
use std::ops::{Add, Mul, Sub};

use staggerflow_engine::raw::per_axis;
use staggerflow_engine::{Pack, PackTask, VectorWidth, with_packs};
use staggerflow_mesh::Real;

use crate::tiles::ahead::Ahead;

/// This many values of a line fit in the first-level cache.
const CACHED_BYTES: usize = 16 << 10;

#[derive(Clone, Copy)]
pub(super) struct Complex<P> {
    pub(super) re: P,
    pub(super) im: P,
}

impl<P: Pack> Complex<P> {
    #[inline(always)]
    pub(super) fn of(&[re, im]: &[P; 2]) -> Self {
        Self { re, im }
    }

    #[inline(always)]
    pub(super) fn splat([re, im]: [P::Scalar; 2]) -> Self {
        Self { re: P::splat(re), im: P::splat(im) }
    }

    #[inline(always)]
    pub(super) fn parts(self) -> [P; 2] {
        [self.re, self.im]
    }

    #[inline(always)]
    pub(super) fn scaled(self, factor: P) -> Self {
        Self { re: self.re * factor, im: self.im * factor }
    }

    #[inline(always)]
    pub(super) fn scaled_add(self, factor: P, addend: Self) -> Self {
        Self { re: self.re.mul_add(factor, addend.re), im: self.im.mul_add(factor, addend.im) }
    }

    #[inline(always)]
    pub(super) fn times_i(self) -> Self {
        Self { re: -self.im, im: self.re }
    }
}

impl<P: Pack> Add for Complex<P> {
    type Output = Self;

    #[inline(always)]
    fn add(self, other: Self) -> Self {
        Self { re: self.re + other.re, im: self.im + other.im }
    }
}

impl<P: Pack> Sub for Complex<P> {
    type Output = Self;

    #[inline(always)]
    fn sub(self, other: Self) -> Self {
        Self { re: self.re - other.re, im: self.im - other.im }
    }
}

impl<P: Pack> Mul for Complex<P> {
    type Output = Self;

    #[inline(always)]
    fn mul(self, other: Self) -> Self {
        self.times_i().scaled_add(other.im, self.scaled(other.re))
    }
}

/// `exp(-i angle)`.
pub(super) fn turn<T: Real>(angle: f64) -> [T; 2] {
    [T::of(angle.cos()), T::of(-angle.sin())]
}

/// `X[k] = Σ x[m] exp(-2πi m k / n)`, in place, for any `n`.
#[derive(Clone)]
pub(super) struct Fft<T> {
    factored: Factored<T>,
    /// Only for a length with a large prime factor.
    chirp: Option<Chirp<T>>,
}

impl<T: Real> Fft<T> {
    pub(super) fn new(length: usize) -> Self {
        let factored = Factored::new(Self::factored_length(length));
        let chirp =
            (factored.rows.len() != length).then(|| Chirp::new(length, factored.rows.len()));
        Self { factored, chirp }
    }

    /// The length of the transforms that serve this one.
    pub(super) fn factored_length(length: usize) -> usize {
        let mut choices = [length].into_iter().chain(2 * length..);
        choices.find(|&length| radices(length).is_some()).unwrap_or(length)
    }

    /// Where `X[k]` is left.
    pub(super) fn row_of(&self, k: usize) -> usize {
        if self.chirp.is_some() { k } else { self.factored.rows[k] }
    }

    pub(super) fn spare_rows(&self) -> usize {
        if self.chirp.is_some() { 2 * self.factored.rows.len() } else { 0 }
    }

    pub(super) fn run<P: Pack<Scalar = T>>(
        &self,
        values: &mut [[P; 2]],
        spare: &mut [[P; 2]],
        ahead: &mut Ahead,
    ) {
        match &self.chirp {
            None => self.factored.run(values, ahead),
            Some(chirp) => chirp.run(&self.factored, values, spare),
        }
    }
}

/// The factors of a length, unless one of them is over seven.
fn radices(length: usize) -> Option<Vec<usize>> {
    let (mut radices, mut rest) = (Vec::new(), length);
    for radix in [7, 5, 3, 4] {
        while rest.is_multiple_of(radix) && rest != 8 {
            radices.push(radix);
            rest /= radix;
        }
    }
    radices.extend((rest > 1).then_some(rest));
    matches!(rest, 1 | 2 | 8).then_some(radices)
}

/// Cooley and Tukey's method, by decimation in frequency.
#[derive(Clone)]
struct Factored<T> {
    levels: Vec<Level<T>>,
    /// Where each `X[k]` is left.
    rows: Vec<usize>,
}

/// It splits each block into `radix` shorter transforms.
#[derive(Clone)]
struct Level<T> {
    radix: usize,
    block: usize,
    /// `radix` for each butterfly of a block.
    twiddles: Vec<[T; 2]>,
    /// The roots of one.
    roots: Vec<[T; 2]>,
}

impl<T: Real> Factored<T> {
    fn new(length: usize) -> Self {
        let (mut levels, mut block) = (Vec::new(), length);
        for radix in radices(length).unwrap_or_default() {
            let twiddle = |i: usize| turn(TAU * (i / radix * (i % radix)) as f64 / block as f64);
            let roots = (0..radix).map(|k| turn(TAU * k as f64 / radix as f64)).collect();
            levels.push(Level { radix, block, twiddles: (0..block).map(twiddle).collect(), roots });
            block /= radix;
        }
        let row = |k: usize| {
            let digit = |level: &Level<T>| k / (length / level.block) % level.radix;
            levels.iter().map(|level| digit(level) * (level.block / level.radix)).sum()
        };
        Self { rows: (0..length).map(row).collect(), levels }
    }

    #[inline(never)]
    fn run<P: Pack<Scalar = T>>(&self, values: &mut [[P; 2]], ahead: &mut Ahead) {
        let is_long = |level: &Level<T>| level.block * size_of::<[P; 2]>() > CACHED_BYTES;
        let (long, short) = self.levels.split_at(self.levels.partition_point(is_long));
        long.iter().for_each(|level| level.run(values, ahead));
        for block in values.chunks_exact_mut(short.first().map_or(1, |level| level.block)) {
            short.iter().for_each(|level| level.run(block, ahead));
        }
    }
}

impl<T: Real> Level<T> {
    #[inline(never)]
    fn run<P: Pack<Scalar = T>>(&self, values: &mut [[P; 2]], ahead: &mut Ahead) {
        P::vectorize(
            #[inline(always)]
            || match (self.radix, self.block == self.radix) {
                (2, _) => self.finish::<P, 2>(values, ahead),
                (8, _) => self.finish::<P, 8>(values, ahead),
                (4, true) => self.finish::<P, 4>(values, ahead),
                (4, false) => self.split::<P, 4>(values, ahead),
                (3, _) => self.split::<P, 3>(values, ahead),
                (5, _) => self.split::<P, 5>(values, ahead),
                _ => self.split::<P, 7>(values, ahead),
            },
        );
    }

    #[inline(always)]
    fn split<P: Pack<Scalar = T>, const R: usize>(&self, values: &mut [[P; 2]], ahead: &mut Ahead) {
        let (twiddles, roots) = (self.twiddles.as_chunks::<R>().0, self.roots.as_chunks().0[0]);
        let (stride, mut coming) = (twiddles.len(), *ahead);
        for block in values.chunks_exact_mut(R * stride) {
            for (j, twiddles) in twiddles.iter().enumerate() {
                let inputs = per_axis(
                    #[inline(always)]
                    |r| Complex::of(&block[j + r * stride]),
                );
                coming.fetch::<P>();
                let sums = butterfly::<P, R>(inputs, roots);
                block[j] = sums[0].parts();
                for r in 1..R {
                    block[j + r * stride] = (sums[r] * Complex::splat(twiddles[r])).parts();
                }
            }
        }
        *ahead = coming;
    }

    #[inline(always)]
    fn finish<P: Pack<Scalar = T>, const R: usize>(
        &self,
        values: &mut [[P; 2]],
        ahead: &mut Ahead,
    ) {
        let roots = self.roots.as_chunks().0[0];
        for block in values.as_chunks_mut::<R>().0 {
            for _ in 0..R / 2 {
                ahead.fetch::<P>();
            }
            let sums = butterfly::<P, R>(
                per_axis(
                    #[inline(always)]
                    |r| Complex::of(&block[r]),
                ),
                roots,
            );
            for r in 0..R {
                block[r] = sums[r].parts();
            }
        }
    }
}

/// The transform of `R` values.
#[inline(always)]
fn butterfly<P: Pack, const R: usize>(
    x: [Complex<P>; R],
    roots: [[P::Scalar; 2]; R],
) -> [Complex<P>; R] {
    let mut sums = x;
    if const { R == 2 } {
        (sums[0], sums[1]) = (x[0] + x[1], x[0] - x[1]);
    } else if const { R == 4 } {
        [sums[0], sums[1], sums[2], sums[3]] = four([x[0], x[1], x[2], x[3]]);
    } else if const { R == 8 } {
        let (even, [a, b, c, d]) = (four([x[0], x[2], x[4], x[6]]), four([x[1], x[3], x[5], x[7]]));
        let half = P::from(FRAC_1_SQRT_2);
        (sums[0], sums[4]) = (even[0] + a, even[0] - a);
        (sums[2], sums[6]) = (even[2] - c.times_i(), even[2] + c.times_i());
        let (b, d) = (b - b.times_i(), d + d.times_i());
        (sums[1], sums[5]) = (b.scaled_add(half, even[1]), b.scaled_add(-half, even[1]));
        (sums[3], sums[7]) = (d.scaled_add(-half, even[3]), d.scaled_add(half, even[3]));
    } else {
        for k in 1..R.div_ceil(2) {
            sums[0] = sums[0] + (x[k] + x[R - k]);
            let (mut even, mut odd) = (x[0], (x[1] - x[R - 1]).scaled(P::splat(roots[k][1])));
            for m in 1..R.div_ceil(2) {
                let root = Complex::<P>::splat(roots[m * k % R]);
                even = (x[m] + x[R - m]).scaled_add(root.re, even);
                if m > 1 {
                    odd = (x[m] - x[R - m]).scaled_add(root.im, odd);
                }
            }
            (sums[k], sums[R - k]) = (even + odd.times_i(), even - odd.times_i());
        }
    }
    sums
}

#[inline(always)]
fn four<P: Pack>([a, b, c, d]: [Complex<P>; 4]) -> [Complex<P>; 4] {
    let (sum, difference, turned) = (a + c, a - c, (b - d).times_i());
    [sum + (b + d), difference - turned, sum - (b + d), difference + turned]
}

/// Bluestein's method: with `c[m] = exp(-iπ m² / n)`, `X / c` is the convolution of `c x` with `1 / c`.
#[derive(Clone)]
struct Chirp<T> {
    chirp: Vec<[T; 2]>,
    /// The longer transform of `1 / c`, over its length.
    response: Vec<[T; 2]>,
}

impl<T: Real> Chirp<T> {
    fn new(length: usize, longer: usize) -> Self {
        let angle =
            |m: usize| PI * ((m as u64).pow(2) % (2 * length as u64)) as f64 / length as f64;
        let inverse = (0..longer).map(|m| match m.min(longer - m) {
            distance if distance < length => turn(-angle(distance)),
            _ => [0.0; 2],
        });
        let response = with_packs(VectorWidth::widest(), OneLine(inverse.collect())).into_iter();
        Self {
            chirp: (0..length).map(|m| turn(angle(m))).collect(),
            response: response.map(|value| value.map(|part| T::of(part / longer as f64))).collect(),
        }
    }

    #[inline(never)]
    fn run<P: Pack<Scalar = T>>(
        &self,
        fft: &Factored<T>,
        values: &mut [[P; 2]],
        spare: &mut [[P; 2]],
    ) {
        let longer = fft.rows.len();
        let (first, second) = spare[..2 * longer].split_at_mut(longer);
        P::vectorize(
            #[inline(always)]
            || {
                for ((to, value), &chirp) in first.iter_mut().zip(&*values).zip(&self.chirp) {
                    *to = (Complex::of(value) * Complex::splat(chirp)).parts();
                }
                first[values.len()..].fill([P::from(0.0); 2]);
                fft.run(first, &mut Ahead::default());
                for ((to, &row), &response) in second.iter_mut().zip(&fft.rows).zip(&self.response)
                {
                    *to = (Complex::of(&first[row]) * Complex::splat(response)).parts();
                }
                // A second transform is the inverse, in reverse order.
                fft.run(second, &mut Ahead::default());
                for (k, (to, &chirp)) in values.iter_mut().zip(&self.chirp).enumerate() {
                    let row = fft.rows[if k == 0 { 0 } else { longer - k }];
                    *to = (Complex::of(&second[row]) * Complex::splat(chirp)).parts();
                }
            },
        );
    }
}

/// The transform of one line of a length that has small factors.
struct OneLine(Vec<[f64; 2]>);

impl PackTask<f64> for OneLine {
    type Output = Vec<[f64; 2]>;

    fn run<P: Pack<Scalar = f64>>(self) -> Self::Output {
        let (fft, mut lanes) = (Factored::new(self.0.len()), vec![0.0; P::LANES]);
        let mut values: Vec<[P; 2]> = self.0.iter().map(|value| value.map(P::splat)).collect();
        fft.run(&mut values, &mut Ahead::default());
        let mut first_lane = |pack: P| {
            pack.store(&mut lanes);
            lanes[0]
        };
        fft.rows.iter().map(|&row| values[row].map(&mut first_lane)).collect()
    }
}
