use std::fmt;
use std::hash::{DefaultHasher, Hash, Hasher};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use mpi::Threading;
use mpi::collective::SystemOperation;
use mpi::environment::Universe;
use mpi::request::WaitGuard;
use mpi::topology::SimpleCommunicator;
use mpi::traits::{Communicator, CommunicatorCollectives, Destination, Root, Source};
use staggerflow_mesh::{Message, Peers};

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
    /// Held during every call, as MPI was promised. It also keeps the input of a reduction.
    turn: Mutex<Vec<f64>>,
}

impl World {
    /// Starts MPI.
    ///
    /// # Errors
    /// If it was started before, or cannot be used with threads.
    pub fn start() -> Result<Arc<Self>, MpiError> {
        let (universe, threading) = mpi::initialize_with_threading(Threading::Serialized)
            .ok_or(MpiError::AlreadyStarted)?;
        if threading < Threading::Serialized {
            return Err(MpiError::NoThreads);
        }
        let world = universe.world();
        let (rank, count, threads) =
            (world.rank() as usize, world.size() as usize, own_cores(&world));
        Ok(Arc::new(Self { _universe: universe, rank, count, threads, turn: Mutex::default() }))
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
        values.clone_into(&mut own);
        world.all_reduce_into(own.as_slice(), values, operation);
    }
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
        // The address of an empty vector is 1, which Open MPI takes for MPI_IN_PLACE.
        if length > 0 {
            root.broadcast_into(bytes.as_mut_slice());
        }
    }

    fn exchange(&self, sends: &[Message], receives: &mut [Message], meanwhile: &mut dyn FnMut()) {
        let (_turn, world) = self.take_turn();
        post(&world, sends, receives, meanwhile);
    }
}

/// Each request lives in a frame of its own, so that an exchange allocates nothing.
fn post(
    world: &SimpleCommunicator,
    sends: &[Message],
    receives: &mut [Message],
    meanwhile: &mut dyn FnMut(),
) {
    if let Some((Message { peer, tag, bytes, .. }, receives)) = receives.split_first_mut() {
        mpi::request::scope(|scope| {
            let peer = world.process_at_rank(*peer as i32);
            let request =
                peer.immediate_receive_into_with_tag(scope, bytes.as_mut_slice(), (*tag).into());
            let _wait = WaitGuard::from(request);
            post(world, sends, receives, meanwhile);
        });
    } else if let Some((Message { peer, tag, bytes, .. }, sends)) = sends.split_first() {
        mpi::request::scope(|scope| {
            let peer = world.process_at_rank(*peer as i32);
            let _wait = WaitGuard::from(peer.immediate_send_with_tag(
                scope,
                bytes.as_slice(),
                (*tag).into(),
            ));
            post(world, sends, &mut [], meanwhile);
        });
    } else {
        meanwhile();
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
