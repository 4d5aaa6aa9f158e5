use std::f64::consts::{FRAC_1_SQRT_2, SQRT_2};

use crate::order::Tableau;
use crate::stability::StabilityPolynomial;

/// Why coefficients do not make a scheme. Stages are counted from zero.
#[derive(Debug, Clone, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum SchemeError {
    /// A and B differ in length.
    #[error("each stage needs one A and one B, but there are {a} of A and {b} of B")]
    UnequalLengths {
        /// The length of A.
        a: usize,
        /// The length of B.
        b: usize,
    },
    /// There are no coefficients.
    #[error("a scheme needs at least one stage")]
    NoStages,
    /// There are more than [`Scheme::MAX_STAGES`] stages.
    #[error("a scheme has at most {} stages, not {stages}", Scheme::MAX_STAGES)]
    TooManyStages {
        /// The number given.
        stages: usize,
    },
    /// A coefficient is infinite or NaN.
    #[error("A[{stage}] and B[{stage}] must be finite")]
    NotFinite {
        /// The stage at fault.
        stage: usize,
    },
    /// The first stage would read what the step before left in the register.
    #[error("A[0] must be 0, so that a step does not depend on the one before, not {value}")]
    FirstANotZero {
        /// The value given.
        value: f64,
    },
    /// A stage would not move the state.
    #[error("B[{stage}] must not be 0: the next stage would repeat this one")]
    ZeroB {
        /// The stage at fault.
        stage: usize,
    },
    /// The scheme has order zero: it does not converge.
    #[error(
        "the scheme is not even first order: one step of y' = 1 gives {sum} dt, not dt; check the \
         coefficients, and give them to at least ten digits"
    )]
    Inconsistent {
        /// The sum of its Butcher weights, which must be 1.
        sum: f64,
    },
    /// A Butcher tableau has not one row for each weight.
    #[error(
        "each stage needs one row and one weight, but there are {rows} rows and {weights} weights; the first row is empty"
    )]
    UnequalRows {
        /// The number of rows.
        rows: usize,
        /// The number of weights.
        weights: usize,
    },
    /// A row of a Butcher tableau lacks an entry, or has one on or above the diagonal that is not zero.
    #[error(
        "row {stage} must have {stage} entries, and then only zeros: the scheme must be explicit"
    )]
    NotExplicit {
        /// The stage at fault.
        stage: usize,
    },
    /// An implicit row has the wrong length, or would need no solve.
    #[error("implicit row {stage} must have {} finite entries, of which the last is positive", stage + 1)]
    NotDiagonallyImplicit {
        /// The stage at fault.
        stage: usize,
    },
}

/// An explicit Runge-Kutta scheme, from any Butcher tableau or in Williamson's 2N-storage form.
///
/// In that form, stage `i` of a step of `y' = f(t, y)` is
///
/// ```text
/// q = A[i] q + dt f(t + c[i] dt, y)
/// y = y + B[i] q
/// ```
///
/// Only the coefficients are given. The rest is computed from them when the scheme is made.
///
/// | scheme | stages | order | imaginary bound | real bound |
/// |---|---|---|---|---|
/// | [`williamson7`](Self::williamson7), the default | 3 | 3 | 1.732 | 2.513 |
/// | [`williamson6`](Self::williamson6) | 3 | 3 | 1.732 | 2.513 |
/// | [`williamson1`](Self::williamson1) | 2 | 2 | 0 | 2 |
/// | [`carpenter_kennedy`](Self::carpenter_kennedy) | 5 | 4 | 3.34 | 4.66 |
/// | [`rk4`](Self::rk4), not 2N | 4 | 4 | 2.828 | 2.785 |
/// | [`ssp_rk3`](Self::ssp_rk3), not 2N | 3 | 3 | 1.732 | 2.513 |
///
/// ```
/// use staggerflow_rk::Scheme;
///
/// let heun = Scheme::new(&[0.0, -1.0], &[1.0, 0.5])?;
/// assert_eq!((heun.order(), heun.c()), (2, &[0.0, 1.0][..]));
/// assert!((heun.real_bound() - 2.0).abs() < 1e-12);
/// # Ok::<(), staggerflow_rk::SchemeError>(())
/// ```
#[derive(Debug, Clone, PartialEq)]
pub struct Scheme {
    a: Vec<f64>,
    b: Vec<f64>,
    c: Vec<f64>,
    tableau: Tableau,
    order: usize,
    imaginary_bound: f64,
    real_bound: f64,
}

