//! Checks a description and turns it into a flow.

use std::time::Duration;

use staggerflow_closures::{Limits, Medium};
use staggerflow_engine::raw::{Domain, Sweeper};
use staggerflow_mesh::{Location, Partition, Real, Side};

use super::FlowBuilder;
use crate::accuracy::{CHEAP_DENSE_WORK, Request, Watch, mach_of_rung};
use crate::equations::{Automatic, Equations, Model, Source, TermSpec};
use crate::error::{FlowError, Input, Range};
use crate::flow::Flow;
use crate::march::{Bounds, Bulk, Extremes, Given, March, Solved, Stability, TermSurvey};
use crate::problem::{Balance, Datums, Drives, Problem, Span, times_in};
use crate::solid::{Census, Passage, keep_inflow_out};
use crate::stepping::{Clock, Poisson, Pressure, SolverKind, Stepper};
use crate::warning::Warning;

/// Diagnostics and outflows read this many reaches into a halo.
const MIN_HALO: usize = 3;

impl<T: Real, const D: usize> FlowBuilder<T, D> {
    /// Checks the description and sets up the flow at its start.
    ///
    /// # Errors
    /// If a parameter is out of range, the boundaries contradict each other, a given function is
    /// not finite, the ranks were given different numbers, the grid is too small for them or too large for
    /// memory, the scheme cannot serve the closure, or the start cannot be made consistent.
    #[inline(never)]
    pub fn build(mut self) -> Result<Flow<T, D>, FlowError> {
        let (model, speed_source) = self.fill_in();
        self.require_agreement()?;
        let (model, domain) = self.validate(model)?;
        self.require_active_eddies()?;
        // A failed allocation of a field would abort the process.
        let bytes = self.bytes_for(&model, &domain)?;
        let mut trial = Vec::<u8>::new();
        let fits = usize::try_from(bytes).is_ok_and(|bytes| trial.try_reserve_exact(bytes).is_ok());
        drop(std::hint::black_box(trial));
        if domain.best_of_ranks((!fits).then_some((0.0, [0.0]))).is_some() {
            return Err(FlowError::OutOfMemory { bytes });
        }
        let datums = Datums::choose(&self.problem);
        let mut setup = datums.take_from(self.problem.clone());
        keep_inflow_out(&mut setup, domain.grid())?;
        let coefficient = model.closure.as_ref().and_then(|closure| closure.coefficient());
        let terms = self.all_terms(&setup, &model);
        let mut given = vec![(Input::Coefficient, coefficient.unwrap_or_default())];
        given.extend(terms.iter().flat_map(TermSpec::drives));
        let drives = Drives::of(&setup, &given);
        let mut warnings = Vec::new();
        let run = (setup.reference_speed, setup.start, times_in(drives.period(), 6));
        let balance = Balance::correct(&mut setup.boundaries, domain.grid(), run, &mut warnings)?;
        warnings.extend(setup.duplicate_name().map(|name| Warning::DuplicateScalar { name }));

        let closure = model.closure.as_ref().and_then(|closure| closure.not_inlined(self.medium()));
        let eddies = self.eddies.as_ref().and_then(|model| model.not_inlined);
        let mut slow = closure
            .into_iter()
            .chain(eddies)
            .chain(terms.iter().filter_map(|term| term.not_inlined));
        warnings.extend(slow.next().map(|name| Warning::NotInlined { name }));

        let mut solid = None;
        if !setup.bodies.is_empty() {
            let passage = Passage::new(&setup.bodies, &domain, setup.start)?;
            let census = Census::take(&passage, &domain, drives.period(), &mut warnings)?;
            solid = Some((passage, census));
        }

        let sweeper = Sweeper::new(domain, self.vector_width);
        let equations = Equations::new(
            &setup,
            (&model, self.medium()),
            sweeper,
            &datums,
            (&terms, self.eddies.as_ref()),
            solid,
        )?;
        let (scheme, pressure) =
            (self.scheme.clone().unwrap_or_default().scheme, self.pressure_of(&model));
        let request = Request {
            mach: self.mach,
            speed: (setup.reference_speed, speed_source),
            may_split: self.may_choose_split(),
            seeks_fastest: self.seeks_fastest,
        };
        let (watch, end) = (Watch::new(&equations, request)?, drives.period().1);
        let grid = equations.sweeper.domain.grid().clone();
        let march = March {
            state: equations.state(),
            stepper: Stepper::new(&equations),
            stability: Stability::new(
                &equations,
                setup.reference_speed,
                (Limits::acoustic(0.0), pressure),
            ),
            given: Given::measure(&equations, setup.start, false),
            survey: TermSurvey::new(&equations, &drives),
            bounds: Bounds::all((&equations, &setup), &drives),
            awaits_steady_state: false,
            is_followed: false,
            bulk: setup.bulk_velocity.iter().map(|&held| Bulk::new(&grid, held)).collect(),
            poisson: Poisson::new(&equations, self.poisson),
            equations,
            scheme,
            pressure,
            given_dt: self.dt,
            clock: Clock::starting_at(setup.start),
            extremes: Extremes::default(),
            warnings,
            datums,
            drives,
            balance,
        };
        let mut flow = Flow {
            march,
            watch,
            draft: None,
            stepping_time: Duration::ZERO,
            end,
            device_refusal: None,
        };
        flow.monitor().set_up_method()?;
        start(&setup, &mut flow)?;
        match &self.device {
            Some((device, true)) => flow.march.attach(&**device)?,
            Some((device, false)) => {
                flow.device_refusal = flow.march.attach_if_faster(&**device)?
            }
            None => {}
        }
        Ok(flow)
    }

