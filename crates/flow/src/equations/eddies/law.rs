//! A fluid's own viscosity that varies, compiled into a loop and then stripped of its type.

use std::sync::Arc;
use std::{any, array, fmt};

use staggerflow_closures::inlining::is_viscosity_inlined;
use staggerflow_closures::{MAX_TERM_INPUTS, Parcel, Sample, Viscosity};
use staggerflow_engine::Pack;
use staggerflow_engine::raw::{Block, Buffer, Domain, Kernel, Packs, Place, Slot, Sweeper, strips};
use staggerflow_mesh::stencil::strain_squared;
use staggerflow_mesh::{Location, Profile, Real};

use super::super::immersed::WallShear;
use super::super::site::Inputs;
use super::{Equations, Source, State, Table};
use crate::error::{FlowError, Input};
use crate::problem::{Problem, Span, lattice, longest_side};

/// The floor of the shear rate, as a part of the largest speed over the box's length. A speed counts as at least this part of the reference one.
const FLOOR: f64 = 1e-4;
/// The rounds in which a typical viscosity and the speed that it allows are fitted to each other.
const ROUNDS: usize = 8;

trait Compiled<T, const D: usize>: Send + Sync {
    fn evaluate(&self, sweeper: &Sweeper<T, D>, job: &Job<'_, T, D>, block: Block<D>);
    fn at(&self, sample: &Sample) -> f64;
}

impl<T: Real, L: Viscosity, const D: usize> Compiled<T, D> for L {
    fn evaluate(&self, sweeper: &Sweeper<T, D>, job: &Job<'_, T, D>, block: Block<D>) {
        sweeper.apply(Evaluate { law: self, job }, block);
    }

    fn at(&self, sample: &Sample) -> f64 {
        self.viscosity(sample)
    }
}

/// A law, and what it says of itself.
#[derive(Clone)]
pub(crate) struct LawSpec<T, const D: usize> {
    compiled: Arc<dyn Compiled<T, D>>,
    scalars: Vec<String>,
    pub(crate) auxiliaries: Vec<Profile>,
    /// The name of its type, if it is not sure to be inlined.
    pub(crate) not_inlined: Option<&'static str>,
}

impl<T, const D: usize> fmt::Debug for LawSpec<T, D> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Viscosity")
    }
}

impl<T: Real, const D: usize> LawSpec<T, D> {
    pub(crate) fn new<L: Viscosity>(law: L) -> Self {
        let not_inlined = (!is_viscosity_inlined(&law)).then(any::type_name::<L>);
        Self {
            scalars: law.scalars(),
            auxiliaries: law.auxiliaries(),
            not_inlined,
            compiled: Arc::new(law),
        }
    }

    /// The numbers of the scalars that it reads.
    pub(crate) fn resolve(&self, problem: &Problem<D>) -> Result<Vec<usize>, FlowError> {
        let (name, most) = (
            "the number of a viscosity's scalars, and of its auxiliary fields,",
            self.scalars.len().max(self.auxiliaries.len()),
        );
        if most > MAX_TERM_INPUTS {
            return Err(FlowError::InvalidParameter {
                name,
                requirement: "at most 16",
                value: most as f64,
            });
        } else if self.auxiliaries.iter().any(Profile::varies_in_time) {
            return Err(FlowError::CannotCombine {
                first: "a viscosity that varies",
                second: "a function of time in it",
            });
        }
        let find = |name: &String| {
            let number = problem.scalars.iter().position(|scalar| scalar.name == *name);
            number.ok_or_else(|| FlowError::NoSuchScalar { name: name.clone() })
        };
        self.scalars.iter().map(find).collect()
    }

    /// Its value at a place, with the scalars that it reads.
    fn at(&self, shear_rate: f64, place: [f64; D], scalar: impl Fn(usize) -> f64) -> f64 {
        let mut sample = Sample::new(shear_rate);
        sample.position[..D].copy_from_slice(&place);
        sample
            .scalars
            .iter_mut()
            .take(self.scalars.len())
            .enumerate()
            .for_each(|(k, value)| *value = scalar(k));
        sample
            .auxiliaries
            .iter_mut()
            .zip(&self.auxiliaries)
            .for_each(|(value, given)| *value = given.at(place, 0.0));
        self.compiled.at(&sample)
    }

