//! The [tridiagonal systems](crate::tiles::tridiagonal), by cyclic reduction.
//!
//! Each level eliminates every other node of a ring at once. As on the host, a node hands its leak and its source to its neighbours,
//! which takes no subtraction. A chain is a ring with one link of zero.

use staggerflow_graph::{Array, Binary, Builder, Id, Node, Place};
use staggerflow_mesh::Real;

use super::passes::Eigenvalues;
use super::tile::Tile;
use super::{Draft, REALS, Step, View};
use crate::tiles::tridiagonal::Tridiagonal;

/// The threads that share the sum along a line.
const PARTS: u32 = 256;

/// The rows that a line of so many cells takes. The even nodes keep their leaks and links after the values.
pub(super) fn rows(count: u32) -> u32 {
    count + 3 * count.div_ceil(2)
}

#[derive(Clone, Copy)]
struct Equation {
    source: Id,
    leak: Id,
    /// To the node below, and to that above.
    links: [Id; 2],
}

struct Ring<'a, 'b> {
    tile: &'a mut Tile<'b>,
    count: u32,
    /// For each node: its width, its source for a right-hand side of one, its leak to a side, and its links.
    table: u32,
    eigenvalues: Eigenvalues,
}

/// The nodes of a graph: the row of the first, and the rows from one to the next.
type Nodes = [u32; 2];

impl Ring<'_, '_> {
    fn value(&self, [first, step]: Nodes) -> Place {
        self.tile.row(first, [step, 0])
    }

    /// Where even nodes keep the rest.
    fn kept(&self, [first, step]: Nodes) -> [Place; 3] {
        [0, 1, 2].map(|n| {
            self.tile.row(self.count + n * self.count.div_ceil(2) + first / 2, [step / 2, 0])
        })
    }

    /// That of nodes in a level whose nodes are so many rows apart.
    fn equation(&mut self, apart: u32, nodes @ [first, step]: Nodes) -> Equation {
        let source = self.tile.load(self.value(nodes));
        if apart > 1 {
            let [leak, links @ ..] = self.kept(nodes).map(|place| self.tile.load(place));
            return Equation { source, leak, links };
        }
        let [width, scale, leak, links @ ..] =
            [0, 1, 2, 3, 4].map(|n| self.tile.entry(self.table + 5 * first + n, 5 * step));
        let eigenvalue = self.eigenvalues.sum(self.tile);
        Equation {
            source: self.tile.multiply(source, scale),
            leak: self.tile.multiply_add(eigenvalue, width, leak),
            links,
        }
    }

    fn over_diagonal(&mut self, value: Id, Equation { leak, links, .. }: Equation) -> Id {
        let linked = self.tile.add(links[0], links[1]);
        let diagonal = self.tile.add(linked, leak);
        self.tile.kernel.binary(Binary::Divide, value, diagonal)
    }

    /// Adds a graph in which so many nodes take over from their neighbours in these rows.
    fn absorb(&mut self, apart: u32, first: u32, count: u32, neighbors: [Option<u32>; 2]) {
        self.tile.kernel.beside([self.tile.lines, count, 1]);
        let nodes = [first, 2 * apart];
        let mut own = self.equation(apart, nodes);
        for side in 0..2 {
            let Some(other) = neighbors[side].map(|row| self.equation(apart, [row, 2 * apart]))
            else {
                continue;
            };
            let share = self.over_diagonal(own.links[side], other);
            own.source = self.tile.multiply_add(share, other.source, own.source);
            own.leak = self.tile.multiply_add(share, other.leak, own.leak);
            own.links[side] = self.tile.multiply(share, other.links[side]);
        }
        self.tile.store(self.value(nodes), own.source);
        for (place, value) in
            self.kept(nodes).into_iter().zip([own.leak, own.links[0], own.links[1]])
        {
            self.tile.store(place, value);
        }
    }

    /// Adds one in which they find their values from those of their neighbours.
    fn substitute(&mut self, apart: u32, first: u32, count: u32, above: u32) {
        self.tile.kernel.beside([self.tile.lines, count, 1]);
        let own = self.equation(apart, [first, 2 * apart]);
        let mut sum = own.source;
        for (row, link) in [first - apart, above].into_iter().zip(own.links) {
            let value = self.tile.load(self.value([row, 2 * apart]));
            sum = self.tile.multiply_add(link, value, sum);
        }
        let value = self.over_diagonal(sum, own);
        self.tile.store(self.value([first, 2 * apart]), value);
    }
}

