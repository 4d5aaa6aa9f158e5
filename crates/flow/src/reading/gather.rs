//! Streams a field to rank zero a layer at a time, so that no rank holds all of it.

use std::array;
use std::ops::Range;

use staggerflow_mesh::{Location, Message, Real, box_indices};

use super::Snapshot;
use crate::error::FlowError;
use crate::quantity::Quantity;

/// Halo messages have smaller tags.
const READY_TAG: u16 = 100;
const VALUES_TAG: u16 = 101;

type Fill<'a, const D: usize> = &'a mut dyn FnMut([usize; D], &mut [f64]);

impl<T: Real, const D: usize> Snapshot<'_, T, D> {
    pub(crate) fn gather(
        &self,
        quantity: Quantity,
        sink: &mut dyn FnMut(&[f64]),
    ) -> Result<(), FlowError> {
        self.equations.sweeper.check_device()?;
        self.require(quantity)?;
        self.gather_with(quantity.location(), 1, &mut self.reader(quantity), sink);
        Ok(())
    }

    pub(crate) fn gather_with(
        &self,
        location: Location,
        components: usize,
        fill: &mut dyn FnMut([usize; D], &mut [f64]),
        sink: &mut dyn FnMut(&[f64]),
    ) {
        let mut layer = self.grid().shape(location).map(|count| 0..count);
        let mut values = Vec::new();
        for index in layer[D - 1].clone() {
            layer[D - 1] = index..index + 1;
            self.collect(location, components, &layer, fill, &mut values);
            if !values.is_empty() {
                sink(&values);
            }
        }
    }

    pub(crate) fn layer(
        &self,
        quantity: Quantity,
        axis: usize,
        index: usize,
    ) -> Result<Vec<f64>, FlowError> {
        self.equations.sweeper.check_device()?;
        self.require(quantity)?;
        let mut layer = self.grid().shape(quantity.location()).map(|count| 0..count);
        match layer.get_mut(axis).filter(|all| all.contains(&index)) {
            Some(range) => *range = index..index + 1,
            None => return Err(FlowError::Outside(vec![index as f64])),
        }
        let mut values = Vec::new();
        self.collect(quantity.location(), 1, &layer, &mut self.reader(quantity), &mut values);
        Ok(values)
    }

    fn reader(&self, quantity: Quantity) -> impl FnMut([usize; D], &mut [f64]) {
        move |start, out| self.read_owned(quantity, start, out)
    }

    /// Brings a box of values to rank zero.
    fn collect(
        &self,
        location: Location,
        components: usize,
        wanted: &[Range<usize>; D],
        fill: Fill<'_, D>,
        values: &mut Vec<f64>,
    ) {
        let (partition, peers) = (self.partition(), self.partition().peers());
        // A rank's rows in the box, their length, and their total length.
        let part = |rank: usize| {
            let share = partition.share_of(rank, location);
            let mut part: [Range<usize>; D] = array::from_fn(|a| {
                share[a].start.max(wanted[a].start)..share[a].end.min(wanted[a].end)
            });
            let (len, total) = (part[0].len() * components, count(&part) * components);
            part[0].end = part[0].start + 1;
            (total > 0).then(|| (box_indices(part), len, total))
        };

        if peers.rank() > 0 {
            let Some((starts, len, total)) = part(peers.rank()) else { return };
            let mut own = vec![0.0; total];
            starts.zip(own.chunks_mut(len)).for_each(|(start, row)| fill(start, row));
            let mut message = Message::new(0, VALUES_TAG, 0);
            message.bytes = bytemuck::cast_slice(&own).to_vec();
            // Unasked messages would pile up on rank zero.
            peers.exchange(&[], &mut [Message::new(0, READY_TAG, 0)], &mut || ());
            return peers.exchange(&[message], &mut [], &mut || ());
        }
        values.resize(count(wanted) * components, 0.0);
        for rank in 0..peers.count() {
            let Some((starts, len, total)) = part(rank) else { continue };
            let mut received = [Message::new(
                rank,
                VALUES_TAG,
                if rank > 0 { total * size_of::<f64>() } else { 0 },
            )];
            if rank > 0 {
                peers.exchange(&[Message::new(rank, READY_TAG, 0)], &mut received, &mut || ());
            }
            let mut rows = received[0].bytes.chunks(len * size_of::<f64>());
            for start in starts {
                let offset =
                    (0..D).rev().fold(0, |at, a| at * wanted[a].len() + start[a] - wanted[a].start);
                let row = &mut values[offset * components..][..len];
                match rows.next() {
                    Some(bytes) => bytemuck::cast_slice_mut(row).copy_from_slice(bytes),
                    None => fill(start, row),
                }
            }
        }
    }
}

fn count(ranges: &[Range<usize>]) -> usize {
    ranges.iter().map(ExactSizeIterator::len).product()
}