    /// The median over the box at the start, for a shear of this speed across it. It is zero if no value is valid.
    fn median(&self, problem: &Problem<D>, speed: f64) -> f64 {
        let (numbers, shear_rate) =
            (self.resolve(problem).unwrap_or_default(), speed / longest_side(&problem.grid));
        let initial = |k: usize, place| {
            numbers
                .get(k)
                .map_or(f64::NAN, |&n| problem.scalars[n].initial.at(place, problem.start))
        };
        let values = lattice(&problem.grid, None, 64)
            .into_iter()
            .map(|place| self.at(shear_rate, place, |k| initial(k, place)));
        let mut values = Vec::from_iter(values.filter(|value| value.is_normal() && *value > 0.0));
        values.sort_by(f64::total_cmp);
        values.get(values.len() / 2).copied().unwrap_or(0.0)
    }

    /// Gives a problem the one viscosity that its estimates go by. Without a given speed, that depends on it in its turn.
    pub(crate) fn fit(&self, problem: &mut Problem<D>, given_speed: Option<f64>) {
        let mut speed = given_speed.unwrap_or(problem.reference_speed);
        for _ in 0..if given_speed.is_none() { ROUNDS } else { 0 } {
            problem.viscosity = self.median(problem, speed);
            speed = (speed * problem.own_speed().0).sqrt();
        }
        problem.viscosity = self.median(problem, speed);
    }
}

/// The law of one flow.
pub(crate) struct Law<T, const D: usize> {
    spec: LawSpec<T, D>,
    scalars: Vec<usize>,
    datums: [T; MAX_TERM_INPUTS],
    pub(in super::super) tables: Vec<Table<T, D>>,
    pub(super) walls: Option<WallShear<D>>,
    /// How many times faster than the viscosity the stress can answer a change of the shear. It is over one in a fluid that thickens.
    pub(crate) steepness: f64,
    floor: f64,
    /// It is one, but on the way to a steady state.
    pub(in super::super) factor: f64,
}

impl<T: Real, const D: usize> Law<T, D> {
    pub(in super::super) fn new(
        spec: &LawSpec<T, D>,
        problem: &Problem<D>,
        datums: &[f64],
        domain: &Domain<D>,
    ) -> Result<Self, FlowError> {
        let scalars = spec.resolve(problem)?;
        let table = |profile| {
            Table::new(domain, Source::new(Input::Viscosity, profile), Location::Center, None)
        };
        // The scalars of this problem lack their datums.
        let mut whole = problem.clone();
        whole
            .scalars
            .iter_mut()
            .zip(datums)
            .for_each(|(scalar, &datum)| scalar.initial = scalar.initial.affine(1.0, datum));
        let slopes = (-6..=8).map(|power| {
            let [low, high] = [1.0, 1.1]
                .map(|by| spec.median(&whole, by * 3_f64.powi(power) * problem.reference_speed));
            (high / low).ln() / 1.1_f64.ln()
        });
        let mut law = Self {
            datums: array::from_fn(|k| T::of(scalars.get(k).map_or(0.0, |&number| datums[number]))),
            tables: spec.auxiliaries.iter().map(table).collect(),
            steepness: 1.0
                + Span::of(slopes.filter(|slope| slope.is_finite())).greatest.clamp(0.0, 4.0),
            spec: spec.clone(),
            walls: None,
            floor: 0.0,
            factor: 1.0,
            scalars,
        };
        law.follow_speed(problem, 0.0);
        Ok(law)
    }

    /// The floor follows the fluid's own speed, which no estimate knows well enough. It is a power of two, and so at last stands still.
    pub(crate) fn follow_speed(&mut self, problem: &Problem<D>, speed: f64) {
        let floor =
            FLOOR * speed.max(FLOOR * problem.reference_speed) / longest_side(&problem.grid);
        self.floor = floor.log2().floor().exp2();
    }

