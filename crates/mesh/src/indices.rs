use std::ops::Range;

/// Every index in a box, with the first axis changing fastest.
#[inline]
pub fn box_indices<I, const D: usize>(ranges: [Range<I>; D]) -> impl Iterator<Item = [I; D]>
where
    I: num_traits::PrimInt,
{
    let is_empty = ranges.iter().any(|range| range.is_empty());
    let first = (!is_empty).then(|| std::array::from_fn(|axis| ranges[axis].start));
    std::iter::successors(first, move |previous: &[I; D]| {
        let mut index = *previous;
        for axis in 0..D {
            index[axis] = index[axis] + I::one();
            if index[axis] < ranges[axis].end {
                return Some(index);
            }
            index[axis] = ranges[axis].start;
        }
        None
    })
}
