//! The exchange of values between ranks whose boxes touch.

use std::array;

use crate::{Message, Partition, Peers, box_indices};

/// A message to and from each neighbour of a rank. They are kept, so that an exchange allocates nothing.
#[doc(hidden)]
#[derive(Debug, Default)]
pub struct Halo {
    /// The steps along each axis to each neighbour.
    directions: Vec<[isize; 3]>,
    sends: Vec<Message>,
    receives: Vec<Message>,
}

impl Halo {
    /// `bytes` tells the room to make for each direction, or that it is left out.
    pub fn new<const D: usize>(
        partition: &Partition<D>,
        bytes: &dyn Fn([isize; 3]) -> Option<usize>,
    ) -> Self {
        // The tag tells two messages apart when one rank lies on both sides.
        let tag = |steps: [isize; D]| steps.iter().fold(0, |tag, step| 3 * tag + (step + 1) as u16);
        let mut halo = Self::default();
        for steps in box_indices(array::from_fn(|_| -1..2)).filter(|&steps| steps != [0; D]) {
            let direction = array::from_fn(|axis| steps.get(axis).copied().unwrap_or(0));
            if let Some((peer, bytes)) =
                partition.neighbor(steps).and_then(|peer| Some((peer, bytes(direction)?)))
            {
                halo.directions.push(direction);
                halo.sends.push(Message::new(peer, tag(steps), bytes));
                halo.receives.push(Message::new(peer, tag(steps.map(|step| -step)), bytes));
            }
        }
        halo
    }

    /// Sends each neighbour the bytes that `pack` appends for its direction, and runs `meanwhile` while they travel.
    pub fn exchange(
        &mut self,
        peers: &dyn Peers,
        pack: &dyn Fn([isize; 3], &mut Vec<u8>),
        meanwhile: &mut dyn FnMut(),
    ) {
        for ((&direction, send), receive) in
            self.directions.iter().zip(&mut self.sends).zip(&mut self.receives)
        {
            send.bytes.clear();
            pack(direction, &mut send.bytes);
            receive.bytes.resize(send.bytes.len(), 0);
        }
        peers.exchange(&self.sends, &mut self.receives, meanwhile);
    }

    /// What the last exchange has brought from each direction.
    pub fn received(&self) -> impl Iterator<Item = ([isize; 3], &[u8])> {
        self.directions.iter().copied().zip(self.receives.iter().map(|message| &message.bytes[..]))
    }
}
