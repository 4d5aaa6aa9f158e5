//! Puts the points of a file in their order around each element of a shape. They may be listed around it, as in
//! Selig's layout, or along each of its two sides in turn, as in Lednicer's.

use super::broken;
use crate::GeometryError;
use crate::vector::{minus, norm};

pub(super) type Point = [f64; 2];

/// A side runs along at least this part of the chord.
const WHOLE_CHORD: f64 = 0.8;

/// `chains` are the runs of points that the file sets apart. None is empty.
pub(super) fn of(chains: Vec<Vec<Point>>) -> Result<Vec<Vec<Point>>, GeometryError> {
    let mut points = chains.concat();
    if let Some(first_side) = declared_side(&points)? {
        points.remove(0);
        points[..first_side].reverse();
        return Ok(vec![points]);
    }
    let mut loops: Vec<Vec<Point>> = Vec::new();
    for chain in chains {
        let unjoined = match loops.last_mut() {
            Some(last) => join(last, chain),
            None => Some(chain),
        };
        loops.extend(unjoined);
    }
    loops.iter_mut().for_each(|points| turn_first_side(points));
    Ok(loops.iter().flat_map(|points| split_where_closed(points)).collect())
}

/// The number of points on the first side, if the first point is really Lednicer's two counts.
fn declared_side(points: &[Point]) -> Result<Option<usize>, GeometryError> {
    let Some((&counts @ [upper, lower], rest)) = points.split_first() else { return Ok(None) };
    let are_whole = counts.iter().all(|count| *count >= 2.0 && count.fract() == 0.0);
    let is_far_off = rest.iter().all(|[x, y]| x.abs().max(y.abs()) < 0.75 * upper.min(lower));
    let runs_on = |side: &[Point]| {
        let [first, last] = [side[0][0], side[side.len() - 1][0]];
        side.iter().all(|point| point[0] <= last) && first < last
    };
    if are_whole && upper + lower == rest.len() as f64 && runs_on(&rest[..upper as usize]) {
        Ok(Some(upper as usize))
    } else if are_whole && is_far_off && rest.len() > 8 {
        Err(broken(format!("it declares {upper} and {lower} points, and has {}", rest.len())))
    } else {
        Ok(None)
    }
}

fn distance(a: Point, b: Point) -> f64 {
    norm(minus(a, b))
}

fn ends(chain: &[Point]) -> [Point; 2] {
    [chain[0], chain[chain.len() - 1]]
}

/// The way from its last point to its first, unless that is much like any other of its segments.
fn opening(chain: &[Point]) -> Option<f64> {
    let longest = chain.windows(2).map(|pair| distance(pair[0], pair[1])).fold(0.0, f64::max);
    Some(distance(ends(chain)[0], ends(chain)[1])).filter(|&gap| gap > 1.5 * longest)
}

/// Adds a chain to the one before it if they are parts of one element, and returns it otherwise.
fn join(first: &mut Vec<Point>, mut second: Vec<Point>) -> Option<Vec<Point>> {
    if first.len() >= 3 && second.len() >= 3 {
        let gap = opening(first).or(opening(&second)).unwrap_or(0.0);
        let link = |[a, b]: [usize; 2]| distance(ends(first)[a], ends(&second)[b]);
        let step =
            distance(first[first.len() - 2], ends(first)[1]).max(distance(second[0], second[1]));
        if gap == 0.0 || link([1, 0]) > 2.0 * step {
            let ways = [[1, 0], [0, 0], [1, 1], [0, 1]].into_iter();
            let way = ways
                .min_by(|&a, &b| link(a).total_cmp(&link(b)))
                .filter(|&way| link(way) < 0.1 * gap);
            let Some([own, other]) = way else { return Some(second) };
            if own == 0 {
                first.reverse();
            }
            if other == 1 {
                second.reverse();
            }
        }
    }
    first.append(&mut second);
    None
}

/// Two sides that run the same way along x, with a jump back between them, make a loop once the first is turned.
fn turn_first_side(points: &mut [Point]) {
    let (least, greatest) = points
        .iter()
        .fold((f64::MAX, f64::MIN), |(least, most), [x, _]| (least.min(*x), most.max(*x)));
    let run = |from: usize, to: usize| (points[to][0] - points[from][0]) / (greatest - least);
    let is_jump_back = |&at: &usize| {
        let way = run(0, at - 1).signum();
        let is_side = |side: &[Point]| {
            side.windows(2).all(|pair| way * (pair[1][0] - pair[0][0]) > -0.02 * (greatest - least))
        };
        [run(0, at - 1), -run(at - 1, at), run(at, points.len() - 1)]
            .iter()
            .all(|part| way * part > WHOLE_CHORD)
            && is_side(&points[..at])
            && is_side(&points[at..])
    };
    if let Some(at) = (3..points.len().saturating_sub(2)).find(is_jump_back) {
        points[..at].reverse();
    }
}

/// An element ends where it comes back to its first point, if another follows.
fn split_where_closed(mut points: &[Point]) -> Vec<Vec<Point>> {
    let mut loops = Vec::new();
    while let Some(end) = (3..points.len().saturating_sub(3))
        .find(|&at| points[at] == points[0] && points[at - 1] != points[0])
    {
        loops.push(points[..=end].to_vec());
        points = &points[end + 1..];
    }
    loops.push(points.to_vec());
    loops
}
