use std::array;

#[inline]
pub(crate) fn minus<const D: usize>(a: [f64; D], b: [f64; D]) -> [f64; D] {
    array::from_fn(|i| a[i] - b[i])
}

/// `from + steps · step`.
#[inline]
pub(crate) fn along<const D: usize>(from: [f64; D], step: [f64; D], steps: f64) -> [f64; D] {
    array::from_fn(|i| from[i] + steps * step[i])
}

#[inline]
pub(crate) fn dot<const D: usize>(a: [f64; D], b: [f64; D]) -> f64 {
    (0..D).map(|i| a[i] * b[i]).sum()
}

#[inline]
pub(crate) fn norm<const D: usize>(a: [f64; D]) -> f64 {
    dot(a, a).sqrt()
}

#[inline]
pub(crate) fn cross(a: [f64; 3], b: [f64; 3]) -> [f64; 3] {
    [a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]]
}

/// A point of the plane or of space, with three coordinates.
#[inline]
pub(crate) fn padded<const D: usize>(a: [f64; D]) -> [f64; 3] {
    array::from_fn(|i| if i < D { a[i] } else { 0.0 })
}

pub(crate) fn is_finite(values: &[f64]) -> bool {
    values.iter().all(|value| value.is_finite())
}
