//! Joins launches that follow each other, so that they take fewer dispatches and fewer trips through memory.
//!
//! Launches over the whole grid are joined if each cell needs only its own results. Those over thin boxes, such as the sides,
//! are joined even if they read each other's: a corner then computes again what it needs of a side.

mod chain;
mod region;
#[cfg(test)]
mod tests;

use std::sync::Arc;

use rustc_hash::FxHashMap;

use crate::builder::place_in;
use crate::{Array, DeviceError, Kernel, Launch, Limits, Node, Queue};
use chain::Chain;

pub use region::Layout;

const MOST_WAITING: usize = 128;
/// A kernel over the whole grid must leave registers to spare. One over the sides need only be quick to compile.
const MOST_NODES: [usize; 2] = [2500, 1000];
/// They fit the 4 KiB of a CUDA kernel's arguments, beside its arrays.
const MOST_PARAMETERS: usize = 400;

/// A kernel, with the numbers of its arrays among all that wait.
type Call = (Arc<Kernel>, Vec<u32>);

/// A queue that holds launches back, and gives another fewer of them. It plans for each sequence of kernels once.
pub struct Fuser {
    queue: Box<dyn Queue>,
    layout: Layout,
    calls: Vec<Call>,
    arrays: Vec<Array>,
    parameters: Vec<f64>,
    /// Whether those cover the whole grid.
    are_whole: bool,
    /// The arrays and parameters of these launches are numbers in the lists above.
    plans: FxHashMap<Vec<Call>, Vec<Launch>>,
}

impl std::fmt::Debug for Fuser {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Fuser").field("layout", &self.layout).finish_non_exhaustive()
    }
}

impl Fuser {
    /// It joins launches that write only to fields of this layout.
    pub fn new(queue: Box<dyn Queue>, layout: Layout) -> Self {
        let (calls, arrays, parameters, plans) = Default::default();
        Self { queue, layout, calls, arrays, parameters, are_whole: false, plans }
    }

    fn flush(&mut self) -> Result<(), DeviceError> {
        if self.calls.is_empty() {
            return Ok(());
        }
        if !self.plans.contains_key(&self.calls) {
            self.plans.insert(self.calls.clone(), self.plan());
        }
        let outcome = self.plans[&self.calls].iter().try_for_each(|planned| {
            let arrays = planned.arrays.iter().map(|number| self.arrays[number.0]).collect();
            let numbers = planned.parameters.iter();
            let parameters = numbers.map(|&number| self.parameters[number as usize]).collect();
            self.queue
                .launch(&Launch { kernel: planned.kernel.clone(), arrays, parameters })
                .map(drop)
        });
        self.calls.clear();
        self.arrays.clear();
        self.parameters.clear();
        outcome
    }

    fn plan(&self) -> Vec<Launch> {
        let mut count = 0;
        let all = Vec::from_iter(self.calls.iter().map(|(kernel, bindings)| {
            let last = |node| if let Node::Parameter(number) = node { number + 1 } else { 0 };
            let first = count;
            count += kernel.nodes().map(last).max().unwrap_or(0);
            Launch {
                kernel: kernel.clone(),
                arrays: bindings.iter().map(|&binding| Array(binding as usize)).collect(),
                parameters: (first..count).map(f64::from).collect(),
            }
        }));
        let (mut rest, mut plan) = (all.as_slice(), Vec::new());
        while !rest.is_empty() {
            let (taken, launch) = self.join_first(rest);
            plan.push(launch);
            rest = &rest[taken..];
        }
        plan
    }

    /// Joins as many of the first as can be. A later one may lift a conflict, by overwriting what has caused it.
    fn join_first(&self, launches: &[Launch]) -> (usize, Launch) {
        let (mut chain, mut best) = (Chain::new(self.layout), (1, launches[0].clone()));
        let most_arrays = self.queue.limits().arrays;
        for (count, launch) in (1..).zip(launches) {
            let joined = match &*launch.kernel {
                Kernel::Tiles(_) => chain.feed(launch),
                Kernel::Cells(_) if !chain.push(launch) => break,
                Kernel::Cells(_) if count == 1 => continue,
                Kernel::Cells(_) if chain.size() > MOST_NODES[usize::from(self.are_whole)] => break,
                Kernel::Cells(_) => chain.launch(),
            };
            let fits = |joined: &Launch| {
                let is_split = matches!(&*joined.kernel, Kernel::Cells(graphs) if graphs.len() > 1);
                joined.arrays.len() <= most_arrays
                    && joined.parameters.len() <= MOST_PARAMETERS
                    && !(self.are_whole && is_split)
            };
            best = joined.filter(fits).map_or(best, |joined| (count, joined));
        }
        best
    }
}

impl Queue for Fuser {
    fn name(&self) -> &str {
        self.queue.name()
    }

    fn limits(&self) -> Limits {
        self.queue.limits()
    }

    fn indices(&mut self, list: &[u32]) -> Result<Array, DeviceError> {
        self.queue.indices(list)
    }

    fn allocate(&mut self, len: usize) -> Result<Array, DeviceError> {
        self.queue.allocate(len)
    }

    fn free(&mut self, array: Array) {
        // A device that fails here fails in its next call too.
        if self.arrays.contains(&array) {
            _ = self.flush();
        }
        self.queue.free(array);
    }

    fn write(&mut self, array: Array, first: usize, bytes: &[u8]) -> Result<(), DeviceError> {
        if self.arrays.contains(&array) {
            self.flush()?;
        }
        self.queue.write(array, first, bytes)
    }

    fn read(&mut self, array: Array, first: usize, bytes: &mut [u8]) -> Result<(), DeviceError> {
        self.flush()?;
        self.queue.read(array, first, bytes)
    }

    fn launch(&mut self, launch: &Launch) -> Result<Vec<f64>, DeviceError> {
        let is_whole = match &*launch.kernel {
            kernel if kernel.reduction().is_some() => {
                self.flush()?;
                return self.queue.launch(launch);
            }
            Kernel::Cells(graphs) => {
                graphs.iter().any(|graph| self.layout.is_covered(graph.extent))
            }
            Kernel::Tiles(_) => true,
        };
        if is_whole != self.are_whole || self.calls.len() == MOST_WAITING {
            self.flush()?;
        }
        let bindings = launch.arrays.iter().map(|&array| place_in(&mut self.arrays, array));
        self.calls.push((launch.kernel.clone(), bindings.collect()));
        self.parameters.extend(&launch.parameters);
        self.are_whole = is_whole;
        if matches!(*launch.kernel, Kernel::Tiles(_)) {
            self.flush()?;
        }
        Ok(Vec::new())
    }

    fn submit(&mut self) -> Result<(), DeviceError> {
        self.flush()?;
        self.queue.submit()
    }
}
