use std::hash::{DefaultHasher, Hash, Hasher};
use std::ops::Range;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::{env, fmt};

use mpi::Threading;
use mpi::collective::SystemOperation;
use mpi::environment::Universe;
use mpi::request::WaitGuard;
use mpi::topology::SimpleCommunicator;
use mpi::traits::{Communicator, CommunicatorCollectives, Destination, Root, Source};
use staggerflow_mesh::{Message, Peers};

/// MPI counts in an `int`, and Linux moves less than 2 GiB in one call, so longer messages go in pieces.
const LONGEST_PIECE: u64 = 1 << 30;
const SHORTEST_PIECE: u64 = size_of::<f64>() as u64;
const PIECE_VARIABLE: &str = "STAGGERFLOW_MESSAGE_BYTES";

/// Why MPI could not be started.
#[derive(Debug, Clone, Copy, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum MpiError {
    /// MPI starts only once in a process.
    #[error("MPI has been started already")]
    AlreadyStarted,
    /// The library cannot be called from the threads of a pool, even one at a time.
    #[error("this MPI library lacks MPI_THREAD_SERIALIZED")]
    NoThreads,
    /// The variable that limits the length of a message has no valid value on some rank.
    #[error("{PIECE_VARIABLE} must be a whole number from {SHORTEST_PIECE} to {LONGEST_PIECE}")]
    MessageBytes,
}

/// All the ranks of an MPI job.
///
/// MPI ends when the last reference is dropped, which should be on the thread that started it. If
/// that is during a panic, the whole job is aborted, since the other ranks would wait for ever.
pub struct World {
    _universe: Universe,
    rank: usize,
    count: usize,
    threads: usize,
    /// The most bytes of one call.
    piece: usize,
    /// Held during every call, as MPI was promised. It also keeps the input of a reduction.
    turn: Mutex<Vec<f64>>,
}

impl World {
    /// Starts MPI. Messages go in pieces of 1 GiB, or of the least `STAGGERFLOW_MESSAGE_BYTES` in any rank's environment.
    ///
    /// # Errors
    /// If it was started before, it cannot be used with threads, or that variable is invalid.
    pub fn start() -> Result<Arc<Self>, MpiError> {
        let (universe, threading) = mpi::initialize_with_threading(Threading::Serialized)
            .ok_or(MpiError::AlreadyStarted)?;
        if threading < Threading::Serialized {
            return Err(MpiError::NoThreads);
        }
        let world = universe.world();
        let (rank, count, threads) =
            (world.rank() as usize, world.size() as usize, own_cores(&world));
        let piece = common_piece(&world).ok_or(MpiError::MessageBytes)?;
        Ok(Arc::new(Self {
            _universe: universe,
            rank,
            count,
            threads,
            piece,
            turn: Mutex::default(),
        }))
    }

    /// The size for this rank's rayon pool: its cores, divided among the ranks that share them.
    pub fn threads(&self) -> usize {
        self.threads
    }

    fn take_turn(&self) -> (MutexGuard<'_, Vec<f64>>, SimpleCommunicator) {
        (self.turn.lock().unwrap_or_else(PoisonError::into_inner), SimpleCommunicator::world())
    }

    fn reduce(&self, values: &mut [f64], operation: SystemOperation) {
        let (mut own, world) = self.take_turn();
        for values in values.chunks_mut(self.piece / size_of::<f64>()) {
            values.clone_into(&mut own);
            world.all_reduce_into(own.as_slice(), values, operation);
        }
    }
}

fn common_piece(world: &SimpleCommunicator) -> Option<usize> {
    let given = env::var(PIECE_VARIABLE).map_or(Ok(LONGEST_PIECE), |text| text.trim().parse());
    let (own, mut least) = (given.ok().filter(|&bytes| bytes <= LONGEST_PIECE).unwrap_or(0), 0_u64);
    world.all_reduce_into(&own, &mut least, SystemOperation::min());
    (least >= SHORTEST_PIECE).then_some(least as usize)
}

