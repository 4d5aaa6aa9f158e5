//! A device that runs nothing, and counts what it is asked to do.

use std::ops::Range;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use rustc_hash::FxHashMap;

use crate::kernel::indices;
use crate::{
    Address, Array, Device, DeviceError, Graph, Kernel, Launch, Limits, Node, Precision, Queue,
};

/// A GPU's memory moves no fewer bytes at once.
const SECTOR: usize = 32;
const MOST_ARRAYS: usize = 64;

/// What some work would take on a device.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Counts {
    /// The bytes that kernels read and write, in whole sectors of 32. What one kernel reads twice is taken to be in a cache.
    pub traffic: u64,
    /// The kernels that are run.
    pub dispatches: u64,
    /// How often the host waits for results.
    pub waits: u64,
    /// The bytes that pass between the host and the device.
    pub transfers: u64,
    /// The most bytes that its arrays have taken.
    pub memory: u64,
}

/// It gives one for every maximum and sum, and zero for all that is read, so only its [`Counts`] mean anything.
#[derive(Debug, Clone, Default)]
pub struct Counter(Arc<Mutex<Record>>);

#[derive(Debug, Default)]
struct Record {
    counts: Counts,
    /// The traffic of each.
    kernels: FxHashMap<Arc<Kernel>, u64>,
}

impl Counter {
    fn record(&self) -> MutexGuard<'_, Record> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// The counts since the last call. The memory is the most since the start.
    pub fn take(&self) -> Counts {
        let counts = &mut self.record().counts;
        std::mem::replace(counts, Counts { memory: counts.memory, ..Counts::default() })
    }

    /// All that have been launched.
    pub fn kernels(&self) -> Vec<Arc<Kernel>> {
        self.record().kernels.keys().cloned().collect()
    }
}

impl Device for Counter {
    fn open(&self, precision: Precision) -> Result<Box<dyn Queue>, DeviceError> {
        Ok(Box::new(Tally { counter: self.clone(), precision, bytes: Vec::new() }))
    }
}

struct Tally {
    counter: Counter,
    precision: Precision,
    /// By array.
    bytes: Vec<usize>,
}

impl Tally {
    fn add_array(&mut self, bytes: usize) -> Array {
        self.bytes.push(bytes);
        let most = &mut self.counter.record().counts.memory;
        *most = (*most).max(self.bytes.iter().sum::<usize>() as u64);
        Array(self.bytes.len() - 1)
    }
}

/// The indices that a statement touches in each row of a graph, in every tile. An index is taken to stay in its row.
fn rows(kernel: &Kernel, graph: &Graph, node: Node, address: Address) -> Vec<Range<usize>> {
    let longest = |node: &Node| if let Node::Dot(_, count) = node { *count } else { 1 };
    let (step, terms) = match node {
        Node::Run(_, step) => (step, graph.nodes.iter().map(longest).max().unwrap_or(1)),
        _ => (0, 1),
    };
    let (extent, tiles) = match kernel {
        Kernel::Tiles(tiles) if address.per_tile == [0; 3] => (graph.extent, tiles.tile.map(|_| 1)),
        // Such a graph walks through its array as one that covers the box would.
        Kernel::Tiles(tiles) if graph.is_clipped => (tiles.extent, [1; 3]),
        Kernel::Tiles(tiles) => (graph.extent, tiles.counts()),
        Kernel::Cells(_) => (graph.extent, [1; 3]),
    };
    let extent = [0, 1, 2].map(|axis| if address.strides[axis] == 0 { 1 } else { extent[axis] });
    let len = if address.strides[0] == 1 { extent[0] } else { 1 };
    let starts = indices(tiles).flat_map(|tile| {
        indices([extent[0] / len, extent[1], extent[2]]).map(move |cell| address.index(cell, tile))
    });
    let starts = starts.flat_map(|start| (0..terms).map(move |n| start + (n * step) as usize));
    starts.map(|start| start..start + len as usize).collect()
}

