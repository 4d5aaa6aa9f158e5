//! A device that needs no hardware.

use crate::kernel::indices;
use crate::{
    Address, Array, Device, DeviceError, Graph, Kernel, Launch, Limits, Node, Precision, Queue,
};

/// As many as a modest device has.
const MOST_ARRAYS: usize = 31;
/// The array that stands for a tile's shared values.
const SHARED: usize = 0;

/// Runs kernels on the calling thread, slowly. It defines what they mean, and tests what is traced.
///
/// It panics on an address outside its array, which a real device would pass over in silence.
#[derive(Debug, Clone, Copy, Default)]
pub struct Interpreter;

impl Device for Interpreter {
    fn open(&self, precision: Precision) -> Result<Box<dyn Queue>, DeviceError> {
        Ok(Box::new(Arrays { precision, all: vec![Vec::new()] }))
    }
}

struct Arrays {
    precision: Precision,
    all: Vec<Vec<f64>>,
}

/// A row of cells, at some statement of its graph.
#[derive(Clone, Copy)]
struct Row<'a> {
    launch: &'a Launch,
    graph: &'a Graph,
    first: [u32; 3],
    tile: [u32; 3],
}

impl Row<'_> {
    /// The number of an address's array, and each cell's index in that.
    fn place(self, address: Address) -> (usize, impl Fn(usize) -> usize) {
        let array =
            self.launch.arrays.get(address.binding as usize).map_or(SHARED, |array| array.0);
        let start = address.index(self.first, self.tile);
        (array, move |cell: usize| start + cell * address.strides[0] as usize)
    }
}

impl Arrays {
    /// Does one statement for a row of cells, whose earlier values are given.
    fn execute(&mut self, at: Row<'_>, node: Node, earlier: &[f64], row: &mut [f64]) {
        let len = row.len();
        let value = |id: u32, cell: usize| earlier[id as usize * len + cell];
        let cells = row.iter_mut().enumerate();
        match node {
            Node::Parameter(number) => row.fill(at.launch.parameters[number as usize]),
            Node::Load(address) | Node::Index(address) => {
                let (array, index) = at.place(address);
                return cells.for_each(|(cell, out)| *out = self.all[array][index(cell)]);
            }
            Node::Gather(address, by) => {
                let (array, index) = at.place(address);
                cells.for_each(|(n, out)| *out = self.all[array][index(n) + value(by, n) as usize]);
            }
            Node::Store(address, id) => {
                let (array, index) = at.place(address);
                (0..len).for_each(|cell| self.all[array][index(cell)] = value(id, cell));
            }
            Node::Scatter(address, [by, id]) => {
                let (array, index) = at.place(address);
                for cell in 0..len {
                    self.all[array][index(cell) + value(by, cell) as usize] = value(id, cell);
                }
            }
            Node::Run(..) => {}
            Node::Dot(runs, count) => {
                let [a, b] = runs.map(|run| match at.graph.nodes[run as usize] {
                    Node::Run(address, step) => (at.place(address), step as usize),
                    other => panic!("a dot product takes runs, and not {other:?}"),
                });
                for (cell, out) in cells {
                    let [a, b] = [&a, &b].map(|((array, index), step)| {
                        let values = &self.all[*array][index(cell)..];
                        (0..count as usize).map(move |k| values[k * step])
                    });
                    *out = a.zip(b).map(|(a, b)| a * b).sum();
                }
            }
            Node::Unary(function, a) => {
                cells.for_each(|(cell, out)| *out = function.of(value(a, cell)))
            }
            Node::Binary(function, [a, b]) => {
                cells.for_each(|(cell, out)| *out = function.of(value(a, cell), value(b, cell)))
            }
            Node::IfLess([a, b, c, d]) => {
                cells.for_each(|(cell, out)| {
                    *out = value(if value(a, cell) < value(b, cell) { c } else { d }, cell)
                });
            }
            Node::Maximum(id) | Node::RequireFinite(id) | Node::Sum(id) => {
                cells.for_each(|(cell, out)| *out = value(id, cell))
            }
        }
        if self.precision == Precision::F32 {
            row.iter_mut().for_each(|value| *value = f64::from(*value as f32));
        }
    }