fn own_cores(world: &SimpleCommunicator) -> usize {
    // Where the system does not tell, all ranks of a machine count as sharing all its cores.
    let status = std::fs::read_to_string("/proc/self/status").unwrap_or_default();
    let mut hasher = DefaultHasher::new();
    status.lines().find(|line| line.starts_with("Cpus_allowed_list")).hash(&mut hasher);

    let (machine, own) = (world.split_shared(0), hasher.finish());
    let mut all = vec![0_u64; machine.size() as usize];
    machine.all_gather_into(&own, all.as_mut_slice());
    let cores = std::thread::available_parallelism().map_or(1, usize::from);
    (cores / all.iter().filter(|&&other| other == own).count()).max(1)
}

impl Peers for World {
    fn rank(&self) -> usize {
        self.rank
    }

    fn count(&self) -> usize {
        self.count
    }

    fn sum(&self, values: &mut [f64]) {
        self.reduce(values, SystemOperation::sum());
    }

    fn max(&self, values: &mut [f64]) {
        self.reduce(values, SystemOperation::max());
    }

    fn broadcast(&self, root: usize, bytes: &mut Vec<u8>) {
        let (_turn, world) = self.take_turn();
        let (root, mut length) = (world.process_at_rank(root as i32), bytes.len() as u64);
        root.broadcast_into(&mut length);
        bytes.resize(length as usize, 0);
        // An empty vector has no piece, which is as well: Open MPI takes its address for MPI_IN_PLACE.
        bytes.chunks_mut(self.piece).for_each(|piece| root.broadcast_into(piece));
    }

    fn exchange(&self, sends: &[Message], receives: &mut [Message], meanwhile: &mut dyn FnMut()) {
        let (_turn, world) = self.take_turn();
        let round = |start: usize| Round { world: &world, start, length: self.piece };
        round(0).post(sends, receives, meanwhile);
        let longest = sends.iter().chain(&*receives).map(|message| message.bytes.len()).max();
        for start in (self.piece..longest.unwrap_or(0)).step_by(self.piece) {
            round(start).post(sends, receives, &mut || ());
        }
    }
}

/// The piece of one number, of every message that has it. MPI keeps the pieces of a message in order.
struct Round<'a> {
    world: &'a SimpleCommunicator,
    start: usize,
    length: usize,
}

impl Round<'_> {
    /// An empty message has one piece.
    fn piece(&self, message: &Message) -> Option<Range<usize>> {
        let end = message.bytes.len().min(self.start + self.length);
        (self.start == 0 || self.start < end).then_some(self.start..end)
    }

    /// Each request lives in a frame of its own, so that an exchange allocates nothing.
    fn post(&self, sends: &[Message], receives: &mut [Message], meanwhile: &mut dyn FnMut()) {
        mpi::request::scope(|scope| {
            if let Some((message, receives)) = receives.split_first_mut() {
                let (peer, tag) =
                    (self.world.process_at_rank(message.peer as i32), message.tag.into());
                let piece = self.piece(message).map(|piece| &mut message.bytes[piece]);
                let _wait = piece.map(|bytes| {
                    WaitGuard::from(peer.immediate_receive_into_with_tag(scope, bytes, tag))
                });
                self.post(sends, receives, meanwhile);
            } else if let Some((message, sends)) = sends.split_first() {
                let (peer, tag) =
                    (self.world.process_at_rank(message.peer as i32), message.tag.into());
                let piece = self.piece(message).map(|piece| &message.bytes[piece]);
                let _wait = piece
                    .map(|bytes| WaitGuard::from(peer.immediate_send_with_tag(scope, bytes, tag)));
                self.post(sends, &mut [], meanwhile);
            } else {
                meanwhile();
            }
        });
    }
}

impl Drop for World {
    fn drop(&mut self) {
        if std::thread::panicking() {
            SimpleCommunicator::world().abort(101);
        }
    }
}

impl fmt::Debug for World {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("World").field("rank", &self.rank).field("count", &self.count).finish()
    }
}
