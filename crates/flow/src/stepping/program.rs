//! One step, as a list of operations.
//!
//! Each stage adds the tendency `f = -div(u u) + ν lap u + forces` to a register, and then meets continuity:
//!
//! | pressure | how |
//! |---|---|
//! | local (Toutant, 2018) | `f` has `-grad P`, and the closure's `dP/dt`; nothing more is needed |
//! | split | the same, and then the sound that the frozen `f` misses is made up for in substeps |
//! | projection (Chorin, 1968) | `lap φ = div u / dt`, and `u -= dt grad φ` |
//!
//! Around bodies the exact operator weighs each face by how freely the walls let it move, and no fast solver has that.
//! So a stage is pushed by the last pressure, and only the increment is iterated for, which mostly takes one solve of the box.

use staggerflow_rk::Scheme;

use super::method::Pressure;
use super::operation::{Global, Gradient, Immersed, Local, Operation, Register};
use super::split;
use super::stage::{Form, Stage};
use crate::equations::Part;

/// The flow moves by a small part of a cell in so many acoustic steps.
const STEPS_PER_EDDY_VISCOSITY: u64 = 3;

/// What a flow has that adds operations to its step.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Features {
    pub(crate) pressure: Pressure,
    pub(crate) has_bodies: bool,
    /// Whether a viscosity is stored, and whether that is the fluid's own.
    pub(crate) has_eddies: bool,
    pub(crate) has_law: bool,
    /// Whether the Poisson solver starts from the last solution.
    pub(crate) needs_guess: bool,
}

/// In which steps of a batch an operation is done.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum When {
    Always,
    First,
    Last,
    /// After each run of so many.
    After(u64),
}

impl When {
    pub(super) fn includes(self, step: u64, steps: u64) -> bool {
        match self {
            Self::Always => true,
            Self::First => step == 0,
            Self::Last => step + 1 == steps,
            Self::After(period) => step > 0 && step.is_multiple_of(period),
        }
    }
}

#[derive(Debug, Clone)]
pub(crate) struct Program {
    pub(super) features: Features,
    /// Each stage, with its operations in order.
    pub(super) stages: Vec<(Stage, Vec<(Operation, When)>)>,
}

impl Program {
    pub(crate) fn new(scheme: &Scheme, features: Features) -> Self {
        let stages = if features.pressure == Pressure::Split {
            Stage::of_split()
        } else {
            Stage::of_scheme(scheme)
        };
        let with_operations = |(index, stage): (usize, Stage)| {
            let mut list =
                Listing { stage: &stage, is_first: index == 0, features, operations: Vec::new() };
            list.before_tendency();
            list.tendency();
            match features.pressure {
                Pressure::Local => list.add(Local::Boundary(Part::All)),
                Pressure::Split => list.sound(),
                Pressure::Projection => list.projection(),
            }
            let operations = list.operations;
            (stage, operations)
        };
        Self { features, stages: stages.into_iter().enumerate().map(with_operations).collect() }
    }

    /// The copies of the state that it works in.
    pub(super) fn registers(&self) -> usize {
        let used = self.stages.iter().flat_map(|(stage, _)| [stage.to, stage.target().0]);
        1 + used.map(Register::number).fold(Register::Scratch.number(), usize::max)
    }

    /// The most fields that it works in, for a state of so many.
    pub(crate) fn fields(&self, state: usize) -> usize {
        let of_pressure = match self.features.pressure {
            Pressure::Local => 0,
            // With a stiffness that varies.
            Pressure::Split => split::GROUPS + 1,
            // The pressure that is reported.
            Pressure::Projection => 1,
        };
        self.registers() * state + of_pressure + usize::from(self.features.has_eddies)
    }

    /// Whether a step leaves its result in the scratch register.
    pub(super) fn ends_in_scratch(&self) -> bool {
        self.stages.last().is_some_and(|(stage, _)| stage.to == Register::Scratch)
    }
}

/// The operations of one stage.
struct Listing<'a> {
    stage: &'a Stage,
    is_first: bool,
    features: Features,
    operations: Vec<(Operation, When)>,
}

