use crate::{Location, Order, Side};

const AXES: [&str; 3] = ["x", "y", "z"];

/// Why a grid or an operator refused its input.
#[derive(Debug, Clone, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum MeshError {
    /// An axis has no cells.
    #[error("an axis needs at least one cell")]
    NoCells,
    /// An axis or a grid has more cells than can be stored.
    #[error("too many cells: the limits are 2^24 along an axis and 2^48 in all")]
    TooManyCells,
    /// A length or a stretching strength is not positive and finite.
    #[error("{name} must be positive and finite, not {value}")]
    NotPositive {
        /// What was given.
        name: &'static str,
        /// Its value.
        value: f64,
    },
    /// A face is not finite, or does not lie beyond the one before it.
    #[error("faces must be finite and increase, but face {index} is at {position}")]
    FacesOutOfOrder {
        /// The face, counted from zero.
        index: usize,
        /// Its coordinate.
        position: f64,
    },
    /// A focus is not a stretch of its axis.
    #[error("the focus {focus:?} must be two rising coordinates within {ends:?}")]
    FocusOutside {
        /// What was given.
        focus: [f64; 2],
        /// Those of the axis.
        ends: [f64; 2],
    },
    /// No smooth stretching has this many cells, with the width of its focus.
    #[error("this focus and width need from {least} to {most} cells, and the axis has {cells}")]
    CellsMissFocus {
        /// The cells of the axis.
        cells: usize,
        /// With fewer, they would grow by over half from one to the next.
        least: usize,
        /// So many would all have the focus's width.
        most: usize,
    },
    /// There are no stencils of this order.
    #[error("the order must be 2, 4 or 6, not {0}")]
    NoSuchOrder(usize),
    /// An axis has fewer cells than the order.
    #[error(
        "order {order} needs at least {order} cells along each axis, and {} has {cells}",
        AXES[axis % 3]
    )]
    TooFewCellsForOrder {
        /// The axis, counted from zero.
        axis: usize,
        /// Its cells.
        cells: usize,
        /// The order asked for.
        order: Order,
    },
    /// Two neighbouring cells differ too much for stencils that span several.
    #[error(
        "order {order} needs neighbouring cells within a factor of 3 in width, but along {} those \
         on either side of face {face}{} differ by {ratio:.3}; stretch more gently, or use order 2",
        AXES[axis % 3],
        if *face == 0 { ", where the periodic axis wraps," } else { "" }
    )]
    TooRoughForOrder {
        /// The axis, counted from zero.
        axis: usize,
        /// The face between them, counted from zero.
        face: usize,
        /// The wider over the narrower.
        ratio: f64,
        /// The order asked for.
        order: Order,
    },
    /// The grid cannot be cut into this many boxes.
    #[error(
        "a grid of {cells:?} cells cannot be shared among {ranks} ranks: each needs at least \
         {min_cells} cells along every axis that is cut; use fewer ranks, or a number with \
         smaller factors"
    )]
    TooManyRanks {
        /// The number of processes.
        ranks: usize,
        /// The cells along each axis.
        cells: Vec<usize>,
        /// The thinnest box allowed.
        min_cells: usize,
    },
    /// A field lives somewhere other than where the operator reads it.
    #[error("expected a field at {expected:?}, found one at {found:?}")]
    WrongLocation {
        /// Where the operator reads.
        expected: Location,
        /// Where the field lives.
        found: Location,
    },
    /// The fields are not on one grid.
    #[error("the fields are on different grids")]
    DifferentGrids,
    /// A condition was given for a side that is periodic, or that the grid lacks.
    #[error("{0} is not a boundary: its axis is periodic, or the grid has no such axis")]
    NotABoundary(Side),
}