impl Scheme {
    /// The most stages that a scheme may have.
    pub const MAX_STAGES: usize = 16;

    /// A 2N scheme of your own.
    ///
    /// # Errors
    /// If the lengths differ, are zero or exceed [`MAX_STAGES`](Self::MAX_STAGES); a coefficient
    /// is not finite; `a[0]` is not zero or some `b` is; or the scheme is not even first order.
    pub fn new(a: &[f64], b: &[f64]) -> Result<Self, SchemeError> {
        let stages = a.len();
        if stages != b.len() {
            return Err(SchemeError::UnequalLengths { a: a.len(), b: b.len() });
        }
        Self::check_count(stages)?;
        if let Some(stage) = (0..stages).find(|&i| !(a[i].is_finite() && b[i].is_finite())) {
            return Err(SchemeError::NotFinite { stage });
        }
        if a[0] != 0.0 {
            return Err(SchemeError::FirstANotZero { value: a[0] });
        }
        if let Some(stage) = b.iter().position(|&b| b == 0.0) {
            return Err(SchemeError::ZeroB { stage });
        }

        let scheme = Self::of(Tableau::from_low_storage(a, b))?;
        Ok(Self { a: a.to_vec(), b: b.to_vec(), ..scheme })
    }

    /// A scheme from its Butcher tableau. Row `i` has the `i` entries before the diagonal, and may go
    /// on with zeros. It stores the rate of every stage.
    ///
    /// # Errors
    /// If there are no stages or over [`MAX_STAGES`](Self::MAX_STAGES), the rows do not fit the weights,
    /// a coefficient is not finite, or the scheme is implicit or not even first order.
    pub fn from_tableau(rows: &[&[f64]], weights: &[f64]) -> Result<Self, SchemeError> {
        if rows.len() != weights.len() {
            return Err(SchemeError::UnequalRows { rows: rows.len(), weights: weights.len() });
        }
        Self::check_count(rows.len())?;
        for (stage, row) in rows.iter().enumerate() {
            if !row.iter().chain([&weights[stage]]).all(|entry| entry.is_finite()) {
                return Err(SchemeError::NotFinite { stage });
            }
            if row.get(stage..).is_none_or(|rest| rest.iter().any(|&entry| entry != 0.0)) {
                return Err(SchemeError::NotExplicit { stage });
            }
        }
        let rows = rows.iter().enumerate().map(|(stage, row)| row[..stage].to_vec()).collect();
        Self::of(Tableau { rows, weights: weights.to_vec() })
    }

    fn check_count(stages: usize) -> Result<(), SchemeError> {
        match stages {
            0 => Err(SchemeError::NoStages),
            1..=Self::MAX_STAGES => Ok(()),
            _ => Err(SchemeError::TooManyStages { stages }),
        }
    }

    fn of(tableau: Tableau) -> Result<Self, SchemeError> {
        let order = tableau.order();
        if order == 0 {
            return Err(SchemeError::Inconsistent { sum: tableau.weight_sum() });
        }
        let polynomial = StabilityPolynomial::of(&tableau);
        Ok(Self {
            a: Vec::new(),
            b: Vec::new(),
            c: tableau.nodes(),
            tableau,
            order,
            imaginary_bound: polynomial.imaginary_bound(),
            real_bound: polynomial.real_bound(),
        })
    }

    /// Williamson's (1980) case 7: three stages, third order.
    pub fn williamson7() -> Self {
        Self::published(&[0.0, -5.0 / 9.0, -153.0 / 128.0], &[1.0 / 3.0, 15.0 / 16.0, 8.0 / 15.0])
    }

