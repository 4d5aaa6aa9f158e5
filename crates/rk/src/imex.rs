//! Implicit-explicit schemes.

use std::f64::consts::FRAC_1_SQRT_2;

use crate::order::TOLERANCE;
use crate::{Scheme, SchemeError};

/// An implicit-explicit Runge-Kutta scheme for `y' = f(t, y, y)`, whose rate is stiff in its second state alone.
///
/// It has the form of Boscarino, Filbet and Russo (2016), in which each stage has one rate:
///
/// ```text
/// kᵢ = f(t + cᵢ dt, y + dt Σ âᵢⱼ kⱼ, y + dt Σ aᵢⱼ kⱼ),    cᵢ = Σ aᵢⱼ
/// ```
///
/// The explicit rows `â` end before the diagonal, and the implicit ones `a` on it. The last implicit row has the weights of both, so the
/// step ends in a solve. That makes the stiffest parts vanish in one step.
///
/// ```
/// use staggerflow_rk::Imex;
///
/// // y' = cos t - 1e6 (y - sin t), whose solution is sin t. The second term is stiff.
/// let (scheme, mut y) = (Imex::default(), [0.0]);
/// for step in 0..10 {
///     scheme.step(&mut y, 0.1 * f64::from(step), 0.1, |time, _explicit, known, span, rate| {
///         rate[0] = (time.cos() - 1e6 * (known[0] - time.sin())) / (1.0 + 1e6 * span);
///     });
/// }
/// assert!((y[0] - 1.0_f64.sin()).abs() < 1e-7);
/// ```
#[derive(Debug, Clone, PartialEq)]
pub struct Imex {
    explicit: Vec<Vec<f64>>,
    implicit: Vec<Vec<f64>>,
    /// Its explicit half.
    alone: Scheme,
}

impl Default for Imex {
    fn default() -> Self {
        Self::two_stages()
    }
}

impl Imex {
    /// From the rows of both halves. The first explicit row is empty.
    ///
    /// # Errors
    /// If a row has the wrong length, a diagonal entry is not positive, or the explicit half with the weights is no [`Scheme`].
    pub fn new(explicit: &[&[f64]], implicit: &[&[f64]]) -> Result<Self, SchemeError> {
        for (stage, row) in implicit.iter().enumerate() {
            if row.len() != stage + 1
                || !row.iter().all(|entry| entry.is_finite())
                || row[stage] <= 0.0
            {
                return Err(SchemeError::NotDiagonallyImplicit { stage });
            }
        }
        let alone = Scheme::from_tableau(explicit, implicit.last().ok_or(SchemeError::NoStages)?)?;
        let explicit =
            explicit.iter().enumerate().map(|(stage, row)| row[..stage].to_vec()).collect();
        Ok(Self { explicit, implicit: implicit.iter().map(|row| row.to_vec()).collect(), alone })
    }

    /// Of second order and L-stable, with Alexander's (1977) implicit half. Its explicit half makes waves grow a little, so it needs some damping.
    pub fn two_stages() -> Self {
        let diagonal = 1.0 - FRAC_1_SQRT_2;
        Self::new(&[&[], &[0.5 / diagonal]], &[&[diagonal], &[1.0 - diagonal, diagonal]])
            .expect("the rows are valid")
    }

    /// Of second order and L-stable, with the implicit half of Pareschi and Russo's (2005) SSP2(3,3,2). Its explicit half is as stable as
    /// any of third order.
    pub fn three_stages() -> Self {
        Self::new(&[&[], &[0.5], &[0.0, 1.0]], &[&[0.25], &[0.0, 0.25], &[1.0 / 3.0; 3]])
            .expect("the rows are valid")
    }

    /// The number of solves in a step.
    pub fn stages(&self) -> usize {
        self.implicit.len()
    }

    /// The rows `â`.
    pub fn explicit_rows(&self) -> &[Vec<f64>] {
        &self.explicit
    }

    /// The rows `a`.
    pub fn implicit_rows(&self) -> &[Vec<f64>] {
        &self.implicit
    }

    /// What is left of it where nothing is stiff.
    pub fn explicit_half(&self) -> &Scheme {
        &self.alone
    }

    /// The order that its conditions show, those that couple the halves included, up to three.
    pub fn order(&self) -> usize {
        let (halves, weights) =
            ([&self.explicit, &self.implicit], &self.implicit[self.stages() - 1]);
        let dot = |a: &[f64], b: &[f64]| a.iter().zip(b).map(|(a, b)| a * b).sum::<f64>();
        let holds = |values: Vec<f64>, sum: f64| (dot(weights, &values) - sum).abs() < TOLERANCE;
        let times =
            halves.map(|rows| Vec::from_iter(rows.iter().map(|row| row.iter().sum::<f64>())));
        let is_third = |(half, c): (usize, &Vec<f64>)| {
            holds(times[half].iter().zip(c).map(|(a, b)| a * b).collect(), 1.0 / 3.0)
                && holds(halves[half].iter().map(|row| dot(row, c)).collect(), 1.0 / 6.0)
        };
        match times.iter().all(|c| holds(c.clone(), 0.5)) {
            false => 1,
            true => {
                2 + usize::from(
                    (0..2).flat_map(|half| times.iter().map(move |c| (half, c))).all(is_third),
                )
            }
        }
    }

    /// The factor by which a step multiplies the size of a wave that turns by this phase in it, explicitly, and decays by so many
    /// e-foldings, implicitly.
    pub fn amplification(&self, phase: f64, decay: f64) -> f64 {
        let mut wave = [1.0, 0.0];
        self.step(&mut wave, 0.0, 1.0, |_, explicit, known, span, rate| {
            let turning = [-phase * explicit[1], phase * explicit[0]];
            (0..2).for_each(|part| {
                rate[part] = (turning[part] - decay * known[part]) / (1.0 + span * decay)
            });
        });
        wave[0].hypot(wave[1])
    }

    /// Makes a step. `solve(time, explicit, known, span, rate)` must give the `rate` for which `rate = f(time, explicit, known + span · rate)`.
    pub fn step(
        &self,
        state: &mut [f64],
        time: f64,
        dt: f64,
        mut solve: impl FnMut(f64, &[f64], &[f64], f64, &mut [f64]),
    ) {
        let mut rates: Vec<Vec<f64>> = Vec::new();
        let sum = |row: &[f64], rates: &[Vec<f64>]| {
            let change = |at: usize| {
                row.iter().zip(rates).map(|(weight, rate)| weight * rate[at]).sum::<f64>()
            };
            Vec::from_iter(state.iter().enumerate().map(|(at, value)| value + dt * change(at)))
        };
        for (stage, (explicit, implicit)) in self.explicit.iter().zip(&self.implicit).enumerate() {
            let (mut rate, time) =
                (vec![0.0; state.len()], time + dt * implicit.iter().sum::<f64>());
            solve(
                time,
                &sum(explicit, &rates),
                &sum(implicit, &rates),
                dt * implicit[stage],
                &mut rate,
            );
            rates.push(rate);
        }
        let end = sum(&self.implicit[self.stages() - 1], &rates);
        state.copy_from_slice(&end);
    }
}
