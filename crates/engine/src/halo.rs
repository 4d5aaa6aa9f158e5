//! Copies the cells beside each cut from the rank that owns them.

use std::array;
use std::cell::Cell;
use std::ops::Range;
use std::sync::{Mutex, PoisonError};

use staggerflow_mesh::{Halo, Location, Real, Side, box_indices};

use crate::raw::{Buffer, Domain, End, Row, Sweeper};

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
        let each_row = |steps: [isize; 3], beyond: bool, visit: &mut dyn FnMut(&[Cell<T>])| {
            for (group, fields) in groups.iter().enumerate() {
                for field in *fields {
                    slab(domain, steps, depth(group) as isize, beyond)
                        .for_each(|row| visit(field.row(row)));
                }
            }
        };
        let pack = |steps, bytes: &mut Vec<u8>| {
            each_row(steps, false, &mut |row| {
                let first = bytes.len();
                bytes.resize(first + size_of_val(row), 0);
                for (bytes, cell) in bytes[first..].chunks_exact_mut(size_of::<T>()).zip(row) {
                    bytes.copy_from_slice(bytemuck::bytes_of(&cell.get()));
                }
            });
        };
        let mut halo = self.halo.lock().unwrap_or_else(PoisonError::into_inner);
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
}

/// The rows next to a neighbour: those owned, or those `beyond` them. Along an axis on which the
/// neighbour is level with this rank, the ghosts go along.
fn slab<const D: usize>(
    domain: &Domain<D>,
    steps: [isize; 3],
    depth: isize,
    beyond: bool,
) -> impl Iterator<Item = Row<D>> {
    let owned = domain.owned(Location::Center);
    let mut ranges: [Range<isize>; D] = array::from_fn(|axis| {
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
    let len = ranges[0].len();
    ranges[0].end = ranges[0].start + 1;
    box_indices(ranges).map(move |start| domain.row(start, len))
}
