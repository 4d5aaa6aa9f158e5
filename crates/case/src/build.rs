//! From a case to a flow, and from the flow's errors back to the case.

use std::array;

use staggerflow_flow::{Boundary, Flow, FlowBuilder, FlowError, Input, Noise, Quantity, Scalar};
use staggerflow_mesh::{Axis, Grid, Real};

use crate::expression::Law;
use crate::keys::{AUTO, COMPONENTS};
use crate::sections::boundary::Condition;
use crate::sections::fields::Initial;
use crate::sections::scalars::Transported;
use crate::sections::turbulence::{Subgrid, Table};
use crate::tree::join;
use crate::{Case, CaseError, spectrum};

/// Other crates reuse these instances, and so do not compile the kernels and the shapes again.
#[used]
static INSTANCES: [fn(); 4] =
    [mention::<f32, 2>, mention::<f32, 3>, mention::<f64, 2>, mention::<f64, 3>];

fn mention<T: Real, const D: usize>() {
    std::hint::black_box(Case::builder::<T, D> as *const ());
}

impl Case {
    /// A builder with everything set but the model, which is the automatic one until the caller sets
    /// another. No field is allocated yet.
    ///
    /// If there is an [`initial_file`](Self::initial_file), the fluid is at rest with zero
    /// pressure, for the caller to overwrite and then to add the [`initial_noise`](Self::initial_noise) to.
    ///
    /// # Errors
    /// If `D` is not the case's number of dimensions, the grid cannot have its order, or a body's
    /// shape or the initial spectrum is invalid or cannot be read.
    #[inline(never)]
    pub fn builder<T: Real, const D: usize>(&self) -> Result<FlowBuilder<T, D>, CaseError> {
        if D != self.dimensions() {
            let cause = format!("makes a {}D case, where a {D}D one is needed", self.dimensions());
            return Err(self.error_at("grid.cells", cause));
        }
        let mut axes: [Axis; D] = to_array(&self.axes);
        // A high order asks whether the two ends of an axis are neighbours.
        for (side, _) in self.boundaries.iter().filter(|_| self.order.is_high()) {
            axes[side.axis()] = axes[side.axis()].clone().bounded();
        }
        let grid = Grid::new(axes).map_err(|error| self.error_at("grid.cells", error))?;
        let grid =
            grid.with_order(self.order).map_err(|error| self.error_at("grid.order", error))?;
        let mut builder = Flow::builder(grid)
            .viscosity(self.fluid.viscosity)
            .density(self.fluid.density)
            .force(to_array(&self.fluid.force))
            .gravity(to_array(&self.fluid.gravity))
            .poisson(self.pressure.solver)
            .bulk_viscosity(self.fluid.bulk_viscosity)
            .diffusion(self.time.diffusion)
            .start_time(self.time.start);
        if self.steady_solve().is_none() {
            builder = builder.duration(self.time.span());
        }
        if let Some(tolerance) = self.pressure.tolerance {
            builder = builder.tolerance(tolerance);
        }
        for &(axis, velocity) in &self.fluid.bulk_velocity {
            builder = builder.bulk_velocity(axis, velocity);
        }
        if let Some((rate, velocity)) = &self.fluid.sponge {
            builder = builder.sponge(rate.clone(), to_array(velocity));
        }
        builder = self.with_kernels(builder);
        // Where the case names none, a model that the caller sets is meant as it is.
        if self.model() == AUTO && self.pressure.is_named {
            builder = builder.fastest();
        }
        if let Some(speed) = self.fluid.reference_speed {
            builder = builder.reference_speed(speed);
        }
        if let Some(mach) = self.pressure.mach {
            builder = builder.mach(mach);
        }
        if let Some(scheme) = self.time.scheme {
            builder = builder.scheme(scheme());
        }
        if let Some(dt) = self.time.dt {
            builder = builder.dt(dt);
        }
        for (side, condition) in &self.boundaries {
            builder = builder.boundary(*side, boundary(condition));
        }
        for transported in &self.scalars {
            let laws = transported.boundaries.iter().filter_map(|(_, fixed)| fixed.law.as_ref());
            builder = laws.filter_map(Law::course).fold(builder, FlowBuilder::follow);
            builder = builder.scalar(scalar(transported));
        }
        builder = self.flow_bodies()?.into_iter().fold(builder, FlowBuilder::body);
        if let Some(prandtl) = self.turbulence.prandtl {
            builder = builder.turbulent_prandtl(prandtl);
        }
        if self.initial_file().is_none() {
            builder = self.initial_noise()?.into_iter().fold(builder, FlowBuilder::noise);
        }
        Ok(match &self.initial {
            Initial::Profiles { velocity, pressure: None } => builder.velocity(to_array(velocity)),
            Initial::Profiles { velocity, pressure: Some(pressure) } => {
                builder.velocity(to_array(velocity)).pressure(pressure.clone())
            }
            Initial::File(_) => builder.pressure(0.0),
        })
    }

