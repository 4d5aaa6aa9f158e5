//! What some launches leave in the fields, as expressions of what those held before the first.

use rustc_hash::FxHashMap;

use super::region::{Layout, Region};
use crate::kernel::indices;
use crate::{Address, Array, Builder, Graph, Id, Kernel, Launch, Node, Place};

/// Values that have been stored. The addresses in their expression are those for the region's first cell.
#[derive(Clone, Copy)]
struct Write {
    array: u32,
    region: Region,
    value: Id,
}

/// The arrays and the parameters of its launches are numbers, which stand in its nodes as they are.
pub(super) struct Chain {
    layout: Layout,
    nodes: Vec<Node>,
    known: FxHashMap<Node, Id>,
    moved: FxHashMap<(Id, [u32; 3]), Id>,
    /// No two of one array meet.
    writes: Vec<Write>,
}

/// A statement of a launch, with that launch's own arrays and parameters in the place of their bindings and numbers.
fn resolved(launch: &Launch, mut node: Node) -> Node {
    if let Node::Parameter(number) = &mut node {
        *number = launch.parameters[*number as usize] as u32;
    } else if let Some(address) = node.address_mut().filter(|at| at.binding != Address::SHARED) {
        address.binding = launch.arrays[address.binding as usize].0 as u32;
    }
    node
}

/// Adds such a statement to a builder, which has given these ids to its inputs.
fn rebuild(builder: &mut Builder, mut node: Node, id: impl Fn(Id) -> Id) -> Id {
    node.inputs().iter_mut().for_each(|input| *input = id(*input));
    match (node, node.address()) {
        (Node::Parameter(number), _) => builder.constant(number.into()),
        (_, None) => builder.push(node),
        (_, Some(Address { binding, first, strides, per_tile })) => {
            let array =
                if binding == Address::SHARED { Array::SHARED } else { Array(binding as usize) };
            builder.at(Place { array, first, strides, per_tile }, |address| {
                node.address_mut().into_iter().for_each(|old| *old = address);
                node
            })
        }
    }
}

impl Chain {
    pub(super) fn new(layout: Layout) -> Self {
        let (nodes, known, moved, writes) = Default::default();
        Self { layout, nodes, known, moved, writes }
    }

    pub(super) fn size(&self) -> usize {
        self.nodes.len()
    }

    fn add(&mut self, node: Node) -> Id {
        *self.known.entry(node).or_insert_with(|| {
            self.nodes.push(node);
            self.nodes.len() as Id - 1
        })
    }

    /// An expression, for the cell that is so much further.
    fn moved(&mut self, id: Id, by: [u32; 3]) -> Id {
        if let Some(&known) = self.moved.get(&(id, by)).or((by == [0; 3]).then_some(&id)) {
            return known;
        }
        let mut node = self.nodes[id as usize];
        node.inputs().iter_mut().for_each(|input| *input = self.moved(*input, by));
        node.address_mut().into_iter().for_each(|at| at.first = at.index(by, [0; 3]) as u32);
        let result = self.add(node);
        self.moved.insert((id, by), result);
        result
    }

    fn writes_in(&self, address: Address, region: Region) -> impl Iterator<Item = Write> {
        let meets =
            move |write: &Write| write.array == address.binding && write.region.meets(region);
        self.writes.iter().copied().filter(meets)
    }

    /// Adds a launch of cells, unless it does more than load, compute and store in fields. Returns whether it has.
    pub(super) fn push(&mut self, launch: &Launch) -> bool {
        let is_plain = |graph: &Graph| {
            graph.nodes.iter().all(|&node| match node {
                Node::Store(address, _) => self.layout.region(address, graph.extent).is_some(),
                Node::Load(_) => true,
                _ => node.address().is_none(),
            })
        };
        if !launch.kernel.graphs().all(is_plain) {
            return false;
        }
        let mut stored = Vec::new();
        for graph in launch.kernel.graphs() {
            let nodes = Vec::from_iter(graph.nodes.iter().map(|&node| resolved(launch, node)));
            for piece in self.pieces(&nodes, graph.extent) {
                self.evaluate(&nodes, piece, &mut stored);
            }
        }
        stored.into_iter().for_each(|write| self.overwrite(write));
        true
    }

    /// Cuts a box of cells so that each load of a piece lies wholly in one write, or in none.
    fn pieces(&self, nodes: &[Node], extent: [u32; 3]) -> Vec<Region> {
        let mut cuts = extent.map(|cells| vec![0, cells]);
        for node in nodes {
            let Node::Load(address) = *node else { continue };
            let Some(read) = self.layout.region(address, extent) else { continue };
            for Write { region, .. } in self.writes_in(address, read) {
                for axis in 0..3 {
                    let ends = [region.start[axis], region.end(axis)];
                    cuts[axis].extend(
                        ends.map(|end| end.saturating_sub(read.start[axis]).min(extent[axis])),
                    );
                }
            }
        }
        for cuts in &mut cuts {
            cuts.sort_unstable();
            cuts.dedup();
        }
        let piece = |number: [u32; 3]| {
            let ends = |by: usize| [0, 1, 2].map(|axis| cuts[axis][number[axis] as usize + by]);
            Region { start: ends(0), extent: [0, 1, 2].map(|axis| ends(1)[axis] - ends(0)[axis]) }
        };
        indices(cuts.each_ref().map(|cuts| cuts.len() as u32 - 1)).map(piece).collect()
    }