fn traffic(kernel: &Kernel, precision: Precision) -> u64 {
    let mut touched = FxHashMap::<(u32, bool), Vec<Range<usize>>>::default();
    let mut indirect = 0;
    for graph in kernel.graphs() {
        for &node in &graph.nodes {
            match (node, node.address()) {
                (_, None | Some(Address { binding: Address::SHARED, .. })) => {}
                (Node::Gather(..) | Node::Scatter(..), _) if matches!(kernel, Kernel::Cells(_)) => {
                    indirect += graph.cells()
                }
                (_, Some(address)) => {
                    let size = if let Node::Index(_) = node { 4 } else { precision.bytes() };
                    let in_sectors = |row: Range<usize>| {
                        row.start * size / SECTOR..(row.end * size).div_ceil(SECTOR)
                    };
                    let all = touched.entry((address.binding, node.writes())).or_default();
                    all.extend(rows(kernel, graph, node, address).into_iter().map(in_sectors));
                }
            }
        }
    }
    let distinct = touched.into_values().map(|mut ranges| {
        ranges.sort_by_key(|range| range.start);
        let add = |(count, end): (usize, usize), range: Range<usize>| {
            (count + range.end.saturating_sub(range.start.max(end)), end.max(range.end))
        };
        ranges.into_iter().fold((0, 0), add).0
    });
    ((distinct.sum::<usize>() + indirect) * SECTOR) as u64
}

impl Queue for Tally {
    fn name(&self) -> &str {
        "counter"
    }

    fn limits(&self) -> Limits {
        Limits::usual(MOST_ARRAYS, self.precision)
    }

    fn indices(&mut self, list: &[u32]) -> Result<Array, DeviceError> {
        self.counter.record().counts.transfers += size_of_val(list) as u64;
        Ok(self.add_array(size_of_val(list)))
    }

    fn allocate(&mut self, len: usize) -> Result<Array, DeviceError> {
        Ok(self.add_array(len * self.precision.bytes()))
    }

    fn free(&mut self, array: Array) {
        self.bytes[array.0] = 0;
    }

    fn write(&mut self, _: Array, _: usize, bytes: &[u8]) -> Result<(), DeviceError> {
        self.counter.record().counts.transfers += bytes.len() as u64;
        Ok(())
    }

    fn read(&mut self, _: Array, _: usize, bytes: &mut [u8]) -> Result<(), DeviceError> {
        bytes.fill(0);
        let counts = &mut self.counter.record().counts;
        (counts.waits, counts.transfers) =
            (counts.waits + 1, counts.transfers + bytes.len() as u64);
        Ok(())
    }

    fn launch(&mut self, Launch { kernel, .. }: &Launch) -> Result<Vec<f64>, DeviceError> {
        let Record { counts, kernels } = &mut *self.counter.record();
        counts.traffic +=
            *kernels.entry(kernel.clone()).or_insert_with(|| traffic(kernel, self.precision));
        counts.dispatches += 1;
        let Some(graph) = kernel.reduction() else { return Ok(Vec::new()) };
        counts.waits += 1;
        Ok(vec![1.0; graph.maxima() + graph.sums() * graph.tiles().iter().product::<usize>()])
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{Binary, Builder};

    #[test]
    fn neighbours_count_once_and_a_column_by_its_sectors() {
        let counter = Counter::default();
        let mut queue = counter.open(Precision::F32).unwrap();
        let [from, to] = [(); 2].map(|()| queue.allocate(64 * 5).unwrap());
        let mut cost = |extent: [u32; 3]| {
            let mut kernel = Builder::new(extent);
            let [here, above] = [0, 64].map(|first| kernel.load(from, first, [1, 64, 0]));
            let sum = kernel.binary(Binary::Add, here, above);
            kernel.store(to, 0, [1, 64, 0], sum);
            queue.launch(&kernel.finish()).unwrap();
            counter.take()
        };
        assert_eq!(cost([16, 4, 1]).traffic, (5 + 4) * 16 * 4);
        let Counts { traffic, dispatches, waits, memory, .. } = cost([1, 4, 1]);
        assert_eq!([traffic, dispatches, waits, memory], [(5 + 4) * 32, 1, 0, 2 * 64 * 5 * 4]);
    }
}
