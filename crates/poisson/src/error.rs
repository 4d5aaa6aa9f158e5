use staggerflow_mesh::{Order, Side};

/// Why a problem could not be set up or solved. On a shared grid every rank gets the same error.
#[derive(Debug, Clone, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum PoissonError {
    /// A side along z was named on a 2D grid.
    #[error("a two-dimensional grid has no side {side}")]
    NoSuchSide {
        /// The side named.
        side: Side,
    },
    /// A value was fixed on a periodic axis.
    #[error("the value at {side} cannot be fixed, because that axis is periodic")]
    FixedPeriodicSide {
        /// The side named.
        side: Side,
    },
    /// One over the square of a cell's width overflows or underflows.
    #[error("a cell {width:e} wide is beyond the range of {precision}; use other units of length")]
    WidthOutOfRange {
        /// The width of that cell.
        width: f64,
        /// `"f32"` or `"f64"`.
        precision: &'static str,
    },
    /// A weight is not positive and finite.
    #[error("weights must be positive and finite, but weight {index} is {value}")]
    InvalidWeight {
        /// Its place, counted from zero.
        index: usize,
        /// Its value.
        value: f64,
    },
    /// The tolerance is negative, NaN, or so large that it asks for nothing.
    #[error("the tolerance must be at least 0 and less than 1, not {tolerance}")]
    InvalidTolerance {
        /// The value given.
        tolerance: f64,
    },
    /// The right-hand side or the solution does not have one value for each cell.
    #[error("expected a vector of {expected} values, found {found}")]
    WrongLength {
        /// The number of cells.
        expected: usize,
        /// The length given.
        found: usize,
    },
    /// The preconditioner was made for vectors of another length.
    #[error("the preconditioner was made for an operator of another size")]
    WrongPreconditioner,
    /// The right-hand side or the warm start holds a NaN or an infinity, or its sum overflows.
    #[error("the right-hand side or the warm start of a Poisson solve is not finite")]
    NotFinite,
    /// Conjugate gradients could not take a step.
    #[error(
        "conjugate gradients broke down at iteration {iteration}: the operator or the \
         preconditioner is not definite or gave a value that is not finite, or fluid that is \
         sealed off has a net source"
    )]
    Breakdown {
        /// The iteration that failed, counted from one.
        iteration: usize,
    },
    /// The iterations ran out. The solution holds the last iterate.
    #[error(
        "the Poisson solve reached a residual of {residual:.1e}, not {tolerance:.1e}, in \
         {iterations} iterations: it needs more of them or a better preconditioner, or else fluid \
         that is sealed off has a net source"
    )]
    NotConverged {
        /// The iterations made.
        iterations: usize,
        /// The relative residual after them.
        residual: f64,
        /// The relative residual wanted.
        tolerance: f64,
    },
    /// The solver needs the whole grid in one process.
    #[error("this solver needs the whole grid, which is shared among {ranks} ranks")]
    Distributed {
        /// The number of processes.
        ranks: usize,
    },
    /// The direct solver would take too long to find the eigenvectors of an axis.
    #[error(
        "the direct solver allows one stretched axis of over {limit} cells, and this grid has a \
         second, of {cells}; use conjugate gradients"
    )]
    StretchedAxesTooLong {
        /// The cells along that axis.
        cells: usize,
        /// The most that it may have.
        limit: usize,
    },
    /// Above second order the direct solver needs the eigenvectors of every axis, and one has too many cells.
    #[error(
        "at order {order} the direct solver allows a stretched axis of {limit} cells, and this grid \
         has one of {cells}; use conjugate gradients"
    )]
    StretchedAxisTooLong {
        /// The cells along that axis.
        cells: usize,
        /// The most that it may have.
        limit: usize,
        /// The grid's order.
        order: Order,
    },
    /// A rank has fewer cells along an axis than the Laplacian reaches.
    #[error("at order {order} each rank needs at least {} cells along every axis", order.reach())]
    BoxTooThin {
        /// The grid's order.
        order: Order,
    },
    /// A [`VariableLaplacian`](crate::VariableLaplacian) was given a grid above second order.
    #[error("a Laplacian with coefficients needs a grid of order 2, not {order}")]
    NeedsSecondOrder {
        /// The grid's order.
        order: Order,
    },
    /// The cells of a solve in place overlap, or reach beyond their slice.
    #[error(
        "each stride must clear the cells of the axes before it, and the slice must hold them all"
    )]
    WrongStrides,
    /// A coefficient of a [`VariableLaplacian`](crate::VariableLaplacian) is negative or not finite.
    #[error(
        "a coefficient must be finite and not negative, but that across axis {axis} at {position:?} is {value}"
    )]
    InvalidCoefficient {
        /// The axis that its face is across.
        axis: usize,
        /// The middle of that face.
        position: [f64; 3],
        /// Its value.
        value: f64,
    },
    /// [`Multigrid`](crate::Multigrid) was given a 3D grid.
    #[error("multigrid needs a 2D grid; in 3D the direct solver is the faster")]
    NotPlanar,
    /// A Helmholtz problem could be singular.
    #[error("the shift must be positive and finite, not {shift}")]
    InvalidShift {
        /// The value given.
        shift: f64,
    },
}
