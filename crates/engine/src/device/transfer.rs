//! Moves parts of fields between the host and a device, through one array in which they lie packed.

use std::array;
use std::ops::Range;
use std::sync::PoisonError;

use staggerflow_graph::{Array, Builder, DeviceError, Launch, Node, Place, Queue};
use staggerflow_mesh::Real;

use super::link::refresh;
use super::points::padded;
use super::traced::three;
use super::{Mirror, Offload};
use crate::raw::{Block, Buffer, Sweeper};

/// The parts that one kernel moves.
const PARTS_PER_LAUNCH: usize = 8;

/// Some cells of a field.
pub(crate) type Part<'a, T, const D: usize> = (&'a Buffer<T>, Block<D>);

/// Values of a field that lie anywhere. Those that were listed on the host are none.
#[derive(Default)]
pub struct Spots {
    offsets: Vec<u32>,
    list: Option<Mirror>,
}

impl<T: Real, const D: usize> Offload<T, D> {
    /// Calls `work` with the queue, and with an array of at least so many values. It is not called after a failure.
    fn staged(
        &self,
        len: usize,
        work: &mut dyn FnMut(&mut dyn Queue, Array) -> Result<(), DeviceError>,
    ) {
        let mut staging = self.staging.lock().unwrap_or_else(PoisonError::into_inner);
        if staging.as_ref().is_none_or(|&(_, room)| room < len) {
            *staging = None;
            *staging = self.link.keep(|queue| queue.allocate(len)).zip(Some(len));
        }
        staging
            .as_ref()
            .and_then(|(mirror, _)| self.link.with(|queue| work(queue, mirror.array())));
    }

