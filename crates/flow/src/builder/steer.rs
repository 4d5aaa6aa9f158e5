//! Steering: a running flow takes a new description, and keeps its state.

use staggerflow_mesh::{Real, Side};

use super::FlowBuilder;
use crate::equations::conductor_in;
use crate::error::FlowError;
use crate::flow::Flow;
use crate::march::{Parts, Solved};
use crate::problem::Body;
use crate::quantity::Quantity;
use crate::solid::{along, measure, norm};
use crate::stepping::{Pressure, SplitExplicit};
use crate::warning::Warning;

/// A body may be off its last place by this part of a cell, and off its last angle by so much.
const SAME_PLACE: f64 = 1e-6;

impl<T: Real, const D: usize> FlowBuilder<T, D> {
    /// Changes the body of this name, as for a flow that is [steered](Flow::steer).
    ///
    /// # Errors
    /// If it has no such body.
    pub fn change_body(
        mut self,
        name: &str,
        change: impl FnOnce(Body<D>) -> Body<D>,
    ) -> Result<Self, FlowError> {
        let Some(body) = self.problem.bodies.iter_mut().find(|body| body.name == name) else {
            return Err(FlowError::Body {
                name: name.into(),
                cause: "is not among the flow's".into(),
            });
        };
        *body = change(body.clone());
        measure(body, &self.problem.grid);
        Ok(self)
    }

    /// The first thing in which it differs from another, of those that the state or the solvers are made for.
    fn unlike(&self, other: &Self) -> Option<&'static str> {
        let sides = |of: &Self| {
            Side::ALL.map(|side| {
                of.problem.boundaries.get(side).map(|_| of.problem.boundaries.is_open(side))
            })
        };
        let scalars = |of: &Self| {
            Vec::from_iter(
                of.problem.scalars.iter().map(|scalar| (scalar.name.clone(), scalar.is_monotone())),
            )
        };
        let bodies = |of: &Self| {
            let conducts = |body: &Body<D>| {
                Vec::from_iter(
                    of.problem
                        .scalars
                        .iter()
                        .map(|scalar| conductor_in(body, &scalar.name).is_some()),
                )
            };
            Vec::from_iter(of.problem.bodies.iter().map(|body| {
                (
                    body.name.clone(),
                    body.count(),
                    body.scale,
                    body.is_inverted,
                    body.ways(),
                    conducts(body),
                )
            }))
        };
        let viscosity = |of: &Self| [of.eddies.is_some(), of.law.is_some()];
        let differences = [
            (self.problem.grid != other.problem.grid, "its grid"),
            (sides(self) != sides(other), "which of its sides are periodic or open"),
            (scalars(self) != scalars(other), "which scalars it has, or whether they are bounded"),
            (
                bodies(self) != bodies(other),
                "which bodies it has, their sizes, their freedoms, or whether they conduct",
            ),
            (
                viscosity(self) != viscosity(other),
                "whether it has a subgrid model or a viscosity that varies",
            ),
        ];
        differences.into_iter().find(|difference| difference.0).map(|difference| difference.1)
    }
}

impl<T: Real, const D: usize> Flow<T, D> {
    fn described(&self) -> &FlowBuilder<T, D> {
        self.description.downcast_ref().expect("only a builder describes a flow")
    }

    /// The builder that it was made from, or that it was last [steered](Self::steer) to.
    pub fn description(&self) -> FlowBuilder<T, D> {
        self.described().clone()
    }

    /// Goes on from now under another description: with other boundary values, forces, terms, material properties, a given step, or motions of
    /// its bodies. Every function is read again, and the velocity and the pressure are made consistent with them. All ranks must call it.
    ///
    /// The flow keeps its state, its pressure model, its scheme, its solvers, its ranks and its device, whatever the description says of those.
    ///
    /// # Errors
    /// As [`build`](FlowBuilder::build), if a body would jump, or if the grid, the kinds of the sides, the scalars or the bodies are
    /// others. The flow then goes on as it was described before.
    pub fn steer(&mut self, description: FlowBuilder<T, D>) -> Result<(), FlowError> {
        self.finish_edit()?;
        if let Some(what) = description.unlike(self.described()) {
            return Err(FlowError::CannotSteer { what });
        }
        let mut warnings = Vec::new();
        let mut parts = self.parts_of(description.clone(), &mut warnings)?;
        self.require_same_places(&parts)?;
        if let Err(error) = self.take_up(&mut parts) {
            return self.take_up(&mut parts).and(Err(error));
        }
        self.choices.reference_speed = self.march.control.problem.reference_speed;
        warnings.into_iter().for_each(|warning| self.march.warnings.add(warning));
        self.description = Box::new(description);
        Ok(())
    }

    fn parts_of(
        &self,
        new: FlowBuilder<T, D>,
        warnings: &mut Vec<Warning>,
    ) -> Result<Parts<T, D>, FlowError> {
        let (old, pressure) = (self.described(), self.march.control.pressure);
        let scalars = (0..self.march.datums.scalars.len()).map(Quantity::Scalar);
        let mut builder = FlowBuilder {
            model: Some(self.march.equations.model.clone()),
            // A closure's sound speed rests on these two.
            reference_speed: self
                .choices
                .mach
                .map(|_| self.choices.reference_speed)
                .or(new.reference_speed),
            mach: self.choices.mach,
            scheme: if pressure == Pressure::Split {
                Some(SplitExplicit.into())
            } else {
                old.scheme.clone()
            },
            peers: old.peers.clone(),
            vector_width: old.vector_width,
            device: old.device.clone().filter(|_| self.device().is_some()),
            ..new
        };
        builder.problem.start = self.time();
        builder.problem.datums.extend(
            scalars.chain([Quantity::Pressure]).map(|quantity| (quantity, self.datum(quantity))),
        );
        let (model, _) = builder.fill_in();
        builder.require_agreement()?;
        builder.assemble(&model, pressure, builder.validate(&model)?, warnings)
    }

    fn require_same_places(&self, (equations, ..): &Parts<T, D>) -> Result<(), FlowError> {
        let (Some(old), Some(new), time) =
            (&self.march.equations.bodies, &equations.bodies, self.time())
        else {
            return Ok(());
        };
        for (old_body, new_body) in old.masks.now.bodies.iter().zip(&new.masks.now.bodies) {
            let [was, is] = [old_body, new_body].map(|placed| {
                placed.body.state(placed.copy, old_body.course.as_ref(), time, old.lag)
            });
            let turned =
                (0..D).map(|a| norm(along(is.rotation[a], was.rotation[a], -1.0))).sum::<f64>();
            let jumps = [
                (
                    "position",
                    norm(along(is.position, was.position, -1.0)) / old.masks.frame.finest(),
                ),
                ("angle", turned),
            ];
            if let Some((part, _)) = jumps.into_iter().find(|jump| jump.1 > SAME_PLACE) {
                return Err(FlowError::BodyJumps { name: new_body.body.name.clone(), part, time });
            }
        }
        Ok(())
    }

    /// Leaves its own in their place.
    fn take_up(&mut self, parts: &mut Parts<T, D>) -> Result<(), FlowError> {
        self.march.trade(parts)?;
        self.march.inspect()?;
        self.settle(Solved::VelocityAndPressure, false, true)?;
        // A faster drive is no collapse of the step.
        let control = &mut self.march.control;
        control.clock.first_dt = control.clock.first_dt.min(control.step_rates().automatic_dt());
        Ok(())
    }
}
