//! The property tests of a term. They need no flow, since a term sees only its site.

use std::collections::BTreeSet;
use std::{array, fmt};

use proptest::collection::vec;
use proptest::prelude::*;
use proptest::test_runner::TestCaseResult;
use staggerflow_closures::inlining::is_term_inlined;
use staggerflow_closures::{Envelope, MAX_TERM_INPUTS, Spot, Term};
use staggerflow_flow::{FlowBuilder, Scalar};

use crate::properties::{NOT_INLINED, Search, require};
use crate::{Nonconformance, Property, tracing};

const CASES: u32 = 256;
/// Slopes are taken over this part of a range, and may exceed a limit by this factor.
const STEP: f64 = 1e-5;
const SLACK: f64 = 1.02;

/// Checks that a term is [`Inlined`](Property::Inlined) and [`Finite`](Property::Finite), and that
/// any limits that it declares hold: [`StepLimit`](Property::StepLimit).
#[must_use = "a suite does nothing until `check` is called"]
pub struct TermSuite<X> {
    term: X,
    dimensions: usize,
    /// The scalar that it is a source of.
    target: Option<String>,
    length: f64,
    speed: f64,
    scalars: [f64; 2],
}

/// One state, and the envelope that the term is told of.
#[derive(Debug)]
struct Trial {
    /// For each component.
    spots: Vec<Spot>,
    envelope: Envelope,
    scalars: usize,
}

impl fmt::Display for Trial {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Spot { position, time, value, velocity, scalar, .. } = &self.spots[0];
        write!(
            f,
            "at {position:.3?}, t = {time:.3}: value {value:.3}, velocity {velocity:.3?}, scalars {:.3?}",
            &scalar[..self.scalars]
        )
    }
}

impl<X: Term> TermSuite<X> {
    /// For a force in two or three dimensions.
    pub fn force(term: X, dimensions: usize) -> Self {
        Self {
            term,
            dimensions: dimensions.clamp(2, 3),
            target: None,
            length: 1.0,
            speed: 1.0,
            scalars: [0.0, 1.0],
        }
    }

    /// For a source of the scalar of this name.
    pub fn source(scalar: impl Into<String>, term: X, dimensions: usize) -> Self {
        Self { target: Some(scalar.into()), ..Self::force(term, dimensions) }
    }

    /// Sets the size of the box, the greatest speed and the range of the scalars that it is tried
    /// at. They are 1, 1, and from 0 to 1 by default. Times run up to the length over the speed.
    pub fn within(self, length: f64, speed: f64, scalars: [f64; 2]) -> Self {
        Self { length, speed, scalars, ..self }
    }

    /// Tries whether it is [`Traceable`](Property::Traceable).
    ///
    /// # Errors
    /// If it would not run on a GPU.
    pub fn check_traceable(&self) -> Result<(), Nonconformance>
    where
        X: Clone,
    {
        match self.dimensions {
            2 => tracing::check::<2>("term", [self.length, self.speed], &|builder| {
                self.added_to(builder)
            }),
            _ => tracing::check::<3>("term", [self.length, self.speed], &|builder| {
                self.added_to(builder)
            }),
        }
    }

    fn added_to<const D: usize>(&self, builder: FlowBuilder<f64, D>) -> FlowBuilder<f64, D>
    where
        X: Clone,
    {
        let names = BTreeSet::from_iter(self.term.scalars().into_iter().chain(self.target.clone()));
        let middle = 0.5 * (self.scalars[0] + self.scalars[1]);
        let builder = names
            .into_iter()
            .fold(builder, |builder, name| builder.scalar(Scalar::new(name, 0.0).initial(middle)));
        match &self.target {
            Some(scalar) => builder.source_term(scalar, self.term.clone()),
            None => builder.force_term(self.term.clone()),
        }
    }

