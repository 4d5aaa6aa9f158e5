//! The properties, the cases that each is tried on, and the search for one that fails.

mod arithmetic;
mod dynamics;
mod methods;
mod symmetry;

use std::fmt::Display;
use std::ops::RangeInclusive;

use crate::strategies::{axis, stretched_axis, uniform_axis};
use proptest::prelude::*;
use proptest::test_runner::{TestCaseResult, TestError};

use crate::Failure;
use crate::subject::Subject;
use crate::trial::{Trial, runner};

/// The steps after which two flows that should be equal are compared.
const FEW_STEPS: u64 = 2;
/// How far such flows may differ in double precision.
const ROUND_OFF: f64 = 1e-9;

pub(crate) const NOT_INLINED: &str =
    "it computes in a function that may not be inlined, and be twenty times slower";

/// Something that a sound closure does. Unless it says otherwise, it is tried in 2D and 3D, at
/// viscosities from 1e-5 to 10 and Mach numbers from 0.005 to 0.1.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Property {
    /// A pressure between -2 and 2 comes back from the evolved variable that it gives.
    RoundTrip,
    /// A fluid at rest with zero pressure does not start to move.
    Rest,
    /// On a uniform periodic grid, shifting the fields by whole cells commutes with a step.
    Shift,
    /// Swapping two axes commutes with a step, and does not change an eddy viscosity.
    AxisSwap,
    /// The sweep, at every vector width that the processor has, equals a plain loop over cells.
    Packs,
    /// A few steps in `f32` agree with those in `f64` to 2e-5. It is tried in 2D. An eddy viscosity agrees
    /// to 1%, at gradients from 1e-6 to 1e6.
    SinglePrecision,
    /// At the longest step that the closure's limits allow, a small disturbance of rest or of a
    /// uniform stream does not grow tenfold in 200 steps. For a term: the limits that it declares
    /// cover the slopes of its rate.
    StepLimit,
    /// From Mach 0.02 to 0.005, the distance from the projection's velocity at least halves. It is
    /// tried at a viscosity of 0.01.
    IncompressibleLimit,
    /// Under the split-explicit scheme, it is about as close to the projection as without. This
    /// and the next are tried only if all before them hold.
    Split,
    /// With an inflow, an outflow, a sliding wall and a slip wall, the distance from the projection
    /// halves likewise, and a constant added to the outflow's pressure changes nothing.
    Boundaries,
    /// All its arithmetic is in `#[inline(always)]` functions, and so runs in the sweep's own
    /// instructions. No clock is involved: see [`inlining`](staggerflow_closures::inlining).
    Inlined,
    /// A term's rate or an eddy viscosity is a finite number at every state that it is tried at. For the
    /// latter, those include rest and a rigid rotation, which have no strain.
    Finite,
    /// An eddy viscosity is never negative.
    NotNegative,
    /// In the solver, a uniform velocity of the fluid and its walls does not change an eddy viscosity.
    UniformVelocity,
    /// It can be traced into a graph, which gives the CPU's result, and so it runs on a GPU. A model may be sound
    /// without that, so each suite tries it apart, in `check_traceable`.
    Traceable,
}

impl Property {
    pub(crate) const BASIC: [Self; 9] = [
        Self::RoundTrip,
        Self::Rest,
        Self::Shift,
        Self::AxisSwap,
        Self::Packs,
        Self::SinglePrecision,
        Self::StepLimit,
        Self::IncompressibleLimit,
        Self::Inlined,
    ];

    /// A closure that lacks a basic property would fail these for the same reason.
    pub(crate) const FURTHER: [Self; 2] = [Self::Split, Self::Boundaries];