    /// The random parts of the initial velocity.
    ///
    /// # Errors
    /// If the table of a spectrum is invalid or cannot be read.
    pub fn initial_noise(&self) -> Result<Vec<Noise>, CaseError> {
        let mut all =
            Vec::from_iter(self.randomness.noise.map(|(rms, seed)| Noise::new(rms, seed)));
        if let Some((source, seed)) = &self.randomness.spectrum {
            let spectrum = match source {
                Table::Given(spectrum) => spectrum.clone(),
                Table::File(path) => spectrum::read(path).map_err(|cause| {
                    self.error_at("initial.spectrum.file", format!("{}: {cause}", path.display()))
                })?,
            };
            all.push(Noise::with_spectrum(spectrum, *seed));
        }
        Ok(all)
    }

    fn with_kernels<T: Real, const D: usize>(
        &self,
        builder: FlowBuilder<T, D>,
    ) -> FlowBuilder<T, D> {
        let builder = match self.turbulence.model {
            Some(Subgrid::Smagorinsky(model)) => builder.eddy_viscosity(model),
            Some(Subgrid::Wale(model)) => builder.eddy_viscosity(model),
            Some(Subgrid::Vreman(model)) => builder.eddy_viscosity(model),
            Some(Subgrid::Amd(model)) => builder.eddy_viscosity(model),
            None => builder,
        };
        let builder = self.fluid.law.iter().cloned().fold(builder, FlowBuilder::variable_viscosity);
        let builder = self.fluid.term.iter().fold(builder, |builder, term| match term.linear() {
            Some(linear) => {
                let (drag, turning) = linear.parts::<D>();
                let builder = drag.into_iter().fold(builder, FlowBuilder::force_term);
                turning.into_iter().fold(builder, FlowBuilder::force_term)
            }
            None => builder.force_term_apart(term.clone()),
        });
        let sources =
            self.scalars.iter().filter_map(|scalar| Some((&scalar.name, scalar.source.clone()?)));
        sources.fold(builder, |builder, (name, source)| builder.source_term(name, source))
    }

    /// An error from building or running this case's flow, placed at the key that caused it.
    pub fn explain(&self, error: &FlowError) -> CaseError {
        let key = match error {
            FlowError::NotFinite { what, .. } => &self.key_of(what),
            // Every other parameter was checked when the case was read.
            FlowError::InvalidParameter { name: "mach", .. } => "pressure.mach",
            FlowError::InvalidParameter { name, .. } if name.contains("closure") => {
                "pressure.model"
            }
            FlowError::InvalidParameter { name, .. } if name.contains("sponge") => {
                "fluid.sponge.rate"
            }
            FlowError::InvalidParameter { name: "the eddy viscosity", .. } => "turbulence",
            FlowError::InvalidViscosity { .. }
            | FlowError::CannotCombine { first: "a viscosity that varies", .. } => {
                &self.key_of(&Input::Viscosity)
            }
            FlowError::CannotCombine { first: "implicit diffusion", .. } => "time.diffusion",
            FlowError::CannotCombine { first: "a free body", .. } => "pressure.model",
            FlowError::Spectrum { .. } => "initial.spectrum",
            FlowError::NotPeriodic { .. } => "fluid.bulk_velocity",
            FlowError::CannotSplit { .. } => "time.scheme",
            FlowError::Body { name, .. } => &join("bodies", name),
            FlowError::BodyJumps { name, part, .. } => &join(&join("bodies", name), part),
            FlowError::EddyViscosityVanishes => "turbulence.model",
            FlowError::SealedOff { .. } => "bodies",
            FlowError::NetInflow { .. } => "boundary",
            FlowError::NotSteady { .. } => "steady",
            FlowError::PoissonSetup(_) => "pressure.solver",
            FlowError::Mesh(_) => "grid.cells",
            _ => "",
        };
        self.error_at(key, error)
    }