    /// Tries each property, and goes on after one fails.
    ///
    /// # Errors
    /// If the term lacks any. So it does if it panics.
    pub fn check(&self) -> Result<(), Nonconformance> {
        let search = |property, test: &dyn Fn(&Trial) -> TestCaseResult| {
            let trials = vec(0..=20_u8, 128).prop_map(|draws| self.trial(&draws));
            Search { property, seed: 0 }.run(CASES, trials, test)
        };
        let is_inlined = is_term_inlined(&self.term, self.components());
        let searches = [
            search(Property::StepLimit, &|trial| self.limits_hold(trial)),
            search(Property::Inlined, &|_| require(is_inlined, || NOT_INLINED.into())),
            search(Property::Finite, &|trial| {
                let odd =
                    trial.spots.iter().map(|spot| self.rate(spot)).find(|rate| !rate.is_finite());
                require(odd.is_none(), || format!("the rate is {}", odd.unwrap_or_default()))
            }),
        ];
        Nonconformance::among("term", searches)
    }

    fn components(&self) -> usize {
        if self.target.is_some() { 1 } else { self.dimensions }
    }

    fn rate(&self, spot: &Spot) -> f64 {
        match self.term.factor(spot.component) {
            0.0 => 0.0,
            factor => factor * self.term.rate(spot),
        }
    }

    /// The number at a site of the scalar that it is a source of, if it names that.
    fn own(&self) -> Option<usize> {
        self.term
            .scalars()
            .iter()
            .take(MAX_TERM_INPUTS)
            .position(|name| Some(name) == self.target.as_ref())
    }

    /// The envelope is the tightest that holds the state. Draws shrink to a fluid at rest.
    fn trial(&self, draws: &[u8]) -> Trial {
        let mut fractions = draws.iter().cycle().map(|&draw| f64::from(draw) / 20.0);
        let mut next = || fractions.next().unwrap_or(0.0);
        let mut vector = |size: f64, is_signed: bool| -> [f64; 3] {
            array::from_fn(|a| match (a < self.dimensions, is_signed) {
                (false, _) => 0.0,
                (true, true) => size * next() * if next() > 0.5 { -1.0 } else { 1.0 },
                (true, false) => size * next(),
            })
        };
        let (mut spot, mut envelope, [least, greatest]) =
            (Spot::default(), Envelope::default(), self.scalars);
        let (scalars, speed) = (
            self.term.scalars().len().min(MAX_TERM_INPUTS),
            self.speed / (self.dimensions as f64).sqrt(),
        );
        (spot.position, spot.time) =
            (vector(self.length, false), vector(self.length / self.speed, false)[0]);
        spot.velocity = vector(speed, true);
        (0..self.dimensions)
            .for_each(|i| spot.velocity_gradient[i] = vector(speed / self.length, true));
        for k in 0..scalars {
            spot.scalar[k] = least + vector(greatest - least, false)[0];
            spot.scalar_gradient[k] = vector((greatest - least) / self.length, true);
            envelope.scalars[k] = [spot.scalar[k]; 2];
        }
        let value =
            self.own().map_or(least + vector(greatest - least, false)[0], |k| spot.scalar[k]);
        envelope.speed = spot.velocity.into_iter().fold(0.0, f64::hypot);
        envelope.value =
            if self.target.is_some() { [value; 2] } else { [-envelope.speed, envelope.speed] };
        let mut is_known = [false; MAX_TERM_INPUTS];
        let for_component = |component: usize| {
            let mut spot = spot;
            (spot.component, spot.value) =
                (component, if self.target.is_some() { value } else { spot.velocity[component] });
            for (k, profile) in
                self.term.auxiliaries(component).iter().take(MAX_TERM_INPUTS).enumerate()
            {
                spot.auxiliary[k] = profile.at(spot.position, spot.time);
                let [low, high] =
                    if is_known[k] { envelope.auxiliaries[k] } else { [spot.auxiliary[k]; 2] };
                (envelope.auxiliaries[k], is_known[k]) =
                    ([low.min(spot.auxiliary[k]), high.max(spot.auxiliary[k])], true);
            }
            spot
        };
        Trial { spots: (0..self.components()).map(for_component).collect(), envelope, scalars }
    }

