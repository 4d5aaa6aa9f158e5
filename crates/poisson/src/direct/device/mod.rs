//! The direct solver on a device. It follows the host's plan, with one kernel for each pass.
//!
//! A kernel brings a tile of whole lines into the memory that its threads share, works on them there, and puts them back. So a pass
//! reads and writes each value once, whatever it does.

mod fourier;
mod passes;
mod pencils;
mod products;
mod reduction;
mod tile;

use std::sync::Arc;

use staggerflow_engine::raw::{Link, Mirror};
use staggerflow_graph::{Array, DeviceError, Launch, Limits};
use staggerflow_mesh::{Location, Partition, Peers, Real};

use super::Direct;
use super::basis::Basis;
use super::transpose::ranks_along;
use pencils::{Pencils, Trade};

/// The arrays that launches name until they are run.
const FIELD: Array = Array(0);
const REALS: Array = Array(1);
const INDICES: Array = Array(2);
const SCRATCH: Array = Array(3);
const PENCILS: Array = Array(4);
const STAGING: Array = Array(5);

/// A box of values in an array.
#[derive(Clone, Copy)]
struct View {
    array: Array,
    first: u32,
    strides: [u32; 3],
    cells: [u32; 3],
    /// The index of its first cell in the whole grid.
    start: [u32; 3],
}

enum Step {
    Launch(Launch),
    Trade(Trade),
}

/// The places in the table of reals that hold a shift, each with its factor.
type Shifts = Vec<(usize, f64)>;

/// A solve, while it is planned.
struct Draft {
    limits: Limits,
    steps: Vec<Step>,
    reals: Vec<f64>,
    indices: Vec<u32>,
    shifts: Shifts,
    /// The values of each array from the scratch on.
    room: [usize; 3],
}

impl Draft {
    /// Adds a table, and returns its first index.
    fn table(&mut self, values: impl IntoIterator<Item = f64>) -> u32 {
        let first = self.reals.len() as u32;
        self.reals.extend(values);
        first
    }

    fn reserve(&mut self, array: Array, len: usize) {
        let room = &mut self.room[array.0 - SCRATCH.0];
        *room = len.max(*room);
    }
}

/// Passes over the lines of a field, as launches on one device.
#[doc(hidden)]
#[allow(missing_debug_implementations, reason = "it is long lists of statements")]
pub struct DevicePasses {
    link: Arc<Link>,
    steps: Vec<Step>,
    /// Those from the tables on.
    arrays: Vec<Option<Mirror>>,
    shifts: Shifts,
}

/// Where a field's values at a location lie: that of index `i` is at `first + Σ i[a] strides[a]`.
type Storage<const D: usize> = (Location, usize, [usize; D]);

/// Adds the kernels of the pass with this number, on lines that a rank holds whole.
type AddPass<'a> = &'a dyn Fn(&mut Draft, usize, View) -> Result<(), DeviceError>;

impl<T: Real> Direct<T> {
    /// Plans its solve for a device. A failure is the link's.
    #[doc(hidden)]
    pub fn on_device<const D: usize>(
        &self,
        link: &Arc<Link>,
        partition: &Partition<D>,
        storage: Storage<D>,
    ) -> DevicePasses {
        let all = Vec::from_iter(self.plan.trips.iter().flatten());
        let axes = Vec::from_iter(all.iter().map(|pass| pass.batching.along));
        DevicePasses::new::<T, D>(link, partition, storage, &axes, &|draft, number, view| {
            passes::add(draft, &self.plan, all[number], view)
        })
    }
}

impl DevicePasses {
    /// Plans the orthonormal Hartley transforms along some axes that are periodic and uniform, unless one has no kernel.
    pub fn hartley<T: Real, const D: usize>(
        link: &Arc<Link>,
        partition: &Partition<D>,
        storage: Storage<D>,
        axes: &[usize],
    ) -> Option<Self> {
        let axis = |number: usize| &partition.grid().axes()[axes[number]];
        let add = |draft: &mut Draft, number: usize, view| {
            passes::add_analysis(
                draft,
                &Basis::<T>::new(axis(number), [false; 2], partition.peers()),
                view,
                axes[number],
            )
        };
        let has_kernel =
            |cells: usize| cells <= passes::LONGEST_UNFACTORED || fourier::radices(cells).is_some();
        (0..axes.len())
            .all(|number| has_kernel(axis(number).cells()))
            .then(|| Self::new::<T, D>(link, partition, storage, axes, &add))
    }

