//! Chooses how the pressure advances, from the description alone.

use staggerflow_engine::raw::Domain;
use staggerflow_mesh::Real;

use super::FlowBuilder;
use crate::accuracy::COMPRESSIBLE;
use crate::equations::Model;
use crate::error::FlowError;
use crate::estimate::{Costs, Estimate, Scales, Start, mach_of_rung};
use crate::march::LEAST_CELLS;
use crate::problem::Bounds;
use crate::stepping::{Diffusion, Pressure, Response};

/// A start with more sound than this is meant as sound. A careless one has about 0.7.
const NEARLY_ALL: f64 = 0.9;

impl<T: Real, const D: usize> FlowBuilder<T, D> {
    /// Whether the flow will run on a device, if that passes its trial.
    pub(super) fn expects_device(&self) -> bool {
        self.device.as_ref().is_some_and(|(_, is_required)| {
            *is_required || self.problem.grid.cell_count() >= LEAST_CELLS
        })
    }

    /// The way that is given, or else the fastest that is right. Under the projection the model loses its closure.
    pub(super) fn choose_method(
        &self,
        model: &mut Model<T, D>,
        domain: &Domain<D>,
        is_on_device: bool,
    ) -> Result<Pressure, FlowError> {
        let given = match (&model.closure, &self.scheme) {
            (None, _) => Pressure::Projection,
            (_, Some(scheme)) if scheme.is_split => Pressure::Split,
            _ => Pressure::Local,
        };
        let chosen = if self.problem.has_free_bodies() {
            if given != Pressure::Projection && !self.seeks_fastest {
                let second = "a closure, whose sound delays its added mass: use the projection";
                return Err(FlowError::CannotCombine { first: "a free body", second });
            }
            Pressure::Projection
        } else if self.seeks_fastest {
            self.fastest_way(given, model, domain, is_on_device)?
        } else {
            given
        };
        model.closure.take_if(|_| chosen == Pressure::Projection);
        Ok(chosen)
    }

    fn fastest_way(
        &self,
        given: Pressure,
        model: &Model<T, D>,
        domain: &Domain<D>,
        is_on_device: bool,
    ) -> Result<Pressure, FlowError> {
        // No closure makes up for the short steps of explicit diffusion.
        if self.problem.pressure.is_none()
            && self.choose_implicit(domain.grid(), Pressure::Projection)?.is_some()
            || self.diffusion == Diffusion::Implicit
        {
            return Ok(Pressure::Projection);
        }
        let (solver, costs) =
            (self.poisson.kind_in_steps(domain, is_on_device), Costs::of(is_on_device));
        let is_cheap = costs.is_cheap(solver);
        // A closure can then win only at a given step, or by carrying the sound of a given pressure.
        let may_win = !is_cheap || self.dt.is_some() || self.problem.pressure.is_some();
        let Some(closure) = model.closure.as_ref().filter(|_| may_win) else {
            return Ok(Pressure::Projection);
        };

        let (mut control, _) = self.control(model, domain.grid(), &mut Vec::new())?;
        let [speed, rms_speed, sound] = control.problem.initial_motion();
        let bounds = Bounds::all(&control.problem, &control.drives);
        let inflows = control.drives.all.iter().filter(|drive| drive.what.is_inflow());
        let stream = inflows.map(|drive| drive.start).fold(0.0, f64::max);
        let start = Start {
            speed,
            rms_speed: rms_speed.max(stream),
            slips: rms_speed + stream > 0.0,
            ..Start::default()
        };
        let scales = Scales::expected(&control, &bounds, start);
        // The projection would take away what such a run is about, and the split would damp it.
        if sound > NEARLY_ALL && !scales.is_driven {
            return Ok(given);
        }
        // What bodies, terms and a varying viscosity ask of the pressure is not known yet.
        if sound > COMPRESSIBLE
            || !(self.problem.bodies.is_empty()
                && self.terms.is_empty()
                && self.law.is_none()
                && model.force.is_none())
        {
            return Ok(Pressure::Projection);
        }
        control.pressure = given;
        control.extremes.convection = scales.speed * control.stability.sharpness();
        let estimate = Estimate {
            control: &control,
            scales,
            closure: &**closure,
            medium: self.medium(),
            costs,
        };
        let mach = self.mach.unwrap_or_else(|| mach_of_rung(estimate.mach().0));
        let can_split =
            || Response::probe(closure.clone(), estimate.medium_at(mach), &control.problem).is_ok();
        let ways =
            [Pressure::Projection, Pressure::Local, Pressure::Split].into_iter().filter(|&way| {
                match way {
                    Pressure::Projection => true,
                    _ if !estimate.is_right(mach) => false,
                    Pressure::Local => way == given,
                    Pressure::Split => {
                        (way == given || self.scheme.is_none() && !is_cheap) && can_split()
                    }
                }
            });
        let cost = |way: &Pressure| estimate.cost(*way, mach, solver);
        Ok(ways.min_by(|a, b| cost(a).total_cmp(&cost(b))).unwrap_or(given))
    }
}