    /// Runs a graph over so many cells of a tile, and returns its reductions.
    fn run(
        &mut self,
        launch: &Launch,
        graph: &Graph,
        extent: [u32; 3],
        tile: [u32; 3],
    ) -> Vec<f64> {
        let len = extent[0] as usize;
        let (mut values, mut is_finite) = (vec![0.0; graph.nodes.len() * len], true);
        let mut maxima = vec![f64::NEG_INFINITY; graph.maxima()];
        let [across, between, above] = graph.tiles();
        let mut sums =
            Vec::from_iter((0..graph.sums()).map(|_| vec![0.0; across * between * above]));
        // Backwards, so that a kernel that counts on the CPU's order of rows is found out.
        for first in indices([1, extent[1], extent[2]]).rev() {
            let (mut maxima, mut sums) = (maxima.iter_mut(), sums.iter_mut());
            let [_, j, k] = [0, 1, 2].map(|axis| (first[axis] / graph.tile[axis]) as usize);
            for (id, &node) in graph.nodes.iter().enumerate() {
                let (earlier, later) = values.split_at_mut(id * len);
                let row = &mut later[..len];
                self.execute(Row { launch, graph, first, tile }, node, earlier, row);
                match node {
                    Node::Maximum(_) => maxima
                        .next()
                        .into_iter()
                        .for_each(|most| *most = row.iter().copied().fold(*most, f64::max)),
                    Node::RequireFinite(_) => {
                        is_finite &= row.iter().all(|value| value.is_finite())
                    }
                    Node::Sum(_) => sums.next().into_iter().for_each(|sums| {
                        let sums = sums[(k * between + j) * across..].iter_mut();
                        for (sum, cells) in sums.zip(row.chunks(graph.tile[0] as usize)) {
                            *sum += cells.iter().sum::<f64>();
                        }
                    }),
                    _ => {}
                }
            }
        }
        if !is_finite {
            maxima.fill(f64::INFINITY);
        }
        [maxima, sums.concat()].concat()
    }
}

impl Queue for Arrays {
    fn name(&self) -> &str {
        "interpreter"
    }

    fn limits(&self) -> Limits {
        Limits::usual(MOST_ARRAYS, self.precision)
    }

    fn indices(&mut self, list: &[u32]) -> Result<Array, DeviceError> {
        self.all.push(list.iter().map(|&index| index.into()).collect());
        Ok(Array(self.all.len() - 1))
    }

    fn allocate(&mut self, len: usize) -> Result<Array, DeviceError> {
        self.all.push(vec![0.0; len]);
        Ok(Array(self.all.len() - 1))
    }

    fn free(&mut self, array: Array) {
        self.all[array.0] = Vec::new();
    }

    fn write(&mut self, array: Array, first: usize, bytes: &[u8]) -> Result<(), DeviceError> {
        let places = &mut self.all[array.0][first..][..bytes.len() / self.precision.bytes()];
        places
            .iter_mut()
            .zip(self.precision.decode(bytes))
            .for_each(|(place, value)| *place = value);
        Ok(())
    }

    fn read(&mut self, array: Array, first: usize, bytes: &mut [u8]) -> Result<(), DeviceError> {
        let mut encoded = Vec::with_capacity(bytes.len());
        let values = &self.all[array.0][first..][..bytes.len() / self.precision.bytes()];
        values.iter().for_each(|&value| self.precision.encode(value, &mut encoded));
        bytes.copy_from_slice(&encoded);
        Ok(())
    }

    fn launch(&mut self, launch: &Launch) -> Result<Vec<f64>, DeviceError> {
        let tiles = match &*launch.kernel {
            Kernel::Tiles(tiles) => tiles,
            Kernel::Cells(graphs) => {
                let run = |graph: &Graph| self.run(launch, graph, graph.extent, [0; 3]);
                return Ok(graphs.iter().rev().flat_map(run).collect());
            }
        };
        for tile in indices(tiles.counts()).rev() {
            self.all[SHARED] = vec![f64::NAN; tiles.shared as usize];
            for graph in tiles.phases.iter().flat_map(|phase| phase.iter().rev()) {
                let extent = [0, 1, 2].map(|a| match graph.is_clipped {
                    true => graph.extent[a].min(tiles.extent[a] - tile[a] * tiles.tile[a]),
                    false => graph.extent[a],
                });
                self.run(launch, graph, extent, tile);
            }
        }
        Ok(Vec::new())
    }
}