    /// Moves parts that lie one after another in `bytes`, to the host or else from it.
    pub(crate) fn carry(&self, parts: &[Part<'_, T, D>], bytes: &mut [u8], is_outward: bool) {
        let fields = Vec::from_iter(parts.iter().filter_map(|(field, _)| self.link.array(field)));
        let copies = |staging: Array| {
            let mut first = 0;
            let launch = |(parts, fields): (&[Part<'_, T, D>], &[Array])| {
                let mut kernel = Builder::new([0; 3]);
                for (&(_, block), &field) in parts.iter().zip(fields) {
                    let extent @ [x, y, z] = block.extent();
                    kernel.beside(extent);
                    let mut ends = [
                        Place::new(field, block.first.offset as u32, three(block.first.strides)),
                        Place::new(staging, first, [1, x, x * y]),
                    ];
                    ends.rotate_left(usize::from(!is_outward));
                    let value = kernel.at(ends[0], Node::Load);
                    kernel.at(ends[1], |address| Node::Store(address, value));
                    first += x * y * z;
                }
                kernel.finish()
            };
            let all =
                parts.chunks(PARTS_PER_LAUNCH).zip(fields.chunks(PARTS_PER_LAUNCH)).map(launch);
            Vec::<Launch>::from_iter(all.filter(|launch| !launch.arrays.is_empty()))
        };
        if !bytes.is_empty() {
            self.staged(bytes.len() / size_of::<T>(), &mut |queue, staging| {
                if !is_outward {
                    queue.write(staging, 0, bytes)?;
                }
                copies(staging).iter().try_for_each(|launch| queue.launch(launch).map(drop))?;
                if is_outward { queue.read(staging, 0, bytes) } else { Ok(()) }
            });
        }
    }

    /// Moves the values of some fields at some spots, to the host or else from it.
    fn carry_at(&self, fields: &[&Buffer<T>], spots: &Spots, is_outward: bool) {
        let (len, Some(list)) = (spots.offsets.len(), &spots.list) else { return };
        let cells = || {
            fields
                .iter()
                .flat_map(|field| spots.offsets.iter().map(|&at| &field.cells()[at as usize]))
        };
        let mut values =
            Vec::from_iter(cells().map(|cell| if is_outward { T::nan() } else { cell.get() }));
        let arrays = Vec::from_iter(fields.iter().filter_map(|field| self.link.array(field)));
        self.staged(values.len(), &mut |queue, staging| {
            if !is_outward {
                queue.write(staging, 0, bytemuck::cast_slice(&values))?;
            }
            for (&field, first) in arrays.iter().zip((0..).step_by(len)) {
                let mut kernel = Builder::new([len as u32, 1, 1]);
                let by = kernel.at(Place::new(list.array(), 0, [1, 0, 0]), Node::Index);
                let (field, packed) =
                    (Place::new(field, 0, [0; 3]), Place::new(staging, first, [1, 0, 0]));
                if is_outward {
                    let value = kernel.at(field, |at| Node::Gather(at, by));
                    kernel.at(packed, |at| Node::Store(at, value));
                } else {
                    let value = kernel.at(packed, Node::Load);
                    kernel.at(field, |at| Node::Scatter(at, [by, value]));
                }
                queue.launch(&kernel.finish())?;
            }
            if is_outward {
                queue.read(staging, 0, bytemuck::cast_slice_mut(&mut values))
            } else {
                Ok(())
            }
        });
        let _alone = self.staging.lock();
        cells().zip(values).for_each(|(cell, value)| refresh(cell, value));
    }
}

/// Without a device these do nothing.
impl<T: Real, const D: usize> Sweeper<T, D> {
    /// Brings the host's values of some blocks up to date, in one wait.
    pub fn fetch(&self, parts: &[(&Buffer<T>, Block<D>)]) {
        let Some(offload) = self.in_use() else { return };
        let cells = || {
            parts.iter().flat_map(|(field, block)| block.all_rows().flat_map(|row| field.row(row)))
        };
        let mut values = vec![T::nan(); cells().count()];
        offload.carry(parts, bytemuck::cast_slice_mut(&mut values), true);
        let _alone = offload.staging.lock();
        cells().zip(values).for_each(|(cell, value)| refresh(cell, value));
    }

    /// The reverse of that, for one.
    pub fn send(&self, field: &Buffer<T>, block: Block<D>) {
        let cells = block.all_rows().flat_map(|row| field.row(row));
        self.upload(field, block, &mut Vec::from_iter(cells.map(|cell| cell.get())));
    }

    /// Sets the device's values of a block, wherever kernels now run, and leaves the host's alone.
    pub fn upload(&self, field: &Buffer<T>, block: Block<D>, values: &mut [T]) {
        self.offload.iter().for_each(|offload| {
            offload.carry(&[(field, block)], bytemuck::cast_slice_mut(values), false)
        });
    }

    /// Gets them. After a failure they are NaN.
    pub fn download(&self, field: &Buffer<T>, block: Block<D>) -> Vec<T> {
        let mut values = vec![T::nan(); block.first.len * block.count * block.layers];
        self.offload.iter().for_each(|offload| {
            offload.carry(&[(field, block)], bytemuck::cast_slice_mut(&mut values), true)
        });
        values
    }

    /// Some cells, and all within so many of them along each axis. Along one that wraps, the cells that its ghosts stand for are among them.
    pub fn spots(&self, cells: &mut dyn Iterator<Item = [isize; D]>, reach: usize) -> Spots {
        let Some(offload) = self.in_use() else { return Spots::default() };
        let mut offsets = self.offsets_around(cells, reach as isize);
        let Some(&last) = offsets.last() else { return Spots::default() };
        offsets.resize(padded(offsets.len()), last);
        Spots { list: offload.link.keep(|queue| queue.indices(&offsets)), offsets }
    }

    /// Brings the host's values there up to date, in one wait.
    pub fn fetch_at(&self, fields: &[&Buffer<T>], spots: &Spots) {
        self.in_use().into_iter().for_each(|offload| offload.carry_at(fields, spots, true));
    }

    /// The reverse of that.
    pub fn send_at(&self, fields: &[&Buffer<T>], spots: &Spots) {
        self.in_use().into_iter().for_each(|offload| offload.carry_at(fields, spots, false));
    }

    fn offsets_around(
        &self,
        cells: &mut dyn Iterator<Item = [isize; D]>,
        reach: isize,
    ) -> Vec<u32> {
        let (domain, mut marks) = (&self.domain, vec![0_u64; self.domain.layout.len.div_ceil(64)]);
        let stored = domain.stored();
        for cell in cells {
            let runs: [[Range<isize>; 3]; D] = array::from_fn(|a| {
                let (count, stored) = (domain.cells[a] as isize, &stored[a]);
                [0, -count, count].map(|by| match by == 0 || domain.wraps(a) && reach > 0 {
                    true => {
                        (cell[a] + by - reach).max(stored.start)
                            ..(cell[a] + by + reach + 1).min(stored.end)
                    }
                    false => 0..0,
                })
            });
            let along = |a: usize| {
                runs.get(a).into_iter().flatten().cloned().flatten().chain((a >= D).then_some(0))
            };
            for (j, k) in along(2).flat_map(|k| along(1).map(move |j| (j, k))) {
                let first = domain.row(array::from_fn(|a| [0, j, k][a]), 1).offset;
                along(0)
                    .map(|i| first.wrapping_add_signed(i))
                    .for_each(|at| marks[at / 64] |= 1 << (at % 64));
            }
        }
        let bits = |(word, first): (u64, u32)| {
            (0..if word == 0 { 0 } else { 64 })
                .filter(move |bit| word >> bit & 1 == 1)
                .map(move |bit| first + bit)
        };
        marks.into_iter().zip((0..).step_by(64)).flat_map(bits).collect()
    }
}
