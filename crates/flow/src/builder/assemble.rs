//! Turns a description into a flow.

use std::time::Duration;

use staggerflow_closures::Medium;
use staggerflow_engine::raw::{Domain, Sweeper};
use staggerflow_mesh::{Grid, Location, Real};

use super::FlowBuilder;
use super::diffusion::MOVING_BODY;
use crate::accuracy::Watch;
use crate::control::Control;
use crate::equations::{Automatic, Equations, Model, Physics, Source, TermSpec};
use crate::error::{FlowError, Input};
use crate::estimate::mach_of_rung;
use crate::flow::{Choices, Flow};
use crate::march::{March, Parts, Solved};
use crate::problem::{Balance, Datums, Drives, Problem, Span, times_in};
use crate::solid::{Census, Masks, keep_inflow_out};
use crate::stepping::Pressure;
use crate::warning::{Warning, Warnings};

impl<T: Real, const D: usize> FlowBuilder<T, D> {
    /// Checks the description and sets up the flow at its start.
    ///
    /// # Errors
    /// If a parameter is out of range, the boundaries contradict each other, a given function is
    /// not finite, the ranks were given different numbers, the grid is too small for them or too large for
    /// memory, the scheme cannot serve the closure, or the start cannot be made consistent.
    #[inline(never)]
    pub fn build(mut self) -> Result<Flow<T, D>, FlowError> {
        let description = Box::new(self.clone());
        let without_device =
            matches!(self.device, Some((_, false))).then(|| Self { device: None, ..self.clone() });
        let (mut model, speed_source) = self.fill_in();
        self.require_agreement()?;
        let domain = self.validate(&model)?;
        self.require_active_eddies()?;
        let on_cpu = (without_device.is_some() && self.expects_device())
            .then(|| self.choose_method(&mut model.clone(), &domain, false))
            .transpose()?;
        let pressure = self.choose_method(&mut model, &domain, self.expects_device())?;
        // A failed allocation of a field would abort the process.
        let bytes = self.bytes_for(&model, pressure, &domain)?;
        let mut trial = Vec::<u8>::new();
        let fits = usize::try_from(bytes).is_ok_and(|bytes| trial.try_reserve_exact(bytes).is_ok());
        drop(std::hint::black_box(trial));
        if domain.best_of_ranks((!fits).then_some((0.0, [0.0]))).is_some() {
            return Err(FlowError::OutOfMemory { bytes });
        }
        let mut warnings = Vec::new();
        let (equations, control, datums) =
            self.assemble(&model, pressure, domain, &mut warnings)?;
        let (setup, period) = (&control.problem, control.drives.period());
        let choices = Choices {
            mach: control.has_closure().then(|| self.first_mach()),
            mach_reason: (control.has_closure() && self.mach.is_none()).then_some("the default"),
            reference_speed: setup.reference_speed,
            speed_source,
            is_split: pressure == Pressure::Split,
            projection_gain: 1.0,
            start_change: 0.0,
        };
        let mut flow = Flow {
            watch: Watch::new(&equations)?,
            march: March::new(equations, control, datums, self.poisson, Warnings(warnings))?,
            choices,
            draft: None,
            stepping_time: Duration::ZERO,
            end: period.1,
            device_refusal: None,
            description,
        };
        flow.march.require_bodies_apart()?;
        let (solved, was_moving) = fill(&mut flow)?;
        match &self.device {
            Some((device, true)) => flow.march.attach(&**device)?,
            Some((device, false)) => {
                flow.device_refusal = flow.march.attach_if_faster(&**device)?
            }
            None => {}
        }
        if let Some(again) = without_device
            .filter(|_| flow.device().is_none() && on_cpu.is_some_and(|way| way != pressure))
        {
            let device_refusal = flow.device_refusal.take();
            drop(flow);
            return again.build().map(|flow| Flow { device_refusal, ..flow });
        }
        flow.settle(solved, was_moving, true)?;
        Ok(flow)
    }

