//! Messages that are too long for one call of MPI. It runs alone, or under any launcher.

use staggerflow_mesh::{Message, Peers};

#[test]
#[ignore = "it takes 5 GB on each rank"]
fn over_two_gibibytes_arrive_whole() {
    let world = staggerflow_mpi::World::start().unwrap();
    let (rank, count, length) = (world.rank(), world.count(), (1 << 31) + 4099);
    let content = |of: usize| (0..length).map(move |at: usize| (at % 251 + of) as u8);
    let (mut sent, before) = (Message::new((rank + 1) % count, 7, 0), (rank + count - 1) % count);
    sent.bytes = content(rank).collect();
    let mut received = [Message::new(before, 7, length)];
    world.exchange(&[sent], &mut received, &mut || ());
    let [Message { mut bytes, .. }] = received;
    assert!(bytes.iter().copied().eq(content(before)));

    world.broadcast(0, &mut bytes);
    assert!(bytes.iter().copied().eq(content(count - 1)));
}
