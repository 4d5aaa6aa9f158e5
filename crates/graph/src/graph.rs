//! What a kernel does for one cell.

use std::slice;

use crate::Array;

/// The place of a node in its graph, which stands for its value.
pub type Id = u32;

/// A value that belongs to the cell `[i, j, k]` of a launch.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub struct Address {
    /// The place of its array in the launch's list.
    pub binding: u32,
    /// Its index in that array is `first + i strides[0] + j strides[1] + k strides[2]`.
    pub first: u32,
    /// The steps in the array from cell to cell.
    pub strides: [u32; 3],
}

/// A function of one value. Others, such as `exp`, are composed, since no device has them in every precision.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[allow(missing_docs, reason = "the names say it all")]
pub enum Unary {
    Negate,
    Abs,
    Sqrt,
    Floor,
}

/// A function of two values.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[allow(missing_docs, reason = "the names say it all")]
pub enum Binary {
    Add,
    Subtract,
    Multiply,
    Divide,
    Min,
    Max,
}

impl Unary {
    /// Its value.
    pub fn of(self, a: f64) -> f64 {
        match self {
            Self::Negate => -a,
            Self::Abs => a.abs(),
            Self::Sqrt => a.sqrt(),
            Self::Floor => a.floor(),
        }
    }
}

impl Binary {
    /// Its value.
    pub fn of(self, a: f64, b: f64) -> f64 {
        match self {
            Self::Add => a + b,
            Self::Subtract => a - b,
            Self::Multiply => a * b,
            Self::Divide => a / b,
            Self::Min => a.min(b),
            Self::Max => a.max(b),
        }
    }
}

/// One statement. It uses only those before it.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub enum Node {
    /// One of the launch's parameters.
    Parameter(u32),
    /// The value at an address.
    Load(Address),
    /// A function of one value.
    Unary(Unary, Id),
    /// A function of two.
    Binary(Binary, [Id; 2]),
    /// `if a < b { c } else { d }`.
    IfLess([Id; 4]),
    /// Sets the value at an address. No other cell of the launch may use that.
    Store(Address, Id),
    /// The launch returns the greatest of this value over its cells.
    Maximum(Id),
    /// Every maximum is infinite if this value is not finite in some cell.
    RequireFinite(Id),
    /// The launch returns the sum of this value over each [tile](Graph::tile). A graph with sums has no maxima.
    Sum(Id),
}

impl Node {
    pub(crate) fn inputs(&mut self) -> &mut [Id] {
        match self {
            Self::Parameter(_) | Self::Load(_) => &mut [],
            Self::Unary(_, id)
            | Self::Store(_, id)
            | Self::Maximum(id)
            | Self::Sum(id)
            | Self::RequireFinite(id) => slice::from_mut(id),
            Self::Binary(_, ids) => ids,
            Self::IfLess(ids) => ids,
        }
    }

    pub(crate) fn has_effect(self) -> bool {
        matches!(self, Self::Store(..) | Self::Maximum(_) | Self::RequireFinite(_) | Self::Sum(_))
    }
}

/// A kernel on a box. It has no number in it, so the steps of a run share a few, and a device compiles each once.
#[derive(Debug, Clone, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub struct Graph {
    /// The cells along each axis.
    pub extent: [u32; 3],
    /// The cells along each axis of the tiles that sums are taken over. The last along an axis may have fewer.
    pub tile: [u32; 3],
    /// Its statements, in order.
    pub nodes: Vec<Node>,
}

impl Graph {
    /// The cells of the box.
    pub fn cells(&self) -> usize {
        self.extent.iter().map(|&cells| cells as usize).product()
    }

    /// The tiles along each axis.
    pub fn tiles(&self) -> [usize; 3] {
        [0, 1, 2].map(|axis| self.extent[axis].div_ceil(self.tile[axis]) as usize)
    }

    /// The number of values that a launch sums.
    pub fn sums(&self) -> usize {
        self.nodes.iter().filter(|node| matches!(node, Node::Sum(_))).count()
    }

    /// The number of maxima that a launch returns.
    pub fn maxima(&self) -> usize {
        self.nodes.iter().filter(|node| matches!(node, Node::Maximum(_))).count()
    }

    /// Whether it writes to the array of this binding.
    pub fn writes(&self, binding: u32) -> bool {
        self.nodes
            .iter()
            .any(|node| matches!(node, Node::Store(address, _) if address.binding == binding))
    }
}

/// A graph, and what it works on. It uses every one of its arrays and parameters.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Launch {
    /// The kernel.
    pub graph: Graph,
    /// By binding. No two are the same.
    pub arrays: Vec<Array>,
    /// A device rounds them to its precision.
    pub parameters: Vec<f64>,
}