    /// All that follows from the description, and holds no state.
    pub(super) fn assemble(
        &self,
        model: &Model<T, D>,
        pressure: Pressure,
        domain: Domain<D>,
        warnings: &mut Vec<Warning>,
    ) -> Result<Parts<T, D>, FlowError> {
        let (control, datums) = self.control(model, domain.grid(), warnings)?;
        let mut control = Control {
            pressure,
            implicit: self.choose_implicit(domain.grid(), pressure)?,
            ..control
        };
        let (setup, period) = (&control.problem, control.drives.period());
        let terms = self.all_terms(setup, model);
        warnings.extend(setup.duplicate_name().map(|name| Warning::DuplicateScalar { name }));
        let closure = model.closure.as_ref().and_then(|closure| closure.not_inlined(self.medium()));
        let eddies = self.eddies.as_ref().and_then(|model| model.not_inlined);
        let mut slow = closure
            .into_iter()
            .chain(eddies)
            .chain(self.law.as_ref().and_then(|law| law.not_inlined))
            .chain(terms.iter().filter_map(|term| term.not_inlined));
        warnings.extend(slow.next().map(|name| Warning::NotInlined { name }));

        let mut solid = None;
        if !setup.bodies.is_empty() {
            let masks = Masks::new(&setup.bodies, &domain, setup.start)?;
            let census = Census::take(&masks, &domain, period, warnings)?;
            if masks.is_shifting()
                && control.implicit.take().is_some_and(|implicit| implicit.cost == 0.0)
            {
                return Err(FlowError::CannotCombine {
                    first: "implicit diffusion",
                    second: MOVING_BODY,
                });
            }
            solid = Some((masks, census));
        }

        let sweeper = Sweeper::new(domain, self.vector_width);
        let physics = Physics {
            model,
            medium: self.medium(),
            terms: &terms,
            eddies: self.eddies.as_ref(),
            law: self.law.as_ref(),
        };
        let equations = Equations::new(setup, physics, sweeper, &datums, solid)?;
        Ok((equations, control, datums))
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
        self.problem.add_gravity();
        let given_speed = self.reference_speed.or(self.mach.map(|_| 1.0));
        self.problem.has_law = self.law.is_some();
        self.law.iter().for_each(|law| law.fit(&mut self.problem, given_speed));
        let (speed, source) = match given_speed {
            Some(speed) => (speed, None),
            None => {
                let (speed, source) = self.problem.own_speed();
                (speed, Some(source))
            }
        };
        self.problem.reference_speed = speed;
        (model.clone(), source)
    }

    /// The problem as it is solved, with a survey of what drives it.
    pub(super) fn control(
        &self,
        model: &Model<T, D>,
        grid: &Grid<D>,
        warnings: &mut Vec<Warning>,
    ) -> Result<(Control<D>, Datums<D>), FlowError> {
        let datums = Datums::choose(&self.problem);
        let mut setup = Problem { grid: grid.clone(), ..datums.take_from(self.problem.clone()) };
        keep_inflow_out(&mut setup, grid)?;
        let coefficient = model.closure.as_ref().and_then(|closure| closure.coefficient());
        let mut given = vec![(Input::Coefficient, coefficient.unwrap_or_default())];
        given.extend(self.all_terms(&setup, model).iter().flat_map(TermSpec::drives));
        let drives = Drives::of(&setup, &given);
        let times = times_in(drives.period(), 6);
        let balance = Balance::correct(
            &mut setup.boundaries,
            grid,
            setup.reference_speed,
            setup.start,
            times,
            warnings,
        )?;
        let scheme = self.scheme.clone().unwrap_or_default().scheme;
        Ok((Control { scheme, given_dt: self.dt, ..Control::new(setup, drives, balance) }, datums))
    }

    pub(super) fn all_terms(
        &self,
        problem: &Problem<D>,
        model: &Model<T, D>,
    ) -> Vec<TermSpec<T, D>> {
        let mut terms = TermSpec::built_in(problem, model.closure.is_some());
        terms.extend(self.terms.iter().chain(&model.force).cloned());
        terms.last_mut().into_iter().for_each(|last| last.join(model.pointwise()));
        terms
    }

    pub(super) fn medium(&self) -> Medium {
        let axes = self.problem.grid.axes().iter();
        let widths =
            Span::of(axes.flat_map(|axis| (0..axis.cells()).map(|cell| axis.width(cell as isize))));
        Medium::new(self.problem.viscosity, self.problem.reference_speed / self.first_mach())
            .with_widths(widths.least, widths.greatest)
    }

    pub(super) fn first_mach(&self) -> f64 {
        self.mach.unwrap_or(mach_of_rung(0))
    }
}

/// Sets the initial values. Returns what is left to solve for, and whether the fluid was given a velocity.
fn fill<T: Real, const D: usize>(flow: &mut Flow<T, D>) -> Result<(Solved, bool), FlowError> {
    let is_consistent = flow.march.control.problem.pressure.is_none();
    flow.march.check_inflows(is_consistent)?;
    let setup = &flow.march.control.problem;
    let fill = |buffer, what: Input, profile, location: Location| {
        let source = Source::new(what, profile);
        source.fill(&flow.march.equations.sweeper, buffer, location, setup.start);
        source.check(&flow.march.equations.sweeper.domain)
    };
    for (axis, profile) in setup.velocity.iter().enumerate() {
        fill(&flow.march.state[axis], Input::Velocity(axis), profile, Location::Face(axis))?;
    }
    for noise in &setup.noise {
        noise.add_to(&flow.march.equations.sweeper.domain, &flow.march.state)?;
    }
    let was_moving = flow.march.largest_speed() > 0.0;
    flow.march.narrow_to_apertures();
    for (scalar, buffer) in setup.scalars.iter().zip(flow.march.state.scalars()) {
        fill(buffer, Input::Scalar(scalar.name.clone()), &scalar.initial, Location::Center)?;
    }
    flow.march.equations.start_solids(setup.start);
    if let Some(profile) = &setup.pressure {
        fill(flow.march.stepper.scratch().variable(), Input::Pressure, profile, Location::Center)?;
    }
    flow.march.inspect()?;
    if is_consistent {
        return Ok((Solved::VelocityAndPressure, was_moving));
    }
    flow.march.adopt_pressure(Some(flow.march.stepper.scratch().variable()));
    Ok((Solved::Nothing, was_moving))
}
