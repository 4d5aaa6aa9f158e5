//! The order in which a sweep visits the cells of one axis, and that axis's share of the pivots.
//!
//! The constants come from counting iterations to 1e-12 on periodic, walled and stretched grids.

use staggerflow_mesh::Real;

use crate::line::{End, Line};

/// `δ n`, for large `n`. From 4 to 8 the iterations change by less than a tenth.
const DAMPING: f64 = 4.5;
/// The part of its couplings that the seam, which has no later neighbour, takes into its pivot.
const SEAM_SHARE: f64 = 0.1;
/// That share for a coupling to another rank, which the sweep leaves out.
const CUT_SHARE: f64 = 0.2;

/// A sweep runs from one place towards both ends.
#[derive(Clone)]
pub(super) struct Order<T> {
    pub(super) first: usize,
    /// The last place of a line that wraps. Both its neighbours come before it.
    pub(super) seam: Option<usize>,
    /// The couplings below and above each place, or zero if that neighbour does not come earlier.
    pub(super) earlier: Vec<[T; 2]>,
    /// The rest of the couplings.
    pub(super) later: Vec<[T; 2]>,
    /// A cell's pivot is the sum of these over the axes.
    pub(super) pivots: Vec<T>,
}

impl<T: Real> Order<T> {
    pub(super) fn new(line: &Line<T>, first: usize, longest_axis: usize) -> Self {
        let count = line.len();
        let seam = (line.ends[0] == End::Wraps).then_some(count - 1);
        let turn = |place: usize| if Some(place) == seam { count } else { place.abs_diff(first) };
        let damping = DAMPING / (longest_axis as f64 + DAMPING);

        let mut order = Self { first, seam, earlier: vec![], later: vec![], pivots: vec![] };
        for place in 0..count {
            let couplings = [line.below[place], line.above[place]];
            let neighbors = [(place + count - 1) % count, (place + 1) % count];
            let only = |is_later: bool| {
                let is_kept = |side: usize| (turn(neighbors[side]) > turn(place)) == is_later;
                [0, 1].map(|side| if is_kept(side) { couplings[side] } else { T::zero() })
            };
            let (earlier, later) = (only(false), only(true));
            let outer = line.ends_at(place).map(|end| match end {
                End::Cut(coefficient) => CUT_SHARE * coefficient,
                _ => end.outer_coefficient(),
            });
            let mut pivot = (later[0] + later[1]).as_f64() + outer.sum::<f64>();
            pivot += damping * couplings[0].max(couplings[1]).as_f64();
            if Some(place) == seam {
                pivot += SEAM_SHARE * (earlier[0] + earlier[1]).as_f64();
            }
            order.earlier.push(earlier);
            order.later.push(later);
            // A lone cell has no couplings at all.
            order.pivots.push(T::of(pivot).max(T::min_positive_value()));
        }
        order
    }
}
