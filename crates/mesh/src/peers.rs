use std::fmt::Debug;

/// Bytes on their way to or from another process.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Message {
    /// The rank at the other end.
    pub peer: usize,
    /// Tells apart the messages between one pair of ranks. It is below 2^15.
    pub tag: u16,
    /// The content. A message to be received has the expected length already.
    pub bytes: Vec<u8>,
}

impl Message {
    /// A message of `length` zero bytes.
    pub fn new(peer: usize, tag: u16, length: usize) -> Self {
        Self { peer, tag, bytes: vec![0; length] }
    }
}

/// The processes that share a grid, seen from one of them.
///
/// Every rank makes the collective calls (`sum`, `max`, `broadcast`) in the same order. A rank
/// makes one call at a time, though not always from the same thread.
pub trait Peers: Debug + Send + Sync {
    /// This process's number, from zero.
    fn rank(&self) -> usize;

    /// The number of processes.
    fn count(&self) -> usize;

    /// Replaces each value by its sum over all ranks, with the same bits on each.
    fn sum(&self, values: &mut [f64]);

    /// Replaces each value, which is not NaN, by the largest on any rank.
    fn max(&self, values: &mut [f64]);

    /// Replaces `bytes` by those of rank `root`, whatever their length.
    fn broadcast(&self, root: usize, bytes: &mut Vec<u8>);

    /// Starts all sends and receives, calls `meanwhile`, and waits for them to end.
    fn exchange(&self, sends: &[Message], receives: &mut [Message], meanwhile: &mut dyn FnMut());

    /// The problem of the lowest rank that has one, so that all ranks can stop together.
    fn first_problem(&self, own: Option<String>) -> Option<String> {
        let mut lowest = [if own.is_some() { -(self.rank() as f64) } else { f64::NEG_INFINITY }];
        self.max(&mut lowest);
        lowest[0].is_finite().then(|| {
            let mut bytes = own.unwrap_or_default().into_bytes();
            self.broadcast(-lowest[0] as usize, &mut bytes);
            String::from_utf8_lossy(&bytes).into_owned()
        })
    }
}

/// A process that has the grid to itself.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct Alone;

impl Peers for Alone {
    fn rank(&self) -> usize {
        0
    }

    fn count(&self) -> usize {
        1
    }

    fn sum(&self, _: &mut [f64]) {}

    fn max(&self, _: &mut [f64]) {}

    fn broadcast(&self, _: usize, _: &mut Vec<u8>) {}

    fn exchange(&self, _: &[Message], _: &mut [Message], meanwhile: &mut dyn FnMut()) {
        meanwhile();
    }
}
