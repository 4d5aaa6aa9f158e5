//! Copies the cells beside each cut from the rank that owns them.

use std::array;
use std::cell::Cell;
use std::ops::Range;
use std::sync::{Mutex, PoisonError};

use staggerflow_mesh::{Halo, Location, Real, Side};

use crate::raw::{Block, Buffer, Domain, End, Sweeper};

/// Edge and corner neighbours get messages of their own, so that one round brings everything.
pub(crate) fn with_corners<const D: usize>(domain: &Domain<D>) -> Mutex<Halo> {
    Halo::new(&domain.partition, &|_| Some(0)).into()
}

impl<T: Real, const D: usize> Sweeper<T, D> {
    /// Fills the halos of each group to its depth. `meanwhile` may change any cell that is not a halo.
    pub(crate) fn exchange(
        &self,
        groups: &[&[Buffer<T>]],
        depth: &dyn Fn(usize) -> usize,
        meanwhile: &mut dyn FnMut(),
    ) {
        let domain = &self.domain;
        if domain.halo == 0 || groups.is_empty() {
            return meanwhile();
        }
        let fits = |group: usize| depth(group) <= domain.halo * domain.reach;
        assert!((0..groups.len()).all(fits), "a sweep is deeper than its halo");
        let parts = |steps: [isize; 3], beyond: bool| {
            groups.iter().enumerate().flat_map(move |(group, fields)| {
                let block = slab(domain, steps, depth(group) as isize, beyond);
                fields.iter().map(move |field| (field, block))
            })
        };
        let each_row = |steps: [isize; 3], beyond: bool, visit: &mut dyn FnMut(&[Cell<T>])| {
            for (field, block) in parts(steps, beyond) {
                block.all_rows().for_each(|row| visit(field.row(row)));
            }
        };
        let mut halo = self.halo.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(offload) = self.in_use() {
            let pack = |steps, bytes: &mut Vec<u8>| {
                let parts = Vec::from_iter(parts(steps, false));
                let cells =
                    parts.iter().map(|(_, block)| block.first.len * block.count * block.layers);
                bytes.resize(cells.sum::<usize>() * size_of::<T>(), 0);
                offload.carry(&parts, bytes, true);
            };
            offload.outdate();
            halo.exchange(domain.partition.peers(), &pack, meanwhile);
            for (steps, bytes) in halo.received() {
                offload.carry(&Vec::from_iter(parts(steps, true)), &mut bytes.to_vec(), false);
            }
            return;
        }
        let pack = |steps, bytes: &mut Vec<u8>| {
            each_row(steps, false, &mut |row| {
                let first = bytes.len();
                bytes.resize(first + size_of_val(row), 0);
                for (bytes, cell) in bytes[first..].chunks_exact_mut(size_of::<T>()).zip(row) {
                    bytes.copy_from_slice(bytemuck::bytes_of(&cell.get()));
                }
            });
        };
        halo.exchange(domain.partition.peers(), &pack, meanwhile);
        for (steps, mut rest) in halo.received() {
            each_row(steps, true, &mut |row| {
                let bytes;
                (bytes, rest) = rest.split_at(size_of_val(row));
                for (bytes, cell) in bytes.chunks_exact(size_of::<T>()).zip(row) {
                    cell.set(bytemuck::pod_read_unaligned(bytes));
                }
            });
        }
    }

    /// A sweep whose passes each cover the box. The first starts on the interior while the halos travel, and then does the rims.
    pub(crate) fn sweep_on_device(
        &self,
        inputs: &[&[Buffer<T>]],
        depth: &dyn Fn(usize) -> usize,
        passes: usize,
        work: &dyn Fn(usize, Block<D>),
    ) {
        let (domain, mut rims) = (&self.domain, Vec::new());
        let mut interior = domain.swept.map(|count| 0..count as isize);
        for &side in Side::ALL[..2 * D]
            .iter()
            .rev()
            .filter(|&&side| !inputs.is_empty() && domain.end(side) == End::Cut)
        {
            let (axis, width, mut rim) =
                (side.axis(), ((domain.halo + 1) * domain.reach) as isize, interior.clone());
            match side.is_high() {
                true => {
                    (rim[axis].start, interior[axis].end) =
                        (rim[axis].end - width, rim[axis].end - width)
                }
                false => (rim[axis].end, interior[axis].start) = (width, width),
            }
            rims.push(Block::of(domain, rim));
        }
        self.exchange(inputs, depth, &mut || {
            work(0, Block::of(domain, interior.clone()));
            self.in_use()
                .into_iter()
                .filter(|_| !rims.is_empty())
                .for_each(|offload| offload.submit());
        });
        rims.into_iter().for_each(|rim| work(0, rim));
        (1..passes).for_each(|pass| work(pass, self.whole()));
    }
}

/// The rows next to a neighbour: those owned, or those `beyond` them. Along an axis on which the
/// neighbour is level with this rank, the ghosts go along.
fn slab<const D: usize>(
    domain: &Domain<D>,
    steps: [isize; 3],
    depth: isize,
    beyond: bool,
) -> Block<D> {
    let owned = domain.owned(Location::Center);
    let ranges: [Range<isize>; D] = array::from_fn(|axis| {
        let Range { start, end } = owned[axis];
        let has_ghosts = |high: usize| {
            domain.reach as isize * isize::from(domain.end(Side::ALL[2 * axis + high]) != End::Cut)
        };
        let last_face = (domain.swept[axis] - domain.cells[axis]) as isize;
        match (steps[axis], beyond) {
            (0, _) => start - has_ghosts(0)..end + has_ghosts(1) + last_face,
            (-1, false) => start..start + depth,
            (-1, true) => start - depth..start,
            (_, false) => end - depth..end,
            (_, true) => end..end + depth,
        }
    });
    Block::of(domain, ranges)
}