    /// Passes along these axes in turn.
    fn new<T: Real, const D: usize>(
        link: &Arc<Link>,
        partition: &Partition<D>,
        (location, first, strides): Storage<D>,
        axes: &[usize],
        add: AddPass<'_>,
    ) -> Self {
        let share = partition.share(location);
        let along = |value: &dyn Fn(usize) -> usize, flat: u32| {
            [0, 1, 2].map(|a| if a < D { value(a) as u32 } else { flat })
        };
        let [strides, cells, start] = [
            along(&|a| strides[a], 0),
            along(&|a| share[a].len(), 1),
            along(&|a| share[a].start, 0),
        ];
        let field = View { array: FIELD, first: first as u32, strides, cells, start };
        let pencils = axes.iter().map(|&axis| {
            Pencils::new(ranks_along(partition, axis), partition.peers(), field, axis)
        });
        Self::plan::<T>(link, field, pencils.collect(), add)
    }

    #[inline(never)]
    fn plan<T: Real>(
        link: &Arc<Link>,
        field: View,
        passes: Vec<Option<Pencils>>,
        add: AddPass<'_>,
    ) -> Self {
        let limits =
            link.with(|queue| Ok(queue.limits())).unwrap_or(Limits { arrays: 0, shared: 0 });
        let (steps, reals, indices) = Default::default();
        let mut draft = Draft { limits, steps, reals, indices, shifts: Vec::new(), room: [0; 3] };
        // A rank whose device has failed must still trade with the others.
        for (number, pencils) in passes.into_iter().enumerate() {
            pencils.iter().for_each(|pencils| pencils.add::<T>(&mut draft, true));
            let view = pencils.as_ref().map_or(field, |pencils| pencils.view);
            if !view.cells.contains(&0)
                && let Err(refusal) = add(&mut draft, number, view)
            {
                link.with::<()>(|_| Err(refusal));
            }
            pencils.iter().for_each(|pencils| pencils.add::<T>(&mut draft, false));
        }
        let reals = Vec::from_iter(draft.reals.iter().map(|&value| T::of(value)));
        let mut arrays = vec![
            link.keep(|queue| {
                let array = queue.allocate(reals.len())?;
                queue.write(array, 0, bytemuck::cast_slice(&reals)).map(|()| array)
            }),
            link.keep(|queue| queue.indices(&draft.indices)),
        ];
        arrays.extend(draft.room.map(|len| link.keep(|queue| queue.allocate(len))));
        Self { link: link.clone(), steps: draft.steps, arrays, shifts: draft.shifts }
    }

    /// Sets that of a Helmholtz problem.
    pub fn set_shift<T: Real>(&self, shift: f64) {
        for (&(at, factor), table) in
            self.shifts.iter().flat_map(|place| Some(place).zip(self.arrays[0].as_ref()))
        {
            self.link.with(|queue| {
                queue.write(table.array(), at, bytemuck::bytes_of(&T::of(shift * factor)))
            });
        }
    }

    /// Does them in place. All ranks must call it.
    pub fn run(&mut self, field: Option<Array>, peers: &dyn Peers) {
        let Self { link, steps, arrays, .. } = self;
        let actual = |named: Array| match named.0.checked_sub(REALS.0) {
            Some(number) => arrays[number].as_ref().map(Mirror::array),
            None => field,
        };
        // An array is missing only after a failure, and the link then does nothing.
        let actual = |named: Array| actual(named).unwrap_or(named);
        for step in steps {
            match step {
                Step::Trade(trade) => trade.run(link, actual(STAGING), peers),
                Step::Launch(launch) => {
                    let mut launch = launch.clone();
                    launch.arrays.iter_mut().for_each(|array| *array = actual(*array));
                    link.with(|queue| queue.launch(&launch));
                }
            }
        }
    }
}
