//! Records a kernel, and leaves out what is repeated or never used.

use std::mem;

use rustc_hash::FxHashMap;

use crate::{Address, Array, Binary, Graph, Id, Kernel, Launch, Node, Tiles};

/// An [`Address`], with the array itself.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[allow(missing_docs, reason = "they are those of an address")]
pub struct Place {
    pub array: Array,
    pub first: u32,
    pub strides: [u32; 3],
    pub per_tile: [u32; 3],
}

impl Place {
    /// One that is the same in every tile.
    pub fn new(array: Array, first: u32, strides: [u32; 3]) -> Self {
        Self { array, first, strides, per_tile: [0; 3] }
    }

    /// The one that lies so many values further.
    #[must_use]
    pub fn moved(self, by: u32) -> Self {
        Self { first: self.first + by, ..self }
    }
}

/// Makes a [`Launch`], one statement at a time.
#[derive(Debug)]
pub struct Builder {
    /// The graphs that are done. The last phase is still open.
    phases: Vec<Vec<Graph>>,
    graph: Graph,
    known: FxHashMap<Node, Id>,
    arrays: Vec<Array>,
    /// Their bits.
    parameters: Vec<u64>,
}

/// The place of a value in a list, to which it is added if it is new.
pub(crate) fn place_in<V: PartialEq>(list: &mut Vec<V>, value: V) -> u32 {
    let place = list.iter().position(|known| *known == value).unwrap_or(list.len());
    list.extend((place == list.len()).then_some(value));
    place as u32
}

fn empty(extent: [u32; 3]) -> Graph {
    Graph { extent, tile: [1; 3], is_clipped: false, nodes: Vec::new() }
}

impl Builder {
    /// Starts on a graph whose box has so many cells along each axis.
    pub fn new(extent: [u32; 3]) -> Self {
        Self {
            phases: vec![Vec::new()],
            graph: empty(extent),
            known: FxHashMap::default(),
            arrays: Vec::new(),
            parameters: Vec::new(),
        }
    }

    /// Starts on another, which runs beside those of its phase. No value carries over.
    pub fn beside(&mut self, extent: [u32; 3]) {
        let mut done = mem::replace(&mut self.graph, empty(extent));
        self.known.clear();
        done.nodes = needed(done.nodes);
        let is_idle = done.nodes.is_empty() || done.cells() == 0;
        if let Some(phase) = self.phases.last_mut().filter(|_| !is_idle) {
            phase.push(done);
        }
    }

    /// Starts on the first graph of the next phase, in a kernel of [`Tiles`].
    pub fn then(&mut self, extent: [u32; 3]) {
        self.beside(extent);
        self.phases.push(Vec::new());
    }

    /// Makes this graph [clipped](Graph::is_clipped).
    pub fn clip(&mut self) {
        self.graph.is_clipped = true;
    }

    /// Sets the [tile](Graph::tile) of its sums, which is one cell by default.
    pub fn set_tile(&mut self, tile: [u32; 3]) {
        self.graph.tile = tile.map(|cells| cells.max(1));
    }

    /// Adds a statement, unless its value is known already.
    pub fn push(&mut self, node: Node) -> Id {
        let next = self.graph.nodes.len() as Id;
        let id = if node.has_effect() { next } else { *self.known.entry(node).or_insert(next) };
        self.graph.nodes.extend((id == next).then_some(node));
        if let Node::Store(address, value) = node {
            self.known.insert(Node::Load(address), value);
        } else if let Node::Scatter(address, [by, value]) = node {
            // Another index may lead to the same value.
            self.known.retain(
                |known, _| !matches!(known, Node::Gather(at, _) if at.binding == address.binding),
            );
            self.known.insert(Node::Gather(address, by), value);
        }
        id
    }

    /// Adds a function of two values.
    pub fn binary(&mut self, function: Binary, a: Id, b: Id) -> Id {
        self.push(Node::Binary(function, [a, b]))
    }

    /// A number that is the same in every cell.
    pub fn constant(&mut self, value: f64) -> Id {
        let number = place_in(&mut self.parameters, value.to_bits());
        self.push(Node::Parameter(number))
    }