    pub(crate) fn hint(self) -> &'static str {
        match self {
            Self::RoundTrip => "`variable` must be the inverse of `pressure`",
            Self::Rest => {
                "look for a source in `rate`, or a division by something that is zero at rest"
            }
            Self::Shift => "the closure depends on position; if it is meant to, skip this property",
            Self::AxisSwap => "it favours an axis; if a closure is meant to, skip this property",
            Self::Packs => "`rate` must depend on its cell alone, and give `min` and `max` no NaN",
            Self::SinglePrecision => "look for large terms that cancel, or that overflow in f32",
            Self::StepLimit => {
                "check the signs in `rate`, and that `limits` declares each term in full"
            }
            Self::IncompressibleLimit => {
                "as the sound speed grows, `compression` must outgrow the other terms"
            }
            Self::Split => {
                "`rate` must be linear in the divergence, and `pressure` in the variable; if not, \
                 skip this property and keep to the Runge-Kutta schemes"
            }
            Self::Inlined => {
                "mark its generic methods #[inline(always)], and every function or closure that they compute in"
            }
            Self::Finite => {
                "look for a division by zero, or a root or logarithm of a negative value"
            }
            Self::NotNegative => "a negative viscosity is unstable: take the `max` with zero",
            Self::Traceable => {
                "use the functions of `Number` in place of `map`, and keep no state between calls"
            }
            Self::UniformVelocity => {
                "it must depend on its cell alone, and not magnify the round-off in a gradient that should be zero"
            }
            Self::Boundaries => {
                "look for a term that does not fade as the sound speed grows, in a steady stream"
            }
        }
    }

    pub(crate) fn check(self, subject: &Subject, seed: u64) -> Result<(), Failure> {
        let search = Search { property: self, seed };
        let Subject { plain, in_2d, in_3d, single } = subject;
        // The longest rows hold more than two of the widest packs.
        let (plane, solid) = (2..=35, 2..=9);
        let periodic = |cells: &RangeInclusive<usize>| {
            prop_oneof![uniform_axis(cells.clone()), stretched_axis(cells.clone())]
        };
        match self {
            Self::RoundTrip => search.run(256, arithmetic::Values::any(), |values| {
                arithmetic::round_trip(&**plain, values)
            }),
            Self::Inlined => search.run(4, Trial::<2>::any(axis(plane)), |t| {
                require(plain.is_inlined(t.medium()), || NOT_INLINED.into())
            }),
            Self::Finite | Self::NotNegative | Self::UniformVelocity | Self::Traceable => Ok(()),
            Self::Rest => {
                search.run(8, Trial::any(axis(plane)), |t| symmetry::rest(in_2d, t))?;
                search.run(8, Trial::any(axis(solid)), |t| symmetry::rest(in_3d, t))
            }
            Self::Shift => {
                search.run(8, Trial::any(uniform_axis(plane)), |t| symmetry::shift(in_2d, t))?;
                search.run(8, Trial::any(uniform_axis(solid)), |t| symmetry::shift(in_3d, t))
            }
            Self::AxisSwap => {
                search.run(8, Trial::any(axis(plane)), |t| symmetry::swap(in_2d, t))?;
                search.run(8, Trial::any(axis(solid)), |t| symmetry::swap(in_3d, t))
            }
            Self::Packs => {
                let (plane, solid) = (Trial::any(periodic(&plane)), Trial::any(periodic(&solid)));
                search.run(16, plane, |t| arithmetic::packs(&**plain, in_2d, t))?;
                search.run(16, solid, |t| arithmetic::packs(&**plain, in_3d, t))
            }
            Self::SinglePrecision => search.run(16, Trial::any(axis(plane)), |t| {
                arithmetic::single_precision(in_2d, single, t)
            }),
            Self::StepLimit => {
                let (plane, solid) = (dynamics::sharp_trials(1..=8), dynamics::sharp_trials(1..=3));
                search.run(32, plane, |t| dynamics::step_limit(&**plain, in_2d, t))?;
                search.run(12, solid, |t| dynamics::step_limit(&**plain, in_3d, t))
            }
            Self::IncompressibleLimit => {
                let (plane, solid) =
                    (dynamics::low_mach_trials(6..=12), dynamics::low_mach_trials(4..=6));
                search.run(4, plane, |t| dynamics::incompressible_limit(in_2d, t))?;
                search.run(2, solid, |t| dynamics::incompressible_limit(in_3d, t))
            }
            Self::Split => {
                search.run(4, dynamics::low_mach_trials(8..=16), |t| methods::split(in_2d, t))?;
                search.run(2, dynamics::low_mach_trials(4..=6), |t| methods::split(in_3d, t))
            }
            Self::Boundaries => {
                let (plane, solid) =
                    (dynamics::low_mach_trials(6..=12), dynamics::low_mach_trials(4..=6));
                search.run(3, plane, |t| methods::boundaries(in_2d, t))?;
                search.run(1, solid, |t| methods::boundaries(in_3d, t))
            }
        }
    }
}

pub(crate) struct Search {
    pub(crate) property: Property,
    pub(crate) seed: u64,
}

impl Search {
    pub(crate) fn run<S: Strategy<Value: Display>>(
        &self,
        count: u32,
        cases: S,
        test: impl Fn(&S::Value) -> TestCaseResult,
    ) -> Result<(), Failure> {
        runner(self.seed, count).run(&cases, |case| test(&case)).map_err(|error| {
            let (case, finding) = match error {
                TestError::Fail(reason, case) => (case.to_string(), reason),
                TestError::Abort(reason) => ("none could be drawn".to_owned(), reason),
            };
            Failure { property: self.property, case, finding: finding.to_string() }
        })
    }
}

/// As `prop_assert!`, without the place in this crate's source, which is of no use to the reader.
pub(crate) fn require(holds: bool, finding: impl FnOnce() -> String) -> TestCaseResult {
    if holds { Ok(()) } else { Err(TestCaseError::fail(finding())) }
}
