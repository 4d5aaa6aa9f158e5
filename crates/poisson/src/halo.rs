//! The layers of cells that a rank trades with its neighbours.

use std::array;

use staggerflow_mesh::{Message, Partition, Peers, Real, Side};

use crate::line::Line;

#[derive(Debug, Default)]
pub(crate) struct Halo {
    sides: Vec<Side>,
    sends: Vec<Message>,
    receives: Vec<Message>,
}

impl Halo {
    pub(crate) fn new<T: Real, const D: usize>(
        partition: &Partition<D>,
        lines: &[Line<T>; D],
    ) -> Self {
        let cell_count: usize = lines.iter().map(Line::len).product();
        let mut halo = Self::default();
        for &side in &Side::ALL[..2 * D] {
            let step = if side.is_high() { 1 } else { -1 };
            let steps = array::from_fn(|axis| if axis == side.axis() { step } else { 0 });
            if let Some(peer) = partition.neighbor(steps) {
                // The tag tells the two messages apart when one rank lies on both sides.
                let bytes = cell_count / lines[side.axis()].len() * size_of::<T>();
                halo.sides.push(side);
                halo.sends.push(Message::new(peer, side as u16, bytes));
                halo.receives.push(Message::new(peer, side.opposite() as u16, bytes));
            }
        }
        halo
    }

    /// Has `inside` set `result` while the layers travel, then adds the terms that reach across
    /// the cuts, each times a `factor` for its side and cell.
    pub(crate) fn apply<T: Real>(
        &mut self,
        peers: &dyn Peers,
        lines: &[Line<T>],
        vector: &[T],
        result: &mut [T],
        inside: impl Fn(&mut [T]),
        factor: impl Fn(Side, usize) -> T,
    ) {
        let layer = |side: Side| lines[side.axis()].layer(side.is_high(), vector.len());
        for (&side, message) in self.sides.iter().zip(&mut self.sends) {
            for (cell, bytes) in layer(side).zip(message.bytes.chunks_exact_mut(size_of::<T>())) {
                bytes.copy_from_slice(bytemuck::bytes_of(&vector[cell]));
            }
        }
        peers.exchange(&self.sends, &mut self.receives, &mut || inside(result));
        for (&side, message) in self.sides.iter().zip(&self.receives) {
            let end = lines[side.axis()].ends[usize::from(side.is_high())];
            let coefficient = T::of(end.outer_coefficient());
            for (cell, bytes) in layer(side).zip(message.bytes.chunks_exact(size_of::<T>())) {
                let beyond: T = bytemuck::pod_read_unaligned(bytes);
                result[cell] += factor(side, cell) * coefficient * (beyond - vector[cell]);
            }
        }
    }
}
