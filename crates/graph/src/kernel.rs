//! What a device runs in one dispatch.

use std::slice;
use std::sync::Arc;

use crate::{Array, Graph, Node};

/// It has no number in it, so the steps of a run share a few, and a device compiles each once.
#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub enum Kernel {
    /// Graphs whose cells all run in any order. A graph with maxima or sums is alone.
    Cells(Vec<Graph>),
    /// Work in which cells use each other's results, such as a transform.
    Tiles(Tiles),
}

/// A box that is cut into tiles. Each goes through the phases in turn, and uses nothing that another writes.
#[derive(Debug, Clone, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub struct Tiles {
    /// The cells of the box along each axis.
    pub extent: [u32; 3],
    /// Those of a tile. The last along an axis may reach beyond the box.
    pub tile: [u32; 3],
    /// The values that a tile has to itself, at [`Address::SHARED`](crate::Address::SHARED). They start undefined.
    pub shared: u32,
    /// The graphs of a phase run in any order, and see all that earlier phases have written.
    pub phases: Vec<Vec<Graph>>,
}

impl Tiles {
    /// The tiles along each axis.
    pub fn counts(&self) -> [u32; 3] {
        [0, 1, 2].map(|axis| self.extent[axis].div_ceil(self.tile[axis]))
    }
}

impl Kernel {
    /// All its graphs.
    pub fn graphs(&self) -> impl Iterator<Item = &Graph> {
        let phases = match self {
            Self::Cells(graphs) => slice::from_ref(graphs),
            Self::Tiles(tiles) => &tiles.phases,
        };
        phases.iter().flatten()
    }

    /// All their statements.
    pub fn nodes(&self) -> impl Iterator<Item = Node> {
        self.graphs().flat_map(|graph| graph.nodes.iter().copied())
    }

    /// Its graph with maxima or sums, if it has one.
    pub fn reduction(&self) -> Option<&Graph> {
        self.graphs().next().filter(|graph| graph.maxima() + graph.sums() > 0)
    }
}

/// A kernel, and what it works on. It uses every one of its arrays and parameters.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Launch {
    /// The kernel.
    pub kernel: Arc<Kernel>,
    /// By binding. No two are the same.
    pub arrays: Vec<Array>,
    /// A device rounds them to its precision.
    pub parameters: Vec<f64>,
}

/// All indices in a box, with x changing fastest.
pub(crate) fn indices([x, y, z]: [u32; 3]) -> impl DoubleEndedIterator<Item = [u32; 3]> {
    (0..x * y * z).map(move |number| [number % x, number / x % y, number / (x * y)])
}
