//! Peers that are threads of one process, so that distributed code is tested without MPI.

use std::collections::{HashMap, VecDeque};
use std::sync::{Arc, Condvar, Mutex};
use std::time::Duration;

use crate::{Message, Peers};

const COLLECTIVE_TAG: u16 = u16::MAX;
/// Turns a deadlock into a failed test.
const PATIENCE: Duration = Duration::from_secs(300);

/// Queues by sender, receiver and tag.
type Mail = HashMap<(usize, usize, u16), VecDeque<Vec<u8>>>;

#[derive(Debug)]
struct ThreadPeer {
    rank: usize,
    count: usize,
    post: Arc<(Mutex<Mail>, Condvar)>,
}

/// Runs `work` once for each of `count` ranks, each on its own thread, and returns the results.
pub fn on_thread_peers<R: Send>(count: usize, work: impl Fn(Arc<dyn Peers>) -> R + Sync) -> Vec<R> {
    let post = Arc::default();
    std::thread::scope(|scope| {
        let spawn = |rank| {
            let (peer, work) = (ThreadPeer { rank, count, post: Arc::clone(&post) }, &work);
            scope.spawn(move || work(Arc::new(peer)))
        };
        let threads: Vec<_> = (0..count).map(spawn).collect();
        threads.into_iter().map(|thread| thread.join().expect("a rank panicked")).collect()
    })
}

impl ThreadPeer {
    fn send(&self, peer: usize, tag: u16, bytes: &[u8]) {
        let mut mail = self.post.0.lock().expect("a rank panicked");
        mail.entry((self.rank, peer, tag)).or_default().push_back(bytes.to_vec());
        self.post.1.notify_all();
    }

    fn receive(&self, peer: usize, tag: u16) -> Vec<u8> {
        let key = (peer, self.rank, tag);
        let mail = self.post.0.lock().expect("a rank panicked");
        let is_empty = |mail: &mut Mail| mail.entry(key).or_default().is_empty();
        let (mut mail, _) =
            self.post.1.wait_timeout_while(mail, PATIENCE, is_empty).expect("a rank panicked");
        mail.entry(key).or_default().pop_front().expect("no message came")
    }

    fn reduce(&self, values: &mut [f64], combine: fn(f64, f64) -> f64) {
        (0..self.count)
            .for_each(|peer| self.send(peer, COLLECTIVE_TAG, bytemuck::cast_slice(values)));
        for peer in 0..self.count {
            let bytes = self.receive(peer, COLLECTIVE_TAG);
            for (value, theirs) in values.iter_mut().zip(bytes.chunks(size_of::<f64>())) {
                let theirs: f64 = bytemuck::pod_read_unaligned(theirs);
                *value = if peer == 0 { theirs } else { combine(*value, theirs) };
            }
        }
    }
}

impl Peers for ThreadPeer {
    fn rank(&self) -> usize {
        self.rank
    }

    fn count(&self) -> usize {
        self.count
    }

    fn sum(&self, values: &mut [f64]) {
        self.reduce(values, |a, b| a + b);
    }

    fn max(&self, values: &mut [f64]) {
        self.reduce(values, f64::max);
    }

    fn broadcast(&self, root: usize, bytes: &mut Vec<u8>) {
        if self.rank == root {
            (0..self.count).for_each(|peer| self.send(peer, COLLECTIVE_TAG, bytes));
        }
        *bytes = self.receive(root, COLLECTIVE_TAG);
    }

    fn exchange(&self, sends: &[Message], receives: &mut [Message], meanwhile: &mut dyn FnMut()) {
        sends.iter().for_each(|message| self.send(message.peer, message.tag, &message.bytes));
        meanwhile();
        for message in receives {
            message.bytes.copy_from_slice(&self.receive(message.peer, message.tag));
        }
    }
}
