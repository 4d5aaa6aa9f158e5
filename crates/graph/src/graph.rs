//! What a kernel does for one cell.

use std::hash::{Hash, Hasher};
use std::slice;

/// The place of a node in its graph, which stands for its value.
pub type Id = u32;

/// A value that belongs to the cell `[i, j, k]` of a graph's box.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub struct Address {
    /// The place of its array in the launch's list, or [`SHARED`](Self::SHARED).
    pub binding: u32,
    /// Its index in that array is `first + i strides[0] + j strides[1] + k strides[2]`.
    pub first: u32,
    /// The steps in the array from cell to cell.
    pub strides: [u32; 3],
    /// In a kernel of [`Tiles`](crate::Tiles), the further steps from tile to tile.
    pub per_tile: [u32; 3],
}

impl Address {
    /// The binding of the values that the threads of a tile share.
    pub const SHARED: u32 = u32::MAX;

    /// Its index for a cell of a tile.
    pub fn index(self, cell: [u32; 3], tile: [u32; 3]) -> usize {
        let steps = cell.into_iter().zip(self.strides).chain(tile.into_iter().zip(self.per_tile));
        steps.fold(self.first as usize, |index, (n, step)| index + n as usize * step as usize)
    }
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
    /// The whole number at an address in a [list of indices](crate::Queue::indices). Only the next two take one.
    Index(Address),
    /// The value that lies further than an address by an index.
    Gather(Address, Id),
    /// Sets the value that lies further than an address by the first input, which is an index.
    Scatter(Address, [Id; 2]),
    /// The values from an address on, so many apart. Only the next takes them.
    Run(Address, u32),
    /// The sum of so many products of two runs. Those that follow each other share a loop, and so their loads.
    Dot([Id; 2], u32),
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
            Self::Parameter(_) | Self::Load(_) | Self::Index(_) | Self::Run(..) => &mut [],
            Self::Unary(_, id)
            | Self::Gather(_, id)
            | Self::Store(_, id)
            | Self::Maximum(id)
            | Self::Sum(id)
            | Self::RequireFinite(id) => slice::from_mut(id),
            Self::Binary(_, ids) | Self::Scatter(_, ids) | Self::Dot(ids, _) => ids,
            Self::IfLess(ids) => ids,
        }
    }

    pub(crate) fn address_mut(&mut self) -> Option<&mut Address> {
        match self {
            Self::Load(address)
            | Self::Index(address)
            | Self::Gather(address, _)
            | Self::Scatter(address, _)
            | Self::Run(address, _)
            | Self::Store(address, _) => Some(address),
            _ => None,
        }
    }

    /// Where it reads or writes.
    pub fn address(mut self) -> Option<Address> {
        self.address_mut().copied()
    }

    /// Whether it writes there.
    pub fn writes(self) -> bool {
        matches!(self, Self::Store(..) | Self::Scatter(..))
    }

    pub(crate) fn has_effect(self) -> bool {
        self.writes() || matches!(self, Self::Maximum(_) | Self::RequireFinite(_) | Self::Sum(_))
    }
}

/// The work on each cell of a box. No cell uses what another writes.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct Graph {
    /// The cells along each axis.
    pub extent: [u32; 3],
    /// The cells along each axis of the tiles that sums are taken over. The last along an axis may have fewer.
    pub tile: [u32; 3],
    /// In a kernel of tiles, whether its cells are the tile's own. Those beyond the whole box are then left out.
    pub is_clipped: bool,
    /// Its statements, in order.
    pub nodes: Vec<Node>,
}

/// Every launch looks its kernel up, and to hash all statements would take longer than to trace them.
impl Hash for Graph {
    fn hash<H: Hasher>(&self, state: &mut H) {
        (self.extent, self.nodes.len(), self.nodes.last()).hash(state);
    }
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
}