    fn evaluate(&mut self, nodes: &[Node], piece: Region, stored: &mut Vec<Write>) {
        let mut ids = Vec::with_capacity(nodes.len());
        for mut node in nodes.iter().copied() {
            node.inputs().iter_mut().for_each(|input| *input = ids[*input as usize]);
            node.address_mut()
                .into_iter()
                .for_each(|at| at.first = at.index(piece.start, [0; 3]) as u32);
            let region = node.address().and_then(|at| self.layout.region(at, piece.extent));
            ids.push(match (node, region) {
                (Node::Store(address, value), Some(region)) => {
                    stored.push(Write { array: address.binding, region, value });
                    value
                }
                (Node::Load(address), Some(region)) => {
                    let earlier = self.writes_in(address, region).next();
                    match earlier {
                        Some(write) => self.moved(write.value, region.within(write.region)),
                        None => self.add(node),
                    }
                }
                _ => self.add(node),
            });
        }
    }

    fn overwrite(&mut self, new: Write) {
        let is_hit = |old: &mut Write| old.array == new.array && old.region.meets(new.region);
        for old in Vec::from_iter(self.writes.extract_if(.., is_hit)) {
            for region in old.region.without(new.region) {
                let value = self.moved(old.value, region.within(old.region));
                self.writes.push(Write { region, value, ..old });
            }
        }
        self.writes.push(new);
    }

    /// All that some values depend on, in order.
    fn needed(&self, values: impl Iterator<Item = Id>) -> Vec<(Id, Node)> {
        let (mut is_needed, mut found) = (vec![false; self.nodes.len()], Vec::new());
        values.for_each(|value| is_needed[value as usize] = true);
        for (id, mut node) in self.nodes.iter().copied().enumerate().rev() {
            if is_needed[id] {
                node.inputs().iter().for_each(|&input| is_needed[input as usize] = true);
                found.push((id as Id, node));
            }
        }
        found.reverse();
        found
    }

    /// One launch that does it all, unless a cell would read what another writes. Writes of one shape share a graph.
    pub(super) fn launch(&self) -> Option<Launch> {
        let (mut builder, mut extents) = (Builder::new([0; 3]), Vec::new());
        for extent in self.writes.iter().map(|write| write.region.extent) {
            if extents.contains(&extent) {
                continue;
            }
            extents.push(extent);
            builder.beside(extent);
            let writes = self.writes.iter().filter(|write| write.region.extent == extent);
            let mut ids = FxHashMap::default();
            for (id, node) in self.needed(writes.clone().map(|write| write.value)) {
                if node.address().is_some_and(|address| self.is_raced(address, extent)) {
                    return None;
                }
                ids.insert(id, rebuild(&mut builder, node, |input| ids[&input]));
            }
            for &Write { array, region, value } in writes {
                let first = self.layout.first_of(region);
                builder.store(Array(array as usize), first, self.layout.strides, ids[&value]);
            }
        }
        Some(builder.finish())
    }

    /// A cell may overwrite what it has read itself.
    fn is_raced(&self, load: Address, extent: [u32; 3]) -> bool {
        match self.layout.region(load, extent) {
            Some(read) => self.writes_in(load, read).any(|write| write.region != read),
            None => self.writes.iter().any(|write| write.array == load.binding),
        }
    }

    /// A kernel of tiles that computes its input itself, if that is all that has been written, and it overwrites that.
    pub(super) fn feed(&self, launch: &Launch) -> Option<Launch> {
        let (Kernel::Tiles(tiles), &[write]) = (&*launch.kernel, &self.writes[..]) else {
            return None;
        };
        let tiled = |at: Address| Address {
            per_tile: [0, 1, 2].map(|a| at.strides[a] * tiles.tile[a]),
            ..at
        };
        let (first, strides) = (self.layout.first_of(write.region), self.layout.strides);
        let input = tiled(Address { binding: write.array, first, strides, per_tile: [0; 3] });
        let uses = tiles.phases.iter().flatten().flat_map(|graph| {
            let nodes = graph.nodes.iter().map(|&node| resolved(launch, node));
            let is_own = graph.is_clipped && graph.extent == tiles.tile;
            nodes.filter_map(move |node| Some((node, node.address()?, is_own)))
        });
        let (of_input, others): (Vec<_>, Vec<_>) =
            uses.partition(|(_, at, _)| at.binding == write.array);
        let [(Node::Load(_), read, true), (Node::Store(..), written, true)] = of_input[..] else {
            return None;
        };
        let expression = self.needed([write.value].into_iter());
        let is_written = |load: Address| {
            load.binding == write.array
                || others.iter().any(|(node, at, _)| node.writes() && at.binding == load.binding)
        };
        if [read, written] != [input; 2]
            || write.region.extent != tiles.extent
            || expression.iter().filter_map(|(_, node)| node.address()).any(is_written)
        {
            return None;
        }

        let mut builder = Builder::new([0; 3]);
        for phase in &tiles.phases {
            builder.then([0; 3]);
            for graph in phase {
                builder.beside(graph.extent);
                graph.is_clipped.then(|| builder.clip());
                let mut ids = Vec::with_capacity(graph.nodes.len());
                for node in graph.nodes.iter().map(|&node| resolved(launch, node)) {
                    if node != Node::Load(input) {
                        ids.push(rebuild(&mut builder, node, |input| ids[input as usize]));
                        continue;
                    }
                    let mut inner = FxHashMap::default();
                    for &(id, mut node) in &expression {
                        node.address_mut().into_iter().for_each(|at| *at = tiled(*at));
                        inner.insert(id, rebuild(&mut builder, node, |input| inner[&input]));
                    }
                    ids.push(inner[&write.value]);
                }
            }
        }
        Some(builder.finish_tiles(tiles.extent, tiles.tile, tiles.shared))
    }
}