impl Listing<'_> {
    fn add(&mut self, local: Local) {
        self.operations.push((Operation::Local(local), When::Always));
    }

    fn add_global(&mut self, global: Global) {
        self.operations.push((Operation::Global(global), When::Always));
    }

    fn add_immersed(&mut self, immersed: Immersed) {
        if self.features.has_bodies {
            self.add(Local::Immersed(immersed));
        }
    }

    fn add_gradient(&mut self, gradient: Gradient, is_weighed: bool) {
        self.add(Local::Gradient(gradient));
        self.add_immersed(Immersed::Gradient(gradient, is_weighed));
    }

    /// Whether the projection keeps its pressure, and solves only for an increment.
    fn is_incremental(&self) -> bool {
        self.features.pressure == Pressure::Projection && self.features.has_bodies
    }

    fn before_tendency(&mut self) {
        let Features { pressure, has_bodies, has_eddies, has_law, .. } = self.features;
        if pressure == Pressure::Split {
            self.add_global(Global::FollowStiffness);
        }
        if pressure != Pressure::Local && !self.is_first {
            self.add_global(Global::FollowOutlets);
        }
        if self.is_incremental() && self.is_first {
            self.operations
                .push((Operation::Local(Local::PressureBoundary(Register::State)), When::First));
        }
        // A batch starts with the eddy viscosity of its state, and of the bodies as they were.
        let when = match (pressure, self.is_first, &self.stage.form) {
            _ if has_law => Some(When::Always),
            (Pressure::Local, false, _) => None,
            (Pressure::Local, true, Form::LowStorage(_)) => {
                Some(When::After(STEPS_PER_EDDY_VISCOSITY))
            }
            (_, true, _) if !has_bodies => Some(When::After(1)),
            _ => Some(When::Always),
        };
        self.operations.extend(
            when.filter(|_| has_eddies).map(|when| (Operation::Local(Local::EddyViscosity), when)),
        );
        if has_law && has_bodies {
            self.add(Local::ContinueViscosity);
        }
    }

    fn tendency(&mut self) {
        let (Stage { from, form, .. }, (target, span)) = (self.stage, self.stage.target());
        if !matches!(form, Form::LowStorage(_)) {
            self.add(Local::Prepare);
        }
        self.add(Local::Tendency);
        if self.is_incremental() {
            self.add_gradient(Gradient { pressure: *from, velocity: target, span }, false);
        }
        if matches!(form, Form::Butcher(..)) {
            self.add(Local::Combine);
        }
        self.add_immersed(Immersed::Hold);
    }

    fn sound(&mut self) {
        let boundary = Local::Boundary(Part::All);
        for local in [boundary, Local::StartSound, Local::Substep, Local::EndSound, boundary] {
            self.add(local);
        }
    }

    fn projection(&mut self) {
        let (&Stage { from, to, ref form, weight, end, .. }, is_incremental) =
            (self.stage, self.is_incremental());
        // Without bodies any span would do. That since the start of the step makes the potential a pressure.
        let span = match form {
            Form::Butcher(..) if !is_incremental => end.map_or(1.0, |end| end.abs().max(0.1)),
            _ => weight,
        };
        self.add(Local::Boundary(Part::Unprojected));
        self.add(Local::Divergence(span));
        self.add_immersed(Immersed::Divergence(span));
        self.add_global(Global::Solve);

        // With no guess to keep, the next divergence overwrites the potential while that is in cache.
        let is_overwritten =
            !is_incremental && !self.features.needs_guess && matches!(form, Form::LowStorage(_));
        let potential = if is_incremental || is_overwritten { from } else { to };
        if potential == from {
            self.add_global(Global::Trade(from, to));
        }
        self.add(Local::PressureBoundary(potential));
        self.add_gradient(Gradient { pressure: potential, velocity: to, span }, true);
        if let (Form::Butcher(change, _), true) = (form, is_incremental) {
            self.add_gradient(Gradient { pressure: potential, velocity: *change, span: 1.0 }, true);
        }
        self.add_immersed(Immersed::Fill);
        self.add(Local::Boundary(Part::Velocity));
        if is_incremental {
            self.add(Local::AddIncrement);
            self.add(Local::PressureBoundary(to));
        }
        if is_overwritten && end.is_none() {
            self.operations.push((Operation::Global(Global::Trade(from, to)), When::Last));
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_papers_stage_is_a_tendency_and_its_boundary_conditions() {
        let features = Features {
            pressure: Pressure::Local,
            has_bodies: false,
            has_eddies: false,
            has_law: false,
            needs_guess: false,
        };
        let program = Program::new(&Scheme::williamson7(), features);
        assert_eq!((program.stages.len(), program.registers()), (3, 2));
        let expected = [Local::Tendency, Local::Boundary(Part::All)]
            .map(|local| (Operation::Local(local), When::Always));
        assert!(program.stages.iter().all(|(_, operations)| *operations == expected));
    }
}
