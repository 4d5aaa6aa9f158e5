//! Checks that end alike on every rank.

use staggerflow_mesh::Peers;

use crate::PoissonError;

pub(crate) fn is_so_anywhere(peers: &dyn Peers, is_so: bool) -> bool {
    let mut vote = [f64::from(is_so)];
    if peers.count() > 1 {
        peers.max(&mut vote);
    }
    vote[0] > 0.0
}

/// What the lowest rank that has found anything has found.
pub(crate) fn first_finding<const N: usize>(
    peers: &dyn Peers,
    own: Option<[f64; N]>,
) -> Option<[f64; N]> {
    if peers.count() == 1 {
        return own;
    }
    let rank = own.map_or(f64::NEG_INFINITY, |_| -(peers.rank() as f64));
    let mut first = [rank];
    peers.max(&mut first);
    first[0].is_finite().then(|| {
        let mut finding = own.filter(|_| first[0] == rank).unwrap_or([0.0; N]);
        peers.sum(&mut finding);
        finding
    })
}

pub(crate) fn require_lengths(
    peers: &dyn Peers,
    expected: usize,
    lengths: [usize; 2],
) -> Result<(), PoissonError> {
    let wrong = lengths.into_iter().find(|&length| length != expected);
    match first_finding(peers, wrong.map(|found| [expected as f64, found as f64])) {
        Some([expected, found]) => {
            Err(PoissonError::WrongLength { expected: expected as usize, found: found as usize })
        }
        None => Ok(()),
    }
}
