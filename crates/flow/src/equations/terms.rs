//! The terms of a flow: bound to its fields, and stripped of their types.
//!
//! Each is a loop of its own over a block that is still in cache, so that it costs nothing when
//! absent and is not compiled again for every closure. The last may join the closure's loop: see `fused`.

use std::sync::Arc;
use std::{any, array, fmt};

use staggerflow_closures::inlining::is_term_inlined;
use staggerflow_closures::{Envelope, Gpe, MAX_TERM_INPUTS, Spot, Term, TermLimits};
use staggerflow_engine::raw::{Block, Domain, Sweeper};
use staggerflow_mesh::{Interval, Location, Profile, Real};

use super::forces::{BulkViscosity, Buoyancy, Force, Sponge};
use super::fused::{FusedStage, WithGpe};
use super::site::{AddTerm, Inputs, Job};

use super::{Anywhere, Equations, Pointwise, Source, Table, Update};
use super::{State, scalar_field};
use crate::error::{FlowError, Input};
use crate::problem::Problem;

/// All that depends on a term's type.
trait CompiledTerm<T, const D: usize>: Send + Sync {
    fn add(&self, sweeper: &Sweeper<T, D>, job: &Job<'_, T, D>, block: Block<D>);
    fn rate(&self, spot: &Spot) -> f64;
    fn range(&self, site: &Anywhere<'_>) -> Interval;
    fn limits(&self, envelope: &Envelope) -> Option<TermLimits>;
}

struct Compiled<X, const IS_FORCE: bool>(Arc<X>);

impl<T: Real, X: Term, const D: usize, const IS_FORCE: bool> CompiledTerm<T, D>
    for Compiled<X, IS_FORCE>
{
    fn add(&self, sweeper: &Sweeper<T, D>, job: &Job<'_, T, D>, block: Block<D>) {
        sweeper.apply_near(AddTerm::<T, X, D, IS_FORCE> { term: &self.0, job }, block);
    }

    fn rate(&self, spot: &Spot) -> f64 {
        self.0.rate(spot)
    }

    fn range(&self, site: &Anywhere<'_>) -> Interval {
        if IS_FORCE { Interval::ALL } else { self.0.rate(site) }
    }

    fn limits(&self, envelope: &Envelope) -> Option<TermLimits> {
        self.0.limits(envelope)
    }
}

/// What else the solver knows of a term.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Role {
    /// The pressure's datum and the boundaries bear these two, and the step allows for them.
    Force,
    Buoyancy,
    /// It holds a mean velocity, by factors that change between batches.
    Driving,
    /// The projection has no use for it.
    BulkViscosity,
    Sponge,
    /// A user's.
    Other,
}

type JoinGpe<T, const D: usize> = dyn Fn(Gpe) -> Arc<dyn FusedStage<T, D>> + Send + Sync;

/// A term, and what it says of itself.
#[derive(Clone)]
pub(crate) struct TermSpec<T, const D: usize> {
    compiled: Arc<dyn CompiledTerm<T, D>>,
    pub(super) fused: Option<Arc<dyn FusedStage<T, D>>>,
    with_gpe: Option<Arc<JoinGpe<T, D>>>,
    role: Role,
    /// The scalar that it is a source of. A force has none.
    target: Option<String>,
    /// The names of the scalars that it reads, with the first number that each may have.
    scalars: Vec<(String, usize)>,
    factors: [f64; D],
    auxiliaries: [Vec<Profile>; D],
    /// The name of its type, if it is not sure to be inlined.
    pub(crate) not_inlined: Option<&'static str>,
}

impl<T, const D: usize> fmt::Debug for TermSpec<T, D> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Term").field("target", &self.target).finish_non_exhaustive()
    }
}

impl<T: Real, const D: usize> TermSpec<T, D> {
    pub(crate) fn force(term: impl Term, role: Role) -> Self {
        Self::new::<_, true>(Arc::new(term), role, None)
    }

    /// A user's force, which can join the loop of GPE.
    pub(crate) fn fusible(term: impl Term) -> Self {
        let term = Arc::new(term);
        let spec = Self::new::<_, true>(term.clone(), Role::Other, None);
        Self {
            with_gpe: Some(Arc::new(move |closure| Arc::new(WithGpe(closure, term.clone())))),
            ..spec
        }
    }

