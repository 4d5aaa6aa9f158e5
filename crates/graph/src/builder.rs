//! Records a kernel, and leaves out what is repeated or never used.

use rustc_hash::FxHashMap;

use crate::{Address, Array, Graph, Id, Launch, Node};

/// Makes a [`Launch`], one statement at a time.
#[derive(Debug)]
pub struct Builder {
    extent: [u32; 3],
    tile: [u32; 3],
    nodes: Vec<Node>,
    known: FxHashMap<Node, Id>,
    arrays: Vec<Array>,
    /// Their bits.
    parameters: Vec<u64>,
}

/// The place of a value in a list, to which it is added if it is new.
fn place_in<V: PartialEq>(list: &mut Vec<V>, value: V) -> u32 {
    let place = list.iter().position(|known| *known == value).unwrap_or(list.len());
    list.extend((place == list.len()).then_some(value));
    place as u32
}

impl Builder {
    /// For a box with so many cells along each axis.
    pub fn new(extent: [u32; 3]) -> Self {
        Self {
            extent,
            tile: [1; 3],
            nodes: Vec::new(),
            known: FxHashMap::default(),
            arrays: Vec::new(),
            parameters: Vec::new(),
        }
    }

    /// Sets the [tile](Graph::tile) of its sums, which is one cell by default.
    pub fn set_tile(&mut self, tile: [u32; 3]) {
        self.tile = tile.map(|cells| cells.max(1));
    }

    /// Adds a statement, unless its value is known already.
    pub fn push(&mut self, node: Node) -> Id {
        let next = self.nodes.len() as Id;
        let id = if node.has_effect() { next } else { *self.known.entry(node).or_insert(next) };
        self.nodes.extend((id == next).then_some(node));
        id
    }

    /// A number that is the same in every cell.
    pub fn constant(&mut self, value: f64) -> Id {
        let number = place_in(&mut self.parameters, value.to_bits());
        self.push(Node::Parameter(number))
    }

    /// A cell's value in an array: see [`Address`].
    pub fn load(&mut self, array: Array, first: u32, strides: [u32; 3]) -> Id {
        let binding = place_in(&mut self.arrays, array);
        self.push(Node::Load(Address { binding, first, strides }))
    }

    /// Sets that value.
    pub fn store(&mut self, array: Array, first: u32, strides: [u32; 3], value: Id) {
        let address = Address { binding: place_in(&mut self.arrays, array), first, strides };
        self.push(Node::Store(address, value));
        self.known.insert(Node::Load(address), value);
    }

    /// The kernel, with only what its stores and reductions need.
    pub fn finish(mut self) -> Launch {
        let mut is_needed = Vec::from_iter(self.nodes.iter().map(|node| node.has_effect()));
        for (id, node) in self.nodes.iter_mut().enumerate().rev() {
            if is_needed[id] {
                node.inputs().iter().for_each(|&input| is_needed[input as usize] = true);
            }
        }
        let (mut nodes, mut arrays, mut parameters) = (Vec::new(), Vec::new(), Vec::new());
        let mut new_ids = Vec::with_capacity(self.nodes.len());
        for (mut node, is_needed) in self.nodes.into_iter().zip(is_needed) {
            new_ids.push(nodes.len() as Id);
            if !is_needed {
                continue;
            }
            node.inputs().iter_mut().for_each(|input| *input = new_ids[*input as usize]);
            match &mut node {
                Node::Parameter(number) => {
                    parameters.push(f64::from_bits(self.parameters[*number as usize]));
                    *number = parameters.len() as u32 - 1;
                }
                Node::Load(address) | Node::Store(address, _) => {
                    address.binding = place_in(&mut arrays, self.arrays[address.binding as usize]);
                }
                _ => {}
            }
            nodes.push(node);
        }
        Launch { graph: Graph { extent: self.extent, tile: self.tile, nodes }, arrays, parameters }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Binary;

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
        assert_eq!((&first.graph, first.graph.nodes.len()), (&second.graph, 4));
        assert_eq!((second.arrays, second.parameters), (vec![Array(1), Array(0)], vec![4.0]));
    }
}
