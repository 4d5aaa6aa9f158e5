//! From a case to a flow, and from the flow's errors back to the case.

use std::array;

use staggerflow_flow::{Boundary, Flow, FlowBuilder, FlowError, Input, Quantity, Scalar};
use staggerflow_mesh::{Grid, Real};

use crate::keys::{AUTO, COMPONENTS};
use crate::sections::boundary::Condition;
use crate::sections::fields::Initial;
use crate::sections::scalars::{Fixed, Transported};
use crate::tree::join;
use crate::{Case, CaseError};

impl Case {
    /// A builder with everything set but the model. No field is allocated yet.
    ///
    /// If there is an [`initial_file`](Self::initial_file), the fluid is at rest with zero
    /// pressure, for the caller to overwrite.
    ///
    /// # Errors
    /// If `D` is not the case's number of dimensions.
    pub fn builder<T: Real, const D: usize>(&self) -> Result<FlowBuilder<T, D>, CaseError> {
        if D != self.dimensions() {
            let cause = format!("makes a {}D case, where a {D}D one is needed", self.dimensions());
            return Err(self.error_at("grid.cells", cause));
        }
        let grid =
            Grid::new(to_array(&self.axes)).map_err(|error| self.error_at("grid.cells", error))?;
        let mut builder = Flow::builder(grid)
            .viscosity(self.fluid.viscosity)
            .reference_speed(self.fluid.reference_speed)
            .force(to_array(&self.fluid.force))
            .poisson(self.pressure.solver)
            .tolerance(self.pressure.tolerance)
            .duration(self.time.end);
        if self.model() == AUTO {
            builder = builder.fastest();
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
            builder = builder.scalar(scalar(transported));
        }
        Ok(match &self.initial {
            Initial::Profiles { velocity, pressure: None } => builder.velocity(to_array(velocity)),
            Initial::Profiles { velocity, pressure: Some(pressure) } => {
                builder.velocity(to_array(velocity)).pressure(pressure.clone())
            }
            Initial::File(_) => builder.pressure(0.0),
        })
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
            FlowError::CannotSplit { .. } => "time.scheme",
            FlowError::NetInflow { .. } => "boundary",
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
            Input::Force(axis) => format!("fluid.force[{axis}]"),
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
        Condition::Outflow(pressure) => Boundary::varying_outflow(pressure.clone()),
    }
}

fn scalar<const D: usize>(transported: &Transported) -> Scalar<D> {
    let scalar = Scalar::new(&transported.name, transported.diffusivity)
        .initial(transported.initial.clone())
        .bounded(transported.is_bounded)
        .buoyancy(to_array(&transported.buoyancy));
    transported.boundaries.iter().fold(scalar, |scalar, (side, fixed)| match fixed {
        Fixed::Value(value) => scalar.fixed_value(*side, value.clone()),
        Fixed::Gradient(gradient) => scalar.fixed_gradient(*side, gradient.clone()),
    })
}

fn to_array<V: Clone, const D: usize>(per_axis: &[V]) -> [V; D] {
    array::from_fn(|a| per_axis[a].clone())
}