    /// Has it join the loop of a closure, if it can.
    pub(crate) fn join(&mut self, closure: Option<&dyn Pointwise>) {
        if let Some((join, gpe)) = self.with_gpe.as_ref().zip(closure.and_then(Pointwise::as_gpe)) {
            self.fused = Some(join(gpe));
        }
    }

    pub(crate) fn source(term: impl Term, scalar: String) -> Self {
        Self::new::<_, false>(Arc::new(term), Role::Other, Some(scalar))
    }

    fn new<X: Term, const IS_FORCE: bool>(
        term: Arc<X>,
        role: Role,
        target: Option<String>,
    ) -> Self {
        let components = if IS_FORCE { D } else { 1 };
        let factors = array::from_fn(|a| if a < components { term.factor(a) } else { 0.0 });
        Self {
            role,
            target,
            factors,
            scalars: term.scalars().into_iter().map(|name| (name, 0)).collect(),
            auxiliaries: array::from_fn(|a| {
                if factors[a] == 0.0 { Vec::new() } else { term.auxiliaries(a) }
            }),
            not_inlined: (role == Role::Other && !is_term_inlined(&*term, components))
                .then(any::type_name::<X>),
            compiled: Arc::new(Compiled::<X, IS_FORCE>(term)),
            fused: None,
            with_gpe: None,
        }
    }

    /// The built-in terms that a problem asks for.
    pub(crate) fn built_in(problem: &Problem<D>, has_sound: bool) -> Vec<Self> {
        let mut all = vec![Self::force(Force(problem.force.to_vec()), Role::Force)];
        for (number, scalar) in problem.scalars.iter().enumerate() {
            let buoyancy =
                Buoyancy { scalar: scalar.name.clone(), per_unit: scalar.buoyancy.to_vec() };
            let mut buoyancy = Self::force(buoyancy, Role::Buoyancy);
            // Two scalars may have one name.
            buoyancy.scalars[0].1 = number;
            all.push(buoyancy);
        }
        let is_driven = |a: usize| problem.bulk_velocity.iter().any(|&(axis, _)| axis == a);
        all.push(Self::force(
            Force((0..D).map(|a| f64::from(is_driven(a)).into()).collect()),
            Role::Driving,
        ));
        all.push(Self::force(
            BulkViscosity(if has_sound { problem.bulk_viscosity } else { 0.0 }),
            Role::BulkViscosity,
        ));
        all.extend(problem.sponge.clone().map(|(rate, velocity)| {
            Self::force(Sponge { rate, velocity: velocity.to_vec() }, Role::Sponge)
        }));
        all.retain(|term| term.factors != [0.0; D]);
        all
    }

    /// The auxiliary fields that the problem does not list as its own.
    pub(crate) fn drives(&self) -> impl Iterator<Item = (Input, Profile)> {
        let components = (0..D).filter(|_| !matches!(self.role, Role::Force | Role::Driving));
        components.flat_map(move |a| {
            self.auxiliaries[a].iter().map(move |profile| (self.input(a), profile.clone()))
        })
    }

    /// The number of fields that it tabulates.
    pub(crate) fn tables(&self) -> usize {
        self.auxiliaries.iter().flatten().filter(|profile| profile.varies_in_space()).count()
    }

    /// The numbers of the scalar that it changes, and of those that it reads.
    pub(crate) fn resolve(
        &self,
        problem: &Problem<D>,
    ) -> Result<(Option<usize>, Vec<usize>), FlowError> {
        let most = self.auxiliaries.iter().map(Vec::len).fold(self.scalars.len(), usize::max);
        if most > MAX_TERM_INPUTS {
            let name = "the number of a term's scalars, and of its auxiliary fields,";
            return Err(FlowError::InvalidParameter {
                name,
                requirement: "at most 16",
                value: most as f64,
            });
        }
        if let Some(&value) = self.factors.iter().find(|factor| !factor.is_finite()) {
            return Err(FlowError::InvalidParameter {
                name: "a term's factor",
                requirement: "finite",
                value,
            });
        }
        let find = |name: &String, first: usize| {
            let found = (first..problem.scalars.len())
                .find(|&number| problem.scalars[number].name == *name);
            found.ok_or_else(|| FlowError::NoSuchScalar { name: name.clone() })
        };
        let read = self
            .scalars
            .iter()
            .map(|(name, first)| find(name, *first))
            .collect::<Result<_, _>>()?;
        Ok((self.target.as_ref().map(|name| find(name, 0)).transpose()?, read))
    }