    fn limits_hold(&self, trial: &Trial) -> TestCaseResult {
        let Some(limits) = self.term.limits(&trial.envelope) else { return Ok(()) };
        let (is_force, own, count) = (self.target.is_none(), self.own(), self.components());
        let size = if is_force { self.speed } else { self.scalars[1] - self.scalars[0] };
        // The slope of one component against a derivative of this order.
        let slope = |i: usize, order: i32, change: &dyn Fn(&mut Spot, f64)| {
            let step = STEP * size / self.length.powi(order);
            let [low, high] = [-step, step].map(|by| {
                let mut spot = trial.spots[i];
                change(&mut spot, by);
                self.rate(&spot)
            });
            // A rate that is not finite is another property's finding.
            Some((high - low) / (2.0 * step)).filter(|slope| slope.is_finite()).unwrap_or(0.0)
        };
        let matrix = |order: i32, change: &dyn Fn(&mut Spot, usize, f64)| -> Matrix {
            array::from_fn(|i| {
                array::from_fn(|j| {
                    if i.max(j) < count {
                        slope(i, order, &|spot, by| change(spot, j, by))
                    } else {
                        0.0
                    }
                })
            })
        };
        let local = matrix(0, &|spot, j, by| {
            spot.value += if j == spot.component { by } else { 0.0 };
            spot.velocity[j] += if is_force { by } else { 0.0 };
            own.into_iter().for_each(|k| spot.scalar[k] += by);
        });
        let along = |a: usize| {
            spectral_radius(matrix(1, &|spot, j, by| {
                spot.velocity_gradient[j][a] += if is_force { by } else { 0.0 };
                own.into_iter().for_each(|k| spot.scalar_gradient[k][a] += by);
            }))
        };
        let diffusivity = |i: usize| {
            slope(i, 2, &|spot, by| spot.laplacian += by)
                + slope(i, 2, &|spot, by| spot.divergence_gradient += by)
        };
        let crossing = self.speed / self.length;
        let found = [
            (
                "frequency and decay add up to",
                limits.frequency + limits.decay,
                spectral_radius(local),
                crossing,
            ),
            (
                "speed is",
                limits.speed,
                (0..self.dimensions).map(along).fold(0.0, f64::max),
                self.speed,
            ),
            (
                "diffusivity is",
                limits.diffusivity,
                (0..count).map(|i| diffusivity(i).abs()).fold(0.0, f64::max),
                1e-3 * self.speed * self.length,
            ),
        ];
        found.into_iter().try_for_each(|(name, declared, slope, unit)| {
            require(
                declared.is_finite() && declared >= 0.0 && slope <= SLACK * declared + 1e-3 * unit,
                || format!("its declared {name} {declared:.4}, and its rate shows {slope:.4}"),
            )
        })
    }
}

impl<X> fmt::Debug for TermSuite<X> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("TermSuite").field("target", &self.target).finish_non_exhaustive()
    }
}

type Matrix = [[f64; 3]; 3];

/// The size of the largest eigenvalue, as the root of the size of a high power.
fn spectral_radius(mut matrix: Matrix) -> f64 {
    let mut logarithm = 0.0;
    for squarings in 0..16 {
        let size = matrix.as_flattened().iter().fold(0.0, |most, entry| entry.abs().max(most));
        if size == 0.0 {
            return 0.0;
        }
        logarithm += size.ln() / f64::from(1 << squarings);
        let scaled = matrix.map(|row| row.map(|entry| entry / size));
        matrix = array::from_fn(|i| {
            array::from_fn(|j| (0..3).map(|k| scaled[i][k] * scaled[k][j]).sum())
        });
    }
    logarithm.exp()
}