    /// Its value at a place, for a shear rate and the values of all scalars.
    pub(crate) fn at(&self, shear_rate: f64, place: [f64; D], scalars: &[f64]) -> f64 {
        self.spec.at(shear_rate.hypot(self.floor), place, |k| scalars[self.scalars[k]])
    }

    /// Writes it into one block of a field.
    pub(super) fn evaluate(
        &self,
        on: &Equations<T, D>,
        (state, time): (&State<T, D>, f64),
        to: &Buffer<T>,
        block: Block<D>,
    ) {
        let sweeper = &on.sweeper;
        // In this unit no square leaves the range of `f32`.
        let unit = self.floor / FLOOR;
        sweeper.apply(Shear { velocity: state, scale: unit.recip(), to }, block);
        if let (Some(walls), Some(bodies)) = (&self.walls, &on.bodies) {
            walls.correct((sweeper, bodies), (state, time), (unit.recip(), to), block);
        }
        let mut inputs = Inputs::new(state, &self.scalars, self.datums, block);
        inputs.tabulate(0, &self.tables, (sweeper, time), block);
        self.spec.compiled.evaluate(
            sweeper,
            &Job { inputs, unit, factor: self.factor, field: to },
            block,
        );
    }
}

/// Writes the square of a multiple of the shear rate.
struct Shear<'a, T> {
    velocity: &'a [Buffer<T>],
    scale: f64,
    to: &'a Buffer<T>,
}

impl<T: Real, const D: usize> Kernel<T, D, 1> for Shear<'_, T> {
    type Output = ();
    // The general spacing serves, which saves build time.
    const READS_SPACING: bool = false;

    #[inline(always)]
    fn run<P: Pack<Scalar = T>>(self, packs: impl Packs<P, D, 1>) {
        let (velocity, to) =
            (strips::<T, D>(self.velocity, packs.block()), self.to.strip(packs.block()));
        packs.for_each(
            #[inline(always)]
            |slot, spacing| {
                to.store(slot, strain_squared(spacing, &slot.in_each(&velocity), self.scale.into()))
            },
        );
    }
}

struct Job<'a, T, const D: usize> {
    inputs: Inputs<'a, T, D>,
    unit: f64,
    factor: f64,
    /// It has the square of the shear rate in that unit, and gets the viscosity.
    field: &'a Buffer<T>,
}

struct Evaluate<'a, T, L, const D: usize> {
    law: &'a L,
    job: &'a Job<'a, T, D>,
}

impl<T: Real, L: Viscosity, const D: usize> Kernel<T, D, 0> for Evaluate<'_, T, L, D> {
    type Output = ();
    const READS_SPACING: bool = false;

    #[inline(always)]
    fn run<P: Pack<Scalar = T>>(self, packs: impl Packs<P, D, 0>) {
        let (&Job { ref inputs, unit, factor, field }, block) = (self.job, packs.block());
        let field = field.strip(block);
        packs.for_each(
            #[inline(always)]
            |slot, spacing| {
                let shear_rate = (field.load(slot) + FLOOR * FLOOR).sqrt() * unit;
                field.store(
                    slot,
                    self.law.viscosity(&View { shear_rate, inputs, spacing, slot }) * factor,
                );
            },
        );
    }
}

struct View<'a, P: Pack, M, const D: usize> {
    shear_rate: P,
    inputs: &'a Inputs<'a, P::Scalar, D>,
    spacing: &'a M,
    slot: Slot<P, 0>,
}

impl<P: Pack, M: Place<P, D>, const D: usize> Parcel for View<'_, P, M, D> {
    type Value = P;

    #[inline(always)]
    fn shear_rate(&self) -> P {
        self.shear_rate
    }

    #[inline(always)]
    fn position(&self, axis: usize) -> P {
        self.spacing.center(axis)
    }

    #[inline(always)]
    fn scalar(&self, number: usize) -> P {
        match self.inputs.scalars.get(number) {
            Some(scalar) => scalar.load(self.slot) + P::splat(self.inputs.datums[number]),
            None => P::from(f64::NAN),
        }
    }

    #[inline(always)]
    fn auxiliary(&self, number: usize) -> P {
        self.inputs.auxiliary(0, number, self.slot)
    }
}
