//! A pass along an axis that is cut among ranks.
//!
//! The ranks along that axis take turns as the owner of a batch. The others send it their parts of
//! its lines, and get the results back. That goes in rounds, so that messages stay in the cache, and
//! no rank ever holds more than a few whole lines.

use std::array;
use std::ops::Range;
use std::sync::{Mutex, MutexGuard, PoisonError};

use staggerflow_engine::Pack;
use staggerflow_mesh::{Location, Message, Partition, Peers, Real};

use super::plan::{Pass, Plan};
use crate::tiles::crew::{Crew, Scratch};
use crate::tiles::lines::{Lines, Order, Values};

/// About what a rank sends in a round.
const ROUND_BYTES: usize = 512 << 10;
/// Apart from the tags of halos.
pub(super) const TAG: u16 = 64;

/// The ranks whose boxes follow each other along an axis.
#[derive(Clone)]
pub(super) struct Transpose {
    /// The cells of each along it.
    shares: Vec<Range<usize>>,
    /// This rank's place among them.
    own: usize,
    /// The rows of a tile that has only this rank's part of the lines.
    own_rows: Vec<usize>,
    /// The batches that a rank owns in a round.
    turn: usize,
    /// The bytes of a batch for each cell along the axis.
    cell_bytes: usize,
    /// For each other rank: its batches in this rank's cells, and this rank's batches in its cells.
    theirs: Vec<Message>,
    ours: Vec<Message>,
}

/// The ranks whose boxes are in line with this one's along an axis, with their cells along it.
pub(super) fn ranks_along<const D: usize>(
    partition: &Partition<D>,
    axis: usize,
) -> Vec<(usize, Range<usize>)> {
    let own = partition.share(Location::Center);
    let in_line = |rank: usize| {
        let share = partition.share_of(rank, Location::Center);
        (0..D).all(|a| a == axis || share[a] == own[a]).then(|| (rank, share[axis].clone()))
    };
    (0..partition.peers().count()).filter_map(in_line).collect()
}

impl Transpose {
    pub(super) fn new<T: Real, const D: usize>(
        partition: &Partition<D>,
        plan: &Plan<T>,
        pass: &Pass,
    ) -> Option<Self> {
        let (axis, parts) = (pass.batching.along, partition.parts());
        let own = partition.share(Location::Center);
        let (ranks, shares): (Vec<_>, Vec<_>) = ranks_along(partition, axis).into_iter().unzip();
        let (cell_bytes, length) =
            (pass.batching.width * size_of::<T>(), plan.order(pass).before.len());
        let most = pass.batching.count(plan.cells()).div_ceil(parts[axis]);
        let turn = (ROUND_BYTES / (cell_bytes * length)).clamp(1, most);
        let [theirs, ours] = array::from_fn(|is_ours| {
            let others = ranks.iter().zip(&shares).filter(|(_, share)| **share != own[axis]);
            let message = |(&rank, share): (&usize, &Range<usize>)| {
                Message::new(rank, TAG, turn * cell_bytes * [&own[axis], share][is_ours].len())
            };
            others.map(message).collect()
        });
        let (own, own_rows) =
            (shares.iter().position(|share| *share == own[axis])?, (0..own[axis].len()).collect());
        (parts[axis] > 1).then_some(Self { shares, own, own_rows, turn, cell_bytes, theirs, ours })
    }

