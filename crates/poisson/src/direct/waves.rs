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

use staggerflow_engine::Pack;
use staggerflow_mesh::{Axis, Real};

use super::fft::{Complex, Fft, turn};
use crate::tiles::ahead::Ahead;
use crate::tiles::lines::Order;

#[derive(Clone)]
pub(super) struct Waves<T> {
    fft: Fft<T>,
    /// `exp(-2πi m κ / n)`, times the sign that folding gives. Without a fixed end there are none.
    pub(super) shifts: Vec<[T; 2]>,
    pub(super) partners: Vec<Partners<T>>,
    pub(super) to_modes: Order,
    pub(super) to_cells: Order,
    /// Minus the eigenvalue of each mode. That of a constant is exactly zero.
    pub(super) eigenvalues: Vec<f64>,
}

/// Two modes, or one that is its own partner.
#[derive(Clone)]
pub(super) struct Partners<T> {
    pub(super) modes: [usize; 2],
    /// Where the FFT leaves them.
    rows: [usize; 2],
    /// `w / 2`.
    pub(super) weights: [[T; 2]; 2],
}

impl<T: Real> Waves<T> {
    pub(super) fn new(axis: &Axis, fixed: [bool; 2]) -> Self {
        let (count, is_periodic) = (axis.cells(), axis.is_periodic());
        let (n, is_shifted, fft) = (count as f64, fixed[0] != fixed[1], Fft::new(count));
        let wavenumber = |k: usize| k as f64 + if is_shifted { 0.5 } else { 0.0 };
        let weight = |k: usize| {
            let scale = if wavenumber(k) == 0.0 { 1.0 / n } else { 2.0 / n }.sqrt();
            match is_periodic {
                true => [T::of(0.5 / n.sqrt()); 2],
                false => {
                    turn(PI * wavenumber(k) / (2.0 * n)).map(|part: f64| T::of(0.5 * scale * part))
                }
            }
        };
        let eigenvalues = (0..count).map(wavenumber).map(|k| {
            let half_waves = match (is_periodic, fixed[0]) {
                (true, _) => 2.0 * k.min(n - k),
                (false, true) => n - k,
                (false, false) => k,
            };
            let across = |pair: isize| {
                let phase = PI * half_waves / (2.0 * n) * (2 * pair - 1) as f64;
                2.0 * axis.order().difference(pair) * phase.sin()
            };
            ((1..=axis.order().pairs() as isize).map(across).sum::<f64>() / axis.width(0)).powi(2)
        });
        // Sines negate the odd cells, and so does folding them around half a wave.
        let shift = |m: usize| {
            let shift = turn(2.0 * PI * m as f64 * wavenumber(0) / n);
            if fixed[1] && m >= count.div_ceil(2) { shift.map(|part: T| -part) } else { shift }
        };
        let partners = (0..count).map(|k| [k, (count - k - usize::from(is_shifted)) % count]);
        let partners = partners.filter(|[k, partner]| k <= partner).map(|modes| Partners {
            modes,
            rows: modes.map(|k| fft.row_of(k)),
            weights: modes.map(weight),
        });
        let folded = |cell: usize| match (is_periodic, cell % 2) {
            (true, _) => cell,
            (false, 0) => cell / 2,
            (false, _) => count - 1 - cell / 2,
        };
        Self {
            shifts: (0..if fixed.contains(&true) { count } else { 0 }).map(shift).collect(),
            partners: partners.collect(),
            to_modes: Order::new(count, folded, |k| fft.row_of(k)),
            to_cells: Order::new(count, |k| k, |cell| fft.row_of(folded(cell))),
            eigenvalues: eigenvalues.collect(),
            fft,
        }
    }

    pub(super) fn spare_rows(&self) -> usize {
        self.fft.spare_rows()
    }

    /// The modes of the two lines are the parts of `(w[k] both[k] + conj(w[k]) both[partner]) / 2`.
    #[inline(never)]
    pub(super) fn analyse<P: Pack<Scalar = T>>(
        &self,
        both: &mut [[P; 2]],
        spare: &mut [[P; 2]],
        ahead: &mut Ahead,
    ) {
        P::vectorize(
            #[inline(always)]
            || {
                for (value, &shift) in both.iter_mut().zip(&self.shifts) {
                    *value = (Complex::of(value) * Complex::splat(shift)).parts();
                }
                self.fft.run(both, spare, ahead);
                for &Partners { rows: [own, other], weights: [w, v], .. } in &self.partners {
                    let (a, b) = (Complex::of(&both[own]), Complex::of(&both[other]));
                    let (sum, turned) = (a + b, (a - b).times_i());
                    let (w, v) = (Complex::<P>::splat(w), Complex::<P>::splat(v));
                    both[own] = turned.scaled_add(w.im, sum.scaled(w.re)).parts();
                    both[other] = turned.scaled_add(-v.im, sum.scaled(v.re)).parts();
                }
            },
        );
    }

    /// The transpose of [`analyse`](Self::analyse).
    #[inline(never)]
    pub(super) fn synthesise<P: Pack<Scalar = T>>(
        &self,
        both: &mut [[P; 2]],
        spare: &mut [[P; 2]],
        ahead: &mut Ahead,
    ) {
        P::vectorize(
            #[inline(always)]
            || {
                for &Partners { modes: [own, other], weights: [w, v], .. } in &self.partners {
                    let (a, b) = (Complex::of(&both[own]), Complex::of(&both[other]));
                    let (w, v) = (Complex::<P>::splat(w), Complex::<P>::splat(v));
                    let sum = b.scaled_add(v.re, a.scaled(w.re));
                    let turned = b.scaled_add(-v.im, a.scaled(w.im)).times_i();
                    (both[own], both[other]) = ((sum + turned).parts(), (sum - turned).parts());
                }
                self.fft.run(both, spare, ahead);
                for (m, &shift) in self.shifts.iter().enumerate() {
                    let value = &mut both[self.fft.row_of(m)];
                    *value = (Complex::of(value) * Complex::splat(shift)).parts();
                }
            },
        );
    }
}