    /// Finds the defaults that depend on the rest. Returns the model, and what the reference speed was found from.
    pub(super) fn fill_in(&mut self) -> (Model<T, D>, Option<&'static str>) {
        let is_for_closure = self.mach.is_some()
            || self.problem.bulk_viscosity > 0.0
            || self.scheme.as_ref().is_some_and(|scheme| scheme.is_split);
        let model = self.model.get_or_insert_with(|| Model {
            is_automatic: !is_for_closure,
            ..Automatic::default().into()
        });
        self.seeks_fastest |= model.is_automatic;
        self.problem.make_kinematic();
        let (speed, source) = match self.reference_speed.or(self.mach.map(|_| 1.0)) {
            Some(speed) => (speed, None),
            None => {
                let (speed, source) = self.problem.own_speed();
                (speed, Some(source))
            }
        };
        self.problem.reference_speed = speed;
        (model.clone(), source)
    }

    /// How the pressure advances, unless the start shows a faster way.
    pub(super) fn pressure_of(&self, model: &Model<T, D>) -> Pressure {
        match (&model.closure, &self.scheme) {
            (None, _) => Pressure::Projection,
            (_, Some(scheme)) if scheme.is_split => Pressure::Split,
            _ => Pressure::Local,
        }
    }

    fn require_active_eddies(&self) -> Result<(), FlowError> {
        let [narrowest, widest] = self.medium().widths();
        let is_idle = self.eddies.as_ref().is_some_and(|model| model.vanishes_in_plane)
            && D == 2
            && widest < 1.01 * narrowest;
        if is_idle && !self.is_resuming { Err(FlowError::EddyViscosityVanishes) } else { Ok(()) }
    }

    pub(super) fn all_terms(
        &self,
        problem: &Problem<D>,
        model: &Model<T, D>,
    ) -> Vec<TermSpec<T, D>> {
        let mut terms = TermSpec::built_in(problem, model.closure.is_some());
        terms.extend(self.terms.iter().chain(&model.force).cloned());
        terms
    }

    /// Ranks with different numbers would blend their flows, or hang. Their functions cannot be compared.
    fn require_agreement(&self) -> Result<(), FlowError> {
        let (problem, count) = (&self.problem, |count: usize| count as f64);
        let (axes, stages) =
            (problem.grid.axes(), self.scheme.as_ref().map(|own| own.scheme.stages()));
        let of_axes = axes.iter().flat_map(|axis| {
            [("the number of cells", count(axis.cells())), ("the box's size", axis.length())]
        });
        let numbers = Vec::from_iter(of_axes.chain([
            ("the order", count(2 * problem.grid.order().pairs())),
            ("viscosity", problem.viscosity),
            ("density", problem.density),
            ("reference_speed", problem.reference_speed),
            ("mach", self.mach.unwrap_or(0.0)),
            ("dt", self.dt.unwrap_or(0.0)),
            ("the start time", problem.start),
            ("the duration", problem.duration.unwrap_or(0.0)),
            ("the number of stages", stages.map_or(0.0, count)),
            (
                "the number of closures",
                count(self.model.iter().flat_map(|model| &model.closure).count()),
            ),
            ("the number of subgrid models", count(self.eddies.iter().count())),
            ("the number of terms", count(self.terms.len())),
            ("the number of scalars", count(problem.scalars.len())),
            ("the number of bodies", count(problem.bodies.len())),
        ]));
        // The least of the two turns a NaN into a number.
        let mut ends = Vec::from_iter(
            numbers.iter().map(|(_, value)| value.min(f64::INFINITY)).map(|value| [value, -value]),
        );
        self.peers.max(ends.as_flattened_mut());
        match numbers.iter().zip(ends).find(|(_, [most, least])| *most != -least) {
            Some((&(name, _), [value, _])) => Err(FlowError::InvalidParameter {
                name,
                requirement: "the same on every rank",
                value,
            }),
            None => Ok(()),
        }
    }

    fn medium(&self) -> Medium {
        let axes = self.problem.grid.axes().iter();
        let widths =
            Span::of(axes.flat_map(|axis| (0..axis.cells()).map(|cell| axis.width(cell as isize))));
        Medium::new(self.problem.viscosity, self.problem.reference_speed / self.first_mach())
            .with_widths(widths.least, widths.greatest)
    }

    fn first_mach(&self) -> f64 {
        self.mach.unwrap_or(mach_of_rung(0))
    }

