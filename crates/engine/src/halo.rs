//! Copies the cells beside each cut from the rank that owns them.

use std::array;
use std::ops::Range;
use std::sync::{Mutex, PoisonError};

use staggerflow_mesh::{Location, Message, Real, Side, box_indices};

use crate::raw::{Buffer, Domain, End, Row};

/// Edge and corner neighbours get messages of their own, so that one round brings everything.
pub(crate) struct Halo<const D: usize> {
    directions: Vec<[isize; D]>,
    /// The sends and the receives, kept so that a step allocates nothing.
    messages: Mutex<[Vec<Message>; 2]>,
}

impl<const D: usize> Halo<D> {
    pub(crate) fn new(domain: &Domain<D>) -> Self {
        let tag = |steps: [isize; D]| steps.iter().fold(0, |tag, step| 3 * tag + (step + 1) as u16);
        let (mut directions, mut sends, mut receives) = (Vec::new(), Vec::new(), Vec::new());
        for steps in box_indices(array::from_fn(|_| -1..2)).filter(|&steps| steps != [0; D]) {
            if let Some(peer) = domain.partition.neighbor(steps) {
                directions.push(steps);
                sends.push(Message::new(peer, tag(steps), 0));
                receives.push(Message::new(peer, tag(steps.map(|step| -step)), 0));
            }
        }
        Self { directions, messages: Mutex::new([sends, receives]) }
    }

    /// Fills the halos of each group to its depth. `meanwhile` may change any cell that is not a halo.
    pub(crate) fn exchange<T: Real>(
        &self,
        domain: &Domain<D>,
        groups: &[&[Buffer<T>]],
        depth: &dyn Fn(usize) -> usize,
        meanwhile: &mut dyn FnMut(),
    ) {
        if self.directions.is_empty() || groups.is_empty() {
            return meanwhile();
        }
        let fits = |group: usize| depth(group) <= domain.halo * domain.reach;
        assert!((0..groups.len()).all(fits), "a sweep is deeper than its halo");
        let rows = |steps: [isize; D], beyond: bool| {
            groups.iter().enumerate().flat_map(move |(group, fields)| {
                let depth = depth(group) as isize;
                fields.iter().flat_map(move |field| {
                    slab(domain, steps, depth, beyond).map(move |row| field.row(row))
                })
            })
        };
        let [sends, receives] = &mut *self.messages.lock().unwrap_or_else(PoisonError::into_inner);
        for ((&steps, send), receive) in self.directions.iter().zip(&mut *sends).zip(&mut *receives)
        {
            let length = rows(steps, false).map(size_of_val).sum();
            send.bytes.resize(length, 0);
            receive.bytes.resize(length, 0);
            let mut rest = send.bytes.as_mut_slice();
            for row in rows(steps, false) {
                let bytes;
                (bytes, rest) = rest.split_at_mut(size_of_val(row));
                for (bytes, cell) in bytes.chunks_exact_mut(size_of::<T>()).zip(row) {
                    bytes.copy_from_slice(bytemuck::bytes_of(&cell.get()));
                }
            }
        }
        domain.partition.peers().exchange(sends, receives, meanwhile);
        for (&steps, receive) in self.directions.iter().zip(&*receives) {
            let mut rest = receive.bytes.as_slice();
            for row in rows(steps, true) {
                let bytes;
                (bytes, rest) = rest.split_at(size_of_val(row));
                for (bytes, cell) in bytes.chunks_exact(size_of::<T>()).zip(row) {
                    cell.set(bytemuck::pod_read_unaligned(bytes));
                }
            }
        }
    }
}

/// The rows next to a neighbour: those owned, or those `beyond` them. Along an axis on which the
/// neighbour is level with this rank, the ghosts go along.
fn slab<const D: usize>(
    domain: &Domain<D>,
    steps: [isize; D],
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
