//! The orthonormal eigenvectors of the Laplacian along a uniform axis, applied by one complex FFT.
//!
//! Every kind of end gives `X[k] = Re(w[k] Σ v[m] exp(-2πi m (k + κ) / n))`:
//!
//! | ends | transform | `v` | `κ` | `w[k]`, but for its scale |
//! |---|---|---|---|---|
//! | periodic | Hartley | the values | 0 | `1 + i` |
//! | alike | cosine or sine, type II | folded | 0 | `exp(-iπ k / 2n)` |
//! | one fixed | cosine or sine, type IV | folded | ½ | `exp(-iπ (k + ½) / 2n)` |
//!
//! Makhoul's folding puts the even cells first, and the odd ones after them in reverse.
//! Negating the odd cells turns cosines into sines, in reverse order. The sum for a real `v` at `k`
//! is the conjugate of that at `-k - 2κ`, its *partner*, so one FFT serves two lines as its real
//! and imaginary parts. The inverse is the transpose, and uses the same FFT.

use std::f64::consts::PI;
use std::sync::Arc;

use rustfft::num_complex::Complex64;
use rustfft::{Fft, FftPlanner};
use staggerflow_mesh::{Axis, Real};

use crate::parallel::vectorized;

/// The complex numbers in a cache line.
const LINE: usize = 4;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Direction {
    ToModes,
    ToCells,
}

#[derive(Clone)]
pub(super) struct Transform {
    fft: Arc<dyn Fft<f64>>,
    /// The sign that folding gives the odd cells, unless the axis is periodic.
    odd_sign: Option<f64>,
    /// `exp(-2πi m κ / n)`, or nothing if `κ` is zero.
    shifts: Vec<Complex64>,
    /// The parts of `w / 2`.
    real_weights: Vec<f64>,
    imaginary_weights: Vec<f64>,
    /// Minus the eigenvalue of each mode. That of a constant is exactly zero, and comes first.
    pub(super) eigenvalues: Vec<f64>,
}

impl Transform {
    pub(super) fn new(axis: &Axis, fixed: [bool; 2], planner: &mut FftPlanner<f64>) -> Self {
        let (count, is_periodic) = (axis.cells(), axis.is_periodic());
        let (n, is_shifted) = (count as f64, fixed[0] != fixed[1]);
        let wavenumbers = (0..count).map(|k| k as f64 + if is_shifted { 0.5 } else { 0.0 });
        let weights = wavenumbers.clone().map(|k| {
            if is_periodic {
                Complex64::new(0.5, 0.5) / n.sqrt()
            } else {
                let scale = if k == 0.0 { 1.0 / n } else { 2.0 / n }.sqrt();
                Complex64::from_polar(0.5 * scale, -PI * k / (2.0 * n))
            }
        });
        let eigenvalues = wavenumbers.map(|k| {
            let half_waves = match (is_periodic, fixed[0]) {
                (true, _) => 2.0 * k.min(n - k),
                (false, true) => n - k,
                (false, false) => k,
            };
            (2.0 * (PI * half_waves / (2.0 * n)).sin() / axis.width(0)).powi(2)
        });
        let shifted = 0..if is_shifted { count } else { 0 };
        let (real_weights, imaginary_weights) = weights.map(|w| (w.re, w.im)).unzip();
        Self {
            fft: planner.plan_fft_forward(count),
            // Sines negate the odd cells, and so does folding them around half a wave.
            odd_sign: (!is_periodic).then_some(if fixed[1] { -1.0 } else { 1.0 }),
            shifts: shifted.map(|m| Complex64::cis(-PI * m as f64 / n)).collect(),
            real_weights,
            imaginary_weights,
            eigenvalues: eigenvalues.collect(),
        }
    }

    pub(super) fn len(&self) -> usize {
        self.eigenvalues.len()
    }

    pub(super) fn scratch_len(&self) -> usize {
        self.len().next_multiple_of(LINE) + self.fft.get_inplace_scratch_len() + LINE
    }