    fn is_projection_cheap(&self) -> bool {
        let solver = self.poisson.kind(&self.problem.grid, self.peers.count(), true);
        matches!(solver, SolverKind::Direct(work) if work <= CHEAP_DENSE_WORK)
    }

    pub(super) fn may_choose_split(&self) -> bool {
        self.seeks_fastest && self.scheme.is_none() && !self.is_projection_cheap()
    }

    pub(super) fn validate(
        &self,
        mut model: Model<T, D>,
    ) -> Result<(Model<T, D>, Domain<D>), FlowError> {
        // A closure can then win only at a given step, or by carrying the sound of a given pressure.
        if self.seeks_fastest
            && self.is_projection_cheap()
            && self.dt.is_none()
            && self.problem.pressure.is_none()
        {
            model.closure = None;
        }
        let scheme = self.scheme.clone().unwrap_or_default().scheme;
        Range::NotNegative.check("viscosity", self.problem.viscosity)?;
        Range::Positive.check("density", self.problem.density)?;
        Range::Positive.check("reference_speed", self.problem.reference_speed)?;
        Range::Positive.check("mach", self.first_mach())?;
        Range::NotNegative.check("the start time", self.problem.start)?;
        Range::NotNegative.check("bulk_viscosity", self.problem.bulk_viscosity)?;
        self.terms
            .iter()
            .chain(&model.force)
            .try_for_each(|term| term.resolve(&self.problem).map(drop))?;
        self.problem.check_settings()?;
        Range::Positive.check("tolerance", self.poisson.tolerance)?;
        match self.dt {
            Some(dt) => Range::Positive.check("dt", dt)?,
            None if scheme.imaginary_bound() == 0.0 => return Err(FlowError::NeedsDt),
            None => {}
        }
        if let Some(closure) = &model.closure {
            if !T::of(self.medium().sound_speed().powi(2)).is_finite() {
                let requirement = "large enough that the squared sound speed is finite";
                return Err(FlowError::InvalidParameter {
                    name: "mach",
                    requirement,
                    value: self.first_mach(),
                });
            }
            let limits = closure.limits(&self.medium());
            Range::Positive.check("the closure's wave speed", limits.wave_speed)?;
            Range::NotNegative.check("the closure's diffusivity", limits.diffusivity)?;
            Range::NotNegative.check("the closure's decay", limits.decay)?;
            Range::NotNegative.check("the closure's decay", limits.decay_per_coefficient)?;
        }
        let grid = self.problem.enclosed_grid()?;
        for stage in (0..scheme.stages()).filter(|_| !self.problem.bodies.is_empty()) {
            let name = "with bodies, the weight of each stage's own rate in the scheme";
            Range::Positive.check(name, scheme.weights_after(stage)[stage])?;
        }

        let min_halo = scheme.stages().max(MIN_HALO) + usize::from(self.eddies.is_some());
        let reach = grid.order().reach();
        let partition = Partition::new(&grid, self.peers.clone(), min_halo * reach)?;
        let is_open = |a: usize| self.problem.boundaries.is_open(Side::ALL[2 * a + 1]);
        // SAFETY: every pass of this crate writes its own rows and their ghosts, and reads within
        // `reach` of them; `tests/flow/invariance.rs` holds the results to the same bits on any threads.
        #[allow(unsafe_code)]
        let domain =
            unsafe { Domain::new::<T>(partition, std::array::from_fn(is_open), reach, min_halo) };
        Ok((model, domain))
    }
}

fn start<T: Real, const D: usize>(
    setup: &Problem<D>,
    flow: &mut Flow<T, D>,
) -> Result<(), FlowError> {
    flow.march.check_inflows(setup.pressure.is_none())?;
    let fill = |buffer, what: Input, profile, location: Location| {
        let source = Source::new(what, profile);
        source.fill(&flow.march.equations.sweeper, buffer, (location, setup.start));
        source.check(&flow.march.equations.sweeper.domain)
    };
    for (axis, profile) in setup.velocity.iter().enumerate() {
        fill(&flow.march.state[axis], Input::Velocity(axis), profile, Location::Face(axis))?;
    }
    for noise in &setup.noise {
        noise.add_to(&flow.march.equations.sweeper.domain, &flow.march.state)?;
    }
    for (scalar, buffer) in setup.scalars.iter().zip(flow.march.state.scalars()) {
        fill(buffer, Input::Scalar(scalar.name.clone()), &scalar.initial, Location::Center)?;
    }
    if let Some(profile) = &setup.pressure {
        fill(flow.march.stepper.scratch().variable(), Input::Pressure, profile, Location::Center)?;
    }
    flow.watch.was_moving = flow.march.largest_speed() > 0.0;
    flow.march.inspect()?;
    if setup.pressure.is_none() {
        return flow.monitor().settle(Solved::VelocityAndPressure);
    }
    flow.march.adopt_pressure(Some(flow.march.stepper.scratch().variable()));
    flow.monitor().settle(Solved::Nothing)
}