/// Adds the phases that solve the lines of a tile. With no leak at all, the first node is zero.
pub(super) fn add<T: Real>(
    tile: &mut Tile<'_>,
    systems: &Tridiagonal<T>,
    eigenvalues: Eigenvalues,
) {
    let (nodes, last) = (&systems.nodes, systems.nodes.len() - 1);
    let table = tile.draft.table(nodes.iter().enumerate().flat_map(|(n, node)| {
        let (mut leak, mut links) = (
            0.0,
            [n.checked_sub(1).map_or(systems.first_link, |n| nodes[n].link), node.link]
                .map(T::as_f64),
        );
        for side in (0..2).filter(|&side| n == side * last && !systems.is_ring) {
            leak += std::mem::take(&mut links[side]);
        }
        [node.width.as_f64(), node.source.as_f64(), leak, links[0], links[1]]
    }));
    let count = nodes.len() as u32;
    let mut ring = Ring { tile, count, table, eigenvalues };
    // How far apart the nodes of each level are, their number, the row of the last, and whether that is eliminated.
    let levels = (0..count.next_power_of_two().ilog2()).map(|level| {
        let (apart, nodes) = (1 << level, count.div_ceil(1 << level));
        (apart, nodes, (nodes - 1) * apart, nodes % 2 == 0)
    });
    for (apart, nodes, last, is_gone) in levels.clone() {
        ring.tile.kernel.then([0; 3]);
        ring.absorb(apart, 0, 1, [is_gone.then_some(last), Some(apart)]);
        ring.absorb(apart, 2 * apart, nodes / 2 - 1, [Some(apart), Some(3 * apart)]);
        ring.absorb(apart, last, u32::from(!is_gone), [Some(last - apart), None]);
    }
    ring.tile.kernel.then([ring.tile.lines, 1, 1]);
    let root = ring.equation(count, [0, 0]);
    let value = ring.tile.over(root.source, root.leak);
    ring.tile.store(ring.value([0, 0]), value);
    for (apart, nodes, last, is_gone) in levels.rev() {
        ring.tile.kernel.then([0; 3]);
        ring.substitute(apart, apart, (nodes - 1) / 2, 2 * apart);
        ring.substitute(apart, last, is_gone.into(), 0);
    }
}

/// Adds a kernel that takes the mean out of the one line that has no leak. It starts at a cell of the view.
pub(super) fn remove_mean<T: Real>(
    draft: &mut Draft,
    systems: &Tridiagonal<T>,
    view: View,
    along: usize,
    cell: [u32; 3],
) {
    let widths = systems.nodes.iter().map(|node| node.width.as_f64());
    let length: f64 = widths.clone().sum();
    let (shares, one) = (draft.table(widths.map(|width| width / length)), draft.table([1.0]));
    let (first, step) = (
        (0..3).fold(view.first, |first, a| first + cell[a] * view.strides[a]),
        view.strides[along],
    );
    let (count, mut kernel) = (view.cells[along], Builder::new([0; 3]));
    let dot = |kernel: &mut Builder, runs: [(Place, u32); 2], count: u32, to: u32| {
        let runs = runs.map(|(place, step)| kernel.at(place, |at| Node::Run(at, step)));
        let sum = kernel.push(Node::Dot(runs, count));
        kernel.store(Array::SHARED, to, [1, 0, 0], sum);
    };
    let each = count.div_ceil(PARTS);
    for (part, parts, cells) in
        [(0, count / each, each), (count / each, u32::from(count % each > 0), count % each)]
    {
        kernel.beside([parts, 1, 1]);
        let run = |array, first: u32, step: u32| {
            (Place::new(array, first + part * each * step, [each * step, 0, 0]), step)
        };
        dot(&mut kernel, [run(view.array, first, step), run(REALS, shares, 1)], cells, part);
    }
    kernel.then([1; 3]);
    let runs = [(Place::new(Array::SHARED, 0, [0; 3]), 1), (Place::new(REALS, one, [0; 3]), 0)];
    dot(&mut kernel, runs, count.div_ceil(each), PARTS);
    kernel.then([count, 1, 1]);
    let (value, mean) =
        (kernel.load(view.array, first, [step, 0, 0]), kernel.load(Array::SHARED, PARTS, [0; 3]));
    let rest = kernel.binary(Binary::Subtract, value, mean);
    kernel.store(view.array, first, [step, 0, 0], rest);
    draft.steps.push(Step::Launch(kernel.finish_tiles([1; 3], [1; 3], PARTS + 1)));
}