    fn key_of(&self, input: &Input) -> String {
        let component = |axis: &usize| COMPONENTS.get(*axis).unwrap_or(&"");
        match input {
            Input::Velocity(_) | Input::Pressure | Input::Scalar(_)
                if self.initial_file().is_some() =>
            {
                "initial.file".into()
            }
            Input::Velocity(axis) => format!("initial.{}", component(axis)),
            Input::Pressure => "initial.p".into(),
            Input::Scalar(name) => format!("{}.initial", join("scalars", name)),
            Input::Source(name) => format!("{}.source", join("scalars", name)),
            Input::BodyMotion(body) | Input::BodyScalar(body, _) | Input::BodySupply(body, _) => {
                join("bodies", body)
            }
            Input::Sponge => "fluid.sponge".into(),
            Input::Viscosity if self.tree.find(&["fluid", "viscosity"]).is_some() => {
                "fluid.viscosity".into()
            }
            Input::Viscosity => "fluid.dynamic_viscosity".into(),
            Input::Force(axis) | Input::ForceTerm(axis) => format!("fluid.force[{axis}]"),
            Input::Coefficient => "pressure.damping".into(),
            Input::BoundaryVelocity(side, axis) => format!("boundary.{side}.velocity[{axis}]"),
            Input::OutflowPressure(side) => format!("boundary.{side}.pressure"),
            Input::ScalarBoundary(side, name) => {
                format!("{}.boundary.{side}", join("scalars", name))
            }
            Input::Exact(Quantity::Velocity(axis)) => format!("exact.{}", component(axis)),
            Input::Exact(Quantity::Pressure) => "exact.p".into(),
            _ => String::new(),
        }
    }
}

fn boundary<const D: usize>(condition: &Condition) -> Boundary<D> {
    match condition {
        Condition::Wall(velocity) => Boundary::moving_wall(to_array(velocity)),
        Condition::Slip => Boundary::slip(),
        Condition::Inflow(velocity) => Boundary::inflow(to_array(velocity)),
        Condition::Outflow(pressure) => Boundary::outflow(pressure.clone()),
    }
}

fn scalar<const D: usize>(transported: &Transported) -> Scalar<D> {
    let scalar = Scalar::new(&transported.name, transported.diffusivity)
        .initial(transported.initial.clone())
        .buoyancy(to_array(&transported.buoyancy));
    let scalar = transported.is_bounded.into_iter().fold(scalar, Scalar::bounded);
    let scalar = transported.specific_heat.into_iter().fold(scalar, Scalar::specific_heat);
    transported.boundaries.iter().cloned().fold(scalar, |scalar, (side, fixed)| {
        let scalar = match fixed.law {
            Some(law) => scalar.gradient_law(side, move |value, place, time| {
                fixed.unit * law.at(value, place, time)
            }),
            None => scalar.fixed_gradient(side, fixed.gradient.affine(fixed.unit, 0.0)),
        };
        match (fixed.value, fixed.region) {
            (Some(value), Some(region)) => scalar.fixed_value_where(side, value, region),
            (Some(value), None) => scalar.fixed_value(side, value),
            (None, _) => scalar,
        }
    })
}

pub(crate) fn to_array<V: Clone, const D: usize>(per_axis: &[V]) -> [V; D] {
    array::from_fn(|a| per_axis[a].clone())
}