    fn input(&self, component: usize) -> Input {
        match (&self.target, self.role) {
            (Some(name), _) => Input::Source(name.clone()),
            (_, Role::Force) => Input::Force(component),
            (_, Role::Sponge) => Input::Sponge,
            _ => Input::ForceTerm(component),
        }
    }
}

/// A term of one flow.
pub(crate) struct BoundTerm<T, const D: usize> {
    compiled: Arc<dyn CompiledTerm<T, D>>,
    pub(super) fused: Option<Arc<dyn FusedStage<T, D>>>,
    pub(crate) role: Role,
    /// The numbers of the scalar that it is a source of, and of those that it reads.
    pub(crate) target: Option<usize>,
    pub(crate) scalars: Vec<usize>,
    pub(crate) factors: [f64; D],
    pub(crate) tables: [Vec<Table<T, D>>; D],
    own_datum: T,
    datums: [T; MAX_TERM_INPUTS],
}

impl<T: Real, const D: usize> BoundTerm<T, D> {
    pub(crate) fn new(
        spec: &TermSpec<T, D>,
        problem: &Problem<D>,
        datums: &[f64],
        domain: &Domain<D>,
    ) -> Result<Self, FlowError> {
        let (target, scalars) = spec.resolve(problem)?;
        let tables = array::from_fn(|a| {
            let location = if target.is_some() { Location::Center } else { Location::Face(a) };
            let table =
                |profile| Table::new(domain, Source::new(spec.input(a), profile), location, None);
            spec.auxiliaries[a].iter().map(table).collect()
        });
        let datum = |number: Option<&usize>| T::of(number.map_or(0.0, |&number| datums[number]));
        Ok(Self {
            compiled: spec.compiled.clone(),
            fused: spec.fused.clone(),
            role: spec.role,
            factors: if spec.role == Role::Driving { [0.0; D] } else { spec.factors },
            own_datum: datum(target.as_ref()),
            datums: array::from_fn(|k| datum(scalars.get(k))),
            target,
            scalars,
            tables,
        })
    }

    /// Adds it to one block of a stage from `y` into `z`. With `fused`, it does the closure's part too.
    #[inline(never)]
    pub(super) fn add(
        &self,
        on: &Equations<T, D>,
        fused: Option<&dyn FusedStage<T, D>>,
        stage: &Update,
        [y, z]: [&State<T, D>; 2],
        block: Block<D>,
    ) {
        let sweeper = &on.sweeper;
        let mut inputs = Inputs::new(y, &self.scalars, self.datums, block);
        inputs.own_datum = self.own_datum;
        for (a, tables) in self.tables.iter().enumerate().filter(|(_, tables)| !tables.is_empty()) {
            inputs.tabulate(a, tables, (sweeper, stage.time), block);
        }
        let job = Job {
            inputs,
            field: self.target.map_or(0, scalar_field::<D>),
            scales: self.factors.map(|factor| stage.dt * factor),
            acts: self.factors.map(|factor| factor != 0.0),
            time: stage.time,
            y,
            z,
        };
        match fused {
            Some(fused) => fused.stage(on, stage, &job, block),
            None => self.compiled.add(sweeper, &job, block),
        }
    }

    /// Its rate at a spot, with its factor.
    pub(crate) fn rate(&self, spot: &Spot) -> f64 {
        self.compiled.rate(spot) * self.factors[spot.component]
    }

    /// Bounds on the rate of a source, with its factor.
    pub(crate) fn range(&self, site: &Anywhere<'_>) -> Interval {
        let rate = self.compiled.range(site);
        (if site.has_read_time.get() { Interval::ALL } else { rate }) * self.factors[0]
    }

    pub(crate) fn limits(&self, envelope: &Envelope) -> Option<TermLimits> {
        self.compiled.limits(envelope)
    }
}