    /// The two lines as complex numbers, and the FFT's scratch. Both start on a cache line.
    fn parts<'a>(&self, scratch: &'a mut [Complex64]) -> [&'a mut [Complex64]; 2] {
        let skipped = scratch.as_ptr().addr().wrapping_neg() / size_of::<Complex64>() % LINE;
        let (both, rest) = scratch[skipped..].split_at_mut(self.len().next_multiple_of(LINE));
        [&mut both[..self.len()], rest]
    }

    /// Transforms two lines into `scratch`, from where [`finish`](Self::finish) takes them.
    pub(super) fn begin<T: Real>(
        &self,
        direction: Direction,
        [first, second]: [&[T]; 2],
        scratch: &mut [Complex64],
    ) {
        let [both, scratch] = self.parts(scratch);
        vectorized(
            #[inline(always)]
            || match direction {
                Direction::ToModes => {
                    self.fold(first, second, both);
                    self.shift(both);
                }
                Direction::ToCells => self.merge_modes(first, second, both),
            },
        );
        self.fft.process_with_scratch(both, scratch);
    }

    pub(super) fn finish<T: Real>(
        &self,
        direction: Direction,
        [first, second]: [&mut [T]; 2],
        scratch: &mut [Complex64],
    ) {
        let [both, _] = self.parts(scratch);
        vectorized(
            #[inline(always)]
            || match direction {
                Direction::ToModes => self.separate_modes(both, first, second),
                Direction::ToCells => {
                    self.shift(both);
                    self.unfold(both, first, second);
                }
            },
        );
    }

    #[inline(always)]
    fn shift(&self, both: &mut [Complex64]) {
        for (value, shift) in both.iter_mut().zip(&self.shifts) {
            *value *= shift;
        }
    }

    #[inline(always)]
    fn fold<T: Real>(&self, first: &[T], second: &[T], both: &mut [Complex64]) {
        let join = |a: T, b: T| Complex64::new(a.as_f64(), b.as_f64());
        let Some(sign) = self.odd_sign else {
            for ((value, &a), &b) in both.iter_mut().zip(first).zip(second) {
                *value = join(a, b);
            }
            return;
        };
        let (last, pairs) = (self.len() - 1, self.len() / 2);
        both[pairs] = join(first[last], second[last]);
        let (evens, odds) = both.split_at_mut(self.len() - pairs);
        let cells = first.as_chunks::<2>().0.iter().zip(second.as_chunks::<2>().0);
        for ((even, odd), (a, b)) in evens.iter_mut().zip(odds.iter_mut().rev()).zip(cells) {
            (*even, *odd) = (join(a[0], b[0]), join(a[1], b[1]) * sign);
        }
    }

    #[inline(always)]
    fn unfold<T: Real>(&self, both: &[Complex64], first: &mut [T], second: &mut [T]) {
        let part = |value: Complex64| (T::of(value.re), T::of(value.im));
        let Some(sign) = self.odd_sign else {
            for ((&value, a), b) in both.iter().zip(first).zip(second) {
                (*a, *b) = part(value);
            }
            return;
        };
        let (last, pairs) = (self.len() - 1, self.len() / 2);
        (first[last], second[last]) = part(both[pairs]);
        let (evens, odds) = both.split_at(self.len() - pairs);
        let cells = first.as_chunks_mut::<2>().0.iter_mut().zip(second.as_chunks_mut::<2>().0);
        for ((&even, &odd), (a, b)) in evens.iter().zip(odds.iter().rev()).zip(cells) {
            ((a[0], b[0]), (a[1], b[1])) = (part(even), part(odd * sign));
        }
    }

    /// The modes that are their own partners at the front. The rest partner in reverse order.
    #[inline(always)]
    fn unpaired(&self) -> usize {
        usize::from(self.shifts.is_empty())
    }

    /// `first[k] + i second[k] = (w[k] both[k] + conj(w[k]) both[partner]) / 2`.
    #[inline(always)]
    fn separate_modes<T: Real>(&self, both: &[Complex64], first: &mut [T], second: &mut [T]) {
        for modes in [0..self.unpaired(), self.unpaired()..self.len()] {
            let (first, second) = (&mut first[modes.clone()], &mut second[modes.clone()]);
            let weights =
                self.real_weights[modes.clone()].iter().zip(&self.imaginary_weights[modes.clone()]);
            let both = &both[modes];
            let inputs = both.iter().zip(both.iter().rev()).zip(weights);
            for (((own, partner), (real, imaginary)), (a, b)) in
                inputs.zip(first.iter_mut().zip(second))
            {
                *a = T::of(real * (own.re + partner.re) - imaginary * (own.im - partner.im));
                *b = T::of(real * (own.im + partner.im) + imaginary * (own.re - partner.re));
            }
        }
    }

    /// The transpose of [`separate_modes`](Self::separate_modes).
    #[inline(always)]
    fn merge_modes<T: Real>(&self, first: &[T], second: &[T], both: &mut [Complex64]) {
        for modes in [0..self.unpaired(), self.unpaired()..self.len()] {
            let weights =
                self.real_weights[modes.clone()].iter().zip(&self.imaginary_weights[modes.clone()]);
            let inputs = first[modes.clone()].iter().zip(&second[modes.clone()]).zip(weights);
            let weighted = |((a, b), (&real, &imaginary)): ((&T, &T), (&f64, &f64)), sign: f64| {
                Complex64::new(a.as_f64(), b.as_f64()) * Complex64::new(real, sign * imaginary)
            };
            for ((value, own), partner) in
                both[modes].iter_mut().zip(inputs.clone()).zip(inputs.rev())
            {
                *value = weighted(own, 1.0) + weighted(partner, -1.0);
            }
        }
    }
}