    /// Returns whether the batches that this rank owned were finite.
    pub(super) fn run<T: Real, P: Pack<Scalar = T>>(
        &mut self,
        (plan, pass, shift): (&Plan<T>, &Pass, f64),
        (crew, peers): (&Crew<T>, &dyn Peers),
        values: &mut Values<'_, T>,
    ) -> bool {
        let (mut theirs, mut ours) =
            (std::mem::take(&mut self.theirs), std::mem::take(&mut self.ours));
        let (count, per_round) = (pass.batching.count(values.cells), self.turn * self.shares.len());
        let is_finite = Mutex::new(true);
        for first in (0..count).step_by(per_round) {
            let batches = |places: Range<usize>| {
                let [start, end] =
                    [places.start, places.end].map(|place| count.min(first + place * self.turn));
                (pass.batching, start..end)
            };
            let trade = |values: &mut Values<'_, T>, messages: &mut [Message], is_sent: bool| {
                let messages = Mutex::new(messages);
                values.for_each_batch(
                    batches(0..self.shares.len()),
                    crew,
                    &|number, lines, scratch| {
                        self.trade::<T, P>(
                            (plan, pass),
                            (number - first, is_sent),
                            lines,
                            scratch,
                            &messages,
                        );
                    },
                );
            };
            trade(values, &mut theirs, true);
            peers.exchange(&theirs, &mut ours, &mut || ());
            let messages = Mutex::new(ours.as_mut_slice());
            values.for_each_batch(
                batches(self.own..self.own + 1),
                crew,
                &|number, lines, scratch| {
                    if !self.own::<T, P>(
                        (plan, pass, shift),
                        number % self.turn,
                        lines,
                        scratch,
                        &messages,
                    ) {
                        *locked(&is_finite) = false;
                    }
                },
            );
            peers.exchange(&ours, &mut theirs, &mut || ());
            trade(values, &mut theirs, false);
        }
        (self.theirs, self.ours) = (theirs, ours);
        *locked(&is_finite)
    }

    /// Moves this rank's part of a batch of the round into its owner's message, or back out of it.
    fn trade<T: Real, P: Pack<Scalar = T>>(
        &self,
        (plan, pass): (&Plan<T>, &Pass),
        (number, is_sent): (usize, bool),
        mut lines: Lines<'_, T>,
        scratch: &mut Scratch<T>,
        messages: &Mutex<&mut [Message]>,
    ) {
        let (owner, height) = (number / self.turn, self.own_rows.len());
        if owner == self.own {
            return;
        }
        let rows = plan.groups(pass, lines.count) * height;
        if is_sent {
            lines.gather(&mut scratch.rows::<P>()[..rows], height, &self.own_rows);
        }
        {
            let tile: &mut [u8] =
                bytemuck::cast_slice_mut(&mut scratch.values()[..rows * plan.group]);
            let message = &mut locked(messages)[owner - usize::from(owner > self.own)];
            let bytes =
                &mut message.bytes[number % self.turn * self.cell_bytes * height..][..tile.len()];
            if is_sent { bytes.copy_from_slice(tile) } else { tile.copy_from_slice(bytes) }
        }
        if !is_sent {
            lines.scatter(&mut scratch.rows::<P>()[..rows], height, &self.own_rows);
        }
    }

    /// Does the pass on one of this rank's batches, and leaves the others' results in their messages.
    fn own<T: Real, P: Pack<Scalar = T>>(
        &self,
        (plan, pass, shift): (&Plan<T>, &Pass, f64),
        number: usize,
        mut lines: Lines<'_, T>,
        scratch: &mut Scratch<T>,
        messages: &Mutex<&mut [Message]>,
    ) -> bool {
        let (Order { before, after }, own) = (plan.order(pass), &self.shares[self.own]);
        let (height, groups) = (before.len(), plan.groups(pass, lines.count));
        let copy_others = |scratch: &mut Scratch<T>, rows: &[usize], is_result: bool| {
            let (tile, row_bytes) =
                (bytemuck::cast_slice_mut::<T, u8>(scratch.values()), size_of::<[P; 2]>());
            let others = self.shares.iter().filter(|share| *share != own);
            for (share, message) in others.zip(locked(messages).iter_mut()) {
                let parts = message.bytes[number * self.cell_bytes * share.len()..]
                    .chunks_exact_mut(share.len() * row_bytes);
                for (group, part) in parts.take(groups).enumerate() {
                    for (bytes, row) in
                        part.chunks_exact_mut(size_of::<[P; 2]>()).zip(&rows[share.clone()])
                    {
                        let row =
                            &mut tile[(group * height + row) * row_bytes..][..size_of::<[P; 2]>()];
                        if is_result {
                            bytes.copy_from_slice(row)
                        } else {
                            row.copy_from_slice(bytes)
                        }
                    }
                }
            }
        };
        copy_others(scratch, before, false);
        let (tile, spare) = scratch.rows::<P>().split_at_mut(groups * height);
        lines.gather(tile, height, &before[own.clone()]);
        let is_finite = plan.work((pass, shift), &lines, tile, spare);
        lines.scatter(tile, height, &after[own.clone()]);
        copy_others(scratch, after, true);
        is_finite
    }
}

fn locked<V>(mutex: &Mutex<V>) -> MutexGuard<'_, V> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