    /// Williamson's (1980) case 6: three stages, third order.
    pub fn williamson6() -> Self {
        Self::published(&[0.0, -17.0 / 32.0, -32.0 / 27.0], &[1.0 / 4.0, 8.0 / 9.0, 3.0 / 4.0])
    }

    /// Williamson's (1980) case 1: two stages, second order. It amplifies every undamped wave.
    pub fn williamson1() -> Self {
        Self::published(&[0.0, SQRT_2 - 2.0], &[FRAC_1_SQRT_2, FRAC_1_SQRT_2])
    }

    /// Carpenter and Kennedy's (1994) scheme: five stages, fourth order.
    pub fn carpenter_kennedy() -> Self {
        Self::published(
            &[
                0.0,
                -567301805773.0 / 1357537059087.0,
                -2404267990393.0 / 2016746695238.0,
                -3550918686646.0 / 2091501179385.0,
                -1275806237668.0 / 842570457699.0,
            ],
            &[
                1432997174477.0 / 9575080441755.0,
                5161836677717.0 / 13612068292357.0,
                1720146321549.0 / 2090206949498.0,
                3134564353537.0 / 4481467310338.0,
                2277821191437.0 / 14882151754819.0,
            ],
        )
    }

    /// Kutta's classical scheme: four stages, fourth order.
    pub fn rk4() -> Self {
        let weights = [1.0, 2.0, 2.0, 1.0].map(|weight| weight / 6.0);
        Self::from_tableau(&[&[], &[0.5], &[0.0, 0.5], &[0.0, 0.0, 1.0]], &weights)
            .expect("the built-in coefficients are valid")
    }

    /// Shu and Osher's (1988) strong-stability-preserving scheme: three stages, third order.
    pub fn ssp_rk3() -> Self {
        Self::from_tableau(&[&[], &[1.0], &[0.25, 0.25]], &[1.0 / 6.0, 1.0 / 6.0, 2.0 / 3.0])
            .expect("the built-in coefficients are valid")
    }

    fn published(a: &[f64], b: &[f64]) -> Self {
        Self::new(a, b).expect("the built-in coefficients are valid")
    }

    /// The evaluations of `f` in a step.
    pub fn stages(&self) -> usize {
        self.c.len()
    }

    /// Whether it is in 2N form. If not, [`a`](Self::a) and [`b`](Self::b) are empty.
    pub fn is_low_storage(&self) -> bool {
        !self.a.is_empty()
    }

    /// The Butcher weights of the rates of all stages up to this one, in the state that follows it.
    /// After the last stage that is the end of the step; beyond it there are none.
    pub fn weights_after(&self, stage: usize) -> &[f64] {
        match self.tableau.rows.get(stage.saturating_add(1)) {
            Some(row) => row,
            None if stage < self.stages() => &self.tableau.weights,
            None => &[],
        }
    }

    /// How much of the register each stage keeps. The first is zero.
    pub fn a(&self) -> &[f64] {
        &self.a
    }

    /// How much of the register each stage adds to the state. None is zero.
    pub fn b(&self) -> &[f64] {
        &self.b
    }

    /// The time of each stage, as a fraction of the step. The first is zero.
    pub fn c(&self) -> &[f64] {
        &self.c
    }

    /// The order of accuracy on nonlinear, non-autonomous systems: the largest `p`, up to 8, for
    /// which the condition of every rooted tree with at most `p` nodes holds to eight digits.
    pub fn order(&self) -> usize {
        self.order
    }

    /// The largest `ω dt` up to which no wave `y' = iω y` grows. It is exactly zero if the slowest
    /// waves grow.
    pub fn imaginary_bound(&self) -> f64 {
        self.imaginary_bound
    }

    /// The largest `λ dt` up to which no decay `y' = -λ y` grows.
    pub fn real_bound(&self) -> f64 {
        self.real_bound
    }
}

impl Default for Scheme {
    /// [`Scheme::williamson7`].
    fn default() -> Self {
        Self::williamson7()
    }
}
