//! Keeps decaying fields out of the subnormal numbers, on which many processors are a hundred times slower.
//!
//! The processor's own mode for that is undefined behaviour in Rust, so faint values are set to zero instead.

use staggerflow_mesh::Real;

use crate::device::Flush;
use crate::raw::{Buffer, Sweeper};
use crate::threads;

/// A field is flushed once in so many steps, which costs nothing to speak of.
pub const STEPS_PER_FLUSH: u64 = 256;
const VALUES_PER_TASK: usize = 1 << 15;

/// The size under which values count as zero in a field of this scale: about 1e-18 of it in `f32` and 1e-153 in
/// `f64`, where their squares would be subnormal. It is at least 3e-35 and 1e-300.
#[inline]
pub fn faintest<T: Real>(scale: f64) -> f64 {
    let [least, epsilon] = [T::min_positive_value(), T::epsilon()].map(T::as_f64);
    (8.0 * least.sqrt() * scale).max(least / epsilon.sqrt())
}

impl<T: Real, const D: usize> Sweeper<T, D> {
    /// Sets all values that are smaller than `floor` to zero. The ghosts must then be filled again.
    pub fn flush(&self, buffer: &Buffer<T>, floor: f64) {
        if self.is_on_device() {
            return self.visit(Flush(buffer, floor), self.whole());
        }
        let (floor, tasks) = (T::of(floor), buffer.cells().len().div_ceil(VALUES_PER_TASK));
        let flush = |task: usize| {
            for cell in buffer.cells().chunks(VALUES_PER_TASK).nth(task).unwrap_or_default() {
                cell.set(if cell.get().abs() < floor { T::zero() } else { cell.get() });
            }
        };
        threads::reduce(
            0..tasks,
            if self.threads(1) > 1 { 1 } else { tasks },
            &flush,
            &|(), ()| (),
        );
    }
}
