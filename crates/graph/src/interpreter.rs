//! A device that needs no hardware.

use crate::{Address, Array, Device, DeviceError, Launch, Node, Precision, Queue};

/// Runs graphs on the calling thread, slowly. It defines what they mean, and tests what is traced.
///
/// It panics on an address outside its array, which a real device would pass over in silence.
#[derive(Debug, Clone, Copy, Default)]
pub struct Interpreter;

impl Device for Interpreter {
    fn open(&self, precision: Precision) -> Result<Box<dyn Queue>, DeviceError> {
        Ok(Box::new(Arrays { precision, all: Vec::new() }))
    }
}

struct Arrays {
    precision: Precision,
    all: Vec<Vec<f64>>,
}

impl Arrays {
    /// Does one statement for a row of cells, whose earlier values are given.
    fn execute(
        &mut self,
        launch: &Launch,
        node: Node,
        [j, k]: [usize; 2],
        earlier: &[f64],
        row: &mut [f64],
    ) {
        let len = row.len();
        let value = |id: u32, cell: usize| earlier[id as usize * len + cell];
        let place = |Address { binding, first, strides }: Address| {
            let [along, between, above] = strides.map(|stride| stride as usize);
            let start = first as usize + j * between + k * above;
            (launch.arrays[binding as usize].0, move |cell: usize| start + cell * along)
        };
        let cells = row.iter_mut().enumerate();
        match node {
            Node::Parameter(number) => row.fill(launch.parameters[number as usize]),
            Node::Load(address) => {
                let (array, index) = place(address);
                cells.for_each(|(cell, out)| *out = self.all[array][index(cell)]);
            }
            Node::Store(address, id) => {
                let (array, index) = place(address);
                (0..len).for_each(|cell| self.all[array][index(cell)] = value(id, cell));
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
}

impl Queue for Arrays {
    fn name(&self) -> &str {
        "interpreter"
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
        let (nodes, [len, rows, layers]) =
            (&launch.graph.nodes, launch.graph.extent.map(|cells| cells as usize));
        let (mut values, mut is_finite) = (vec![0.0; nodes.len() * len], true);
        let mut maxima = vec![f64::NEG_INFINITY; launch.graph.maxima()];
        let (tile, [across, between, above]) =
            (launch.graph.tile.map(|cells| cells as usize), launch.graph.tiles());
        let mut sums = vec![vec![0.0; across * between * above]; launch.graph.sums()];
        // Backwards, so that a kernel that counts on the CPU's order of rows is found out.
        for place in (0..rows * layers).rev().map(|row| [row % rows, row / rows]) {
            let (mut maxima, mut sums) = (maxima.iter_mut(), sums.iter_mut());
            let first_tile = (place[1] / tile[2] * between + place[0] / tile[1]) * across;
            for (id, &node) in nodes.iter().enumerate() {
                let (earlier, later) = values.split_at_mut(id * len);
                let row = &mut later[..len];
                self.execute(launch, node, place, earlier, row);
                match node {
                    Node::Maximum(_) => maxima
                        .next()
                        .into_iter()
                        .for_each(|most| *most = row.iter().copied().fold(*most, f64::max)),
                    Node::RequireFinite(_) => {
                        is_finite &= row.iter().all(|value| value.is_finite())
                    }
                    Node::Sum(_) => sums.next().into_iter().for_each(|sums| {
                        for (sum, cells) in sums[first_tile..].iter_mut().zip(row.chunks(tile[0])) {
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
        Ok([maxima, sums.concat()].concat())
    }
}
