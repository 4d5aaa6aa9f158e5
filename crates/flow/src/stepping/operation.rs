//! The operations that a step is made of, and what each reads and writes.

use staggerflow_engine::raw::{Footprint, Groups};

use super::split;
use super::stage::{Form, Stage};
use crate::equations::Part;

/// A copy of every field of the state.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Register {
    /// The flow between steps.
    State,
    /// It holds nothing between steps, and is lent out then.
    Scratch,
    Spare,
    /// The change of one stage of a Butcher scheme.
    Change(usize),
}

/// The groups of fields that come before those of the registers.
pub(super) const EDDY_VISCOSITY: Groups = 1;
pub(super) const SINGLE_GROUPS: usize = 1 + split::GROUPS;

impl Register {
    pub(super) fn number(self) -> usize {
        match self {
            Self::State => 0,
            Self::Scratch => 1,
            Self::Spare => 2,
            Self::Change(stage) => 3 + stage,
        }
    }

    /// The one that has its storage, once the state and the scratch have traded theirs.
    pub(super) fn traded(self, is_traded: bool) -> Self {
        match self {
            Self::State if is_traded => Self::Scratch,
            Self::Scratch if is_traded => Self::State,
            _ => self,
        }
    }

    pub(super) fn velocity(self) -> Groups {
        1 << (SINGLE_GROUPS + 3 * self.number())
    }

    /// A closure's variable, or the projection's pressure.
    pub(super) fn variable(self) -> Groups {
        self.velocity() << 1
    }

    /// The scalars, and a closure's further variables.
    pub(super) fn scalars(self) -> Groups {
        self.velocity() << 2
    }

    pub(super) fn all(self) -> Groups {
        self.velocity() | self.variable() | self.scalars()
    }
}

/// `velocity -= span dt grad pressure`, where the pressure is a register's variable.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) struct Gradient {
    pub(super) pressure: Register,
    pub(super) velocity: Register,
    pub(super) span: f64,
}

/// Work on a block of cells. Unless it names others, its registers are those of its stage.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum Local {
    /// That of the stage's input, or the viscosity of a law.
    EddyViscosity,
    /// Continues the viscosity of a law into the bodies.
    ContinueViscosity,
    /// Gives the target of the tendency what that is added to: zero, or the step's first state.
    Prepare,
    /// Adds the tendency of the input to its target.
    Tendency,
    /// Sums the changes of a Butcher scheme.
    Combine,
    /// Applies the boundary conditions to the result.
    Boundary(Part),
    /// Applies those of a pressure to a register's variable.
    PressureBoundary(Register),
    /// Writes the result's divergence, over this span of the step, into its variable.
    Divergence(f64),
    Gradient(Gradient),
    /// Adds the increment in the input's variable to the pressure in the result's.
    AddIncrement,
    Immersed(Immersed),
    /// The first values of the split's sound, one substep of it, and its effect on the result.
    StartSound,
    Substep,
    EndSound,
}

/// What immersed bodies put right in the cells around them.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum Immersed {
    /// Applies the walls' drag to the result, and sets what is inside them.
    Hold,
    /// Gives the result the bodies' own velocity inside them.
    Fill,
    Divergence(f64),
    /// With `true`, the walls' drag weighs it.
    Gradient(Gradient, bool),
}

/// Work on whole fields, for which all that comes before must be done.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum Global {
    /// Brings the outlets up to date with the stage's input.
    FollowOutlets,
    /// Brings the split's wave speed up to date. It also ends a sweep, since a stage's substeps fill the cache.
    FollowStiffness,
    /// Replaces the divergence in the result's variable by its potential.
    Solve,
    /// Two registers trade their variables.
    Trade(Register, Register),
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum Operation {
    Local(Local),
    Global(Global),
}

/// What a flow has, as far as a footprint depends on it.
#[derive(Debug, Clone, Copy)]
pub(super) struct Context {
    pub(super) has_closure: bool,
    pub(super) reads_eddies: bool,
    pub(super) has_law: bool,
    pub(super) is_traded: bool,
    pub(super) substep: usize,
}

impl Local {
    pub(super) fn footprint(self, stage: &Stage, context: Context) -> Footprint {
        let stored = |register: Register| register.traded(context.is_traded);
        let [first, from, to, target] =
            [Register::State, stage.from, stage.to, stage.target().0].map(stored);
        let evolved = |register: Register| match context.has_closure {
            true => register.all(),
            false => register.velocity() | register.scalars(),
        };
        match self {
            Self::EddyViscosity => Footprint::writing(EDDY_VISCOSITY)
                .reading_around(from.velocity())
                .reading(if context.has_law { from.scalars() } else { 0 }),
            Self::ContinueViscosity => {
                Footprint::updating(EDDY_VISCOSITY).reading_around(EDDY_VISCOSITY)
            }
            Self::Prepare if stage.form == Form::Restart => {
                Footprint::writing(evolved(target)).reading(evolved(first))
            }
            Self::Prepare => Footprint::writing(evolved(target)),
            Self::Tendency => Footprint::writing(evolved(target))
                .reading(stage.carry().map_or(0, |_| evolved(target)))
                .reading_around(evolved(from))
                .reading_around(if context.reads_eddies { EDDY_VISCOSITY } else { 0 }),
            Self::Combine => {
                let changes = (0..)
                    .map(Register::Change)
                    .take_while(|change| change.number() <= target.number());
                changes
                    .fold(Footprint::writing(evolved(to)).reading(evolved(first)), |all, change| {
                        all.reading(evolved(change))
                    })
            }
            Self::Boundary(Part::Velocity) | Self::Immersed(Immersed::Fill) => {
                Footprint::updating(to.velocity())
            }
            Self::Boundary(_) => Footprint::updating(evolved(to)),
            Self::PressureBoundary(register) => Footprint::updating(stored(register).variable()),
            Self::Divergence(_) => Footprint::writing(to.variable()).reading_around(to.velocity()),
            Self::Immersed(Immersed::Divergence(_)) => {
                Footprint::updating(to.variable()).reading_around(to.velocity())
            }
            Self::Gradient(gradient) | Self::Immersed(Immersed::Gradient(gradient, _)) => {
                Footprint::updating(stored(gradient.velocity).velocity())
                    .reading_around(stored(gradient.pressure).variable())
            }
            Self::AddIncrement => Footprint::updating(to.variable()).reading(from.variable()),
            Self::Immersed(Immersed::Hold) => Footprint::updating(evolved(to) | evolved(target))
                .reading_around(evolved(from))
                .reading_around(if context.has_law { EDDY_VISCOSITY } else { 0 }),
            Self::StartSound => (Footprint::updating(to.variable() | to.scalars())
                | Footprint::writing(split::STARTED))
            .reading(first.variable() | from.variable())
            .reading_around(first.velocity() | from.velocity() | to.velocity()),
            Self::Substep => split::substep_footprint(context.substep),
            Self::EndSound => Footprint::updating(to.all())
                .reading(split::ended(context.substep))
                .reading_around(split::SUM | from.all()),
        }
    }
}
