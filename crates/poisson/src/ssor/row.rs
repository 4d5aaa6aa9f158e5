//! A sweep along one row: a vectorised part from the other rows, then a recurrence.

use staggerflow_mesh::Real;

use crate::line::Line;

/// Keeps the divisions of one row for the next, which on a uniform grid has the same pivots.
#[derive(Clone)]
pub(super) struct RowSolver<T> {
    /// The share of the pivots, from the other axes, that the tables are for.
    row_pivot: T,
    inverse_pivots: Vec<T>,
    /// The couplings along x over the pivots.
    from_below: Vec<T>,
    from_above: Vec<T>,
}

impl<T: Real> RowSolver<T> {
    pub(super) fn new(length: usize) -> Self {
        let table = vec![T::zero(); length];
        Self {
            row_pivot: T::nan(),
            inverse_pivots: table.clone(),
            from_below: table.clone(),
            from_above: table,
        }
    }

    /// Sets `row`, or on the way back adds to it, from the cells already visited: those of this
    /// row, and the `known` rows with their couplings.
    #[inline(always)]
    pub(super) fn relax(
        &mut self,
        line: &Line<T>,
        pivots: &[T],
        row_pivot: T,
        is_forward: bool,
        known: &[(T, &[T])],
        row: &mut [T],
    ) {
        if row_pivot != self.row_pivot {
            self.row_pivot = row_pivot;
            combine(&mut self.inverse_pivots, pivots, pivots, |_, own, _| {
                (own + row_pivot).recip()
            });
            combine(&mut self.from_below, &self.inverse_pivots, &line.below, |_, a, b| a * b);
            combine(&mut self.from_above, &self.inverse_pivots, &line.above, |_, a, b| a * b);
        }
        let (inverse, last) = (&self.inverse_pivots, row.len() - 1);
        for (index, &(coupling, values)) in known.iter().enumerate() {
            if is_forward && index == 0 {
                combine(row, inverse, values, |_, inverse, value| coupling * inverse * value);
            } else {
                combine(row, inverse, values, |sum, inverse, value| {
                    sum + coupling * inverse * value
                });
            }
        }
        // The last terms are those across the seam, and zero if there is none.
        if is_forward {
            recur::<T, true>(row, &self.from_below);
            row[last] += self.from_above[last] * row[0];
        } else {
            recur::<T, false>(row, &self.from_above);
            row[0] += self.from_below[0] * row[last];
        }
    }
}

#[inline(always)]
fn combine<T: Copy>(target: &mut [T], left: &[T], right: &[T], function: impl Fn(T, T, T) -> T) {
    for ((target, &left), &right) in target.iter_mut().zip(left).zip(right) {
        *target = function(*target, left, right);
    }
}

/// `values[i] += factors[i] × values[i ∓ 1]`, in turn from one end.
///
/// Each value waits on the one before, which leaves the processor idle. So the last of every four
/// is reached in one jump, and the other three are filled in while the next jump goes on.
#[inline(never)]
fn recur<T: Real, const ASCENDS: bool>(values: &mut [T], factors: &[T]) {
    let [a, b, c, d] = if ASCENDS { [0, 1, 2, 3] } else { [3, 2, 1, 0] };
    let jump = |carried: T, (v, f): (&mut [T; 4], &[T; 4])| {
        let offset = v[d] + f[d] * (v[c] + f[c] * (v[b] + f[b] * v[a]));
        v[d] = offset + (f[a] * f[b]) * (f[c] * f[d]) * carried;
        v[a] += f[a] * carried;
        v[b] += f[b] * v[a];
        v[c] += f[c] * v[b];
        v[d]
    };
    let step = |carried: T, (value, &factor): (&mut T, &T)| {
        *value += factor * carried;
        *value
    };
    let ((blocks, rest), (block_factors, rest_factors)) =
        (values.as_chunks_mut(), factors.as_chunks());
    let (blocks, rest) = (blocks.iter_mut().zip(block_factors), rest.iter_mut().zip(rest_factors));
    if ASCENDS {
        rest.fold(blocks.fold(T::zero(), jump), step);
    } else {
        blocks.rfold(rest.rfold(T::zero(), step), jump);
    }
}
