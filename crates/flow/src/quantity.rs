use staggerflow_mesh::Location;

/// Something that a flow has a value of at each place. Numbers are axes, but for a scalar's.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Quantity {
    /// A velocity component, on its faces.
    Velocity(usize),
    /// The pressure `P` that belongs to the present velocity.
    Pressure,
    /// A closure's evolved variable, or the projection's first guess for its next solve.
    Variable,
    /// A scalar, numbered in the order that they were added. It goes on into the bodies.
    Scalar(usize),
    /// A velocity component, averaged to cell centres.
    CellVelocity(usize),
    /// A vorticity component, on its edges. In 2D there is only number 2.
    Vorticity(usize),
    /// A vorticity component, averaged to cell centres.
    CellVorticity(usize),
    /// `div u`.
    Divergence,
    /// `|u|² / 2` at cell centres: half the sum over axes of the mean square on the two faces.
    KineticEnergy,
    /// The [`Variable`](Self::Variable) for the pressure less its datum and its hydrostatic part.
    /// It has every bit that the flow holds, which a restart needs: see [`Flow::stored`](crate::Flow::stored).
    StoredVariable,
    /// A scalar less its [datum](crate::Flow::datum), likewise.
    StoredScalar(usize),
    /// One of a closure's further variables.
    FurtherVariable(usize),
    /// The part of each cell that is inside a body, from 0 to 1.
    Solid,
    /// What the [subgrid model](crate::FlowBuilder::eddy_viscosity) makes of the present velocity.
    EddyViscosity,
    /// A scalar less its datum, as the bodies that conduct it hold it. A cell that a wall cuts has this beside the fluid's value.
    /// Its [`mean`](crate::Flow::mean) is over those bodies, by their volumes.
    StoredSolid(usize),
    /// The fluid's own kinematic viscosity, if that [varies](crate::FlowBuilder::variable_viscosity).
    Viscosity,
}

impl Quantity {
    /// Where in a cell its values lie.
    pub fn location(self) -> Location {
        match self {
            Self::Velocity(axis) => Location::Face(axis),
            Self::Vorticity(axis) => Location::Edge(axis),
            _ => Location::Center,
        }
    }
}