    /// Adds a statement that reads or writes at a place.
    pub fn at(&mut self, place: Place, node: impl FnOnce(Address) -> Node) -> Id {
        let Place { array, first, strides, per_tile } = place;
        let binding = match array {
            Array::SHARED => Address::SHARED,
            _ => place_in(&mut self.arrays, array),
        };
        self.push(node(Address { binding, first, strides, per_tile }))
    }

    /// A cell's value in an array: see [`Address`].
    pub fn load(&mut self, array: Array, first: u32, strides: [u32; 3]) -> Id {
        self.at(Place::new(array, first, strides), Node::Load)
    }

    /// Sets that value.
    pub fn store(&mut self, array: Array, first: u32, strides: [u32; 3], value: Id) {
        self.at(Place::new(array, first, strides), |address| Node::Store(address, value));
    }

    /// The kernel of [cells](Kernel::Cells), with only what its stores and reductions need.
    pub fn finish(self) -> Launch {
        self.finish_as(|phases| Kernel::Cells(phases.concat()))
    }

    /// The kernel of these [`Tiles`].
    pub fn finish_tiles(self, extent: [u32; 3], tile: [u32; 3], shared: u32) -> Launch {
        self.finish_as(|phases| Kernel::Tiles(Tiles { extent, tile, shared, phases }))
    }

    fn finish_as(mut self, kernel: impl FnOnce(Vec<Vec<Graph>>) -> Kernel) -> Launch {
        self.beside([0; 3]);
        self.phases.retain(|phase| !phase.is_empty());
        let (mut arrays, mut parameters) = (Vec::new(), Vec::new());
        for node in self.phases.iter_mut().flatten().flat_map(|graph| &mut graph.nodes) {
            if let Node::Parameter(number) = node {
                *number = place_in(&mut parameters, self.parameters[*number as usize]);
            } else if let Some(address) = node.address_mut()
                && address.binding != Address::SHARED
            {
                address.binding = place_in(&mut arrays, self.arrays[address.binding as usize]);
            }
        }
        let parameters = parameters.into_iter().map(f64::from_bits).collect();
        Launch { kernel: kernel(self.phases).into(), arrays, parameters }
    }
}

/// The statements that have an effect, and all that those use.
fn needed(mut all: Vec<Node>) -> Vec<Node> {
    let mut is_needed = Vec::from_iter(all.iter().map(|node| node.has_effect()));
    for (id, node) in all.iter_mut().enumerate().rev() {
        if is_needed[id] {
            node.inputs().iter().for_each(|&input| is_needed[input as usize] = true);
        }
    }
    let (mut nodes, mut new_ids) = (Vec::new(), Vec::with_capacity(all.len()));
    for (mut node, is_needed) in all.into_iter().zip(is_needed) {
        new_ids.push(nodes.len() as Id);
        if is_needed {
            node.inputs().iter_mut().for_each(|input| *input = new_ids[*input as usize]);
            nodes.push(node);
        }
    }
    nodes
}

#[cfg(test)]
mod tests {
    use super::*;

    fn scaled(factor: f64, [from, to, unused]: [usize; 3]) -> Launch {
        let mut kernel = Builder::new([5, 1, 1]);
        kernel.load(Array(unused), 0, [1, 0, 0]);
        kernel.constant(-7.0);
        let inputs = [0, 1].map(|_| kernel.load(Array(from), 2, [1, 0, 0]));
        assert_eq!(inputs[0], inputs[1]);
        let factor = kernel.constant(factor);
        let product = kernel.push(Node::Binary(Binary::Multiply, [inputs[0], factor]));
        kernel.store(Array(to), 0, [1, 0, 0], product);
        assert_eq!(kernel.load(Array(to), 0, [1, 0, 0]), product);
        kernel.finish()
    }

    #[test]
    fn other_numbers_and_other_arrays_give_the_same_graph() {
        let (first, second) = (scaled(0.3, [0, 1, 2]), scaled(4.0, [1, 0, 2]));
        assert_eq!((&first.kernel, first.kernel.nodes().count()), (&second.kernel, 4));
        assert_eq!((second.arrays, second.parameters), (vec![Array(1), Array(0)], vec![4.0]));
    }
}
